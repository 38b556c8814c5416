"""--time, --event and --times."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rulecut
from support.files import refusal, run
from support.outcomes import cases

pytestmark = pytest.mark.slow
ROLES = ("--time", "days", "--event", "died")


@pytest.fixture
def patients(request):
    X, y = cases("cox", getattr(request, "param", 160))
    frame = X.assign(days=y.days, died=y.iloc[:, 1].astype(int))
    frame.to_csv("p.csv", index=False)
    return frame


def fit(*args):
    result = run("fit", "p.csv", "-b", 2, "-o", "p.json", *args)
    return rulecut.load("p.json"), result


@pytest.mark.parametrize("patients", [400], indirect=True)  # enough for a rule to earn its charge
def test_fit_predict_export_and_refit(patients):
    Path("names.csv").write_text("days,Days followed\ndied,Death\n")
    Path("p.toml").write_text('time = "days"\nevent = "died"\noffset = "shift"\ntimes = [5, 7.5]')
    rules, result = fit("--config", "p.toml", "--names", "names.csv", "-o", "p.html")
    assert "Task: survival" in result.err and "hazard of Death over Days followed" in result.out
    assert rules.validation.scores["C"] > 0.5 and len(rules.validation.curve) > 1
    assert rules.score(patients, patients[["days", "died"]], offset=patients["shift"]) > 0.6
    table = run("predict", "p.json", "p.csv", "--config", "p.toml").table
    assert list(table) == ["log_hazard_ratio", "survival_5", "survival_7.5"]
    offset = {"offset": patients["shift"]}
    np.testing.assert_allclose(table.log_hazard_ratio, rules.predict(patients, **offset))
    wanted = rules.predict_survival(patients, [5, 7.5], **offset)
    np.testing.assert_allclose(table.iloc[:, 1:], wanted)
    sql = rules.export("sql", times=[5, 9], offset="shift")
    for times in (("--times", "5,9"), ("--option", "times=5,9")):
        assert run("export", "p.json", "-f", "sql", "--offset", "shift", *times).out == sql
    run("refit", "p.json", "p.csv", "-o", "again.json")
    again = rulecut.load("again.json")
    assert again.outcome == rules.outcome
    assert again.validation.scores == pytest.approx(rules.validation.scores)
    assert "for survival. Drop --target" in refusal("refit", "p.json", "p.csv", "-t", "age")


def test_events_may_be_words_and_are_held_out_in_proportion(patients, monkeypatch):
    Path("r.txt").write_text("age > 65")
    events, validate, found = [], rulecut.validate, []

    def spy(rules, X, y, **more):
        events.append(y.died.sum())
        return validate(rules, X, y, **more)

    monkeypatch.setattr(rulecut, "validate", spy)
    for seed, words in enumerate([(0, 1), ("No", "yes"), ("FALSE", "TRUE")]):
        patients.assign(died=np.take(words, patients.died)).to_csv("p.csv", index=False)
        run("refit", "r.txt", "p.csv", *ROLES, "--seed", seed)
        found.append(run("refit", "r.txt", "p.csv", *ROLES, "--holdout", 0).out)
    assert len(set(found)) == 1 and events == [int(patients.died.sum() / 4 + 0.5)] * 3


def test_other_rows_to_score_on_and_a_chosen_budget(patients):
    patients.assign(died=patients.died == 1).iloc[:50, ::-1].to_csv("test.csv", index=False)
    rules, _ = fit(*ROLES, "--test", "test.csv", "-b", "auto", "--max-budget", 2, "--cv", 2)
    assert rules.validation.n_rows == 50 and "Cross-validation" in str(rules)
    patients.assign(year=np.where(patients.died, 2020, 2021)).to_csv("p.csv", index=False)
    assert "No held-out row has an event" in fit(*ROLES, "--holdout-by", "year")[1].err
    patients.assign(year=np.where(patients.died, 2021, 2020)).to_csv("p.csv", index=False)
    assert "every row with an event" in refusal("fit", "p.csv", *ROLES, "--holdout-by", "year")


def test_any_saved_models_trees_serve(patients):
    model = pytest.importorskip("lightgbm").LGBMRegressor(n_estimators=5, verbose=-1)
    model.fit(patients.iloc[:, :3], -patients.days).booster_.save_model("model.txt")
    rules, _ = fit(*ROLES, "--model", "model.txt", "-o", "p.html")
    assert rules.baseline and rules.validation.scores["C"] > 0.55


@pytest.mark.parametrize(
    ("days", "died", "message"),
    [
        ([None, 2, -1, -3], [1, 0, 1, 0], "'days' is negative in 2 of 4 rows, first on line 4"),
        ([1, 2, 3, 4], [0, 0, 0, 0], "'died' never happens: all 4 rows"),
        ([1, 2, 3, 4], [0, 1, 2, 0], "is no yes or no in 1 of 4 rows, first on line 4"),
        ([1, 2, 3, 4], [1, 2, 2, 1], "first on line 3. If it is R's coding"),
        ([1, 2, 3, 4], ["dead", "alive"] * 2, "Give 1, true or yes for an event"),
    ],
)
def test_bad_rows_are_named_by_their_line(patients, days, died, message):
    patients.head(4).assign(days=days, died=died).to_csv("bad.csv", index=False)
    assert message in refusal("fit", "bad.csv", *ROLES)
    assert message in refusal("fit", "p.csv", *ROLES, "--test", "bad.csv")


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (ROLES[:2], 2, "needs both --time"),
        ((*ROLES, "-t", "age"), 2, "take the place of --target"),
        (("-t", "days", "--loss", "cox"), 1, "Give --time and --event"),
        ((*ROLES, "--loss", "gamma"), 1, "--time means survival, but --loss means regression"),
        ((*ROLES, "--exposure", "dose"), 1, "--exposure means regression"),
        ((*ROLES, "--positive", "1"), 1, "the task is survival"),
        ((*ROLES, "-b", "auto", "--scoring", "r2"), 1, "know nothing of censored times"),
    ],
)
def test_flags_that_clash(patients, flags, status, message):
    assert message in refusal("fit", "p.csv", *flags, status=status)


def test_times_need_survival(saved):
    pd.DataFrame({"x": [1]}).to_csv("x.csv")
    assert "--times is for survival" in refusal("predict", saved, "x.csv", "--times", 1)
    assert "no time from 0 up" in refusal("predict", saved, "x.csv", "--times", "1,-2", status=2)
