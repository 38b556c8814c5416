import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulecut import Rule, RulecutError
from rulecut.plugin import Column, Interval, LabelSet
from support.rulesets import OUTCOMES, every_line, rule_set, trying_rows


def function(rules, name="predict"):
    namespace = {}
    exec(rules.export("python", name=name), namespace)
    assert set(namespace) == {"__builtins__", name}
    return namespace[name]


@pytest.mark.parametrize("scale", [0.3, 500])
@pytest.mark.parametrize("task", OUTCOMES)
def test_every_kind_of_line(task, scale):
    rules, X = every_line(task, scale), trying_rows()
    predict, rows = function(rules), X.to_dict("records")
    if rules.outcome.classes:
        assert [predict(row) for row in rows] == rules.predict(X).tolist()
        found = [[predict(row, proba=True)[c] for c in rules.outcome.classes] for row in rows]
        np.testing.assert_allclose(found, rules.predict_proba(X), rtol=1e-9, atol=1e-300)
    else:
        with np.errstate(over="ignore"):
            np.testing.assert_allclose([predict(row) for row in rows], rules.predict(X), rtol=1e-9)


def test_rows_in_other_forms():
    rules, X = every_line("regression"), trying_rows()
    predict = function(rules, "risk")
    forms = [
        [row for _, row in X.iterrows()],
        list(X.itertuples(index=False, name=None)),
        list(zip(*(X[name].array if X[name].dtype.kind != "M" else X[name].values for name in X))),  # noqa: B905
    ]
    for rows in forms:
        np.testing.assert_allclose([predict(row) for row in rows], rules.predict(X), rtol=1e-9)


def test_it_runs_with_no_packages_and_takes_json(tmp_path):
    rules, X = every_line("counts"), trying_rows()
    rows = json.dumps(X.astype(object).where(X.notna(), None).to_dict("records"), default=str)
    main = "import json, sys\nprint([predict(row) for row in json.load(sys.stdin)])"
    script = tmp_path / "model.py"
    script.write_text(rules.export("python") + main, encoding="utf-8")
    printed = subprocess.check_output([sys.executable, "-IS", script], input=rows, text=True)
    np.testing.assert_allclose(json.loads(printed), rules.predict(X), rtol=1e-9)


@given(st.text(st.characters()), st.text(st.characters()))
def test_any_name_and_label_stay_text(name, label):
    rule = Rule((LabelSet(name, (label,)),), 1.0, 0.5)
    predict = function(rule_set([rule], [Column(name, 0, "label", (label,))]))
    assert [predict({name: value}) for value in (label, f"{label}x", None)] == [1.25, 0.25, 0.25]


def test_no_rules():
    assert function(rule_set([], []))({}) == 0.25
    assert function(rule_set([], [], OUTCOMES["binary"], 0.0))({}) == "go'od"


def test_a_time_zone_is_respected():
    end = pd.Timestamp("2021-03-01").timestamp()
    rule = Rule((Interval("day", end, None, is_date=True),), 1.0, 0.5)
    predict = function(rule_set([rule], [Column("day", 0, "date")]))
    assert predict({"day": "2021-03-01T01:00+02:00"}) == 0.25
    assert predict({"day": pd.Timestamp("2021-02-28 23:00", tz="America/Lima")}) == 1.25


def test_a_bad_row_is_an_error():
    predict, row = function(every_line("regression")), trying_rows().iloc[0].to_dict()
    with pytest.raises(KeyError, match="'x'"):
        predict({})
    with pytest.raises(ValueError, match="'select' must be text"):
        predict(row | {"select": 7})
    with pytest.raises(ValueError, match="list 11 values"):
        predict([1, 2])


@pytest.mark.parametrize("name", ["", "a b", "class", "max", 3])
def test_bad_function_names(name):
    with pytest.raises(RulecutError, match="Python name"):
        rule_set([], []).export("python", name=name)
