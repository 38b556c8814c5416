"""Excel workbooks, read by calamine."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from rulecut._files.dates import is_date
from rulecut._files.distinct import as_cell
from rulecut._files.epochs import epoch_of
from rulecut._files.layout import Record, lay_out
from rulecut._files.options import MAX_SHEET_CELLS, ReadOptions, check_bytes, check_shape
from rulecut._files.raw import RawTable
from rulecut._files.text import Cell, folded
from rulecut._support.errors import RulecutError, listing, require, warn

_DIMENSION = re.compile(rb'dimension ref="(?:[A-Z]+\d+:)?([A-Z]{1,3})(\d{1,9})"')


def read_workbook(content: bytes, options: ReadOptions, wanted: Sequence[str]) -> RawTable:
    """The sheet that was asked for, or else the first that has the `wanted` columns."""
    calamine = require("python_calamine", "files")
    try:
        if content.startswith(b"PK"):
            _check_archive(content)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        name = _choose_sheet(book, calamine.SheetVisibleEnum.Visible, options, wanted)
        table = lay_out(_records(book, name), options, wanted, None)
        return attrs.evolve(table, epoch=epoch_of(content), doubts=_early_dates(table))
    except (calamine.CalamineError, zipfile.BadZipFile, OSError) as error:
        raise RulecutError(
            f"It is damaged, locked with a password, or no workbook ({error}). "
            "Save it again as xlsx or CSV."
        ) from None


def _early_dates(table: RawTable) -> dict[str, str]:
    """calamine gives only the time of day of a date from before the workbook's epoch."""
    doubts = {}
    for name, column in table.columns.items():
        cells = np.asarray(column)
        if (midnight := cells == "00:00:00").any():
            others = set(cells[~midnight].tolist()) - {""}
            if not others or any(map(is_date, others)):
                doubts[name] = (
                    f"has 00:00:00 on {table.where(int(midnight.argmax()))}, which is all that can "
                    "be read of a date before 1900 (in some workbooks, 1904). Write those as text."
                )
    return doubts


def _check_archive(content: bytes) -> None:
    # calamine lays a whole sheet out in memory, up to its farthest cell, before it can be asked.
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_bytes(sum(part.file_size for part in archive.infolist()))
        names = archive.namelist()
        if not any(name.startswith("xl/") or name == "content.xml" for name in names):
            raise RulecutError("It is a zip archive, not a workbook. Unpack it first.")
        for name in names:
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                with archive.open(name) as part:
                    found = _DIMENSION.search(part.read(4096))
                if found:
                    width = sum((c - 64) * 26**i for i, c in enumerate(reversed(found[1])))
                    check_shape(int(found[2]), width, MAX_SHEET_CELLS)


def _choose_sheet(book: Any, visible: Any, options: ReadOptions, wanted: Sequence[str]) -> str:
    if options.sheet is not None:
        for name in book.sheet_names:
            if folded(name) == folded(options.sheet):
                return str(name)
        raise RulecutError(
            f"It has no sheet {options.sheet!r}. Its sheets are {listing(book.sheet_names, 20)}."
        )
    names: list[str] = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
    if len(names) > 1:
        names = [name for name in names if book.get_sheet_by_name(name).height] or names[:1]
    if len(names) == 1:
        return names[0]
    for name in names:
        if _has_columns(book, name, options, wanted):
            warn(f"Of the sheets {listing(names)}, {name!r} was read. Choose one with --sheet.")
            return name
    raise RulecutError(
        f"None of its sheets ({listing(names)}) has a table with the columns {listing(wanted)}. "
        "Choose one with --sheet."
    )


def _has_columns(book: Any, name: str, options: ReadOptions, wanted: Sequence[str]) -> bool:
    with warnings.catch_warnings(action="ignore"):
        try:
            top = _records(book, name, 100 + (options.header_line or 0))
            table = lay_out(top, options, wanted, None)
        except RulecutError:
            return False
    return all(map(table.matches, wanted))


def _records(book: Any, name: str, most: int | None = None) -> Iterator[Record]:
    sheet = book.get_sheet_by_name(name)
    if not sheet.height:
        return
    for line, row in enumerate(sheet.to_python(nrows=most), sheet.start[0] + 1):
        yield line, list(map(_cell, row))


def _cell(value: Any) -> Cell:
    return as_cell(value.total_seconds() if isinstance(value, datetime.timedelta) else value)
