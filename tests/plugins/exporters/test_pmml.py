"""PMML, scored by pypmml, agrees with the rules."""

import gc
import itertools
import json
import os
import re
import shutil
import warnings
from xml.etree import ElementTree

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rulecut
from rulecut import Rule, RulecutError
from rulecut._cli.main import main
from rulecut.plugin import Column, Flag, Interval, LabelSet, Linear, Missing, Outcome, Scale
from rulecut.testing import check_exporter
from support import outcomes
from support.rulesets import (
    OUTCOMES,
    every_line,
    rule_set,
    sloped_lines,
    special_lines,
    trying_rows,
)
from support.tables import loans, mixed_table, real_table

pytestmark = pytest.mark.slow

LENDER = {"pdo": 20, "base_points": 600, "base_odds": 50}
REASONS = [f"reason_{rank}" for rank in range(1, 5)]
AGE = rule_set([Rule((Interval("age", 40.0, None),), 1.0, 0.5)], [Column("age", 0)])


@pytest.fixture(scope="module")
def load():
    """`Model.load`, on one Java process that nothing else shares."""
    pypmml = pytest.importorskip("pypmml")
    if not (os.environ.get("JAVA_HOME") or shutil.which("java")):
        pytest.skip("pypmml needs Java, which is not installed")
    from py4j import java_gateway

    started = []

    def launch(**options):  # pypmml keeps no handle on the process
        port, process = start(**options, return_proc=True)
        started.append(process)
        return port

    start = java_gateway.launch_gateway
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(java_gateway, "launch_gateway", launch)
        quick = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
        pypmml.PMMLContext.getOrCreate(gateway="py4j", java_opts=quick)
    yield pypmml.Model.load
    gc.collect()  # models let go of their Java halves while there is still a gateway
    pypmml.Model.close()
    for process in started:
        process.stdin.close()
        process.wait(30)


