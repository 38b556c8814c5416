"""Parquet files, read by pyarrow."""

import contextlib
import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd

from rulecut._files.arrow import Typed, read_column
from rulecut._files.dates import floored
from rulecut._files.layout import name_columns
from rulecut._files.options import check_bytes, check_shape
from rulecut._files.raw import Pieces, RawTable
from rulecut._files.text import header_name
from rulecut._files.witnesses import UnsettledError
from rulecut._support.errors import RulecutError, require, warn

# pandas and Dask save an index that has no name under these.
_UNNAMED_INDEX = ("__index_level_", "__null_dask_index__")
_PIECE_ROWS, _PIECE_CELLS = 2**16, 2**21
_TOP_ROWS = 1000


def read_parquet(content: bytes) -> RawTable:
    """The table in a Parquet file. Typed columns keep their type, and text is read as in CSV."""
    arrow, parquet = require("pyarrow", "files"), require("pyarrow.parquet", "files")
    with _explained():
        file = parquet.ParquetFile(arrow.BufferReader(content))
        _check_size(file.metadata)
        table = file.read()
        if _has_int96(file):
            again = arrow.BufferReader(content)
            wide = parquet.ParquetFile(again, coerce_int96_timestamp_unit="us")
            table = _without_overflow(table, wide.read(), arrow)
    if not table.num_rows:
        raise RulecutError("It has no rows.")
    for j, (field, cells) in enumerate(zip(table.schema, table.columns, strict=True)):
        if _is_lost_index(field) and not any(cells.equals(table.column(i)) for i in range(j)):
            warn("The index has no name, and was left out. To use it, save it with reset_index().")
    gaps = {j for j, cells in enumerate(table.columns) if cells.null_count}
    return _raw(file, table, _places(file), 0, gaps)


def parquet_pieces(source: IO[bytes]) -> RawTable | Pieces:
    """The same table, in pieces if it is long."""

    def whole() -> RawTable:
        source.seek(0)
        return read_parquet(source.read())

    with _explained():
        file = _streamed(source)
        _check_size(file.metadata)
    if file.metadata.num_rows <= _PIECE_ROWS or any(map(_is_lost_index, file.schema_arrow)):
        return whole()
    gaps: set[int] = set()
    for table in _tables(source):  # damage shows here too, before anything is said
        gaps |= {j for j, cells in enumerate(table.columns) if cells.null_count}
    places = _places(file)

    def each(names: Sequence[str]) -> Iterator[RawTable]:
        start, forms = 0, set()
        for table in _tables(source):
            piece = _raw(file, table, {name: places[name] for name in names}, start, gaps)
            # Some types are read in another form if any value is very large.
            forms.add(tuple(str(column.dtype) for column in piece.columns.values()))
            if len(forms) > 1:
                raise UnsettledError
            start += len(piece)
            yield piece

    top = _raw(file, next(_tables(source)).slice(0, _TOP_ROWS), places, 0, gaps)
    return Pieces(top, file.metadata.num_rows, each, whole)


def _streamed(source: IO[bytes], **options: Any) -> Any:
    parquet = require("pyarrow.parquet", "files")
    return parquet.ParquetFile(source, buffer_size=2**16, pre_buffer=False, **options)


