"""One model and one table, routed: the problems that they pose, and their rule sets."""

import copy
from collections.abc import Callable
from typing import Any

import attrs

from rulecut._components import registry
from rulecut._data.column import Label
from rulecut._data.constraints import Constraints
from rulecut._data.forest import Forest
from rulecut._data.outcome import Outcome, usual_wording
from rulecut._data.sample import Data, Sample
from rulecut._data.special_splits import for_routing
from rulecut._data.table import Table
from rulecut._extraction.build_ruleset import build_rule_sets
from rulecut._extraction.constraining import (
    check_fit,
    without_zeros,
)
from rulecut._extraction.findings import Reviewer
from rulecut._extraction.frontier import Step, finished, frontier, refined, refitted
from rulecut._extraction.given_rules import GivenRules
from rulecut._extraction.notes import problem_notes
from rulecut._extraction.pilot import Pilot
from rulecut._extraction.plan import Plan, plain
from rulecut._fitting.fit import Fit
from rulecut._interfaces.loss import Loss
from rulecut._interfaces.oracle import Oracle, Rows
from rulecut._models.model import Model
from rulecut._results.ruleset import RuleSet
from rulecut._rules import formatting
from rulecut._rules.report import ALWAYS_IN, Report, Unsaved
from rulecut._scoring.profiling import profiles
from rulecut._search.auto_gamma import FIRST_GAMMA, gamma_from
from rulecut._search.guards import Guards
from rulecut._search.narrowing import best_columns
from rulecut._search.objective import Objective
from rulecut._search.problem import Problem
from rulecut._support.progress import Progress
from rulecut._support.settings import Settings, recorded


