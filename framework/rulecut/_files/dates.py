"""Dates as people write them."""

import contextlib
import functools
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import compress

import numpy as np

from rulecut._files.text import Cell
from rulecut._support.arrays import Array

ORDERS = ("dmy", "mdy")
USUAL_EPOCH = "1899-12-30"
EXCEL_1900 = "1899-12-31"  # the same from March 1900, as Excel counts a 29 February that never was
MONTH = re.compile(r"\d{4}-(?:0[1-9]|1[0-2])")

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:n]: i for i, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)}
_CLOCK = (
    r"(?:(?:t|,? +)(?P<hour>\d\d?):(?P<rest>\d\d(?::\d\d(?:[.,]\d+)?)?)\s?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?)?"
)
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?"
_FORMS = [
    re.compile(form + _CLOCK)
    for form in (
        r"(?P<y>\d{4})(?P<mark>[-/.])(?P<m>\d\d?)(?P=mark)(?P<d>\d\d?)",
        r"(?P<y>\d{4})年(?P<m>\d\d?)月(?P<d>\d\d?)日",
        # With points, the day comes first wherever they are used. 1.2.10 is a version.
        r"(?P<a>\d\d?)(?P<mark>\.) ?(?P<b>\d\d?)\. ?(?P<y>\d{4})",
        r"(?P<a>\d\d)(?P<mark>\.)(?P<b>\d\d)\.(?P<y>\d\d)",
        r"(?P<a>\d\d?)(?P<mark>[-/])(?P<b>\d\d?)(?P=mark)(?P<y>\d{4}|\d\d)",
        _DAY + r"[-/ ]?(?P<name>[a-z]{3,9})\.?,?[-/ ]?(?P<y>\d{4}|\d\d)",
        r"(?P<name>[a-z]{3,9})\.?[- ]" + _DAY + r",?[- ](?P<y>\d{4})",
    )
]
# The forms that NumPy reads just as `parse_date` does.
_ISO = re.compile(r"(?!0000)\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII)
_LAST_SERIAL = 2_958_465  # the last day of the year 9999


def parse_date(cell: Cell, order: str, told: bool = False) -> datetime | None:
    """A cell's moment in UTC, or None. `told` says that `order` is the user's own word."""
    if not isinstance(cell, str) or not 6 <= len(cell) <= 50:
        return None
    text = cell.lower()
    found = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if found is None:
        return None
    part = found.groupdict()
    if "a" in part:
        order = order if told or part["mark"] != "." else "dmy"
        part |= zip(order, (part["a"], part["b"], part["y"]), strict=True)
    month = _MONTH.get(part["name"], 0) if "name" in part else int(part["m"])
    year = int(part["y"])
    if len(part["y"]) <= 2:
        year += 2000 if year < 69 else 1900
    hour = int(part["hour"] or 0)
    if part["half"]:
        hour = hour % 12 + (12 if part["half"] == "pm" else 0)
    zone = part["zone"] if part["zone"] and part["zone"][0] in "+-" else "Z"
    iso = f"{year:04}-{month:02}-{int(part['d']):02}T{hour:02}:{part['rest'] or '00'}{zone}"
    try:
        return datetime.fromisoformat(iso).astimezone(UTC).replace(tzinfo=None)
    except (ValueError, OverflowError):
        return None


def is_date(cell: Cell) -> bool:
    """Whether the cell is a date in either order."""
    return any(parse_date(cell, order) for order in ORDERS)


def parse_dates(cells: Sequence[Cell], order: str, told: bool = False) -> Array:
    """The cells as datetime64, with NaT for those that are no dates."""
    dates = np.full(len(cells), np.datetime64("NaT", "us"))
    is_iso = [isinstance(cell, str) and _ISO.fullmatch(cell) is not None for cell in cells]
    with contextlib.suppress(ValueError):  # one is out of range, like 2023-02-30
        dates[np.array(is_iso, bool)] = np.array(list(compress(cells, is_iso)), dates.dtype)
    rest = np.flatnonzero(np.isnat(dates))
    dates.view(np.int64)[rest] = [_ticks(cells[row], order, told) for row in rest.tolist()]
    return dates


@functools.lru_cache(2**15)  # each piece of a long file has much the same days
def _ticks(cell: Cell, order: str, told: bool) -> int:
    return int(np.datetime64(parse_date(cell, order, told), "us").view(np.int64))


def floored(moments: Array, unit: str) -> Array:
    """Moments in a coarser unit. NumPy's own conversion overflows for the earliest of them."""
    coarse, fine = np.array(1, f"m8[{unit}]"), np.array(1, moments.dtype.str.replace("M", "m"))
    ticks = coarse // fine
    whole = (moments.view(np.int64) // ticks).view(f"datetime64[{unit}]")
    return np.where(np.isnat(moments), np.array("NaT", whole.dtype), whole)


def numbered_dates(numbers: Array, epoch: str) -> Array:
    """Serial numbers of days since `epoch`, or numbers such as 20240131, as datetime64."""
    dates = np.full(len(numbers), np.datetime64("NaT", "us"))
    serial = (numbers >= 1) & (numbers < _LAST_SERIAL + 1)
    days = numbers[serial] - ((numbers[serial] >= 60) & (epoch == EXCEL_1900))
    dates[serial] = np.datetime64(epoch, "us") + np.round(days * 86400).astype("timedelta64[s]")
    for place in np.flatnonzero((numbers >= 1e7) & (numbers < 1e8)):
        digits = f"{numbers[place]:.0f}"
        dates[place] = parse_date(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}", "ymd")
    return dates
