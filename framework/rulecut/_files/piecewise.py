"""Reading a column one piece at a time, just as it would be read whole."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from rulecut._data.cells import kind_of
from rulecut._data.column import Column, Kind
from rulecut._files import witnesses
from rulecut._files.columns import ColumnReader
from rulecut._files.distinct import Distinct, as_text
from rulecut._files.labels import Unseen
from rulecut._files.options import ReadOptions
from rulecut._files.packed import LongColumn, Packed
from rulecut._files.raw import RawTable
from rulecut._files.text import Cell
from rulecut._files.witnesses import UnsettledError


class PiecewiseValues:
    """A column of numbers, flags or dates. It must `survey` every piece before it can `read` one.

    Raises `UnsettledError` or `RulecutError` if only the whole column can tell.
    """

    def __init__(self, reader: ColumnReader, options: ReadOptions, name: str, kind: Kind) -> None:
        if reader.told(name) not in (None, kind):
            raise UnsettledError
        self._reader, self._options, self.name, self._kind = reader, options, name, kind
        self._cells: list[Cell] = []
        self._lines = np.zeros(0, np.int64)

    def survey(self, piece: RawTable) -> None:
        """Add the piece's witnesses to those of the pieces before it."""
        raw, missing = piece.columns[self.name], self._reader.missing
        if self.name in piece.doubts or isinstance(raw.dtype, pd.PeriodDtype):
            raise UnsettledError
        if self._is_typed(raw):
            return
        if isinstance(raw, LongColumn) and self._kind != "date":
            packed = raw.load()
            plain = witnesses.plain_part(packed, missing)
            rows = np.unique(np.concatenate([plain.witnesses, plain.firsts, plain.varied(packed)]))
            cells: list[Cell] = list(packed.cells(rows))
        elif isinstance(raw, LongColumn) and self._reader.can_skip_clocks(packed := raw.load()):
            rows = packed.by_day()[0]
            cells = list(packed.cells(rows))
        else:
            column = Distinct.of(raw)
            rows, cells = np.unique(column.codes, return_index=True)[1], column.cells
        cells, lines = self._cells + cells, np.append(self._lines, piece.lines[rows])
        if self._kind == "date":
            kept = witnesses.among_dates(cells, missing, self._options.date_order)
        else:
            kept = witnesses.among_numbers(cells, missing)
        self._cells, self._lines = [cells[row] for row in kept], lines[kept]

    def read(self, piece: RawTable) -> pd.Series:
        """The piece's values. They are read below the witnesses, which settle all doubts."""
        raw: Any = piece.columns[self.name]
        if isinstance(raw, LongColumn):
            raw = LongColumn.of(Packed.of(list(map(str, self._cells))) + raw.load())
        elif not self._is_typed(raw):
            raw = np.array(self._cells + as_text(raw), dtype=object)
        lines = np.append(self._lines, piece.lines)
        table = attrs.evolve(piece, columns={self.name: raw}, lines=lines)
        values = self._reader.on(table).read(self.name, self._kind)
        # Whether long whole numbers can be told apart is a matter of all of them.
        if not piece.is_grid and self._kind == "number" and (values.abs() >= 2**53).any():
            raise UnsettledError
        return values.iloc[len(self._cells) :].reset_index(drop=True)

    def warn(self, top: RawTable) -> None:
        """Give the warnings of the whole column."""
        if self._cells:
            columns = {self.name: np.array(self._cells, dtype=object)}
            table = attrs.evolve(top, columns=dict(columns), lines=self._lines)
            part = self._reader.on(table)
            part.read(self.name, self._kind)
            self._reader.adopt(part)

    def _is_typed(self, raw: Any) -> bool:
        """Whether the file's own type leaves nothing to decide."""
        is_kind = isinstance(raw, pd.Series) and kind_of(raw) == self._kind
        return is_kind and (not self._options.missing or raw.dtype.kind in "fM")


class PiecewiseLabels:
    """A column of labels that rules know. It counts the new ones as it reads."""

    def __init__(self, reader: ColumnReader, name: str, known: Column) -> None:
        if reader.told(name) not in (None, "label"):
            raise UnsettledError
        self._reader, self.name, self._known = reader, name, known
        self._unseen = Unseen(name, known.labels)

    def read(self, piece: RawTable) -> pd.Series:
        """The piece's labels."""
        return self._reader.on(piece).read_known(self.name, self._known, self._unseen)

    def warn(self, top: RawTable) -> None:
        """Give the warning of the whole column."""
        self._unseen.warn()
