"""Rules that predict numbers."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

from sklearn.base import RegressorMixin

from rulecut._data.sample import Data
from rulecut._estimators.base import RuleEstimator
from rulecut._results import dask_predict
from rulecut._scoring.scores import warn_of_omissions
from rulecut._support.arrays import Array
from rulecut._support.docstrings import documented


@documented
class RuleRegressor(RegressorMixin, RuleEstimator):
    """A few if-then rules that predict a number, several numbers, a count or a quantile.

    Attributes:
        rules_ (RuleSet): The rules.
        ensemble_ (object): The fitted ensemble that they came from.
    """

    _predicts = "numbers"
    # Under metadata routing, these reach both from a search without being asked for.
    __metadata_request__fit: ClassVar = {"exposure": True, "offset": True}
    __metadata_request__score: ClassVar = {"exposure": True, "offset": True}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        exposure: Any = None,
        offset: Any = None,
        feature_names: Sequence[Any] | None = None,
    ) -> Self:
        """Fit the ensemble if need be, and extract the rules."""
        self._fit(Data(X, y, sample_weight, exposure, feature_names, offset))
        return self

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, *, exposure: Any = None, offset: Any = None
    ) -> float:
        """R² of the predictions, as for any scikit-learn regressor."""
        from sklearn.metrics import r2_score

        dask_predict.refuse("score", X, y, sample_weight, exposure, offset)
        predictions = self.predict(X, exposure=exposure, offset=offset)
        warn_of_omissions(self.rules_, exposure, offset)
        return float(r2_score(y, predictions, sample_weight=sample_weight))

    def predict(self, X: Any, *, exposure: Any = None, offset: Any = None) -> Array:
        """Each row's prediction; under a log link a rate, which `exposure` multiplies."""
        return self._rules_for(X).predict(X, exposure=exposure, offset=offset)
