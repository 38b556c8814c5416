"""--points, the lender's scale, and predict's points and reasons."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.metrics import log_loss, roc_auc_score

import rulecut
from rulecut._estimators.learner import Learner
from support.files import refusal, run
from support.outcomes import cases

pytestmark = pytest.mark.slow
LENDER = ("--pdo", 20, "--base-points", 600, "--base-odds", 50)


def points_of(card):
    return [card.scale.points(rule.contribution) for rule in card]


def printed(out, score):
    return [float(cell) for cell in re.search(rf"^{score}  +(.*)", out, re.M)[1].split()]


def test_the_scores_are_the_points_own_and_the_test_rows_do_not_shape_them(loans, fit):
    training, test = loans[:160], loans[160:]
    test.to_csv("test.csv", index=False)
    plain, _ = fit(training, "--test", "test.csv")
    card, result = fit(training, "--test", "test.csv", "--points", 1)
    assert {abs(one) for one in points_of(card)} == {1}
    loss = log_loss(test.y, card.predict_proba(test))
    unrounded, ensemble = plain.validation.scores, plain.validation.ensemble_scores
    assert card.validation.scores["log loss"] == pytest.approx(loss)
    assert card.validation.scores["AUC"] == pytest.approx(roc_auc_score(test.y, card.points(test)))
    assert abs(loss - unrounded["log loss"]) > 0.002
    wanted = [loss, unrounded["log loss"], ensemble["log loss"]]
    assert printed(result.out, "log loss") == pytest.approx(wanted, abs=6e-4)
    assert f"unrounded, {unrounded['AUC']:.3f}" in " ".join(run("show", "t.json").out.split())
    test.assign(y=test.y.to_numpy()[::-1]).to_csv("test.csv", index=False)
    other, _ = fit(training, "--test", "test.csv", "--points", 1)
    assert (other.rules, other.intercept, other.scale) == (card.rules, card.intercept, card.scale)


@pytest.mark.parametrize("scale", [("--points", 4), LENDER])
def test_the_positive_class_with_an_offset_weights_and_names(loans, fit, scale):
    rng, is_bad = np.random.default_rng(1), loans.y == "bad"
    loans = loans.assign(prior=rng.normal(is_bad - 0.5).round(2), w=rng.integers(1, 4, 240))
    training, test = loans[:160], loans[160:]
    test.to_csv("test.csv", index=False)
    Path("names.csv").write_text("debt,Debt ratio\ny,Outcome\n")
    roles = ("--offset", "prior", "--weight", "w", "--names", "names.csv", "--test", "test.csv")
    card, _ = fit(training, *roles, "--positive", "bad", *scale)
    table = run("predict", "t.json", "test.csv").table
    assert card.outcome.classes == ("good", "bad")
    if scale == LENDER:
        odds = 50 * 2 ** ((table.points - 600) / 20) * np.exp(-test.prior.to_numpy())
        by_hand = 1 / (1 + odds)
    else:
        by_hand = expit(card.intercept + card.scale.unit * table.points + test.prior.to_numpy())
    np.testing.assert_allclose(table.probability_bad, by_hand)
    loss = log_loss(test.y == "bad", by_hand, sample_weight=test.w)
    assert card.validation.scores["log loss"] == pytest.approx(loss)
    # The risk table was made with the weights, and with the offset the right way round.
    risks = card.risk_table().dropna()
    own = card.predict_proba(training, offset=training.prior)[:, 1]
    assert risks.predicted @ risks.rows == pytest.approx(own @ training.w)


def test_a_scale_that_is_probably_upside_down_is_warned_of(loans, fit):
    assert "takes 'good' as the bad outcome" in fit(loans, *LENDER)[1].err
    assert "bad outcome" not in fit(loans, *LENDER, "--positive", "good")[1].err


def test_with_no_rows_held_out_the_cost_is_on_the_training_rows(loans, fit):
    card, _ = fit(loans, "--points", 1, "--holdout", 0, "-b", "auto", "--max-budget", 3, "--cv", 2)
    auc = roc_auc_score(loans.y, card.points(loans))
    assert f"On the training rows, AUC is {auc:.3f} with" in " ".join(card.report.notes)


def test_counts_with_an_exposure(loans, fit):
    rng = np.random.default_rng(2)
    years = rng.uniform(0.2, 4, 240).round(2)
    counts = loans.assign(years=years, y=rng.poisson(years * np.exp(loans.debt > 30)))
    card, _ = fit(counts, "--exposure", "years", "--points", 3, "--holdout", 0)
    table = run("predict", "t.json", "t.csv", "--exposure", "years").table
    rate = np.exp(card.intercept + card.scale.unit * table.points)
    np.testing.assert_allclose(table.prediction, rate * years)
    assert table.prediction.sum() == pytest.approx(counts.y.sum(), rel=0.005)


def test_a_cox_booster_is_scored_beside_its_points():
    xgboost = pytest.importorskip("xgboost")
    X, y = cases("cox", 200)
    X, days, died = X.select_dtypes("number"), y.days.to_numpy(), y.iloc[:, 1].to_numpy(bool)
    rows = xgboost.DMatrix(X[:140], np.where(died, days, -days)[:140])
    model = xgboost.train({"objective": "survival:cox", "max_depth": 2}, rows, 10)
    model.save_model("cox.json")
    frame = X.assign(days=days, died=died)
    frame[:140].to_csv("p.csv", index=False)
    frame[140:].to_csv("new.csv", index=False)
    roles = ("--time", "days", "--event", "died", "--test", "new.csv")
    out = run("fit", "p.csv", *roles, "--model", "cox.json", "--points", 3, "-o", "p.json").out

    def concordance(risk):
        later = (days[140:, None] < days[140:]) | ((days[140:, None] == days[140:]) & ~died[140:])
        return np.mean((np.sign(risk[:, None] - risk) / 2 + 0.5)[later & died[140:, None]])

    totals = run("predict", "p.json", "new.csv").table.points.to_numpy()
    own, _, ensemble = printed(out, "C")
    assert own == pytest.approx(concordance(totals), abs=6e-4)
    assert ensemble == pytest.approx(concordance(model.predict(xgboost.DMatrix(X[140:]))), abs=6e-4)


@pytest.mark.parametrize(
    ("objective", "score", "flags"),
    [
        ({"objective": "reg:logistic"}, "RMSE", ()),
        ({"objective": "binary:logistic"}, "RMSE", ("--loss", "logistic")),
        ({"objective": "reg:quantileerror", "quantile_alpha": 0.8}, "pinball loss", ()),
    ],
)
def test_a_booster_of_proportions_or_a_quantile_is_scored(loans, fit, objective, score, flags):
    xgboost = pytest.importorskip("xgboost")
    X, y = loans[["debt", "age"]], expit(loans.debt / 20 - 1 + np.sin(np.arange(240))).round(3)
    model = xgboost.train({**objective, "max_depth": 2}, xgboost.DMatrix(X[:160], y[:160]), 10)
    model.save_model("m.json")
    X.assign(y=y)[160:].to_csv("test.csv", index=False)
    _, result = fit(X.assign(y=y)[:160], "--model", "m.json", "--test", "test.csv", *flags)
    miss = y[160:] - model.predict(xgboost.DMatrix(X[160:]))
    wanted = np.mean(miss**2) ** 0.5 if score == "RMSE" else np.mean(miss * (0.8 - (miss < 0)))
    assert printed(result.out, score)[1] == pytest.approx(wanted, rel=0.006)
    same = ("fit", "t.csv", "-t", "y", "--model", "m.json")
    if flags:
        assert "give --loss logistic" in refusal(*same, "--task", "regression")
    elif score != "RMSE":
        assert "not offered for a quantile" in refusal(*same, "--points", 3)


@pytest.mark.parametrize(
    ("table", "flags", "words"),
    [
        ("breast_cancer", ("--points", 0), "--points must be a whole number"),
        ("breast_cancer", ("--points", 5, "--pdo", 20), "--points and --pdo are for different"),
        ("breast_cancer", ("--points", "none", *LENDER), "--points none rules out"),
        ("breast_cancer", ("--pdo", 20), "needs --base-points and --base-odds"),
        ("breast_cancer", (*LENDER, "--base-odds", 0), "--base-odds must be"),
        ("breast_cancer", (*LENDER, "--linear"), "--no-linear"),
        ("breast_cancer", ("--points", 5, "--loss", "multinomial"), "--loss logistic"),
        ("iris", ("--points", 5), "has 3 classes"),
        ("diabetes", LENDER, "the task is regression. Give --points"),
        ("diabetes", ("--points", 5, "--loss", "quantile"), "quantile"),
        ("diabetes", ("--points", 5, "--fixed-rules", "per unit of bmi from 20 to 30"), "slope"),
    ],
)
def test_bad_combinations_are_refused_before_the_fit(monkeypatch, table, flags, words):
    monkeypatch.setattr(Learner, "_fit", lambda *_, **__: pytest.fail("it was fitted"))
    message = refusal("fit", "--demo", table, *flags)
    assert words in message
    assert not re.search("max_points|base_points|base_odds|pdo=", message)


def test_toml_keys_and_flags_that_overrule_them(loans, fit):
    Path("a.toml").write_text('pdo = 20\nbase-points = 600\nbase_odds = 50\npositive = "bad"')
    Path("b.toml").write_text("points = 2\nreasons = 1")
    assert fit(loans, "--config", "a.toml", "--pdo", 40)[0].scale.pdo == 40
    assert fit(loans, "--config", "a.toml", "--points", 2)[0].scale.pdo is None
    assert fit(loans, "--config", "b.toml", *LENDER)[0].scale.pdo == 20
    assert fit(loans, "--config", "b.toml", "--points", "none")[0].scale is None
    assert max(map(abs, points_of(fit(loans, "--config", "b.toml")[0]))) <= 2
    assert list(run("predict", "t.json", "t.csv", "--config", "b.toml").table)[-1] == "reason_1"


@pytest.mark.parametrize("scale", [("--points", 7), LENDER])
def test_refit_keeps_the_scale_unless_told(loans, fit, scale):
    def refit(*args):
        result = run("refit", *args, "-o", "again.json")
        return rulecut.load("again.json"), result

    card, _ = fit(loans, "--positive", "bad", *scale)
    again, result = refit("t.json", "t.csv")
    assert (points_of(again), again.scale) == (points_of(card), card.scale)
    assert " ".join(map(str, scale)) in result.err
    before, after, _ = printed(result.out, "log loss")
    assert before == after
    Path("r.txt").write_text("debt > 35\nregion = 007")
    assert refit("r.txt", "t.csv", "--compare", "t.json")[0].scale.pdo == card.scale.pdo
    assert refit("t.json", "t.csv", "--points", "none")[0].scale is None
    assert {abs(one) for one in points_of(refit("t.json", "t.csv", "--points", 1)[0])} == {1}
    assert refit("r.txt", "t.csv", "-t", "y", *LENDER)[0].scale.pdo == 20
    Path("r.txt").write_text("per unit of debt from 20 to 40")
    assert "--points none" in refusal("refit", "r.txt", "t.csv", "--compare", "t.json")


def test_refit_keeps_points_that_were_given_in_python(loans):
    X = loans.drop(columns="y")
    rules = rulecut.refit(["debt > 35", "region = 007", "debt > 50"], X, loans.y)
    rulecut.to_points(rules, X, loans.y, max_points=20).save("p.json")
    loans.to_csv("t.csv", index=False)
    run("refit", "p.json", "t.csv", "--holdout", 0, "-o", "again.json")
    assert points_of(rulecut.load("again.json")) == points_of(rulecut.load("p.json"))


def test_reasons_are_by_shortfall_and_stay_text():
    frame = pd.DataFrame({"=a": [0, 1, 0, 1] * 5, "b": [0, 0, 1, 1] * 5})
    rules = rulecut.refit(['"=a" > 0.5', "b > 0.5"], frame, frame["=a"] + 3.5 * frame.b)
    rules.save("r.json")
    frame[:4].to_csv("new.csv", index=False)
    header, *lines = run("predict", "r.json", "new.csv", "--reasons", 2).out.splitlines()
    assert header == "prediction,reason_1,reason_2"
    assert [line.split(",")[1:] for line in lines] == [
        ["", ""],
        ["'=a", ""],
        ["b", ""],
        ["b", "'=a"],
    ]
    refusal("predict", "r.json", "new.csv", "--reasons", 0, status=2)
    rulecut.refit(["b > 0.5"], frame, list("xyzx") * 5).save("r.json")
    assert "--fired" in refusal("predict", "r.json", "new.csv", "--reasons", 2)
