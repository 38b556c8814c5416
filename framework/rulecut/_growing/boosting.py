"""Gradient boosting on binned columns, made to yield many varied trees quickly.

scikit-learn's histogram boosting is slower for each small tree, and cannot vary the depth or the
rows from tree to tree, which is what makes good candidates.
"""

import functools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from rulecut._fitting.newton import scalar_derivatives
from rulecut._interfaces.loss import Loss
from rulecut._support.arrays import Array
from rulecut._support.kernel import kernel, kernel_after

MISSING = 255
_DAMPING = 1.0  # added to a node's curvature, in rows of average weight
_LONGEST_STEP = 4.0  # on a log scale, beyond which Newton's step is not to be trusted


@attrs.frozen(eq=False)
class ArrayTree:
    """A tree in which node i's children are 2i + 1 and 2i + 2.

    Attributes:
        splits: For each node its feature, the last bin that goes left, and whether a missing
            value does. With a feature of -1, every row goes left.
        values: What each node of the last level adds to the score, (nodes, width).
    """

    splits: Array
    values: Array

    def add_to(self, score: Array, bins: Array) -> None:
        """Add the tree's values to `score` (width, rows), for `bins` (features, rows)."""
        _add_values(np.zeros(bins.shape[1], np.uint8), bins, self.splits, self.values, score)


@attrs.frozen(eq=False, slots=False)
class Booster:
    """Training rows and settings, from which any number of independent runs can be grown.

    Newton boosting: each tree's leaf adds `learning_rate * G / (H + 1)`, for the sums G of the
    downhill gradient and H of the curvature over its rows.

    Attributes:
        bins: Each row's bin in each feature, (features, rows), or `MISSING`.
        response: Shaped (width, rows).
        start: Each row's score before any tree, offset included, (width, rows).
        directions: For each feature, 1 or -1 if its splits may only step that way, or else 0.
    """

    bins: Array
    response: Array
    weight: Array
    loss: Loss
    start: Array
    learning_rate: float
    rows_per_tree: int
    features_per_level: int
    directions: Array | None = None

    def run(self, depths: Sequence[int], seed: int) -> Iterator[ArrayTree]:
        """One tree for each of `depths`, each on the residuals of those before."""
        random = np.random.default_rng(seed)
        n_features, n_rows = self.bins.shape
        score = self.start.copy()
        for depth in depths:
            rows = np.flatnonzero(random.random(n_rows) * n_rows < self.rows_per_tree)
            features = np.argsort(random.random((depth, n_features)))[:, : self.features_per_level]
            tree = self._tree(rows, features, self._sums(score[:, rows], rows))
            tree.add_to(score, self.bins)
            yield tree

    def stumps(self) -> list[ArrayTree]:
        """Each feature's best split, adding nothing to the score.

        Boosting gives weaker columns no root split, so they would have no rule of their own.
        """
        rows = np.arange(self.bins.shape[1])
        sums = self._sums(self.start, rows)
        trees = (self._tree(rows, np.array([[feature]]), sums) for feature in range(len(self.bins)))
        return [ArrayTree(tree.splits, 0 * tree.values) for tree in trees]

    @functools.cached_property
    def _sizes(self) -> Array:
        return np.where(self.bins == MISSING, 0, self.bins).max(axis=1).astype(np.int64) + 1

    def _sums(self, score: Array, rows: Array) -> Array:
        """Each row's weighted curvature and downhill gradient, (rows, 1 + width)."""
        loss, response, weight = self.loss, self.response[:, rows], self.weight[rows]
        if not loss.smooth:  # over a width that narrows with the residuals
            spread = loss.value(score, response) @ weight / weight.sum()
            loss = loss.smoothed(spread or 1.0)
        slope, curvature = scalar_derivatives(loss, score, response)
        if loss is not self.loss:  # far from the kink, Newton's step would be much too long
            curvature = np.full(len(rows), curvature @ weight / weight.sum())
        return np.ascontiguousarray((np.vstack([curvature, -slope]) * weight).T)

    def _tree(self, rows: Array, features: Array, sums: Array) -> ArrayTree:
        """Grow a tree with a level for each line of `features`."""
        depth, size = len(features), sums.shape[1]
        splits = np.full((2 ** (depth + 1) - 1, 3), -1)
        totals = np.zeros((len(splits), size))
        cells = np.empty((2 ** (depth - 1), self._sizes.max() + 1, size))
        features = np.ascontiguousarray(features)
        ways = np.zeros(len(self.bins)) if self.directions is None else self.directions
        room = (cells, np.zeros(len(rows), np.int64), np.empty(len(cells)), np.empty(size))
        _grow(self.bins, self._sizes, ways, rows, features, sums, *room, splits, totals)
        step = totals[:, 1:] / (totals[:, :1] + _DAMPING)
        if self.loss.link != "identity":
            step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        return ArrayTree(splits, self.learning_rate * step)


