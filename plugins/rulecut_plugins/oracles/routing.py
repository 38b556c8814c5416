"""Sending every row down every tree."""

import numpy as np

from rulecut.plugin import Array, Forest, Progress, Table, Threads
from rulecut_plugins.oracles.route_binned import BinnedRouter
from rulecut_plugins.oracles.route_levels import LevelRouter
from rulecut_plugins.oracles.route_partition import PartitionRouter

_BLOCK_CELLS = 2**17  # a block of values should stay in the second-level cache
_WORTH_COMPILING = 2**16  # rows times trees
_STEPS_PER_CALL = 2**23  # rows times trees, small enough for Ctrl-C to be heard


class Router:
    """Finds each row's leaf in each tree, counted from the left.

    Small trees go through `BinnedRouter`, and others through `PartitionRouter`, unless the rows
    are few enough for `LevelRouter`. The work is cut into blocks of rows and groups of trees, which
    threads share.
    """

    def __init__(self, forest: Forest) -> None:
        self._forest = forest
        ranks = leaf_ranks(forest)
        self._plain = LevelRouter(forest, ranks)
        most = np.diff(ranks[forest.roots]).max(initial=1)
        self._dtype = np.uint8 if most <= 2**8 else np.uint16 if most <= 2**16 else np.uint32
        self._method: BinnedRouter | PartitionRouter = PartitionRouter(forest, ranks)
        # Large trees need large blocks, or most nodes would be visited for a single row.
        self._cells = _BLOCK_CELLS * (1 if most <= 2**8 else 16)
        if most <= 2**8 and (binned := BinnedRouter(forest, ranks)).suits:
            self._method = binned

    def route(self, table: Table, threads: Threads, progress: Progress) -> Array:
        """The leaves, shaped (trees, rows), in the smallest type that holds them."""
        forest = self._forest
        n_rows, n_trees = table.n_rows, forest.n_trees
        leaves = np.empty((n_trees, n_rows), self._dtype)
        read = table.reader(forest.columns)
        size = int(np.clip(self._cells // max(len(forest.columns), 1), 512, 2**15))
        n_blocks = max(1, -(-n_rows // size))
        size = 256 * max(1, -(-n_rows // (256 * n_blocks)))  # whole vectors
        group = _STEPS_PER_CALL // size
        if n_blocks < 2 * threads.count and len(forest.columns) < forest.n_nodes // 16:
            group = max(1, min(group, -(-n_trees // threads.count)))
        jobs = [(row, tree) for row in range(0, n_rows, size) for tree in range(0, n_trees, group)]
        method = self._plain if leaves.size < _WORTH_COMPILING else self._method

        def work(job: tuple[int, int]) -> None:
            row, tree = job
            block = read(row, min(row + size, n_rows))
            method.route(block, tree, leaves[tree : tree + group], row)

        batch = 16 * threads.count
        for start in range(0, len(jobs), batch):
            progress.update("Routing rows", start, len(jobs))
            threads.map(work, jobs[start : start + batch])
        return leaves


def leaf_ranks(forest: Forest) -> Array:
    """For each node and one past the last, how many leaves come before it in the forest."""
    ranks = np.zeros(forest.n_nodes + 1, np.int64)
    np.cumsum(forest.column < 0, out=ranks[1:])
    return ranks
