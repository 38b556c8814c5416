"""Gradient histograms, from which the gain of any change to one condition of a rule follows."""

import functools
import itertools
import operator
from collections.abc import Sequence

import numpy as np

from rulecut.plugin import Array, Fit, Guards, Limit, Loss, Region, Shard, Term, kernel
from rulecut_plugins.refiners.conditions.bins import Bins
from rulecut_plugins.refiners.conditions.curvature import derivatives

_WORTH_A_THREAD = 2**21  # additions
_WORTH_COMPILING = 2**10  # rows
_PARTS = 8  # of the rows, for threads to share; fixed, so that no sum depends on their number


def histograms(
    shard: Shard,
    loss: Loss,
    fit: Fit,
    is_cautious: bool,
    shift: Array,
    near: Array,
    sides: Sequence[Limit],
    slope: Term | None,
    bins: Bins,
    counted: bool,
) -> tuple[Array]:
    """One shard's histograms, (1 + sides, all bins, values).

    The first layer is over the rows that pass every side, and layer `s + 1` over those that fail
    only side `s`. The values are the weight (or if `counted`, the count), the curvature, each
    output's residual once the coefficients have moved by `shift`, and the curvature times each
    of the indices in `near`. With a `slope`, the curvature is multiplied by its square and the
    later values by the slope itself, and rows where it is 0 are left out.

    `shift` is (width, 1 + terms). Its columns and `near` count the intercept as index 0. The
    residual is to second order: `-gradient - curvature * (shift @ design)`.
    """
    gradient, curvature = derivatives(fit, shard, loss, is_cautious)
    weight, width = Guards.counts(shard) if counted else shard.sample.weight, len(gradient)
    passes = [shard.values(Region((side,))) for side in sides]
    matrix, n_columns = bins.matrix(shard), len(bins.columns)
    factors = shard.values(slope) if slope else None
    shape = (len(sides) + 1, bins.starts[-1], 2 + width + len(near))
    blocks, design_of = shard.design(fit.terms)

    def add(rows: slice, sums: Array) -> None:
        failures, layer = np.zeros((2, rows.stop - rows.start), np.int16)
        for number, passed in enumerate(passes, 1):
            failed = ~passed[rows]
            failures += failed
            layer += failed * np.int16(number)
        if factors is not None:
            failures += np.int16(2) * (factors[rows] == 0)
        kept = np.flatnonzero(failures < 2)
        # One layer of one column fits the processor's nearest cache.
        kept = kept[np.argsort(layer[kept], kind="stable")] if sides else kept
        design = design_of(rows)
        residual = -gradient[:, rows] - curvature[rows] * (shift @ design)
        factor = np.ones(len(layer)) if factors is None else factors[rows]
        values = _values(kept, weight[rows], curvature[rows], factor, residual, design, near)
        arrays = (matrix, bins.starts, kept + rows.start, layer[kept], values, sums)
        pieces = min(shard.threads.count, 1 + values.size * n_columns // _WORTH_A_THREAD)
        pieces = pieces if len(blocks) < shard.threads.count else 1
        edges = [n_columns * piece // pieces for piece in range(pieces + 1)]
        shard.threads.map(lambda ends: _accumulate(*arrays, *ends), itertools.pairwise(edges))

    def part(first: int) -> Array:
        sums = np.zeros(shape)
        for rows in blocks[first::_PARTS]:
            add(rows, sums)
        return sums

    return (functools.reduce(operator.iadd, shard.threads.map(part, range(_PARTS)[: len(blocks)])),)


def _values(
    kept: Array,
    weight: Array,
    curvature: Array,
    factor: Array,
    residual: Array,
    design: Array,
    near: Array,
) -> Array:
    """What `_gather` fills. For few rows, NumPy spares a first run the wait."""
    if len(weight) < _WORTH_COMPILING:
        scaled = factor * curvature
        lines = np.vstack([weight, factor * scaled, factor * residual, scaled * design[near]])
        return lines.T.take(kept, axis=0)
    values = np.empty((len(kept), 2 + len(residual) + len(near)))
    _gather(kept, weight.copy(), curvature, factor, residual, design, near, values)
    return values


@kernel
def _gather(
    kept: Array,
    weight: Array,
    curvature: Array,
    factor: Array,
    residual: Array,
    design: Array,
    near: Array,
    values: Array,
) -> None:
    """Lay out each kept row's values side by side, so that `_accumulate` reads them in order.

    With f for the factor, at row `kept[k]`:

        values[k] = (weight, f * f * curvature, *(f * residual), *(f * curvature * design[near]))

    Args:
        kept: The block's rows that fail at most one side, (kept,).
        weight: Each row's weight, (rows,).
        curvature: Each row's weighted curvature, (rows,).
        factor: Each row's slope, or 1, (rows,).
        residual: Each row's weighted residual, (width, rows).
        design: The intercept's and each term's value, (1 + terms, rows).
        near: The lines of `design` to take, (near,).
        values: Filled, (kept, 2 + width + near).
    """
    width = len(residual)
    for k in range(len(kept)):
        row = kept[k]
        scaled = factor[row] * curvature[row]
        values[k, 0], values[k, 1] = weight[row], factor[row] * scaled
        for output in range(width):
            values[k, 2 + output] = factor[row] * residual[output, row]
        for q in range(len(near)):
            values[k, 2 + width + q] = scaled * design[near[q], row]


@kernel
def _accumulate(
    matrix: Array,
    starts: Array,
    rows: Array,
    layer: Array,
    values: Array,
    sums: Array,
    first: int,
    stop: int,
) -> None:
    """Build histograms: `sums[layer[k], starts[c] + matrix[c, rows[k]]] += values[k]`.

    Args:
        matrix: Each row's bin in each column c, (columns, all rows).
        starts: Where each column's bins begin, then their number, (columns + 1,).
        rows: The rows to add, (kept,).
        layer: 0 for a row that passes every side, or 1 + the side that it fails, (kept,).
        values: From `_gather`, (kept, values).
        sums: Added to, (1 + sides, all bins, values).
        first: The first column to do. Threads take different columns, so they share no cell.
        stop: One past the last.
    """
    for column in range(first, stop):
        start = starts[column]
        for k in range(len(rows)):
            # Unsigned indices spare a check for negative ones.
            own, cell = np.uint64(layer[k]), np.uint64(start + matrix[column, np.uint64(rows[k])])
            for d in range(values.shape[1]):
                sums[own, cell, d] += values[k, d]
