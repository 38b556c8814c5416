"""Turning a rule set into whole points."""

import functools
import math
import re
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from rulecut._data.sample import Data
from rulecut._data.terms import Term
from rulecut._display.lines import ranking
from rulecut._extraction.card_rows import card_rows
from rulecut._fitting.fit import Fit
from rulecut._interfaces.loss import Loss
from rulecut._results.ruleset import RuleSet
from rulecut._rules.report import ALWAYS_IN, RENAMED, TYPICAL
from rulecut._rules.rule import to_term
from rulecut._rules.scale import Scale
from rulecut._scoring.profiling import profiles
from rulecut._scoring.scores import loss_of
from rulecut._search.auto_gamma import FIRST_GAMMA
from rulecut._search.objective import Objective, objective_of
from rulecut._search.whole_points import best_points, fit_scale
from rulecut._support.arrays import Array
from rulecut._support.docstrings import documented
from rulecut._support.errors import RulecutError, check_argument, listing
from rulecut._support.settings import is_count, is_number

_USUAL_POINTS = 5
_LARGEST = 10**6


@documented
def to_points(
    rules: RuleSet,
    X: Any,
    y: Any,
    *,
    max_points: int | None = None,
    pdo: float | None = None,
    base_points: float | None = None,
    base_odds: float | None = None,
    sample_weight: Any = None,
    exposure: Any = None,
    offset: Any = None,
) -> RuleSet:
    """The rules with contributions that are whole multiples of one unit, and a risk table.

    The result predicts from exactly the points that it prints. No rule changes its sign, so
    monotone constraints still hold. A rule that comes to no points is dropped, with a note.

    Args:
        rules: A rule set with one score and no slopes.
        X: The training rows.
        y: Their response.
        max_points: For small points, which rise with the score: the most that a rule may add or
            take away, by default 5. The points, their unit and the base value are fitted together.
        pdo: For a lender's scale, on which higher is safer: the points that double the odds. Each
            contribution is rounded to it. It needs the next two as well.
        base_points: The total at which the odds are `base_odds`.
        base_odds: Those odds, of the first class against the last: 50 for 50 good to 1 bad.
    """
    check_argument("rules", rules, "a RuleSet, such as rules_", isinstance(rules, RuleSet))
    lender = {"pdo": pdo, "base_points": base_points, "base_odds": base_odds}
    loss = loss_of(rules)
    check_scale(max_points, lender)
    _check_rules(rules, loss, pdo is not None)
    if y is None:
        raise RulecutError("to_points needs y, for the fit and the risk table.")
    data = Data(X, y, sample_weight, exposure, None, offset)
    with card_rows(rules, loss, data, "Choosing points") as (rows, at):
        terms, objective = (
            [to_term(one, at) for one in rules],
            objective_of(rows, loss, rules.outcome),
        )
        gamma = rules.report.settings.get("gamma", FIRST_GAMMA)
        is_held = loss.censored or not rules.report.settings.get("fit_intercept", True)
        ridge = np.append(math.inf if is_held else 0.0, [objective.unit / gamma] * len(terms))
        if pdo is None:
            most = max_points or _USUAL_POINTS
            points, scale, intercept = _small(rules, terms, objective, ridge, most)
        else:
            points, scale, intercept = _lenders(rules, **lender)
        theta = np.append(intercept, points * scale.unit)[None]
        value = objective.moments(terms, theta)[0] + ridge[1:] @ theta[0, 1:] ** 2 / 2
        baseline = objective.baseline(Fit(tuple(terms), theta[:, 0], theta[:, 1:], value))
        card = attrs.evolve(_card(rules, points, scale, intercept, value), baseline=baseline)
        (profile,) = profiles(rows, at, [card], loss)
    lines = zip(card, profile.lines, strict=True)
    supported = tuple(attrs.evolve(rule, support=line.mean) for rule, line in lines)
    return attrs.evolve(card, rules=supported, training=profile)


def check_scale(max_points: Any, lender: dict[str, Any]) -> None:
    """Refuse keywords that do not make one scale."""
    if max_points is not None:
        is_small = is_count(max_points) and max_points <= _LARGEST
        check_argument("max_points", max_points, "a whole number from 1 to a million", is_small)
    if not (given := [name for name, value in lender.items() if value is not None]):
        return
    if max_points is not None:
        raise RulecutError(f"max_points and {given[0]} are for different scales. Give one of them.")
    if lacking := [name for name in lender if name not in given]:
        raise RulecutError(
            f"A lender's scale also needs {' and '.join(lacking)}, as conventions differ. A common "
            "one is pdo=20, base_points=600, base_odds=50."
        )
    for name, value in lender.items():
        least = -_LARGEST if name == "base_points" else 0
        wanted = f"a number above {least:,} and up to a million"
        check_argument(name, value, wanted, is_number(value) and least < value <= _LARGEST)


