"""Keeping a few extreme responses from buying rules.

A rule is fragile if it looks certain only under equal variances: its sandwich (Huber-White)
standard error is much the larger, and leaves its contribution in doubt. A tail is heavy
if a selection has such a rule, or if its squared residuals r² lie in a few rows, by Kish's count
`sum(r²)² / sum(r⁴)`. Rules are then chosen for a winsorised response, after Huber:

    y* = mean + (y - mean) * min(1, CLIP * sqrt(dispersion) / |Pearson residual|)

Under the log link the dispersion is that of a row above 0. Contributions are still fitted to y
itself, so that the rules predict its mean.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from rulecut._data.outcome import CLASS_LINKS, Outcome
from rulecut._data.terms import Term
from rulecut._fitting.altered import Altered
from rulecut._fitting.fit import Fit, fit_by_newton, pearson_squares, scores_of
from rulecut._interfaces.loss import Loss
from rulecut._interfaces.oracle import Rows, Shard
from rulecut._search.guards import TINY_TABLE
from rulecut._search.problem import Problem
from rulecut._support.arrays import Array

_CLIP = 3.0  # standard deviations
_ROUNDS = 4
_INFLATED = 6.0  # the sandwich variance over the classical one
_SURE = 3.0  # standard errors
_FEW_ROWS = 20
_KURTOSIS = 6.0  # twice a normal distribution's
_LEFT = 0.1  # of the objective
_VAGUE = 0.1  # the variance of a log ratio that rests on about ten equal rows
_HEAVY = 1.5  # clipping must divide the dispersion by this, to be worth a second search


@attrs.frozen(eq=False)
class Winsorised:
    """Rows with their extreme responses drawn in.

    Attributes:
        n_clipped: How many were.
        dispersion: The geometric mean of theirs and the real one: a rule is chosen on the first,
            but its contribution is only as sure as the second allows.
        n_telling: Kish's count of the rows that hold the real response's squared residuals.
    """

    rows: Altered
    n_clipped: int
    dispersion: float
    n_telling: float


def winsorised(problem: Problem, terms: Sequence[Term]) -> Winsorised | None:
    """The rows to choose rules on, if a selection of these terms shows a heavy tail."""
    if problem.loss.link in CLASS_LINKS or not terms or problem.n_rows < TINY_TABLE:
        return None
    # Unless y itself has a tail, and the fit leaves a fair part of it unexplained, large residuals
    # are only the rows beside a misplaced threshold.
    at_null, n_in_response = _spread(problem, problem.rows, problem.null)
    if n_in_response > problem.n_rows / _KURTOSIS:
        return None
    loss, fit = problem.loss, problem.fit(terms, rough=True)
    if fit.objective <= (_LEFT if loss.quadratic else 1e-9) * problem.null.objective:
        return None
    dispersion, n_telling = _spread(problem, problem.rows, fit)
    few = min(_FEW_ROWS, problem.n_rows / 30)
    # Under the log link, rules multiply where they overlap, and can fit an extreme row exactly.
    is_hidden = loss.link == "log" and n_in_response < few
    size, classical, robust = _variances(problem, fit, dispersion)
    in_doubt = (size < _SURE**2 * robust) | ((loss.link == "log") & (robust > _VAGUE))
    # Under the log link an extreme row has already inflated the classical variance.
    inflated = robust > (_INFLATED / 3 if loss.link == "log" else _INFLATED) * classical
    fragile = in_doubt & (size > _SURE**2 * classical) & inflated
    if not (fragile.any() or n_telling < few or is_hidden):
        return None
    if loss.link == "log":  # a rule that fits a few extreme rows well looks sure at its own fit
        flat = Fit(fit.terms, problem.null.intercept, 0 * fit.coefficients, fit.objective)
        in_doubt |= _variances(problem, flat, at_null)[1] > _VAGUE / 2
    terms = [] if is_hidden else list(itertools.compress(terms, ~in_doubt))
    fit = problem.fit(terms, fit, rough=True)
    ridge = np.append(0.0, problem.ridges(terms))
    real, n_telling = _spread(problem, problem.rows, fit)
    dispersion, reach = real, _CLIP
    if loss.link == "log":  # where most rows are 0, the others are not extreme for that alone
        reach /= math.sqrt(problem.rows.sum(_nonzero)[0] / problem.total_weight)
    for _ in range(_ROUNDS):
        # A fit of its own, as what is cached for this one is about other responses.
        clip = functools.partial(_clipped, loss, attrs.evolve(fit), reach * math.sqrt(dispersion))
        rows = Altered(problem.rows, "response", clip)
        fit = fit_by_newton(rows, loss, terms, fit._theta, ridge, 1e-6)
        dispersion, _ = _spread(problem, rows, fit)
    (count,) = problem.rows.sum(_count, clip)
    is_heavy = count and dispersion < real / _HEAVY
    return Winsorised(rows, count, math.sqrt(real * dispersion), n_telling) if is_heavy else None


def _spread(problem: Problem, rows: Rows, fit: Fit) -> tuple[float, float]:
    """The dispersion by Pearson residuals, and Kish's count of the rows that hold it."""
    squares, fourths = rows.sum(_pearson_moments, problem.loss, fit)
    mean = float(squares / problem.total_weight)
    count = problem.guards.n_rows if problem.guards else problem.n_rows
    kurtosis = fourths / problem.total_weight / mean / mean if 0 < fourths < math.inf else 1.0
    return problem.loss.estimate_dispersion(mean), count / kurtosis


