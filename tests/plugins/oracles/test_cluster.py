"""The dask oracle on real worker processes."""

import os

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import GradientBoostingClassifier, GradientBoostingRegressor

import rulecut
from rulecut.plugin import PathStrategy
from support.comparing import assert_same_rules
from support.problems import open_problem
from support.tables import numeric_table

distributed = pytest.importorskip("distributed")
dd = pytest.importorskip("dask.dataframe")
psutil = pytest.importorskip("psutil")

X, y = numeric_table(rows=600)
MODEL = GradientBoostingRegressor(n_estimators=10, random_state=0).fit(X, y)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    # Without a dashboard the scheduler still serves HTTP, by default on a fixed port.
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, processes=True, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def spread(*values):
    return [dd.from_pandas(one, 2) for one in values]


@pytest.mark.parametrize(
    ("loss", "refine"),
    [("squared", True), ("logistic", True), ("multinomial", False), ("poisson", False)],
)
def test_every_loss(client, loss, refine):
    model, response, data = MODEL, y, {}
    if loss == "poisson":
        data["exposure"] = pd.Series(np.linspace(0.5, 2, len(y)))
        response = pd.Series(np.random.default_rng(0).poisson(np.exp(y / 2) * data["exposure"]))
    elif loss != "squared":
        response = pd.qcut(y, 2 if loss == "logistic" else 3, labels=False)
        model = GradientBoostingClassifier(n_estimators=4, random_state=0).fit(X, response)
    options = {"budget": 2, "loss": loss, "refine": refine}
    lazy = dict(zip(data, spread(*data.values()), strict=True))
    found = rulecut.extract(model, *spread(X, response), **lazy, **options)
    assert_same_rules(found, rulecut.extract(model, X, response, **data, **options))


def test_exact_proves_the_same(client):
    options = {"budget": 3, "strategy": "exact", "gamma": 0.002}
    found = rulecut.extract(MODEL, *spread(X, y), **options)
    assert found.report.status == "optimal"
    assert_same_rules(found, rulecut.extract(MODEL, X, y, **options))


def test_shards_live_on_the_workers_and_are_freed(client):
    with open_problem(MODEL, *spread(X, y)) as problem:
        places = problem.rows.map(lambda shard: (os.getpid(), len(shard.sample.weight)))
    assert [count for _, count in places] == [300] * 2
    assert {pid for pid, _ in places} <= set(client.run(os.getpid).values())
    assert not [key for key in client.futures if "route_rows" in str(key)]


def test_spilled_shards_give_the_same_rules(client):
    def spill(dask_worker):
        while dask_worker.data.fast:
            dask_worker.data.evict()
        return len(dask_worker.data.slow)

    spilled = []
    strategy = _Disturbed(lambda: spilled.extend(client.run(spill).values()))
    found = rulecut.extract(MODEL, *spread(X, y), budget=4, strategy=strategy)
    assert sum(spilled) >= 4
    assert_same_rules(found, rulecut.extract(MODEL, X, y, budget=4))


def test_cross_validation_through_joblib(client):
    search = rulecut.RuleRegressorCV(MODEL.__sklearn_clone__(), budget=3, cv=2, n_jobs=2)
    wanted = search.fit(X, y).rules_
    with distributed.get_task_stream(client) as tasks, joblib.parallel_config(backend="dask"):
        found = search.fit(X, y).rules_
    assert tasks.data
    assert_same_rules(found, wanted)


def test_a_worker_is_killed_midway(client):
    def kill():
        holding = client.has_what()
        victim = max(holding, key=lambda at: sum("route_rows" in str(key) for key in holding[at]))
        killed.append(psutil.Process(client.run(os.getpid)[victim]))
        killed[0].kill()

    killed = []
    found = rulecut.extract(MODEL, *spread(X, y), budget=5, strategy=_Disturbed(kill))
    assert killed[0].pid not in client.run(os.getpid, on_error="ignore").values()
    assert_same_rules(found, rulecut.extract(MODEL, X, y, budget=5))


class _Disturbed(PathStrategy):
    """`swap`, with something done to the cluster after the second budget."""

    def __init__(self, disturb):
        self._disturb = disturb

    def solve(self, problem):
        for step, selection in enumerate(rulecut.component("strategy", "swap").solve(problem)):
            if step == 1:
                self._disturb()
            yield selection
