import numpy as np
import pytest
from sklearn.ensemble import GradientBoostingClassifier, GradientBoostingRegressor

import rulecut
from rulecut._extraction.size_path import pruned
from rulecut.plugin import Progress
from rulecut_plugins.refiners.conditions.refiner import ConditionsRefiner
from rulecut_plugins.strategies.swap import SwapStrategy
from support.problems import open_problem
from support.tables import numeric_table

X, Y = numeric_table(0, rows=600)
X_VAL, Y_VAL = numeric_table(1, rows=600)
MODEL = GradientBoostingRegressor(n_estimators=50, random_state=0).fit(X, Y)


def test_it_is_the_first_size_on_the_path_that_qualifies():
    target = 0.96 * MODEL.score(X_VAL, Y_VAL)
    rules = rulecut.compress(MODEL, X, Y, X_VAL, Y_VAL, tolerance=0.04, gamma=0.2, refine=False)
    path = rulecut.extract_path(MODEL, X, Y, budget=10)
    assert rules.rules == path[int(np.argmax(path.score(X_VAL, Y_VAL) >= target))].rules
    assert rules.validation.scores["R²"] >= target
    assert rules.validation.ensemble_scores["R²"] == pytest.approx(MODEL.score(X_VAL, Y_VAL))
    nodes = sum(tree.tree_.node_count for tree in MODEL.estimators_[:, 0])
    kept = sum(str(rule).count("<") + str(rule).count(">") + 1 for rule in rules)
    assert (
        rules.compression_factor == nodes / kept and "times fewer nodes" in rules.report.notes[-1]
    )


def test_shorter_rules_win_if_they_are_within_the_tolerance():
    """The second condition helps a little, but far less than the tolerance allows."""
    rng = np.random.default_rng(0)
    x = rng.random((2000, 2))
    y = 1.0 * (x[:, 0] > 0.5) * (x[:, 1] > 0.01) + 0.1 * rng.normal(size=2000)
    model = GradientBoostingRegressor(n_estimators=30, max_depth=2, random_state=0).fit(x, y)
    long, short = (
        rulecut.compress(model, x, y, x, y, tolerance=0.2, refine=refine)
        for refine in (False, ConditionsRefiner(min_gain=0.9))
    )
    assert [[len(rule.conditions) for rule in rules] for rules in (long, short)] == [[2], [1]]
    assert short.score(x, y) < long.score(x, y)


def test_it_says_so_when_nothing_qualifies():
    with pytest.warns(rulecut.RulecutWarning, match="No rule set tried came within 0%"):
        rules = rulecut.compress(MODEL, X, Y, X_VAL, Y_VAL, tolerance=0, budget=2)
    assert len(rules) == 2 and "No rule set" in str(rules)


@pytest.mark.slow
def test_it_goes_on_to_many_rules_if_need_be():
    def smooth(X):
        return X.a + X.b + X.c + np.sin(2 * X.d)

    model = GradientBoostingRegressor(n_estimators=120, random_state=0).fit(X, smooth(X))
    rules = rulecut.compress(model, X, smooth(X), X_VAL, smooth(X_VAL), refine=False)
    assert len(rules) > 20
    assert rules.score(X_VAL, smooth(X_VAL)) >= 0.99 * model.score(X_VAL, smooth(X_VAL))


@pytest.mark.slow
def test_classes_are_judged_by_auc():
    model = GradientBoostingClassifier(n_estimators=20, random_state=0).fit(X, Y > 1)
    found = rulecut.compress(model, X, Y > 1, X_VAL, Y_VAL > 1, tolerance=0.02).validation
    assert found.scores["AUC"] >= 0.98 * found.ensemble_scores["AUC"]


@pytest.mark.parametrize(
    "options", [{}, {"scheme": "depth"}, {"fit_intercept": False}, {"fixed_rules": ["d > 2"]}]
)
def test_pruning_drops_what_refitting_each_choice_would(options):
    with open_problem(MODEL, X, Y, budget=14, **options) as problem:
        *_, last = SwapStrategy().solve(problem)
        wanted = whole = problem.fit([problem.term(i) for i in last.candidates])
        while problem.costs(wanted.terms).sum() > 6:
            wanted = min(
                (
                    (problem.fit([other for other in wanted.terms if other != term]), cost)
                    for term, cost in zip(wanted.terms, problem.costs(wanted.terms), strict=True)
                    if term not in problem.constraints.fixed
                ),
                key=lambda pair, now=wanted: (pair[0].objective - now.objective) / pair[1],
            )[0]
        found = pruned(problem, whole, 6)
    assert found.terms == wanted.terms != whole.terms
    assert found.objective == pytest.approx(wanted.objective)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"strategy": "cbcd"}, {"nested": True, "refine": True}, {"scheme": "depth"}]
)
def test_beyond_ten_rules_it_is_near_the_first_size_that_qualifies(options):
    options = {"gamma": 0.2, "refine": False, "budget": 30} | options
    plain = options | {"refine": False, "budget": 20}
    path = rulecut.extract_path(MODEL, X, Y, **plain)
    scores, ours = path.score(X, Y), next(rules for rules in path if rules.cost >= 15)
    tolerance = 1 - ours.score(X, Y) / MODEL.score(X, Y)
    rules = rulecut.compress(MODEL, X, Y, X, Y, tolerance=tolerance + 1e-9, **options)
    assert rules.score(X, Y) >= ours.score(X, Y) - 1e-8 > scores[10]
    assert rules.cost <= 17 and rules.report.notes[-1].startswith("Within") and rules.training


@pytest.mark.slow
def test_one_bar_names_each_size_and_only_moves_forward(monkeypatch):
    shown = []
    monkeypatch.setattr(Progress, "update", lambda *state: shown.append(state))
    rulecut.compress(MODEL, X, Y, X_VAL, Y_VAL, tolerance=0.02, gamma=["auto", 0.03])
    stages = [stage for _, stage, *_ in shown]
    search = shown[stages.index("Compressing") :]
    shares = [done / total for _, _, done, total, *_ in search]
    assert len({id(bar) for bar, *_ in shown}) == 1 and "Trying size 3" in stages
    assert shares == sorted(shares) and shares[0] == 0 and 0.3 < shares[-1] < 1


def test_bad_arguments_are_named():
    with pytest.raises(rulecut.RulecutError, match="tolerance must be"):
        rulecut.compress(MODEL, X, Y, X_VAL, Y_VAL, tolerance=5)
    with pytest.raises(TypeError, match="'shceme'"):
        rulecut.compress(MODEL, X, Y, X_VAL, Y_VAL, shceme="depth")
