"""Routing and node sums against one row at a time, on made-up trees."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import GradientBoostingClassifier, RandomForestRegressor

import rulecut
from rulecut._data.trees import bare_forest
from rulecut.plugin import (
    Input,
    Limit,
    Progress,
    Region,
    Sample,
    Table,
    Threads,
    Tree,
    build_forest,
)
from rulecut_plugins.oracles.route_binned import BinnedRouter
from rulecut_plugins.oracles.route_levels import LevelRouter
from rulecut_plugins.oracles.route_partition import PartitionRouter
from rulecut_plugins.oracles.routing import Router, leaf_ranks
from rulecut_plugins.oracles.shard import Layout, LeafShard
from support.tables import numeric_table

EDGES = np.array([-np.inf, -1e300, -1.0, -0.0, 0.0, 5e-324, 0.5, np.nextafter(0.5, 1), np.inf])


def random_tree(rng, n_splits, pool):
    size = 2 * n_splits + 1
    left, right, tips = np.full(size, -1), np.full(size, -1), [0]
    for child in range(1, size, 2):
        node = tips.pop(rng.integers(len(tips)))
        left[node], right[node] = child, child + 1
        tips += [child, child + 1]
    feature = rng.choice(3, size, p=[0.6, 0.3, 0.1])
    labelled = np.flatnonzero((feature == 2) & (left >= 0)).tolist()
    sets = {node: (np.flatnonzero(rng.random(3) < 0.5), rng.random() < 0.5) for node in labelled}
    return Tree(left, right, feature, rng.choice(pool, size), rng.random(size) < 0.5, sets)


def random_case(seed, n_rows, sizes):
    rng = np.random.default_rng(seed)
    pool = np.append(EDGES, rng.normal(size=rng.choice([0, 7, 600])))
    a, b = rng.choice(np.append(pool, [np.nan] * 3), (2, n_rows))
    labels = pd.Series(rng.choice(np.array([*"uvwz", None]), n_rows), dtype=object)
    table = Table(pd.DataFrame({"a": a, "b": b, "c": labels}))
    inputs = [Input.plain(table, 0), Input.plain(table, 1), Input.coded(table, 2, "uvw", 3)]
    return build_forest([random_tree(rng, n, pool) for n in sizes], inputs.__getitem__), table


def reached_by_limits(forest, table):
    """Whether each row passes every limit on the way to each node."""
    values = [table.read(column) for column in forest.columns]
    reached = np.ones((forest.n_nodes, table.n_rows), bool)
    for node in np.flatnonzero(forest.parent >= 0):
        limit = forest.branch(node)
        reached[node] = reached[forest.parent[node]] & limit.holds(values[limit.column])
    return reached


def shard_of(forest, table, threads):
    zeros = np.zeros(table.n_rows)
    leaves = Router(forest).route(table, threads, Progress())
    return LeafShard(
        Layout(forest), Sample(table, zeros[None], zeros + 1, zeros), 0, threads, leaves
    )


tree_sizes = st.lists(st.sampled_from([0, 1, 2, 7, 30]), min_size=1, max_size=18)


@given(
    st.integers(0, 999),
    st.sampled_from([0, 1, 33, 700]),
    tree_sizes,
    st.sampled_from([0, 255, 256]),
)
def test_rows_reach_the_nodes_whose_limits_they_pass(seed, n_rows, sizes, largest):
    forest, table = random_case(seed, n_rows, [*sizes, largest])
    wanted, shard = reached_by_limits(forest, table), shard_of(forest, table, Threads())
    assert np.array_equal([shard.reaches(node) for node in range(forest.n_nodes)], wanted)
    rng = np.random.default_rng(seed)
    values = rng.normal(size=n_rows)
    np.testing.assert_allclose(shard.node_sums(values), wanted @ values, atol=1e-11)
    for rows in (np.flatnonzero(rng.random(n_rows) < 0.3), np.zeros(0, int)):
        found = shard.node_sums(values[rows], rows)
        np.testing.assert_allclose(found, wanted[:, rows] @ values[rows], atol=1e-11)


@pytest.mark.parametrize("method", [BinnedRouter, LevelRouter, PartitionRouter])
@given(st.integers(0, 999), st.sampled_from([0, 1, 33, 700]), tree_sizes)
def test_every_router_finds_the_leaf_whose_limits_a_row_passes(method, seed, n_rows, sizes):
    forest, table = random_case(seed, n_rows, [1, *sizes, 255])
    wanted, ranks = reached_by_limits(forest, table), leaf_ranks(forest)
    leaves = np.full((forest.n_trees - 1, 5 + n_rows), 7, np.uint8)
    method(forest, ranks).route(table.reader(forest.columns)(0, n_rows), 1, leaves, 5)
    nodes = np.flatnonzero(forest.column < 0)[ranks[forest.roots[1:-1], None] + leaves[:, 5:]]
    assert wanted[nodes, np.arange(n_rows)].all()
    assert (leaves[:, :5] == 7).all()


def test_the_cache_follows_the_tables_size_but_holds_a_whole_design(monkeypatch):
    monkeypatch.setattr("rulecut._interfaces.oracle._LEAST_ROOM", 0)
    terms, kept = [Region((Limit(0, lower=-k),)) for k in range(200)], []
    for dtype in (np.float32, np.float64):
        table = Table(np.ones((1000, 20), dtype))
        shard = shard_of(bare_forest([table.column(0)]), table, Threads())
        for term in terms:
            shard.values(term)
        kept.append(sum(shard.cache.peek(term) is not None for term in terms))
        assert 0.5 < kept[-1] / table.native[0].nbytes <= 1
        for _ in range(2):
            shard.design(terms)
        assert all(shard.cache.peek(term) is not None for term in terms)


def test_blocks_and_threads_change_no_bit():
    forest, table = random_case(0, 70_001, [30] * 37)
    values, threads = np.random.default_rng(0).normal(size=table.n_rows), Threads(3)
    alone, together = (shard_of(forest, table, some) for some in (Threads(), threads))
    assert np.array_equal(alone.node_sums(values), together.node_sums(values))
    walked = np.empty((forest.n_trees, 1000), np.uint16)
    last_rows = table.reader(forest.columns)(69_001, 70_001)
    PartitionRouter(forest, leaf_ranks(forest)).route(last_rows, 0, walked, 0)
    assert np.array_equal(Router(forest).route(table, threads, Progress())[:, -1000:], walked)
    threads.close()


@pytest.mark.slow
@pytest.mark.parametrize("task", ["numbers", "classes"])
def test_rules_do_not_depend_on_the_thread_count(task):
    X, y = numeric_table(rows=40_000)
    model = RandomForestRegressor(20, max_depth=9, random_state=0)
    if task == "classes":
        model, y = GradientBoostingClassifier(n_estimators=20, random_state=0), y > 0
    model.fit(X[:1000], y[:1000])
    found = [rulecut.extract(model, X, y, budget=4, refine=True, n_jobs=n) for n in (1, 3)]
    assert len(found[0]) == 4
    assert found[0].to_json() == found[1].to_json()
