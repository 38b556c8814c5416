import math

import pytest
from sklearn.datasets import load_diabetes
from sklearn.ensemble import GradientBoostingRegressor

import rulecut
from rulecut.testing import check_scheme, check_strategy

X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
MODEL = GradientBoostingRegressor(n_estimators=20, random_state=0).fit(X, y)
PRICES = {"age": 0.1, "bmi": 0.25, "bp": 0.5, "s5": math.inf}


def price(**options):
    return rulecut.component("scheme", "price", **options)


def test_the_scheme_conforms():
    check_scheme(price(prices=PRICES), columns=list(PRICES))


@pytest.mark.parametrize("per_cost", [True, False])
def test_the_strategy_conforms(per_cost):
    check_strategy(rulecut.component("strategy", "stepwise", per_cost=per_cost))


@pytest.mark.parametrize("strategy", ["stepwise", "swap"])
def test_a_rule_costs_the_sum_of_its_columns_prices(strategy):
    scheme = price(prices=PRICES, default=1.5)
    rules = rulecut.extract(MODEL, X, y, budget=2.6, scheme=scheme, strategy=strategy)
    assert len(rules) > 2 and rules.cost <= 2.6
    for rule in rules:
        assert rule.cost == pytest.approx(sum(PRICES.get(c.column, 1.5) for c in rule.conditions))


def test_a_column_without_a_price_is_refused():
    with pytest.raises(rulecut.RulecutError, match="has no price"):
        rulecut.extract(MODEL, X, y, scheme=price(prices=PRICES))


@pytest.mark.parametrize("bad", [0, -1, math.nan, "2", True])
def test_a_bad_price_is_refused(bad):
    with pytest.raises(rulecut.RulecutError, match="The price of 'age'"):
        price(prices={"age": bad})


def test_each_step_adds_the_rule_that_helps_most():
    steps = []

    class Checked(type(rulecut.component("strategy", "stepwise"))):
        def solve(self, problem):
            model, candidates, before = problem.quadratic(), problem.candidates, ()
            for selection in super().solve(problem):
                larger = [(*before, i) for i in range(len(candidates))]
                best = min(model.solve(one)[1] for one in larger if candidates.feasible(one, 4))
                before = selection.candidates
                steps.append(model.solve(before)[1] / best)
                yield selection

    rulecut.extract(MODEL, X, y, budget=4, strategy=Checked())
    assert steps == pytest.approx([1, 1, 1, 1])
