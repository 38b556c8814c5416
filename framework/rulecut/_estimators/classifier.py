"""Rules that predict classes."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import attrs
import numpy as np
from sklearn.base import ClassifierMixin

from rulecut._data.column import as_label
from rulecut._data.outcome import Outcome
from rulecut._data.response import encode_response
from rulecut._data.sample import Data, make_sample, weights_of
from rulecut._data.sources import is_dask
from rulecut._data.table import Table
from rulecut._estimators.base import RuleEstimator
from rulecut._results import dask_predict
from rulecut._results.ruleset import RuleSet
from rulecut._scoring.profiling import profile_of
from rulecut._scoring.scores import loss_of, warn_of_omissions
from rulecut._support.arrays import Array
from rulecut._support.docstrings import documented
from rulecut._support.errors import RulecutError, listing
from rulecut._support.settings import is_number


@documented
@attrs.define(slots=False, eq=False, repr=False, kw_only=True)
class RuleClassifier(ClassifierMixin, RuleEstimator):
    """A few if-then rules that give the probability of each class.

    Args:
        class_weight: A weight for each class by its label, which multiplies `sample_weight`, or
            `"balanced"` to give every class the same weight in all.

    Attributes:
        rules_ (RuleSet): The rules.
        ensemble_ (object): The fitted ensemble that they came from.
        classes_ (ndarray): The labels, in the order of `predict_proba`'s columns.
    """

    _predicts = "classes"
    __metadata_request__fit: ClassVar = {"offset": True}
    __metadata_request__score: ClassVar = {"offset": True}

    class_weight: Any = None

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        offset: Any = None,
        feature_names: Sequence[Any] | None = None,
    ) -> Self:
        """Fit the ensemble if need be, and extract the rules."""
        self._fit(Data(X, y, sample_weight, None, feature_names, offset))
        return self

    @property
    def classes_(self) -> Array:
        return self.rules_.outcome.labels

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """The accuracy of the predictions, as for any scikit-learn classifier."""
        from sklearn.metrics import accuracy_score

        dask_predict.refuse("score", X, y, sample_weight, offset)
        predictions = self.predict(X, offset=offset)
        warn_of_omissions(self.rules_, None, offset)
        return float(accuracy_score(y, predictions, sample_weight=sample_weight))

    def predict(self, X: Any, *, offset: Any = None) -> Array:
        """Each row's likeliest class."""
        return self._rules_for(X).predict(X, offset=offset)

    def predict_proba(self, X: Any, *, offset: Any = None) -> Array:
        """Each row's probability of each of `classes_`."""
        return self._rules_for(X).predict_proba(X, offset=offset)

    def decision_function(self, X: Any, *, offset: Any = None) -> Array:
        """Each row's log odds of the second class, or its score for each of several."""
        score = self._rules_for(X).decision_function(X, offset=offset)
        return score[:, 1] - score[:, 0] if score.shape[1:] == (2,) else score

    def _keep(self, data: Data, ensemble: Any, rules: RuleSet) -> None:
        if self.class_weight is not None:  # new rows will be compared with the rows as they came
            sample = make_sample(data, rules.outcome)
            rules = attrs.evolve(rules, training=profile_of(rules, loss_of(rules), sample))
        super()._keep(data, ensemble, rules)

    def _weighted(self, data: Data, outcome: Outcome) -> Data:
        if self.class_weight is None:
            return data
        if is_dask(data.X):
            raise RulecutError("class_weight needs rows in memory. Put it into sample_weight.")
        weight = weights_of(data.sample_weight, Table(data.X).n_rows)
        members = encode_response(data.y, attrs.evolve(outcome, link="softmax"), weight)
        if isinstance(self.class_weight, str) and self.class_weight == "balanced":
            factors = weight.sum() / (len(members) * (members @ weight))
        else:
            factors = _factors(self.class_weight, outcome)
        return attrs.evolve(data, sample_weight=weight * (factors @ members))


def _factors(class_weight: Any, outcome: Outcome) -> Array:
    if not isinstance(class_weight, Mapping) or not all(
        is_number(factor) and factor > 0 for factor in class_weight.values()
    ):
        raise RulecutError(
            "class_weight must be None, 'balanced' or a dictionary from labels to numbers above "
            f"0, not {class_weight!r:.60}."
        )
    given = {as_label(label): factor for label, factor in class_weight.items()}
    unknown = [label for label in given if label not in outcome.classes]
    if unknown and not set(outcome.classes) <= set(given):
        raise RulecutError(
            f"class_weight names {listing(unknown)}, "
            f"but the classes are {listing(outcome.classes)}."
        )
    return np.array([given.get(label, 1.0) for label in outcome.classes], dtype=np.float64)
