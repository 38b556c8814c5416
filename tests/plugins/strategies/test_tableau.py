"""The tableau's moves against solving every neighbouring selection afresh."""

import functools

import numpy as np
import pytest
from sklearn.ensemble import RandomForestRegressor

import rulecut
from rulecut.plugin import Threads
from rulecut_plugins.search import wide_tableau
from rulecut_plugins.search.tableau import Tableau
from support.problems import open_problem
from support.tables import numeric_table


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [Tableau, functools.partial(wide_tableau.WideTableau, threads=Threads())],
    ids=["U", "G"],
)
@pytest.mark.parametrize(("outputs", "scheme"), [(1, "rule"), (3, "depth")])
def test_moves_are_the_best_there_are(outputs, scheme, make):
    X, y = numeric_table()
    y = np.column_stack([y, X.b, X.c * X.a])[:, :outputs].squeeze()
    forest = RandomForestRegressor(16, max_depth=5, random_state=0).fit(X, y)
    with open_problem(forest, X, y, scheme=scheme) as problem:
        model, candidates = problem.quadratic(), problem.candidates
        assert len(candidates) > 512  # more than one stretch

        def lowest(kept, budget):
            trials = ([*kept, i] for i in range(len(candidates)))
            return min(model.solve(t)[1] for t in trials if candidates.feasible(t, budget))

        tableau = make(model, candidates, [candidates.tree_starts[3] + 2])
        tableau.add(int(candidates.tree_starts[9] + 3))
        for _ in range(2):
            budget, wanted = tableau.cost + 2, lowest(tableau.selected, tableau.cost + 2)
            candidate, gain = tableau.best_addition(2)
            assert tableau.objective - gain == pytest.approx(wanted)
            tableau = tableau.copy()
            tableau.add(candidate)
            selected = set(tableau.selected)
            wanted = min(lowest(selected - {leaving}, budget) for leaving in selected)
            leaving, entering = tableau.best_exchange(budget - tableau.cost, 1e-9)
            tableau.drop(leaving)
            tableau.add(entering)
            assert tableau.objective == pytest.approx(wanted)
            assert tableau.objective == pytest.approx(model.solve(tableau.selected)[1])
        assert tableau.best_addition(0.5) == (-1, 0.0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("classifies", "options"),
    [
        (False, {}),
        (False, {"gamma": 1e6}),
        (False, {"scheme": "depth"}),
        (False, {"monotone_constraints": {"a": 1, "b": -1}, "fixed_rules": ["d > 0"]}),
        (True, {"loss": "logistic"}),
    ],
)
def test_screening_and_threads_do_not_change_a_path(classifies, options, monkeypatch):
    X, y = numeric_table(rows=400)
    y = 1.0 * (y > 0.5) if classifies else y
    forest = RandomForestRegressor(25, max_depth=6, random_state=0).fit(X, y)

    def path(n_jobs):
        found = rulecut.extract_path(forest, X, y, budget=16, n_jobs=n_jobs, **options)
        return list(map(str, found))

    wanted, screen, shares = path(1), wide_tableau._screen, []

    def counting(*arguments):
        screen(*arguments)
        shares.append(arguments[-1].mean())

    monkeypatch.setattr(wide_tableau, "_screen", counting)
    monkeypatch.setattr(wide_tableau, "_FEWEST_CANDIDATES", 1)
    monkeypatch.setattr(wide_tableau, "_WORTH_A_THREAD", 1)
    assert path(1) == path(3) == wanted
    assert min(shares) < 0.5
