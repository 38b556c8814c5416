"""Numbers as people write them: 1,234.5 and 1.234,5, (12), 12-, $12 and 12%."""

import collections
import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from rulecut._files.text import Cell
from rulecut._support.arrays import Array

MARKS = (".", ",")

_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_UNPLAIN = re.compile(r"[^-+.0-9eE\n]")
_PADDED = re.compile(r"\n0\d")
_NO_THOUSANDS = re.compile(r"\.(?:\d\d?\n|\d{4})")
_CURRENCY = "[$€£¥₹₩₽₺₪]"
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])?(?:(?P<before>{_CURRENCY}) ?(?P<inner>[-+])?)?"
    rf"(?P<body>[0-9.,][0-9.,' ]*?(?:e[-+]?[0-9]+)?|inf|infinity)"
    rf" ?(?P<after>%|{_CURRENCY})?(?P<minus>-)?(?(open)\))"
)
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


def _body(mark: str, other: str) -> re.Pattern[str]:
    # Groups of three, or the Indian 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?|inf\w*")


_BODIES = {".": _body(".", ","), ",": _body(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


def parse_number(cell: Cell, mark: str) -> tuple[float, str]:
    """A cell's value with this decimal mark (NaN if it is no number), and its symbol if any."""
    if not isinstance(cell, str):
        return cell, ""
    if _PLAIN.fullmatch(cell) and (mark == "." or "." not in cell):
        return float(cell), ""
    if len(cell) > 60:
        return math.nan, ""
    if not cell.isascii():
        if any(unicodedata.category(c) == "No" for c in cell):  # 10² is not 102
            return math.nan, ""
        cell = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES)
    found = _DRESSED.fullmatch(cell.lower())
    if not found or not _BODIES[mark].fullmatch(found["body"]):
        return math.nan, ""
    signs = [found[part] for part in ("open", "sign", "inner", "minus") if found[part]]
    if len(signs) > 1 or (found["before"] and found["after"]):
        return math.nan, ""
    plain, symbol = found["body"].translate(_TO_PLAIN[mark]), found["before"] or found["after"]
    if symbol == "%":
        # Moving the exponent gives the float nearest to the decimal, which dividing does not.
        value = float(plain) / 100 if "e" in plain or "inf" in plain else float(f"{plain}e-2")
    else:
        value = float(plain)
    return -value if signs and signs != ["+"] else value, symbol or ""


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return any(not math.isnan(parse_number(cell, mark)[0]) for mark in MARKS)


def plain_numbers(cells: list[str], point_is_decimal: bool) -> Array | None:
    """A shortcut for most columns: cells such as -12.5, or empty. None if any needs more care."""
    text = "\n".join(["", *cells, ""])
    if _UNPLAIN.search(text) or _PADDED.search(text):
        return None
    if "." in text and not point_is_decimal and not _NO_THOUSANDS.search(text):
        return None
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None


def parse_numbers(cells: Sequence[Cell], mark: str) -> tuple[Array, str]:
    """The cells' values and their usual symbol. A cell in another unit is no number."""
    parsed = [parse_number(cell, mark) for cell in cells]
    values = np.array([value for value, _ in parsed], dtype=np.float64)
    if not any(symbol for _, symbol in parsed):
        return values, ""
    # A bare number may stand among prices, but among percentages only a typed one or zero may.
    usual = collections.Counter(s for v, s in parsed if not math.isnan(v)).most_common(1)[0][0]
    for index, (cell, (value, symbol)) in enumerate(zip(cells, parsed, strict=True)):
        harmless = not symbol and (usual != "%" or value == 0 or not isinstance(cell, str))
        if symbol != usual and not harmless:
            values[index] = np.nan
    return values, usual
