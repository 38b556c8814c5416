"""Several small boosted models, averaged, over a table's own columns."""

from typing import Any

import attrs
import numpy as np

from rulecut._components.adapter import Task
from rulecut._data.forest import Forest
from rulecut._data.outcome import Outcome
from rulecut._data.table import Table
from rulecut._data.trees import Tree, build_forest
from rulecut._growing.features import Feature
from rulecut._models.model import Model
from rulecut._models.opening import open_model
from rulecut._support.arrays import Array


@attrs.frozen(eq=False)
class Member:
    """A fitted booster, and where its predictions go.

    Attributes:
        booster: A scikit-learn HistGradientBoosting model over all the features' ranks.
        outputs: The outputs or classes that it predicts.
    """

    booster: Any
    outputs: tuple[int, ...]


@attrs.frozen(eq=False, repr=False, kw_only=True)
class GrownEnsemble(Model):
    """The default ensemble. Pass it wherever a fitted model goes."""

    outcome: Outcome
    loss: str
    names: tuple[str, ...] | None
    n_columns: int
    features: tuple[Feature, ...]
    members: tuple[Member, ...]
    centre: Array
    scale: float
    adapter: Any
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"GrownEnsemble({len(self.members)} boosted models)"

    def task(self) -> Task:
        return Task(self.loss, self.outcome.classes)

    def adapter_name(self) -> str:
        if not self.members:
            return "none"
        return open_model(self.members[0].booster, self.adapter).adapter_name()

    def forest(self, table: Table) -> Forest:
        positions = self._positions(table)
        blank = Table(np.zeros((1, len(self.features))))
        forests = (open_model(one.booster, self.adapter).forest(blank) for one in self.members)
        trees = [tree for forest in forests for tree in self._trees(forest)]
        return build_forest(
            trees, lambda i: self.features[i].as_input(positions[i], table), self.notes
        )

    def predict(self, table: Table) -> Array:
        ranks = np.empty((table.n_rows, len(self.features)))
        for i, position in enumerate(self._positions(table)):
            feature = self.features[i]
            ranks[:, i] = feature.ranks(table.read(feature.as_input(position, table).column))
        total, count = np.zeros((table.n_rows, len(self.centre))), np.zeros(len(self.centre))
        for member in self.members:
            outputs = list(member.outputs)
            total[:, outputs] += open_model(member.booster).predict(Table(ranks))
            count[outputs] += 1
        if self.outcome.link == "identity":
            return self.centre + self.scale * total / np.maximum(count, 1)
        if not self.members:
            return total + self.centre
        return total / len(self.members) * self.scale

    def _positions(self, table: Table) -> list[int]:
        located = table.locate(self.names, self.n_columns)
        return [located[feature.column.position] for feature in self.features]

    def _trees(self, forest: Forest) -> list[Tree]:
        """A member's trees, with thresholds on ranks restated as thresholds on values."""
        feature = np.array([column.position for column in forest.columns] + [-1])[forest.column]
        threshold = forest.threshold.copy()
        for column in forest.columns:
            nodes = feature == column.position
            threshold[nodes] = self.features[column.position].thresholds(threshold[nodes])
        own = np.arange(forest.n_nodes) - forest.roots[forest.tree]
        left = np.where(feature < 0, -1, own + 1)
        right = np.roll(forest.end, -1) - forest.roots[forest.tree]
        spans = map(slice, forest.roots[:-1], forest.roots[1:])
        missing = forest.missing_left
        return [Tree(left[s], right[s], feature[s], threshold[s], missing[s]) for s in spans]
