import pytest
from sklearn.tree import DecisionTreeRegressor

import rulecut
from support.problems import node_rows
from support.tables import numeric_table


@pytest.mark.parametrize(
    ("name", "cost"), [("rule", lambda _: 1), ("depth", len), ("feature", lambda c: len(set(c)))]
)
def test_costs_are_the_papers_attributes(name, cost):
    X, y = numeric_table()
    model = DecisionTreeRegressor(max_depth=6, random_state=0).fit(X, y)
    tree, above = model.tree_, {0: []}
    for node in range(tree.node_count):
        for child in (tree.children_left[node], tree.children_right[node]):
            above[child] = [*above[node], tree.feature[node]]
    forest, _ = node_rows(model, X)
    costs = rulecut.component("scheme", name).costs(forest)
    assert list(costs[1:]) == [cost(above[node]) for node in forest.source[1:]]
