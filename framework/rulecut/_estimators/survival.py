"""Rules for the time to an event."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

from rulecut._data.sample import Data
from rulecut._estimators.base import RuleEstimator
from rulecut._support.arrays import Array
from rulecut._support.docstrings import documented


@documented
class RuleSurvival(RuleEstimator):
    """A few if-then rules that multiply the hazard of an event, as in Cox's model.

    `y` is scikit-survival's record array, or a table with a time and an event.

    Attributes:
        rules_ (RuleSet): The rules.
        ensemble_ (object): The fitted ensemble that they came from.
    """

    _predicts = "survival"
    __metadata_request__fit: ClassVar = {"offset": True}
    __metadata_request__score: ClassVar = {"offset": True}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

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

    def predict(self, X: Any, *, offset: Any = None) -> Array:
        """Each row's log hazard ratio: higher is riskier."""
        return self._rules_for(X).predict(X, offset=offset)

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """Harrell's C: how often, of two rows, the one with the earlier event is the riskier."""
        return self._rules_for(X).score(X, y, sample_weight=sample_weight, offset=offset)
