import numpy as np
import pytest
from sklearn import ensemble, model_selection
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.multiclass import OneVsRestClassifier
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import rulecut
from support.problems import node_rows
from support.routing import (
    assert_rules_are_nodes,
    assert_same_leaves,
    labelled_table,
    library_leaves,
    predictions,
    response,
)
from support.tables import numeric_table

REGRESSOR = ensemble.HistGradientBoostingRegressor(max_iter=3)
CLASSIFIER = ensemble.RandomForestClassifier(3, max_depth=3, random_state=0)


def texts(model, X, y):
    return [(str(rule), rule.source) for rule in rulecut.extract(model, X, y)]


def test_searches_and_frozen_models_give_the_rules_of_the_model_inside():
    X, y = numeric_table()
    pipeline = make_pipeline(StandardScaler(), REGRESSOR)
    grid = {"histgradientboostingregressor__max_depth": [1, 3]}
    search = model_selection.GridSearchCV(pipeline, grid, cv=2).fit(X, y)
    expected = texts(search.best_estimator_, X, y)
    assert len(expected) == 10
    assert texts(search, X, y) == expected
    assert texts(FrozenEstimator(search), X, y) == expected
    assert texts(make_pipeline("passthrough", search), X, y) == expected


def test_a_search_without_a_model_says_why():
    X, y = numeric_table()
    search = model_selection.GridSearchCV(REGRESSOR, {"max_depth": [1]}, cv=2, refit=False)
    with pytest.raises(rulecut.RulecutError, match="not fitted"):
        rulecut.extract(search, X, y)
    with pytest.raises(rulecut.RulecutError, match="refit=True"):
        rulecut.extract(search.fit(X, y), X, y)


def test_a_transformed_target_is_predicted_in_its_own_units():
    X, y = labelled_table()
    model = TransformedTargetRegressor(REGRESSOR, func=np.log, inverse_func=np.exp)
    with pytest.raises(rulecut.RulecutError, match="not fitted"):
        rulecut.extract(model, X, y)
    model.fit(X, y + 100)
    assert_same_leaves(model, X[X.columns[::-1]], library_leaves(model.regressor_, X))
    assert rulecut.extract(model, X).predict(X).mean() == pytest.approx(model.predict(X).mean())


def test_one_model_for_each_output():
    X, y = labelled_table()
    both = np.c_[y, X.city == "Lima"]
    model = MultiOutputRegressor(REGRESSOR).fit(X, both)
    assert_same_leaves(model, X, np.hstack([library_leaves(one, X) for one in model.estimators_]))
    assert assert_rules_are_nodes(model, X, both).predict(X).shape == both.shape
    np.testing.assert_allclose(predictions(model, X), model.predict(X))


@pytest.mark.parametrize(
    ("model", "task", "n_trees"),
    [
        (CalibratedClassifierCV(CLASSIFIER, cv=2), "binary", 6),
        (OneVsRestClassifier(CLASSIFIER), "multiclass", 9),
        (model_selection.FixedThresholdClassifier(CLASSIFIER, threshold=0.3), "binary", 3),
        (model_selection.TunedThresholdClassifierCV(CLASSIFIER, cv=2, thresholds=5), "binary", 3),
        (
            ensemble.VotingClassifier([("a", CLASSIFIER), ("b", CLASSIFIER)], voting="soft"),
            "binary",
            6,
        ),
    ],
    ids=lambda value: type(value).__name__,
)
def test_classifiers_made_of_others(model, task, n_trees):
    X, y = numeric_table()
    y = np.array(["low", "mid", "top"])[response(y, task)]
    rules = assert_rules_are_nodes(model.fit(X, y), X, y)
    assert rules.outcome.classes == tuple(model.classes_)
    assert node_rows(model, X)[0].n_trees == n_trees
    np.testing.assert_allclose(predictions(model, X), model.predict_proba(X))


def test_voters_from_two_libraries():
    lightgbm = pytest.importorskip("lightgbm")
    X, y = labelled_table()
    other = lightgbm.LGBMRegressor(n_estimators=3, verbose=-1, min_data_per_group=5)
    model = ensemble.VotingRegressor([("a", REGRESSOR), ("b", other)]).fit(X, y)
    assert_same_leaves(model, X, np.hstack([library_leaves(one, X) for one in model.estimators_]))
    assert rulecut.extract(model, X).report.components["adapter"] == "sklearn, lightgbm"
