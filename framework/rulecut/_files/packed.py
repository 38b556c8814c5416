"""A long column of text, held as bytes rather than as an object for each cell."""

from collections.abc import Callable, Sequence
from typing import ClassVar, Self

import attrs
import numpy as np

from rulecut._files import scanning
from rulecut._support.arrays import Array

_BETWEEN = b"\xff"  # no UTF-8 has it


@attrs.frozen(eq=False)
class Packed:
    """The cells' UTF-8 one after another, and where each ends, after a first 0."""

    text: Array
    ends: Array

    @classmethod
    def of(cls, cells: Sequence[str]) -> Self:
        """From cells of text."""
        encoded = [cell.encode() for cell in cells]
        text = np.frombuffer(bytearray(b"".join(encoded)), np.uint8)
        return cls.sized(text, np.fromiter(map(len, encoded), np.int64, len(encoded)))

    @classmethod
    def sized(cls, text: Array, lengths: Array) -> Self:
        """From the text and each cell's length."""
        ends = np.zeros(len(lengths) + 1, np.int64)
        ends[1:] = lengths
        return cls(text, np.cumsum(ends, out=ends))

    def __len__(self) -> int:
        return len(self.ends) - 1

    def __add__(self, other: "Packed") -> "Packed":
        ends = np.concatenate([self.ends, other.ends[1:] + self.ends[-1]])
        return Packed(np.concatenate([self.text, other.text]), ends)

    def cells(self, rows: Array) -> list[str]:
        """The text in these rows."""
        if len(rows) > len(self) / 4:
            parted = np.insert(self.text, self.ends[1:-1], _BETWEEN[0]).tobytes()
            every = parted.decode(errors="surrogateescape").split("\udcff")
            return list(np.array(every, dtype=object)[rows].tolist())
        text, starts, stops = self.text.data, self.ends[rows].tolist(), self.ends[rows + 1].tolist()
        return [str(text[start:stop], "utf-8") for start, stop in zip(starts, stops, strict=True)]

    def numbers(self) -> tuple[Array, Array]:
        """The value of each plain number, whichever its decimal mark, and each cell's shape."""
        values, shapes = np.empty(len(self)), np.empty(len(self), np.int16)
        scanning.read_plain(self.text, self.ends, scanning.powers_of_ten(), values, shapes)
        return values, shapes

    def by_day(self) -> tuple[Array, Array, Array]:
        """Like `distinct` on all rows, with no regard to times of day; and those times."""
        text, times = self.text.copy(), np.zeros(len(self), np.int64)
        scanning.clear_clocks(text, self.ends, times)
        return *Packed(text, self.ends).distinct(np.arange(len(self))), times.view("m8[us]")

    def distinct(self, rows: Array) -> tuple[Array, Array]:
        """Among these rows, the first of each distinct cell, and each row's index in those."""
        codes, firsts = np.empty(len(rows), np.intp), np.empty(len(rows), np.intp)
        slots = np.zeros(2 << len(rows).bit_length(), np.int32)
        count = scanning.number_cells(self.text, self.ends, rows, slots, codes, firsts)
        return firsts[:count], codes


@attrs.frozen(eq=False)
class LongColumn:
    """A raw column of text, of which `load` fetches all, and `head` so many of the first cells."""

    dtype: ClassVar = np.dtypes.StringDType()
    load: Callable[[], Packed]
    head: Callable[[int], list[str]]

    @classmethod
    def of(cls, packed: Packed) -> Self:
        """From cells that are at hand."""
        return cls(lambda: packed, lambda count: packed.cells(np.arange(min(count, len(packed)))))

    def tolist(self) -> list[str]:
        """Every cell."""
        packed = self.load()
        return packed.cells(np.arange(len(packed)))
