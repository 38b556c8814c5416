"""What a rule needs to know about a column to read it the same way every time."""

import math
from collections.abc import Collection
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

Label: TypeAlias = str | int | float | bool
Kind: TypeAlias = Literal["number", "boolean", "label", "date"]


@attrs.frozen
class Column:
    """One column of the user's table.

    Attributes:
        name: Its name, or `x0`, `x1`, ... where the table has none.
        position: Its position in the table, from 0.
        kind: `"number"`, `"boolean"`, `"label"` or `"date"` (seconds since 1970, UTC).
        labels: The labels of a label column. Cells are read as indices in this tuple, and any
            other label as `len(labels)`.
        missing_range: Numbers from the first to the second, inclusive, count as missing.
        absent_is_missing: Whether entries that a sparse matrix leaves out count as missing.
        special: The numbers that are codes, not amounts. They meet no interval, and a slope takes
            them for missing. Cells are read as NaNs that `Limit.holds` tells apart.
    """

    name: str
    position: int
    kind: Kind = "number"
    labels: tuple[Label, ...] = ()
    missing_range: tuple[float, float] | None = None
    absent_is_missing: bool = False
    special: tuple[float, ...] = ()


def as_label(value: Any) -> Label:
    """The plain Python form of a label, which JSON can hold. Other objects become their text."""
    if type(value) is str:  # first, as a column may have millions
        return value
    if isinstance(value, np.bool_ | np.integer | np.floating | np.str_):
        value = value.item()
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value if type(value) in (str, int, float, bool) else str(value)


def label_order(label: Label) -> tuple[bool, Any]:
    """A sort key that puts numbers before text."""
    return isinstance(label, str), label


def sorted_labels(labels: Collection[Label]) -> tuple[Label, ...]:
    """In `label_order`, which is slow as a key for very many."""
    texts = sorted(label for label in labels if isinstance(label, str))
    return (*sorted(label for label in labels if not isinstance(label, str)), *texts)
