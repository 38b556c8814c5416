"""The rows of a large table on which trees are grown and the search begins.

This is importance sampling, as in local case-control sampling. A row's chance is proportional to
`weight * (1 + size / mean(size))`, where size is that of its residual from a constant. So a rare
class, or the few rows under a strong rule, are nearly all taken.

A taken row weighs `weight / chance`, which keeps every sum unbiased. All are then divided by
Kish's design effect on the sum of residuals, so that they add up to the rows that they are worth.
"""

import attrs
import numpy as np

from rulecut._data.sample import Data
from rulecut._support.arrays import Array

LARGE = 50_000  # rows
_FEWEST, _SHARE, _MOST = 16_000, 1 / 8, 80_000
_ROUNDS = 5


@attrs.frozen(eq=False)
class Subsample:
    """Some rows of a table, by number, and their new weights."""

    rows: Array
    weight: Array

    def thinned(self) -> "Subsample":
        """About as few of the rows as any subsample has."""
        step = max(len(self.rows) // _FEWEST, 1)
        return Subsample(self.rows[::step], self.weight[::step])

    def of(self, data: Data) -> Data:
        return attrs.evolve(data.take(self.rows), sample_weight=self.weight)


def draw(order: Array, weight: Array, residual: Array, start: float) -> Subsample:
    """Systematic sampling along an `order` of the rows, from a `start` between 0 and 1.

    `residual` is (width, rows). Like rows that are neighbours in the order get their fair share.
    """
    size = np.abs(residual).sum(axis=0)[order]
    size, weight = size / (size.max() or 1.0), weight[order]
    importance = weight * (1 + size / (size @ weight / weight.sum() or 1.0))
    chance = _chances(importance, np.clip(_SHARE * len(order), _FEWEST, _MOST))
    taken = np.flatnonzero(np.diff(np.floor(np.cumsum(chance) + start), prepend=0.0))
    scaled, squares = weight[taken] / chance[taken], size[taken] ** 2 + 1e-12
    effect = scaled**2 @ squares / (scaled @ squares)
    return Subsample(order[taken], scaled / max(effect, 1.0))


def _chances(importance: Array, count: float) -> Array:
    """Chances of at most 1, and otherwise proportional to `importance`, that add up to `count`."""
    chance = importance * (count / importance.sum())
    for _ in range(_ROUNDS):
        is_sure = chance >= 1
        if chance.max() <= 1 or is_sure.all():
            break
        chance = np.where(is_sure, 1.0, chance * (count - is_sure.sum()) / (chance @ ~is_sure))
    return np.minimum(chance, 1.0)
