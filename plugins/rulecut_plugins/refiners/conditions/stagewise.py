"""A path of cards by forward selection with backfitting, each grown from the one before."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from rulecut.plugin import Fit, Term
from rulecut_plugins.refiners.conditions.additions import Additions
from rulecut_plugins.refiners.conditions.charges import Charges
from rulecut_plugins.refiners.conditions.draft import Draft
from rulecut_plugins.refiners.conditions.restarts import perturb_and_restart
from rulecut_plugins.refiners.conditions.search import Search
from rulecut_plugins.refiners.conditions.wording import restated

_NEAR = 0.01  # of what a selection explains
_FEW = 10  # rules; beyond them each moves the others less, so half the edits do
_MARGIN = 0.4  # of a condition's charge; small gains are not worth a refit at every budget


def stagewise(
    search: Search,
    fit: Fit,
    budgets: Sequence[float],
    selected: Sequence[Fit],
    prices: tuple[float, float],
    is_read: bool,
) -> Iterator[Sequence[Term]]:
    """For each budget, add what fits, and edit the rule that overlaps most with what was added.

    `prices` are the refiner's `charge` and `min_gain`.
    """
    starts = iter(selected)
    problem, draft = search.problem, Draft.of(search.problem, fit)
    search = attrs.evolve(
        search, additions=Additions(problem, is_thrifty=True), margin=_MARGIN, patience=2
    )
    plain, is_stalled = set[Term](), False
    for size, budget in enumerate(budgets, len(fit.terms) + 1):
        if is_stalled and size > _FEW and budget < budgets[-1]:  # charges fall only slowly
            is_stalled = False
            yield draft.terms
            continue
        charges = Charges.of(problem, draft.fit, search.bins, *prices, size)
        search, slot = attrs.evolve(search, budget=budget, charges=charges), len(draft.terms)
        draft = search.fill(draft, slot + 1)
        if len(draft.terms) > slot > search.frozen and (size <= _FEW or size % 2):
            draft = search.edit(draft, _nearest(draft, slot, search.frozen))
        if (start := next(starts, None)) is not None:
            draft = _or_afresh(search, draft, start)
        draft = search.pruned(draft)
        is_stalled = len(draft.terms) <= slot
        if is_read and problem.guards:
            draft = restated(search, draft, plain)
            plain.update(draft.terms)
        yield draft.terms


def _or_afresh(search: Search, draft: Draft, start: Fit) -> Draft:
    """A selection that is about as good unedited shows that the early, greedy rules were wrong."""
    problem, fixed = search.problem, draft.terms[: search.frozen]
    if len(start.terms) > 1:  # restarts with short rules undo a tree's partition of the rows
        routed = problem.pilot or problem
        found = routed.fit(start.terms, start, rough=True) if problem.pilot else start
        found = perturb_and_restart(routed, found, search.budget, search.charges, 1)
        start = problem.fit(found.terms, found, rough=True) if problem.pilot else found
    if start.objective - draft.fit.objective > _NEAR * (problem.null.objective - start.objective):
        return draft
    terms = [*fixed, *(term for term in start.terms if term not in fixed)]
    other = Draft.of(problem, problem.fit(terms, start, rough=True))
    other = search.polish(search.without_repeats(other), 1)
    return other if search.better(other, draft) else draft


def _nearest(draft: Draft, slot: int, frozen: int) -> int:
    """The earlier rule with the largest partial correlation with this one."""
    inverse = draft.inverse[1:, 1:]
    closeness = (inverse[slot] ** 2 / np.diag(inverse) / inverse[slot, slot])[frozen:slot]
    return frozen + int(np.argmax(closeness.astype(np.float32)))
