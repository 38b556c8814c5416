"""Terms with their coefficients, and the sums over rows that fit them."""

import functools
import uuid
from collections.abc import Sequence

import attrs
import numpy as np

from rulecut._data.terms import Term
from rulecut._fitting import newton
from rulecut._interfaces.loss import Loss
from rulecut._interfaces.oracle import Rows, Shard
from rulecut._support.arrays import Array

_ROUGH = 1e-4  # the share of the objective that a step may still promise


@attrs.frozen(eq=False)
class Fit:
    """Terms with the coefficients that minimise the objective.

    Attributes:
        terms: The regions and linear terms.
        intercept: Shaped (width,).
        coefficients: Shaped (width, terms).
        objective: The weighted loss plus the ridge penalty.
    """

    terms: tuple[Term, ...]
    intercept: Array
    coefficients: Array
    objective: float
    _token: str = attrs.field(init=False, factory=lambda: uuid.uuid4().hex, repr=False)

    @property
    def _theta(self) -> Array:
        """The intercept and then the coefficients, (width, 1 + terms)."""
        return np.column_stack([self.intercept, self.coefficients])

    def derivatives(self, shard: Shard, loss: Loss) -> tuple[Array, Array]:
        """For a task: each row's weighted gradient (width, rows) and curvature (rows,).

        With several classes the curvature is the mean over the directions that the loss has.
        """
        both = shard.cache.get(self._token, lambda: self._derivatives(shard, loss))
        return both[:-1], both[-1]

    def _derivatives(self, shard: Shard, loss: Loss) -> Array:
        sample, theta, weight = shard.sample, self._theta, shard.sample.loss_weight
        both = np.empty((len(theta) + 1, len(sample.weight)))
        blocks, design = shard.design(self.terms, len(theta))

        def fill(rows: slice) -> None:
            score = theta @ design(rows) + sample.offset[..., rows]
            slope, curvature = newton.scalar_derivatives(loss, score, sample.response[:, rows])
            both[:-1, rows] = slope * weight[rows]
            both[-1, rows] = curvature * weight[rows]

        shard.threads.map(fill, blocks)
        return both


def scores_of(shard: Shard, terms: Sequence[Term], theta: Array) -> Array:
    """For a task: each row's score with its offset, (width, rows)."""
    blocks, design = shard.design(terms, len(theta))
    return np.hstack([theta @ design(rows) for rows in blocks]) + shard.sample.offset


def information(shard: Shard, loss: Loss, fit: Fit) -> Array:
    """For a task: each row's weighted curvature, as the loss expects it to be at a fit."""
    sample = shard.sample
    expected = loss.expected_curvature(scores_of(shard, fit.terms, fit._theta), sample.response)
    return fit.derivatives(shard, loss)[1] if expected is None else expected * sample.loss_weight


def pearson_squares(shard: Shard, loss: Loss, fit: Fit) -> Array:
    """For a task: each row's squared Pearson residual, times its weight."""
    gradient = fit.derivatives(shard, loss)[0]
    return np.sum(gradient**2, axis=0) / np.maximum(information(shard, loss, fit), 1e-300)


def pearson_sums(shard: Shard, loss: Loss, fit: Fit) -> tuple[float, float]:
    """A task: the sums of `pearson_squares` and of the curvature."""
    curvature = fit.derivatives(shard, loss)[1]
    return float(pearson_squares(shard, loss, fit).sum()), float(curvature.sum())


def fit_by_newton(
    rows: Rows,
    loss: Loss,
    terms: Sequence[Term],
    theta: Array,
    ridge: Array,
    tolerance: float,
    signs: Array | None = None,
) -> Fit:
    """Fit an intercept and `terms` to all the rows. The other arguments are `newton.minimise`'s."""
    evaluate = functools.partial(rows.sum, loss_moments, loss, terms)
    return _fitted(loss, terms, *newton.minimise(evaluate, theta, ridge, tolerance, signs))


def fit_roughly(
    rows: Rows,
    loss: Loss,
    terms: Sequence[Term],
    theta: Array,
    ridge: Array,
    signs: Array | None,
    null: Fit,
) -> Fit:
    """`fit_by_newton` to about six digits, on pooled rows where the loss allows."""
    if loss.quadratic or not loss.poolable:
        return fit_by_newton(rows, loss, terms, theta, ridge, _ROUGH, signs)
    evaluate = functools.partial(rows.sum, _pooled_moments, loss, terms, null)
    return _fitted(loss, terms, *newton.minimise(evaluate, theta, ridge, _ROUGH, signs))


def _fitted(loss: Loss, terms: Sequence[Term], theta: Array, objective: float) -> Fit:
    if loss.link == "softmax":  # only differences between classes matter
        theta = theta - theta.mean(axis=0)
    return Fit(tuple(terms), theta[:, 0], theta[:, 1:], objective)


def _pooled_moments(
    shard: Shard, loss: Loss, terms: Sequence[Term], null: Fit, theta: Array
) -> newton.Moments:
    """`loss_moments` from patterns. Pooling loses the same part of the loss at every score."""
    if (pooled := shard.patterns(terms)) is None:
        return loss_moments(shard, loss, terms, theta)

    def at_null(response: Array, weight: Array) -> Array:
        return loss.value(np.repeat(null.intercept[:, None], len(weight), 1), response) @ weight

    def lost() -> Array:
        rows = functools.partial(at_null, shard.sample.response, shard.sample.loss_weight)
        whole = shard.cache.get((null._token, "loss"), rows)
        return whole - at_null(pooled.response, pooled.weight)

    given = (pooled.design(terms), theta, pooled.response, pooled.weight, np.zeros(1))
    value, gradient, hessian = newton.moments(loss, *given)
    constant = shard.cache.get((null._token, frozenset(terms)), lost)
    return max(value + float(constant), 0.0), gradient, hessian


def loss_moments(shard: Shard, loss: Loss, terms: Sequence[Term], theta: Array) -> newton.Moments:
    """A task: `newton.moments` over a shard's rows."""
    sample, weight = shard.sample, shard.sample.loss_weight
    blocks, design = shard.design(terms, len(theta))

    def part(rows: slice) -> newton.Moments:
        response, offset = sample.response[:, rows], sample.offset[..., rows]
        return newton.moments(loss, design(rows), theta, response, weight[rows], offset)

    parts = shard.threads.map(part, blocks)
    return functools.reduce(lambda a, b: (a[0] + b[0], a[1] + b[1], a[2] + b[2]), parts)
