"""The default ensemble, once it is grown."""

from typing import Any

import attrs
import numpy as np

from rulecut._data.forest import Forest
from rulecut._data.outcome import Outcome
from rulecut._data.table import Table
from rulecut._data.trees import Tree, build_forest
from rulecut._growing.boosting import ArrayTree
from rulecut._growing.features import Feature
from rulecut._growing.subsample import Subsample
from rulecut._interfaces.adapter import Start, Task
from rulecut._models.model import Model
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError


@attrs.frozen(eq=False, repr=False, kw_only=True)
class GrownEnsemble(Model):
    """Boosted trees over a table's own columns. Pass it wherever a fitted model goes."""

    outcome: Outcome
    loss: str
    names: tuple[str, ...] | None
    n_columns: int
    features: tuple[Feature, ...]
    start: Array
    trees: tuple[ArrayTree, ...]
    notes: tuple[str, ...]
    remarks: tuple[str, ...] = ()
    options: dict[str, Any] = attrs.field(factory=dict)
    predicts_mean: bool = True
    has_offset: bool = False
    subsample: Subsample | None = None  # of a large table, the rows that it was grown on

    def __repr__(self) -> str:
        return f"GrownEnsemble({len(self.trees)} trees)"

    def task(self) -> Task:
        task = Task(self.loss, self.outcome.classes, options=self.options)
        if self.outcome.link == "logit" and not self.outcome.classes:
            return attrs.evolve(task, output="share")
        return task if self.predicts_mean else attrs.evolve(task, output="other")

    def read_start(self) -> Start:
        return Start(has_offset=self.has_offset)

    def adapter_name(self) -> str:
        return "none"

    def forest(self, table: Table, is_preview: bool = False) -> Forest:
        positions = self._positions(table)
        thresholds = np.array([feature.thresholds() for feature in self.features])
        is_special = np.array([feature.is_special for feature in self.features])
        trees = [_as_tree(tree, thresholds, is_special) for tree in self.trees]
        forest = build_forest(
            trees, lambda i: self.features[i].as_input(positions[i], table), self.notes
        )
        return attrs.evolve(forest, remarks=self.remarks)

    def mean(self, table: Table) -> Array:
        return self.outcome._per_class(self.scores(table)).T

    def scores(self, table: Table) -> Array:
        """Each row's score without any offset, (width, rows)."""
        bins = np.empty((len(self.features), table.n_rows), np.uint8)
        for i, position in enumerate(self._positions(table)):
            feature = self.features[i]
            bins[i] = feature.ranks(table.read(feature.as_input(position, table).column))
        score = np.repeat(self.start[:, None], table.n_rows, axis=1)
        for tree in self.trees:
            tree.add_to(score, bins)
        return score

    def predict(self, X: Any) -> Array:
        """Each row's predicted value or likeliest class."""
        mean = self.mean(Table(X))
        if self.outcome.classes:
            return self.outcome.labels[mean.argmax(axis=1)]
        return mean[:, 0] if mean.shape[1] == 1 else mean

    def predict_proba(self, X: Any) -> Array:
        """Each row's probability of each class."""
        if not self.outcome.classes:
            raise RulecutError("This ensemble predicts numbers, not classes. Use predict.")
        return self.mean(Table(X))

    def _positions(self, table: Table) -> list[int]:
        located = table.locate(self.names, self.n_columns)
        return [located[feature.column.position] for feature in self.features]


def _as_tree(tree: ArrayTree, thresholds: Array, is_special: Array) -> Tree:
    # A node that did not split stands for the first one down its left side that did.
    stand_in = np.arange(len(tree.splits))
    for node in np.flatnonzero(tree.splits[: len(stand_in) // 2, 0] < 0)[::-1]:
        stand_in[node] = stand_in[2 * node + 1]
    feature, last, missing_left = tree.splits[stand_in].T
    left = np.where(feature < 0, -1, 2 * stand_in + 1)
    missing_left = np.where(is_special[feature], 1, missing_left)  # blanks have the rank 0 there
    return Tree(left, left + 1, feature, thresholds[feature, last], missing_left)
