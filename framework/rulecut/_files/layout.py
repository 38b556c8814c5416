"""From numbered rows of cells to named columns: the header, empty rows and footers."""

import collections
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from rulecut._data.table import distinct_names
from rulecut._files.header import Top
from rulecut._files.numbers import MARKS, is_number, parse_number, parse_numbers
from rulecut._files.options import ReadOptions, check_shape
from rulecut._files.raw import RawTable
from rulecut._files.runs import Run
from rulecut._files.text import Cell, folded, header_name, shown, tidy
from rulecut._files.uneven import is_uneven, uneven_lines
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError, listing, warn

Record: TypeAlias = tuple[int, Any]  # a line and its cells; in a large file, also a Run

_TOP_ROWS = 60
_CHUNK_CELLS = 200_000
_TOTALS = ("total", "totals", "grand total", "sum")


def lay_out(
    records: Iterable[Record], options: ReadOptions, wanted: Sequence[str], delimiter: str | None
) -> RawTable:
    """The table in the rows of a text file, or (with no delimiter) of a sheet.

    The names of `wanted` columns help to find the header.
    """
    unit = "line" if delimiter else "row"
    header, data = header_and_rows(records, options, wanted, unit)
    lines, grid, uneven = _gather(data, header, delimiter)
    if not len(lines):
        raise no_rows()
    if len(lines) > 2 and is_totals(grid[-1], unit, lines[-1], lambda j: [grid[:-1, j]]):
        lines, grid = lines[:-1], grid[:-1]
    places = column_places(header, lambda j: grid[:, j].tolist())
    columns: dict[str, Any] = {name: grid[:, j] for name, j in places.items()}
    return RawTable(columns, lines, unit, delimiter, is_grid=True, uneven=uneven)


def header_and_rows(
    records: Iterable[Record], options: ReadOptions, wanted: Sequence[str], unit: str
) -> tuple[list[str], Iterator[Record]]:
    """The columns' names, and the records that are data."""
    skipped = set(options.skip_line)
    rows = (record for record in records if record[0] not in skipped)
    header, body = _split_header(rows, options, wanted, unit)
    check_shape(1, len(header))
    # In a table of one column, an empty row is how a missing value is written.
    keep_empty = options.keep_empty_rows or len(header) == 1
    return header, _data_rows(body, len(header), keep_empty, unit)


def no_rows() -> RulecutError:
    """The refusal of a header alone."""
    return RulecutError("It has a header but no rows.")


def is_totals(
    row: Sequence[Cell], unit: str, line: int, above: Callable[[int], Iterable[Iterable[Cell]]]
) -> bool:
    """Whether to skip the last row. `above(j)` gives the rest of column j, in pieces."""
    if folded(row[0]).rstrip(":") not in _TOTALS:
        return False
    place = f"{unit.title()} {line} ({shown(row[0])})"
    if any(_adds_up(above(j), tidy(row[j]), mark) for j in range(1, len(row)) for mark in MARKS):
        warn(f"{place} was skipped as a row of totals.")
        return True
    warn(f"{place} was read as data. If it holds totals, give --skip-line {line}.")
    return False


def _adds_up(pieces: Iterable[Iterable[Cell]], last: Cell, mark: str) -> bool:
    """Whether the last cell is the sum of the others, give or take their rounding."""
    total, said = 0.0, parse_number(last, mark)[0]
    for piece in pieces if abs(said) > 0 else ():
        values = parse_numbers([*map(tidy, piece), last], mark)[0]
        total, said = total + np.nansum(values[:-1]), values[-1]
    return bool(abs(total - said) < 1e-3 * abs(said))


def _is_empty(cells: Iterable[Cell]) -> bool:
    return not any(tidy(cell) != "" for cell in cells)


def _split_header(
    rows: Iterator[Record], options: ReadOptions, wanted: Sequence[str], unit: str
) -> tuple[list[str], Iterator[Record]]:
    header_line = options.header_line
    rows = itertools.dropwhile(lambda r: r[0] < (header_line or 0) or _is_empty(r[1]), rows)
    start = list(itertools.islice(rows, _TOP_ROWS))
    filled = [record for record in start if not _is_empty(record[1])]
    if header_line and (not filled or filled[0][0] != header_line):
        raise RulecutError(f"--header-line {header_line}: there are no names on that {unit}.")
    if not filled:
        raise RulecutError("It is empty.")
    if header_line == 0:
        width = max(len(cells) for _, cells in filled)
        return [f"x{j}" for j in range(width)], itertools.chain(start, rows)
    top = Top([cells for _, cells in filled], options.missing)
    index = 0 if header_line else _guess_header(top, filled, wanted, unit)
    last, cells = filled[index]
    if top.is_units(index + 1, options.labels, strict=bool(header_line)):
        last = filled[index + 1][0]
        warn(
            f"{unit.title()} {last} was skipped as a row of units. "
            f"If it holds the column names, give --header-line {last}."
        )
    body = itertools.chain((record for record in start if record[0] > last), rows)
    return list(map(header_name, cells)), body


