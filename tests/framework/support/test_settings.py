"""Every place that takes or shows a setting is held to its one declaration, `Settings`."""

import ast
import inspect
import json
import re

import attrs
import pytest
from sklearn.base import clone
from sklearn.ensemble import GradientBoostingRegressor

import rulecut
from rulecut._cli.commands.fit import fit
from rulecut._estimators.learner import Learner
from rulecut._support.settings import Settings
from rulecut_plugins.exporters.html.sections import _MEANINGS
from support.files import run
from support.models import refused
from support.tables import ROOT, numeric_table

X, y = numeric_table(rows=120)
MODEL = GradientBoostingRegressor(n_estimators=4, max_depth=2, random_state=0).fit(X, y)
DEFAULTS = {field.name: field.default for field in attrs.fields(Settings)}
FLAGS = {flag.name: flag for flag in fit.params}

DATA = {"model", "X", "y", "sample_weight", "exposure", "offset", "feature_names"}
HELD_OUT = {"X_val", "y_val", "sample_weight_val", "exposure_val", "offset_val"}
ESTIMATOR = {"ensemble", "distill", "random_state"}
SEARCH = {"cv", "scoring", "tolerance"}
# For each name: its parameters that are no settings, and the defaults that differ on purpose.
SIGNATURES = {
    "extract": (DATA, {}),
    "extract_path": (DATA, {"budget": 25}),
    "RuleRegressor": (ESTIMATOR, {"refine": True}),
    "RuleClassifier": (ESTIMATOR | {"class_weight"}, {"refine": True}),
    "RuleRegressorCV": (ESTIMATOR | SEARCH, {"refine": True, "budget": 25}),
    "RuleClassifierCV": (ESTIMATOR | SEARCH | {"class_weight"}, {"refine": True, "budget": 25}),
}
ESTIMATORS = [name for name in SIGNATURES if name.startswith("Rule")]

# A value for each setting, other than the default. No one extraction can take them all.
OTHERS = {
    "budget": 3,
    "scheme": "depth",
    "strategy": "cbcd",
    "oracle": "woodbury",
    "adapter": "sklearn",
    "loss": "poisson",
    "refine": True,
    "gamma": 0.05,
    "columns": "mean",
    "fit_intercept": False,
    "max_conditions": 1,
    "min_support": 0.2,
    "monotone_constraints": {"a": 1},
    "fixed_rules": ("a > 0.5",),
    "exclude": ("b",),
    "max_columns": 1,
    "thresholds": {"a": (0.25, 0.5)},
    "special_values": {"a": (-8.0, -7.0)},
    "keep_columns": ("a",),
    "max_candidates": 12,
    "linear": True,
    "nested": True,
    "n_jobs": 1,
    "progress": False,
}
UNRECORDED = {"n_jobs", "progress"}  # they never change the result
RECORDED = [name for name in DEFAULTS if name not in UNRECORDED]
COMPONENTS = {"scheme", "strategy", "oracle", "adapter", "loss"}


def recorded(rules):
    """The value of each setting, as the report has it."""
    report = rules.report
    refine = "refiner" in report.components
    values = {**report.settings, **report.components, "budget": report.budget, "refine": refine}
    return {name: values[name] for name in RECORDED}


def call(name, **settings):
    """The rule set of a function or an estimator."""
    if name == "extract":
        return rulecut.extract(MODEL, X, y.abs(), **settings)
    if name == "extract_path":
        return rulecut.extract_path(MODEL, X, y.abs(), **settings)[-1]
    if name == "compress":
        return rulecut.compress(MODEL, X, y.abs(), X, y.abs(), **settings)
    return getattr(rulecut, name)(MODEL, **settings).fit(X, y.abs()).rules_


def test_this_file_has_another_value_for_every_setting():
    assert OTHERS.keys() == DEFAULTS.keys()
    assert [name for name in OTHERS if OTHERS[name] == DEFAULTS[name]] == []


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_signature_has_the_declared_names_and_defaults(name):
    own, differing = SIGNATURES[name]
    parameters = inspect.signature(getattr(rulecut, name)).parameters
    assert parameters.keys() == DEFAULTS.keys() | own
    assert {key: parameters[key].default for key in DEFAULTS} == DEFAULTS | differing
    assert {parameters[key].kind for key in DEFAULTS} == {inspect.Parameter.KEYWORD_ONLY}


def test_compress_names_only_the_settings_whose_defaults_it_changes():
    parameters = inspect.signature(rulecut.compress).parameters
    assert {key: parameters[key].default for key in parameters.keys() & DEFAULTS} == {
        "budget": 500,
        "gamma": (0.2, 0.03, 0.005),
        "refine": True,
        "max_candidates": 20_000,
    }
    own = {"model", "X", "y", "tolerance", "options", *HELD_OUT}
    assert parameters.keys() - DEFAULTS.keys() == own


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_setting_survives_clone_and_set_params(name):
    kind = getattr(rulecut, name)
    for estimator in (clone(kind(**OTHERS)), kind().set_params(**OTHERS)):
        assert {key: estimator.get_params()[key] for key in OTHERS} == OTHERS


@pytest.mark.parametrize("name", ["extract", "extract_path", "compress", "RuleRegressor"])
def test_a_misspelt_setting_is_a_type_error(name):
    with pytest.raises(TypeError, match="unexpected keyword argument 'gama'"):
        call(name, gama=1)


@pytest.mark.parametrize("setting", DEFAULTS)
@pytest.mark.parametrize("name", ["extract", "extract_path", "compress", *ESTIMATORS])
def test_every_setting_is_checked_everywhere(name, setting):
    with refused(setting):
        call(name, **{setting: "nonsense"})


