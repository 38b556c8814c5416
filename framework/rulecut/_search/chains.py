"""Regions as nodes of a small forest, so that a scheme can price them."""

import math
from collections.abc import Sequence

import numpy as np

from rulecut._data.column import Column
from rulecut._data.forest import Forest
from rulecut._data.terms import Limit, Region
from rulecut._support.arrays import Array


def chains(columns: tuple[Column, ...], regions: Sequence[Region]) -> tuple[Forest, Array]:
    """A forest with one tree that leads to each region, and the nodes that are the regions.

    Only the columns split on
    are filled in, not the thresholds.
    """
    parent: list[int] = []
    end: list[int] = []
    column: list[int] = []
    roots, tips = [0], []
    for region in regions:
        splits = [limit.column for limit in region.limits for _ in range(_n_splits(limit))]
        root, depth = roots[-1], len(splits)
        parent += [-1, *range(root, root + depth), *range(root + depth - 1, root - 1, -1)]
        end += range(root + 2 * depth + 1, root + depth, -1)
        end += range(root + depth + 2, root + 2 * depth + 2)
        column += splits + [-1] * (depth + 1)
        tips.append(root + depth)
        roots.append(len(parent))
    size = len(parent)
    forest = Forest(
        columns=columns,
        roots=np.array(roots),
        parent=np.array(parent, dtype=np.int32),
        end=np.array(end, dtype=np.int32),
        column=np.array(column, dtype=np.int32),
        threshold=np.full(size, np.nan),
        missing_left=np.zeros(size, dtype=bool),
        label_start=np.full(size, -1),
        label_left=np.zeros(0, dtype=bool),
        source=np.arange(size),
    )
    return forest, np.array(tips, dtype=np.intp)


def _n_splits(limit: Limit) -> int:
    return 2 if -math.inf < limit.lower < limit.upper < math.inf else 1
