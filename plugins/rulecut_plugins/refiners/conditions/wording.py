"""Restating a rule in plainer words that keep the same rows, or nearly."""

import itertools
import math
from collections.abc import Container, Iterable, Iterator

import attrs
import numpy as np

from rulecut.plugin import Guards, Limit, Problem, Region, Shard, Term
from rulecut_plugins.refiners.conditions.draft import Draft
from rulecut_plugins.refiners.conditions.parts import opposite, sides, under
from rulecut_plugins.refiners.conditions.rounding import rounder
from rulecut_plugins.refiners.conditions.search import TRIES, Search
from rulecut_plugins.refiners.conditions.wide_ranges import is_wide, share_of, without_wide_ranges

_ROUNDING = 0.5  # of a condition's charge, which a rounder threshold may cost


def restated(search: Search, draft: Draft, plain: Container[Term] = ()) -> Draft:
    """Put each rule's blanks, thresholds and side in the plainest words, unless it is `plain`."""
    problem, charge = search.problem, search.charges.condition

    def first(slot: int, proposed: Iterable[Term], most: float) -> Draft:
        narrow = (one for one in proposed if not (problem.fit_intercept and is_wide(search, one)))
        trials = itertools.islice(search.trials(draft, slot, narrow), TRIES)
        return next(
            (one for one in trials if one.fit.objective <= draft.fit.objective + most), draft
        )

    draft = without_wide_ranges(search, draft) if problem.fit_intercept else draft
    for slot in range(search.frozen, len(draft.terms)):
        if draft.terms[slot] in plain:
            continue
        for place in range(len(draft.terms[slot].limits)):
            for plainer, must in about_blanks(problem, draft.terms[slot], place):
                draft = first(slot, [plainer], math.inf if must else charge)
            for end in ("lower", "upper"):
                most = _ROUNDING * charge
                draft = first(slot, rounder(problem, draft.fit, slot, place, end, most), most)
        if problem.fit_intercept and (flipped := on_smaller_side(problem, draft.terms[slot])):
            draft = first(slot, [flipped], math.inf)
    return draft


def on_smaller_side(problem: Problem, term: Term) -> Term | None:
    """The opposite of a rule of one condition, if that has fewer rows and is one condition too."""
    if term.slope or len(term.limits) != 1:
        return None
    (limit,), forest = term.limits, problem.forest
    if share_of(problem, term) <= 0.5 * (1 + 1e-9):
        return None
    if term.node is not None and forest.depth[term.node] == 1:  # its sibling is a node too
        first = int(forest.parent[term.node]) + 1
        return forest.region(int(forest.end[first]) if term.node == first else first)
    return Region((opposite(problem, limit),)) if len(sides(term, {})) == 1 else None


def about_blanks(problem: Problem, term: Term, place: int) -> Iterator[tuple[Term, bool]]:
    """The rule with a plainer account of one limit's blanks, and whether that is a must.

    A test that is `is missing` or its opposite but for a few rows must say so. Blanks that
    are themselves so few had better go with most rows, as they are too few to learn from.
    """
    assert problem.guards
    limit, few = term.limits[place], problem.guards.min_rows
    passing, failing, blank, passing_in_all, blank_in_all = problem.rows.sum(_rows, term, limit)
    is_nearly = 0 < (passing if limit.missing else failing) < min(few, blank)
    with_most = 2 * passing_in_all > problem.guards.n_rows - blank_in_all
    if is_nearly and limit.codes is not None:
        n_labels = len(problem.forest.columns[limit.column].labels)
        plain = attrs.evolve(limit, codes=frozenset(range(0 if limit.missing else n_labels + 1)))
    elif is_nearly:
        plain = Limit(limit.column, math.inf, missing=True)
        plain = plain if limit.missing else opposite(problem, plain)
    elif 0 < blank_in_all < few and limit.missing != with_most:
        plain = attrs.evolve(limit, missing=with_most)
    else:
        return
    yield under(term, tuple(plain if one is limit else one for one in term.limits)), is_nearly


def _rows(shard: Shard, term: Term, limit: Limit) -> tuple[float, ...]:
    """The values that pass, fail or are blank where the rest of the rule holds; then in all."""
    blank = Limit(0, math.inf, missing=True).holds(shard.column(limit.column))
    passed = shard.values(Region((limit,))) & ~blank
    base = shard.values(Region(tuple(one for one in term.limits if one != limit)))
    kinds = (base & passed, base & ~passed & ~blank, base & blank, passed, blank)
    return tuple(float(np.einsum("k,k", kind, Guards.counts(shard))) for kind in kinds)
