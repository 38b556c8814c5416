"""What the adapters have in common."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from rulecut import RulecutError
from rulecut.plugin import Array, Input, Table, Task


def bases(model: Any, library: str) -> set[str]:
    """The names of a model's classes that come from a library, found without importing it."""
    return {
        base.__name__ for base in type(model).__mro__ if base.__module__.split(".")[0] == library
    }


def not_fitted(model: Any) -> RulecutError:
    """The error for a model that has no trees yet."""
    return RulecutError(f"The {type(model).__name__} is not fitted. Call its fit first.")


def classification(classes: Iterable[Any]) -> Task:
    """The task of a classifier with these labels."""
    labels = tuple(label.item() if isinstance(label, np.generic) else label for label in classes)
    return Task("logistic" if len(labels) <= 2 else "multinomial", labels)


def both_classes(positive: Array) -> Array:
    """The probabilities of two classes, from that of the second."""
    positive = np.asarray(positive, dtype=np.float64).ravel()
    return np.column_stack([1 - positive, positive])


def with_column(one: Input, **changes: Any) -> Input:
    """An input whose column is described differently."""
    return attrs.evolve(one, column=attrs.evolve(one.column, **changes))


def whole(label: Any) -> Any:
    """A label such as 3.0 as 3: a missing value is enough to turn a column's integers to floats."""
    return int(label) if isinstance(label, float) and label.is_integer() else label


def whole_number_codes(
    table: Table, position: int, listed: Iterable[int], code: Callable[[float], float]
) -> Input:
    """A column of numbers that the model takes as categories, each turned by `code` into one."""
    column = Input.plain(table, position).column
    values = np.unique(table.read(column))
    numbers = sorted({*map(float, listed), *values[np.isfinite(values)].tolist()})
    coded = Input.coded(table, position, list(map(whole, numbers)))
    return attrs.evolve(coded, codes=np.array([*map(code, numbers), -1.0]))


def input_matrix(
    table: Table, positions: Sequence[int], used: Iterable[int], describe: Callable[[int], Input]
) -> Any:
    """The numbers that a model sees, whatever the container; inputs it does not use are 0."""
    matrix = np.zeros((table.n_rows, len(positions)))
    for feature in used:
        one = describe(feature)
        values = table.read(one.column)
        if one.codes is not None:
            places = np.fmin(values, len(one.codes)).astype(np.intp)
            values = np.append(one.codes, math.nan)[places]
        elif one.forward is not None:
            values = one.forward(values)
        matrix[:, feature] = values
    return matrix