@attrs.frozen(eq=False)
class Session:
    """A model whose rows are routed, ready to be solved for any budget."""

    plan: Plan
    model: Model
    oracle: Oracle
    loss: Loss
    outcome: Outcome
    table: Table
    forest: Forest
    rows: Rows
    progress: Progress
    objective: Objective
    notes: list[str]
    facts: dict[str, Any]  # what the report records beside the settings
    guards: Guards | None
    constraints: Constraints
    fixed: GivenRules
    imitates: bool  # whether the response is the model's own prediction
    typical: dict[str, Label] = attrs.field(factory=dict)  # values to keep for unseen blanks
    is_narrowed: bool = False  # whether a heuristic has chosen the columns
    pilot: Pilot | None = None  # if there is one, only its rows are routed

    def bind(self, data: Data, prepare: Callable[[Data], Sample]) -> Rows:
        """The same rows routed again, with another response."""
        forest = for_routing(self.forest)
        return self.oracle.bind(forest, data, prepare, self.plan.n_jobs, self.progress)

    def problem(
        self, whole_path: bool, noise: Callable[[Fit], float] | None = None, **changes: Any
    ) -> Problem:
        """The problem for the plan's settings, with `changes` made to them."""
        settings = attrs.evolve(self.plan.settings, **changes)
        settings.gamma = float(settings.gamma) / self.objective.unit

        def posed(on: Session | Pilot, own: Settings, pilot: Problem | None) -> Problem:
            given = (self.forest, on.objective.working(on.rows), on.objective.loss)
            scheme, progress = self.plan.scheme, self.progress
            return Problem(
                *given, scheme, own, whole_path, progress, on.guards, noise, self.constraints, pilot
            )

        if (pilot := self.pilot) is None:
            return posed(self, settings, None)
        return posed(self, settings, posed(pilot, pilot.settings(settings, self.rows), None))

    def settled(self, **changes: Any) -> "Session":
        """This session with all that depends on a first fit under `changes` decided."""
        return self._renewed(changes)._with_gamma(changes)._narrowed(changes)

    def _first_fit(self, changes: dict[str, Any]) -> tuple[Problem, Fit]:
        auto = {"gamma": FIRST_GAMMA} if self.plan.settings.gamma == "auto" else {}
        first = self.problem(False, None, **auto, **changes)
        return first, (Step.empty(first) if self.plan.given else self.select(first)[-1]).fit

    def _renewed(self, changes: dict[str, Any]) -> "Session":
        if not self.objective.is_provisional:
            return self
        fit, pilot = self._first_fit(changes)[1], self.pilot
        pilot = pilot and attrs.evolve(pilot, objective=pilot.objective.renewed(fit))
        return attrs.evolve(self, objective=self.objective.renewed(fit), pilot=pilot)

    def _with_gamma(self, changes: dict[str, Any]) -> "Session":
        if self.plan.settings.gamma != "auto":
            return self
        gamma = gamma_from(*self._first_fit(changes), self.objective.unit)
        plan = attrs.evolve(self.plan, settings=attrs.evolve(self.plan.settings, gamma=gamma))
        return attrs.evolve(self, plan=plan, facts=self.facts | {"gamma_from_data": True})

    def _narrowed(self, changes: dict[str, Any]) -> "Session":
        """This session with only `max_columns` columns to use."""
        most, every = self.plan.settings.max_columns, set(range(len(self.forest.columns)))
        if most is None or len(every - self.constraints.excluded) <= most:
            return self
        first, fit = self._first_fit(changes)
        kept = best_columns(first, fit.terms, most)
        constraints = attrs.evolve(self.constraints, excluded=frozenset(every - kept))
        return attrs.evolve(self, constraints=constraints, is_narrowed=True)

    def select(self, problem: Problem) -> list[Step]:
        """Run the strategy. Without candidates there is nothing for it to do."""
        if problem.pilot:
            return refitted(problem, self.select(problem.pilot), rough=True)
        strategy = self.plan.strategy
        offered = strategy.solve(problem) if len(problem.candidates) else ()
        name, gap = registry.name_of("strategy", strategy), strategy.get_params().get("gap")
        return frontier(problem, offered, name, gap)

    def refine(self, problem: Problem, steps: list[Step]) -> list[Step]:
        """Run the refiner, if there is one."""
        return refined(problem, steps, self.plan.refiner) if self.plan.refiner else steps

    def build_rule_sets(
        self, problem: Problem, steps: list[Step], in_order: bool = False
    ) -> list[RuleSet]:
        """The rule set of each step: by importance, or `in_order` of its terms."""
        given = (problem, [step.fit for step in steps], self.table, self.plan.settings)
        reviewer = Reviewer.of(*given, not self.imitates) if self.plan.is_read else None
        if self.objective.stands_in:
            steps = finished(problem, steps, self.objective)
        for step in steps:
            check_fit(problem, step.fit, self.plan.settings.max_columns)
        if problem.constraints.directions and not problem.nested:
            steps = [
                attrs.evolve(step, fit=without_zeros(step.fit, problem.constraints.fixed))
                for step in steps
            ]
        results = [(step.fit, self._report(problem, step)) for step in steps]
        built = build_rule_sets(
            problem, self.outcome, self.table, results, reviewer, self.fixed, self.typical, in_order
        )
        baselines = (self.objective.baseline(step.fit) for step in steps)
        built = [
            attrs.evolve(rules, baseline=one) for rules, one in zip(built, baselines, strict=True)
        ]
        if not self.plan.is_profiled:
            return built
        found = profiles(self.rows, self.forest.columns, built, self.loss)
        return [attrs.evolve(rules, training=one) for rules, one in zip(built, found, strict=True)]

    def _report(self, problem: Problem, step: Step) -> Report:
        plan, selection, objective = self.plan, step.selection, step.fit.objective
        bound, status = selection.lower_bound, selection.status
        passed = problem_notes(problem, plan.settings)
        notes = [*self.notes, *selection.notes, *passed]
        if problem._n_left_out and bound is not None:
            bound, status = None, "heuristic"
            notes.append("A bound needs every node: pass max_candidates=None.")
        if self.is_narrowed and bound is not None:
            bound, status = None, "heuristic"
            notes.append(
                "There is no bound, as the choice of columns for max_columns is not proved."
            )
        if not plan.given:
            notes += [ALWAYS_IN.format(rule) for rule in self.fixed.rules]
        if most := plan.settings.max_columns:
            notes.append(f"The rules may use at most {formatting.count(most, 'column')}.")
        used = {
            "scheme": plan.scheme,
            "oracle": self.oracle,
            "strategy": plan.strategy,
            "loss": self.loss,
            **({"refiner": plan.refiner} if plan.refiner else {}),
        }
        if plan.given:
            del used["strategy"]
        options = {kind: one.get_params() for kind, one in used.items() if kind != "oracle"}
        settings = recorded(plan.settings) | {k: v for k, v in options.items() if v}
        settings |= self.facts
        if (wording := self.loss.scorecard_wording()) != usual_wording(self.outcome.link):
            settings["wording"] = attrs.asdict(wording)
        return Report(
            objective=objective,
            # `frontier` has refused a bound that exceeds the objective by more than rounding.
            lower_bound=None if bound is None else min(max(float(bound), 0.0), objective),
            status=status,
            budget=float(step.budget),
            n_rows=problem.n_rows,
            n_nodes=int((self.forest.source >= 0).sum()),
            components={"adapter": self.model.adapter_name()}
            | {kind: registry.name_of(kind, one) for kind, one in used.items()},
            settings=plain(settings),
            counters={name: int(count) for name, count in selection.counters.items()},
            notes=tuple(notes),
            loss=Unsaved([copy.copy(self.loss)]),
        )
