"""The check of a scheme."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from rulecut._data.column import Column
from rulecut._data.forest import Forest
from rulecut._data.inputs import Input
from rulecut._data.trees import build_forest
from rulecut._support.arrays import Array
from rulecut.testing._audit import Audit, agree, auditing, expect
from rulecut.testing._forests import full_tree


def check_scheme(scheme: Any, *, columns: Sequence[str] = ("a", "b", "c")) -> None:
    """Check that a scheme's costs are positive, and depend only on the columns above a node.

    Args:
        scheme: A name or an instance.
        columns: The names of the columns that the made-up trees split on.
    """
    rng = np.random.default_rng(0)
    inputs = [Input(Column(name, position)) for position, name in enumerate(columns)]
    trees = [
        full_tree(rng.integers(len(inputs), size=size).tolist(), rng.normal(size=size).tolist())
        for size in (7, 0, 1, 15, 4, 7)
    ]
    with auditing("scheme", scheme) as audit:
        audit.case = "a forest without splits"
        _costs(audit, build_forest(trees[1:2], inputs.__getitem__))
        audit.case = f"random trees on the columns {list(columns)}"
        forest = build_forest(trees, inputs.__getitem__)
        costs = _costs(audit, forest)
        with audit.promise("the same forest gives the same costs"):
            expect(agree(_costs(audit, forest), costs), "a second call differed")
        # Refined rules are priced on forests that have no thresholds.
        blank = attrs.evolve(forest, threshold=np.full(forest.n_nodes, np.nan))
        with audit.promise("a cost depends only on the columns split on above the node"):
            known: dict[tuple[int, ...], float] = {}
            for node in np.flatnonzero(forest.parent >= 0):
                above = _columns_above(forest, int(node))
                first = known.setdefault(above, costs[node])
                names = [forest.columns[column].name for column in above]
                expect(agree(first, costs[node]), f"{names} costs {first:g} and {costs[node]:g}")
            audit.case += ", without their thresholds"
            expect(agree(_costs(audit, blank), costs), "the costs changed")


def _costs(audit: Audit, forest: Forest) -> Array:
    """The checked costs, with 0 for roots."""
    with (
        audit.unchanged(
            "the forest", attrs.astuple(forest, recurse=False), forest.depth, forest.n_conditions
        ),
        audit.promise("costs gives one number for each node"),
    ):
        costs = np.array(audit.component.costs(forest), dtype=np.float64)
        expect(costs.shape == (forest.n_nodes,), f"shape {costs.shape}, {forest.n_nodes} nodes")
    with audit.promise("every node but a root costs more than 0"):
        for node in np.flatnonzero(forest.parent >= 0):
            expect(costs[node] > 0, f"node {node} costs {costs[node]:g}")
    return np.where(forest.parent < 0, 0.0, costs)


def _columns_above(forest: Forest, node: int) -> tuple[int, ...]:
    columns = []
    while (node := forest.parent[node]) >= 0:
        columns.append(int(forest.column[node]))
    return tuple(reversed(columns))
