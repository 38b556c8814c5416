"""Best-subset selection by local search, each budget warm-started from the one before.

Forward selection and swaps (see `moves`) run on a `Tableau`. Unequal costs add trades and
several starts. A loss that is not quadratic is searched through its second-order model.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rulecut.plugin import Problem, Quadratic, Selection, within
from rulecut_plugins.search import moves
from rulecut_plugins.search.penalty_path import penalty_path
from rulecut_plugins.search.tableau import Tableau
from rulecut_plugins.search.wide_tableau import tableaus_for

_NEGLIGIBLE = 1e-10  # of the objective with no rules
_ROUNDS = 3
_LEAP = 16  # rules
_STALE = 0.9  # the curvature is renewed once the objective has fallen to this share


def local_search(problem: Problem) -> Iterator[Selection]:
    """For each budget, add the best rule, then exchange rules until none helps."""
    with tableaus_for(problem) as make:
        search = (_Search if problem.loss.quadratic else _NewtonSearch)(problem, make)
        for budget in problem.steps:
            problem.progress.update("Selecting rules", budget, problem.budget)
            selected = search.advance(budget)
            # Each offer is refitted, which under other losses takes passes over the rows.
            if problem.loss.quadratic or problem.nested or budget in problem.budgets:
                yield Selection(selected, budget)


class _Search:
    """Carries a selection from each budget to the next, on a quadratic objective."""

    def __init__(self, problem: Problem, make: Callable[..., Tableau]) -> None:
        self.problem, self.candidates = problem, problem.candidates
        self.least = _NEGLIGIBLE * problem.null.objective
        self.equal_costs = np.ptp(self.candidates.cost) == 0
        self.model, self.make = problem.quadratic(), make
        self.tableau = self.make(self.model, self.candidates, ())
        self.earlier: list[tuple[int, ...]] = [()]
        simple = (
            problem.loss.quadratic
            and not self.candidates.fixed
            and len(problem.null.intercept) == 1
        )
        self._path = penalty_path(problem) if simple else iter(())
        self._penalised: tuple[int, ...] = ()
        self._upcoming: tuple[int, ...] | None = ()

    def advance(self, budget: float) -> tuple[int, ...]:
        self.tableau = self.improve(self.tableau, self.model, budget)
        self.earlier.append(tuple(self.tableau.selected))
        return self.earlier[-1]

    def improve(self, tableau: Tableau, model: Quadratic, budget: float) -> Tableau:
        """A local optimum within `budget`. With unequal costs, the better of two starts' optima."""
        if self.problem.nested:
            return self._extend(tableau, budget)
        if self.equal_costs:
            moves.exchange(tableau, budget, self.least)
            return tableau
        tableau = moves.trade(tableau, self.candidates, budget, self.least)
        starts = [self.make(model, self.candidates, start) for start in self._starts(budget)]
        for start in starts:
            moves.fill(start, budget, self.least)
        if starts:
            lowest = min(start.objective for start in starts)
            start = next(start for start in starts if start.objective <= lowest + self.least)
            other = moves.trade(start, self.candidates, budget, self.least)
            if other.objective < tableau.objective - self.least:
                return other
        return tableau

    def _extend(self, tableau: Tableau, budget: float) -> Tableau:
        """Add only, and wait for room rather than spend the budget on a poor cheap rule."""
        while not self.equal_costs:
            candidate, gain = tableau.best_addition(np.inf, per_cost=True)
            fits = within(tableau.cost + self.candidates.cost[candidate], budget)
            if candidate < 0 or gain <= self.least or not fits:
                return tableau
            tableau.add(candidate)
        moves.fill(tableau, budget, self.least)
        return tableau

    def _starts(self, budget: float) -> list[Sequence[int]]:
        """Other starts: three earlier selections, and the penalty path's latest that fits.

        The earlier ones leave room for a costly rule.
        """
        cost = self.candidates.cost
        while self._upcoming is not None and within(cost[list(self._upcoming)].sum(), budget):
            self._penalised, self._upcoming = self._upcoming, next(self._path, None)
        return list(dict.fromkeys([*self.earlier[-4:-1], self._penalised]))


class _NewtonSearch(_Search):
    """Searches the loss's second-order model, and keeps a move only if the true loss falls."""

    def __init__(self, problem: Problem, make: Callable[..., Tableau]) -> None:
        super().__init__(problem, make)
        self.fit = problem.null
        self.renewed_at = self.fit.objective

    def advance(self, budget: float) -> tuple[int, ...]:
        selected = self.earlier[-1]
        for _ in range(_ROUNDS):
            tableau = self.improve(self.tableau.copy(), self.model, budget)
            found = tuple(tableau.selected)
            if set(found) == set(selected):
                break
            if not self._accept(found):
                # The model misjudged an exchange; an addition cannot hurt.
                if not self.problem.nested:
                    moves.fill(self.tableau, budget, self.least)
                found = tuple(self.tableau.selected)
                if found != selected and self._accept(found):
                    selected = found
                else:
                    self.tableau = self.make(self.model, self.candidates, selected)
                break
            exchanged = not set(selected) <= set(found)
            # After a leap over many budgets, another round costs as much again and gains little.
            is_leap = len(found) > len(self.earlier[-1]) + _LEAP
            selected = found
            if is_leap or not exchanged:
                break
        self.earlier.append(selected)
        return selected

    def _accept(self, selected: tuple[int, ...]) -> bool:
        """Refit under the true loss. If the objective falls, expand the model about the new fit."""
        problem = self.problem
        fit = problem.fit([problem.term(i) for i in selected], self.fit, rough=True)
        if not fit.objective < self.fit.objective - self.least:
            return False
        stale = fit.objective < _STALE * self.renewed_at
        self.fit, self.renewed_at = fit, fit.objective if stale else self.renewed_at
        self.model = problem.quadratic(fit, None if stale else self.model)
        self.tableau = self.make(self.model, self.candidates, selected)
        return True
