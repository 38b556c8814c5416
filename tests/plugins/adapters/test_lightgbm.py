import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import rulecut
from support.routing import (
    TASKS,
    as_categories,
    assert_rules_are_nodes,
    assert_same_leaves,
    labelled_table,
    library_leaves,
    near_thresholds,
    predictions,
    response,
)
from support.tables import numeric_table, real_table

lightgbm = pytest.importorskip("lightgbm")
pytestmark = pytest.mark.filterwarnings("ignore:X does not have valid feature names")

SMALL = {"num_leaves": 12, "min_child_samples": 5, "min_data_per_group": 5, "verbose": -1}
LOSSES = dict(zip(TASKS, ("squared", "logistic", "multinomial", "poisson"), strict=True))


def make(task="regression", **options):
    kind = lightgbm.LGBMClassifier if task in ("binary", "multiclass") else lightgbm.LGBMRegressor
    objective = {"objective": "poisson"} if task == "counts" else {}
    return kind(**{"n_estimators": 5, "n_jobs": 1, "random_state": 0} | SMALL | objective | options)


@pytest.mark.parametrize("native", [False, True])
@pytest.mark.parametrize("task", TASKS)
def test_rows_reach_the_librarys_leaves(task, native):
    X, y = labelled_table()
    y = response(y, task)
    wrapper = make(task).fit(X, y)
    model, before = wrapper.booster_ if native else wrapper, wrapper.booster_.model_to_string()
    assert assert_rules_are_nodes(model, X, y).report.components["loss"] == LOSSES[task]
    assert_same_leaves(model, near_thresholds(model, X))
    own = wrapper.predict_proba(X) if hasattr(wrapper, "classes_") else wrapper.predict(X)[:, None]
    np.testing.assert_allclose(predictions(model, X[X.columns[::-1]]), own)
    assert len(rulecut.extract(model, X, budget=3)) == 3
    assert wrapper.booster_.model_to_string() == before


@pytest.mark.parametrize(
    ("name", "task"),
    [("abalone", "counts"), ("auto_mpg", "regression"), ("sick", "binary"), ("vehicle", "binary")],
)
def test_real_tables_with_labels_and_holes(name, task):
    X, y = real_table(name, 800)
    X = as_categories(X)
    model = make(task).fit(X, y)
    assert_same_leaves(model, X)
    assert_rules_are_nodes(model, X, y)


