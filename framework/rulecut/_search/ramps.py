"""The linear terms that compete with rules."""

import math
from collections.abc import Sequence

import numpy as np

from rulecut._components.oracle import Rows, Shard
from rulecut._data.forest import Forest
from rulecut._data.terms import Ramp
from rulecut._search.quantiles import sketch_columns
from rulecut._support.arrays import Array

TYPICAL_SPREAD = 0.4  # of a rule's indicator; scaling to it gives both kinds the same ridge
_TAIL = 0.025


def make_ramps(rows: Rows, forest: Forest, total_weight: float) -> tuple[Ramp, ...]:
    """A clipped term for each numeric column that the forest uses and that has three values."""
    columns = [i for i, column in enumerate(forest.columns) if column.kind == "number"]
    rough = []
    for column, sketch in zip(columns, sketch_columns(rows, columns), strict=True):
        low, middle, high = (sketch.quantile(share) for share in (_TAIL, 0.5, 1 - _TAIL))
        if len(sketch.key) > 2 and 0 < high - low < math.inf:
            digits = 2 - math.floor(math.log10(high - low))
            low, middle, high = (round(value, digits) for value in (low, middle, high))
            rough.append(Ramp(column, low, high, middle, high - low))
    sums, squares = rows.sum(_moments, rough)
    spreads = np.sqrt(np.maximum(squares / total_weight - (sums / total_weight) ** 2, 0))
    return tuple(
        Ramp(ramp.column, ramp.low, ramp.high, ramp.centre, ramp.scale * spread / TYPICAL_SPREAD)
        for ramp, spread in zip(rough, spreads.tolist(), strict=True)
        if spread > 0
    )


def _moments(shard: Shard, ramps: Sequence[Ramp]) -> tuple[Array, Array]:
    weight = shard.sample.weight
    values = (ramp.values(shard.column(ramp.column)) for ramp in ramps)
    sums = np.array([(x @ weight, x**2 @ weight) for x in values]).reshape(-1, 2)
    return sums[:, 0], sums[:, 1]
