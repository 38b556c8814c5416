"""The few cells of a long column that settle how all of it is read.

Reading asks whether a column has a cell of some sort, and which comes first. So the first cell of
each sort, with the least and the greatest number, give the same decisions and warnings as the
whole column. Only errors count cells, and those are left to a reading of the whole.
"""

import collections
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from rulecut._files.dates import MONTH, ORDERS, parse_dates
from rulecut._files.numbers import MARKS, parse_number
from rulecut._files.packed import Packed
from rulecut._files.scanning import N_SHAPES, ODD
from rulecut._files.text import ANSWERS, MISSING_VALUE, Cell, tidy
from rulecut._support.arrays import Array

SERIALS_FROM, FEWEST_SERIALS = 10_000, 20
_COUNTED = 20  # distinct cells with each symbol, or none


class UnsettledError(Exception):
    """No few cells can stand for this column."""


class Plain(NamedTuple):
    """A column's plain numbers, and its other cells.

    Attributes:
        values: Each row's number, if it is plain.
        witnesses: The rows that stand for the plain numbers and the blanks.
        odd: The other rows.
        firsts: The first row of each distinct cell among those.
        codes: Each odd row's index in `firsts`.
    """

    values: Array
    witnesses: Array
    odd: Array
    firsts: Array
    codes: Array

    def varied(self, column: Packed) -> Array:
        """Enough rows of distinct plain numbers to weigh them against prices."""
        rows = np.flatnonzero(np.isfinite(self.values))
        for some in (rows[: 10 * _COUNTED], rows):
            if (
                len(firsts := column.distinct(some)[0]) >= 2 * _COUNTED
            ):  # some differ only in spaces
                break
        return firsts[: 2 * _COUNTED]


def plain_part(column: Packed, missing: Collection[Cell]) -> Plain:
    """Tell the plain numbers from the rest, among which is whatever may be `missing`."""
    values, shapes = column.numbers()
    absent = {parse_number(cell, mark)[0] for cell in missing for mark in MARKS}
    for number in filter(math.isfinite, absent):
        shapes[values == number] = ODD
    odd = np.flatnonzero(shapes == ODD)
    values[odd] = np.nan
    first = np.full(N_SHAPES, len(shapes))
    np.minimum.at(first, shapes, np.arange(len(shapes)))
    first[ODD] = len(shapes)
    witnesses = np.union1d(first[first < len(shapes)], _extremes(values))
    return Plain(values, witnesses, odd, *column.distinct(odd))


def _extremes(values: Array) -> Array:
    """The rows that tell whether numbers could be a spreadsheet's dates."""
    low, high = (one.reduce(values, initial=np.nan) for one in (np.fmin, np.fmax))
    if np.isnan(low):
        return np.zeros(0, np.intp)
    rows = [np.argmax(values == low), np.argmax(values == high)]
    if low >= SERIALS_FROM:
        rows.append(np.argmax(values > np.floor(values)))
        rows += list(pd.Series(values).dropna().drop_duplicates().index[:FEWEST_SERIALS])
    return np.array(rows, np.intp)[~np.isnan(values[rows])]


def among_numbers(cells: Sequence[Cell], missing: Collection[Cell]) -> Array:
    """The witnesses among distinct cells, in a column of numbers or flags."""
    firsts: dict[object, int] = {}
    by_symbol: dict[str, dict[Cell, int]] = collections.defaultdict(dict)
    values = np.full((2, len(cells)), np.nan)
    for row, cell in enumerate(map(tidy, cells)):
        sort: object = cell
        if not _is_absent(cell, missing) and str(cell).lower() not in ANSWERS:
            (point, symbol), (comma, other) = parse_number(cell, "."), parse_number(cell, ",")
            values[0, row], values[1, row], symbol = point, comma, symbol or other
            fits = (math.isnan(point), math.isnan(comma), point == comma, point == 0, comma == 0)
            sort = (*fits, symbol, type(cell), "," in str(cell), "." in str(cell))
            if len(by_symbol[symbol]) < _COUNTED:
                by_symbol[symbol].setdefault(cell, row)
        firsts.setdefault(sort, row)
    # Bare numbers may stand among prices only while there are fewer distinct ones.
    if len(by_symbol) > 1 and len(by_symbol.get("", ())) == _COUNTED:
        raise UnsettledError
    rows = [*firsts.values(), *(row for found in by_symbol.values() for row in found.values())]
    return np.unique(np.concatenate([np.array(rows, np.intp), *map(_extremes, values)]))


def among_dates(cells: Sequence[Cell], missing: Collection[Cell], order: str | None) -> Array:
    """The witnesses among distinct cells, in a column of dates. `order` is the user's."""
    cells = list(map(tidy, cells))
    day, month = (parse_dates(cells, order or one, told=bool(order)) for one in ORDERS)
    sorts = np.isnat(day) + 2 * np.isnat(month) + 4 * (day == month)
    words: dict[Cell, int] = {}
    doubtful = np.isnat(day) & np.isnat(month)
    if len(missing) > 1:
        doubtful |= np.array([cell in missing for cell in cells], dtype=bool)
    for row in np.flatnonzero(doubtful):
        if _is_absent(cells[row], missing):
            sorts[row] = 8 + words.setdefault(cells[row], len(words))
        elif not MONTH.fullmatch(str(cells[row])):
            raise UnsettledError
    return np.sort(np.unique(sorts, return_index=True)[1])


def _is_absent(cell: Cell, missing: Collection[Cell]) -> bool:
    return cell in missing or str(cell).lower() in MISSING_VALUE
