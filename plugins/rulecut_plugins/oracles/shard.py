"""Sums over every node's rows, from each row's leaf in each tree."""

import numpy as np

from rulecut.plugin import Array, Forest, Progress, Sample, Shard, Threads, kernel
from rulecut_plugins.oracles.routing import leaf_ranks, route

_TOGETHER = 4  # trees to a pass: their additions overlap, and share the reading of the values
_WORTH_A_THREAD = 2**18  # additions
_MOST_PER_CALL = 2**27


class LeafShard(Shard):
    """In preorder a node's leaves are one range, so a row's leaf tells all the nodes it reaches."""

    def __init__(
        self, forest: Forest, sample: Sample, index: int, threads: Threads, progress: Progress
    ) -> None:
        super().__init__(forest, sample, index, threads)
        self._ranks = leaf_ranks(forest)
        self._leaves = route(forest, sample.table, self._ranks, threads, progress)

    def reaches(self, node: int) -> Array:
        roots, ranks = self.forest.roots, self._ranks
        tree = np.searchsorted(roots, node, "right") - 1
        first, stop = (int(ranks[i] - ranks[roots[tree]]) for i in (node, self.forest.end[node]))
        return (self._leaves[tree] >= first) & (self._leaves[tree] <= stop - 1)

    def node_sums(self, values: Array, rows: Array | None = None) -> Array:
        forest = self.forest
        values = np.require(values, np.float64, ("C", "W"))
        listed = np.zeros(0, np.int64) if rows is None else np.require(rows, np.int64, ("C", "W"))
        by_leaf, sums = np.zeros(self._ranks[-1]), np.empty(forest.n_nodes)
        work = len(values) * forest.n_trees + forest.n_nodes
        pieces = max(min(work // _WORTH_A_THREAD, self.threads.count), work // _MOST_PER_CALL, 1)
        pieces += -pieces % self.threads.count if pieces > 1 else 0
        # Threads take whole trees, so no sum depends on how many there are.
        size = _TOGETHER * max(1, -(-forest.n_trees // (pieces * _TOGETHER)))

        def add(tree: int) -> None:
            roots = forest.roots[tree : tree + size + 1]
            leaves = self._leaves[tree : tree + size]
            _add_to_leaves(leaves, self._ranks[roots], listed.view(np.uint64), values, by_leaf)
            _add_upwards(roots[0], roots[-1], forest.end, self._ranks, by_leaf, sums)

        self.threads.map(add, range(0, forest.n_trees, size))
        return sums


@kernel
def _add_to_leaves(leaves: Array, starts: Array, rows: Array, values: Array, sums: Array) -> None:
    listed = len(rows) > 0
    whole = len(leaves) - len(leaves) % _TOGETHER
    for t in range(0, whole, _TOGETHER):
        a, b, c, d = leaves[t], leaves[t + 1], leaves[t + 2], leaves[t + 3]
        sum_a, sum_b = sums[starts[t] :], sums[starts[t + 1] :]
        sum_c, sum_d = sums[starts[t + 2] :], sums[starts[t + 3] :]
        for k in range(len(values)):
            row, value = rows[k] if listed else np.uint64(k), values[k]
            in_a, in_b, in_c, in_d = a[row], b[row], c[row], d[row]
            sum_a[in_a] += value
            sum_b[in_b] += value
            sum_c[in_c] += value
            sum_d[in_d] += value
    for t in range(whole, len(leaves)):
        a, sum_a = leaves[t], sums[starts[t] :]
        for k in range(len(values)):
            sum_a[a[rows[k] if listed else np.uint64(k)]] += values[k]


@kernel
def _add_upwards(
    first: int, stop: int, end: Array, ranks: Array, by_leaf: Array, sums: Array
) -> None:
    for node in range(stop - 1, first - 1, -1):
        if end[node] == node + 1:
            sums[node] = by_leaf[ranks[node]]
        else:
            sums[node] = sums[node + 1] + sums[end[node + 1]]
