"""Parquet files, read by pyarrow."""

from typing import Any

import numpy as np
import pandas as pd

from rulecut._files.layout import name_columns
from rulecut._files.options import check_bytes, check_shape
from rulecut._files.raw import RawTable
from rulecut._files.text import header_name
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError, require


def read_parquet(content: bytes) -> RawTable:
    """The table in a Parquet file. Typed columns keep their type, and text is read as in CSV."""
    arrow, parquet = require("pyarrow", "files"), require("pyarrow.parquet", "files")
    try:
        file = parquet.ParquetFile(arrow.BufferReader(content))
        about = file.metadata
        check_shape(about.num_rows, about.num_columns)
        check_bytes(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
        table = file.read()
    except (arrow.ArrowException, OSError) as error:
        raise RulecutError(f"It is a damaged Parquet file ({error}). Save it again.") from None
    if not table.num_rows:
        raise RulecutError("It has no rows.")
    # pandas saves its row numbers under such names; they are no data.
    kept = [j for j, name in enumerate(table.column_names) if not name.startswith("__index_level_")]
    names = [header_name(table.column_names[j]) or f"column {j + 1}" for j in kept]
    columns = [_column(table.column(j), arrow.types) for j in kept]
    return RawTable(name_columns(names, columns), np.arange(1, table.num_rows + 1))


def _column(cells: Any, types: Any) -> Array | pd.Series:
    kind = cells.type
    if types.is_floating(kind) or (types.is_integer(kind) and not cells.null_count):
        return pd.Series(cells.to_numpy())
    if types.is_timestamp(kind):
        return pd.Series(cells.to_numpy())  # in UTC, whatever its zone
    if types.is_duration(kind):
        return pd.Series(cells.to_numpy()).dt.total_seconds()
    if types.is_dictionary(kind):
        return cells.to_pandas()
    values = cells.to_pylist()
    if types.is_decimal(kind):
        return pd.Series([np.nan if value is None else float(value) for value in values])
    return np.array([_text(value) for value in values], dtype=object)


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    return "" if value is None else str(value)
