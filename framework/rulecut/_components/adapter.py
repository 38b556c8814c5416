"""The interface that reads a library's models."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar

import attrs

from rulecut._components.base import Component
from rulecut._data.column import Label
from rulecut._data.forest import Forest
from rulecut._data.table import Table
from rulecut._support.arrays import Array


@attrs.frozen
class Task:
    """What a model was trained to do.

    Attributes:
        loss: The name of the loss nearest to its objective, or None to go by the response.
        classes: A classifier's labels, in the order of its probabilities, if it keeps them.
    """

    loss: str | None = None
    classes: tuple[Label, ...] = ()


class EnsembleAdapter(Component, ABC):
    """Reads one library's fitted models, and never changes them.

    Attributes:
        supports: The models it reads, in words, for error messages.
    """

    supports: ClassVar[str] = ""

    @abstractmethod
    def accepts(self, model: Any) -> bool:
        """Whether `model` is of a kind that it reads, fitted or not. Must not import a library."""

    @abstractmethod
    def read(self, model: Any, table: Table) -> Forest:
        """The model's trees over `table`'s columns; every row must reach the library's leaf."""

    @abstractmethod
    def predict(self, model: Any, table: Table) -> Array:
        """The model's expected response, or its probability of each class, a row for each row."""

    def task(self, model: Any) -> Task:
        """What the model was trained to do."""
        return Task()

    def load(self, path: Path) -> Any | None:
        """The model saved at `path`, or None if the file is not this library's. Never unpickles."""
        return None
