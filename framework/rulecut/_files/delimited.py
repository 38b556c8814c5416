"""CSV, TSV and their relatives."""

import collections
import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

from rulecut._files.arff import is_arff, read_arff
from rulecut._files.decoding import as_utf8, encoding_of
from rulecut._files.foreign import refuse_text
from rulecut._files.layout import Record, lay_out
from rulecut._files.long_layout import lay_out_long
from rulecut._files.options import MAX_CELL_LENGTH, ReadOptions
from rulecut._files.raw import Pieces, RawTable
from rulecut._files.runs import Cursor
from rulecut._files.wrapping import is_quoted_row, is_wrapped, unwrapped
from rulecut._support.errors import RulecutError, warn
from rulecut._support.progress import Progress

_DELIMITERS = "\t;|,"  # in a tie, the one that is least likely to stand inside a cell
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SAMPLE_LINES = 100


def read_delimited(content: bytes, options: ReadOptions, wanted: Sequence[str]) -> RawTable:
    """The table in a text file."""
    encoding = encoding_of(content, options.encoding)
    if is_arff(_numbered(_lines(content, encoding), options)):
        return _arff(_lines(content, encoding), options)
    with _records_in(_lines(content, encoding), options, wanted) as (records, delimiter):
        return lay_out(records, options, wanted, delimiter)


def read_long_delimited(
    file: IO[bytes], options: ReadOptions, wanted: Sequence[str], progress: Progress
) -> RawTable | Pieces:
    """The same table from a large file, whose ordinary rows are cut by a kernel."""
    encoding, size = encoding_of(file, options.encoding), file.seek(0, io.SEEK_END)

    def blocks() -> Iterator[bytes]:
        for block in as_utf8(file, encoding):
            progress.update("Reading the file", file.tell(), size)
            yield block

    if is_arff(_numbered(Cursor(blocks(), ()), options)):
        return _arff(Cursor(blocks(), ()), options)
    cursor = Cursor(blocks(), options.skip_line)
    with _records_in(cursor, options, wanted) as (records, delimiter):
        return lay_out_long(records, options, wanted, delimiter, cursor.expect)


def _arff(lines: Iterator[str], options: ReadOptions) -> RawTable:
    if options.header_line is not None or _given(options.delimiter) not in (None, ","):
        raise RulecutError("--header-line and --delimiter have no meaning for an ARFF file.")
    return read_arff(_numbered(lines, options))


@contextlib.contextmanager
def _records_in(
    text: Iterator[str], options: ReadOptions, wanted: Sequence[str]
) -> Iterator[tuple[Iterator[Record], str]]:
    """The records in the lines, to be taken within the block, and their delimiter."""
    top = list(itertools.islice(text, _SAMPLE_LINES + (options.header_line or 0)))
    if not top:
        raise RulecutError("It is empty.")
    if re.match(r'\s*(\[\s*[{\[]|\{\s*"|<[?!]|<html|<table)', "".join(top[:3])):
        raise RulecutError("It holds JSON or markup, not a table. Save it as CSV, Parquet or xlsx.")
    if options.delimiter is None and not options.header_line and not options.skip_line:
        refuse_text("".join(top))
    if declared := re.fullmatch(r'"?sep=([^"\r\n])"?[,;\t]*[\r\n]*', top[0], re.IGNORECASE):
        top[0] = "\n"
    start = max(0, (options.header_line or 0) - 1)
    lone = options.header_line == 0 and list(wanted) == ["x0"]
    if not lone and is_wrapped(top[start:], wanted):
        warn("Each line is in quotes from end to end, so the cells were read from inside them.")
        text = unwrapped(itertools.chain(top, text))
        top = list(itertools.islice(text, len(top)))
    before = csv.field_size_limit(MAX_CELL_LENGTH)
    try:
        delimiter = _given(options.delimiter) or (declared[1] if declared else None)
        delimiter = delimiter or _sniff(top[start:])
        width = _usual(_widths(top[start:], delimiter))[0]
        cursor = text if isinstance(text, Cursor) else None
        yield _records(itertools.chain(top, text), delimiter, width, cursor), delimiter
    finally:
        csv.field_size_limit(before)


def _lines(content: bytes, encoding: str) -> Iterator[str]:
    text = io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
    if first := text.readline():
        yield first.removeprefix("\ufeff")
        yield from text


def _numbered(lines: Iterator[str], options: ReadOptions) -> Iterator[tuple[int, str]]:
    skipped = set(options.skip_line)
    return (one for one in enumerate(lines, 1) if one[0] not in skipped)


def _given(delimiter: str | None) -> str | None:
    delimiter = _NAMES.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise RulecutError(f"--delimiter must be one character, tab or space, not {delimiter!r}.")
    return delimiter


def _widths(lines: list[str], delimiter: str) -> list[int]:
    """How many cells the row that ends on each line has."""
    widths = [0] * len(lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            widths[reader.line_num - 1] = len(row)
    except csv.Error:
        return [0] * len(lines)
    return widths


def _usual(widths: list[int]) -> tuple[int, int]:
    """The commonest width above 1, and how many rows have it."""
    return (collections.Counter(w for w in widths if w > 1).most_common(1) or [(0, 0)])[0]


def _sniff(lines: list[str]) -> str:
    """The delimiter that cuts the most rows into the same number of cells."""
    widths = {delimiter: _widths(lines, delimiter) for delimiter in _DELIMITERS}
    best = max(_DELIMITERS, key=lambda delimiter: _usual(widths[delimiter])[1])
    width, agreement = _usual(widths[best])
    if best != "," or not agreement:
        return best if agreement else ","
    # Decimal commas can be more regular than the true delimiter, if a few lines are uneven.
    cut = [i for i, one in enumerate(widths[","]) if one == width]
    for rival in _DELIMITERS[:-1]:
        own, (usual, count) = widths[rival], _usual(widths[rival])
        if count > agreement / 2 and own[cut[0]] > 1:
            commas = re.findall(r"(\d?),(\d?)", "".join(lines[i] for i in cut[1:]))
            if own.index(usual) < cut[0] or (
                all(map(all, commas)) and all(own[i] > 1 for i in cut)
            ):
                return rival
    return best


def _records(
    lines: Iterable[str], delimiter: str, width: int, cursor: Cursor | None
) -> Iterator[Record]:
    ended = False

    def source() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    # Not strict, which would refuse a space after a closing quote. A row that arrives only once
    # the lines have run out is one whose quote was never closed.
    reader = csv.reader(source(), delimiter=delimiter, skipinitialspace=True)
    line, passed = 1, 0  # the lines of runs pass the reader by
    try:
        for cells in reader:
            if ended:
                raise RulecutError(f"A quote on line {line} is never closed. Close or remove it.")
            if (last := reader.line_num + passed) > line:
                _check_span(cells, line, last, delimiter)
            if len(cells) == 1 and is_quoted_row(cells[0]):
                inner = list(csv.reader(io.StringIO(cells[0], newline=""), reader.dialect))
                cells = inner[0] if [len(row) for row in inner] == [width] else cells
            yield line, cells
            line = last + 1
            if cursor is not None and (found := cursor.run(line)):
                yield line, found[0]
                line, passed = found[1], passed + found[1] - line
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
