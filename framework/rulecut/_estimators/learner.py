"""From rows to rules, by way of an ensemble: the estimators' work, without scikit-learn.

That takes longer to import than a small table takes to fit, so the command line does without it.
"""

import contextlib
import warnings
from collections.abc import Iterator
from types import ModuleType
from typing import Any, ClassVar, Self

import attrs

from rulecut._data.outcome import Outcome
from rulecut._data.sample import Data, make_sample
from rulecut._data.table import Table
from rulecut._extraction.constraining import constraints_of
from rulecut._extraction.findings import warn_of_findings
from rulecut._extraction.opening import open_session
from rulecut._extraction.plan import Plan
from rulecut._extraction.session import Session
from rulecut._extraction.solving import solve
from rulecut._extraction.task import choose_task
from rulecut._growing.distillation import blend_for
from rulecut._growing.grow import grow
from rulecut._interfaces.adapter import Task
from rulecut._models.opening import open_model
from rulecut._results.ruleset import RuleSet
from rulecut._support.errors import RulecutError, check_argument
from rulecut._support.progress import Progress
from rulecut._support.settings import Settings, checked, is_flag
from rulecut._support.threads import Threads, single_blas_thread

_ESTIMATORS = {"numbers": "RuleRegressor", "classes": "RuleClassifier", "survival": "RuleSurvival"}


def _ensembles() -> ModuleType:
    from rulecut._estimators import ensembles

    return ensembles


