"""The objective as a quadratic in the coefficients, with no matrix of rows by nodes."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from rulecut._data.terms import Ramp, Term
from rulecut._fitting.fit import Fit
from rulecut._fitting.solve import solve_coefficients
from rulecut._interfaces.loss import Loss
from rulecut._interfaces.oracle import Rows, Shard
from rulecut._search.candidates import Candidates
from rulecut._support.arrays import Array
from rulecut._support.cache import Cache

_CACHE_BYTES = 2**28
_SHARED_CELLS = 2**23
_BATCH_CELLS = 2**22  # sums that one task may return
_LISTED_ROWS = 2**18


class Gram:
    """Inner products of candidates under the rows' curvature at one fit.

    A free intercept is projected out: `product(i, j)` is the plain inner product less
    `mass[i] * mass[j] / total_mass`.
    """

    def __init__(
        self, rows: Rows, loss: Loss, fit: Fit, candidates: Candidates, centred: bool
    ) -> None:
        self._rows, self._candidates, self.centred = rows, candidates, centred
        self._task_args = (loss, fit, candidates.ramps)
        self._cache = Cache(_CACHE_BYTES)
        mass, squares, self.total_mass = rows.sum(_masses, *self._task_args)
        self._batch = int(np.clip(_BATCH_CELLS // max(len(mass), 1), 1, 32))
        self.mass = mass[candidates.node]
        # The first columns share one block, as huge pages are much quicker to get than small ones.
        shared = min(64, _SHARED_CELLS // max(len(self.mass), 1))
        self._room = iter(np.empty((shared, len(self.mass))))
        self.diagonal = self.mass.copy()
        self.diagonal[len(self.mass) - len(squares) :] = squares
        if centred:
            self.diagonal = np.maximum(self.diagonal - self.mass**2 / self.total_mass, 0.0)

    def columns(self, terms: Sequence[Term]) -> list[Array]:
        """Each term's product with every candidate, read-only."""
        found = {term: self._cache.peek(term) for term in terms}
        lacking = [term for term, column in found.items() if column is None]
        for start in range(0, len(lacking), self._batch):
            batch = lacking[start : start + self._batch]
            products, masses = self._rows.sum(_products, *self._task_args, batch)
            for term, product, mass in zip(batch, products, masses, strict=True):
                column = product.take(self._candidates.node, 0, next(self._room, None), "clip")
                if self.centred:
                    column -= self.mass * (mass / self.total_mass)
                column.flags.writeable = False
                self._cache.put(term, column)
                found[term] = column
        return [found[term] for term in terms]


@attrs.frozen(eq=False, kw_only=True)
class Quadratic:
    """The objective, or its second-order model, with the best intercept put in:

        constant - sum(c * target) + (c'Gc + sum(ridge * c**2)) / 2

    for coefficients `c` on any of the candidates. For squared loss it is exact.

    Attributes:
        constant: The value with nothing selected.
        target: Shaped (width, candidates).
        ridge: Each candidate's ridge.
    """

    constant: float
    target: Array
    ridge: Array
    _gram: Gram
    _term: Callable[[int], Term]

    @property
    def diagonal(self) -> Array:
        """The diagonal of G."""
        return self._gram.diagonal

    @property
    def centring(self) -> Array:
        """The vector `v` for which `G + vv'` holds the plain inner products; 0 if none is needed.

        Plain products vanish between the disjoint nodes of one tree.
        """
        gram = self._gram
        return gram.mass / np.sqrt(gram.total_mass) if gram.centred else np.zeros_like(gram.mass)

    def columns(self, selected: Sequence[int] | Array) -> list[Array]:
        """These candidates' columns of G, read-only. Each costs a pass over its rows, once."""
        return self._gram.columns([self._term(int(i)) for i in selected])

    def products(self, terms: Sequence[Term]) -> list[Array]:
        """What `columns` gives, for terms that need not be candidates."""
        return self._gram.columns(terms)

    def block(self, selected: Sequence[int] | Array) -> Array:
        """G among these candidates, with their ridges added to the diagonal."""
        chosen = np.asarray(selected, dtype=np.intp)
        block = np.array([column[chosen] for column in self.columns(chosen)])
        return block.reshape(len(chosen), len(chosen)) + np.diag(self.ridge[chosen])

    def solve(
        self, selected: Sequence[int] | Array, signs: Array | None = None
    ) -> tuple[Array, float]:
        """The best coefficients for these candidates, (width, selected), and the objective.

        `signs` bounds them as in `solve_coefficients`.
        """
        target = self.target[:, np.asarray(selected, dtype=np.intp)]
        coefficients = solve_coefficients(self.block(selected), target, signs)
        return coefficients, max(self.constant - 0.5 * float(np.sum(coefficients * target)), 0.0)

    def residual_sums(self, selected: Sequence[int] | Array, coefficients: Array) -> Array:
        """Each candidate's product with the residual of these coefficients: `target - cG`."""
        sums = self.target.copy()
        for coefficient, column in zip(coefficients.T, self.columns(selected), strict=True):
            sums -= coefficient[:, None] * column
        return sums

    def tangent(self, z: Array) -> tuple[float, Array]:
        """The paper's convex q(z) and its gradient, for `z` in [0, 1] over the candidates.

        By the Woodbury identity this takes one solve the size of the support of `z`.

        With S for that support, and `|.|²` summing over the outputs:

            c = target[:, S] @ inv(G[S, S] + diag(ridge[S] / z[S]))
            q = constant - sum(c * target[:, S]) / 2
            gradient = -|target - c @ G[S]|² / (2 * ridge)
        """
        support = np.flatnonzero(z)
        block = self.block(support) + np.diag(self.ridge[support] * (1 / z[support] - 1))
        coefficients = solve_coefficients(block, self.target[:, support])
        value = self.constant - 0.5 * float(np.sum(coefficients * self.target[:, support]))
        sums = self.residual_sums(support, coefficients)
        return value, -0.5 * np.sum(sums**2, axis=0) / self.ridge


