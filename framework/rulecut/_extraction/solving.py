"""From a session to its rule sets: which response the rules are chosen for, and by what search."""

from collections.abc import Callable

import attrs
import numpy as np

from rulecut._extraction.frontier import Step, extended, refitted
from rulecut._extraction.notes import heavy_tail_note
from rulecut._extraction.session import Session
from rulecut._fitting.altered import Altered
from rulecut._fitting.fit import Fit
from rulecut._interfaces.oracle import Rows
from rulecut._results.ruleset import RuleSet
from rulecut._search.auto_gamma import FIRST_GAMMA, gamma_from
from rulecut._search.heavy_tails import winsorised
from rulecut._search.problem import Problem

_FIRST_FEW = 4  # rules after the first, for which a warm path has selections too
_WORTH_IT = 2.0  # times the gamma; a smaller change does not pay for selecting again


def solve(session: Session, whole_path: bool, guide: Rows | None = None) -> list[RuleSet]:
    """The rule set for the budget, or those of a whole path from the empty one upwards.

    `guide` is the same rows with another response, for which the rules are then chosen.
    """
    if (settled := session.settled()) is not session:
        return solve(settled, whole_path, guide)
    problem = session.problem(whole_path)
    steps = _choose(session, problem, whole_path, guide)
    if not whole_path:
        return session.build_rule_sets(problem, steps[-1:])
    kept = [Step.empty(problem)]
    for step in steps:
        if step.fit.terms == kept[-1].fit.terms and step.selection.lower_bound is None:
            notes = tuple(dict.fromkeys((*kept[-1].selection.notes, *step.selection.notes)))
            last = kept.pop()
            step = attrs.evolve(last, selection=attrs.evolve(last.selection, notes=notes))
        kept.append(step)
    return session.build_rule_sets(problem, kept)


def _choose(session: Session, problem: Problem, whole_path: bool, guide: Rows | None) -> list[Step]:
    """Select and refine: for the response itself, the guide's, or one with its tails cut."""

    def real_noise(fit: Fit) -> float:
        return problem.dispersion(problem.fit(fit.terms, fit, rough=True))

    plan, is_warm = session.plan, _is_warm(session, problem)
    on = attrs.evolve(session, rows=guide) if guide else session
    noise: Callable[[Fit], float] | None = real_noise if guide else None
    searched = plan.chosen or min(problem.budget, _FIRST_FEW + problem.steps[0])
    size = {"budget": searched} if is_warm else {}
    changes: dict[str, float] = {}

    def selected() -> tuple[Problem, list[Step]]:
        is_same = on is session and not (changes or size)
        posed = problem if is_same else on.problem(whole_path, noise, **changes, **size)
        return posed, session.select(posed)

    choosing, steps = selected()
    if changes := _lighter_ridge(session, choosing, steps[-1].fit):
        choosing, steps = selected()
    may_be_heavy = session.guards and not session.objective.stands_in
    if may_be_heavy and (tamed := winsorised(problem, steps[-1].fit.terms)):
        session.facts.pop("distilled", None)  # the ensemble has chased the same rows
        session.facts["clipped_rows"] = tamed.n_clipped
        session.notes.append(heavy_tail_note(tamed))
        on = _clipped(session, tamed.rows)
        noise = lambda _: tamed.dispersion  # noqa: E731
        choosing, steps = selected()
    if is_warm and plan.refiner:
        full = session.refine(choosing, steps[-1:]) if plan.chosen else []
        choosing = problem if on is session and not changes else on.problem(True, noise, **changes)
        steps = extended(choosing, plan.refiner, steps[: 1 + _FIRST_FEW], full)
        return refitted(problem, steps, rough=not plan.chosen)
    steps = session.refine(choosing, steps)
    return steps if choosing is problem else refitted(problem, steps)


def _is_warm(session: Session, problem: Problem) -> bool:
    """A rule at a time would spend unequal costs on the cheapest rules."""
    costs = problem.candidates.cost
    return session.plan.is_warm and len(costs) > 0 and not np.ptp(costs)


def _clipped(session: Session, rows: Altered) -> Session:
    pilot = session.pilot
    pilot = pilot and attrs.evolve(pilot, rows=attrs.evolve(rows, rows=pilot.rows))
    return attrs.evolve(session, rows=rows, pilot=pilot)


def _lighter_ridge(session: Session, problem: Problem, fit: Fit) -> dict[str, float]:
    """A larger gamma to choose slopes with, where the effects are large beside the noise.

    The usual ridge would then pay more for cutting one slope into pieces than any charge costs.
    """
    if not problem.slopes or session.facts.get("gamma_from_data"):
        return {}
    times = gamma_from(problem, fit, session.objective.unit) / FIRST_GAMMA
    return {"gamma": float(session.plan.settings.gamma) * times} if times > _WORTH_IT else {}