@pytest.mark.parametrize("name", ["extract", "extract_path", "RuleRegressor"])
def test_the_defaults_in_a_signature_are_those_that_are_used(name):
    chosen = {"oracle": "woodbury", "adapter": "sklearn", "loss": "squared"}
    wanted = DEFAULTS | SIGNATURES[name][1] | chosen
    found = recorded(call(name))
    if name == "extract_path":  # it ends where more budget stops helping
        assert DEFAULTS["budget"] < found.pop("budget") <= wanted["budget"]
    assert found == {key: wanted[key] for key in found}


@pytest.mark.parametrize("setting", RECORDED)
@pytest.mark.parametrize("name", ["extract", "extract_path", "RuleRegressor"])
def test_a_setting_reaches_the_report(name, setting):
    rules = call(name, **{"budget": 2, "refine": False, setting: OTHERS[setting]})
    assert recorded(rules)[setting] == OTHERS[setting]


@pytest.mark.filterwarnings("ignore::rulecut.RulecutWarning")
@pytest.mark.parametrize("name", ["compress", *ESTIMATORS])
def test_settings_reach_the_report_of_a_search_or_a_classifier(name):
    names = ("scheme", "gamma", "fit_intercept", "max_conditions", "min_support", "max_candidates")
    given = {key: OTHERS[key] for key in (*names, "linear")} | {"refine": False}
    if name == "compress":
        rules = call(name, budget=2, **given)
    else:
        estimator = getattr(rulecut, name)(budget=2, **given, **{"cv": 2} if "CV" in name else {})
        rules = estimator.fit(X, y > 0.5 if "Classifier" in name else y).rules_
    assert {key: recorded(rules)[key] for key in given} == given


def test_every_setting_has_a_flag_that_leaves_its_default_alone():
    assert DEFAULTS.keys() | {"distill"} <= FLAGS.keys()
    parsed = fit.make_context("fit", []).params
    assert {key: parsed[key] for key in DEFAULTS if parsed[key] is not None} == {
        "budget": DEFAULTS["budget"]
    }


def test_the_defaults_that_the_help_of_a_flag_states_are_the_declared_ones():
    stated = {
        name: found[1]
        for name in DEFAULTS
        if (found := re.search(r"\((on|off|[\d.]+)\)\.$", FLAGS[name].help))
    }
    words = {
        name: {"True": "on", "False": "off"}.get(str(v), str(v)) for name, v in DEFAULTS.items()
    }
    assert "gamma" in stated
    assert stated == {name: words[name] for name in stated}


class Reached(BaseException):
    """Stops the command where it would begin to fit."""


@pytest.mark.parametrize("setting", DEFAULTS)
@pytest.mark.parametrize("way", ["flag", "toml"])
def test_a_flag_or_a_toml_key_reaches_the_estimator(way, setting, tmp_path, monkeypatch):
    def stop(estimator, *args, **kwargs):
        raise Reached(vars(estimator))

    monkeypatch.setattr(Learner, "_fit", stop)
    X.assign(y=y.abs()).to_csv(tmp_path / "rows.csv", index=False)
    value = False if setting == "refine" else OTHERS[setting]  # it is on by default here
    word = setting.replace("_", "-")
    if way == "toml":
        written = json.dumps(value, separators=(",", "="))
        (tmp_path / "fit.toml").write_text(f"{setting} = {written}")
        given = ["--config", tmp_path / "fit.toml"]
    elif isinstance(value, dict):
        given = [f"--{word}", f"a={str(value['a']).strip('()').replace(' ', '')}"]
    elif isinstance(value, tuple):
        given = [part for one in value for part in (f"--{word}", one)]
    elif isinstance(value, bool):
        given = [f"--{word}" if value else f"--no-{word}"]
    else:
        given = [f"--{word}", value]
    with pytest.raises(Reached) as caught:
        run("fit", tmp_path / "rows.csv", "-t", "y", *given)
    (found,) = caught.value.args
    if setting in COMPONENTS:
        assert type(found[setting]) is type(rulecut.component(setting, value))
    else:
        assert found[setting] == json.loads(json.dumps(value))
    untouched = DEFAULTS.keys() - {setting, "strategy", "refine"}
    assert {key: found[key] for key in untouched} == {key: DEFAULTS[key] for key in untouched}


def test_the_html_report_has_a_meaning_for_each_recorded_setting_and_no_other():
    facts = {"distilled", "exposure", "gamma_from_data", "clipped_rows", "typical_values"}
    facts |= {"renamed_from", "own_names", "monotone"}
    facts |= {"offset", "offset_column", "loss.power", "loss.alpha"}
    assert _MEANINGS.keys() == set(RECORDED) - {"refine"} | {"refiner"} | facts


def test_the_html_report_shows_each_setting_with_its_meaning():
    page = call("extract", budget=2, refine=True, gamma=0.05).export("html")
    section = page[page.index('<section id="settings">') :]
    rows = re.findall(r'"row">(\w+) <small>(.*?)</small></th><td>(.*?)</td>', section)
    assert {name for name, *_ in rows} == set(RECORDED) - {"refine"} | {"refiner"}
    assert all(meaning for _, meaning, _ in rows)
    assert ("gamma", _MEANINGS["gamma"], "0.05") in rows


def test_nothing_travels_by_locals():
    files = [path for top in ("framework", "plugins") for path in (ROOT / top).rglob("*.py")]
    texts = {path: path.read_text(encoding="utf-8") for path in files}
    calls = [
        f"{path}:{node.lineno}"
        for path, text in texts.items()
        if "locals" in text or "vars" in text
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call) and ast.unparse(node) in ("locals()", "vars()")
    ]
    assert len(files) > 100
    assert calls == []
