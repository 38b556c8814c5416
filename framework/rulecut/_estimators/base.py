"""What the estimators share: their parameters, their input checks and their ensemble."""

import contextlib
import os
import re
import warnings
from collections.abc import Sequence
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import DataConversionWarning, NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from rulecut._components.adapter import Task
from rulecut._data.outcome import Outcome
from rulecut._data.sample import Data, encode_response, make_sample, weights_of
from rulecut._data.table import Table
from rulecut._estimators.stability import stability_frame
from rulecut._extraction.plan import MAX_CANDIDATES, Plan
from rulecut._extraction.session import open_session
from rulecut._extraction.task import choose_task
from rulecut._growing.grow import grow
from rulecut._growing.teaching import blended
from rulecut._models.opening import open_model
from rulecut._rules import lazy
from rulecut._rules.ruleset import RuleSet
from rulecut._support.errors import RulecutError

_AIM_PARAMETERS = ("loss", "objective", "criterion", "loss_function")
_COUNT_AIMS = re.compile("poisson|tweedie|reg:gamma|^gamma$", re.IGNORECASE)


@attrs.define(slots=False, eq=False, repr=False, kw_only=True)
class RuleEstimator(BaseEstimator):
    """The parameters are those of `rulecut.extract`, with `ensemble` and `random_state`."""

    _classifies: ClassVar[bool]

    ensemble: Any = attrs.field(default=None, kw_only=False)
    budget: float = 10
    scheme: Any = "rule"
    strategy: Any = "swap"
    oracle: Any = None
    adapter: Any = None
    loss: Any = None
    refine: Any = True
    gamma: Any = 0.2
    columns: str = "indicator"
    fit_intercept: bool = True
    max_conditions: int | None = None
    min_support: float | None = None
    max_candidates: int | None = MAX_CANDIDATES
    linear: bool = False
    nested: bool = False
    n_jobs: int | None = None
    progress: bool | None = None
    random_state: Any = None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = tags.input_tags.string = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "rules_")

    def stability(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        exposure: Any = None,
        n_resamples: int = 20,
        similarity: float = 0.8,
    ) -> pd.DataFrame:
        """How often each of `rules_` comes back when all is refitted on resampled training rows.

        `returns` is the share of bootstrap samples that gave a rule whose rows correlate with this
        one's by at least `similarity`, and the column `similarity` is the median correlation.
        An ensemble that scikit-learn can clone is refitted too, unless it is a `FrozenEstimator`.
        """
        rules = self._rules_for(X)
        blank = clone(self).set_params(progress=False, **getattr(self, "_chosen", {}))
        data = Data(X, y, sample_weight, exposure)
        return stability_frame(blank, rules, data, n_resamples, similarity)

    def _plan(self, **changes: Any) -> Plan:
        names = attrs.fields_dict(RuleEstimator).keys() - {"ensemble", "random_state"}
        return Plan.of(**{name: getattr(self, name) for name in names} | changes)

    def _fit(self, data: Data) -> None:
        """Fit `ensemble_` and `rules_`."""
        self._keep(data, *self._extract(data))

    def _extract(self, data: Data) -> tuple[Any, RuleSet]:
        data, plan, outcome = self._checked(data, self._plan())
        ensemble = self._fitted_ensemble(data, plan, outcome)
        (rules,) = self._solve(ensemble, data, plan, whole_path=False)
        return ensemble, rules

    def _solve(self, ensemble: Any, data: Data, plan: Plan, whole_path: bool) -> list[RuleSet]:
        guide = blended(ensemble, data) if self.ensemble is None and plan.refiner else None
        with open_session(ensemble, data, plan) as session:
            if guide is None:
                return session.solve(whole_path)
            with open_session(ensemble, guide, plan) as guiding:
                return session.solve(whole_path, guiding)

    def _keep(self, data: Data, ensemble: Any, rules: RuleSet) -> None:
        self.ensemble_, self.rules_, self.n_features_in_ = ensemble, rules, rules.n_columns
        names: Any = getattr(data.X, "column_names", getattr(data.X, "columns", None))
        with contextlib.suppress(AttributeError):
            delattr(self, "feature_names_in_")
        if names is not None and all(isinstance(name, str) for name in names):
            self.feature_names_in_ = np.array(list(names), dtype=object)

    def _checked(self, data: Data, plan: Plan) -> tuple[Data, Plan, Outcome]:
        """Refuse what cannot work before any tree is grown, and settle the loss."""
        name = type(self).__name__
        if data.y is None:
            raise RulecutError(f"{name} requires y to be passed, but the target y is None.")
        if self.ensemble is None and self.adapter is not None:
            raise RulecutError("adapter reads an ensemble of yours. Pass one, or leave it unset.")
        preview = plan.oracle_for(data.X).preview(data)
        if preview is not data and not is_fitted(self.ensemble):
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
            message = "A column-vector y was passed when a 1d array was expected."
            warnings.warn(message, DataConversionWarning, stacklevel=4)
        loss, outcome = choose_task(self._task(), preview, plan.loss)
        if bool(outcome.classes) != self._classifies:
            other = "RuleRegressor" if self._classifies else "RuleClassifier"
            raise RulecutError(f"{name} cannot use this loss or this ensemble's. Use {other}.")
        plan.check_task(loss, outcome)
        if preview is data:
            loss.check_response(make_sample(data, outcome).response)
        return self._weighted(data, outcome), attrs.evolve(plan, loss=loss), outcome

    def _task(self) -> Task:
        usual = "logistic" if self._classifies else "squared"
        if self._classifies or self.loss is not None or self.ensemble is None:
            return Task(usual)
        if is_fitted(self.ensemble):
            return Task(open_model(self.ensemble, self.adapter).task().loss or usual)
        aims = [v for k, v in self.ensemble.get_params().items() if k.endswith(_AIM_PARAMETERS)]
        counts = any(isinstance(aim, str) and _COUNT_AIMS.search(aim) for aim in aims)
        return Task("poisson" if counts else usual)

    def _weighted(self, data: Data, outcome: Outcome) -> Data:
        return data

    def _fitted_ensemble(self, data: Data, plan: Plan, outcome: Outcome) -> Any:
        if self.ensemble is None:
            return grow(data, plan.loss, outcome, self.random_state, plan.n_jobs)
        if is_fitted(self.ensemble):
            return self.ensemble
        ensemble = clone(self.ensemble)
        if self.random_state is not None:
            seeds = (name for name in ensemble.get_params() if name.endswith("random_state"))
            ensemble.set_params(**dict.fromkeys(seeds, self.random_state))
        y, weight = data.y, data.sample_weight
        if data.exposure is not None:  # the trees learn the rate
            exposure = np.asarray(data.exposure, dtype=np.float64)
            y = np.ravel(y) / np.where(exposure > 0, exposure, 1.0)
            weight = weights_of(weight, len(y)) * exposure
        weights = _weight_argument(ensemble, weight)
        try:
            return ensemble.fit(data.X, y, **weights)
        except ValueError as error:
            if not outcome.classes or "classes" not in str(error):
                raise
        # XGBoost takes classes only as 0, 1, 2, ...
        every = weights_of(weight, Table(data.X).n_rows)
        places = encode_response(y, attrs.evolve(outcome, link="softmax"), every).argmax(axis=0)
        return ensemble.fit(data.X, places, **weights)

    def _rules_for(self, X: Any) -> RuleSet:
        """The rules, once `X` has passed scikit-learn's check of an array's width."""
        check_is_fitted(self)
        if not hasattr(X, "columns") and not lazy.is_dask(X):
            width = len(Table(X).names)
            if width != self.n_features_in_:
                raise RulecutError(
                    f"X has {width} features, but {type(self).__name__} is expecting "
                    f"{self.n_features_in_} features as input."
                )
        return self.rules_


def is_fitted(ensemble: Any) -> bool:
    """Whether `ensemble` is to be read as it is."""
    if ensemble is None:
        return False
    if isinstance(ensemble, str | os.PathLike) or not hasattr(ensemble, "fit"):
        return True
    if callable(getattr(ensemble, "is_fitted", None)):
        return bool(ensemble.is_fitted())
    try:
        check_is_fitted(ensemble)
    except NotFittedError:
        return False
    return True


def _weight_argument(ensemble: Any, weight: Any) -> dict[str, Any]:
    if weight is None:
        return {}
    steps: Sequence[str] = []
    while isinstance(ensemble, Pipeline):
        steps, ensemble = [*steps, ensemble.steps[-1][0]], ensemble.steps[-1][1]
    inner = getattr(ensemble, "estimator", None)
    inner = ensemble if inner is None else inner
    if not any(has_fit_parameter(one, "sample_weight") for one in (ensemble, inner)):
        raise RulecutError(
            f"{type(ensemble).__name__}.fit takes no sample_weight. Fit it yourself, and pass the "
            "fitted model as `ensemble`."
        )
    return {"__".join([*steps, "sample_weight"]): weight}