def _variances(problem: Problem, fit: Fit, dispersion: float) -> tuple[Array, Array, Array]:
    """Each term's squared contribution, and its variance: `phi * inv(H)`, and `inv(H) M inv(H)`."""
    bread, meat = problem.rows.sum(_sandwich, problem.loss, fit)
    ridge = np.diag(np.append(0.0, problem.ridges(fit.terms)))
    inverse = np.linalg.pinv(bread + ridge, hermitian=True)
    robust = np.diag(inverse @ meat @ inverse)[1:]
    return np.sum(fit.coefficients**2, axis=0), dispersion * np.diag(inverse)[1:], robust


def _sandwich(shard: Shard, loss: Loss, fit: Fit) -> tuple[Array, Array]:
    """H, the design's products under the curvature, and M, those under the squared gradient."""
    gradient, curvature = fit.derivatives(shard, loss)
    squares = np.sum(gradient**2, axis=0) / shard.sample.weight
    sums = np.zeros((2, len(fit.terms) + 1, len(fit.terms) + 1))
    blocks, design_of = shard.design(fit.terms)
    for rows, design in zip(blocks, map(design_of, blocks), strict=True):
        sums += [(design * one[rows]) @ design.T for one in (curvature, squares)]
    return sums[0], sums[1]


def _pearson_moments(shard: Shard, loss: Loss, fit: Fit) -> tuple[float, float]:
    squares = pearson_squares(shard, loss, fit)
    with np.errstate(over="ignore"):
        return float(squares.sum()), float(squares @ (squares / shard.sample.weight))


def _clipped(loss: Loss, fit: Fit, reach: float, shard: Shard) -> Array:
    """Each response, drawn in to at most `reach` Pearson residuals from a fit's mean."""
    mean, y = (
        Outcome(loss.link).mean(scores_of(shard, fit.terms, fit._theta)),
        shard.sample.response,
    )
    squares = pearson_squares(shard, loss, fit) / shard.sample.weight
    share = reach / np.sqrt(np.maximum(squares, 1e-300))
    return np.where(share < 1, mean + np.minimum(share, 1) * (y - mean), y)


def _nonzero(shard: Shard) -> tuple[float]:
    return (float((shard.sample.response[0] > 0) @ shard.sample.weight),)


def _count(shard: Shard, clip: Callable[[Shard], Array]) -> tuple[int]:
    return (int(np.any(clip(shard) != shard.sample.response, axis=0).sum()),)
