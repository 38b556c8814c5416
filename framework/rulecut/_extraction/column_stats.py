"""What the training rows hold around the limits of some regions."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from rulecut._data import special
from rulecut._data.terms import Term
from rulecut._interfaces.oracle import Rows, Shard
from rulecut._support.arrays import Array
from rulecut._support.kernel import light_kernel


@attrs.frozen(eq=False)
class ColumnStats:
    """One column's training values, as far as the wording of conditions depends on them.

    Attributes:
        thresholds: The thresholds asked about, rising.
        lowest: The least value in each of the ranges that they part, or NaN if there is none.
        highest: The greatest.
        counts: For labels, how many rows have each, and then any other. For numbers, how many
            have each special value.
        has_missing: Whether any value is missing.
        is_flag: Whether every value is 0 or 1.
        is_whole: Whether every value is a whole number.
    """

    thresholds: Array
    lowest: Array
    highest: Array
    counts: Array
    has_missing: bool
    is_flag: bool
    is_whole: bool

    @property
    def codes(self) -> frozenset[int]:
        """The labels or special values that occur, as indices."""
        return frozenset(np.flatnonzero(self.counts).tolist())

    def __add__(self, other: "ColumnStats") -> "ColumnStats":
        return ColumnStats(
            self.thresholds,
            np.fmin(self.lowest, other.lowest),
            np.fmax(self.highest, other.highest),
            self.counts + other.counts,
            self.has_missing or other.has_missing,
            self.is_flag and other.is_flag,
            self.is_whole and other.is_whole,
        )

    def gap(self, threshold: float) -> tuple[float, float]:
        """The nearest values at or below a threshold and above it; NaN where there is none."""
        split = int(np.searchsorted(self.thresholds, threshold)) + 1
        below = np.fmax.reduce(self.highest[:split], initial=np.nan)
        return float(below), float(np.fmin.reduce(self.lowest[split:], initial=np.nan))


def column_stats(rows: Rows, terms: Sequence[Term]) -> tuple[dict[int, ColumnStats], Array]:
    """The statistics of each column that the terms use, and the weight of each term's rows."""
    asked: dict[int, set[float]] = {}
    for limit in (limit for term in terms for limit in term.limits):
        asked.setdefault(limit.column, set()).update((limit.lower, limit.upper))
    asked = {term.slope.column: set() for term in terms if term.slope} | asked
    thresholds = {column: _finite(values) for column, values in asked.items()}
    weights, *stats = rows.sum(_stats, thresholds, terms)
    return dict(zip(thresholds, stats, strict=True)), weights


def _finite(values: Iterable[float]) -> Array:
    return np.array(sorted(filter(math.isfinite, values)), dtype=np.float64)


def _stats(shard: Shard, thresholds: dict[int, Array], terms: Sequence[Term]) -> tuple:
    weight = shard.sample.weight

    def of_column(column: int) -> ColumnStats:
        values, asked = (
            np.require(shard.column(column), requirements=("C", "W")),
            thresholds[column],
        )
        lowest, highest = np.full(len(asked) + 1, np.inf), np.full(len(asked) + 1, -np.inf)
        n_missing, n_flags, n_fractions = _extremes(values, asked, lowest, highest)
        empty = lowest > highest
        lowest[empty] = highest[empty] = np.nan
        counts, described = np.zeros(0, np.intp), shard.forest.columns[column]
        if described.kind == "label":
            codes = values[~np.isnan(values)].astype(np.intp)
            counts = np.bincount(codes, minlength=len(described.labels) + 1)
        is_flag = n_missing + n_flags == len(values)
        if described.special:
            counts = np.bincount(special.indices(values) + 1, None, len(described.special) + 1)[1:]
            n_missing, is_flag = n_missing - int(counts.sum()), False
        return ColumnStats(asked, lowest, highest, counts, n_missing > 0, is_flag, not n_fractions)

    def weigh(term: Term) -> float:
        if term.is_everywhere:
            return weight.sum()
        return np.einsum("k,k", shard.values(term).astype(bool, copy=False), weight)

    jobs: list[tuple[Any, Any]] = [(of_column, column) for column in thresholds]
    found = shard.threads.map(lambda job: job[0](job[1]), jobs + [(weigh, term) for term in terms])
    return np.array(found[len(thresholds) :], dtype=np.float64), *found[: len(thresholds)]


@light_kernel
def _extremes(
    values: Array, thresholds: Array, lowest: Array, highest: Array
) -> tuple[int, int, int]:
    """The least and greatest value between each two thresholds, in one pass.

    A value falls in the range numbered `count(thresholds < value)`.

    Args:
        values: One column, with NaN where missing, (rows,).
        thresholds: In rising order, (thresholds,).
        lowest: Lowered to each range's least value, (thresholds + 1,).
        highest: Raised to each range's greatest, (thresholds + 1,).

    Returns:
        How many values are missing, how many are 0 or 1, and how many are fractions.
    """
    n_missing = n_flags = n_fractions = 0
    for value in values:
        index = 0
        for threshold in thresholds:
            index += value > threshold
        if value < lowest[index]:
            lowest[index] = value
        if value > highest[index]:
            highest[index] = value
        n_missing += value != value
        n_flags += (value == 0.0) | (value == 1.0)
        n_fractions += np.floor(value) < value
    return n_missing, n_flags, n_fractions
