import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import rulecut
from rulecut.plugin import within


def knapsack(seed):
    """Values, costs, parents and a capacity; and a line for each item's ancestors and itself."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 30)
    parent = np.array([rng.integers(max(-1, i - 6), i) if i % 11 else -1 for i in range(size)])
    cost = rng.uniform(0.2, 3, size) if seed % 2 else rng.integers(1, 4, size).astype(float)
    paths = np.eye(size)
    for item in np.flatnonzero(parent >= 0):
        paths[item] += paths[parent[item]]
    return (rng.uniform(0.01, 1, size), cost, parent, rng.uniform(0.1, 12)), paths


@pytest.mark.parametrize(
    ("name", "options"), [("tree", {}), ("chordal", {}), ("chordal", {"epsilon": 0.3})]
)
@given(seed=st.integers(0, 10**6))
def test_rounders_reach_the_integer_programs_value(name, options, seed):
    arguments, paths = knapsack(seed)
    value, cost, _, capacity = arguments
    rows = [optimize.LinearConstraint(paths, ub=1), optimize.LinearConstraint(cost, ub=capacity)]
    best = -optimize.milp(-value, constraints=rows, integrality=1, options={"mip_rel_gap": 0}).fun
    chosen = list(rulecut.component("rounder", name, **options).round(*arguments))
    assert within(cost[chosen].sum(), capacity)
    assert paths[:, chosen].sum(axis=1).max() <= 1
    assert (1 - options.get("epsilon", 0)) * best - 1e-6 <= value[chosen].sum() <= best + 1e-6


@pytest.mark.parametrize("name", ["tree", "chordal"])
def test_rounding_errors_in_costs_are_forgiven_and_no_items_are_fine(name):
    rounder = rulecut.component("rounder", name)
    assert rounder.round(np.ones(2), np.array([0.1, 0.2]), np.array([-1, -1]), 0.3) == [0, 1]
    assert rounder.round(np.ones(0), np.ones(0), np.ones(0, int), 1.0) == []


def test_epsilon_is_checked():
    with pytest.raises(rulecut.RulecutError, match="epsilon"):
        rulecut.component("rounder", "chordal", epsilon=1)
