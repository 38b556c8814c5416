"""Routing through small trees, by testing every split on many binned rows at once."""

import numpy as np

from rulecut.plugin import Array, Forest, kernel

_MOST_BINS = 2**16 - 2
_MOST_LABEL_SPLITS = 32  # in the average tree; they do not vectorise


class BinnedRouter:
    """Branch-free tree traversal, in the manner of QuickScorer, for trees of at most 256 leaves.

    Each row keeps the leftmost leaf that it can still reach, and the splits are met in preorder. A
    row is at a split exactly if that leaf is the split's leftmost. Going right moves it on to the
    right child's leftmost leaf, and going left changes nothing.

    Attributes:
        suits: Whether the bins fit in 16 bits, and few enough splits are on labels.
    """

    def __init__(self, forest: Forest, ranks: Array) -> None:
        nodes = np.flatnonzero(forest.column >= 0)
        self._starts = np.searchsorted(nodes, forest.roots)
        base = np.repeat(ranks[forest.roots[:-1]], np.diff(self._starts))
        self._first = (ranks[nodes] - base).astype(np.uint8)
        self._next = (ranks[forest.end[nodes + 1]] - base).astype(np.uint8)
        self._column, self._label_start = forest.column[nodes], forest.label_start[nodes]
        self._label_left, self._missing_left = forest.label_left, forest.missing_left[nodes]

        # Sorted by column and then threshold, the distinct splits are each column's bin edges.
        threshold = np.where(self._label_start < 0, forest.threshold[nodes], 0.0)
        values, rank = np.unique(threshold, return_inverse=True)
        keys, edge = np.unique(self._column * np.int64(len(values)) + rank, return_inverse=True)
        self._edges = values[keys % max(len(values), 1)]
        self._edge_starts = np.searchsorted(keys, np.arange(len(forest.columns) + 1) * len(values))
        self._last_left = edge - self._edge_starts[self._column] + 1
        self._is_label = np.array([column.kind == "label" for column in forest.columns], bool)
        n_labels = max((len(column.labels) for column in forest.columns), default=0)
        self.suits = bool(
            max(np.diff(self._edge_starts).max(initial=0), n_labels) < _MOST_BINS
            and np.count_nonzero(self._label_start >= 0) <= _MOST_LABEL_SPLITS * forest.n_trees
        )

    def route(self, block: Array, first_tree: int, leaves: Array, first_row: int) -> None:
        """Write the leaves of a block of rows, for `len(leaves)` trees of at most 256 leaves."""
        starts = self._starts[first_tree : first_tree + len(leaves) + 1]
        bins = np.empty(block.shape, np.uint16)
        _bin(block, self._edges, self._edge_starts, self._is_label, np.empty(2**15), bins)
        splits = (self._column, self._last_left, self._missing_left, self._first, self._next)
        _sweep(bins, starts, *splits, self._label_start, self._label_left, leaves, first_row)


@kernel
def _bin(
    block: Array, edges: Array, edge_starts: Array, is_label: Array, probes: Array, bins: Array
) -> None:
    """Bin values by a branch-free binary search, in which all rows take each step together.

    A number's bin is `1 + count(edges < value)`, a label's is `1 + code`, and NaN's is 0.

    Args:
        block: The values, (columns, rows).
        edges: Each column's rising thresholds, end to end, (all edges,).
        edge_starts: Where each column's begin in `edges`, (columns + 1,).
        is_label: Whether each column holds labels' codes, (columns,).
        probes: Room for the edges that one step compares with, (2**15,).
        bins: Filled with the bins, as uint16, (columns, rows).
    """
    for column in range(len(block)):
        values, out = block[column], bins[column]
        own = edges[edge_starts[column] : edge_starts[column + 1]]
        if is_label[column]:
            for k in range(len(values)):
                out[k] = values[k] + 1 if values[k] == values[k] else 0
            continue
        # Each step of the search appends one bit to the bin.
        for k in range(len(values)):
            out[k] = 0
        span = count = 1
        while span <= len(own):
            span *= 2
        while span > 1:
            half = span // 2
            for index in range(count):
                middle = index * span + half - 1
                probes[index] = own[middle] if middle < len(own) else np.inf
            for k in range(len(values)):
                out[k] = 2 * out[k] + (values[k] > probes[out[k]])
            span, count = half, 2 * count
        for k in range(len(values)):
            out[k] = (out[k] + 1) * (values[k] == values[k])


@kernel
def _sweep(
    bins: Array,
    starts: Array,
    column: Array,
    last_left: Array,
    missing_left: Array,
    first: Array,
    following: Array,
    label_start: Array,
    label_left: Array,
    leaves: Array,
    first_row: int,
) -> None:
    """Apply each split to all rows: `leaf = following if leaf == first and it goes right`.

    Args:
        bins: From `_bin`, (columns, rows).
        starts: Each of these trees' first split, then the end of the last's, (trees + 1,).
        column: Each split's column, (splits,).
        last_left: The last bin that goes left, (splits,).
        missing_left: Whether a missing value goes left, (splits,).
        first: The leftmost leaf under the split, counted within its tree, (splits,).
        following: The leftmost leaf under its right child, (splits,).
        label_start: Where its entries in `label_left` begin, or -1 for a number, (splits,).
        label_left: As in `Forest`, (entries,).
        leaves: Filled with each row's leaf, (trees, all rows).
        first_row: The block's first row in `leaves`.
    """
    for tree in range(len(leaves)):
        out = leaves[tree, first_row : first_row + bins.shape[1]]
        for k in range(len(out)):
            out[k] = 0
        for split in range(starts[tree], starts[tree + 1]):
            values, here = bins[column[split]], first[split]
            step = np.uint8(following[split] - here)
            if label_start[split] >= 0:
                sides, default = label_left[label_start[split] :], missing_left[split]
                for k in range(len(out)):
                    left = sides[np.uint16(values[k] - 1)] if values[k] else default
                    out[k] += step * ((out[k] == here) & (not left))
                continue
            # Taking 1 off wraps the missing bin round to the far right.
            shift = np.uint16(0 if missing_left[split] else 1)
            limit = np.uint16(last_left[split] - shift)
            for k in range(len(out)):
                out[k] += step * ((out[k] == here) & (np.uint16(values[k] - shift) > limit))
