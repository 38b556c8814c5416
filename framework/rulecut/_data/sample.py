"""Rows with their response and weights: as the user gave them, and checked."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import attrs
import numpy as np
import pandas as pd

from rulecut._data import cells
from rulecut._data.column import Label, sorted_labels
from rulecut._data.outcome import Outcome
from rulecut._data.response import LARGEST, encode_response, refuse, response_columns
from rulecut._data.sources import take_rows
from rulecut._data.survival import encode_survival
from rulecut._data.table import Table
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError

_LARGEST_LOG = 300  # of an offset that will be exponentiated


@attrs.frozen(eq=False)
class Data:
    """The data arguments of a call, unchecked and in the user's own containers."""

    X: Any
    y: Any = None
    sample_weight: Any = None
    exposure: Any = None
    feature_names: Sequence[Any] | None = None
    offset: Any = None

    @property
    def _extras(self) -> dict[str, Any]:
        """The keywords that go with `X` and `y` wherever rows are scored."""
        return {name: getattr(self, name) for name in ("sample_weight", "exposure", "offset")}

    def take(self, rows: Array) -> "Data":
        """Some of the rows of everything, which must be in memory."""
        parts = (self.X, self.y, self.sample_weight, self.exposure, self.offset)
        X, y, weight, exposure, offset = (take_rows(part, np.asarray(rows)) for part in parts)
        return Data(X, y, weight, exposure, self.feature_names, offset)


class Family(Protocol):
    """What checking rows needs to know of a `Loss`."""

    @property
    def variance_power(self) -> float: ...

    def response_faults(self, response: Array) -> Iterable[tuple[Array, str, str]]: ...


@attrs.frozen(eq=False)
class Sample:
    """Checked rows, none of them with a weight of zero.

    Attributes:
        table: The columns.
        response: Shaped (width, rows); for classes, each one's probability.
        weight: One positive number for each row.
        offset: Added to each row's score under any link. An exposure gives its log. Where each
            class or output has its own, it is shaped as `response`.
        n_unexposed: How many other rows were passed over, for no exposure and no events.
        precision: A factor in each row's loss that, unlike its weight, counts as no rows; or None.
        time: For survival, when each row's event or censoring came. `response` says which.
    """

    table: Table
    response: Array
    weight: Array
    offset: Array
    n_unexposed: int = 0
    precision: Array | None = None
    time: Array | None = None

    @property
    def loss_weight(self) -> Array:
        """What each row's loss is multiplied by."""
        return self.weight if self.precision is None else self.weight * self.precision

    @property
    def _has_offset(self) -> bool:
        is_constant = not any(self.offset.strides)  # as where none was given
        return bool((self.offset.flat[:1] if is_constant else self.offset).any())

    def _scoring(self, mean: Array) -> tuple[Array, Array, Array, Array]:
        """A metric's arguments, for these predictions."""
        response = self.response if self.time is None else np.vstack([self.response, self.time])
        return response, mean, self.loss_weight, self.offset

    def _take(self, rows: Array) -> "Sample":
        parts = {k: getattr(self, k) for k in ("response", "weight", "offset", "precision", "time")}
        taken: dict[str, Any] = {
            k: v.take(rows, axis=-1) for k, v in parts.items() if v is not None
        }
        return attrs.evolve(self, table=self.table.take(rows), **taken)


def classes_of(y: Any, sample_weight: Any = None) -> tuple[Label, ...]:
    """The labels that occur in rows with weight, sorted."""
    column = _single(response_columns(y))
    codes, labels = cells.factorize(column)
    codes = codes[weights_of(sample_weight, len(codes)) > 0]
    return sorted_labels([labels[code] for code in np.unique(codes[codes >= 0])])


def weights_of(sample_weight: Any, n_rows: int) -> Array:
    """Checked weights, 1 for each row by default."""
    if sample_weight is None:
        return np.ones(n_rows)
    weight = _vector(sample_weight, "sample_weight", n_rows)
    refuse(~(weight >= 0) | (weight > LARGEST), "sample_weight is negative, missing or infinite")
    return weight


