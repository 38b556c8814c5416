"""Deciding what each column of a file holds, and reading it so."""

import copy
import re
import warnings
from collections.abc import Callable
from typing import Self

import attrs
import numpy as np
import pandas as pd

from rulecut._data.cells import kind_of
from rulecut._data.column import Column, Kind
from rulecut._files import labels
from rulecut._files.conventions import Conventions
from rulecut._files.dates import MONTH, floored, is_date, parse_date
from rulecut._files.distinct import Distinct, as_text
from rulecut._files.numbers import MARKS, is_number, parse_number
from rulecut._files.options import ReadOptions
from rulecut._files.packed import LongColumn, Packed
from rulecut._files.raw import RawTable
from rulecut._files.strays import STRAY_SHARE, advice, stray_error
from rulecut._files.text import ANSWERS, MISSING_VALUE, TRUTHS, Cell, among, flag, shown, tidy
from rulecut._files.witnesses import FEWEST_SERIALS, SERIALS_FROM, plain_part
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError, listing, warn

_SAMPLE_ROWS = 200
_DATE_NAME = re.compile(r"(?<![a-z])(date|datum|fecha)(?![a-z])|_(at|on)$", re.IGNORECASE)


class ColumnReader:
    """Turns a raw table's columns into numbers, flags, dates and labels.

    The reader that it is `like` settles a decimal mark or date order that this table leaves open.
    """

    def __init__(
        self, table: RawTable, options: ReadOptions, like: "ColumnReader | None" = None
    ) -> None:
        self._table, self._options = table, options
        usual = like._conventions if like else None
        self._conventions: Conventions = Conventions(table, options, usual)
        self.missing: set[Cell] = {"", *map(tidy, options.missing)}
        # A typed fraction is a float, and -999 may be written -999.0.
        numbers = [parse_number(cell, options.decimal or ".")[0] for cell in self.missing]
        self._missing_numbers = [number for number in numbers if not np.isnan(number)]
        # Likewise 9999-12-31 may have a time of midnight.
        order = options.date_order or "ymd"
        dates = (parse_date(cell, order) for cell in self.missing if str(cell)[:4].isdigit())
        self._missing_dates = np.array(list(filter(None, dates)), dtype="datetime64[us]")
        self._spellings: dict[Cell, None] = {}
        self._told: dict[str, Kind] = {}
        kinds: tuple[Kind, ...] = ("label", "number", "date")
        for kind in kinds:
            for name in table.find_all(getattr(options, f"{kind}s"), f"--{kind}s"):
                if self._told.setdefault(name, kind) != kind:
                    raise RulecutError(f"{name!r} is in both --{self._told[name]}s and --{kind}s.")

    def read(self, name: str, kind: Kind | None = None) -> pd.Series:
        """A column as the user says it is, or as `kind`, or else as it seems to be."""
        raw, kind = self._table.columns[name], self._told.get(name, kind)
        if name in self._table.doubts and kind != "label":
            warn(f"Column {name!r} {self._table.doubts[name]}")
        if isinstance(raw.dtype, pd.PeriodDtype):
            names = np.array(as_text(raw), dtype=object)
            absent = np.isin(names, list(self.missing))
            raw = _starts(raw).mask(absent) if kind in (None, "date") else names
        if isinstance(raw, pd.Series):
            kind = kind or kind_of(raw)
            if kind == kind_of(raw) and not self._options.missing:
                return raw.rename(name)
            if kind == kind_of(raw) and raw.dtype.kind in "fM":
                return raw.mask(self._is_missing(raw.to_numpy())).rename(name)
        elif (values := self._shortcut(name, raw, kind)) is not None:
            return pd.Series(values, name=name, copy=False)
        column = self._without(Distinct.of(raw).tidied(), self.missing)
        if kind == "label":
            values = labels.fresh_labels(name, column, self._table)
            if isinstance(raw.dtype, pd.CategoricalDtype) and raw.dtype.ordered:
                return pd.Series(labels.in_order(values, raw.dtype), name=name)
        else:
            values = self._read_as(name, column, kind) if kind else self._infer(name, column)
        if values.dtype.kind in "fM":
            values[self._is_missing(values)] = None
        return pd.Series(values, name=name, dtype=values.dtype)

    def read_known(
        self, name: str, known: Column, unseen: labels.Unseen | None = None
    ) -> pd.Series:
        """A column as it was read in fitting. New labels get a warning, or go to `unseen`."""
        if self._told.get(name, known.kind) != known.kind:
            raise RulecutError(
                f"The rules take {name!r} as {known.kind}s, so --{self._told[name]}s cannot apply."
            )
        if known.kind != "label":
            return self.read(name, known.kind)
        column = Distinct.of(self._table.columns[name])
        absent = self.missing.difference(known.labels)
        column = column.map(lambda cell: None if tidy(cell) in absent else cell)
        found = labels.known_labels(column, known.labels, self._options.decimal)
        tally = unseen or labels.Unseen(name, known.labels)
        tally.add(column, found, self._table)
        if unseen is None:
            tally.warn()
        return pd.Series(column.spread(found, None), name=name, dtype=object)

    def on(self, part: RawTable) -> Self:
        """A reader of some of the table's cells, with the same options and conventions."""
        other = copy.copy(self)
        other._table, other._conventions, other._spellings = part, self._conventions.on(part), {}
        return other

    def adopt(self, part: Self) -> None:
        """Note the words that the reader of a part took for missing values."""
        self._spellings |= part._spellings

    def can_skip_clocks(self, packed: Packed) -> bool:
        """Whether the cells may have times of day, none of which --missing singles out."""
        singled = len(self._missing_dates) or any(":" in str(cell) for cell in self.missing)
        return not singled and bool((packed.text == ord(":")).any())

    def told(self, name: str) -> Kind | None:
        """What the user says that a column holds, if anything."""
        return self._told.get(name)

    def report_missing(self) -> None:
        """Say which words were taken for missing values, in the columns read so far."""
        if self._spellings:
            warn(f"These were read as missing values: {listing(self._spellings)}.")

    def _shortcut(self, name: str, raw: Array | LongColumn, kind: Kind | None) -> Array | None:
        """A column of numbers or dates, if most of its cells need no look of their own."""
        values = None
        if isinstance(raw, LongColumn) and kind != "label":
            packed = raw.load()
            if kind != "date":
                values = self._long_numbers(name, packed, kind)
            if values is None and kind in (None, "date") and self.can_skip_clocks(packed):
                values = self._long_dates(name, packed, kind)
        elif kind in (None, "number") and not self._options.missing:
            values = self._conventions.plain_numbers(raw.tolist())
            if values is not None:
                self._check_serials(name, values)
        return values

    def _long_numbers(self, name: str, packed: Packed, kind: Kind | None) -> Array | None:
        """Read only the odd cells and a few plain ones with care, and see that the latter agree."""
        values, witnesses, odd, firsts, codes = plain_part(packed, self.missing)
        if len(firsts) > len(packed) / 2 or np.isnan(values[witnesses]).all():
            return None
        # Whether a price may stand among bare numbers depends on how many there are of each.
        if any(parse_number(tidy(one), mark)[1] for one in packed.cells(firsts) for mark in MARKS):
            return None
        rows = np.union1d(witnesses, firsts)

        def agrees(read: Array) -> bool:
            theirs = read[np.searchsorted(rows, witnesses)]
            return read.dtype.kind == "f" and np.array_equal(theirs, values[witnesses], True)

        if (read := self._read_rows(name, packed, rows, kind, agrees)) is None:
            return None
        values[odd] = read[np.searchsorted(rows, firsts)][codes]
        return values

    def _long_dates(self, name: str, packed: Packed, kind: Kind | None) -> Array | None:
        """Read one cell of each day with care. The others differ from it by their times."""
        firsts, codes, times = packed.by_day()
        read = self._read_rows(name, packed, firsts, kind, lambda read: read.dtype.kind == "M")
        return None if read is None else (read - times[firsts])[codes] + times

    def _read_rows(
        self,
        name: str,
        packed: Packed,
        rows: Array,
        kind: Kind | None,
        fit: Callable[[Array], bool],
    ) -> Array | None:
        """The values of these rows if they `fit`, and their warnings only then."""
        cells, lines = np.array(packed.cells(rows), dtype=object), self._table.lines[rows]
        part = self.on(attrs.evolve(self._table, columns={name: cells}, lines=lines))
        with warnings.catch_warnings(record=True, action="always") as said:
            try:
                read: Array = part.read(name, kind).to_numpy()
            except RulecutError:
                return None
        if not fit(read):
            return None
        for one in said:
            warn(str(one.message))
        self.adopt(part)
        return read

    def _is_missing(self, values: Array) -> Array:
        """Which numbers or dates are given in --missing, at the column's own precision."""
        if values.dtype.kind == "M":
            moments = floored(values, "us") if values.dtype == "M8[ns]" else values
            return np.isin(moments, self._missing_dates)
        with np.errstate(over="ignore"):
            return np.isin(values, np.array(self._missing_numbers, dtype=values.dtype))

    def _without(self, column: Distinct, absent: set[Cell]) -> Distinct:
        if not absent or absent.isdisjoint(column.cells):
            return column
        self._spellings |= {c: None for c in column.cells if c in absent and c not in self.missing}
        return column.map(lambda cell: None if cell in absent else cell)

    def _read_as(self, name: str, column: Distinct, kind: Kind) -> Array:
        column = self._without(column, _no_values(column))
        if kind == "date":
            column = column.map(lambda cell: f"{cell}-01" if MONTH.fullmatch(str(cell)) else cell)
            values = self._conventions.dates(name, column)
            if name in self._told and np.isnat(values).any():
                serials = self._conventions.serials(name, column)
                values = np.where(np.isnat(values), serials, values)
        else:
            values = self._numbers(name, column)
            words = ANSWERS if kind == "boolean" else TRUTHS
            for index in np.flatnonzero(np.isnan(values)):
                values[index] = words.get(str(column.cells[index]).lower(), np.nan)
        if np.isnan(values).any():
            raise stray_error(
                self._table, name, column, np.isnan(values), kind, could_be_labels=False
            )
        return column.spread(values, None)

    def _infer(self, name: str, column: Distinct) -> Array:
        absent = _no_values(column)
        given = column.map(lambda cell: None if cell in absent else cell) if absent else column
        values = self._values(name, given) if given.cells or not column.cells else None
        if values is not None:
            self._spellings |= dict.fromkeys(filter(absent.__contains__, column.cells))
            return values
        column = self._without(column, labels.missing_spellings(column.cells))
        if not column.cells:
            return np.full(len(column.codes), np.nan)
        return labels.fresh_labels(name, column, self._table)

    def _values(self, name: str, column: Distinct) -> Array | None:
        """The column as flags, numbers or dates, or None if it holds labels."""
        if not column.cells:
            return np.full(len(column.codes), np.nan)
        if all(str(cell).lower() in TRUTHS for cell in column.cells):
            flags = column.spread([TRUTHS[str(cell).lower()] for cell in column.cells], None)
            return flags if (column.codes < 0).any() else flags.astype(bool)
        codes = column.codes[column.codes >= 0]
        spaced = np.linspace(0, len(codes) - 1, min(len(codes), _SAMPLE_ROWS)).astype(int)
        sample = [column.cells[code] for code in codes[spaced]]
        kind: Kind
        if sum(map(is_number, sample)) >= len(sample) / 2:
            if self._holds_codes(name, column):
                return None
            kind, values = "number", self._numbers(name, column)
        elif sum(map(is_date, sample)) >= len(sample) / 2:
            kind, values = "date", self._conventions.dates(name, column)
        else:
            return None
        unread = np.isnan(values)
        if not unread.any():
            return column.spread(values, None)
        n_unread = column.count(unread)
        few = n_unread <= max(1, STRAY_SHARE * len(codes))
        # Cells that are values in another notation are never labels.
        is_kind = is_number if kind == "number" else is_date
        if few or all(is_kind(column.cells[index]) for index in np.flatnonzero(unread)):
            raise stray_error(self._table, name, column, unread, kind, could_be_labels=True)
        row, cell = column.first(unread)
        warn(
            f"Column {name!r} was read as labels, as {n_unread:,} of its {len(codes):,} cells are "
            f"not {kind}s, first {shown(cell)} ({self._table.where(row)}). If it holds {kind}s: "
            + advice(self._table, name, column, unread, kind, could_be_labels=False)
        )
        return None

    def _numbers(self, name: str, column: Distinct) -> Array:
        values, symbol = self._conventions.numbers(name, column)
        if symbol == "%":
            warn(f"Column {name!r} holds percentages, which were read as shares: 12% is 0.12.")
        self._check_serials(name, values)
        return values

    def _check_serials(self, name: str, values: Array) -> None:
        if name not in self._told and _like_serials(name, values[~np.isnan(values)]):
            warn(
                f"Column {name!r} was read as numbers. If they are a spreadsheet's serial numbers "
                f"for dates, give {flag('dates', name)}."
            )

    def _holds_codes(self, name: str, column: Distinct) -> bool:
        """Whether the cells are digits of which some, like 007, would not survive as numbers."""
        if not all(isinstance(cell, str) and cell.isalnum() for cell in column.cells):
            return False
        padded = np.array([bool(re.fullmatch(r"0\d+", str(cell))) for cell in column.cells])
        if padded.any():
            row, cell = column.first(padded)
            warn(
                f"Column {name!r} was read as labels, because of the leading zero in {shown(cell)} "
                f"({self._table.where(row)}). If it holds amounts, give {flag('numbers', name)}."
            )
        return bool(padded.any())


def _starts(periods: pd.Series) -> pd.Series:
    """The first moment of each period. pandas' own conversion may overflow after 2262."""
    ticks = pd.PeriodIndex(periods).asfreq("us", "start").asi8
    return pd.Series(ticks.view("datetime64[us]"))


def _like_serials(name: str, values: Array) -> bool:
    """Whether numbers are days of 2000 to 2030, or of 1927 to 2050 under a date's name."""
    if _DATE_NAME.search(name):
        return len(values) > 0 and values.min() >= SERIALS_FROM and values.max() <= 55_000
    within = len(values) > 0 and values.min() >= 36_526 and values.max() <= 47_848
    return within and not (values % 1).any() and len(np.unique(values)) >= FEWEST_SERIALS


def _no_values(column: Distinct) -> set[Cell]:
    return among(column.cells, MISSING_VALUE)
