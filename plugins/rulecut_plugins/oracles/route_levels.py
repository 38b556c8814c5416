"""Routing a small table in NumPy, which spares a first run the wait for a compiler."""

import numpy as np

from rulecut.plugin import Array, Forest


class LevelRouter:
    """Moves every row down every tree at once, a level at a time."""

    def __init__(self, forest: Forest, ranks: Array) -> None:
        self._forest, self._ranks = forest, ranks

    def route(self, block: Array, first_tree: int, leaves: Array, first_row: int) -> None:
        """Write the leaves of a block of rows, for `len(leaves)` trees."""
        forest, n_rows = self._forest, block.shape[1]
        roots = forest.roots[first_tree : first_tree + len(leaves), None]
        nodes, rows = np.repeat(roots, n_rows), np.tile(np.arange(n_rows), len(roots))
        moving = np.flatnonzero(forest.column[nodes] >= 0)
        while len(moving):
            at = nodes[moving].astype(np.intp)
            values = block.take(forest.column[at] * np.intp(n_rows) + rows[moving])
            left, missing = values <= forest.threshold[at], np.isnan(values)
            if len(forest.label_left):
                starts = forest.label_start[at]
                coded = (starts >= 0) & ~missing
                left[coded] = forest.label_left[starts[coded] + values[coded].astype(np.intp)]
            left[missing] = forest.missing_left[at[missing]]
            nodes[moving] = at = np.where(left, at + 1, forest.end[at + 1])
            moving = moving[forest.column[at] >= 0]
        ranks = self._ranks[nodes].reshape(len(roots), n_rows) - self._ranks[roots]
        leaves[:, first_row : first_row + n_rows] = ranks
