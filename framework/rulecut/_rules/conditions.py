"""The conditions of a rule: each is about one column, and is exactly what is printed."""

from typing import TypeAlias

import attrs
import numpy as np

from rulecut._data.column import Column, Label
from rulecut._rules import wording
from rulecut._support.arrays import Array


def _or_missing(passed: Array, values: Array, missing: bool) -> Array:
    return passed | np.isnan(values) if missing else passed


def _say(text: str, missing: bool) -> str:
    return f"({text} or missing)" if missing else text


@attrs.frozen
class Interval:
    """`lower < column <= upper`, compared in float64.

    Attributes:
        column: The column's name.
        lower: The open lower end, or None.
        upper: The closed upper end, or None.
        missing: Whether a missing value satisfies the condition.
        is_date: Whether the ends are seconds since 1970 (UTC).
    """

    column: str
    lower: float | None
    upper: float | None
    missing: bool = False
    is_date: bool = False

    def _holds(self, values: Array, column: Column) -> Array:
        if self.upper is None:
            passed = values > self.lower
        else:
            passed = values <= self.upper
            if self.lower is not None:
                passed &= values > self.lower
        return _or_missing(passed, values, self.missing)

    def __str__(self) -> str:
        write = wording.date if self.is_date else wording.exact_number
        text = wording.name(self.column)
        if self.lower is not None:
            lower = write(self.lower)
            text = f"{text} > {lower}" if self.upper is None else f"{lower} < {text}"
        if self.upper is not None:
            text = f"{text} <= {write(self.upper)}"
        return _say(text, self.missing)


@attrs.frozen
class LabelSet:
    """`column in labels`, or `not in` if negated. A label never seen in training is in no set.

    Attributes:
        column: The column's name.
        labels: The labels.
        negated: Whether the labels are those that fail.
        missing: Whether a missing value satisfies the condition.
    """

    column: str
    labels: tuple[Label, ...]
    negated: bool = False
    missing: bool = False

    def _holds(self, values: Array, column: Column) -> Array:
        listed = set(self.labels)
        passes = [(label in listed) != self.negated for label in column.labels]
        table = np.array([*passes, self.negated, self.missing])
        return table[np.fmin(values, len(table) - 1).astype(np.intp)]

    def __str__(self) -> str:
        labels = ", ".join(map(wording.label, self.labels))
        if len(self.labels) == 1:
            test = f"{'!=' if self.negated else '='} {labels}"
        else:
            test = f"{'not in' if self.negated else 'in'} {{{labels}}}"
        return _say(f"{wording.name(self.column)} {test}", self.missing)


@attrs.frozen
class Flag:
    """`column = True` or `column = False`, where zero is False and any other number True.

    Attributes:
        column: The column's name.
        value: The value that satisfies the condition.
        missing: Whether a missing value satisfies the condition.
    """

    column: str
    value: bool
    missing: bool = False

    def _holds(self, values: Array, column: Column) -> Array:
        return _or_missing(np.abs(values) > 0 if self.value else values == 0, values, self.missing)

    def __str__(self) -> str:
        return _say(f"{wording.name(self.column)} = {self.value}", self.missing)


@attrs.frozen
class Missing:
    """`column is missing`, or `column is not missing`.

    Attributes:
        column: The column's name.
        missing: Whether it is the missing values that satisfy the condition.
    """

    column: str
    missing: bool

    def _holds(self, values: Array, column: Column) -> Array:
        return np.isnan(values) == self.missing

    def __str__(self) -> str:
        return f"{wording.name(self.column)} is {'' if self.missing else 'not '}missing"


Condition: TypeAlias = Interval | LabelSet | Flag | Missing
