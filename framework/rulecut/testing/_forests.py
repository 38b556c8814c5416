"""Small made-up forests, and routing that is too plain to be wrong."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rulecut._data.forest import Forest
from rulecut._data.inputs import Input
from rulecut._data.table import Table
from rulecut._data.trees import Tree, build_forest
from rulecut._support.arrays import Array

CITIES = ("Kyiv", "Lima", "Oslo", "Rome")


def mixed_rows(n_rows: int = 150) -> pd.DataFrame:
    """Three columns of numbers and one of labels, with missing values and many ties."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(n_rows, 3)).round(1), columns=["a", "b", "c"])
    frame.loc[rng.random(n_rows) < 0.15, "b"] = np.nan
    cities = rng.choice(np.array([*CITIES, None]), n_rows)
    cities[-1] = "Suva"  # a label that no tree knows, and that the first rows lack
    return frame.assign(city=pd.Series(cities, dtype=object))


def full_tree(features: Sequence[int], thresholds: Sequence[float], labelled: int = -1) -> Tree:
    """A tree with these splits, level by level. The feature `labelled` is split on a set."""
    nodes = np.arange(2 * len(features) + 1)
    inner, leaves = nodes < len(features), np.zeros(len(features) + 1, int)
    return Tree(
        left=np.where(inner, 2 * nodes + 1, -1),
        right=np.where(inner, 2 * nodes + 2, -1),
        feature=np.append(np.array(features, int), leaves),
        threshold=np.append(thresholds, leaves),
        missing_left=nodes % 2 == 1,
        code_sets={i: (np.array([0, 2]), True) for i, f in enumerate(features) if f == labelled},
    )


def mixed_forest(table: Table) -> Forest:
    """Trees over `mixed_rows`: with twin nodes, a column split twice, and a bare root."""
    trees = [
        full_tree([0, 1, 3], [0.0, 0.3, 0.0], labelled=3),
        full_tree([0], [0.0]),
        full_tree([], []),
        full_tree([1, 2, 1], [-0.2, 0.1, 0.6]),
    ]
    return build_forest(
        trees, lambda j: Input.coded(table, j, CITIES) if j == 3 else Input.plain(table, j)
    )


def rows_by_node(forest: Forest, table: Table) -> list[Array]:
    """The numbers of the rows that reach each node."""
    values = [table.read(column) for column in forest.columns]
    rows: list[Array] = []
    for node, parent in enumerate(forest.parent.tolist()):
        if parent < 0:
            rows.append(np.arange(table.n_rows))
        else:
            limit = forest.branch(node)
            rows.append(rows[parent][limit.holds(values[limit.column][rows[parent]])])
    return rows


def reach_matrix(forest: Forest, table: Table) -> Array:
    """Whether each row reaches each node, shaped (nodes, rows)."""
    everyone = np.arange(table.n_rows)
    return np.array([np.isin(everyone, rows) for rows in rows_by_node(forest, table)])
