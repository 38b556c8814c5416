"""Tables long enough for the search to begin on a sample. The sizes are scaled down."""

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import special
from sklearn.linear_model import LogisticRegression

import rulecut
from rulecut import RuleClassifier, RuleRegressor, RuleRegressorCV, RuleSurvival
from rulecut._growing import grow, subsample
from rulecut.plugin import Refiner
from support.comparing import assert_same_rules
from support.tables import mixed_table

pytestmark = pytest.mark.slow
ROWS = 12_000


@pytest.fixture(autouse=True)
def scaled_down(monkeypatch):
    monkeypatch.setattr(grow, "LARGE", 5_000)
    monkeypatch.setattr(subsample, "_FEWEST", 2_000)
    monkeypatch.setattr("rulecut._growing.distillation.EVEN_ROWS", 1_000)


def table(seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.random((ROWS, 5)), columns=list("abcde"))
    return X, (1.5 * ((X.a > 0.4) & (X.b <= 0.7)) - 1.0 * (X.c > 0.8)).to_numpy(), rng


def amounts():
    X, score, rng = table()
    return X, score + 0.5 * rng.normal(size=ROWS)


def cuts(rules):
    return {frozenset((c.column, c.lower, c.upper) for c in rule.conditions) for rule in rules}


TRUE = {frozenset({("a", 0.4, None), ("b", None, 0.7)}), frozenset({("c", 0.8, None)})}


def test_thresholds_and_contributions_are_those_of_all_the_rows():
    X, y = amounts()
    rules = RuleRegressor(budget=2).fit(X, y).rules_
    assert (rules.report.settings["pilot_rows"], rules.report.n_rows) == (2_000, ROWS)
    assert cuts(rules) == TRUE
    design = np.column_stack([np.ones(ROWS), rules.fired(X)])
    wanted = np.linalg.solve(design.T @ design + np.diag([0, 5, 5]), design.T @ y)
    np.testing.assert_allclose([rules.intercept, *(r.contribution for r in rules)], wanted)
    np.testing.assert_allclose([rule.support for rule in rules], design[:, 1:].mean(axis=0))


def test_a_rare_class_keeps_its_own_base_rate():
    X, score, rng = table()
    y = rng.random(ROWS) < special.expit(2 * score - 6)
    rules = RuleClassifier(budget=2).fit(X, y).rules_
    wanted = LogisticRegression(C=0.2, tol=1e-10).fit(np.asarray(rules.fired(X), float), y)
    found = [rules.intercept, *(rule.contribution for rule in rules)]
    np.testing.assert_allclose(found, [*wanted.intercept_, *wanted.coef_[0]], atol=1e-4)
    assert y.mean() < 0.03 and np.corrcoef(rules.decision_function(X), score)[0, 1] > 0.8


def test_a_strong_rule_on_few_rows_is_found():
    X, y = amounts()
    few = ((X.d > 0.95) & (X.e > 0.95)).to_numpy()
    assert few.mean() < 0.003
    rules = RuleRegressor(budget=3).fit(X, y + 8 * few).rules_
    assert max(np.corrcoef(one, few)[0, 1] for one in np.asarray(rules.fired(X), float).T) > 0.95


def test_threads_the_order_of_rows_and_units_change_nothing():
    X, y = amounts()
    wanted, order = RuleRegressor(n_jobs=1).fit(X, y).rules_, np.arange(ROWS)[::-1]
    assert RuleRegressor(n_jobs=3).fit(X, y).rules_ == wanted
    assert_same_rules(RuleRegressor().fit(X.iloc[order], y[order]).rules_, wanted)
    assert cuts(RuleRegressor().fit(X, 1000 * y + 7).rules_) == cuts(wanted)


def test_rows_without_weight_play_no_part():
    X, y = amounts()
    weight = 1.0 * (np.arange(ROWS) % 3 > 0)
    found = RuleRegressor(budget=2).fit(X, np.where(weight, y, 99.0), weight).rules_
    assert_same_rules(found, RuleRegressor(budget=2).fit(X[weight > 0], y[weight > 0]).rules_)


