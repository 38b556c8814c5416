"""Restarting the search among the candidates, before the rules are edited."""

import numpy as np

from rulecut.plugin import Array, Fit, Problem
from rulecut_plugins.refiners.conditions.charges import Charges
from rulecut_plugins.search import moves
from rulecut_plugins.search.tableau import Tableau, alike

_KICKED = 3
_SAME_RULE = (
    0.5**0.5
)  # editing a candidate that correlates by more would likely end in the same rule
_MOST_CELLS = 2**23  # kicks times rules times candidates, which bounds the time on huge forests


def perturb_and_restart(
    problem: Problem, fit: Fit, budget: float, charges: Charges, kicks: int
) -> Fit:
    """Iterated local search: bar a few rules and their like, search again, and keep any gain.

    Editing cannot turn a rule into a very different one, so the start matters.
    """
    candidates, size = problem.candidates, len(fit.terms)
    n_fixed, model = len(candidates.fixed), problem.quadratic(fit)
    most = problem.guards.max_correlation if problem.guards and problem.fit_intercept else 1.0
    tableau = Tableau(model, candidates, [candidates.index_of(term) for term in fit.terms], most)
    random, least = np.random.default_rng(0), 1e-3 * charges.condition

    def charged(objective: float, selected: list[int]) -> float:
        return objective + charges.total([problem.term(i) for i in selected])

    # The search itself is blind to length, so the last tries allow short rules only.
    tries = min(kicks, 4 * size, _MOST_CELLS // (size * len(candidates)))
    for longest in [None] * tries + ([2, 1] if tries else []):
        trial = tableau.copy()
        if longest is None:
            kicked = random.permutation(sorted(trial.selected[n_fixed:] or trial.selected))[
                :_KICKED
            ].tolist()
            barred = np.any([alike(model, one, _SAME_RULE) for one in kicked], axis=0)
        else:
            barred = lengths(problem) > longest
            kicked = [one for one in trial.selected if barred[one]]
        for one in kicked:
            trial.drop(one)
        with trial.barring(barred):
            moves.exchange(trial, budget, least)
        if longest is None:
            moves.exchange(trial, budget, least)
        if not trial.selected:
            continue
        before = charged(fit.objective, tableau.selected)
        if charged(trial.objective, trial.selected) < before - least:
            found = problem.fit([problem.term(i) for i in trial.selected], fit, rough=True)
            if charged(found.objective, trial.selected) < before - least:
                fit, model = found, problem.quadratic(found, model)
                tableau = Tableau(model, candidates, trial.selected, most)
    return fit


def lengths(problem: Problem) -> Array:
    """Each candidate's number of conditions; 1 for a linear term."""
    candidates = problem.candidates
    return np.append(problem.forest.n_conditions, np.ones(len(candidates.ramps)))[candidates.node]
