"""Tidying a cell's text, comparing names loosely, and the spellings of a missing value."""

import itertools
import re
import shlex
import unicodedata
from collections.abc import Sequence
from typing import Any, TypeAlias

# A workbook's fractions stay floats, so that no decimal mark can change them.
Cell: TypeAlias = str | float

_INVISIBLE = "\x00\x1a\u200b\u200e\u200f\ufeff"
_SHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!")
MISSING = frozenset({"", "na", "n/a", "nan", "null", "<na>", "\\n", "?", *_SHEET_ERRORS})
# These are real labels too often to count as missing anywhere but among numbers and dates.
MISSING_VALUE = MISSING | {"none", "nat", "n.a.", "missing", ".", "-", "--", "\u2013", "\u2014"}
TRUTHS = {"true": True, "false": False}
ANSWERS = TRUTHS | {"yes": True, "no": False}


def tidy(cell: Cell) -> Cell:
    """The cell without the spaces around it, and with its accents composed."""
    if not isinstance(cell, str):
        return cell
    return unicodedata.normalize("NFC", cell.strip().strip(_INVISIBLE).strip())


def is_tidy(cells: Sequence[Any]) -> bool:
    """A quick test, which may miss, that `tidy` would change none of the cells."""
    if not set(map(type, cells)) <= {str}:
        return False
    text = "|".join(["", *cells, ""])
    return text.isascii() and text.isprintable() and "| " not in text and " |" not in text


def among(cells: Sequence[Cell], words: frozenset[str]) -> set[Cell]:
    """The cells that are one of these words, in any letter case."""
    return set(itertools.compress(cells, map(words.__contains__, map(str.lower, map(str, cells)))))


def header_name(cell: Cell) -> str:
    """A column's name on one line."""
    return " ".join(str(tidy(cell)).split())


def folded(text: Cell) -> str:
    """What is left of a name or a label when case, width and spacing do not count."""
    text = unicodedata.normalize("NFKC", header_name(text)).casefold()
    return re.sub(r"[\s_]+", " ", text).strip()


def shown(cell: object) -> str:
    """A cell quoted for a message, cut short if need be."""
    text = str(cell)
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def flag(name: str, value: object) -> str:
    """A flag as it would be typed into a shell."""
    text = str(value)
    return f"--{name} {shlex.quote(text) if text.isprintable() and len(text) <= 60 else '...'}"
