"""The moves of the refiner's local search, each from one draft to a better one."""

import itertools
from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from rulecut.plugin import Problem, Term, within
from rulecut_plugins.refiners.conditions.additions import Additions
from rulecut_plugins.refiners.conditions.bins import Bins
from rulecut_plugins.refiners.conditions.charges import Charges
from rulecut_plugins.refiners.conditions.curvature import is_robust
from rulecut_plugins.refiners.conditions.draft import Draft
from rulecut_plugins.refiners.conditions.edits import edits
from rulecut_plugins.refiners.conditions.restarts import lengths
from rulecut_plugins.refiners.conditions.slope_scan import SlopeGrid
from rulecut_plugins.search.tableau import alike

TRIES = 3  # proposals checked against the true objective before a rule is left as it is
_MOST_PROPOSALS = 12  # checked against the guards
_MOST_EDITS = 6
MOST_PASSES = 3
_REFUSED_TOO = 0.95  # the correlation with a refused candidate, from which another is not tried


@attrs.frozen(eq=False)
class Search:
    """Lowers `objective + charges` within a budget. The first `frozen` terms stay as they are."""

    problem: Problem
    bins: Bins
    grid: SlopeGrid | None
    charges: Charges
    budget: float
    frozen: int
    additions: Additions
    margin: float = 0.01  # of a condition's charge, by which a change must be better
    patience: int = 10  # candidates that may be refused before no more are added

    def better(self, draft: Draft, than: Draft) -> bool:
        new, old = set(draft.terms), set(than.terms)
        charge = self.charges.total([*new - old]) - self.charges.total([*old - new])
        gain = than.fit.objective - draft.fit.objective
        return gain - charge > self.margin * self.charges.condition

    def room(self, draft: Draft, slot: int) -> float:
        costs = self.problem.costs(draft.terms)
        return float(self.budget - costs.sum() + costs[slot : slot + 1].sum())

    def trials(self, draft: Draft, slot: int, proposed: Iterable[Term]) -> Iterator[Draft]:
        """The draft with each proposal in `slot` that fits the budget and keeps the guards."""
        problem, room = self.problem, self.room(draft, slot)
        others = draft.terms[:slot] + draft.terms[slot + 1 :]
        fitting = (
            one
            for one in proposed
            if problem.constraints.allows(one) and within(problem.costs([one])[0], room)
        )
        for term in itertools.islice(fitting, _MOST_PROPOSALS):
            is_allowed = not problem.guards or problem.admits(term, others)
            if is_allowed and (trial := draft.with_term(slot, term)):
                yield trial

    def without_repeats(self, draft: Draft) -> Draft:
        """Drop each rule that repeats another, or under guards nearly does: the weakest first."""
        merit = draft.losses - [self.charges.of_term(term) for term in draft.terms]
        slots = np.arange(self.frozen, len(draft.terms))[::-1]
        if self.problem.guards:
            slots = slots[np.argsort(self.charges.coarse(merit[slots]), kind="stable")]
        places = list(range(len(draft.terms)))
        for slot in map(places.index, slots):
            others = draft.terms[:slot] + draft.terms[slot + 1 :]
            is_barred = self.problem.guards and not self.problem.admits(draft.terms[slot], others)
            if is_barred or (others and draft.repeats(slot)):
                draft = draft.without(slot)
                del places[slot]
        return draft

    def pruned(self, draft: Draft) -> Draft:
        """Backward elimination: drop the weakest rule, while it does not earn its charge."""
        while len(draft.terms) > self.frozen:
            merit = draft.losses - [self.charges.of_term(term) for term in draft.terms]
            slot = self.frozen + int(np.argmin(self.charges.coarse(merit[self.frozen :])))
            if merit[slot] > self.charges.condition or self.better(
                draft, trial := draft.without(slot)
            ):
                break
            draft = trial
        return draft

    def trimmed(self, draft: Draft) -> Draft:
        """Drop the rules that are worth least for their cost, until the rest fit the budget."""
        while not within((costs := self.problem.costs(draft.terms)).sum(), self.budget):
            worth = self.charges.coarse(draft.losses / costs)[self.frozen :]
            draft = draft.without(self.frozen + int(np.argmin(worth)))
        return draft

    def sharpen(self, draft: Draft, n_bins: int) -> Draft:
        """Edit each rule on fine bins near its thresholds; if that helps, edit it again as usual.

        An exact threshold can make other conditions needless.
        """
        for slot in range(self.frozen, len(draft.terms)):
            if (sharper := self.sharpened(draft, slot, n_bins)) is not draft:
                own = self.on_columns_of(sharper.terms[slot]) if self.problem.pilot else self
                draft = own.edit(sharper, slot)
        return draft

    def on_columns_of(self, term: Term) -> "Search":
        """This search with no columns but those of a rule's conditions, which is much quicker."""
        bins = self.bins.only(self.problem, {limit.column for limit in term.limits})
        return attrs.evolve(self, bins=bins, grid=None)

    def sharpened(self, draft: Draft, slot: int, n_bins: int) -> Draft:
        """Edit one rule on fine bins near its thresholds."""
        if (bins := Bins.around(self.problem, draft.terms[slot].limits, n_bins)) is None:
            return draft
        return attrs.evolve(self, bins=bins, grid=None, margin=1.0).edit(draft, slot)

    def polish(self, draft: Draft, passes: int = MOST_PASSES) -> Draft:
        """Edit every rule in turn, until a whole round of them changes nothing."""
        slots = range(self.frozen, len(draft.terms))
        unchanged = 0
        for number, slot in enumerate([*slots] * passes):
            self.problem.progress.update("Refining", number, passes * len(slots))
            edited = self.edit(draft, slot)
            unchanged = unchanged + 1 if edited is draft else 1
            draft = edited
            if unchanged >= len(slots):
                break
        return draft

    def edit(self, draft: Draft, slot: int) -> Draft:
        """Make the best edit to one rule, while there is one.

        On a large table, other columns are given up once the best edit has kept to its own.
        """
        search = self
        for _ in range(0 if draft.terms[slot].is_everywhere else _MOST_EDITS):
            if (found := search._edited(draft, slot)) is None:
                break
            before, after = ({one.column for one in d.terms[slot].limits} for d in (draft, found))
            if self.problem.pilot and not self.grid and before == after < set(search.bins.columns):
                search = search.on_columns_of(found.terms[slot])
            draft = found
        return draft

    def _edited(self, draft: Draft, slot: int) -> Draft | None:
        """The first proposal that is truly better. If bold ones fail, cautious ones are tried."""
        for is_cautious in (False, True)[: 1 + is_robust(self.problem.loss)]:
            model = Draft.of(self.problem, draft.fit, True) if is_cautious else draft
            proposed = edits(model, slot, self.bins, self.grid, self.charges, self.margin)
            for trial in itertools.islice(self.trials(draft, slot, proposed), TRIES):
                if self.better(trial, draft):
                    return trial
        return None

    def fill(self, draft: Draft, size: int) -> Draft:
        """Spend freed budget: on any gain up to `size` rules, then on those that earn a charge."""
        problem, candidates = self.problem, self.problem.candidates
        prices, refused = self.charges.condition * lengths(problem), list[int]()
        priced = None
        while len(refused) < self.patience:
            slot = len(draft.terms)
            fitting = within(candidates.cost, self.room(draft, slot))
            if not fitting.any():
                break
            if priced is not draft:
                priced, (model, gains) = draft, self.additions.gains(draft)
            fitting &= gains > (self.margin * self.charges.condition if slot < size else prices)
            fitting &= ~np.isin(candidates.twin, candidates.twin[refused])
            for one in refused if problem.guards else ():
                fitting &= ~alike(model, one, _REFUSED_TOO)
            if not fitting.any():
                break
            merit = self.charges.coarse((gains - prices) / candidates.cost)
            best = int(np.argmax(np.where(fitting, merit, -np.inf)))
            trial = next(self.trials(draft, slot, [problem.term(best)]), None)
            if trial and (self.better(trial, draft) or slot < size):
                draft = self.edit(trial, slot)
            else:
                refused.append(best)
        return self.grown(draft) if problem.guards or problem.constraints else draft

    def grown(self, draft: Draft) -> Draft:
        """Add rules that begin as one condition, which the ensemble need not have offered."""
        while self.room(draft, slot := len(draft.terms)) > 1e-9 * self.budget:
            if (found := self._edited(draft, slot)) is None:
                break
            draft = self.edit(found, slot)
        return draft
