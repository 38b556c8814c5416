"""The check of a refiner."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from rulecut._data.forest import Forest
from rulecut._data.terms import Ramp, Region, Term
from rulecut._fitting.fit import Fit
from rulecut._interfaces.oracle import Shard
from rulecut._search.problem import Problem
from rulecut._support.budgets import within
from rulecut.testing._audit import Audit, auditing, expect
from rulecut.testing._problems import CASES, Case, objective, shared_arrays


def check_refiner(refiner: Any) -> None:
    """Check that a refiner's rules are well formed and keep every limit, under every loss.

    One that `keeps_constraints` is tried under each kind of constraint too, and one that
    `makes_slopes` is also tried with `linear="conditional"`.

    Args:
        refiner: A name or an instance.
    """
    with auditing("refiner", refiner) as audit:
        for case in (*CASES, *(_with_slopes() if audit.component.makes_slopes else ())):
            if not case.constraints or audit.component.keeps_constraints:
                audit.case = case.words
                _check_case(audit, case)


def _with_slopes() -> Iterator[Case]:
    for case in CASES:
        if not case.whole_path and case.settings.keys().isdisjoint({"linear", "columns", "budget"}):
            words, settings = f"{case.words}, with slopes", {"linear": "conditional"}
            yield attrs.evolve(case, words=words, settings=case.settings | settings)


def _check_case(audit: Audit, case: Case) -> None:
    problem = case.pose()
    # On a path the budget to keep is a step's, not the problem's.
    budget = problem.steps[-2] if case.whole_path else problem.budget
    fit = _greedy_fit(problem, budget)
    frozen = max(1, len(fit.terms) - 1) if problem.nested else len(problem.constraints.fixed)
    with (
        audit.unchanged("the problem or the fit", shared_arrays(problem), fit.coefficients),
        audit.promise("refine gives Region and Ramp terms, under any loss and any oracle"),
    ):
        terms = tuple(audit.component.refine(problem, fit, budget, frozen))
        for term in terms:
            expect(isinstance(term, Region | Ramp), f"it gave {term!r:.60}")
    regions = [term for term in terms if not term.is_everywhere]
    for region in regions:
        _check_region(audit, problem.forest, region)
        if region.slope:
            _check_slope(audit, problem, region.slope)
    with audit.promise("frozen terms stay first, as they were"):
        expect(terms[:frozen] == fit.terms[:frozen], f"one of the first {frozen} has changed")
    with audit.promise("every rule keeps problem.constraints"):
        for term in terms:
            expect(problem.constraints.allows(term), f"they do not allow {term}")
    with audit.promise("no rule has more than problem.max_conditions conditions"):
        longest = max((len(one.limits) + bool(one.slope) for one in regions), default=0)
        expect(longest <= problem.max_conditions, f"{longest}, over {problem.max_conditions}")
    with audit.promise("every rule has rows, of at least problem.min_weight"):
        for weight in problem.rows.sum(_weights, regions)[0]:
            enough = weight > 0 and weight >= problem.min_weight
            expect(enough, f"a rule has weight {weight:g}; the least is {problem.min_weight:g}")
    with audit.promise("the terms fit the budget"):
        cost = problem.costs(terms).sum()
        expect(within(cost, budget), f"they cost {cost:g}, and the budget is {budget:g}")
    with audit.promise("no term comes twice"):
        expect(len(set(terms)) == len(terms), f"{len(set(terms))} of {len(terms)} are distinct")
    with audit.promise("it keeps rules that help"):
        helps = problem.fit(terms).objective < 0.99 * problem.null.objective
        expect(helps, "its terms do not beat the base value alone")
    if audit.component.resumes and case.whole_path and not problem.nested:
        _check_path(audit, problem)
    if case is CASES[0]:
        with audit.promise("the same fit gives the same terms"):
            fresh = case.pose()
            again = audit.component.refine(fresh, _greedy_fit(fresh, budget), budget, frozen)
            expect(tuple(again) == terms, "a second run differed")


def _check_path(audit: Audit, problem: Problem) -> None:
    fixed, first = problem.constraints.fixed, [_greedy_fit(problem, problem.steps[0])]
    with audit.promise("extend gives terms for each budget, which fit it and keep the constraints"):
        path = list(map(tuple, audit.component.extend(problem, problem.steps, first, True)))
        expect(len(path) == len(problem.steps), f"{len(path)} for {len(problem.steps)} budgets")
        for budget, terms in zip(problem.steps, path, strict=True):
            expect(within(problem.costs(terms).sum(), budget), f"they exceed {budget:g}")
            expect(terms[: len(fixed)] == fixed, "the fixed rules do not come first")
            expect(all(map(problem.constraints.allows, terms)), f"one breaks them at {budget:g}")


def _check_region(audit: Audit, forest: Forest, region: Term) -> None:
    with audit.promise("a region has one limit on each of some of the forest's columns"):
        columns = [limit.column for limit in region.limits]
        known = set(columns) <= set(range(len(forest.columns)))
        is_some = bool(columns or region.slope) and len(columns) == len(set(columns))
        expect(known and is_some, f"it limits the columns {columns}")
    with audit.promise("a limit has codes exactly where its column holds labels"):
        for limit in region.limits:
            column = forest.columns[limit.column]
            expect((limit.codes is None) != (column.kind == "label"), f"{limit} on {column.name!r}")
    with audit.promise("a region names a node only if it has that node's limits"):
        honest = region.node is None or set(region.limits) == set(forest.region(region.node).limits)
        expect(honest, f"an edited region still names node {region.node}; leave it None")


def _check_slope(audit: Audit, problem: Problem, slope: Ramp) -> None:
    with audit.promise("a slope runs between two of its column's ends in problem.slopes"):
        ends = problem.slopes[slope.column].finer.tolist() if slope.column in problem.slopes else []
        expect(slope.low < slope.high and {slope.low, slope.high} <= set(ends), f"it gave {slope}")
    with audit.promise("a slope is made by Ramp.between"):
        start, end = (slope.high, slope.low) if slope.falls else (slope.low, slope.high)
        made = Ramp.between(slope.column, start, end, slope.fill or 0.0, slope.limits)
        expect(slope == made, f"it gave {slope}")


def _greedy_fit(problem: Problem, budget: float) -> Fit:
    candidates, chosen = problem.candidates, problem.candidates.fixed
    while larger := [
        (*chosen, i) for i in range(len(candidates)) if candidates.feasible((*chosen, i), budget)
    ]:
        chosen = min(larger, key=lambda one: objective(problem, one))
    return problem.fit([problem.term(i) for i in chosen])


def _weights(shard: Shard, terms: Sequence[Term]) -> tuple[Any, ...]:
    return (np.array([(shard.values(term) != 0) @ shard.sample.weight for term in terms]),)
