"""A fitted set of terms that can be edited one term at a time."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from rulecut.plugin import Array, Fit, Loss, Problem, Shard, Term, solve_coefficients
from rulecut_plugins.refiners.conditions.curvature import derivatives

_LEAST_OWN = 0.1


@attrs.frozen(eq=False, slots=False)
class Draft:
    """A fit with the inner products of its terms under its own curvature.

    Index 0 is the intercept's, and index `j + 1` is term j's.

    Attributes:
        gram: The uncentred inner products, (indices, indices).
        target: The products with the downhill gradient, (width, indices). For a quadratic loss
            that is the gradient at the null fit, so an edit needs only a linear solve.
        ridge: Each index's ridge, (indices,).
        is_cautious: Which curvature that is; see `curvature.derivatives`.
    """

    problem: Problem
    fit: Fit
    gram: Array
    target: Array
    ridge: Array
    is_cautious: bool = False

    @classmethod
    def of(
        cls, problem: Problem, fit: Fit, is_cautious: bool = False, at: Fit | None = None
    ) -> "Draft":
        """The products are under the fit's own curvature, or that `at` another."""
        every = range(len(fit.terms) + 1)
        at = problem.null if problem.loss.quadratic else at or fit
        gram, target = problem.rows.sum(_products, problem.loss, at, fit.terms, every, is_cautious)
        return cls(
            problem, fit, gram, target, np.append(0.0, problem.ridges(fit.terms)), is_cautious
        )

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.fit.terms

    @property
    def theta(self) -> Array:
        """The intercept and the coefficients, (width, indices)."""
        return np.column_stack([self.fit.intercept, self.fit.coefficients])

    @functools.cached_property
    def inverse(self) -> Array:
        """The inverse of the regularised Gram matrix, with zeros for an intercept that is held."""
        return _solve(self.problem, self.gram, self.ridge, np.eye(len(self.gram)))

    @property
    def losses(self) -> Array:
        """How much dropping each term would raise the objective, to second order, (terms,).

        That is `|theta[:, j]|² / (2 * inverse[j, j])` at the term's index j.
        """
        return 0.5 * np.sum(self.fit.coefficients**2, axis=0) / np.diag(self.inverse)[1:]

    def shift_without(self, slot: int) -> Array:
        """The change in `theta` when a term is dropped and the others are refitted.

        That is `-outer(theta[:, j], inverse[j]) / inverse[j, j]` at the term's index j.
        """
        row = self.inverse[slot + 1]
        return -np.outer(self.fit.coefficients[:, slot], row / row[slot + 1])

    def without(self, slot: int) -> "Draft":
        terms = self.terms[:slot] + self.terms[slot + 1 :]
        kept = np.delete(np.arange(len(self.ridge)), slot + 1)
        if not self.problem.loss.quadratic:
            return self._refitted(terms, (self.theta + self.shift_without(slot))[:, kept])
        gram = self.gram[np.ix_(kept, kept)]
        return self._solved(terms, gram, self.target[:, kept], self.ridge[kept])

    def with_term(self, slot: int, term: Term) -> "Draft | None":
        """`term` in place of one, or after the last; None if its rows are none, all or taken."""
        problem, index = self.problem, slot + 1
        terms = (*self.terms[:slot], term, *self.terms[index:])
        grow = len(terms) - len(self.terms)
        ridge = _widened(self.ridge, grow)
        ridge[index] = problem.ridges([term])[0]
        if not np.isfinite(ridge[index]):
            return None
        if problem.loss.quadratic:
            given = (problem.loss, problem.null, terms, [index], False)
            (row,), target = problem.rows.sum(_products, *given)
            if not row[index] > 0:
                return None
            gram, targets = _widened(_widened(self.gram, grow).T, grow), _widened(self.target, grow)
            gram[index], gram[:, index], targets[:, index] = row, row, target[:, 0]
            draft = self._solved(terms, gram, targets, ridge)
        else:
            draft = self._refitted(terms, _widened(self.theta, grow))
        return draft if draft.gram[index, index] > 0 and not draft.repeats(slot) else None

    def repeats(self, slot: int) -> bool:
        """Whether a term duplicates another or, with an intercept, is another's complement.

        The test is a squared distance of 0, taken from `gram`. A duplicate lowers the objective by
        splitting a coefficient under the ridge, but tells a reader nothing. Nor does a step that
        is a sum of others but for a few rows, which under guards counts too.
        """
        if (guards := self.problem.guards) and (share := self._own_shares[slot]) < _LEAST_OWN:
            rows = guards.n_rows * self.gram[slot + 1, slot + 1] / self.gram[0, 0]
            if share * rows < (1e-3 if self.terms[slot].slope else guards.min_rows / 2):
                return True
        own, squares = self.gram[slot + 1], np.diag(self.gram)
        distances = squares + own[slot + 1] - 2 * own
        if self.problem.fit_intercept:  # also the distance from one minus the other
            opposite = distances + 4 * own + squares[0] - 2 * (self.gram[0] + own[0])
            distances = np.minimum(distances, opposite)
        return bool(np.delete(distances, slot + 1).min() <= 1e-12 * squares[0])

    @functools.cached_property
    def _own_shares(self) -> Array:
        """The share of each term's squared norm that no sum of the others matches, (terms,)."""
        first = 0 if self.problem.fit_intercept else 1
        norms = np.sqrt(np.maximum(np.diag(self.gram), 1e-300))
        cosines = (self.gram / norms / norms[:, None])[first:, first:]
        return 1 / np.diag(np.linalg.inv(cosines + 1e-10 * np.eye(len(cosines))))[1 - first :]

    def _solved(self, terms: tuple[Term, ...], gram: Array, target: Array, ridge: Array) -> "Draft":
        null = self.problem.null
        theta = _solve(self.problem, gram, ridge, target, self.problem.signs(terms))
        objective = max(null.objective - 0.5 * float(np.sum(theta * target)), 0.0)
        fit = Fit(terms, null.intercept + theta[:, 0], theta[:, 1:], objective)
        return Draft(self.problem, fit, gram, target, ridge)

    def _refitted(self, terms: tuple[Term, ...], theta: Array) -> "Draft":
        start = Fit(terms, theta[:, 0], theta[:, 1:], np.inf)
        return Draft.of(self.problem, self.problem.fit(terms, start, rough=True))


