"""From a model and a table to a session: the checks, the reading and the routing."""

import contextlib
from collections.abc import Iterator
from typing import Any

import attrs

from rulecut._data.forest import Forest
from rulecut._data.identifiers import kept_positions, left_out_note
from rulecut._data.sample import Data
from rulecut._data.special_splits import for_routing, with_special_splits
from rulecut._data.table import Table
from rulecut._data.trees import bare_forest
from rulecut._extraction.constraining import (
    check_room,
    constraint_notes,
    constraints_of,
    placed,
)
from rulecut._extraction.given_rules import GivenRules
from rulecut._extraction.imitation import Preparer, imitate
from rulecut._extraction.inheriting import inherited_directions
from rulecut._extraction.pilot import Pilot
from rulecut._extraction.plan import Plan
from rulecut._extraction.session import Session
from rulecut._extraction.task import choose_imitation, choose_task, unfollowed_objective
from rulecut._interfaces.oracle import Rows
from rulecut._models.opening import open_model
from rulecut._rules.report import MONOTONE
from rulecut._search.guards import Guards
from rulecut._search.objective import objective_of
from rulecut._search.region_costs import Prices
from rulecut._support.errors import RulecutError, warn
from rulecut._support.progress import Progress
from rulecut._support.threads import single_blas_thread

_N_SAMPLED = 1024  # enough to check a model's reading on, and to probe a pipeline's steps


@contextlib.contextmanager
def open_session(
    model: Any, data: Data, plan: Plan, shown: Progress | None = None, some: Data | None = None
) -> Iterator[Session]:
    """Check everything that can be checked, then read the model and route the rows.

    `shown` is a bar that is already open. Given `some` of the rows, only those are routed.
    """
    opened = open_model(model, plan.settings.adapter)
    task = opened.task()
    oracle = plan.oracle_for(data.X)
    preview = oracle.sample_rows(data, _N_SAMPLED)
    table = Table(preview.X, data.feature_names)
    if not table.n_rows:
        raise RulecutError("X has no rows. Pass the rows that the rules should be fitted on.")
    kept_positions(plan.settings.keep_columns, table)
    imitation, is_preview = None, preview is not data
    if data.y is None:
        loss, outcome = choose_imitation(opened, table, plan.loss)
        imitation, notes = imitate(opened, preview, is_preview)
    else:
        loss, outcome = choose_task(task, preview, plan.loss, plan.classifies)
        notes = unfollowed_objective(task, loss, outcome) if plan.loss is None else []
    plan.check_task(loss, outcome)
    given = constraints_of(plan.settings, table, outcome)
    plan.check_constraints(given)
    with contextlib.ExitStack() as stack:
        progress = shown or stack.enter_context(Progress(plan.settings.progress))
        stack.enter_context(single_blas_thread())
        progress.update("Reading the model", 0, 1)
        forest = opened.forest(table, is_preview)
        if inherited := inherited_directions(opened, preview, table, plan, outcome):
            given = attrs.evolve(given, directions=inherited)
        fixed = plan.given or GivenRules.of(plan.settings.fixed_rules, table, given, forest.columns)
        constraints = placed(given, fixed.columns, table)
        if fixed.columns != forest.columns:
            forest = attrs.evolve(forest, columns=fixed.columns)
        if fixed.rules:
            fixed.check(constraints, "rule" if plan.given else "fixed rule")
            cost = Prices(plan.scheme, forest).of_terms(fixed.terms).sum()
            check_room(fixed.terms, fixed.columns, cost, plan.settings)
            constraints = attrs.evolve(constraints, fixed=fixed.terms)
        forest = with_special_splits(constraints._moved(forest))
        for note in (notes := [*forest.notes, *notes]):
            warn(note)
        if imitation and data.exposure is not None:
            notes.append("The model's predictions were taken as rates for an exposure of 1.")
        prepare = Preparer(outcome, loss, imitation, data.offset is not None)

        def bound(trees: Forest, part: Data) -> Rows:
            found = oracle.bind(trees, part, prepare, plan.n_jobs, progress)
            return stack.enter_context(contextlib.closing(found))

        rows = bound(bare_forest(forest.columns) if some else for_routing(forest), data)
        said, guards = [*notes, *forest.remarks], None
        said += constraint_notes(given, table, outcome, bool(inherited))
        if plan.is_guarded:
            guards = Guards._of(table, forest, rows, plan.settings, range(len(forest.columns)))
            said += left_out_note(
                {forest.columns[i].name: why for i, why in guards.left_out.items()}
            )
        facts: dict[str, Any] = {
            name: True for name in ("exposure", "offset") if getattr(data, name) is not None
        }
        if given.directions:
            facts[MONOTONE] = {table.names[at]: way for at, way in given.directions.items()}
        parts = (plan, opened, oracle, loss, outcome, table, forest, rows, progress)
        objective = objective_of(rows, loss, outcome)
        pilot = Pilot.of(bound(for_routing(forest), some), loss, outcome, guards) if some else None
        limits = (guards, constraints, fixed, imitation is not None)
        yield Session(*parts, objective, said, facts, *limits, pilot=pilot)