def target_at(rows: Rows, loss: Loss, fit: Fit, gram: Gram, candidates: Candidates) -> Array:
    """The target of the second-order model that has the loss's own gradient at `fit`.

    That is `cG - gradient`, (width, candidates), for the fit's coefficients c and the loss's
    gradient in each candidate's coefficient, with a free intercept projected out.
    """
    slopes, total_slope = rows.sum(_slopes, loss, fit, candidates.ramps)
    target = -slopes[:, candidates.node]
    if gram.centred:
        target += np.outer(total_slope / gram.total_mass, gram.mass)
    for coefficient, column in zip(fit.coefficients.T, gram.columns(fit.terms), strict=True):
        target += coefficient[:, None] * column
    return np.ascontiguousarray(target)


def _sums(shard: Shard, ramps: Sequence[Ramp], values: Array, rows: Array | None = None) -> Array:
    """Sums of `values` over every node, then their products with every linear term."""
    sums = shard.node_sums(values, rows)
    if not ramps:
        return sums
    chosen = slice(None) if rows is None else rows
    return np.append(sums, [shard.values(ramp)[chosen] @ values for ramp in ramps])


def _mass(shard: Shard, loss: Loss, fit: Fit, ramps: Sequence[Ramp]) -> Array:
    def compute() -> Array:
        return _sums(shard, ramps, fit.derivatives(shard, loss)[1])

    return shard.cache.get(("mass", fit._token, len(ramps)), compute)


def _masses(shard: Shard, loss: Loss, fit: Fit, ramps: Sequence[Ramp]) -> tuple:
    curvature = fit.derivatives(shard, loss)[1]
    squares = np.array([shard.values(ramp) ** 2 @ curvature for ramp in ramps])
    return _mass(shard, loss, fit, ramps), squares, curvature.sum()


def _slopes(shard: Shard, loss: Loss, fit: Fit, ramps: Sequence[Ramp]) -> tuple[Array, Array]:
    gradient = fit.derivatives(shard, loss)[0]
    return np.array([_sums(shard, ramps, line) for line in gradient]), gradient.sum(axis=1)


def _products(
    shard: Shard, loss: Loss, fit: Fit, ramps: Sequence[Ramp], terms: Sequence[Term]
) -> tuple[Array, Array]:
    """Each term's uncentred products with all nodes and ramps, and its mass.

    Shaped (terms, nodes + ramps) and (terms,). A mass is the sum of the term times the curvature.
    """
    curvature = fit.derivatives(shard, loss)[1]

    def product(term: Term) -> tuple[Array, float]:
        values = shard.values(term)
        if term.slope:
            return _sums(shard, ramps, values * curvature), float(values @ curvature)
        # A region that holds most rows is the whole less the few outside it.
        large = 2 * np.count_nonzero(values) > len(values)
        rows, part, mass = _listed(shard, ~values if large else values, curvature)
        sums = _sums(shard, ramps, part, rows)
        if not large:
            return sums, mass
        whole = _mass(shard, loss, fit, ramps)
        return whole - sums, whole[0] - mass  # the first root holds every row

    products, masses = zip(*map(product, terms), strict=True)
    return products[0][None] if len(terms) == 1 else np.array(products), np.array(masses)


def _listed(shard: Shard, inside: Array, values: Array) -> tuple[Array, Array, float]:
    """The numbers of the rows `inside`, their values, and the sum of those."""
    starts = range(0, len(inside), _LISTED_ROWS)
    edges = np.cumsum([0, *(np.count_nonzero(inside[k : k + _LISTED_ROWS]) for k in starts)])
    rows, part = np.empty(edges[-1], np.int64), np.empty(edges[-1])

    def fill(piece: int) -> float:
        start, own = starts[piece], slice(edges[piece], edges[piece + 1])
        np.add(np.flatnonzero(inside[start : start + _LISTED_ROWS]), start, out=rows[own])
        return values.take(rows[own], out=part[own], mode="clip").sum()

    return rows, part, sum(shard.threads.map(fill, range(len(starts))), 0.0)
