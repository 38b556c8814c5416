"""Merging stairs into slopes; then growing more lines than fit and pruning, as MARS does.

An offshoot is part of a line's conditions, times a new test or slope. No node of the ensemble need
be like it, and no edit of one line leads to it.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator

import attrs

from rulecut.plugin import Region, Term
from rulecut_plugins.refiners.conditions.draft import Draft
from rulecut_plugins.refiners.conditions.offers import Place, ranked
from rulecut_plugins.refiners.conditions.parts import sides, step_for
from rulecut_plugins.refiners.conditions.search import Search

_MOST_WORK = 400  # rounds times lines squared; a long card gains least and takes longest
_MOST_ROUNDS = 4
_MOST_TRIED = 30
_MOST_ADDED = 6
_MOST_MERGES = 5
_MOST_STAIRS = 10
_MOST_LOST = 0.2  # of what the slope explains; if more is lost, the lines were no stairs
_FEW = 5  # lines, which are cheap to polish, and each of which moves the others much


def regrown(search: Search, draft: Draft) -> Draft:
    """Add the best offshoots, trim to the budget and polish, while that helps."""
    draft = _merged(search, draft)
    roomy = attrs.evolve(search, budget=math.inf)
    for _ in range(min(_MOST_ROUNDS, _MOST_WORK // max(len(draft.terms), 1) ** 2)):
        trial = draft
        for term in dict.fromkeys(itertools.islice(_offshoots(search, draft), _MOST_TRIED)):
            more = next(roomy.trials(trial, len(trial.terms), [term]), None)
            if more and search.better(more, trial):
                trial = roomy.edit(more, len(trial.terms))
            if len(trial.terms) == len(draft.terms) + _MOST_ADDED:
                break
        trial = search.trimmed(trial)
        if set(trial.terms) == set(draft.terms):
            break
        if not search.better(trial := search.polish(trial), draft):
            break
        draft = trial
    return draft


def _merged(search: Search, draft: Draft) -> Draft:
    """Try one slope in place of the lines that cut its column, like stairs, and refill the budget.

    First those with just the same columns go, and then all that use the same column of numbers.
    """
    kinds = Counter(_columns(term) for term in draft.terms[search.frozen :])
    alone = Counter(frozenset([one]) for kind in kinds.elements() for one in kind)
    groups = [(kind, True) for kind, count in kinds.most_common() if count > 1]
    groups += [(kind, False) for kind, count in alone.most_common(1) if count > 2]
    groups = [group for group in groups if not group[0].isdisjoint(search.problem.slopes)]
    for kind, is_exact in groups[-_MOST_MERGES:]:
        used = list(enumerate(map(_columns, draft.terms)))[search.frozen :]
        stairs = [slot for slot, own in used if (own == kind if is_exact else own >= kind)]
        if not 1 < len(stairs) <= _MOST_STAIRS:
            continue
        kept = min(stairs, key=lambda slot: len(draft.terms[slot].limits))
        trial = draft
        for slot in reversed(stairs):
            trial = trial if slot == kept else trial.without(slot)
        trial = search.edit(trial, slot := trial.terms.index(draft.terms[kept]))
        lost = trial.fit.objective - draft.fit.objective
        if trial.terms[slot].slope and lost < _MOST_LOST * trial.losses[slot]:
            trial = search.polish(trial) if len(trial.terms) <= _FEW else trial
            trial = search.grown(trial)
            trial = search.polish(trial) if len(trial.terms) <= _FEW else trial
            draft = trial if search.better(trial, draft) else draft
    return draft


def joined(search: Search, draft: Draft, n_bins: int) -> Draft:
    """Where steps have the same columns, try the strongest alone, and spend what that frees.

    Two halves of one rule, or a rule and a patch on its threshold, each resist any single edit.
    """
    kinds = Counter(_columns(term) for term in draft.terms[search.frozen :] if not term.slope)
    for kind in [kind for kind, count in kinds.items() if count > 1][:_MOST_MERGES]:
        own = [
            s for s, term in enumerate(draft.terms) if s >= search.frozen and _columns(term) == kind
        ]
        if len(own) < 2:
            continue
        weakest, *_, strongest = sorted(own, key=lambda s: search.charges.coarse(draft.losses[s]))
        trial, slot = draft.without(weakest), strongest - (weakest < strongest)
        narrow = search.on_columns_of(trial.terms[slot])
        trial = search.sharpened(narrow.edit(trial, slot), slot, n_bins)
        if trial.fit.objective - draft.fit.objective < draft.losses[weakest] / 2:
            trial = search.fill(trial, 0)
            draft = trial if search.better(trial, draft) else draft
    return draft


def _columns(term: Term) -> frozenset[int]:
    return frozenset(one.column for one in (*term.limits, term.slope) if one)


def _offshoots(search: Search, draft: Draft) -> Iterator[Term]:
    """The best first."""
    assert search.grid
    charges, offers = search.charges, []
    seeds = (
        (*sides(term, charges.ladders), *([step_for(term.slope)] if term.slope else []))
        for term in draft.terms
    )
    for own in dict.fromkeys(seeds):
        place = Place(draft, len(draft.terms), search.bins, charges, own, flips=True)
        sums = place.histograms(None)
        offers += [place.tests(sums, Region()), place.slopes(sums, search.grid)]
    return ranked(offers, 0.0, charges, search.margin)
