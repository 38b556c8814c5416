"""Reading one column's cells as numbers, dates or labels."""

import functools
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.api import types

from rulecut._data.column import Kind, Label, as_label, sorted_labels
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError, listing

TICKS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WRITTEN_NUMBER = re.compile(r"[-+($€£]{0,2} ?(?!0[0-9])[0-9][0-9,. ]*[%€)]?")
_LEADING_ZERO = re.compile(r"0[0-9]")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_OFFSET = re.compile(r"[0-9][T ][0-9][0-9:., ]*[-+]")

_INFERRED: dict[str, Kind] = {
    "boolean": "boolean",
    "date": "date",
    "datetime": "date",
    "datetime64": "date",
    "decimal": "number",
    "empty": "number",
    "floating": "number",
    "integer": "number",
    "mixed-integer-float": "number",
    "timedelta64": "number",
}


def kind_of(cells: pd.Series) -> Kind:
    """What the cells hold, going by their type and never by parsing text."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return "label"
    if types.is_complex_dtype(cells.dtype):
        raise RulecutError(f"Complex data not supported: column {cells.name!r} is complex.")
    if types.is_object_dtype(cells.dtype):
        cells = cells.dropna()
    return _INFERRED.get(types.infer_dtype(cells, skipna=True), "label")


def kind_in_text(labels: Sequence[Label]) -> Kind | None:
    """Whether these labels are numbers or ISO dates written as text.

    Whole numbers with a leading zero, or all of one length from five digits, are codes.
    """
    labels = [label for label in labels if not is_blank(label)]
    texts = [label.strip() for label in labels if isinstance(label, str)]
    if not texts:
        return None
    if all(map(_NUMBER.fullmatch, texts)):
        is_code = all(map(str.isdigit, texts)) and len({len(text) for text in texts}) == 1
        is_code = (is_code and len(texts[0]) >= 5) or any(map(_LEADING_ZERO.match, texts))
        return None if is_code else "number"
    if len(texts) == len(labels) and all(map(_DATE.match, texts)):
        dates = pd.to_datetime(list(labels), utc=True, format="ISO8601", errors="coerce")
        return None if dates.hasnans else "date"
    return None


def is_blank(cell: object) -> bool:
    """Whether a cell is what becomes of a missing value when a column is turned into text."""
    return isinstance(cell, str) and cell.strip() in ("", "nan", "None", "<NA>", "NaT")


def looks_numeric(text: str) -> bool:
    """Whether text is a number to a reader, perhaps with a currency, a percent sign or commas."""
    return bool(_WRITTEN_NUMBER.fullmatch(text.strip()))


def is_plain(dtype: object) -> bool:
    """Whether it is one of NumPy's own types of number."""
    return isinstance(dtype, np.dtype) and dtype.kind in "fiub"


def numbers(cells: pd.Series) -> Array:
    """The cells as numbers, with NaN for missing; a view where NumPy already holds them."""
    if is_plain(cells.dtype):
        return cells.to_numpy()
    if cells.dtype.kind == "m":
        return cells.dt.total_seconds().to_numpy(np.float64, na_value=np.nan)
    if cells.dtype.kind == "M" and cells.notna().any():
        raise RulecutError(f"Column {cells.name!r} holds dates where numbers are expected.")
    if not types.is_numeric_dtype(cells.dtype):
        objects = cells.astype(object)
        parsed = pd.to_numeric(objects, errors="coerce")
        _refuse_unread(cells, parsed, "a number", "Correct it, or make it a missing value.")
        # float() rounds text correctly, which pandas' parser does not promise.
        return objects.where(parsed.notna(), np.nan).to_numpy().astype(np.float64)
    return cells.to_numpy(np.float64, na_value=np.nan)


def seconds(cells: pd.Series) -> Array:
    """Dates as seconds since 1970. Those without a time zone are taken as UTC."""
    if cells.isna().all():
        return np.full(len(cells), np.nan)
    if types.is_numeric_dtype(cells.dtype):
        raise RulecutError(f"Column {cells.name!r} holds numbers where dates are expected.")
    source = cells if isinstance(cells.dtype, np.dtype) else cells.astype(object)
    dates = _instants(source)
    _refuse_unread(cells, dates, "a date", "Write it as YYYY-MM-DD, or pass real dates.")
    ticks = dates.dt.tz_localize(None).to_numpy().view(np.int64)
    whole, part = np.divmod(ticks, int(TICKS_PER_SECOND[dates.dt.unit]))
    return np.where(dates.isna(), np.nan, whole + part / TICKS_PER_SECOND[dates.dt.unit])


def _instants(cells: pd.Series) -> pd.Series:
    """Texts with an offset go last, as pandas 2 applies one to the later texts that have none."""
    parse = functools.partial(pd.to_datetime, utc=True, format="ISO8601", errors="coerce")
    if cells.dtype != object:
        return parse(cells)
    has_offset = [isinstance(cell, str) and bool(_OFFSET.search(cell)) for cell in cells]
    order = np.argsort(has_offset, kind="stable")
    return parse(cells.iloc[order]).iloc[np.argsort(order, kind="stable")]


def factorize(cells: pd.Series) -> tuple[Array, tuple[Label, ...]]:
    """Each cell's index among the labels (-1 for missing), and the labels.

    A categorical column keeps its own order of labels; any other is sorted.
    """
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return cells.cat.codes.to_numpy(), tuple(map(as_label, cells.cat.categories))
    try:
        codes, uniques = pd.factorize(cells)
    except TypeError:  # lists and dictionaries do not hash
        codes, uniques = pd.factorize(cells.map(as_label, na_action="ignore"))
    found = [as_label(value) for value in uniques]
    labels = sorted_labels(set(found))
    place = {label: index for index, label in enumerate(labels)}
    return np.array([place[label] for label in found] + [-1])[codes], labels


def recode(codes: Array, found: tuple[Label, ...], known: tuple[Label, ...], name: str) -> Array:
    """Turn indices among `found` into indices among `known`; a new label gets `len(known)`."""
    texts = {isinstance(label, str) for label in known}
    if found and len(texts) == 1 and {isinstance(label, str) for label in found} - texts:
        present = {isinstance(found[code], str) for code in np.unique(codes) if code >= 0}
        if present and not present & texts:
            held, wanted = ("numbers", "text") if True in texts else ("text", "numbers")
            raise RulecutError(
                f"Column {name!r} holds {held} ({listing(found, 3)}), but its labels were "
                f"{wanted} ({listing(known, 3)}). Give it the type it had in training."
            )
    place = {label: index for index, label in enumerate(known)}
    return np.array([place.get(label, len(known)) for label in found] + [np.nan])[codes]


def _refuse_unread(cells: pd.Series, parsed: pd.Series, wanted: str, remedy: str) -> None:
    unread = np.flatnonzero(parsed.isna().to_numpy() & cells.notna().to_numpy())
    unread = unread[[not is_blank(cell) for cell in cells.iloc[unread]]]
    if len(unread):
        raise RulecutError(
            f"Column {cells.name!r}, row {unread[0]} (counting from 0): "
            f"{cells.iloc[unread[0]]!r} is not {wanted}. {remedy}"
        )
