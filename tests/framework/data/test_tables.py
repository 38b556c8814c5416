"""Every container and type of column, from extraction to a saved file and back."""

import datetime
import decimal
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.tree import DecisionTreeRegressor

import rulecut
from rulecut._data.column import Column
from rulecut.plugin import Table
from support.routing import assert_rules_are_nodes, assert_same_leaves, labelled_table, predictions
from support.tables import numeric_table


def forest():
    return RandomForestRegressor(4, max_depth=4, random_state=0)


def polars(frame):
    module = pytest.importorskip("polars")
    pytest.importorskip("pyarrow")
    return module.from_pandas(frame)


def arrow(frame):
    return pytest.importorskip("pyarrow").Table.from_pandas(frame)


def arrow_backed(frame):
    return arrow(frame).to_pandas(types_mapper=pd.ArrowDtype)


def first_row(X):
    return X.tocsr()[[0]] if sparse.issparse(X) else X[:1]


def assert_works(rules, X, expected, folder):
    np.testing.assert_allclose(rules.predict(X), expected)
    np.testing.assert_allclose(rules.predict(first_row(X)), expected[:1])
    assert rules.explain(first_row(X))["contribution"].sum() == pytest.approx(expected[0])
    rules.save(folder / "rules.json")
    loaded = rulecut.load(folder / "rules.json")
    assert str(loaded) == str(rules)
    np.testing.assert_array_equal(loaded.predict(X), rules.predict(X))


NUMERIC = {
    "array": np.asarray,
    "fortran": np.asfortranarray,
    "float32": lambda X: X.to_numpy(np.float32),
    "objects": lambda X: X.to_numpy(object),
    "lists": lambda X: X.to_numpy().tolist(),
    "masked": lambda X: np.ma.masked_invalid(X.to_numpy()),
    "csr": sparse.csr_matrix,
    "csc": sparse.csc_array,
    "coo": sparse.coo_array,
    "lil": sparse.lil_matrix,
    "pandas sparse": lambda X: X.astype(pd.SparseDtype(float, 0)),
    "nullable": lambda X: X.convert_dtypes(),
    "decimals": lambda X: X.map(lambda x: decimal.Decimal(str(x)), na_action="ignore"),
    "odd index": lambda X: X.set_axis(["same"] * len(X)),
    "polars": polars,
    "arrow": arrow,
    "arrow-backed": arrow_backed,
}


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
@pytest.mark.parametrize("container", NUMERIC)
def test_numbers_in_any_container(container, tmp_path):
    X, y = numeric_table()
    X = X.mask(X.abs() < 0.3, 0).mask(X > 1.5)
    model = forest().fit(X, y)
    expected = rulecut.extract(model, X, y)
    data = NUMERIC[container](X)
    rules = rulecut.extract(model, data, y, feature_names=list(X))
    assert list(map(str, rules)) == list(map(str, expected))
    assert_works(rules, data, expected.predict(X), tmp_path)
    X, data = X.fillna(9), NUMERIC[container](X.fillna(9))
    imitation = rulecut.extract(model, data, budget=3).predict(data)
    np.testing.assert_allclose(imitation, rulecut.extract(model, X, budget=3).predict(X))


LABELLED = {
    "categorical": lambda X: X,
    "reordered": lambda X: X.assign(city=X.city.astype(object).astype("category")),
    "objects": lambda X: X.astype(object),
    "text": lambda X: X.astype({"city": "string"}),
    "nullable": lambda X: X.astype({"city": "string"}).convert_dtypes(),
    "array": lambda X: X.to_numpy(),
    "polars": polars,
    "polars text": lambda X: polars(X.astype({"city": "string"})),
    "arrow": arrow,
    "arrow text": lambda X: arrow(X.astype({"city": "string"})),
    "arrow-backed": arrow_backed,
}


@pytest.mark.parametrize("container", LABELLED)
@pytest.mark.parametrize("library", ["sklearn", "lightgbm"])
def test_labels_and_flags_in_any_container(library, container, tmp_path):
    X, y = labelled_table()
    model = HistGradientBoostingRegressor(max_iter=4)
    if library == "lightgbm":
        module = pytest.importorskip(library)
        model = module.LGBMRegressor(n_estimators=4, min_data_per_group=5, verbose=-1, n_jobs=1)
    model.fit(X, y)
    data = LABELLED[container](X)
    for target in (y, None):
        expected = rulecut.extract(model, X, target)
        rules = rulecut.extract(model, data, target, feature_names=list(X))
        assert list(map(str, rules)) == list(map(str, expected))
    assert {"city", "smoker"} <= {column.name for column in rules.columns}
    assert_works(rules, data, expected.predict(X), tmp_path)


