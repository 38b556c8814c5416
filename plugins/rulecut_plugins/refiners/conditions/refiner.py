"""The `conditions` refiner: local search over the rules' conditions, one rule at a time.

It lowers `objective + charges` in four stages: restart the selection (`restarts`), edit each rule
in turn (`edits`), move thresholds on finer bins, and spend any budget that the edits have freed.
With slopes, offshoots of the rules also compete for their places (`regrowth`).
Under guards, rules that do not earn their charge then go, and the rest are restated (`wording`).

On a large table the restarts and first edits use a sample, and the edits go on with all the rows.
"""

import math
import numbers
from collections.abc import Iterator, Sequence
from typing import ClassVar

import attrs

from rulecut.plugin import Fit, Problem, Refiner, Term
from rulecut_plugins import options
from rulecut_plugins.refiners.conditions.additions import Additions
from rulecut_plugins.refiners.conditions.bins import Bins
from rulecut_plugins.refiners.conditions.charges import Charges
from rulecut_plugins.refiners.conditions.draft import Draft
from rulecut_plugins.refiners.conditions.regrowth import joined, regrown
from rulecut_plugins.refiners.conditions.restarts import (
    perturb_and_restart,
)
from rulecut_plugins.refiners.conditions.search import MOST_PASSES, Search
from rulecut_plugins.refiners.conditions.slope_scan import SlopeGrid
from rulecut_plugins.refiners.conditions.stagewise import stagewise
from rulecut_plugins.refiners.conditions.wording import restated

_SUFFICES = 1.3  # times what a condition must gain on all the rows, which a pilot may ask of it
_SLIGHT = 1.5e-4  # of the objective without rules; a condition that gains less is not missed
_WORTH_A_PASS = 0.1  # of a condition's charge


def _whole(low: int, high: int) -> options.Check:
    return options.must_be(
        f"a whole number from {low} to {high}",
        lambda v: (
            options.is_number(v) and isinstance(v, numbers.Integral) and low <= int(v) <= high
        ),
    )


_amount = options.must_be(
    "a number from 0 up", lambda v: options.is_number(v) and 0 <= v < math.inf
)


@attrs.define(kw_only=True)
class ConditionsRefiner(Refiner):
    """Drops, moves, replaces and adds conditions, after a wider search for a start.

    A change stays only if it lowers the true objective plus a charge for each condition. Unless
    `max_conditions` is given, no rule grows longer than the ensemble's longest.

    Attributes:
        charge: What a condition must take off the residual sum of squares (or the deviance), in
            residual variances. Under guards it is the price of a typical condition: one that was
            picked from more alternatives pays more.
        min_gain: The share of the objective that it must take off, if that is more. On large
            tables this is what keeps rules short. Under guards it is a share of the part explained.
        n_bins: How finely new thresholds are sought.
        kicks: How often, at most, to restart the selection with a few rules barred, first.
    """

    charge: float = attrs.field(default=8.0, validator=_amount)
    min_gain: float = attrs.field(default=0.002, validator=options.share)
    n_bins: int = attrs.field(default=128, validator=_whole(2, 255))
    kicks: int = attrs.field(default=20, validator=_whole(0, 10_000))

    keeps_guards: ClassVar[bool] = True
    keeps_constraints: ClassVar[bool] = True
    makes_slopes: ClassVar[bool] = True
    resumes: ClassVar[bool] = True

    def refine(self, problem: Problem, fit: Fit, budget: float, frozen: int) -> Sequence[Term]:
        size = len(fit.terms)
        if problem.pilot:
            search, draft = self._piloted(problem, problem.pilot, fit, budget, frozen)
        else:
            search = self._search(problem, fit, budget, frozen)
            draft = self._explored(search, fit)
        draft = search.sharpen(draft, self.n_bins)
        if problem.pilot:
            draft = joined(search, draft, self.n_bins)
        if not problem.guards:
            return search.fill(draft, size).terms
        draft = search.pruned(search.fill(search.pruned(draft), 0))
        return restated(search, draft).terms

    def extend(
        self, problem: Problem, budgets: Sequence[float], selected: Sequence[Fit], is_read: bool
    ) -> Iterator[Sequence[Term]]:
        fit = problem.fit(problem.constraints.fixed)
        search = self._search(problem, fit, 0.0, len(fit.terms))
        return stagewise(search, fit, budgets, selected, (self.charge, self.min_gain), is_read)

    def _search(self, problem: Problem, fit: Fit, budget: float, frozen: int) -> Search:
        bins = Bins.of(problem, self.n_bins)
        charges = Charges.of(problem, fit, bins, self.charge, self.min_gain, len(fit.terms))
        grid = SlopeGrid.of(problem, bins)
        return Search(problem, bins, grid, charges, budget, frozen, Additions(problem))

    def _piloted(
        self, problem: Problem, pilot: Problem, fit: Fit, budget: float, frozen: int
    ) -> tuple[Search, Draft]:
        """Explore the pilot. If its noise hid conditions that all the rows could show, edit on."""
        first = pilot.fit(fit.terms, fit, rough=True)
        rough = self._search(pilot, first, budget, frozen)
        charges = Charges.of(problem, fit, rough.bins, self.charge, self.min_gain, len(fit.terms))
        search = attrs.evolve(rough, problem=problem, charges=charges, patience=3)
        search = attrs.evolve(search, additions=Additions(problem, is_thrifty=True))
        asked = rough.charges.condition * problem.total_weight / pilot.total_weight
        is_noisy = asked > max(_SUFFICES * charges.condition, _SLIGHT * problem.null.objective)
        found = self._explored(rough, first, 1 if is_noisy else MOST_PASSES).fit
        draft = search.without_repeats(
            Draft.of(problem, problem.fit(found.terms, found, rough=True))
        )
        if is_noisy:
            draft = attrs.evolve(search, margin=_WORTH_A_PASS).polish(draft, 1)
        return search, draft

    def _explored(self, search: Search, fit: Fit, passes: int = MOST_PASSES) -> Draft:
        """The wide part of the search: restarts, edits and offshoots."""
        problem = search.problem
        if problem.guards:
            fit = search.without_repeats(Draft.of(problem, fit)).fit
        if self.kicks and fit.terms and not problem.nested:
            # Few nodes survive among slopes, so offshoots are a better use of the time.
            kicks = math.ceil(self.kicks / 4) if search.grid else self.kicks
            fit = perturb_and_restart(problem, fit, search.budget, search.charges, kicks)
        draft = search.polish(search.without_repeats(Draft.of(problem, fit)), passes)
        return regrown(search, draft) if search.grid and not problem.nested else draft
