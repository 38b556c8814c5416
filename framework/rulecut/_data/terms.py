"""The things that get a coefficient while the search runs."""

import math
from typing import TypeAlias

import attrs
import numpy as np

from rulecut._support.arrays import Array


@attrs.frozen
class Limit:
    """What a region asks of one column.

    Attributes:
        column: The column's place in `Forest.columns`.
        lower: A number must exceed this, unless it is minus infinity.
        upper: A number must not exceed this.
        codes: For a label column, the places of the labels that pass; otherwise None.
        missing: Whether a missing value passes.
    """

    column: int
    lower: float = -math.inf
    upper: float = math.inf
    codes: frozenset[int] | None = None
    missing: bool = False

    def holds(self, values: Array) -> Array:
        """Which of a column's values pass."""
        if self.codes is not None:
            passed = np.isin(values, list(self.codes))
        else:
            passed = values <= self.upper
            if self.lower > -math.inf:
                passed &= values > self.lower
        return passed | np.isnan(values) if self.missing else passed

    def __and__(self, other: "Limit") -> "Limit":
        codes = None if self.codes is None or other.codes is None else self.codes & other.codes
        lower, upper = max(self.lower, other.lower), min(self.upper, other.upper)
        return Limit(self.column, lower, upper, codes, self.missing and other.missing)


@attrs.frozen(cache_hash=True)
class Region:
    """The rows that pass some limits, at most one on each column.

    Attributes:
        limits: The limits, in reading order.
        node: The node of the forest that has exactly these limits, if the region is one.
    """

    limits: tuple[Limit, ...] = ()
    node: int | None = None

    def __and__(self, limit: Limit) -> "Region":
        """The part of this region that also passes `limit`."""
        if any(own.column == limit.column for own in self.limits):
            merged = (own & limit if own.column == limit.column else own for own in self.limits)
            return Region(tuple(merged))
        return Region((*self.limits, limit))


@attrs.frozen
class Ramp:
    """A clipped linear term: `(clip(x, low, high) - centre) / scale`, and 0 where x is missing."""

    column: int
    low: float
    high: float
    centre: float
    scale: float

    def values(self, x: Array) -> Array:
        """The term for each of a column's values."""
        return np.nan_to_num((np.clip(x, self.low, self.high) - self.centre) / self.scale)


Term: TypeAlias = Region | Ramp