def test_few_distinct_rows_are_sampled_fairly():
    X, score, rng = table()
    X = pd.DataFrame({"a": X.a > 0.4, "b": X.b <= 0.7, "c": X.c > 0.8})
    rules = RuleClassifier(budget=2).fit(X, rng.random(ROWS) < special.expit(score)).rules_
    assert [rule.contribution for rule in rules] == pytest.approx([1.5, -1], abs=0.15)


@pytest.mark.parametrize("least", [0.25, 3_000])
def test_min_support_holds_on_all_the_rows(least):
    rules = RuleRegressor(budget=3, min_support=least).fit(*amounts()).rules_
    assert len(rules) > 1
    assert min(rule.support for rule in rules) >= 0.25


def test_constraints_hold():
    X, y = amounts()
    settings = {"monotone_constraints": {"c": 1}, "thresholds": {"a": 0.25}, "exclude": ["d"]}
    rules = RuleRegressor(budget=4, fixed_rules=["e > 0.5"], **settings).fit(X, y).rules_
    assert "e > 0.5" in map(str, rules)
    ends = {end for rule in cuts(rules) for name, *both in rule if name == "a" for end in both}
    assert {0.25, 0.5} & ends and ends <= {None, 0.25, 0.5, 0.75}
    assert np.all(rules.predict(X.assign(c=0.9)) >= rules.predict(X.assign(c=0.1)))


def test_labels_blanks_and_dates():
    X, y = mixed_table(rows=ROWS)
    rules = RuleRegressor(budget=5).fit(X, y).rules_
    assert [len(rule.conditions) for rule in rules] == [1] * 5
    assert np.std(y - rules.predict(X)) < 0.31


@pytest.mark.parametrize(
    "settings",
    [
        {"gamma": "auto"},
        {"max_columns": 3},
        {"linear": True},
        {"linear": "conditional"},
        {"loss": "quantile"},
        {"scheme": "feature", "budget": 3},
    ],
    ids=str,
)
def test_other_settings_find_the_same_rules(settings):
    rules = RuleRegressor(**{"budget": 2} | settings).fit(*amounts()).rules_
    assert rules.report.settings["pilot_rows"] == 2_000
    assert cuts(rules) == TRUE


def test_nested_rules_are_placed_on_all_the_rows_too():
    rules = RuleRegressor(budget=3, nested=True).fit(*amounts()).rules_
    assert len(rules) == 3
    assert {end for rule in cuts(rules) for _, *both in rule for end in both} == {
        None,
        0.4,
        0.7,
        0.8,
    }


def test_counts_with_exposure_and_survival():
    X, score, rng = table()
    exposure, time = rng.uniform(0.2, 1, ROWS), rng.exponential(np.exp(-score))
    counts = RuleRegressor(budget=2, loss="poisson")
    counts.fit(X, rng.poisson(exposure * np.exp(score)), exposure=exposure)
    lives = RuleSurvival(budget=2).fit(
        X, pd.DataFrame({"time": time.clip(0, 2), "event": time < 2})
    )
    for rules in (counts.rules_, lives.rules_):
        assert [rule.contribution for rule in rules] == pytest.approx([1.5, -1], abs=0.1)


def test_a_heavy_tail_buys_no_rules():
    X, y = amounts()
    y[:4] += 200
    with pytest.warns(rulecut.RulecutWarning, match="heavy tail"):
        rules = RuleRegressor(budget=4).fit(X, y).rules_
    assert min(rule.support for rule in rules) > 0.1


def test_cross_validation():
    search = RuleRegressorCV(budget=4, cv=2).fit(*amounts())
    assert search.budget_ == 2
    assert cuts(search.rules_) == TRUE


def test_a_refiner_that_does_not_resume_gets_all_the_rows():
    seen = []

    @attrs.define
    class Idle(Refiner):
        keeps_guards = True

        def refine(self, problem, fit, budget, frozen):
            seen.append((problem.pilot, problem.n_rows))
            return fit.terms

    rules = RuleRegressor(budget=2, refine=Idle()).fit(*amounts()).rules_
    assert seen == [(None, ROWS)]
    assert "pilot_rows" not in rules.report.settings