def _widened(values: Array, count: int) -> Array:
    """A copy with `count` more columns, of zeros. `np.pad` takes ten times as long."""
    return np.concatenate([values, np.zeros((*values.shape[:-1], count))], axis=-1)


def _solve(
    problem: Problem, gram: Array, ridge: Array, target: Array, signs: Array | None = None
) -> Array:
    """The coefficients for each line of `target`, with 0 for an intercept that is held."""
    moving = slice(0 if problem.fit_intercept else 1, None)
    # The nudge keeps dependent terms invertible when the ridge is next to nothing.
    regularised = gram + np.diag(ridge + 1e-13 * np.diag(gram))
    theta = np.zeros_like(target)
    bounds = None if signs is None else np.append(0.0, signs)[moving]
    theta[:, moving] = solve_coefficients(regularised[moving, moving], target[:, moving], bounds)
    return theta


def _products(
    shard: Shard,
    loss: Loss,
    at: Fit,
    terms: Sequence[Term],
    indices: Sequence[int],
    is_cautious: bool,
) -> tuple[Array, Array]:
    """These indices' products with every index, and with the downhill gradient."""
    may_pool = loss.poolable and not is_cautious and (at.terms == terms or not at.terms)
    if may_pool and (pooled := shard.patterns(terms)):
        score = at.intercept[:, None] + at.coefficients @ pooled.design(at.terms)[1:]
        slope, bend = loss.derivatives(score, pooled.response)
        if bend.ndim == 1:
            chosen = (design := pooled.design(terms))[list(indices)] * pooled.weight
            return (chosen * bend) @ design.T, -slope @ chosen.T
    gradient, curvature = derivatives(at, shard, loss, is_cautious)
    gram = np.zeros((len(indices), len(terms) + 1))
    target = np.zeros((len(gradient), len(indices)))
    blocks, design_of = shard.design(terms)
    for rows, design in zip(blocks, map(design_of, blocks), strict=True):
        chosen = design[list(indices)]
        gram += (chosen * curvature[rows]) @ design.T
        target -= gradient[:, rows] @ chosen.T
    return gram, target
