"""Small problems, and their optima by trying every selection on the dense matrix."""

import attrs
import numpy as np
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor

from rulecut.plugin import AttributeScheme
from support.problems import node_rows


class Prices(AttributeScheme):
    """Fractional costs, which differ between twins."""

    def costs(self, forest):
        return np.random.default_rng(0).uniform(0.7, 1.9, forest.n_nodes)


@attrs.frozen
class Case:
    model: object
    X: np.ndarray
    y: np.ndarray
    options: dict


def small_case(seed, trees=3, depth=2, gammas=(0.003, 0.02, 0.2, 5.0), most=4):
    """Few distinct values, so that twins abound; every option and scale takes its turn."""
    rng = np.random.default_rng(seed)
    X = rng.integers(0, rng.integers(3, 7), (60, 3)).astype(float)
    y = (X[:, 0] > 1) + 0.4 * X[:, 1] * (X[:, 2] > 0) + rng.normal(0, 0.5, 60)
    kind = RandomForestRegressor if rng.random() < 0.4 else GradientBoostingRegressor
    model = kind(n_estimators=trees, max_depth=depth, max_features=2, random_state=seed).fit(X, y)
    options = {
        "scheme": ["rule", "depth", "feature", Prices()][seed % 4],
        "budget": int(rng.integers(2, most + 1)),
        "gamma": float(rng.choice(gammas)),
        "columns": str(rng.choice(["indicator", "mean"])),
        "fit_intercept": bool(rng.random() < 0.6),
        "sample_weight": rng.uniform(0.2, 2, 60) if rng.random() < 0.5 else None,
    }
    return Case(model, X, y * 10.0 ** rng.choice([-6, 0, 3, 9]), options)


def dense(case, problem):
    """The Hessian and target over the candidates, and the objective with no rules."""
    weight = case.options["sample_weight"]
    weight = np.ones(len(case.y)) if weight is None else weight
    columns = node_rows(case.model, case.X)[1][problem.candidates.node].astype(float)
    y = case.y - np.average(case.y, weights=weight)
    if case.options["columns"] == "mean":
        means = columns @ (weight * y) / (columns @ weight)
        columns *= means[:, None] / np.sqrt(np.average(y**2, weights=weight))
    if case.options["fit_intercept"]:
        columns -= np.average(columns, axis=1, weights=weight)[:, None]
    hessian = (columns * weight) @ columns.T + np.eye(len(columns)) / case.options["gamma"]
    return hessian, columns @ (weight * y), weight @ y**2 / 2


def selections(candidates, budget):
    """Every feasible selection, the empty one included."""
    cost, twin, end = candidates.cost.tolist(), candidates.twin.tolist(), candidates.end.tolist()

    def grow(chosen, twins, room):
        yield chosen
        for i in range(end[chosen[-1]] if chosen else 0, len(cost)):
            if cost[i] <= room + 1e-9 and twin[i] not in twins:
                yield from grow((*chosen, i), twins | {twin[i]}, room - cost[i])

    return list(grow((), frozenset(), budget))


def optimum(case, problem, budget=None):
    """The least objective within the budget."""
    hessian, target, constant = dense(case, problem)
    every, gain = selections(problem.candidates, budget or problem.budget), 0.0
    for size in {len(chosen) for chosen in every} - {0}:
        sets = np.array([chosen for chosen in every if len(chosen) == size])
        w = np.linalg.solve(hessian[sets[:, :, None], sets[:, None]], target[sets][..., None])
        gain = max(gain, np.max(np.sum(w[..., 0] * target[sets], axis=1)) / 2)
    return constant - gain
