"""scikit-learn's estimators that hold other estimators."""

from collections.abc import Callable
from typing import Any

import attrs
from sklearn import calibration, compose, ensemble, model_selection, multiclass, multioutput
from sklearn.base import is_classifier
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from rulecut._components.adapter import Task
from rulecut._data.forest import Forest
from rulecut._data.table import Table
from rulecut._models.model import Model, predictions_of
from rulecut._models.pipeline import Piped, expected_columns
from rulecut._models.rebuilding import join_forests
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError

_MEMBERS: dict[type, Callable[[Any], list[Any]]] = {
    calibration.CalibratedClassifierCV: lambda m: [c.estimator for c in m.calibrated_classifiers_],
    compose.TransformedTargetRegressor: lambda m: [m.regressor_],
    ensemble.VotingClassifier: lambda m: m.estimators_,
    ensemble.VotingRegressor: lambda m: m.estimators_,
    model_selection.FixedThresholdClassifier: lambda m: [getattr(m, "estimator_", m.estimator)],
    model_selection.TunedThresholdClassifierCV: lambda m: [m.estimator_],
    multiclass.OneVsRestClassifier: lambda m: m.estimators_,
    multioutput.MultiOutputRegressor: lambda m: m.estimators_,
}


def unwrap(model: Any, open_inner: Callable[[Any], Model]) -> Model | None:
    """The model inside a wrapper, or None if `model` is no wrapper."""
    name = type(model).__name__
    if isinstance(model, FrozenEstimator):
        return open_inner(model.estimator)
    if isinstance(model, Pipeline):
        *steps, (_, last) = model.steps
        # A resampler, in imbalanced-learn's pipelines, acts only during fitting.
        steps = [
            (label, step)
            for label, step in steps
            if step not in (None, "passthrough") and not hasattr(step, "fit_resample")
        ]
        return Piped(tuple(steps), open_inner(last)) if steps else open_inner(last)
    if hasattr(model, "best_estimator_"):
        return open_inner(model.best_estimator_)
    if hasattr(model, "refit") and hasattr(model, "estimator") and type(model) not in _MEMBERS:
        if hasattr(model, "cv_results_"):
            raise RulecutError(f"The {name} kept no model. Fit it with refit=True.")
        raise RulecutError(f"The {name} is not fitted. Call its fit first.")
    for kind, members_of in _MEMBERS.items():
        if isinstance(model, kind):
            try:
                members = members_of(model)
            except AttributeError:
                raise RulecutError(f"The {name} is not fitted. Call its fit first.") from None
            return Wrapped(model, tuple(map(open_inner, members)))
    return None


@attrs.frozen(eq=False)
class Wrapped(Model):
    """An estimator that gives its columns to its members, and makes its own use of the results."""

    outer: Any
    members: tuple[Model, ...]

    def forest(self, table: Table) -> Forest:
        positions, names = expected_columns(self.outer, table)
        own = Table(table.select(positions, names), [table.names[j] for j in positions])
        forest = join_forests([member.forest(own) for member in self.members])
        columns = [attrs.evolve(one, position=positions[one.position]) for one in forest.columns]
        return attrs.evolve(forest, columns=tuple(columns))

    def mean(self, table: Table) -> Array:
        X = table.select(*expected_columns(self.outer, table))
        outer = self.outer
        if not is_classifier(outer):
            return predictions_of(outer, lambda: outer.predict(X))
        if hasattr(outer, "predict_proba"):
            return predictions_of(outer, lambda: outer.predict_proba(X))
        return predictions_of(outer, lambda: outer.predict(X)[:, None] == outer.classes_)

    def task(self) -> Task:
        losses = {member.task().loss for member in self.members}
        if is_classifier(self.outer):
            classes = tuple(self.outer.classes_.tolist())
            return Task("logistic" if len(classes) == 2 else "multinomial", classes)
        same_response = isinstance(self.outer, ensemble.VotingRegressor)
        return Task(losses.pop() if same_response and len(losses) == 1 else "squared")

    def adapter_name(self) -> str:
        return ", ".join(dict.fromkeys(member.adapter_name() for member in self.members))
