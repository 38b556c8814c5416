"""Estimators that choose their own size."""

from collections.abc import Sequence
from typing import Any, Self

import attrs

from rulecut._data.sample import Data
from rulecut._data.sources import is_dask
from rulecut._estimators import cross_validation
from rulecut._estimators.base import RuleEstimator
from rulecut._estimators.classifier import RuleClassifier
from rulecut._estimators.regressor import RuleRegressor
from rulecut._estimators.survival import RuleSurvival
from rulecut._results.path import RulePath
from rulecut._support.docstrings import documented
from rulecut._support.errors import RulecutError, check_argument
from rulecut._support.progress import Progress
from rulecut._support.settings import is_share


@attrs.define(slots=False, eq=False, repr=False, kw_only=True)
class _CrossValidated(RuleEstimator):
    """What the cross-validated estimators share.

    Args:
        ensemble: None to grow one, or an unfitted model, of which each fold fits a clone.
        budget: The largest budget to try.
        gamma: A value or `"auto"`, or a list of them to choose from.
        scheme: A scheme, or a list to choose from.
        n_jobs: How many folds joblib runs at once. By default they run one by one, on all cores.
        cv: A number of folds, or any scikit-learn splitter or iterable of splits.
        scoring: Any scikit-learn scorer or its name; by default `RuleSet.score`.
        tolerance: How far below the best mean score the plateau reaches, as a share of it. By
            default it is one standard error of the difference, and at least 0.5%.
    """

    budget: float = 25
    gamma: Any = 0.2
    cv: Any = 5
    scoring: Any = None
    tolerance: float | None = None

    def _search(self, data: Data, groups: Any) -> None:
        if is_dask(data.X):
            raise RulecutError("Cross-validation needs rows in memory. Pass a sample of the table.")
        if self.tolerance is not None:
            wanted = "a share from 0 to 1, or None"
            check_argument("tolerance", self.tolerance, wanted, is_share(self.tolerance))
        if self.scoring is not None and data.offset is not None:
            raise RulecutError("A scikit-learn scorer takes no offset. Leave scoring unset.")
        plans = cross_validation.plans_of(self)
        weighted, settled, outcome = self._checked(data, plans[0])
        plans = [attrs.evolve(plan, loss=settled.loss) for plan in plans]
        with Progress(self.progress) as progress:
            results = cross_validation.cross_validate(self, data, groups, plans, outcome, progress)
            number, budget = cross_validation.choose(results, self.tolerance)
            plan = attrs.evolve(plans[number], chosen=budget)
            ensemble = self._fitted_ensemble(weighted, plan, outcome, progress)
            path = RulePath(tuple(self._solve(ensemble, weighted, plan, progress, whole_path=True)))
        self._keep(data, ensemble, path.at(budget))
        self.path_, self.budget_, self.gamma_ = path, budget, self.rules_.report.settings["gamma"]
        self.scheme_ = results.scheme[results.plan == number].iloc[0]
        self._chosen = {"budget": budget, "gamma": self.gamma_, "scheme": plan.scheme}
        self.cv_results_ = results.drop(columns="plan")


@documented
@attrs.define(slots=False, eq=False, repr=False, kw_only=True)
class RuleRegressorCV(_CrossValidated, RuleRegressor):
    """A `RuleRegressor` that chooses its budget, gamma and scheme by cross-validation.

    The ensemble is fitted anew in each fold. Of the settings whose mean score is on the plateau,
    it takes the smallest budget, then the smallest gamma, then the scheme with fewest conditions.

    Attributes:
        rules_ (RuleSet): The rules.
        ensemble_ (object): The ensemble that they came from, fitted on all the rows.
        budget_ (float): The chosen budget.
        gamma_ (float): The chosen gamma.
        scheme_ (str): The name of the chosen scheme. Schemes that share a name also get their
            index in the list, as in `Prices[1]`.
        cv_results_ (DataFrame): The score and size for every scheme, gamma, budget and fold.
        path_ (RulePath): The path on all the rows, of which `rules_` is `at(budget_)`.
    """

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        exposure: Any = None,
        offset: Any = None,
        feature_names: Sequence[Any] | None = None,
    ) -> Self:
        """Cross-validate, then fit on all the rows."""
        self._search(Data(X, y, sample_weight, exposure, feature_names, offset), groups)
        return self


@documented
@attrs.define(slots=False, eq=False, repr=False, kw_only=True)
class RuleClassifierCV(_CrossValidated, RuleClassifier):
    """A `RuleClassifier` that chooses its budget, gamma and scheme by cross-validation.

    The ensemble is fitted anew in each fold. Of the settings whose mean score is on the plateau,
    it takes the smallest budget, then the smallest gamma, then the scheme with fewest conditions.

    Attributes:
        rules_ (RuleSet): The rules.
        ensemble_ (object): The ensemble that they came from, fitted on all the rows.
        budget_ (float): The chosen budget.
        gamma_ (float): The chosen gamma.
        scheme_ (str): The name of the chosen scheme. Schemes that share a name also get their
            index in the list, as in `Prices[1]`.
        cv_results_ (DataFrame): The score and size for every scheme, gamma, budget and fold.
        path_ (RulePath): The path on all the rows, of which `rules_` is `at(budget_)`.
    """

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        offset: Any = None,
        feature_names: Sequence[Any] | None = None,
    ) -> Self:
        """Cross-validate, then fit on all the rows."""
        self._search(Data(X, y, sample_weight, None, feature_names, offset), groups)
        return self


@documented
@attrs.define(slots=False, eq=False, repr=False, kw_only=True)
class RuleSurvivalCV(_CrossValidated, RuleSurvival):
    """A `RuleSurvival` that chooses its budget, gamma and scheme by cross-validation.

    The ensemble is fitted anew in each fold. Of the settings whose mean score is on the plateau,
    it takes the smallest budget, then the smallest gamma, then the scheme with fewest conditions.

    Attributes:
        rules_ (RuleSet): The rules.
        ensemble_ (object): The ensemble that they came from, fitted on all the rows.
        budget_ (float): The chosen budget.
        gamma_ (float): The chosen gamma.
        scheme_ (str): The name of the chosen scheme. Schemes that share a name also get their
            index in the list, as in `Prices[1]`.
        cv_results_ (DataFrame): The score and size for every scheme, gamma, budget and fold.
        path_ (RulePath): The path on all the rows, of which `rules_` is `at(budget_)`.
    """

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        offset: Any = None,
        feature_names: Sequence[Any] | None = None,
    ) -> Self:
        """Cross-validate, then fit on all the rows."""
        self._search(Data(X, y, sample_weight, None, feature_names, offset), groups)
        return self