@kernel
def _grow(
    bins: Array,
    sizes: Array,
    directions: Array,
    rows: Array,
    features: Array,
    sums: Array,
    cells: Array,
    index: Array,
    best: Array,
    head: Array,
    splits: Array,
    totals: Array,
) -> None:
    """Grow one tree level by level from histograms, as LightGBM does.

    A split's gain is `|G_left|² / (H_left + 1) + |G_right|² / (H_right + 1) - |G|² / (H + 1)`.

    Args:
        bins: Each row's bin, (features, all rows).
        sizes: Each feature's number of bins, (features,).
        directions: The way that each one's splits must step, or 0, (features,).
        rows: The rows to grow on, (rows,).
        features: The features that each level may split on, (depth, some).
        sums: Each of those rows' curvature H and downhill gradient G, (rows, 1 + width).
        cells: Room for the histograms, (nodes of the last level split, bins + 1, 1 + width).
        index: Zeros, to become each row's node, counted within its level, (rows,).
        best: Room for the gain to beat at each node of a level, (nodes of the last level split,).
        head: Room for the sums left of a split, (1 + width,).
        splits: Filled as `ArrayTree.splits`, (nodes, 3).
        totals: Filled with each node's H and G, (nodes, 1 + width).
    """
    size = sums.shape[1]
    for k in range(len(rows)):
        for d in range(size):
            totals[0, d] += sums[k, d]
    for level in range(len(features)):
        count = 1 << level
        for node in range(count):
            signal = 0.0
            for d in range(1, size):
                signal += totals[count - 1 + node, d] * totals[count - 1 + node, d]
            best[node] = signal / (totals[count - 1 + node, 0] + _DAMPING) * (1 + 1e-9)
        for place in range(features.shape[1]):
            feature = features[level, place]
            n_bins = sizes[feature]
            for node in range(count):
                for d in range(size):
                    for b in range(n_bins + 1):
                        cells[node, b, d] = 0.0
            for k in range(len(rows)):
                i_node = np.uint64(index[k])
                own = bins[feature, np.uint64(rows[k])]
                i_bin = np.uint64(n_bins if own == MISSING else own)
                cells[i_node, i_bin, 0] += sums[k, 0]
                cells[i_node, i_bin, 1] += sums[k, 1]
                for d in range(2, size):
                    cells[i_node, i_bin, d] += sums[k, d]
            for node in range(count):
                at = count - 1 + node
                whole, has_gaps = totals[at], cells[node, n_bins, 0] > 0
                for missing_left in range(1 + has_gaps):
                    for d in range(size):
                        head[d] = cells[node, n_bins, d] * missing_left
                    for b in range(n_bins):
                        if cells[node, b, 0] == 0:
                            continue
                        head[0] += cells[node, b, 0]
                        left, right = 0.0, 0.0
                        for d in range(1, size):
                            head[d] += cells[node, b, d]
                            left += head[d] * head[d]
                            right += (whole[d] - head[d]) * (whole[d] - head[d])
                        near, far = head[0] + _DAMPING, whole[0] - head[0] + _DAMPING
                        if left * far + right * near > best[node] * near * far and (
                            directions[feature] * ((whole[1] - head[1]) * near - head[1] * far) >= 0
                        ):
                            best[node] = (left / near + right / far) * (1 + 1e-9)
                            splits[at, 0], splits[at, 1] = feature, b
                            splits[at, 2] = missing_left if has_gaps else near > far
                            for d in range(size):
                                totals[2 * at + 1, d] = head[d]
                                totals[2 * at + 2, d] = whole[d] - head[d]
        for node in range(count):
            at = count - 1 + node
            if splits[at, 0] < 0:  # its rows all pass to the left child, for another try
                for d in range(size):
                    totals[2 * at + 1, d] = totals[at, d]
        for k in range(len(rows)):
            at = count - 1 + index[k]
            own = bins[splits[at, 0], rows[k]]  # any will do, where there is no split
            goes_right = splits[at, 2] == 0 if own == MISSING else own > splits[at, 1]
            index[k] = 2 * index[k] + (goes_right & (splits[at, 0] >= 0))


def _add_by_level(nodes: Array, bins: Array, splits: Array, values: Array, score: Array) -> None:
    """`_add_values` in NumPy."""
    rows, (feature, last, missing_left) = np.arange(len(nodes)), splits.T
    for _ in range(len(splits).bit_length() - 1):
        own = bins[feature[nodes], rows]
        right = np.where(own == MISSING, missing_left[nodes] == 0, own > last[nodes])
        nodes = 2 * nodes.astype(np.intp) + 1 + (right & (feature[nodes] >= 0))
    score += values[nodes].T


@kernel_after(_add_by_level, rows=250_000)
def _add_values(nodes: Array, bins: Array, splits: Array, values: Array, score: Array) -> None:
    """Move `nodes`, (rows,), from the root to the leaves, and add their `values` to `score`.

    `bins` is (features, rows), `splits` (nodes, 3), `values` (nodes, width), `score` (width, rows).
    """
    for node in range(len(splits) // 2):
        # One sweep of all rows for each node is a few vector instructions; walking is slower.
        column, last = bins[splits[node, 0]], np.uint8(splits[node, 1])
        gap = np.uint8(MISSING if splits[node, 2] == 0 else MISSING - 1)
        here, left = np.uint8(node), np.uint8(2 * node + 1)
        for row in range(len(nodes)):
            right = (column[row] > last) & (column[row] <= gap)
            nodes[row] = np.uint8(left + right) if nodes[row] == here else nodes[row]
    for output in range(len(score)):
        for row in range(len(nodes)):
            score[output, row] += values[nodes[row], output]
