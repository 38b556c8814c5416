"""What the training rows hold around the limits of some regions."""

import functools
import math
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from rulecut._components.oracle import Rows, Shard
from rulecut._data.terms import Region, Term
from rulecut._support.arrays import Array


@attrs.frozen(eq=False)
class ColumnSurvey:
    """One column's training values, as far as the wording of conditions depends on them.

    Attributes:
        thresholds: The thresholds asked about, rising.
        lowest: The least value in each of the ranges that they part, or NaN if there is none.
        highest: The greatest.
        codes: The labels that occur, as places.
        has_missing: Whether any value is missing.
        is_flag: Whether every value is 0 or 1.
    """

    thresholds: Array
    lowest: Array
    highest: Array
    codes: frozenset[int]
    has_missing: bool
    is_flag: bool

    def __or__(self, other: "ColumnSurvey") -> "ColumnSurvey":
        return ColumnSurvey(
            self.thresholds,
            np.fmin(self.lowest, other.lowest),
            np.fmax(self.highest, other.highest),
            self.codes | other.codes,
            self.has_missing or other.has_missing,
            self.is_flag and other.is_flag,
        )

    def gap(self, threshold: float) -> tuple[float, float]:
        """The nearest values at or below a threshold and above it; NaN where there is none."""
        split = int(np.searchsorted(self.thresholds, threshold)) + 1
        below = np.fmax.reduce(self.highest[:split], initial=np.nan)
        return float(below), float(np.fmin.reduce(self.lowest[split:], initial=np.nan))


def survey(rows: Rows, terms: Sequence[Term]) -> tuple[dict[int, ColumnSurvey], Array]:
    """Survey the columns that the terms use, and weigh each term's rows."""
    asked: dict[int, set[float]] = {}
    for limit in (limit for term in terms if isinstance(term, Region) for limit in term.limits):
        asked.setdefault(limit.column, set()).update((limit.lower, limit.upper))
    thresholds = {column: _finite(values) for column, values in asked.items()}
    surveys, weights = zip(*rows.map(_survey, thresholds, terms), strict=True)
    joined = (functools.reduce(ColumnSurvey.__or__, parts) for parts in zip(*surveys, strict=True))
    return dict(zip(thresholds, joined, strict=True)), np.sum(weights, axis=0)


def _finite(values: Iterable[float]) -> Array:
    return np.array(sorted(filter(math.isfinite, values)), dtype=np.float64)


def _survey(
    shard: Shard, thresholds: dict[int, Array], terms: Sequence[Term]
) -> tuple[list[ColumnSurvey], list[float]]:
    def of_column(column: int) -> ColumnSurvey:
        values = np.sort(shard.column(column))
        present = values[: np.searchsorted(values, np.nan)]
        edges = np.r_[0, np.searchsorted(present, thresholds[column], "right"), len(present)]
        filled = edges[1:] > edges[:-1]
        lowest, highest = np.full((2, len(filled)), np.nan)
        lowest[filled], highest[filled] = (
            present[edges[:-1][filled]],
            present[edges[1:][filled] - 1],
        )
        is_label = shard.forest.columns[column].kind == "label"
        codes = frozenset(np.unique(present).astype(int).tolist() if is_label else ())
        is_flag = bool(np.all((present == 0) | (present == 1)))
        has_missing = len(present) < len(values)
        return ColumnSurvey(thresholds[column], lowest, highest, codes, has_missing, is_flag)

    def weigh(term: Term) -> float:
        weight = shard.sample.weight
        return float(shard.values(term) @ weight if isinstance(term, Region) else weight.sum())

    return shard.threads.map(of_column, thresholds), shard.threads.map(weigh, terms)