@pytest.mark.parametrize(
    "options",
    [
        {"zero_as_missing": True},
        {"use_missing": False},
        {"boosting_type": "dart"},
        {"boosting_type": "rf", "subsample": 0.7, "subsample_freq": 1},
        {"linear_tree": True},
        {"max_cat_to_onehot": 1, "cat_smooth": 1},
    ],
    ids=str,
)
@pytest.mark.parametrize("ordered", [False, True])
def test_options_that_change_routing(options, ordered):
    X, y = labelled_table()
    X = X.assign(age=(X.age - 42) // 8, city=X.city.cat.as_ordered() if ordered else X.city)
    y = y + 3 * (X.age == 0)
    model = make(**options).fit(X, y)
    assert_same_leaves(model, near_thresholds(model, X))
    assert_rules_are_nodes(model, X, y)
    np.testing.assert_allclose(predictions(model, X)[:, 0], model.predict(X))


def test_tiny_and_infinite_numbers():
    X, y = labelled_table()
    X = X.assign(age=np.sign(X.age // 10 - 4))
    model = make().fit(X, y + X.age)
    zero = float(np.float32(1e-35))
    edges = [0, zero, -zero, np.nextafter(zero, 1), np.nextafter(-zero, -1), np.inf, -np.inf, 1e305]
    odd = np.resize(edges, len(X))
    assert_same_leaves(model, pd.concat([X.assign(age=odd), X.assign(income=odd)]))


def test_labels_are_matched_by_value_and_unseen_ones_go_as_missing():
    X, y = labelled_table()
    model = make().fit(X, y)
    text = X.assign(city=X.city.astype(object).replace("Lima", "Paris"))
    assert_same_leaves(model, text, library_leaves(model, as_categories(text)))


def test_an_array_holds_the_codes_of_a_categorical():
    X, y = labelled_table()
    model = make().fit(X, y)
    assert_same_leaves(model, X.assign(city=X.city.cat.codes).to_numpy(float))


def test_integer_categories_that_lost_their_dtype():
    X, y = labelled_table()
    plain = X.assign(city=X.city.cat.codes.astype(int) * 10 + 100)
    X = plain.astype({"city": "category"})
    model = make().fit(X, y)
    assert_same_leaves(model, plain, library_leaves(model, X))


@pytest.mark.parametrize("zero_as_missing", [False, True])
def test_numbers_declared_as_categories(zero_as_missing):
    X, y = labelled_table()
    X = X.assign(city=X.city.cat.codes * 20.0).to_numpy(float)
    model = make(zero_as_missing=zero_as_missing).fit(X, y, categorical_feature=[2])
    odd = X.copy()
    odd[:, 2] = np.resize([-0.5, 0.9, 40.5, 7, -3, np.nan, 1e6], len(X))
    assert_same_leaves(model, np.vstack([X, odd]))
    assert_rules_are_nodes(model, X, y)


def test_integer_arrays_pass_through_float32():
    X = 2**26 + np.arange(400).reshape(-1, 1) % 37
    model = make().fit(X.astype(float), X[:, 0] % 11)
    assert_same_leaves(model, X)
    assert_same_leaves(model, pd.DataFrame(X))


@pytest.mark.parametrize("zero_as_missing", [False, True])
def test_sparse_input(zero_as_missing):
    X, y = numeric_table()
    X = sparse.csr_matrix(X.mask(X.abs() < 0.6, 0))
    model = make(zero_as_missing=zero_as_missing).fit(X, y)
    assert_same_leaves(model, X)
    assert_rules_are_nodes(model, X, y)
    np.testing.assert_allclose(predictions(model, X)[:, 0], model.predict(X))


def test_only_trees_up_to_the_best_iteration_are_read():
    X, y = numeric_table()
    booster = lightgbm.train(
        SMALL | {"learning_rate": 0.8},
        lightgbm.Dataset(X[:100], y[:100]),
        50,
        valid_sets=[lightgbm.Dataset(X[100:], y[100:])],
        callbacks=[lightgbm.early_stopping(3, verbose=False)],
        keep_training_booster=True,
    )
    forest, _ = assert_same_leaves(booster, X)
    assert forest.n_trees == booster.best_iteration < booster.num_trees()


def test_a_single_leaf_gives_only_a_base_value():
    X, y = numeric_table()
    rules = rulecut.extract(make(min_child_samples=500).fit(X, y), X, y)
    assert len(rules) == 0
    assert rules.intercept == pytest.approx(y.mean())


def test_names_keep_their_spaces():
    X, y = numeric_table()
    X.columns = ["first one", "größe", "c", "d"]
    rules = assert_rules_are_nodes(make().fit(X, y), X[X.columns[::-1]], y)
    assert {"first one", "größe"} <= {column.name for column in rules.columns}


def test_an_objective_of_the_users_own():
    def logistic(y, score):
        p = 1 / (1 + np.exp(-score))
        return p - y, p * (1 - p)

    X, y = numeric_table()
    model = make("binary", objective=logistic).fit(X, y > 1)
    assert assert_rules_are_nodes(model, X, y > 1).outcome.classes == (False, True)
    with pytest.raises(rulecut.RulecutError, match="Pass y"):
        rulecut.extract(model, X)


def test_refusals():
    X, y = labelled_table()
    with pytest.raises(rulecut.RulecutError, match="not fitted"):
        rulecut.extract(make(), X, y)
    with pytest.raises(rulecut.RulecutError, match="dtype 'category'"):
        rulecut.extract(make().fit(X, y), X.astype({"age": "category"}), y)


@pytest.mark.slow
def test_the_folds_of_a_cvbooster_are_read_together(tmp_path):
    X, y = labelled_table()
    stopping = [lightgbm.early_stopping(2, verbose=False)]
    options = {"nfold": 3, "stratified": False, "callbacks": stopping, "return_cvbooster": True}
    model = lightgbm.cv(SMALL | {"eta": 0.7}, lightgbm.Dataset(X, y), 30, **options)["cvbooster"]
    model.save_model(tmp_path / "folds.json")
    leaves = np.hstack([library_leaves(booster, X) for booster in model.boosters])
    for form in (model, tmp_path / "folds.json"):
        assert assert_same_leaves(form, X, leaves)[0].n_trees == 3 * model.best_iteration
    np.testing.assert_allclose(predictions(model, X)[:, 0], np.mean(model.predict(X), axis=0))
    assert rulecut.RuleRegressor(model, budget=3).fit(X, y).ensemble_ is model


@pytest.mark.parametrize(("task", "best"), [("regression", 0), ("multiclass", 0), ("binary", 7)])
def test_a_text_that_is_read_in_pieces_gives_every_tree_once(task, best, monkeypatch):
    monkeypatch.setattr("rulecut_plugins.adapters.lightgbm._FIRST_ROUNDS", 2)
    monkeypatch.setattr("rulecut_plugins.adapters.lightgbm._TEXT_LENGTH", 10_000)
    X, y = numeric_table()
    model = make(task, n_estimators=19).fit(X, response(y, task))
    model.booster_.best_iteration = best
    assert_same_leaves(model, X)
