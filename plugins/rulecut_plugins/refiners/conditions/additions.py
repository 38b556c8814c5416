"""What each candidate would gain if it were added to a draft."""

import numpy as np

from rulecut.plugin import Array, Problem, Quadratic
from rulecut_plugins.refiners.conditions.draft import Draft

_STALE = 0.8


class Additions:
    """Prices the candidates by the objective's second-order model: the pilot's, if there is one.

    If it `is_thrifty`, the curvature and its cached columns are kept until the objective has
    fallen by a fifth.
    """

    def __init__(self, problem: Problem, is_thrifty: bool = False) -> None:
        self._problem, self._is_thrifty = problem.pilot or problem, is_thrifty
        self._model: Quadratic | None = None
        self._at = self._problem.null  # where its curvature is from

    def gains(self, draft: Draft) -> tuple[Quadratic, Array]:
        """The model, and how much each candidate would lower the draft's objective.

        That is `|r|² / (2 n)`, (candidates,), with r and n as in `search.tableau`; or 0 where the
        candidate conflicts.
        """
        problem, fit, candidates = self._problem, draft.fit, self._problem.candidates
        scale = draft.problem.total_weight / problem.total_weight
        if problem is not draft.problem:
            fit = problem.fit(fit.terms, fit, rough=True)
        if not self._is_thrifty or fit.objective < _STALE * self._at.objective:
            self._model = None
        model = problem.quadratic(None if problem.loss.quadratic else fit, self._model)
        if self._model is None:
            self._model, self._at = model, fit
        columns = np.reshape(model.products(fit.terms), (len(fit.terms), len(candidates)))
        residual = model.target - fit.coefficients @ columns
        signal = np.sum(residual**2, axis=0)
        if candidates.sign is not None:
            signal *= residual[-1] * candidates.sign >= 0
        is_own = problem is draft.problem and (problem.loss.quadratic or self._at is fit)
        inverse = (draft if is_own else Draft.of(problem, fit, at=self._at)).inverse[1:, 1:]
        full = model.diagonal + model.ridge
        norm = full - np.einsum("ji,ji->i", inverse @ columns, columns)
        gains = np.where(norm > 1e-9 * full, 0.5 * signal / np.maximum(norm, 1e-9 * full), 0.0)
        for index in (candidates.index_of(term) for term in fit.terms):
            if index >= 0:
                gains[candidates.conflicts(index)] = 0.0
        return model, scale * gains