def _guess_header(top: Top, filled: list[Record], wanted: Sequence[str], unit: str) -> int:
    def has_wanted(index: int) -> bool:
        return bool(wanted) and set(map(folded, wanted)) <= set(map(folded, filled[index][1]))

    guess = top.header()
    # A row beside the guess may be the header; one further down is data that holds such a word.
    index = next(filter(has_wanted, [guess, *range(min(guess + 2, len(filled)))]), guess)
    line = filled[index][0]
    if top.is_data(index) and not has_wanted(index):
        raise RulecutError(
            f"{unit.title()} {line} looks like data, not column names. Give --header-line 0 if "
            f"there is no header, or --header-line {line} if these are the names."
        )
    if index:
        warn(
            f"The column names were taken from {unit} {line}, and what is above was skipped. "
            "If that is wrong, give --header-line."
        )
    return index


def _data_rows(body: Iterator[Record], width: int, keep_empty: bool, unit: str) -> Iterator[Record]:
    """The rows, without empty ones and without the notes below the last of them."""
    waiting: list[Record] = []  # empty rows and lone cells: data only if a full row follows
    empty: list[int] = []  # the first few of those that were skipped
    n_empty = 0

    def release(records: list[Record]) -> Iterator[Record]:
        nonlocal n_empty
        for line, cells in records:
            if not _is_empty(cells):
                yield line, cells
            elif keep_empty:
                yield line, [""] * width
            else:
                n_empty += 1
                if n_empty <= 5:
                    empty.append(line)

    for record in body:
        cells = record[1]
        if not isinstance(cells, Run) and _is_empty(cells if width < 3 else cells[1:]):
            waiting.append(record)
            continue
        if waiting:
            yield from release(waiting)
            waiting = []
        yield record
    while waiting and (not waiting[-1][1] if keep_empty else _is_empty(waiting[-1][1])):
        waiting.pop()
    end = len(waiting) if keep_empty else _start_of_notes(waiting)
    yield from release(waiting[:end])
    if footer := [record for record in waiting[end:] if not _is_empty(record[1])]:
        line, cells = footer[0]
        warn(f"The text below the table was skipped, from {unit} {line} ({shown(cells[0])}).")
    if empty:
        more = f" and {n_empty - 5} more" if n_empty > 5 else ""
        warn(
            f"Empty rows were skipped ({unit} {listing(empty)}{more}). "
            "Give --keep-empty-rows to read them as rows of missing values."
        )


def _start_of_notes(tail: list[Record]) -> int:
    """A note is words that stand apart or have no separators; other lone cells are rows."""
    if any(cells and is_number(tidy(cells[0])) for _, cells in tail):
        return len(tail)
    apart = (i for i, (_, cells) in enumerate(tail) if len(cells) == 1 or _is_empty(cells))
    return next(apart, len(tail))


def _gather(
    rows: Iterator[Record], header: list[str], delimiter: str | None
) -> tuple[Array, Array, dict[int, str]]:
    """The rows' numbers, their cells (text is packed, to save memory), and the uneven lines."""
    width = len(header)
    named = named_width(header)
    dtype = np.dtypes.StringDType() if delimiter else object
    lines: list[int] = []
    sizes: list[int] = []
    blocks = [np.empty((0, width), dtype)]
    while chunk := list(itertools.islice(rows, max(1, _CHUNK_CELLS // width))):
        sizes += fit_to_width(chunk, width, delimiter)
        lines += [line for line, _ in chunk]
        check_shape(len(lines), width)
        blocks.append(np.array([cells for _, cells in chunk], dtype))
    grid = np.concatenate(blocks)
    counts = np.array(sizes, dtype=np.intp)
    usual = int(np.bincount(counts, minlength=1).argmax())
    odd = np.flatnonzero(is_uneven(counts, usual, named))
    uneven = ((lines[row], sizes[row], grid[row].tolist()) for row in odd)
    return np.array(lines), grid, uneven_lines(uneven, usual, named, delimiter or "")


def named_width(header: list[str]) -> int:
    """How far the names reach."""
    return max(j for j, name in enumerate(header) if name) + 1


def fit_to_width(rows: list[Record], width: int, delimiter: str | None) -> list[int]:
    """Give each row as many cells as the header has, and return how many each had."""
    sizes = [len(cells) for _, cells in rows]
    for line, cells in rows:
        if len(cells) == width:
            continue
        if not _is_empty(cells[width:]):
            raise RulecutError(
                f"Line {line} has {len(cells)} cells, but the header has {width}. Put quotes "
                f"around cells that hold {delimiter!r}, or give --skip-line {line}, "
                "--delimiter or --header-line."
            )
        cells[:] = (cells + [""] * width)[:width]
    return sizes


def column_places(header: list[str], cells: Callable[[int], Iterable[Cell]]) -> dict[str, int]:
    """Where each column is, leaving out those that have neither a name nor any `cells`."""
    kept = [j for j, name in enumerate(header) if name or not _is_empty(cells(j))]
    return name_columns([header[j] or f"column {j + 1}" for j in kept], kept)


def name_columns(names: list[str], columns: list[Any]) -> dict[str, Any]:
    """The columns by name. A name that is used again gets a number."""
    if repeated := [name for name, count in collections.Counter(names).items() if count > 1]:
        warn(f"Several columns are named {listing(repeated)}; the later ones got a number.")
    return dict(zip(distinct_names(names), columns, strict=True))
