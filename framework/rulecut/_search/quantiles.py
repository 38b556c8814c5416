"""Weighted quantiles that do not depend on how the rows are split into shards.

The sketch is a histogram with logarithmic buckets, like DDSketch or HdrHistogram. A value's bucket
is the sign, exponent and first 10 mantissa bits of its distance from the column's median. Buckets
are fixed in advance, so sketches merge exactly, in any order.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from rulecut._data.binning import WORTH_COMPILING
from rulecut._interfaces.oracle import Rows, Shard
from rulecut._support.arrays import Array
from rulecut._support.kernel import kernel

_KEPT_BITS = 10  # of a float64's 52, which leaves about three digits
_DROPPED_BITS = 52 - _KEPT_BITS
_PAGES = 2**12  # signs and exponents
_FEW_PAGES = 128


@attrs.frozen(eq=False)
class Sketch:
    """A column's finite values in ordered buckets: each one's key, weight and extreme values."""

    key: Array
    weight: Array
    lowest: Array
    highest: Array

    @classmethod
    def of(cls, values: Array, weight: Array, centre: float) -> "Sketch":
        """Bucket values by the leading digits of their distance from `centre`."""
        if len(values) >= WORTH_COMPILING and (found := cls._in_one_pass(values, weight, centre)):
            return found
        finite = np.isfinite(values)
        if not finite.all():
            values, weight = values[finite], weight[finite]
        with np.errstate(over="ignore"):
            bits = (values - centre + 0.0).view(np.int64)  # adding 0 turns -0 into 0
        # For negative floats, flipping all bits but the sign puts them in order as integers.
        key = (bits ^ ((bits >> 63) & (2**63 - 1))) >> _DROPPED_BITS
        return cls._bucketed(key, weight, values, values)

    @classmethod
    def _in_one_pass(cls, values: Array, weight: Array, centre: float) -> "Sketch | None":
        """The same by a kernel, unless the values have very many exponents."""
        places, cells = np.full(_PAGES, -1), np.empty((_FEW_PAGES << _KEPT_BITS, 3))
        values, weight = (np.require(one, np.float64, ("C", "W")) for one in (values, weight))
        if not _fill(values, weight, float(centre), places, cells):
            return None
        pages, within = np.flatnonzero(places >= 0)[:, None], np.arange(2**_KEPT_BITS)
        found = cells[((places[pages] << _KEPT_BITS) + within).ravel()]
        keys, used = (
            ((pages - _PAGES // 2 << _KEPT_BITS) + within).ravel(),
            found[:, 1] <= found[:, 2],
        )
        return cls(keys[used], *found[used].T.copy())

    def __add__(self, other: "Sketch") -> "Sketch":
        """One sketch of two with the same centre."""
        fields = zip(*(attrs.astuple(part, recurse=False) for part in (self, other)), strict=True)
        return self._bucketed(*map(np.concatenate, fields))

    @classmethod
    def _bucketed(cls, key: Array, weight: Array, low: Array, high: Array) -> "Sketch":
        """Merge equal keys without sorting, in a page of buckets for each exponent that occurs."""
        page = (key >> _KEPT_BITS) + _PAGES // 2
        pages = np.flatnonzero(np.bincount(page, minlength=_PAGES))
        shift = np.zeros(_PAGES, np.int64)
        shift[pages] = (np.arange(len(pages)) - (pages - _PAGES // 2)) << _KEPT_BITS
        bucket, size = key + shift[page], len(pages) << _KEPT_BITS
        lowest, highest = np.full(size, np.inf), np.full(size, -np.inf)
        np.minimum.at(lowest, bucket, low)
        np.maximum.at(highest, bucket, high)
        used = np.flatnonzero(lowest <= highest)
        weights = np.bincount(bucket, weight, size)[used]
        return cls(used - shift[pages[used >> _KEPT_BITS]], weights, lowest[used], highest[used])

    def _buckets(self, shares: Array) -> Array:
        running = np.cumsum(self.weight)
        return np.searchsorted(running, shares * running[-1] * (1 - 1e-12))

    def quantile(self, share: float) -> float:
        """A value of the column with about this share of the weight below it; 0 if it is empty."""
        return float(self.lowest[self._buckets(np.array(share))]) if len(self.key) else 0.0

    def shares(self, values: Array) -> Array:
        """About the share of the weight below each value, and the share up to it, (2, values)."""
        running = np.append(0.0, np.cumsum(self.weight)) / (self.weight.sum() or 1.0)
        below = np.searchsorted(self.highest, values), np.searchsorted(self.lowest, values, "right")
        return running[np.array(below)]

    def cuts(self, n_bins: int) -> Array:
        """Fewer than `n_bins` rising thresholds, between values, that part the weight evenly."""
        size = len(self.key)
        after = np.arange(size)
        if size > n_bins:
            after = np.unique(self._buckets(np.arange(1, n_bins) / n_bins).clip(max=size - 2))
        after = after[after < size - 1]
        low, high = self.highest[after], self.lowest[after + 1]
        middle = low / 2 + high / 2
        return np.where(middle < high, middle, low)


@kernel
def _fill(values: Array, weight: Array, centre: float, places: Array, cells: Array) -> bool:
    """Add each finite value to its bucket, opening pages as they are needed.

    Args:
        values: The column, (rows,).
        weight: Each row's weight, (rows,).
        centre: What distances are measured from.
        places: All -1 on entry. Each page's place in `cells` on return, (pages,).
        cells: Filled with each bucket's weight, lowest and highest, (room for some pages, 3).

    Returns:
        Whether there was room.
    """
    opened = 0
    for k in range(len(values)):
        value = values[k]
        if not np.isfinite(value):
            continue
        bits = np.float64(value - centre + 0.0).view(np.int64)
        key = (bits ^ ((bits >> 63) & (2**63 - 1))) >> _DROPPED_BITS
        page = (key >> _KEPT_BITS) + _PAGES // 2
        if places[page] < 0:
            if opened == _FEW_PAGES:
                return False
            for cell in range(opened << _KEPT_BITS, (opened + 1) << _KEPT_BITS):
                cells[cell, 0], cells[cell, 1], cells[cell, 2] = 0.0, np.inf, -np.inf
            places[page], opened = opened, opened + 1
        cell = (places[page] << _KEPT_BITS) + (key & (2**_KEPT_BITS - 1))
        cells[cell, 0] += weight[k]
        cells[cell, 1], cells[cell, 2] = min(cells[cell, 1], value), max(cells[cell, 2], value)
    return True


def sketch_values(values: Array, weight: Array) -> Sketch:
    """Sketch one column that is all in memory."""
    return Sketch.of(values, weight, Sketch.of(values, weight, 0.0).quantile(0.5))


class Sketches:
    """The sketches of the rows' columns, each made when it is first asked for."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._known: dict[int, Sketch] = {}

    def of(self, columns: Sequence[int]) -> list[Sketch]:
        """New ones take two passes: the first finds each column's middle."""
        if new := [column for column in columns if column not in self._known]:
            centres = [one.quantile(0.5) for one in self._rows.sum(_sketch, new, [0.0] * len(new))]
            self._known.update(zip(new, self._rows.sum(_sketch, new, centres), strict=True))
        return [self._known[column] for column in columns]


def _sketch(shard: Shard, columns: Sequence[int], centres: Sequence[float]) -> tuple[Sketch, ...]:
    def sketch(i: int) -> Sketch:
        return Sketch.of(shard.column(columns[i]), shard.sample.weight, centres[i])

    return tuple(shard.threads.map(sketch, range(len(columns))))
