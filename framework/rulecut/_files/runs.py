"""Taking the ordinary rows of a large text file many at a time, and the rest line by line."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np

from rulecut._files import scanning
from rulecut._files.options import MAX_CELL_LENGTH
from rulecut._support.arrays import Array

_LINE_END = re.compile(rb"\n|\r\n|\r(?=.)", re.DOTALL)
_MOST_CELLS = 2**18
_FEW_ROWS = 20  # a run as short as this saves nothing,
_PAUSE = 200  # and so this many rows pass before the next try


class Run(NamedTuple):
    """Rows of data: their cells' UTF-8 in turn, and its `lengths`, shaped (rows, columns).

    `sizes` is how many cells each row had on its line.
    """

    text: Array
    lengths: Array
    lines: Array
    sizes: Array

    @classmethod
    def joined(cls, runs: Iterable[Self]) -> Self:
        """One after another."""
        return cls(*map(np.concatenate, zip(*runs, strict=True)))


class Cursor:
    """A place in blocks of UTF-8, from which either a line or a run can be taken."""

    def __init__(self, blocks: Iterator[bytes], skipped: Iterable[int]) -> None:
        self._blocks, self._skipped = blocks, sorted(skipped)
        self._data, self._at = b"", 0
        self._line, self._pause = 1, 0
        self._cut: Callable[[], Run] | None = None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> str:
        while not (found := _LINE_END.search(self._data, self._at)):
            if (block := next(self._blocks, None)) is None:
                break
            self._data, self._at = self._data[self._at :] + block, 0
        start, self._at = self._at, found.end() if found else len(self._data)
        if start == self._at:
            raise StopIteration
        text = self._data[start : self._at].decode()
        self._line += 1
        return text.removeprefix("\ufeff") if self._line == 2 else text

    def expect(self, delimiter: str, width: int) -> None:
        """Start to give runs, now that the header is known."""
        if delimiter.isascii() and delimiter != " ":
            self._cut = lambda: self._run(ord(delimiter), width)

    def run(self, line: int) -> tuple[Run, int] | None:
        """The ordinary rows from this line on if it is the next, and the line after them."""
        self._pause -= 1
        if self._cut is None or line != self._line or self._pause > 0:
            return None
        run = self._cut()
        if len(run.lines) < _FEW_ROWS:
            self._pause = _PAUSE
        return (run, self._line) if len(run.lines) else None

    def _run(self, delimiter: int, width: int) -> Run:
        data, most = np.frombuffer(self._data, np.uint8, offset=self._at), _MOST_CELLS // width
        text, lengths = np.empty(len(data), np.uint8), np.empty((most, width), np.int32)
        lines, sizes = np.empty(most, np.int64), np.empty(most, np.int64)
        last = min([2**62, *(line - 1 for line in self._skipped if line >= self._line)])
        rows, read, written, self._line = scanning.cut_rows(
            data, delimiter, MAX_CELL_LENGTH, self._line, last, text, lengths, lines, sizes
        )
        self._at += read
        parts: list[Array] = [text[:written], lengths[:rows], lines[:rows], sizes[:rows]]
        return Run(*(part.copy() for part in parts))