def exposures_of(exposure: Any, n_rows: int) -> Array:
    """Checked exposures."""
    values = _vector(exposure, "exposure", n_rows)
    refuse(~(values >= 0) | (values > LARGEST), "exposure is negative, missing or infinite")
    return values


def rows_used(data: Data, n_rows: int) -> Array:
    """Whether each row is in the sample: it needs some weight, and some of any exposure."""
    used = weights_of(data.sample_weight, n_rows) > 0
    return used if data.exposure is None else used & (exposures_of(data.exposure, n_rows) > 0)


def offsets_of(offset: Any, outcome: Outcome, n_rows: int) -> Array:
    """Checked offsets: (rows,), or (width, rows) if each class or output has its own."""
    if np.ndim(offset) == 2:
        given = np.asarray(offset)
        if given.shape[1] != outcome.width:
            raise RulecutError(
                f"offset has {given.shape[1]} columns, but there are {outcome.width} scores."
            )
        values = np.array([_vector(column, "offset", n_rows) for column in given.T])
    elif outcome.link == "softmax":
        raise RulecutError("One offset for all classes changes nothing. Give a column for each.")
    else:
        values = _vector(offset, "offset", n_rows)[None]
    largest = _LARGEST_LOG if outcome.link != "identity" or outcome.event is not None else LARGEST
    bad = ~(np.abs(values) <= largest).all(axis=0)
    refuse(bad, f"offset, which is added to the score, is missing or beyond ±{largest:g}")
    return values[0] if len(values) == 1 else values


def make_sample(
    data: Data, outcome: Outcome, family: Family | None = None, response: Array | None = None
) -> Sample:
    """Check and encode `data`; `response` stands in for its `y`."""
    table, time, precision = Table(data.X, data.feature_names), None, None
    weight, used = weights_of(data.sample_weight, table.n_rows), rows_used(data, table.n_rows)
    if outcome.event is not None:
        response, time = encode_survival(data.y, outcome, weight > 0)
    elif response is None:
        response = encode_response(data.y, outcome, weight)
    for bad, fault, remedy in family.response_faults(response) if family else ():
        name = "y" if outcome.names[0] == "y" else f"y ({outcome.names[0]!r})"
        refuse(bad & used, f"{name} {fault}", remedy)
    offset = np.broadcast_to(0.0, table.n_rows)
    if data.offset is not None:
        offset = offsets_of(data.offset, outcome, table.n_rows)
    if data.exposure is not None:
        if outcome.link != "log":
            raise RulecutError("exposure only has a meaning with a log link, as in loss='poisson'.")
        exposure = np.where(used, exposures_of(data.exposure, table.n_rows), 1.0)
        offset, power = offset + np.log(exposure), family.variance_power if family else 1
        precision = None if power == 1 else exposure ** (power - 1)
    sample = Sample(table, response, weight, offset, 0, precision, time)
    if used.all():
        return sample
    unexposed = (weight > 0) & ~used
    refuse(unexposed & response.any(axis=0), "exposure is zero but y is not")
    return attrs.evolve(sample._take(np.flatnonzero(used)), n_unexposed=int(unexposed.sum()))


def _single(columns: list[pd.Series]) -> pd.Series:
    if len(columns) != 1:
        raise RulecutError(
            f"y has {len(columns)} columns, but classification takes one column of labels."
        )
    return columns[0]


def _vector(values: Any, name: str, n_rows: int) -> Array:
    try:
        vector = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise RulecutError(f"{name} must hold numbers: {error}") from error
    if vector.ndim == 0:
        return np.full(n_rows, vector)
    if vector.shape != (n_rows,):
        raise RulecutError(f"{name} has shape {vector.shape}, but X has {n_rows} rows.")
    return vector
