"""The `conditions` refiner."""

import itertools
import math
import numbers
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from rulecut import RulecutError
from rulecut.plugin import Array, Fit, Problem, Quadratic, Refiner, Region, Term, within
from rulecut_plugins.refiners.conditions.bins import Bins
from rulecut_plugins.refiners.conditions.charges import Charges
from rulecut_plugins.refiners.conditions.draft import Draft
from rulecut_plugins.refiners.conditions.edits import edits
from rulecut_plugins.refiners.conditions.reselection import addition_gains

_TRIES = 3  # proposals checked against the true objective before a rule is left as it is
_MOST_EDITS = 6
_MOST_PASSES = 4


def _between(kind: type, low: float, high: float) -> Any:
    def check(_: Any, field: Any, value: Any) -> None:
        if isinstance(value, bool) or not isinstance(value, kind) or not low <= value <= high:  # type: ignore[operator]
            what = "whole number" if kind is numbers.Integral else "number"
            raise RulecutError(
                f"{field.name} must be a {what} from {low} to {high}, not {value!r}."
            )

    return check


@attrs.define(kw_only=True)
class ConditionsRefiner(Refiner):
    """Drops, moves, replaces and adds conditions, and trades weak rules for better nodes.

    A change stays only if it lowers the true objective plus a charge for each condition. Unless
    `max_conditions` is given, no rule grows longer than the ensemble's longest.

    Attributes:
        charge: What a condition must take off the residual sum of squares (or the deviance), in
            residual variances.
        min_gain: The share of the objective that it must take off, if that is more. On large
            tables this is what keeps rules short.
        n_bins: How finely new thresholds are sought.
        patience: How many trades of a rule for a node may fail in a row; 0 for no trades.
    """

    charge: float = attrs.field(default=8.0, validator=_between(numbers.Real, 0, 1e6))
    min_gain: float = attrs.field(default=0.002, validator=_between(numbers.Real, 0, 1))
    n_bins: int = attrs.field(default=64, validator=_between(numbers.Integral, 2, 255))
    patience: int = attrs.field(default=3, validator=_between(numbers.Integral, 0, 1000))

    def refine(self, problem: Problem, fit: Fit, budget: float, frozen: int) -> Sequence[Term]:
        charges = Charges.of(problem, fit, self.charge, self.min_gain)
        search = _Search(problem, Bins.of(problem, self.n_bins), charges, budget, frozen)
        draft = search.polish(Draft.of(problem, fit), _MOST_PASSES if not self.patience else 2)
        if self.patience:
            draft = search.polish(search.trade(draft, self.patience), _MOST_PASSES - 2)
        return draft.terms


@attrs.frozen(eq=False)
class _Search:
    problem: Problem
    bins: Bins
    charges: Charges
    budget: float
    frozen: int

    def charged(self, draft: Draft) -> float:
        return draft.fit.objective + self.charges.total(draft.terms)

    def better(self, draft: Draft, than: Draft) -> bool:
        return self.charged(draft) < self.charged(than) - 0.01 * self.charges.condition

    def polish(self, draft: Draft, passes: int) -> Draft:
        """Edit every rule in turn, until a whole round of them changes nothing."""
        slots = range(self.frozen, len(draft.terms))
        unchanged = 0
        for number, slot in enumerate([*slots] * passes):
            self.problem.progress.update("Refining", number, passes * len(slots))
            costs = self.problem.costs(draft.terms)
            edited = self.edit(draft, slot, self.budget - costs.sum() + costs[slot])
            unchanged = unchanged + 1 if edited is draft else 1
            draft = edited
            if unchanged >= len(slots):
                break
        return draft

    def edit(self, draft: Draft, slot: int, room: float) -> Draft:
        """Make the best edit to one rule while there is one that costs at most `room`."""
        problem = self.problem
        for _ in range(_MOST_EDITS):
            region = draft.terms[slot]
            if not isinstance(region, Region):
                break
            proposed = edits(draft, slot, region, self.bins, self.charges, problem.max_conditions)
            fitting = (one for one in proposed if within(problem.costs([one])[0], room))
            trials = (draft.with_term(slot, one) for one in itertools.islice(fitting, _TRIES))
            found = next((one for one in trials if one and self.better(one, draft)), None)
            if found is None:
                break
            draft = found
        return draft

    def trade(self, draft: Draft, patience: int) -> Draft:
        """Add the most promising node, edit it, and drop the weakest rules to make room."""
        problem, candidates = self.problem, self.problem.candidates
        lengths = np.append(problem.forest.n_conditions, np.ones(len(candidates.ramps)))
        prices = self.charges.condition * lengths[candidates.node]
        room = self.budget - problem.costs(draft.terms[: self.frozen]).sum()
        untried = within(candidates.cost, room)
        failures, merit = 0, None
        for _ in range(patience + 2 * len(draft.terms)):
            if merit is None:
                model = problem.quadratic(None if problem.loss.quadratic else draft.fit)
                gains = addition_gains(draft, model)
                merit = np.where(gains > 0, (gains - prices) / candidates.cost, -math.inf)
            best = int(np.argmax(np.where(untried, merit.astype(np.float32), -math.inf)))
            if failures >= patience or not untried[best] or merit[best] == -math.inf:
                break
            untried &= ~self._overlapping(model, best)
            trial = draft.with_term(len(draft.terms), problem.term(best))
            trial = trial and self._shed(self.edit(trial, len(draft.terms), candidates.cost[best]))
            if trial and self.better(trial, draft):
                draft, failures, merit = trial, 0, None
            else:
                failures += 1
        return draft

    def _overlapping(self, model: Quadratic, candidate: int) -> Array:
        """The candidates so like this one that editing them would end in the same place."""
        (column,) = model.columns([candidate])
        return column**2 >= 0.5 * model.diagonal * model.diagonal[candidate]

    def _shed(self, draft: Draft) -> Draft | None:
        """Drop the weakest rules until the budget holds; None if the newest is the first to go."""
        newest = draft.terms[-1]
        while not within((costs := self.problem.costs(draft.terms)).sum(), self.budget):
            worth = (draft.losses - [*map(self.charges.of_term, draft.terms)]) / costs
            slot = self.frozen + int(np.argmin(worth[self.frozen :].astype(np.float32)))
            if draft.terms[slot] is newest:
                return None
            draft = draft.without(slot)
        return draft
