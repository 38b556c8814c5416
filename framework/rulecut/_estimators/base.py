"""What scikit-learn asks of the estimators."""

import contextlib
import copy
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from rulecut._data.sample import Data
from rulecut._data.sources import is_dask
from rulecut._data.table import Table
from rulecut._estimators.ensembles import unfitted_copy
from rulecut._estimators.learner import Learner
from rulecut._estimators.stability import stability_frame
from rulecut._results.ruleset import RuleSet
from rulecut._support.docstrings import documented
from rulecut._support.errors import RulecutError
from rulecut._support.progress import Progress


@documented
@attrs.define(slots=False, eq=False, repr=False, kw_only=True)
class RuleEstimator(BaseEstimator, Learner):
    """A learner that scikit-learn can clone, tag and search."""

    @property
    def _name(self) -> str:
        return type(self).__name__

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = tags.input_tags.string = True
        return tags

    def __sklearn_clone__(self) -> Self:
        bare = copy.copy(self)
        bare.ensemble = None
        cloned = BaseEstimator.__sklearn_clone__(bare)
        cloned.ensemble = unfitted_copy(self.ensemble)
        return cloned

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "rules_")

    def stability(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        exposure: Any = None,
        offset: Any = None,
        n_resamples: int = 20,
        similarity: float = 0.8,
    ) -> pd.DataFrame:
        """How often each of `rules_` comes back when all is refitted on resampled training rows.

        `returns` is the share of bootstrap samples that gave a rule whose rows correlate with this
        one's by at least `similarity`, and the column `similarity` is the median correlation.
        An ensemble that scikit-learn can clone is refitted too, unless it is a `FrozenEstimator`.

        Args:
            n_resamples: The number of bootstrap samples.
            similarity: The least correlation at which a rule counts as having come back.
        """
        rules = self._rules_for(X)
        blank = clone(self).set_params(progress=False, **getattr(self, "_chosen", {}))
        data = Data(X, y, sample_weight, exposure, offset=offset)
        with Progress(self.progress) as progress:
            return stability_frame(blank, rules, data, n_resamples, similarity, progress)

    def _keep(self, data: Data, ensemble: Any, rules: RuleSet) -> None:
        super()._keep(data, ensemble, rules)
        self.n_features_in_ = rules.n_columns
        names: Any = getattr(data.X, "column_names", getattr(data.X, "columns", None))
        with contextlib.suppress(AttributeError):
            delattr(self, "feature_names_in_")
        if names is not None and all(isinstance(name, str) for name in names):
            self.feature_names_in_ = np.array(list(names), dtype=object)

    def _rules_for(self, X: Any) -> RuleSet:
        """The rules, once `X` has passed scikit-learn's check of an array's width."""
        check_is_fitted(self)
        if not hasattr(X, "columns") and not is_dask(X):
            width = len(Table(X).names)
            if width != self.n_features_in_:
                raise RulecutError(
                    f"X has {width} features, but {type(self).__name__} is expecting "
                    f"{self.n_features_in_} features as input."
                )
        return self.rules_
