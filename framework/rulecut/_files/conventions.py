"""Settling a file's decimal mark and the order of its dates, or asking for them."""

import copy
import functools
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from rulecut._files.dates import ORDERS, USUAL_EPOCH, numbered_dates, parse_dates
from rulecut._files.distinct import Distinct
from rulecut._files.numbers import MARKS, parse_numbers, plain_numbers
from rulecut._files.options import ReadOptions
from rulecut._files.packed import LongColumn
from rulecut._files.raw import RawTable
from rulecut._files.text import MISSING_VALUE, Cell, flag, shown, tidy
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError, warn

_WITNESS_ROWS = 1000
_YEARS_OR_MONTHS = ((1800, 2200), (180001, 220012))


class Conventions:
    """Reads a column the one way that fits it, or else the way that the other columns are.

    Where those leave it open too, it is read as in the file that this one is `like`.
    """

    def __init__(
        self, table: RawTable, options: ReadOptions, like: "Conventions | None" = None
    ) -> None:
        self._table, self._options, self._like = table, options, like
        self._whole: Conventions | None = None

    def on(self, part: RawTable) -> Self:
        """For some of the table's cells. The other columns are still those of the table."""
        other = copy.copy(self)
        other._table, other._whole = part, self
        return other

    def plain_numbers(self, cells: list[Any]) -> Array | None:
        """A raw column's values, if it is text that holds nothing but plain numbers."""
        mark, delimiter = self._options.decimal, self._table.delimiter
        if delimiter is None or mark == ",":
            return None
        return plain_numbers(cells, point_is_decimal=mark == "." or delimiter == ",")

    def numbers(self, name: str, column: Distinct) -> tuple[Array, str]:
        """The value of each distinct cell (NaN if it is no number), and the usual symbol."""
        if self._options.decimal:
            return parse_numbers(column.cells, self._options.decimal)
        point = parse_numbers(column.cells, ".")
        written = "".join(cell for cell in column.cells if isinstance(cell, str))
        if "," not in written and ("." not in written or self._table.delimiter == ","):
            return point
        comma = parse_numbers(column.cells, ",")
        mark = _better(column, MARKS, point[0], comma[0])
        if mark is None:
            mark = self._mark or self._assume_mark(name, column, point[0], comma[0])
        elif mark == "," and self._mark is None and not np.isnan(comma[0]).any():
            warn(
                f"Column {name!r} was read with decimal commas, unlike the others. If its cells "
                f"are no numbers, give {flag('labels', name)}."
            )
        return point if mark == "." else comma

    def dates(self, name: str, column: Distinct) -> Array:
        """The moment of each distinct cell, or NaT."""
        if self._options.date_order:
            return parse_dates(column.cells, self._options.date_order, told=True)
        day_first = parse_dates(column.cells, "dmy")
        if all(isinstance(cell, str) and cell[:4].isdigit() for cell in column.cells):
            return day_first
        month_first = parse_dates(column.cells, "mdy")
        order = _better(column, ORDERS, day_first, month_first) or self._order
        if order is None:
            row, cell = column.first(_differ(day_first, month_first))
            raise RulecutError(
                f"Column {name!r}, {self._table.where(row)}: {shown(cell)} could have the day or "
                "the month first. Give --date-order dmy or --date-order mdy."
            )
        return day_first if order == "dmy" else month_first

    def serials(self, name: str, column: Distinct) -> Array:
        """The moment of each distinct cell that is a number, in the file's own count of days."""
        numbers = self.numbers(name, column)[0]
        dates = numbered_dates(numbers, self._table.epoch or USUAL_EPOCH)
        serial = (numbers < 1e7) & ~np.isnat(dates)
        if not serial.any():
            return dates
        found, doubt = numbers[serial], ""
        if any(((low <= found) & (found <= high)).all() for low, high in _YEARS_OR_MONTHS):
            doubt = "If they are years or months, read them as numbers."
        elif self._table.epoch is None:
            doubt = "If the workbook counts from 1904, that is four years early: save it as xlsx."
        if doubt:
            row, cell = column.first(serial)
            warn(
                f"Column {name!r} was read as serial numbers: {shown(cell)} "
                f"({self._table.where(row)}) is {dates[serial][0].astype('M8[D]')}. {doubt}"
            )
        return dates

    def _assume_mark(self, name: str, column: Distinct, point: Array, comma: Array) -> str:
        row, cell = column.first(_differ(point, comma))
        place = f"Column {name!r}, {self._table.where(row)}: {shown(cell)}"
        if self._table.delimiter == ",":
            warn(
                f"{place} was read with a thousands comma. If it is a decimal, give "
                "--decimal comma."
            )
        elif self._table.delimiter == ";" or "," in str(cell):
            raise RulecutError(
                f"{place} could have a decimal mark or a thousands separator. "
                "Name the decimal mark with --decimal point or --decimal comma."
            )
        return "."

    @functools.cached_property
    def _mark(self) -> str | None:
        if self._whole is not None:
            return self._whole._mark
        own = self._witnessed(MARKS, lambda cells, mark: parse_numbers(cells, mark)[0])
        # Decimal commas say nothing of a file that is separated in another way.
        if own or self._like is None or self._like._table.delimiter != self._table.delimiter:
            return own
        return self._like._mark

    @functools.cached_property
    def _order(self) -> str | None:
        if self._whole is not None:
            return self._whole._order
        return self._witnessed(ORDERS, parse_dates) or (self._like._order if self._like else None)

    def _witnessed(
        self, ways: Sequence[str], parse: Callable[[list[Cell], str], Array]
    ) -> str | None:
        """The way that some column needs, if no column needs the other."""
        needed = set()
        for column in self._table.columns.values():
            if isinstance(column, pd.Series):
                continue
            if isinstance(column, LongColumn):
                top = column.head(_WITNESS_ROWS)
            else:
                top = column[:_WITNESS_ROWS].tolist()
            cells = dict.fromkeys(map(tidy, top))
            given = [cell for cell in cells if str(cell).lower() not in MISSING_VALUE]
            likely = (way for way in ways if not np.isnan(parse(given[:1], way)).any())
            fitting = [way for way in likely if not np.isnan(parse(given, way)).any()]
            if len(fitting) == 1:
                needed.add(fitting[0])
        return needed.pop() if len(needed) == 1 else None


def _differ(first: Array, second: Array) -> Array:
    return (first != second) & ~np.isnan(first) & ~np.isnan(second)


def _better(column: Distinct, ways: Sequence[str], first: Array, second: Array) -> str | None:
    """The way that reads more rows; None if they read as many, and disagree."""
    unread = [column.count(np.isnan(values)) for values in (first, second)]
    if unread[0] == unread[1] and _differ(first, second).any():
        return None
    return ways[unread[1] < unread[0]]