@attrs.define(slots=False, eq=False, repr=False, kw_only=True)
class Learner(Settings):
    """The settings of `rulecut.extract`, and where the ensemble comes from.

    Args:
        ensemble: None to grow one that takes text, dates and missing values as they are; an
            unfitted model, of which a clone is fitted; or a fitted one, which is only read.
        distill: Whether refined rules from the default ensemble are chosen for a blend of `y` and
            the ensemble's predictions, where rows are few or noisy. Their contributions are
            fitted to `y` alone, and the report records the share as `distilled`.
        random_state: Seeds the ensemble that is grown or cloned. None counts as 0 for the
            default ensemble, and leaves a clone's own seed alone.
    """

    _predicts: ClassVar[str]  # a key of `_ESTIMATORS`

    ensemble: Any = attrs.field(default=None, kw_only=False)
    refine: Any = True
    distill: bool = True
    random_state: Any = None

    @property
    def _classifies(self) -> bool:
        return self._predicts == "classes"

    @property
    def _name(self) -> str:
        return _ESTIMATORS[self._predicts]

    @property
    def _is_given(self) -> bool:
        """Whether the ensemble is fitted already."""
        return self.ensemble is not None and _ensembles().is_fitted(self.ensemble)

    def _plan(self, **changes: Any) -> Plan:
        check_argument("distill", self.distill, "True or False", is_flag(self.distill))
        if self._predicts == "survival" and self.loss is None:
            changes["loss"] = "cox"
        return Plan.of(checked(self, **changes), self._classifies)

    def _fit(self, data: Data) -> None:
        """Fit `ensemble_` and `rules_`."""
        self._keep(data, *self._extract(data))

    def _extract(self, data: Data) -> tuple[Any, RuleSet]:
        plan = self._plan()
        with Progress(plan.settings.progress) as progress:
            progress.update("Checking the rows", 0, 1)
            data, plan, outcome = self._checked(data, plan)
            ensemble = self._fitted_ensemble(data, plan, outcome, progress)
            (rules,) = self._solve(ensemble, data, plan, progress, whole_path=False)
        return ensemble, rules

    def _solve(
        self, ensemble: Any, data: Data, plan: Plan, progress: Progress, whole_path: bool
    ) -> list[RuleSet]:
        distills = self.distill and self.ensemble is None and plan.refiner
        blend = blend_for(ensemble, plan.loss, data) if distills else None
        with self._session(ensemble, data, plan, progress) as session:
            if blend is None:
                return solve(session, whole_path)
            session.facts["distilled"] = round(blend.share, 3)
            with contextlib.closing(session.bind(data, blend)) as guide:
                return solve(session, whole_path, guide)

    def _rough_path(self, data: Data) -> list[RuleSet]:
        """Once fitted to `data`: rule sets of every size, good enough to draw score against."""
        changes: dict[str, Any] = {"gamma": self.rules_.report.settings["gamma"]}
        if self._plan().strategy.certifies:  # a proof for every size would multiply the wait
            changes["strategy"] = Settings().strategy
        plan, ensemble = attrs.evolve(self._plan(**changes), is_profiled=False), self.ensemble_
        data, plan, _ = self._checked(data, plan.warmed())
        with Progress(plan.settings.progress) as progress:
            if self.ensemble is None and ensemble.subsample:
                data = ensemble.subsample.thinned().of(data)
                ensemble = attrs.evolve(ensemble, subsample=None)
            return self._solve(ensemble, data, plan, progress, whole_path=True)

    @contextlib.contextmanager
    def _session(
        self, ensemble: Any, data: Data, plan: Plan, progress: Progress
    ) -> Iterator[Session]:
        subsample = ensemble.subsample if self.ensemble is None else None
        with open_session(ensemble, data, plan, progress, subsample and subsample.of(data)) as one:
            if subsample:
                one.facts["pilot_rows"] = len(subsample.rows)
            yield one

    def _keep(self, data: Data, ensemble: Any, rules: RuleSet) -> None:
        warn_of_findings(rules)
        self.ensemble_, self.rules_ = ensemble, rules

    def _checked(self, data: Data, plan: Plan) -> tuple[Data, Plan, Outcome]:
        """Refuse what cannot work before any tree is grown, and settle the loss."""
        name = self._name
        if data.y is None:
            raise RulecutError(f"{name} requires y to be passed, but the target y is None.")
        if self.ensemble is None and self.adapter is not None:
            raise RulecutError("adapter reads an ensemble of yours. Pass one, or leave it unset.")
        preview = plan.oracle_for(data.X).preview(data)
        if preview is not data and not self._is_given:
            raise RulecutError(
                f"{name} cannot grow an ensemble on rows that are not in memory. Fit one, on a "
                "sample if need be, and pass it as `ensemble`."
            )
        table = Table(preview.X, data.feature_names)
        if not table.n_rows or not table.names:
            raise RulecutError(
                f"Found {table.n_rows} sample(s) and {len(table.names)} feature(s) (shape="
                f"({table.n_rows}, {len(table.names)})) while a minimum of 1 is required."
            )
        if self._classifies and getattr(preview.y, "shape", ())[1:] == (1,):
            from sklearn.exceptions import DataConversionWarning

            message = "A column-vector y was passed when a 1d array was expected."
            warnings.warn(message, DataConversionWarning, stacklevel=4)
        loss, outcome = choose_task(
            self._task(plan.loss is not None), preview, plan.loss, self._classifies
        )
        kind = "classes" if outcome.classes else "numbers" if outcome.event is None else "survival"
        if kind != self._predicts:
            other = _ESTIMATORS[kind]
            raise RulecutError(f"{name} cannot use this loss or this ensemble's. Use {other}.")
        plan.check_task(loss, outcome)
        if preview is data:
            loss.check_response(make_sample(data, outcome, loss).response)
        # An ensemble of the user's chooses the loss once it is fitted.
        settled = attrs.evolve(plan, loss=loss) if self.ensemble is None else plan
        return self._weighted(data, outcome), settled, outcome

    def _task(self, has_loss: bool) -> Task:
        """What is known of the task before any fitting."""
        usual = Task("logistic" if self._classifies else "squared")
        if self._classifies or self.ensemble is None:
            return usual
        if self._is_given:
            task = open_model(self.ensemble, self.adapter).task()
            if task.loss in ("logistic", "multinomial") and task.output != "share" and not has_loss:
                raise RulecutError(
                    f"{self._name} cannot use this ensemble's loss. Use RuleClassifier, "
                    "or name another loss."
                )
            return task
        return _ensembles().planned_task(self.ensemble, self.adapter)

    def _weighted(self, data: Data, outcome: Outcome) -> Data:
        return data

    def _fitted_ensemble(self, data: Data, plan: Plan, outcome: Outcome, progress: Progress) -> Any:
        if self.ensemble is None:
            with contextlib.closing(Threads(plan.n_jobs)) as threads, single_blas_thread():
                return self._grown(data, plan, outcome, threads, progress)
        if self._is_given:
            return self.ensemble
        progress.update("Fitting the ensemble", 0, 1)
        return _ensembles().fit_copy(self.ensemble, self.adapter, data, outcome, self.random_state)

    def _grown(
        self, data: Data, plan: Plan, outcome: Outcome, threads: Threads, progress: Progress
    ) -> Any:
        table, guarded = (
            Table(data.X, data.feature_names),
            plan.settings if plan.is_guarded else None,
        )
        constraints = constraints_of(plan.settings, table, outcome)
        plan.check_constraints(constraints)
        given = (data, plan.loss, outcome, self.random_state, threads, progress, guarded)
        ensemble = grow(*given, constraints, plan.resumes)
        if plan.settings.max_columns is None:
            return ensemble
        # Few nodes of trees on all the columns keep to the few that are chosen.
        with self._session(ensemble, data, plan, progress) as session:
            narrowed = session.settled()
        if not narrowed.is_narrowed:
            return ensemble
        places = enumerate(column.position for column in narrowed.forest.columns)
        kept = {position for i, position in places if i not in narrowed.constraints.excluded}
        excluded = frozenset(range(len(table.names))) - kept
        return grow(*given, attrs.evolve(constraints, excluded=excluded), plan.resumes)


class _Plain(Learner):
    def fit(self, X: Any, y: Any, **extras: Any) -> Self:
        """Set `ensemble_` and `rules_`."""
        self._fit(Data(X, y, **extras))
        return self


class NumbersLearner(_Plain):
    _predicts = "numbers"


class ClassesLearner(_Plain):
    _predicts = "classes"


class SurvivalLearner(_Plain):
    _predicts = "survival"
