"""Stating a term's limits as the plainest conditions that keep the same training rows."""

import math
from collections.abc import Callable, Mapping, Sequence, Set

import attrs

from rulecut._data.column import Column, sorted_labels
from rulecut._data.constraints import Constraints
from rulecut._data.terms import TYPICAL_SPREAD, Limit, Term
from rulecut._extraction.column_stats import ColumnStats
from rulecut._extraction.decimals import roundest_date, shortest_between, shortest_threshold
from rulecut._rules.conditions import ZERO, Condition, Flag, Interval, LabelSet, Missing
from rulecut._rules.rule import Linear, Rule
from rulecut._search.guards import Guards
from rulecut._support.errors import RulecutError

_Tidy = Callable[[float, float, float], float]


def to_rule(
    term: Term,
    columns: Sequence[Column],
    stats: Mapping[int, ColumnStats],
    guards: Guards | None = None,
    constraints: Constraints | None = None,
) -> Rule:
    """A term as a rule that keeps the same training rows, still without its contribution."""
    found = (
        to_condition(one, columns[one.column], stats[one.column], guards, constraints)
        for one in term.limits
    )
    conditions, linear = tuple(filter(None, found)), None
    if slope := term.slope:
        if conditions and slope.fill is None:
            raise RulecutError("A slope under conditions must start at one end. Use Ramp.between.")
        fill, start = (slope.centre, None) if slope.fill is None else (slope.fill, slope.centre)
        name, spread = columns[slope.column].name, slope.scale * TYPICAL_SPREAD
        linear = Linear(name, slope.low, slope.high, fill, spread, start)
    return Rule(conditions, 0.0, 1.0, linear=linear)


def to_condition(
    limit: Limit,
    column: Column,
    seen: ColumnStats,
    guards: Guards | None = None,
    constraints: Constraints | None = None,
) -> Condition | None:
    """The condition for a limit, or None if every training row passes it.

    A missing value passes only where training rows show that it should.
    """
    missing = limit.missing and seen.has_missing
    is_exact = bool(constraints and limit.column in constraints.thresholds)
    if (
        column.kind == "number"
        and constraints
        and (is_exact or limit.column in constraints.directions)
    ):
        # A flag is also true of negative numbers, and a closed end is not the cut asked for.
        seen = attrs.evolve(seen, is_flag=False, is_whole=False)
    is_flag = limit.outside or seen.is_flag
    if is_flag and (limit.lower, limit.upper) == ZERO and column.kind != "label":
        return Flag(column.name, limit.outside, missing)
    if limit.outside:
        raise RulecutError("A rule set can hold a limit with outside=True only around zero.")
    if column.kind == "label":
        ladders = {
            **(constraints.ladders if constraints else {}),
            **(guards.ladders if guards else {}),
        }
        rare = guards.rare[limit.column] if guards else frozenset()
        found = _labels(limit, column, seen, missing, rare, ladders.get(limit.column))
    else:
        tidy: _Tidy = shortest_between if guards else shortest_threshold
        if is_exact or column.kind == "date":
            tidy = (lambda _, threshold, __: threshold) if is_exact else roundest_date
        found = _numbers(limit, column, seen, missing, tidy)
        if column.special and isinstance(found, bool):
            found = _special(limit, column, seen, missing, found)
    low, high = column.missing_range or (math.nan, math.nan)
    if seen.is_flag and low <= 0 <= high and column.kind in ("number", "boolean"):
        # Zeros count as missing here, so every value that is present is a one.
        if found is False:
            return Flag(column.name, False, missing=True)
        if found is True and seen.has_missing and not missing:
            return Flag(column.name, True)
    if found is False:
        return Missing(column.name, True)
    if found is True:
        return Missing(column.name, False) if seen.has_missing and not missing else None
    return found


def _special(
    limit: Limit, column: Column, seen: ColumnStats, missing: bool, others_pass: bool
) -> Condition | bool:
    """The special values that fare otherwise than all the other numbers, if any rows have them."""
    apart = sorted(code for code in seen.codes if (code in limit.special) != others_pass)
    listed = tuple(column.special[code] for code in apart)
    return LabelSet(column.name, listed, others_pass, missing) if listed else others_pass


def _labels(
    limit: Limit,
    column: Column,
    seen: ColumnStats,
    missing: bool,
    rare: Set[int],
    ladder: Sequence[int] | None,
) -> Condition | bool:
    """The condition, or whether all present values pass if all or none do."""
    passing, failing = seen.codes & (limit.codes or set()), seen.codes - (limit.codes or set())
    if not passing or not failing:
        return bool(passing)
    if ladder:
        negated, listed = _run(ladder, passing, failing, rare)
        return LabelSet(column.name, tuple(column.labels[i] for i in listed), negated, missing)
    # Labels that the model does not know have no index, so their side cannot be listed.
    unlisted = rare | {len(column.labels)}
    negated = bool(unlisted & passing) or (not unlisted & failing and len(failing) < len(passing))
    labels = sorted_labels([column.labels[i] for i in (failing if negated else passing)])
    return LabelSet(column.name, labels, negated, missing)


def _run(
    ladder: Sequence[int], passing: Set[int], failing: Set[int], rare: Set[int]
) -> tuple[bool, Sequence[int]]:
    """Whether a run of ordered labels is stated by those that fail, and the labels to list.

    A label that training lacks goes with its neighbours. Of two sides that are both runs, the one
    with fewer rare labels is listed, or else the shorter.
    """
    places = [place for place, code in enumerate(ladder) if code in passing]
    start = places[0] if failing & set(ladder[: places[0]]) else 0
    stop = places[-1] + 1 if failing & set(ladder[places[-1] :]) else len(ladder)
    inside, outside = ladder[start:stop], (*ladder[:start], *ladder[stop:])
    common = (passing | failing) - rare
    own, other = ((len(set(side) - common), len(side)) for side in (inside, outside))
    negated = (start == 0 or stop == len(ladder)) and other < own
    return negated, outside if negated else inside


def _numbers(
    limit: Limit, column: Column, seen: ColumnStats, missing: bool, tidy: _Tidy
) -> Condition | bool:
    is_date = column.kind == "date"
    lower = upper = None
    if limit.lower >= limit.upper or all(map(math.isnan, seen.lowest)):
        return False
    if limit.lower > -math.inf:
        below, above = seen.gap(limit.lower)
        if not above <= limit.upper:
            return False
        lower = None if math.isnan(below) else tidy(below, limit.lower, above)
    if limit.upper < math.inf:
        below, above = seen.gap(limit.upper)
        if math.isnan(below):
            return False
        upper = None if math.isnan(above) else tidy(below, limit.upper, above)
    if lower is None and upper is None:
        return True
    if seen.is_flag and not is_date:
        return Flag(column.name, upper is None, missing)
    if seen.is_whole and not is_date and lower is not None and upper is not None:
        lower, upper = _closed(limit, seen, lower, upper)
    return Interval(column.name, lower, upper, missing, is_date)


def _closed(limit: Limit, seen: ColumnStats, lower: float, upper: float) -> tuple[float, float]:
    """The ends of a range of whole numbers, so that it reads `6 <= hr <= 9` or `hr = 8`."""
    (below, first), (last, _) = seen.gap(limit.lower), seen.gap(limit.upper)
    if first == last:
        return math.nextafter(first, -math.inf), first
    closed = -shortest_threshold(-first, -limit.lower, -below)
    if abs(lower) >= 100 and lower % 10 == 0 != closed % 10:  # 10000 < x, not 10001 <= x
        return lower, upper
    return math.nextafter(closed, -math.inf), upper
