"""A model behind a pipeline's steps."""

from typing import Any

import attrs

from rulecut._components.adapter import Task
from rulecut._data.forest import Forest
from rulecut._data.table import Table
from rulecut._models.lineage import Chain
from rulecut._models.model import Model
from rulecut._models.restating import restate
from rulecut._support.arrays import Array


@attrs.frozen(eq=False)
class Piped(Model):
    """Transformers, then a model. Its forest is over the columns before the transformers."""

    steps: tuple[tuple[str, Any], ...]
    inner: Model

    def forest(self, table: Table) -> Forest:
        positions, chain = self._run(table)
        transformed = Table(chain.output)
        return restate(self.inner.forest(transformed), transformed, chain, table, positions)

    def mean(self, table: Table) -> Array:
        return self.inner.mean(Table(self._run(table)[1].output))

    def task(self) -> Task:
        return self.inner.task()

    def adapter_name(self) -> str:
        return self.inner.adapter_name()

    def _run(self, table: Table) -> tuple[list[int], Chain]:
        positions, names = expected_columns(self.steps[0][1], table)
        return positions, Chain(self.steps, table.select(positions, names))


def expected_columns(estimator: Any, table: Table) -> tuple[list[int], list[str] | None]:
    """Where a fitted estimator's inputs are in a table, and the names for `Table.select`."""
    names = getattr(estimator, "feature_names_in_", None)
    count = getattr(estimator, "n_features_in_", len(table.names))
    return table.locate(names, count), None if names is None else list(names)
