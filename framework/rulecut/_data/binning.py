"""Numbers as the bins that some thresholds put them in."""

import numpy as np

from rulecut._support.arrays import Array
from rulecut._support.kernel import kernel

_WORTH_COMPILING = 30_000  # values
_STRETCH = 1024


def bin_numbers(values: Array, cuts: Array, missing: int) -> Array:
    """As bytes, how many of up to 255 rising `cuts` lie below each value; `missing` for a NaN."""
    if len(values) < _WORTH_COMPILING:
        bins = np.searchsorted(cuts, values).astype(np.uint8)
    else:
        bins = np.zeros(len(values), np.uint8)
        padded = np.pad(cuts, (0, 2 ** len(cuts).bit_length() - len(cuts)), constant_values=np.inf)
        _search(np.require(values, np.float64, ("C", "W")), padded, bins)
    bins[np.isnan(values)] = missing
    return bins


@kernel
def _search(values: Array, cuts: Array, bins: Array) -> None:
    """A branch-free binary search, in which a stretch of values takes each step together.

    Args:
        values: The numbers, (rows,).
        cuts: Rising, and padded with at least one infinity to a power of two.
        bins: Zeros on entry, and `count(cuts < value)` on return, (rows,).
    """
    for start in range(0, len(values), _STRETCH):
        some, out = values[start : start + _STRETCH], bins[start : start + _STRETCH]
        step = len(cuts) // 2
        while step:
            above = cuts[step - 1 :]
            for k in range(len(some)):
                out[k] += step * (above[out[k]] < some[k])
            step //= 2
