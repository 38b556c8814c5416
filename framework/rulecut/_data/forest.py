"""An ensemble's splits as flat arrays, the same for every library."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from rulecut._data.column import Column
from rulecut._data.terms import Limit, Region
from rulecut._support.arrays import Array
from rulecut._support.kernel import light_kernel


@attrs.frozen(eq=False, slots=False, repr=False, kw_only=True)
class Forest:
    """Binary trees over the user's own columns, with all nodes numbered in preorder.

    Node `i`'s left child is `i + 1`, its right child is `end[i + 1]`, and its subtree is
    `range(i, end[i])`. Adapters make one with `build_forest`.

    Attributes:
        columns: The columns that some node splits on.
        roots: Each tree's first node, then the number of nodes.
        parent: Each node's parent, or -1.
        end: One past each node's last descendant.
        column: The index in `columns` of each node's split, or -1 at a leaf.
        threshold: A number goes left if it is at most this, compared in float64.
        missing_left: Whether a missing value goes left.
        label_start: For a split on labels, where its entries in `label_left` begin; else -1. A
            split on numbers that has entries parts the column's special values as labels, and sends
            all other numbers right.
        label_left: Whether each label goes left, then whether any other label does.
        source: The library's own number for each node within its tree, or -1 if it has none.
        notes: What was left out of the model, of which the user is warned.
        remarks: Whatever else the scorecard should say about how the model was read.
    """

    columns: tuple[Column, ...]
    roots: Array
    parent: Array
    end: Array
    column: Array
    threshold: Array
    missing_left: Array
    label_start: Array
    label_left: Array
    source: Array
    notes: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Forest({self.n_trees} trees, {self.n_nodes} nodes)"

    @property
    def n_trees(self) -> int:
        """The number of trees."""
        return len(self.roots) - 1

    @property
    def n_nodes(self) -> int:
        """The number of nodes, roots and leaves included."""
        return len(self.parent)

    @functools.cached_property
    def tree(self) -> Array:
        """Each node's tree."""
        return np.repeat(np.arange(self.n_trees), np.diff(self.roots))

    @functools.cached_property
    def depth(self) -> Array:
        """Each node's number of ancestors."""
        return self.path_sums(np.ones(len(self.columns)), distinct=False)

    @functools.cached_property
    def n_conditions(self) -> Array:
        """The number of distinct columns that each node's ancestors split on."""
        return self.path_sums(np.ones(len(self.columns)), distinct=True)

    def path_sums(self, prices: Sequence[float] | Array, *, distinct: bool) -> Array:
        """For each node, add up the prices of the columns that its ancestors split on.

        `prices` has one entry for each of `columns`. With `distinct`, a column counts once.
        """
        if len(prices) != len(self.columns):
            raise ValueError(f"Expected {len(self.columns)} prices, got {len(prices)}.")
        sums = np.zeros(self.n_nodes)
        last_split, column = np.full(len(self.columns) + 1, -1), self.column
        if special := [i for i, one in enumerate(self.columns) if one.special and not one.labels]:
            # Setting special values aside, and the split after it, make one condition.
            aside = np.flatnonzero(np.isin(column, special) & (self.label_start >= 0))
            column = column.copy()
            column[aside + 2] = np.where(column[aside + 2] < 0, -1, len(self.columns))
        _path_sums(self.end, column, np.append(prices, 0.0), distinct, last_split, sums)
        return sums

    def branch(self, node: int) -> Limit:
        """The limit that leads from a node's parent to it."""
        parent = int(self.parent[node])
        left, column = node == parent + 1, int(self.column[parent])
        missing = bool(self.missing_left[parent]) == left
        start, threshold = self.label_start[parent], float(self.threshold[parent])
        if start >= 0 and self.columns[column].kind != "label":
            sides = self.label_left[start : start + len(self.columns[column].special)]
            passing = frozenset(np.flatnonzero(sides == left).tolist())
            return Limit(column, np.inf if left else -np.inf, missing=missing, special=passing)
        if start >= 0:
            sides = self.label_left[start : start + len(self.columns[column].labels) + 1]
            codes = frozenset(np.flatnonzero(sides == left).tolist())
            return Limit(column, codes=codes, missing=missing)
        if left:
            return Limit(column, upper=threshold, missing=missing)
        return Limit(column, lower=threshold, missing=missing)

    def region(self, node: int) -> Region:
        """The limits on the way to a node, merged column by column."""
        branches, step = [], node
        while self.parent[step] >= 0:
            branches.append(self.branch(step))
            step = int(self.parent[step])
        merged = functools.reduce(Region.__and__, reversed(branches), Region())
        return Region(merged.limits, int(node))


@light_kernel
def _path_sums(
    end: Array, column: Array, prices: Array, distinct: bool, last_split: Array, sums: Array
) -> None:
    """Prefix sums from the roots down, in one preorder pass: `child = node + its column's price`.

    Args:
        end: As in `Forest`, (nodes,).
        column: As in `Forest`, (nodes,).
        prices: Each column's price, (columns,).
        distinct: Whether to skip a column that an ancestor has already split on.
        last_split: All -1 on entry, (columns,). It tracks each column's topmost split whose subtree
            may still be open.
        sums: Zeros on entry, and the sums on return, (nodes,).
    """
    for node in range(len(end)):
        split = column[node]
        if split < 0:
            continue
        repeated = last_split[split] >= 0 and node < end[last_split[split]]
        if not repeated:
            last_split[split] = node
        total = sums[node] + (0.0 if distinct and repeated else prices[split])
        sums[node + 1] = total
        sums[end[node + 1]] = total