def by_frame(model, X):
    """pypmml sends a frame as JSON, with ten decimals and dates to the millisecond."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The default formatting of datetime")
        return model.predict(X)


def records(X):
    def plain(cell):
        if isinstance(cell, pd.Timestamp):
            return cell.isoformat()
        return None if cell is pd.NA or cell is pd.NaT else cell

    return [{name: plain(cell) for name, cell in row.items()} for row in X.to_dict("records")]


def by_dicts(model, X):
    names = model.outputNames
    results = map(model.predict, records(X))
    return pd.DataFrame([[found[name] for name in names] for found in results], None, names)


def by_json(model, X):
    """Every digit, as by dictionaries, but in one call."""
    text = json.dumps(records(X.astype(object).where(X.notna(), None)))
    return pd.DataFrame(json.loads(model.predict(text.replace("Infinity", "1e999"))))


def quietly(method, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of blanks that training never saw
        return method(*arguments, **options)


def close(found, wanted):
    np.testing.assert_allclose(np.asarray(found, float), wanted, rtol=1e-9, atol=1e-12)


def texts(frame):
    return [[None if pd.isna(cell) else cell for cell in row] for row in frame.to_numpy(object)]


def assert_agrees(found, rules, X, **offset):
    outcome, wanted = rules.outcome, quietly(rules.predict, X, **offset)
    if outcome.link == "softmax":
        assert found["prediction"].tolist() == wanted.tolist()
        chances = found[[f"probability_{label}" for label in outcome.classes]]
        close(chances, quietly(rules.predict_proba, X, **offset))
    elif outcome.classes:
        close(found["prediction"], quietly(rules.predict_proba, X, **offset)[:, 1])
    elif outcome.width > 1:
        close(found[[f"prediction_{name}" for name in outcome.names]], wanted)
    else:
        close(found["prediction"], wanted)
    if rules.scale:
        assert found["points"].tolist() == quietly(rules.points, X).tolist()
        assert texts(found[REASONS]) == texts(quietly(rules.reasons, X))


def check(load, rules, X, ways=(by_frame, by_dicts)):
    model = load(rules.export("pmml"))
    for way in ways:
        assert_agrees(way(model, X), rules, X)


def card(points, supports, unit=0.37, names="zyxwvu"):
    """A card of tests on single columns, whose names run against the alphabet."""
    lines = [
        Rule((Interval(name, 0.5 + names[:k].count(name), None),), one * unit, support)
        for k, (name, one, support) in enumerate(zip(names, points, supports, strict=False))
    ]
    used = list(dict.fromkeys(names[: len(lines)]))
    rules = rule_set(lines, [Column(n, k) for k, n in enumerate(used)], OUTCOMES["binary"])
    levels = itertools.product(*(range(names.count(name) + 1) for name in used))
    return attrs.evolve(rules, scale=Scale(unit=unit, base=7)), pd.DataFrame(levels, None, used)


def test_it_passes_the_conformance_check(load):
    def run(text, X):
        model = load(text)
        found = by_json(model, X)
        if len(model.classes) == 2:
            return [model.classes[int(chance > 0.5)] for chance in found["prediction"]]
        return found["prediction"] if "prediction" in found else found[model.outputNames].to_numpy()

    check_exporter("pmml", run=run)


@pytest.mark.parametrize("task", OUTCOMES)
@pytest.mark.parametrize("lines", [every_line, sloped_lines])
def test_every_line_and_outcome(load, lines, task):
    X = trying_rows(60)
    check(load, lines(task), X, [by_dicts if task == "regression" else by_json])
    X = X.replace([np.inf, -np.inf], np.nan).astype({"single": float})
    numbers = X.select_dtypes(float).columns
    X[numbers] = X[numbers].clip(-1e9, 1e9).round(9)
    check(load, lines(task), X.assign(when=X["when"].dt.floor("ms")), [by_frame])


def test_special_values(load):
    rules, X = special_lines()
    sloped = Rule((Flag("bit", True),), 0.3, 0.5, linear=Linear("m", -9.0, 5.0, 70.0, 1.0, -9.0))
    rules = attrs.evolve(rules, rules=(*rules.rules, sloped))
    check(load, rules, X, [by_dicts])
    check(load, rules, X.round(9), [by_frame])


@pytest.mark.parametrize("kind", ["boolean", "number"])
@pytest.mark.parametrize(
    "cells",
    [
        pd.Series([True, False]),
        pd.Series([True, False, None, np.nan], dtype=object),
        pd.Series([True, False, None], dtype="boolean"),
        pd.Series([True, False, None], dtype="category"),
        pd.Series([1, 0]),
        pd.Series([1.0, 0.0, np.nan]),
    ],
    ids=lambda cells: str(cells.dtype),
)
def test_true_and_false_in_any_type(load, kind, cells):
    tests = [Flag("a", True), Flag("a", False), Missing("a", True), LabelSet("b", (True,))]
    lines = [Rule((one,), 2.0**k, 0.5) for k, one in enumerate(tests)]
    rules = rule_set(lines, [Column("a", 0, kind), Column("b", 1, "label", (False, True))])
    check(load, rules, pd.DataFrame({"a": cells, "b": cells}))


@pytest.mark.parametrize("dtype", [object, "category"])
@pytest.mark.parametrize(
    ("labels", "others"),
    [
        (("a", "A", "a ", " a", "R&D", "<5", "]]>", 'x" "y', "\\", "é"), ("e", "b", "")),
        (("1", "1.0", "01", "true", "None"), ("1.00", "True")),
        ((1, 2, 30), (4, 2.0, 2.5)),
        ((2**60, 2**60 + 1), (2**60 + 2,)),
        ((3, 2.5, "three"), (3.0, 4, "four")),
    ],
)
def test_labels_are_told_apart(load, labels, others, dtype):
    tests = [*(LabelSet("a", (one,)) for one in labels), Missing("a", True)]
    lines = [Rule((one,), k + 1.0, 0.5) for k, one in enumerate(tests)]
    cells = pd.Series([*labels, *others, None, np.nan], dtype=object).astype(dtype)
    rules = rule_set(lines, [Column("a", 0, "label", labels)])
    check(load, rules, pd.DataFrame({"a": cells}))


def test_a_label_that_is_spelled_like_a_blank(load):
    rules = rule_set(
        [Rule((LabelSet("a", ("NaN",)),), 1.0, 0.5)], [Column("a", 0, "label", ("NaN",))]
    )
    check(load, rules, pd.DataFrame({"a": ["NaN", "b", None]}), [by_frame])


@settings(max_examples=15)
@given(
    st.lists(
        st.text(st.characters(codec="utf-8", min_codepoint=32, exclude_characters="\ufffe\uffff")),
        min_size=3,
        max_size=6,
        unique=True,
    )
)
def test_any_text_that_xml_can_hold(load, words):
    name, *labels = words
    columns = [Column(f"{name}.", 0, "label", tuple(labels))]
    lines = [Rule((LabelSet(f"{name}.", (one,)),), k + 1.0, 0.1) for k, one in enumerate(labels)]
    rules = attrs.evolve(rule_set(lines, columns), scale=Scale(unit=1.0))
    check(load, rules, pd.DataFrame({f"{name}.": words}), [by_dicts])


def test_dates_as_text_and_as_dates(load):
    line = Linear("d", -1e10, 1e10, 0.5, 1.0)  # so that the prediction is the seconds
    rules = rule_set([Rule((), 1.0, 1.0, linear=line)], [Column("d", 0, "date")], intercept=0.0)
    days = pd.date_range("1895-01-01", "2105-01-01", freq="1000003min").astype(str)
    written = [
        *("1900-02-28", "1900-03-01", "2000-02-29", "2100-03-01", "1969-12-31T23:59:59.999"),
        *("2021-03-01 08:09", "2021-03-01T08:09:10Z", "2021-03-01T08:09:10.125+05:30"),
        *("2021-03-01 08:09:10-0330", "2021-03-01T08:09:10-08", "", None),
    ]
    X = pd.DataFrame({"d": [*written, *days]})
    dates = pd.to_datetime(X.d.map(pd.Timestamp), utc=True)  # pandas 2 carries offsets on
    model, wanted = load(rules.export("pmml")), rules.predict(X)
    assert by_dicts(model, X)["prediction"].tolist() == wanted.tolist()
    for cells in (X.d, dates.dt.tz_localize(None), dates.dt.tz_convert("Asia/Tokyo")):
        found = by_frame(model, X.assign(d=cells))["prediction"]
        np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-5)


def test_a_fitted_card_on_mixed_columns(load):
    X, y = mixed_table()
    lines = ["age > 42", "income is missing", "city in {Oslo, Rome}", "smoker = True"]
    lines += ["joined > 2021-03-01", "city = Oslo: per unit of age from 28 to 53"]
    rules = rulecut.refit(lines, X, y)
    assert {column.kind for column in rules.columns} == {"number", "label", "boolean", "date"}
    check(load, rules, X.head(100))


def awkward(X, rules):
    """The rows, then some with blanks, new labels, other cases, and values on thresholds."""
    parts, few = [X], X.head(12)
    for one in (one for rule in rules for one in rule.conditions):
        cells = [np.nan]
        if isinstance(one, Interval):
            cells += [end for _, end in one.comparisons]
        elif isinstance(one, LabelSet) and isinstance(one.labels[0], str):
            cells += ["never seen", one.labels[0].swapcase(), None]
        parts += [few.assign(**{one.column: cell}) for cell in cells]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("table", ["hmeq", "credit_g"])
def test_cards_on_real_rows(load, table, tmp_path):
    X, y = real_table(table)
    rules = rulecut.RuleClassifier(budget=10, random_state=0).fit(X, y).rules_
    rows = awkward(X.sample(400, random_state=0), rules)
    for one in (rules, rulecut.to_points(rules, X, y), rulecut.to_points(rules, X, y, **LENDER)):
        one.save(tmp_path / "card.json")
        assert main(["export", str(tmp_path / "card.json"), "-o", str(tmp_path / "card.pmml")]) == 0
        model = load(str(tmp_path / "card.pmml"))
        assert model.modelElement == ("Scorecard" if one.scale else "RegressionModel")
        assert_agrees(by_frame(model, rows), one, rows)
    labels = rows.select_dtypes(exclude="number").columns
    assert_agrees(by_frame(model, rows.astype(dict.fromkeys(labels, "category"))), one, rows)
    assert_agrees(by_dicts(model, rows.tail(50)), one, rows.tail(50))


@pytest.mark.parametrize("unit", [0.37, -np.log(2) / 20])
@pytest.mark.parametrize(
    ("points", "supports", "names"),
    [
        ([2, 2, 2, 2, 2], [0.3] * 5, "zaybx"),  # ties
        ([2, -2, 3, -3, -2], [0.5] * 5, "zaybx"),  # ties but for rounding
        ([1, 0, 2, -1], [1.0, 0.5, 0.0, 0.0], "zyxw"),  # shortfalls of 0
        ([3, -2, 1, 2, -1], [0.6, 0.3, 0.2, 0.45, 0.15], "zzyzy"),  # lines that share a reason
    ],
)
def test_reasons(load, points, supports, names, unit):
    check(load, *card(points, supports, unit, names), [by_frame])


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.integers(-5, 5), st.sampled_from([0, 0.1, 0.25, 0.5, 0.9, 1])),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from([0.1, 0.37, 1.0, -0.0347]),
)
def test_reasons_on_any_small_card(load, lines, unit):
    check(load, *card(*zip(*lines, strict=True), unit), [by_frame])


@pytest.mark.parametrize("count", [0, 1, 7])
def test_the_number_of_reasons(load, count):
    rules, X = card([1, 2, 3, 4, 5], [0.3] * 5)
    found = by_frame(load(rules.export("pmml", reasons=count)), X)
    assert texts(found.drop(columns=["points", "prediction"])) == texts(
        rules.reasons(X, 7).iloc[:, :count]
    )


@pytest.mark.parametrize("task", OUTCOMES)
def test_no_rules(load, task):
    rules = attrs.evolve(every_line(task), rules=(), columns=())
    check(load, rules, pd.DataFrame({"a": [1, 2]}))
    if rules.outcome.width == 1:
        check(load, attrs.evolve(rules, scale=Scale(unit=-0.1, base=600)), pd.DataFrame({"a": [1]}))


def test_the_first_of_tied_classes_wins(load):
    outcome = Outcome("softmax", ("y",), ("c", "b", "a"))
    check(load, rule_set([], [], outcome, (0.0,) * 3), pd.DataFrame({"a": [1]}))


@pytest.mark.parametrize("kind", outcomes.KINDS)
def test_outcomes_with_an_offset(load, kind):
    (X, y), rules = outcomes.cases(kind), outcomes.fitted(kind)
    times = {"times": outcomes.TIMES} if kind == "cox" else {}
    cards = [] if kind == "quantile" else [rulecut.to_points(rules, X, y, offset=X["shift"])]
    for one in (rules, *cards):
        text = one.export("pmml", offset="shift", **times)
        found = by_dicts(load(text), X)
        assert_agrees(found, one, X, offset=X["shift"])
        if times:
            wanted = one.predict_survival(X, outcomes.TIMES, offset=X["shift"])
            close(found[["survival_0", "survival_2.5", "survival_20"]], wanted)
        assert by_frame(load(text), X.assign(shift=np.nan))["prediction"].isna().all()
        assert "left out" not in text and "left out" in one.export("pmml")
        check(load, one, X, [by_frame])


@pytest.mark.parametrize(
    ("task", "offset"), [("outputs", "a"), ("outputs", ["a", "b"]), ("classes", ["a", "b", "c"])]
)
def test_offsets_for_several_scores(load, task, offset):
    rules, X = sloped_lines(task), trying_rows(12)
    X[["a", "b", "c"]] = np.random.default_rng(0).normal(size=(12, 3))
    model = load(rules.export("pmml", offset=offset))
    assert_agrees(by_dicts(model, X), rules, X, offset=X[offset])
    assert by_frame(model, X.assign(a=None, b=None)).isna().all(axis=None)


def test_counts_are_for_one_unit_of_exposure(load):
    X, y = loans(rows=300)
    years = np.linspace(0.5, 2, len(X))
    rules = rulecut.refit(["debt > 0.6", "home = own"], X, y, loss="poisson", exposure=years)
    text = rules.export("pmml")
    close(by_frame(load(text), X)["prediction"] * years, rules.predict(X, exposure=years))
    assert "one unit of exposure" in text


def test_inputs_keep_their_names_and_results_give_way(load):
    names = ("prediction", "points", "rulecut_points", "reason_2", "rule_1", "total", "ranked_2")
    rules, X = card([1, 2, 3, 4, 5, -2, 1], [0.3] * 7, names=names)
    text = rules.export("pmml")
    found = by_frame(load(text), X)
    assert not set(found) & set(names) and "is called 'rulecut_prediction'" in text
    assert_agrees(found.rename(columns=lambda name: name.replace("rulecut_", "")), rules, X)


@pytest.mark.parametrize("name", ["prediction", "age", "rule_1", ""])
def test_the_target_gives_way(load, name):
    rules = attrs.evolve(AGE, outcome=Outcome(names=(name,)))
    check(load, rules, pd.DataFrame({"age": [40, 41]}))


def test_the_training_tables_own_names(load):
    renamed = {"renamed_from": {"age": "AGE_YRS"}}
    rules = attrs.evolve(AGE, report=attrs.evolve(AGE.report, settings=renamed))
    preferring = attrs.evolve(rules.report, settings=renamed | {"own_names": True})
    assert load(rules.export("pmml")).inputNames == ["age"]
    assert load(attrs.evolve(rules, report=preferring).export("pmml")).inputNames == ["AGE_YRS"]
    assert load(rules.export("pmml", own_names=True)).predict({"AGE_YRS": 41})["prediction"] == 1.25


def unguarded(element, is_checked=False):
    """The comparisons and functions of text that lie under no test for a missing value."""
    function = element.get("function", "")
    if not is_checked and re.search("qual|Than|In$|lowercase|matches|replace", function):
        yield function
    if function == "if" and element[0].get("function") in ("isMissing", "isNotMissing"):
        is_checked = True
    for child in element:
        yield from unguarded(child, is_checked)


@pytest.mark.parametrize("rules", [every_line("classes"), card([1, 2], [0.5] * 2)[0]], ids=len)
def test_what_the_standard_asks_and_pypmml_does_not_check(rules):
    root = ElementTree.fromstring(rules.export("pmml").encode())
    assert (root.tag, root.get("version")) == ("{http://www.dmg.org/PMML-4_4}PMML", "4.4")
    for element in root.iter():
        element.tag = element.tag.partition("}")[2]
    header, dictionary, model = root
    assert (header.tag, int(dictionary.get("numberOfFields"))) == ("Header", len(dictionary))
    assert [part.tag for part in model[:3]] == ["MiningSchema", "Output", "LocalTransformations"]
    known = []
    for one in (*dictionary, *model[2], *model[1]):
        assert one.get("name") not in known and one.get("dataType") and one.get("optype")
        assert {inner.get("field") for inner in one.iter()} <= {None, *known}
        known.append(one.get("name"))
    for one in (*model[2], *model[1]):  # JPMML stops where a test meets a missing value
        assert set(unguarded(one)) == set(), one.get("name")
    for one in model.iter("Characteristic"):
        assert len({test.get("field") for test in one.iter("SimplePredicate")}) == 1
        assert one[-1][0].tag == "True" and one.get("reasonCode") and one.get("baselineScore")


def labelled(*labels, name="a", **rest):
    column = Column(name, 0, "label", labels, **rest)
    return rule_set([Rule((LabelSet(name, labels[:1]),), 1.0, 0.5)], [column])


@pytest.mark.parametrize(
    ("rules", "options", "message"),
    [
        (labelled("a\x00b"), {}, r"cannot hold the character '\\x00' in 'a\\x00b'"),
        (labelled("\ud800"), {}, "cannot hold the character"),
        (labelled("x", name="esc\x1b"), {}, "cannot hold the character"),
        (labelled(1, "1"), {}, "spelled alike"),
        (labelled(1, "b", missing_range=(-1.0, -1.0)), {}, "count as missing"),
        (attrs.evolve(AGE, outcome=Outcome("logit", ("y",), (1, "1"))), {}, "spelled alike"),
        (AGE, {"reasons": 2}, "only for rules with points"),
        (AGE, {"reasons": True}, "reasons must be a whole number"),
        (AGE, {"reasons": -1}, "reasons must be a whole number"),
        (AGE, {"times": 3}, "not for survival"),
        (AGE, {"offset": []}, "offset must be a column's name"),
        (AGE, {"offset": ["a", "b"]}, "one column for each score: 1, not 2"),
        (labelled("x"), {"offset": "a"}, "a column of its own"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(rules, options, message):
    with pytest.raises(RulecutError, match=message):
        rules.export("pmml", **options)


def test_a_label_that_no_rule_names_need_not_fit_in_xml(load):
    check(load, labelled("x", "a\x00b"), pd.DataFrame({"a": ["x", "a\x00b"]}))