@pytest.mark.parametrize("library", ["xgboost", "lightgbm", "catboost"])
def test_a_model_that_was_fitted_on_polars(library):
    first_to_fit = {"lightgbm": "4.7", "catboost": "1.2.10"}.get(library)
    module = pytest.importorskip(library, first_to_fit)
    X, y = labelled_table()
    X = X.assign(city=X.city.fillna("Lima").cat.rename_categories({"Rome": "Łódź"}))
    if library == "xgboost":
        model = module.XGBRegressor(n_estimators=3, enable_categorical=True)
        X = polars(X)
        X = X.cast({"city": pytest.importorskip("polars").Enum(["Łódź", "Oslo", "Lima", "Kyiv"])})
    elif library == "lightgbm":
        model, X = module.LGBMRegressor(n_estimators=3, verbose=-1), arrow(X.drop(columns="city"))
    else:
        quiet = {"verbose": 0, "allow_writing_files": False}
        model, X = module.CatBoostRegressor(3, **quiet), polars(X.drop(columns="city"))
    model.fit(X, y.to_numpy())
    assert_rules_are_nodes(model, X, y)
    np.testing.assert_allclose(predictions(model, X)[:, 0], model.predict(X), atol=1e-6)


def test_flags_with_holes(tmp_path):
    flag = pd.array([True, False, None] * 20, dtype="boolean")
    X, y = pd.DataFrame({"paid": flag}), np.array([0.0, 5, 9] * 20)
    model = DecisionTreeRegressor().fit(np.array([[1], [0], [np.nan]] * 20), y)
    if model.get_n_leaves() < 3:
        pytest.skip("this scikit-learn cannot part missing values from a constant")
    for data in (X, X.astype(object), polars(X), arrow(X)):
        rules = assert_rules_are_nodes(model, data, y, budget=2, gamma=1e6)
        assert "paid = True" in map(str, rules)
        assert_works(rules, data, rules.predict(X), tmp_path)
        np.testing.assert_allclose(rules.predict(data), y, atol=1e-4)