def _check_rules(rules: RuleSet, loss: Loss, is_lenders: bool) -> None:
    if rules.outcome.width > 1:
        raise RulecutError(
            "Points need one score, but there is one for each class or output. Fit one of them at "
            "a time, such as one class against the rest."
        )
    if slopes := [rule.linear.column for rule in rules if rule.linear]:
        raise RulecutError(
            f"The slope on {listing(slopes)} cannot be put in whole points. Fit again without "
            "linear terms, or write it as steps and refit."
        )
    if not loss.smooth:
        raise RulecutError("Points are not offered for a quantile. Use the contributions.")
    if is_lenders and not rules.outcome.classes:
        raise RulecutError("A lender's scale is for the odds of two classes. Use max_points.")
    if not any(rule.contribution for rule in rules):
        raise RulecutError("No rule adds anything, so there are no points to give.")


def _small(
    rules: RuleSet, terms: list[Term], objective: Objective, ridge: Array, most: int
) -> tuple[Array, Scale, float]:
    own = np.array([rules.intercept, *(rule.contribution for rule in rules)])
    signs, is_fixed = np.sign(own[1:]), np.array(_fixed(rules))
    free = np.where(np.append(1, signs) == 0, math.inf, ridge)
    theta = objective.fit(terms, own[None], free, np.append(0.0, signs))._theta
    if not theta[0, 1:].any():
        raise RulecutError(
            "These rows pull against every rule. Pass the training rows and their y."
        )
    ends = np.sort([signs * is_fixed, signs * most], axis=0)
    evaluate = functools.partial(objective.moments, terms)
    points, unit, intercept = best_points(evaluate, theta, ridge, *ends)
    # Both are printed, so that a reader can work out the model's own prediction.
    unit = float(f"{unit:.3g}")
    (intercept, _), _ = fit_scale(evaluate, points, np.array([intercept, unit]), ridge, True)
    return points, Scale(unit=unit), round(float(intercept), 2 - math.floor(math.log10(unit))) + 0.0


def _lenders(
    rules: RuleSet, pdo: Any, base_points: Any, base_odds: Any
) -> tuple[Array, Scale, float]:
    """`points = base_points + pdo / ln 2 * ln(odds / base_odds)`, where `ln(odds) = -score`."""
    unit = -math.log(2) / pdo
    exact = np.array([rule.contribution for rule in rules]) / unit
    points, at_even = np.rint(exact).astype(np.int64), base_points + math.log(base_odds) / unit
    # The base takes up what rounding would add to the mean total.
    left = (exact - points) @ [rule.support for rule in rules]
    base = round(at_even + float(np.sum(rules.intercept)) / unit + left)
    given = {"pdo": float(pdo), "base_points": float(base_points), "base_odds": float(base_odds)}
    return points, Scale(unit=unit, base=base, **given), (base - at_even) * unit


def _fixed(rules: RuleSet) -> list[bool]:
    return [ALWAYS_IN.format(rule) in rules.report.notes for rule in rules]


def _card(rules: RuleSet, points: Array, scale: Scale, intercept: float, value: float) -> RuleSet:
    kept = [bool(one) or is_fixed for one, is_fixed in zip(points, _fixed(rules), strict=True)]
    lines = tuple(
        attrs.evolve(rule, contribution=int(one) * scale.unit + 0.0)
        for rule, one, stays in zip(rules, points, kept, strict=True)
        if stays
    )
    if not _are_numbered(rules) and ranking(rules.rules, "importance") == list(range(len(rules))):
        lines = tuple(lines[i] for i in ranking(lines, "importance"))
    used = {one.column for rule in lines for one in rule.conditions}
    settings = dict(rules.report.settings)
    unused = {column.name for column in rules.columns} - used
    for key in settings.keys() & {TYPICAL, RENAMED}:
        settings[key] = {name: one for name, one in settings[key].items() if name not in unused}
    notes = (*rules.report.notes, *_dropped(rules, kept))
    changes: dict[str, Any] = {
        "lower_bound": None,
        "status": "heuristic",
        "objective": float(value),
    }
    return attrs.evolve(
        rules,
        rules=lines,
        intercept=intercept,
        columns=tuple(column for column in rules.columns if column.name in used),
        report=attrs.evolve(rules.report, settings=settings, notes=notes, **changes),
        validation=None,
        training=None,
        scale=scale,
    )


def _dropped(rules: RuleSet, kept: list[bool]) -> Iterator[str]:
    for rule in (rule for rule, stays in zip(rules, kept, strict=True) if not stays):
        yield f"Dropped, as it came to no points: {rule}."
    if not all(kept) and _are_numbered(rules):
        yield "The notes above number the rules as they were before that."


def _are_numbered(rules: RuleSet) -> bool:
    return any(re.search(r"\b[Rr]ules? [0-9]", note) for note in rules.report.notes)
