"""Ranges that are a rule alone and hold for most rows, so that the base value describes few."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from rulecut.plugin import Limit, Problem, Region, Shard, Term
from rulecut_plugins.refiners.conditions.draft import Draft
from rulecut_plugins.refiners.conditions.parts import opposite, sides
from rulecut_plugins.refiners.conditions.search import Search

_WIDEST = 0.55  # of the rows; a range that is only a little over half is not worth two rules
_STEPS = 100
_PLACES = 5


def share_of(problem: Problem, term: Term) -> float:
    """The share of the weight that a rule holds for."""
    return problem.rows.sum(_weight, term)[0] / problem.total_weight


def is_wide(search: Search, term: Term) -> bool:
    """Whether a rule is such a range."""
    if term.slope or len(term.limits) != 1 or len(sides(term, search.charges.ladders)) != 2:
        return False
    if term.limits[0].column in search.problem.constraints.special:  # they are in neither tail
        return False
    return share_of(search.problem, term) > _WIDEST


def without_wide_ranges(search: Search, draft: Draft) -> Draft:
    """State each by the two tails outside it, for which the weakest rules make room.

    Where that loses more than narrowing the range would, it is narrowed instead.
    """
    coarse, size = search.charges.coarse, len(draft.terms)
    wide = [term for term in draft.terms[search.frozen :] if is_wide(search, term)]
    split = narrowed = draft
    for term in wide:
        split = _with_tails(search, split, term)
    split = search.trimmed(split)
    if not wide or len(split.terms) == size + len(wide):
        return split
    for term in wide:
        slot = narrowed.terms.index(term)
        shorter = (
            one for one in _shorter(search.problem, *term.limits) if not is_wide(search, one)
        )
        if not (trials := list(search.trials(narrowed, slot, shorter))):
            return split
        narrowed = min(trials, key=lambda one: coarse(one.fit.objective))
    return narrowed if search.better(narrowed, split) else split


def _with_tails(search: Search, draft: Draft, term: Term) -> Draft:
    coarse, roomy = search.charges.coarse, attrs.evolve(search, budget=math.inf)
    draft = draft.without(draft.terms.index(term))
    for side in sides(term, search.charges.ladders):
        tail = opposite(search.problem, side)
        either = (Region((attrs.evolve(tail, missing=one),)) for one in {False, tail.missing})
        trials = roomy.trials(draft, len(draft.terms), either)
        draft = min(trials, key=lambda one: coarse(one.fit.objective), default=draft)
    return draft


def _shorter(problem: Problem, limit: Limit) -> Iterator[Term]:
    """Parts of a range of numbers that may just be narrow enough, from its one end to the other."""
    if limit.codes is not None:
        return
    (cuts,) = problem.cuts([limit.column], _STEPS)
    inside = cuts[(cuts > limit.lower) & (cuts < limit.upper)].tolist()
    ends = [limit.lower, *inside, limit.upper]
    # A column with many ties has fewer and wider steps.
    kept = math.floor((len(ends) - 2) * _WIDEST / share_of(problem, Region((limit,))))
    kept = min(kept, round(_WIDEST * _STEPS) - 1)
    starts = np.linspace(0, len(ends) - 1 - kept, _PLACES).round().astype(int).tolist()
    for start in dict.fromkeys(starts if kept > 0 else ()):
        yield Region((attrs.evolve(limit, lower=ends[start], upper=ends[start + kept]),))


def _weight(shard: Shard, term: Term) -> tuple[float]:
    return (float(shard.values(term) @ shard.sample.weight),)
