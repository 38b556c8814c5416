"""CSV, TSV and their relatives."""

import collections
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from rulecut._files.decoding import encoding_of
from rulecut._files.layout import Record, lay_out
from rulecut._files.options import MAX_CELL_LENGTH, ReadOptions
from rulecut._files.raw import RawTable
from rulecut._files.text import warn
from rulecut._support.errors import RulecutError

_DELIMITERS = "\t;|,"  # in a tie, the one that is least likely to stand inside a cell
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SAMPLE_LINES = 100


def read_delimited(content: bytes, options: ReadOptions, wanted: Sequence[str]) -> RawTable:
    """The table in a text file."""
    encoding = encoding_of(content, options.encoding)
    text = io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
    top = list(itertools.islice(text, _SAMPLE_LINES + (options.header_line or 0)))
    if not top:
        raise RulecutError("It is empty.")
    top[0] = top[0].removeprefix("\ufeff")
    if re.match(r'\s*(\[\s*[{\[]|\{\s*"|<[?!]|<html|<table)', "".join(top[:3])):
        raise RulecutError("It holds JSON or markup, not a table. Save it as CSV, Parquet or xlsx.")
    if declared := re.fullmatch(r'"?sep=([^"\r\n])"?[,;\t]*[\r\n]*', top[0], re.IGNORECASE):
        top[0] = "\n"
    before = csv.field_size_limit(MAX_CELL_LENGTH)
    try:
        delimiter = _given(options.delimiter) or (declared[1] if declared else None)
        delimiter = delimiter or _sniff(top[max(0, (options.header_line or 0) - 1) :])
        records = _records(itertools.chain(top, text), delimiter)
        return lay_out(records, options, wanted, delimiter)
    finally:
        csv.field_size_limit(before)


def _given(delimiter: str | None) -> str | None:
    delimiter = _NAMES.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise RulecutError(f"--delimiter must be one character, tab or space, not {delimiter!r}.")
    return delimiter


def _sniff(lines: list[str]) -> str:
    """The delimiter that cuts the most rows into the same number of cells."""

    def agreement(delimiter: str) -> int:
        try:
            rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return 0
        widths = collections.Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0)

    best = max(_DELIMITERS, key=agreement)
    return best if agreement(best) else ","


def _records(lines: Iterable[str], delimiter: str) -> Iterator[Record]:
    ended = False

    def source() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    # Not strict, which would refuse a space after a closing quote. A row that arrives only once
    # the lines have run out is one whose quote was never closed.
    reader = csv.reader(source(), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if ended:
                raise RulecutError(f"A quote on line {line} is never closed. Close or remove it.")
            if reader.line_num > line:
                _check_span(cells, line, reader.line_num, delimiter)
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise RulecutError(
            f"Line {line} has a cell of over {MAX_CELL_LENGTH:,} characters, the limit. "
            "Look for a quote that is never closed."
        ) from None


def _check_span(cells: list[str], first: int, last: int, delimiter: str) -> None:
    """Warn if a cell that runs over several lines seems to have swallowed rows."""
    inside = sum(cell.count(delimiter) for cell in cells if "\n" in cell or "\r" in cell)
    if len(cells) > 2 and inside == (last - first) * (len(cells) - 1):
        warn(f"Lines {first} to {last} were read as one row. Look for a stray quote there.")
