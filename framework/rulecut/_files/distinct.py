"""A column of text as its distinct cells, so that each is interpreted once."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from rulecut._files.packed import LongColumn
from rulecut._files.text import Cell, is_tidy, tidy
from rulecut._support.arrays import Array


@attrs.frozen(eq=False)
class Distinct:
    """The distinct cells in the order of their first rows, and each row's index (-1: missing)."""

    cells: list[Cell]
    codes: Array

    @classmethod
    def of(cls, column: Array | LongColumn | pd.Series) -> Self:
        """From a raw column. A typed one is written out as text."""
        if isinstance(column, LongColumn):
            packed = column.load()
            firsts, codes = packed.distinct(np.arange(len(packed)))
            return cls(list(packed.cells(firsts)), codes)
        cells = as_text(column)
        index: dict[Cell, int] = {}
        codes = np.array([index.setdefault(cell, len(index)) for cell in cells], dtype=np.intp)
        return cls(list(index), codes)

    def map(self, change: Callable[[Cell], Cell | None]) -> Self:
        """With each cell changed. Those that become None are missing."""
        changed = list(map(change, self.cells))
        if changed == self.cells:
            return self
        index: dict[Cell, int] = {}
        moves = [-1 if cell is None else index.setdefault(cell, len(index)) for cell in changed]
        return type(self)(list(index), np.array([*moves, -1])[self.codes])

    def tidied(self) -> Self:
        """With each cell tidied."""
        return self if is_tidy(self.cells) else self.map(tidy)

    def count(self, chosen: Array) -> int:
        """How many rows hold one of the chosen cells."""
        return int(np.append(chosen, False)[self.codes].sum())

    def first(self, chosen: Array) -> tuple[int, Cell]:
        """The first row that holds one of the chosen cells, and that cell."""
        index = int(np.argmax(chosen))
        return int(np.argmax(self.codes == index)), self.cells[index]

    def spread(self, values: Array | Sequence[Any], missing: Any) -> Array:
        """A value for each row, from one for each cell."""
        if not isinstance(values, np.ndarray):
            values = np.array(values, dtype=object)
        return np.append(values, np.array([missing], dtype=values.dtype))[self.codes]


def as_text(column: Array | LongColumn | pd.Series) -> list[Cell]:
    """A raw column's cells, as a workbook would give them."""
    if not isinstance(column, pd.Series):
        return list(column.tolist())
    absent = column.isna().tolist()
    return ["" if gone else as_cell(v) for v, gone in zip(column.tolist(), absent, strict=True)]


def as_cell(value: Any) -> Cell:
    """A typed value as text, unless it is a fraction."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e17 else value
    return str(value)
