"""Rounder numbers for a rule's thresholds, and what each would cost.

With the coefficients c held, the rows that enter (s = 1) or leave (s = -1) the rule raise the
objective, to second order, by

    sum(s * c @ gradient + |c|² * curvature / 2)

On a slope, s is that times the slope. Refitting can only lower the sum.
"""

import math
from collections.abc import Iterator
from decimal import Decimal

import attrs
import numpy as np

from rulecut.plugin import Array, Fit, Loss, Problem, Shard, Term, bin_numbers
from rulecut_plugins.refiners.conditions.parts import under

_MOST_MOVED = 0.2  # of the rule's weight, or of the rest's if that is less
_DIGITS = 7
_BLOCK = 2**16  # rows


def rounder(
    problem: Problem, fit: Fit, slot: int, place: int, end: str, most: float
) -> Iterator[Term]:
    """The rule with one end of its limit `place` rounder, at a cost of at most `most`.

    The roundest come first, and of those the ones that another rule has, then the cheapest.
    """
    term = fit.terms[slot]
    limit = term.limits[place]
    threshold, is_date = getattr(limit, end), problem.forest.columns[limit.column].kind == "date"
    if not math.isfinite(threshold):
        return
    others = (one for rule in fit.terms if rule is not term for one in rule.limits)
    taken = {t for one in others if one.column == limit.column for t in (one.lower, one.upper)}
    levels = {0.0: -1} if not is_date else {}
    for level, pair in enumerate(_dates(threshold) if is_date else _numbers(threshold)):
        levels = dict.fromkeys(pair, level) | levels
    own = levels.get(threshold, math.inf)
    options = sorted(t for t in levels if levels[t] < own or (levels[t] == own and t in taken))

    def moved(to: float) -> Term:
        limits = list(term.limits)
        lower, upper = (to, limit.upper) if end == "lower" else (limit.lower, to)
        limits[place] = attrs.evolve(limit, lower=lower, upper=upper)
        return under(term, tuple(limits))

    base = moved(-math.inf if end == "lower" else math.inf)
    cuts = np.array(sorted({*options, threshold}))
    inside, sums = problem.rows.sum(_sums, problem.loss, fit, slot, base, limit.column, cuts)
    below = np.cumsum(sums, axis=1)[:, :-1]
    change = (below - below[:, [np.searchsorted(cuts, threshold)]]) * (-1 if end == "lower" else 1)
    costs = dict(zip(cuts.tolist(), change[1] + np.abs(change[2]), strict=True))
    shifted = dict(zip(cuts.tolist(), np.abs(change[0]), strict=True))
    room = _MOST_MOVED * min(inside, problem.total_weight - inside) * (1 + 1e-9)
    beyond = below[0] if end == "lower" else sums[0].sum() - below[0]
    options = [
        t for t in options if beyond[np.searchsorted(cuts, t)] > 1e-12 * inside
    ]  # it must cut
    cheap = [t for t in options if t != threshold and costs[t] <= most and shifted[t] <= room]
    for to in sorted(cheap, key=lambda t: (levels[t], t not in taken, float(f"{costs[t]:.7g}"))):
        if levels[to] == own and threshold in taken:
            return
        yield moved(to)


def _numbers(threshold: float) -> Iterator[tuple[float, float]]:
    """The multiples either side of a threshold: of a power of ten, half that, a tenth, and on."""
    exact = Decimal(threshold)
    for digit in range(exact.adjusted() + 1, exact.adjusted() - _DIGITS, -1):
        for unit in (Decimal(1).scaleb(digit), Decimal(5).scaleb(digit - 1)):
            below = math.floor(exact / unit) * unit
            yield float(below), float(below + unit)


def _dates(seconds: float) -> Iterator[tuple[float, float]]:
    """The starts of the years either side of a moment, then of the months, days and hours."""
    for unit in ("Y", "M", "D", "h"):
        start = np.datetime64(math.floor(seconds), "s").astype(f"datetime64[{unit}]")
        both = (start + np.timedelta64(step, unit) for step in (0, 1))
        first, second = (float(one.astype("datetime64[s]").astype(np.int64)) for one in both)
        yield first, second


def _sums(
    shard: Shard, loss: Loss, fit: Fit, slot: int, base: Term, column: int, cuts: Array
) -> tuple[float, Array]:
    """The rule's weight, and over `base` in each bin the weight and the formula's two parts."""
    gradient, curvature = fit.derivatives(shard, loss)
    values, weight, c = shard.column(column), shard.sample.weight, fit.coefficients[:, slot]
    x, own, aside = shard.values(base), shard.values(fit.terms[slot]), len(cuts) + 1

    def part(rows: slice) -> Array:
        # Blanks, and rows outside the base, fall beyond the last bin.
        bins = bin_numbers(values[rows], cuts, aside) + (x[rows] == 0) * np.intp(aside)
        scale = x[rows] if base.slope else 1.0
        parts = (weight[rows], scale * np.dot(c, gradient[:, rows]), scale**2 * curvature[rows])
        return np.array([np.bincount(bins, one, aside)[:aside] for one in parts], dtype=np.float64)

    count = len(values) // _BLOCK + 1
    ends = [len(values) * k // count for k in range(count + 1)]
    sums = np.sum(shard.threads.map(part, map(slice, ends, ends[1:])), axis=0)
    sums[2] *= c @ c / 2
    return float(np.einsum("k,k", own != 0, weight)), sums
