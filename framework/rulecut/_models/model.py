"""A fitted model, with the adapter that reads it."""

from abc import ABC, abstractmethod
from typing import Any

import attrs
import numpy as np

from rulecut._components import registry
from rulecut._components.adapter import EnsembleAdapter, Task
from rulecut._data.forest import Forest
from rulecut._data.table import Table
from rulecut._support.arrays import Array


class Model(ABC):
    """What the framework asks of a model, whatever wraps it."""

    @abstractmethod
    def forest(self, table: Table) -> Forest:
        """Its trees, over the columns of `table`."""

    @abstractmethod
    def predict(self, table: Table) -> Array:
        """Its expected response or class probabilities, shaped (rows, outputs or classes)."""

    @abstractmethod
    def task(self) -> Task:
        """What it was trained to do."""

    @abstractmethod
    def adapter_name(self) -> str:
        """The name of the adapter that reads it."""


@attrs.frozen(eq=False)
class Adapted(Model):
    """A model that an adapter reads as it is."""

    model: Any
    adapter: EnsembleAdapter

    def forest(self, table: Table) -> Forest:
        return self.adapter.read(self.model, table)

    def predict(self, table: Table) -> Array:
        predictions = np.asarray(self.adapter.predict(self.model, table), dtype=np.float64)
        return predictions[:, None] if predictions.ndim == 1 else predictions

    def task(self) -> Task:
        return self.adapter.task(self.model)

    def adapter_name(self) -> str:
        return registry.name_of("adapter", self.adapter)
