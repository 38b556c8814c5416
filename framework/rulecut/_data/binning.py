"""Numbers as the bins that some thresholds put them in."""

import numpy as np

from rulecut._support.arrays import Array
from rulecut._support.kernel import kernel

WORTH_COMPILING = 30_000  # values; for fewer, NumPy spares a first run the wait


def bin_numbers(values: Array, cuts: Array, missing: int) -> Array:
    """As bytes, how many of up to 255 rising `cuts` lie below each value; `missing` for a NaN."""
    if len(values) < WORTH_COMPILING:
        bins = np.searchsorted(cuts, values).astype(np.uint8)
    else:
        bins = np.empty(len(values), np.uint8)
        padded = np.pad(cuts, (0, 256 - len(cuts)), constant_values=np.inf)
        _search(np.require(values, np.float64, ("C", "W")), padded, bins)
    bins[np.isnan(values)] = missing
    return bins


@kernel
def _search(values: Array, cuts: Array, bins: Array) -> None:
    """A branch-free binary search. Its steps are fixed, so that several values' steps overlap.

    Args:
        values: The numbers, (rows,).
        cuts: Rising, and padded with infinity, (256,).
        bins: Filled with `count(cuts < value)`, (rows,).
    """
    for k in range(len(values)):
        at = np.uint64(0)
        for step in (128, 64, 32, 16, 8, 4, 2, 1):
            at += np.uint64(step) * np.uint64(cuts[at + np.uint64(step - 1)] < values[k])
        bins[k] = at
