"""Rule sets on Dask collections."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

import rulecut
from rulecut import RulecutError
from support.tables import numeric_table

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")

X, y = numeric_table()
X.index += 1000
RESPONSES = {
    "numbers": y,
    "outputs": np.column_stack([y, X.b]),
    "constant": 0 * y,
    "two": np.where(y > 0, "yes", "no"),
    "three": pd.qcut(y, 3, labels=False),
    "counts": np.round(np.exp(y / 2)),
}


def fitted(task):
    kind = RandomForestClassifier if task in ("two", "three") else RandomForestRegressor
    model = kind(3, max_depth=2, random_state=0).fit(X, RESPONSES[task])
    loss = "poisson" if task == "counts" else None
    return rulecut.extract(model, X, RESPONSES[task], budget=3, loss=loss)


def nothing_computed():
    def refuse(*args, **kwargs):
        raise AssertionError("something was computed")

    return dask.config.set(scheduler=refuse)


@pytest.mark.parametrize("task", RESPONSES)
def test_lazy_results_equal_those_in_memory(task):
    rules, frame = fitted(task), dd.from_pandas(X, 3)
    tables = (frame, frame[list("dcba")], da.from_array(X.to_numpy(), (70, 3)), frame.values)
    methods = ["predict", "decision_function", "fired"]
    for method in methods + ["predict_proba"] * bool(rules.outcome.classes):
        wanted = getattr(rules, method)(X)
        for table in tables:
            with nothing_computed():
                lazy = getattr(rules, method)(table)
            found = lazy.compute(scheduler="sync")
            assert np.array_equal(np.asarray(found), wanted)
            assert isinstance(table, da.Array) or found.index.equals(X.index)


def test_predictions_join_their_parquet_frame(tmp_path):
    pytest.importorskip("pyarrow")
    dd.from_pandas(X.assign(e=range(len(X)), f=2, g=3), 6).to_parquet(tmp_path)
    rules, frame = fitted("two"), dd.read_parquet(tmp_path)
    kept = frame[frame.e > 90]  # the first partitions are empty
    joined = kept.assign(label=rules.predict(kept)).compute(scheduler="sync")
    assert joined.label.tolist() == rules.predict(X)[91:].tolist()
    assert list(rules.predict_proba(frame).columns) == ["no", "yes"]


def test_exposure():
    rules, exposure = fitted("counts"), pd.Series(np.linspace(0, 2, len(X)), X.index)
    frame, array = dd.from_pandas(X, 3), da.from_array(X.to_numpy(), 70)
    for table, lazy, held in [
        (frame, dd.from_pandas(exposure, 3), exposure),
        (array, da.from_array(exposure.to_numpy(), 30), exposure),
        (array, exposure.to_numpy(), exposure),
        (frame, 2.0, 2.0),
        (array, 2.0, 2.0),
    ]:
        found = rules.predict(table, exposure=lazy).compute(scheduler="sync")
        assert np.array_equal(found, rules.predict(X, exposure=held))
    for table, wrong in [(frame, dd.from_pandas(exposure, 2)), (array, np.ones(5))]:
        with pytest.raises(RulecutError, match="exposure must be"):
            rules.predict(table, exposure=wrong)


@pytest.mark.parametrize("table", [dd.from_pandas(X, 3), da.from_array(X.to_numpy(), 70)])
def test_nothing_is_gathered(table):
    rules = fitted("numbers")
    with nothing_computed():
        for method, args in [("score", (y,)), ("evidence", (y,)), ("explain", ())]:
            with pytest.raises(RulecutError, match=f"{method} needs its rows in memory"):
                getattr(rules, method)(table, *args)


def test_missing_columns_are_reported_at_once():
    with nothing_computed(), pytest.raises(RulecutError, match="lacks columns"):
        fitted("numbers").predict(dd.from_pandas(X.add_prefix("other_"), 2))
