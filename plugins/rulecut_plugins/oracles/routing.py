"""Sending every row down every tree."""

import numpy as np

from rulecut.plugin import Array, Forest, Progress, Table, Threads, kernel

_BLOCK_CELLS = 2**17  # a block of values should stay in the second-level cache
_STEPS_PER_CALL = 2**23  # rows times trees, small enough for Ctrl-C to be heard


def leaf_ranks(forest: Forest) -> Array:
    """For each node and one past the last, how many leaves come before it in the forest."""
    return np.append(0, np.cumsum(forest.column < 0))


def route(
    forest: Forest, table: Table, ranks: Array, threads: Threads, progress: Progress
) -> Array:
    """Each row's leaf in each tree, counted from the left: (trees, rows), in the smallest type."""
    most = np.diff(ranks[forest.roots]).max(initial=1)
    dtype = np.uint8 if most <= 2**8 else np.uint16 if most <= 2**16 else np.uint32
    n_rows, n_trees = table.n_rows, forest.n_trees
    leaves = np.empty((n_trees, n_rows), dtype)
    read = table.reader(forest.columns)
    # Large trees need large blocks, or most nodes would be visited for a single row.
    cells = _BLOCK_CELLS * (1 if most <= 2**8 else 16)
    size = int(np.clip(cells // max(len(forest.columns), 1), 512, 2**15))
    size = max(1, -(-n_rows // max(1, -(-n_rows // size))))
    group = max(1, min(_STEPS_PER_CALL // size, -(-n_trees // threads.count)))
    if n_rows >= 8 * size * threads.count:
        group = max(1, _STEPS_PER_CALL // size)
    splits = (forest.column, forest.threshold, forest.missing_left, forest.label_start)
    jobs = [(row, tree) for row in range(0, n_rows, size) for tree in range(0, n_trees, group)]

    def work(job: tuple[int, int]) -> None:
        row, tree = job
        block = read(row, min(row + size, n_rows))
        roots = forest.roots[tree : tree + group + 1]
        scratch = np.empty((3, block.shape[1] + 2), np.uint16)
        out = leaves[tree : tree + group]
        _route(block, roots, forest.end, *splits, forest.label_left, ranks, scratch, out, row)

    batch = 8 * threads.count
    for start in range(0, len(jobs), batch):
        progress.update("Routing rows", start, len(jobs))
        threads.map(work, jobs[start : start + batch])
    return leaves


@kernel
def _route(
    block: Array,
    roots: Array,
    end: Array,
    column: Array,
    threshold: Array,
    missing_left: Array,
    label_start: Array,
    label_left: Array,
    ranks: Array,
    scratch: Array,
    leaves: Array,
    first_row: int,
) -> None:
    """Walk each tree in preorder, parting a list of rows at each split without branching."""
    n_rows = block.shape[1]
    rows, right, stops = scratch[0], scratch[1], scratch[2]
    one = np.uint64(1)  # unsigned indices spare numba's check for negative ones
    waiting = np.empty(n_rows + 1, np.int64)
    for tree in range(len(roots) - 1):
        out = leaves[tree, first_row : first_row + n_rows]
        for k in range(n_rows):
            rows[k] = k
        node, start, stop, height = roots[tree], np.uint64(0), np.uint64(n_rows), 0
        while True:
            if column[node] < 0:
                leaf = ranks[node] - ranks[roots[tree]]
                for k in range(start, stop):
                    out[rows[k]] = leaf
                if height == 0:
                    break
                height -= 1
                node, start, stop = waiting[height], stop, np.uint64(stops[height])
                continue
            values, limit, default = block[column[node]], threshold[node], missing_left[node]
            n_left, n_right = start, np.uint64(0)
            if label_start[node] >= 0:
                sides = label_left[label_start[node] :]
                for k in range(start, stop):
                    row = rows[k]
                    left = default if np.isnan(values[row]) else sides[np.uint64(values[row])]
                    rows[n_left], right[n_right] = row, row
                    n_left += np.uint64(left)
                    n_right += one - np.uint64(left)
            else:
                for k in range(start, stop):
                    row = rows[k]
                    left = not values[row] > limit if default else values[row] <= limit
                    rows[n_left], right[n_right] = row, row
                    n_left += np.uint64(left)
                    n_right += one - np.uint64(left)
            for k in range(n_right):
                rows[n_left + k] = right[k]
            if n_left == start:
                node = end[node + 1]
                continue
            if n_right:
                waiting[height], stops[height] = end[node + 1], stop
                height += 1
            node, stop = node + 1, n_left