DATES = {
    "seconds": lambda X: X.astype("datetime64[s]"),
    "nanoseconds": lambda X: X.astype("datetime64[ns]"),
    "zoned": lambda X: X.assign(day=X.day.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")),
    "dates": lambda X: X.assign(day=X.day.dt.date),
    "text": lambda X: X.assign(day=X.day.dt.strftime("%Y-%m-%d")),
    "array": lambda X: X.to_numpy(),
    "polars": polars,
    "polars dates": lambda X: polars(X.assign(day=X.day.dt.date)),
    "arrow": arrow,
    "arrow-backed": arrow_backed,
}


@pytest.mark.parametrize("form", DATES)
@pytest.mark.parametrize("unit", ["s", "ns"])
def test_dates_print_as_dates(unit, form, tmp_path):
    X = pd.DataFrame({"day": pd.date_range("2021-01-01", periods=90).as_unit(unit)})
    y = 1.0 * (X.day > "2021-02-14")
    rules = assert_rules_are_nodes(DecisionTreeRegressor().fit(X, y), X, y, budget=1)
    assert str(rules.rules[0]) in ("day > 2021-02-14", "day <= 2021-02-14")
    assert_works(rules, DATES[form](X), rules.predict(X), tmp_path)
    with pytest.raises(rulecut.RulecutError, match="type that it had in training"):
        rulecut.extract(DecisionTreeRegressor().fit(X, y), DATES["dates"](X), y)
    assert len(rules.explain({"day": datetime.date(2021, 2, 15)})) == 1 + rules.fired(X)[-1, 0]


@pytest.mark.parametrize("durations", [False, True])
def test_missing_dates_go_where_the_model_sends_them(durations):
    day = pd.Series(pd.date_range("2021-01-01", periods=90)).mask(np.arange(90) % 30 == 0)
    X = pd.DataFrame({"day": day - day.min() if durations else day})
    y = 5.0 * day.isna() + (day > "2021-01-20")
    model = DecisionTreeRegressor().fit(X, y)
    assert_same_leaves(model, X)
    assert "missing" in str(assert_rules_are_nodes(model, X, y))


def test_tables_that_are_not_in_memory_are_never_gathered():
    X, y = numeric_table()
    rules = rulecut.extract(forest().fit(X, y), X, y)
    with pytest.raises(rulecut.RulecutError, match="lazy frame"):
        rules.predict(polars(X).lazy())
    with pytest.raises(rulecut.RulecutError, match="will not gather"):
        Table(pytest.importorskip("dask.array").from_array(X.to_numpy()))


@pytest.mark.parametrize(
    ("names", "shown"),
    [
        ([3, 2, 1, 0], "3"),
        (["a", "a", "a (2)", "b"], "a (3)"),
        (["paid=True", "x <= 1 and y", "", "'\"; --"], "x <= 1 and y"),
        (pd.MultiIndex.from_product([["u", "v"], [1, 2]]), "('u', 1)"),
        ([0.5, None, "größe", True], "0.5"),
    ],
    ids=["integers", "duplicates", "odd", "levels", "mixed"],
)
def test_any_column_names(names, shown, tmp_path):
    X, y = numeric_table()
    model = forest().fit(X.to_numpy(), y)
    expected = rulecut.extract(model, X.to_numpy(), y).predict(X.to_numpy())
    X.columns = names
    rules = assert_rules_are_nodes(model, X, y, budget=10)
    assert shown in [column.name for column in rules.columns]
    assert_works(rules, X, expected, tmp_path)
    assert len(rulecut.extract(model, X, budget=2)) == 2


def test_columns_with_nothing_in_them(tmp_path):
    X, y = numeric_table()
    X = X.assign(c=np.nan, e=None)
    rules = assert_rules_are_nodes(forest().fit(X, y), X, y)
    assert not {"c", "e"} & {column.name for column in rules.columns}
    for nothing in (None, np.nan, pd.NA):
        empty = X.assign(a=nothing)
        assert_works(rules, empty, rules.predict(X.assign(a=np.nan)), tmp_path)


def test_an_unseen_label_is_in_no_set():
    X, y = labelled_table()
    rules = rulecut.extract(HistGradientBoostingRegressor(max_iter=5).fit(X, y), X, y, budget=20)
    fired, n_checked = rules.fired(X.assign(city="Paris")), 0
    for index, rule in enumerate(rules):
        for test in (one for one in rule.conditions if one.column == "city"):
            if not getattr(test, "negated", not test.missing):
                assert not fired[:, index].any()
                n_checked += 1
            elif hasattr(test, "labels"):
                passing = next(c for c in ("Oslo", "Rome", "Lima", "Kyiv") if c not in test.labels)
                expected = rules.fired(X.assign(city=passing))[:, index]
                np.testing.assert_array_equal(fired[:, index], expected)
    assert n_checked


def test_cells_of_the_wrong_type_are_refused():
    X, y = labelled_table()
    rules = rulecut.extract(HistGradientBoostingRegressor(max_iter=4).fit(X, y), X, y)
    with pytest.raises(rulecut.RulecutError, match=r"'age', row 0 .* 'old' is not a number"):
        rules.predict(X.assign(age="old"))
    with pytest.raises(rulecut.RulecutError, match="'city' holds numbers"):
        rules.predict(X.assign(city=1))
    model = forest().fit(X.assign(city=X.city.cat.codes), y)
    with pytest.raises(rulecut.RulecutError, match=r"'city' holds text.*Pipeline"):
        rulecut.extract(model, X, y)


def test_a_weight_counts_as_copies_of_the_row():
    X, y = labelled_table()
    model = HistGradientBoostingRegressor(max_iter=5).fit(X, y)
    weight = np.random.default_rng(0).choice([0, 1, 7], len(X))
    copies = np.repeat(np.arange(len(X)), weight)
    weighted = rulecut.extract(model, X, y, sample_weight=weight)
    repeated = rulecut.extract(model, X.iloc[copies], y.iloc[copies])
    assert list(map(str, weighted)) == list(map(str, repeated))
    np.testing.assert_allclose(weighted.predict(X), repeated.predict(X))


def test_the_number_of_threads_never_changes_the_rules():
    X, y = numeric_table(rows=3000)
    model = forest().fit(X, y)
    one, three = (rulecut.extract(model, X, y, n_jobs=n_jobs) for n_jobs in (1, 3))
    assert one.rules == three.rules


@pytest.mark.slow
def test_a_large_sparse_matrix_is_never_made_dense():
    rng = np.random.default_rng(0)
    shape, count = (20_000, 50_000), 100_000
    where = rng.integers(shape[0], size=count), rng.zipf(1.3, count) % shape[1]
    X = sparse.csr_matrix((np.ones(count), where), shape)
    y = X[:, [2]].toarray().ravel() + rng.normal(size=shape[0])
    model = DecisionTreeRegressor(max_depth=3).fit(X, y)
    rulecut.extract(model, X[:500], y[:500])  # so that loading the kernels is not counted
    tracemalloc.start()
    try:
        rules = rulecut.extract(model, X, y, budget=3)
        assert rules.score(X, y) > 0.1
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * np.prod(shape) / 100


def test_an_offset_holds_for_its_own_date_alone():
    texts = [
        "1970-01-01T00:00-08",
        "1970-01-01 00:01",
        None,
        "1970-01-01T03:00:00.5+02:00",
        "1970-01-02",
    ]
    found = Table(pd.DataFrame({"d": texts}, index=[3, 3, 1, 0, 2])).read(Column("d", 0, "date"))
    np.testing.assert_array_equal(found, [8 * 3600, 60, np.nan, 3600.5, 86_400])