def _tables(source: IO[bytes]) -> Iterator[Any]:
    """The file's rows, a piece at a time."""
    arrow = require("pyarrow", "files")

    def read(file: Any) -> Iterator[Any]:
        rows = max(_TOP_ROWS, min(_PIECE_ROWS, _PIECE_CELLS // file.metadata.num_columns))
        held = []
        for batch in file.iter_batches(rows, use_threads=False):
            held.append(batch)
            if sum(map(len, held)) >= rows:
                yield arrow.Table.from_batches(held)
                held = []
        if held:
            yield arrow.Table.from_batches(held)

    with _explained():
        file = _streamed(source)
        if _has_int96(file):
            wide = read(_streamed(source, coerce_int96_timestamp_unit="us"))
            yield from map(_without_overflow, read(file), wide, itertools.repeat(arrow))
        else:
            yield from read(file)


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    arrow = require("pyarrow", "files")
    try:
        yield
    except arrow.ArrowNotImplementedError as error:
        raise RulecutError(
            f"It uses a part of Parquet that pyarrow lacks ({error}). "
            "Save it with plainer types, or as CSV."
        ) from None
    except (arrow.ArrowException, OSError) as error:
        raise RulecutError(f"It is a damaged Parquet file ({error}). Save it again.") from None


def _check_size(about: Any) -> None:
    check_shape(about.num_rows, about.num_columns)
    check_bytes(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))


def _leaves(file: Any) -> dict[str, Any]:
    return {leaf.path: leaf for leaf in map(file.schema.column, range(file.metadata.num_columns))}


def _has_int96(file: Any) -> bool:
    return any(leaf.physical_type == "INT96" for leaf in _leaves(file).values())


def _is_lost_index(field: Any) -> bool:
    is_count = require("pyarrow", "files").types.is_integer(field.type)
    return bool(field.name.startswith(_UNNAMED_INDEX)) and not is_count


def _places(file: Any) -> dict[str, int | range]:
    """For each column's name, its position, or else its values if they are only counted."""
    found: list[tuple[str, int | range]] = [
        (header_name(name) or f"column {j + 1}", j)
        for j, name in enumerate(file.schema_arrow.names)
        if not name.startswith(_UNNAMED_INDEX)
    ]
    found += _counted_index(file.schema_arrow, file.metadata.num_rows)
    return name_columns([name for name, _ in found], [place for _, place in found])


def _raw(
    file: Any, table: Any, places: dict[str, int | range], start: int, gaps: Collection[int]
) -> RawTable:
    """Some columns of the rows from `start` on. Those in `gaps` lack a value somewhere."""
    stored, about, stop = _leaves(file), file.metadata.metadata or {}, start + table.num_rows

    def read(j: int | range) -> Typed:
        if isinstance(j, range):
            return Typed(pd.Series(j[start:stop]))
        field = table.field(j)
        return read_column(field, table.column(j), stored.get(field.name), about, j in gaps)

    found = {name: read(j) for name, j in places.items()}
    doubts = {name: one.doubt for name, one in found.items() if one.doubt}
    lines = np.arange(start + 1, stop + 1)
    return RawTable({name: one.cells for name, one in found.items()}, lines, doubts=doubts)


def _without_overflow(table: Any, wide: Any, arrow: Any) -> Any:
    """INT96 holds nanoseconds of any year, but 64 bits of them span only 1677 to 2262."""
    for j, (fine, coarse) in enumerate(zip(table.columns, wide.columns, strict=True)):
        if fine.type == coarse.type:
            continue
        if arrow.types.is_timestamp(fine.type):
            near, far = floored(fine.to_numpy(), "us"), coarse.to_numpy()
            # Before 1970, older pyarrow wrote a negative time of day, which is read as 2**64 more.
            is_wrapped = np.isin(far.view(np.int64) - near.view(np.int64) - 2**64 // 1000, (0, 1))
            # A date that is truly so late has whole microseconds.
            is_whole = fine.to_numpy().view(np.int64) % 1000 == -(2**64) % 1000
            far = np.where(is_wrapped & ~is_whole, near, far)
            if np.array_equal(near, far, equal_nan=True):
                continue
            coarse = arrow.array(far, coarse.type, from_pandas=True)
        table = table.set_column(j, wide.field(j), coarse)
    return table


def _counted_index(schema: Any, n_rows: int) -> list[tuple[str, range]]:
    """A named index in even steps, such as years, of which pandas saves only the range."""
    for index in (schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index.get("name") not in (None, "", *schema.names):
            steps = range(index["start"], index["stop"], index["step"])
            # A tool that filters the rows may leave the old range behind.
            if len(steps) == n_rows:
                return [(header_name(index["name"]), steps)]
    return []
