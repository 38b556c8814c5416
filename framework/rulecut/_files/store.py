"""The cells of a large text file, kept by column in a temporary file."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rulecut._files import scanning
from rulecut._files.packed import LongColumn, Packed
from rulecut._files.runs import Run
from rulecut._support.arrays import Array
from rulecut._support.files import Scratch


class _Piece(NamedTuple):
    """At `start` are the lines, the sizes, then by column the lengths, and then the text."""

    start: int
    n_rows: int
    length_type: np.dtype
    text_ends: Array


class Store:
    """Rows in pieces, of which any column can be fetched alone."""

    def __init__(self, width: int) -> None:
        self.width, self.n_rows = width, 0
        self._file = Scratch()
        self._pieces: list[_Piece] = []

    @property
    def pieces(self) -> range:
        """The pieces' numbers."""
        return range(len(self._pieces))

    def add(self, run: Run) -> None:
        """Put these rows last, as one piece."""
        lengths = run.lengths.T.astype(np.min_scalar_type(run.lengths.max()), order="C")
        ends = np.append(0, np.cumsum(lengths.sum(axis=1, dtype=np.int64)))
        text = np.empty_like(run.text)
        scanning.by_column(run.text, run.lengths, ends.copy(), text)
        self._pieces.append(_Piece(self._file.size, len(run.lines), lengths.dtype, ends))
        self.n_rows += len(run.lines)
        for part in (run.lines, run.sizes, lengths, text):
            self._file.append(part.data)

    def drop_last(self) -> None:
        """Forget the last piece."""
        self.n_rows -= self._pieces.pop().n_rows

    def lines(self, piece: int) -> tuple[Array, Array]:
        """Each row's line, and how many cells it had there."""
        start, n_rows, *_ = self._pieces[piece]
        both = np.empty((2, n_rows), np.int64)
        self._file.read_into(both.data, start)
        return both[0], both[1]

    def packed(self, j: int, pieces: Sequence[int]) -> Packed:
        """One column's cells in these pieces."""
        chosen = [self._pieces[piece] for piece in pieces]
        text = np.empty(sum(one.text_ends[j + 1] - one.text_ends[j] for one in chosen), np.uint8)
        lengths, at = [], 0
        for start, n_rows, length_type, ends in chosen:
            lengths.append(np.empty(n_rows, length_type))
            start, each, size = start + 16 * n_rows, lengths[-1].nbytes, ends[j + 1] - ends[j]
            self._file.read_into(lengths[-1].data, start + j * each)
            self._file.read_into(text[at : at + size].data, start + self.width * each + ends[j])
            at += size
        return Packed.sized(text, np.concatenate(lengths))

    def column(self, j: int, pieces: Sequence[int]) -> LongColumn:
        """The same, fetched whenever it is used."""

        def head(count: int) -> list[str]:
            reached = np.cumsum([self._pieces[piece].n_rows for piece in pieces])
            first = self.packed(j, pieces[: int(np.searchsorted(reached, count)) + 1])
            return LongColumn.of(first).head(count)

        return LongColumn(functools.partial(self.packed, j, pieces), head)

    def rows(self, piece: int, rows: Array) -> list[tuple[str, ...]]:
        """The cells of some rows of a piece."""
        columns = (self.packed(j, [piece]).cells(rows) for j in range(self.width))
        return list(zip(*columns, strict=True))
