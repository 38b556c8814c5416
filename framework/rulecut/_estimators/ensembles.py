"""Fitting a copy of the user's unfitted ensemble, whichever library it is from."""

import contextlib
import inspect
import numbers
import os
from typing import Any

import attrs
import sklearn
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError, UnsetMetadataPassedError
from sklearn.pipeline import Pipeline
from sklearn.utils import check_random_state
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from rulecut._data.outcome import Outcome
from rulecut._data.response import encode_response
from rulecut._data.sample import Data, weights_of
from rulecut._data.sources import is_dask
from rulecut._data.table import Table
from rulecut._estimators import fit_arguments
from rulecut._interfaces.adapter import Task
from rulecut._models.opening import open_model
from rulecut._support.errors import RulecutError

_SEEDS = ("random_state", "random_seed", "seed")


def is_fitted(ensemble: Any) -> bool:
    """Whether `ensemble` is to be read as it is."""
    if ensemble is None:
        return False
    # Asked of the class, since LightGBM's CVBooster claims every attribute.
    if isinstance(ensemble, str | os.PathLike) or not hasattr(type(ensemble), "fit"):
        return True
    if callable(getattr(ensemble, "is_fitted", None)):
        return bool(ensemble.is_fitted())
    if isinstance(ensemble, Pipeline):
        return is_fitted(ensemble[-1])
    try:
        check_is_fitted(ensemble)
    except NotFittedError:
        return False
    return True


def unfitted_copy(value: Any) -> Any:
    """scikit-learn's `clone`, also for CatBoost, whose copies of its lists `clone` refuses."""
    if type(value) in (list, tuple):
        return type(value)(map(unfitted_copy, value))
    try:
        return clone(value, safe=False)
    except RuntimeError:
        parameters = value.get_params(deep=False)
        return type(value)(**{name: unfitted_copy(one) for name, one in parameters.items()})


def planned_task(ensemble: Any, adapter: Any) -> Task:
    """What an unfitted model will be trained to do, if its adapter can say so yet."""
    with contextlib.suppress(RulecutError):
        return open_model(ensemble, adapter).task()
    return Task()


def fit_copy(ensemble: Any, adapter: Any, data: Data, outcome: Outcome, random_state: Any) -> Any:
    """A seeded copy of `ensemble`, fitted to the data."""
    ensemble = unfitted_copy(ensemble)
    if random_state is not None:
        _seed(ensemble, random_state)
    tasks = [planned_task(part, adapter) for part in _parts(ensemble)]
    task = next((one for one in tasks if one.loss is not None), Task())
    if outcome.event is not None:
        task = _survival_task(ensemble, tasks)
        data = attrs.evolve(data, y=fit_arguments.survival_response(data, outcome, task))
    data = fit_arguments.as_rates(data)
    may_number = bool(outcome.classes) and any(one.numbers_classes for one in tasks)
    if data.offset is not None:
        if keywords := fit_arguments.offset_keywords(ensemble, task, data, outcome):
            # Some modes refuse an offset. Any other fault comes up again below.
            with contextlib.suppress(Exception):
                return _fit_labels(unfitted_copy(ensemble), data, outcome, may_number, keywords)
        data = fit_arguments.without_offset(data, task, outcome)
    return _fit_labels(ensemble, data, outcome, may_number, {})


def _survival_task(ensemble: Any, tasks: list[Task]) -> Task:
    for task in tasks:
        if task.loss == "cox":
            return task
    last = ensemble[-1] if isinstance(ensemble, Pipeline) else ensemble
    raise RulecutError(
        f"This {type(last).__name__} cannot be fitted to times and events. Use a model from "
        "scikit-survival, XGBoost with objective='survival:cox' or CatBoost with "
        "loss_function='Cox'; or fit it yourself; or leave ensemble unset."
    )


def _fit_labels(
    ensemble: Any, data: Data, outcome: Outcome, may_number: bool, keywords: dict[str, Any]
) -> Any:
    """Fit to `y`, or to its classes' numbers if the model refuses their labels."""
    X, y, weight = data.X, data.y, data.sample_weight
    if weight is not None and not is_dask(weight):  # not every model takes every container
        weight = weights_of(weight, Table(X).n_rows)
    try:
        return _fit(ensemble, X, y, weight, keywords)
    except ValueError:  # some wrappers number the classes themselves, so labels are tried first
        if not may_number:
            raise
    every = weights_of(weight, Table(X).n_rows)
    indices = encode_response(y, attrs.evolve(outcome, link="softmax"), every).argmax(axis=0)
    return _fit(ensemble, X, indices, weight, keywords)


def _parts(ensemble: Any) -> list[Any]:
    """An estimator and all those inside it."""
    return [
        ensemble,
        *(p for p in ensemble.get_params().values() if hasattr(type(p), "get_params")),
    ]


def _seed(ensemble: Any, random_state: Any) -> None:
    """Seed every part. CatBoost lists only the parameters that were given, under either name."""
    for part in _parts(ensemble):
        given = part.get_params(deep=False)
        names = [name for name in _SEEDS if name in given]
        if not names and "random_state" in inspect.signature(type(part)).parameters:
            names = ["random_state"]
        seed = random_state
        takes_any = names == ["random_state"] and isinstance(part, BaseEstimator)
        if names and not takes_any and not isinstance(seed, numbers.Integral):
            seed = int(check_random_state(seed).randint(2**31))
        if names:
            part.set_params(**dict.fromkeys(names, seed))


def _fit(ensemble: Any, X: Any, y: Any, weight: Any, keywords: dict[str, Any]) -> Any:
    if weight is None and not keywords:
        return ensemble.fit(X, y)
    routes = sklearn.get_config()["enable_metadata_routing"] and not keywords
    if routes and get_routing_for_object(ensemble).consumes("fit", ["sample_weight"]):
        with contextlib.suppress(UnsetMetadataPassedError):
            return ensemble.fit(X, y, sample_weight=weight)
    # Where routing does not say who takes the weights, the trees do.
    weights = {} if weight is None else {_weight_keyword(ensemble): weight}
    with sklearn.config_context(enable_metadata_routing=False):
        return ensemble.fit(X, y, **weights, **keywords)


def _weight_keyword(ensemble: Any) -> str:
    """The keyword of `fit` that brings weights to the trees."""
    if isinstance(ensemble, Pipeline):
        name, last = ensemble.steps[-1]
        return f"{name}__{_weight_keyword(last)}"
    kinds = {one.kind for one in inspect.signature(ensemble.fit).parameters.values()}
    if has_fit_parameter(ensemble, "sample_weight"):
        return "sample_weight"
    if inspect.Parameter.VAR_KEYWORD in kinds:  # a search or a wrapper hands keywords on
        inner = getattr(ensemble, "estimator", getattr(ensemble, "regressor", None))
        return "sample_weight" if inner is None else _weight_keyword(inner)
    raise RulecutError(
        f"{type(ensemble).__name__}.fit takes no sample_weight. Fit it yourself, and pass the "
        "fitted model as `ensemble`."
    )
