"""Turning fitted terms into rule sets that stand on their own."""

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from rulecut._data.column import Column, Label, sorted_labels
from rulecut._data.forest import Forest
from rulecut._data.outcome import Outcome
from rulecut._data.table import Table
from rulecut._data.terms import Term, columns_of
from rulecut._display.scorecard import ranking
from rulecut._extraction.column_stats import ColumnStats, column_stats
from rulecut._extraction.findings import Reviewer
from rulecut._extraction.given_rules import GivenRules
from rulecut._extraction.to_conditions import to_rule
from rulecut._extraction.typical import typical_values
from rulecut._fitting.fit import Fit
from rulecut._results.ruleset import RuleSet
from rulecut._rules import formatting
from rulecut._rules.blanks import routed, said_in_full
from rulecut._rules.report import RENAMED, TYPICAL, Report
from rulecut._rules.rule import Rule, Source
from rulecut._search.problem import Problem
from rulecut._search.ramps import spreads_of
from rulecut._support.arrays import Array


def build_rule_sets(
    problem: Problem,
    outcome: Outcome,
    table: Table,
    results: Sequence[tuple[Fit, Report]],
    reviewer: Reviewer | None,
    fixed: GivenRules,
    known: Mapping[str, Label],
    in_order: bool,
) -> list[RuleSet]:
    """A rule set for each fit, after one more pass over the rows for all of them.

    `known` has typical values to keep in place of these rows' own.
    """
    terms = list(dict.fromkeys(term for fit, _ in results for term in fit.terms))
    stats, weights = column_stats(problem.rows, terms)
    shares = np.minimum(weights / problem.total_weight, 1.0).tolist()
    forest, found = problem.forest, typical_values(problem, stats)
    found = {name: known.get(name, value) for name, value in found.items()}
    typical, given = fixed.agreeing(found), dict(zip(fixed.terms, fixed.rules, strict=True))
    # Only a linear term of the search's own is scaled by its spread.
    sloped = [one.slope for one in terms if one.slope and (one in given or not one.is_everywhere)]
    scaled = spreads_of(problem.rows, sloped, problem.total_weight).tolist() if sloped else []
    spreads: dict[Term, float] = {one: one.scale * s for one, s in zip(sloped, scaled, strict=True)}

    def stated(term: Term) -> Rule:
        if term in given:
            rule = given[term]
        else:
            rule = to_rule(term, forest.columns, stats, problem.guards, problem.constraints)
            rule = routed(rule, forest.columns, found)
        if (line := rule.linear) and spreads.get(term):
            rule = attrs.evolve(rule, linear=attrs.evolve(line, spread=spreads[term]))
        return routed(said_in_full(rule), forest.columns, typical)

    bare = {
        term: attrs.evolve(
            stated(term),
            support=share,
            source=None if _is_moved(problem, term) else _source(forest, term),
            cost=cost,
        )
        for term, share, cost in zip(terms, shares, problem.costs(terms).tolist(), strict=True)
    }
    whole = {*(problem.guards.ladders if problem.guards else ()), *columns_of(fixed.terms)}
    whole |= set(problem.constraints.ladders)
    columns = [
        column if i in whole else _as_seen(column, stats.get(i))
        for i, column in enumerate(forest.columns)
    ]

    pairs = zip(table.names, table.own_names or table.names, strict=True)
    own_names = {name: own for name, own in pairs if name != own}

    def rule_set(fit: Fit, report: Report) -> RuleSet:
        intercept, rules = fit.intercept, []
        for term, coefficient in zip(fit.terms, fit.coefficients.T, strict=True):
            if term.slope:  # printed per unit of its column, and not from its centre
                coefficient = coefficient / term.slope.scale
                intercept = intercept - coefficient * term.slope.centre * term.is_everywhere
            rules.append(attrs.evolve(bare[term], contribution=_amount(coefficient)))
        used = {part.column for rule in rules for part in (*rule.conditions, rule.linear) if part}
        for key, by_name in ((RENAMED, own_names), (TYPICAL, typical)):
            if own := {name: value for name, value in by_name.items() if name in used}:
                report = attrs.evolve(report, settings={**report.settings, key: own})
        lines = [
            (fit.terms[i], rules[i])
            for i in (range(len(rules)) if in_order else ranking(tuple(rules), "importance"))
        ]
        if reviewer:
            report = attrs.evolve(report, notes=(*report.notes, *reviewer.notes(lines, in_order)))
        report = attrs.evolve(
            report,
            notes=(
                *report.notes,
                *_unseen_codes(forest, stats, fit),
                *_held_at_zero(problem, lines),
            ),
        )
        return RuleSet(
            rules=tuple(rule for _, rule in lines),
            intercept=_amount(intercept),
            outcome=outcome,
            columns=tuple(column for column in columns if column.name in used),
            n_columns=len(table.names),
            by_name=table.named,
            report=report,
        )

    return [rule_set(fit, report) for fit, report in results]


def _amount(values: Array) -> float | tuple[float, ...]:
    return float(values[0]) if len(values) == 1 else tuple(values.tolist())


def _as_seen(column: Column, seen: ColumnStats | None) -> Column:
    """The column with only the labels that the training rows hold."""
    if seen is None or column.kind != "label":
        return column
    labels = [label for code, label in enumerate(column.labels) if code in seen.codes]
    return attrs.evolve(column, labels=sorted_labels(labels))


def _is_moved(problem: Problem, term: Term) -> bool:
    constraints = problem.constraints
    return not columns_of([term]).isdisjoint([*constraints.thresholds, *constraints.special])


def _held_at_zero(problem: Problem, lines: Sequence[tuple[Term, Rule]]) -> Iterator[str]:
    for number, (term, rule) in enumerate(lines, 1):
        if problem.constraints.sign(term) and rule.support and not rule.contribution:
            yield f"Rule {number} adds nothing: the rows pull it against a monotone constraint."


def _unseen_codes(forest: Forest, stats: Mapping[int, ColumnStats], fit: Fit) -> Iterator[str]:
    for index in sorted(columns_of(fit.terms)):
        column = forest.columns[index]
        if unseen := [v for k, v in enumerate(column.special) if k not in stats[index].codes]:
            yield (
                f"No training row has {formatting.name(column.name)} = "
                f"{' or '.join(map(formatting.exact_number, unseen))}, so the score for such a row "
                "rests on no evidence."
            )


def _source(forest: Forest, term: Term) -> Source | None:
    if term.node is None:
        return None
    return Source(
        int(np.searchsorted(forest.roots, term.node, "right")) - 1, int(forest.source[term.node])
    )
