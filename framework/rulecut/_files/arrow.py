"""What the values of a Parquet column mean, going by its type."""

import json
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rulecut._data.column import as_label
from rulecut._files.dates import floored
from rulecut._support.arrays import Array
from rulecut._support.errors import require

_FIRST_DAY, _LAST_DAY = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")
_ENDLESS = 70_000_000  # days from 1970. Databases write infinity as the largest value there is.
_GREGORIAN = np.datetime64("1582-10-15")
_OLD_FREQUENCIES = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


class Typed(NamedTuple):
    """A raw column, and what its user should know unless it is read as labels."""

    cells: Array | pd.Series
    doubt: str = ""


def read_column(
    field: Any, cells: Any, stored: Any, about: Mapping[bytes, bytes], has_gaps: bool
) -> Typed:
    """One column. `stored` is its Parquet type unless it is nested, and `about` the metadata.

    `has_gaps` says whether any value is missing, here or in other pieces of the column.
    """
    arrow = require("pyarrow", "files")
    types, kind = arrow.types, cells.type
    extension, details = _extension(field)
    if extension in ("pandas.period", "pandas.interval"):
        plain = arrow.chunked_array([getattr(part, "storage", part) for part in cells.chunks])
        read = _periods if extension == "pandas.period" else _ranges
        return read(plain, json.loads(details))
    if types.is_floating(kind):
        values = cells.to_numpy()  # pandas cannot count half-precision floats
        return Typed(pd.Series(values.astype(np.promote_types(values.dtype, np.float32))))
    if types.is_integer(kind):
        raw = _texts(cells.to_pylist()) if has_gaps else pd.Series(cells.to_numpy())
        return Typed(raw, _merging(cells.drop_null().to_numpy()))
    if types.is_timestamp(kind) or types.is_date(kind):
        return _moments(cells.to_numpy(), _is_julian(stored, about), types.is_date(kind))
    if types.is_duration(kind):
        return Typed(pd.Series(cells.to_numpy()).dt.total_seconds())
    if types.is_dictionary(kind):
        return Typed(cells.to_pandas().cat.rename_categories(as_label))
    values = cells.to_pylist()
    if types.is_decimal(kind):
        return _decimals(values)
    if stored is not None and stored.converted_type == "INTERVAL":
        return _spans(values)
    if types.is_nested(kind):
        doubt = "holds lists or records, each read as one label. Save their parts as columns."
        return Typed(_texts(values), doubt)
    return Typed(_texts(values))


def _extension(field: Any) -> tuple[str, bytes]:
    """pyarrow knows pandas' types only once pandas has used them in this process."""
    if hasattr(field.type, "__arrow_ext_serialize__"):
        return field.type.extension_name, field.type.__arrow_ext_serialize__()
    tags = field.metadata or {}
    name = tags.get(b"ARROW:extension:name", b"").decode()
    return name, tags.get(b"ARROW:extension:metadata", b"")


def _texts(values: list[Any]) -> Array:
    return np.array(["" if one is None else str(as_label(one)) for one in values], dtype=object)


def _periods(ordinals: Any, details: Mapping[str, str]) -> Typed:
    head, dash, anchor = details["freq"].partition("-")
    unit = head.lstrip("0123456789")
    frequency = head.removesuffix(unit) + _OLD_FREQUENCIES.get(unit, unit) + dash + anchor
    values = ordinals.fill_null(np.iinfo(np.int64).min).to_numpy()
    with warnings.catch_warnings(action="ignore"):  # pandas frowns on business days
        return Typed(pd.Series(pd.PeriodIndex.from_ordinals(values, freq=frequency)))


def _ranges(ends: Any, details: Mapping[str, str]) -> Typed:
    """Intervals as pandas prints them, which is how CSV and rules from Python have them."""
    pairs, closed = ends.to_pylist(), details["closed"]
    for row, pair in enumerate(pairs):
        if pair is not None:
            bounds = [pair["left"], pair["right"]]
            pairs[row] = None if None in bounds else pd.Interval(*pd.Index(bounds).tolist(), closed)
    return Typed(_texts(pairs))


def _decimals(values: list[Any]) -> Typed:
    given = [value for value in values if value is not None]
    if any(abs(value) > 2**53 for value in given) and all(value == int(value) for value in given):
        whole = [None if value is None else int(value) for value in values]
        return Typed(_texts(whole), _merging(np.array(list(map(int, given)), dtype=object)))
    return Typed(pd.Series([np.nan if value is None else float(value) for value in values]))


def _merging(whole: Array) -> str:
    large = np.unique(whole[np.abs(whole.astype(np.float64)) >= 2**53])
    if len(np.unique(large.astype(np.float64))) == len(large):
        return ""
    return "has numbers too long to tell apart. If they are codes, name it in --labels."


def _spans(values: list[bytes | None]) -> Typed:
    """SQL's intervals in seconds, from their months, days and milliseconds."""
    parts = np.frombuffer(b"".join(value or bytes(12) for value in values), "<u4").reshape(-1, 3)
    seconds = parts[:, :2] @ [30 * 86400.0, 86400.0] + parts[:, 2] / 1000
    doubt = "has spans in months, each counted as 30 days. Save them in days to be exact."
    known = pd.Series(seconds).mask([value is None for value in values])
    return Typed(known, doubt if parts[:, 0].any() else "")


def _is_julian(stored: Any, about: Mapping[bytes, bytes]) -> bool:
    """Whether Spark wrote the column in its old calendar, which is Julian up to 1582."""
    int96 = stored is not None and stored.physical_type == "INT96"
    mark, since = (b"legacyINT96", b"3.1") if int96 else (b"legacyDateTime", b"3.0")
    version = about.get(b"org.apache.spark.version", since)
    return b"org.apache.spark." + mark in about or version < since


def _moments(values: Array, julian: bool, whole_days: bool) -> Typed:
    """Dates, or timestamps in UTC whatever their zone."""
    days, doubt = floored(values, "D"), ""
    count = days.astype(np.int64)
    endless = (np.abs(count) > _ENDLESS) & ~np.isnat(values)
    if julian:
        century = (count + 719_470) // 36_525  # since 1 March of the Julian year 0
        lead = np.where((days < _GREGORIAN) & ~endless, century - century // 4 - 2, 0)
        values = values - lead.astype("timedelta64[D]")
    if endless.any():
        ends = np.where(count > 0, _LAST_DAY, _FIRST_DAY)
        values = np.where(endless, ends, values)
        doubt = f"has infinite dates, which were read as {_FIRST_DAY} or {_LAST_DAY}."
    if whole_days and not ((values < _FIRST_DAY) | (values > _LAST_DAY)).any():
        return Typed(_texts(values.astype("datetime64[D]").tolist()), doubt)
    return Typed(pd.Series(values), doubt)
