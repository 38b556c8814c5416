import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.tree import DecisionTreeRegressor

import rulecut
from rulecut.plugin import Limit, Region
from rulecut_plugins.refiners.conditions import histograms
from rulecut_plugins.refiners.conditions.bins import Bins
from rulecut_plugins.refiners.conditions.charges import Charges
from rulecut_plugins.refiners.conditions.draft import Draft
from rulecut_plugins.refiners.conditions.edits import edits
from rulecut_plugins.refiners.conditions.parts import sides
from support.problems import open_problem
from support.tables import mixed_table, numeric_table


def boosted(X, y, seed=0):
    return GradientBoostingRegressor(n_estimators=10, random_state=seed).fit(X, y)


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 10_000), st.booleans())
def test_the_first_proposal_is_the_best_edit_by_brute_force(seed, fit_intercept):
    X, y = numeric_table(seed, rows=60, columns=3)
    options = {"sample_weight": 1 + np.arange(60) % 3, "fit_intercept": fit_intercept}
    with open_problem(boosted(X, y), X, y, max_conditions=3, **options) as problem:
        chosen = np.random.default_rng(seed).choice(len(problem.candidates), 3, replace=False)
        rule, *others = (problem.term(int(i)) for i in chosen)
        bins = Bins.of(problem, 6)
        bases = [
            rule.limits,
            *([s for s in sides(rule, {}) if s != out] for out in sides(rule, {})),
        ]
        tests = [
            Limit(column, **{end: cut})
            for column, cuts in zip(bins.columns, bins.tables, strict=True)
            for cut in cuts
            for end in ("lower", "upper")
        ]

        def objective(limits):
            region = Region()
            for limit in limits:
                region &= limit
            return problem.fit([region, *others]).objective

        best = min(
            objective([*base, *more])
            for base in bases
            for more in [(), *zip(tests)]
            if [*base, *more]
        )
        draft = Draft.of(problem, problem.fit([rule, *others]))
        first = next(edits(draft, 0, bins, None, Charges(problem, np.full(3, 1e-9), 1e-9), 0), rule)
        assert objective(first.limits) == pytest.approx(best, rel=1e-6)


def test_a_misplaced_threshold_is_moved_and_marked():
    X = pd.DataFrame({"x": np.repeat(np.arange(100), 4), "z": np.arange(400) % 7})
    model = DecisionTreeRegressor(max_depth=1).fit(X, X.x > 60)
    y = 5.0 * (X.x > 42)
    assert str(rulecut.extract(model, X, y, budget=1).rules[0]) in ("x <= 60", "x > 60")
    (rule,) = rules = rulecut.extract(model, X, y, budget=1, refine=True)
    assert str(rule) in ("x <= 42", "x > 42")
    assert rule.refined and rule.source is None and "Refined" in str(rules)


def test_a_step_between_the_bins_edges_is_found():
    X = pd.DataFrame({"x": np.arange(2000)})
    (rule,) = rulecut.RuleRegressor(budget=1).fit(X, 5.0 * (X.x > 1234)).rules_
    assert str(rule) in ("x <= 1234", "x > 1234")


def test_a_rule_never_stands_beside_its_opposite():
    X = pd.DataFrame({"flag": np.arange(40) % 2})
    assert len(rulecut.RuleRegressor(budget=5).fit(X, 5.0 * X.flag).rules_) == 1


def test_labels_and_missing_values_are_regrouped():
    X, y = mixed_table(rows=1500)
    rules = rulecut.RuleRegressor(budget=5).fit(X, y).rules_
    assert rules.n_conditions == 5 and rules.score(X, y) > 0.96
    text = {str(rule) for rule in rules}
    assert text & {"income is missing", "income is not missing"}
    assert text & {"city in {Oslo, Rome}", "(city in {Kyiv, Lima} or missing)"}


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.integers(0, 10_000),
    st.sampled_from(["rule", "depth", "feature"]),
    st.sampled_from(["squared", "logistic", "multinomial", "poisson"]),
    st.integers(1, 3),
    st.sampled_from([None, 0.2]),
    st.booleans(),
)
def test_limits_hold_and_no_two_rules_are_alike(seed, scheme, loss, longest, support, linear):
    X, y = numeric_table(seed, rows=250)
    model = boosted(X, y, seed)
    y = {"logistic": y > 1, "multinomial": np.digitize(y, [0, 1]), "poisson": abs(y)}.get(loss, y)
    options = {"max_conditions": longest, "min_support": support, "linear": linear}
    rules = rulecut.extract(model, X, y, budget=6, scheme=scheme, loss=loss, refine=True, **options)
    fired = rules.fired(X)[:, [not rule.linear for rule in rules]]
    spent = {
        "rule": lambda r: 1,
        "depth": lambda r: r.n_splits,
        "feature": lambda r: len(r.conditions),
    }
    assert sum(max(1, spent[scheme](rule)) for rule in rules) <= rules.cost <= 6
    assert all(len(rule.conditions) <= longest for rule in rules)
    assert np.all(fired.mean(axis=0) >= (support or 1e-9) - 1e-12) and not fired.all(axis=0).any()
    assert len({column.tobytes() for column in fired.T}) == fired.shape[1]
    assert rules.fired(X).mean(axis=0) == pytest.approx([rule.support for rule in rules])


def test_refined_rules_carry_no_certificate():
    X, y = numeric_table()
    options = {"budget": 2, "gamma": 0.002, "strategy": "exact"}
    assert rulecut.extract(boosted(X, y), X, y, **options).report.status == "optimal"
    report = rulecut.extract(boosted(X, y), X, y, refine=True, **options).report
    assert (report.status, report.lower_bound, report.gap) == ("heuristic", None, None)
    assert "turn refine off" in report.notes[0]


@pytest.mark.parametrize(
    "option", [{"charge": -1}, {"n_bins": 256}, {"kicks": 1.5}, {"min_gain": 2}]
)
def test_bad_options_are_refused(option):
    with pytest.raises(rulecut.RulecutError, match=f"{next(iter(option))} must be"):
        rulecut.component("refiner", "conditions", **option)


@pytest.mark.parametrize("n_near", [0, 2])
def test_numpy_gathers_the_same_bits_as_the_kernel(monkeypatch, n_near):
    rng, found = np.random.default_rng(0), []
    lines = [rng.normal(size=shape) for shape in (50, 50, 50, (2, 50), (4, 50))]
    kept, near = rng.permutation(50)[:30], np.array([3, 0])[:n_near]
    for rows in (0, 100):
        monkeypatch.setattr(histograms, "_WORTH_COMPILING", rows)
        found.append(histograms._values(kept, *lines, near))
    assert found[0].shape == (30, 4 + n_near) and np.array_equal(*found)
    assert found[1].flags.c_contiguous
