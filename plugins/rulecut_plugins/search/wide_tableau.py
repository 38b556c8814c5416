"""A `Tableau` for few rules among very many candidates, which does not keep U.

It keeps `G[S]` in U's place, which a sweep only reads. An exchange works out `U = H @ G[S]` for
just the candidates that pass a safe screening rule, so it finds what `Tableau` finds.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rulecut.plugin import Array, Candidates, Problem, Quadratic, Shard, Threads, kernel
from rulecut_plugins.search.sweep import STRETCH, scan
from rulecut_plugins.search.tableau import Tableau

_FEWEST_CANDIDATES = 2**14
_MOST_RULES = 64  # a column of U costs their square
_WORTH_A_THREAD = 2**18  # cells of G[S]


@contextlib.contextmanager
def tableaus_for(problem: Problem) -> Iterator[Callable[..., Tableau]]:
    """What makes the kind of tableau that is quicker for this problem."""
    cost = problem.candidates.cost
    if len(cost) < _FEWEST_CANDIDATES or problem.budget > _MOST_RULES * cost.min():
        yield Tableau
        return
    with contextlib.closing(Threads(min(problem.rows.map(_n_threads)))) as threads:
        yield functools.partial(WideTableau, threads=threads)


def _n_threads(shard: Shard) -> int:
    return shard.threads.count


class WideTableau(Tableau):
    """Here `_u` is `G[S]`. Threads take different candidates, so their number changes nothing."""

    def __init__(
        self, model: Quadratic, candidates: Candidates, selected: Sequence[int], threads: Threads
    ) -> None:
        super().__init__(model, candidates, selected)
        self._threads = threads

    def _roomier(self, rows: int) -> Array:
        return super()._roomier(max(rows, _MOST_RULES // 2))  # long rows are dear to move

    def _keep(self, columns: Array) -> None:
        self._u[: len(columns)] = columns

    def _forward(self, candidate: int, column: Array, coefficient: Array) -> Array:
        through = self._inverse @ column[self.selected]
        self._u[len(through)] = column
        self._sweep(np.append(-through, 1.0), -coefficient, -1 / self._norm[candidate])
        return through

    def _reverse(self, slot: int, through: Array, shift: Array, inverse: float) -> None:
        self._sweep(self._inverse[slot].copy(), shift, inverse)

    def _sweep(self, weights: Array, shift: Array, factor: float) -> None:
        n_all = len(self._norm)
        pieces = min(self._threads.count, max(len(weights) * n_all // _WORTH_A_THREAD, 1))
        size, state = -(-n_all // pieces), (self._u, self._product, self._norm)

        def update(first: int) -> None:
            _update(*state, weights, shift, factor, first, min(first + size, n_all))

        self._threads.map(update, range(0, n_all, size))

    def _renew(self, candidate: int, shared: Array) -> None:
        pass

    def _replacements(
        self, shift: Array, inverse: Array, leaving: Array, rooms: Array, least: Array
    ) -> tuple[Array, Array]:
        found, best, n_all = np.full(len(leaving), -1), 2.0 * least, len(self._norm)
        passes = np.zeros(n_all, bool)
        if (bar := best.min(initial=np.inf)) < np.inf:
            _screen(self._product, self._norm, self._full, 0.999 * bar, passes)  # for rounding
        passes[leaving] = False
        kept = np.flatnonzero(passes)
        if not len(kept):
            return found, least
        u = self._inverse @ self._u[: len(leaving)].take(kept, axis=1)
        merit, cost = self._candidates.preference[kept], self._candidates.cost[kept]
        # Places among those kept are not candidates' numbers, so the latter are moved clear.
        blockers = (self._n_blockers[kept], self._blocker[kept] + n_all)
        state = (self._product.take(kept, axis=1), self._norm[kept], self._floor[kept], *blockers)
        options = (self._sign[kept], cost, merit, float(merit.max()))
        leavers = (u, shift, inverse, leaving + n_all, self._with_slack(rooms))
        scan(*state, *options, *leavers, found, best, np.zeros(STRETCH))
        return np.where(found < 0, -1, kept[found]), best / 2


@kernel
def _update(
    gram: Array,
    product: Array,
    norm: Array,
    weights: Array,
    shift: Array,
    factor: float,
    first: int,
    last: int,
) -> None:
    """Either sweep's rank-one update, in place, for the candidates from `first` to before `last`.

        e = weights @ G[S]
        r += outer(shift, e)
        n += factor * e**2

    Args:
        gram: `G[S]`, (at least weights, candidates).
        product: r, (width, candidates).
        norm: n, (candidates,).
        weights: (selected,).
        shift: (width,).
        factor: As above.
        first: The first candidate.
        last: One past the last.
    """
    room, whole = np.empty(4 * STRETCH), len(weights) // 4 * 4
    for start in range(first, last, len(room)):
        stop = min(start + len(room), last)
        e, norms = room[: stop - start], norm[start:stop]
        for k in range(len(e)):
            e[k] = 0.0
        for j in range(0, whole, 4):  # reading four rows at once is quicker
            a, b = gram[j, start:stop], gram[j + 1, start:stop]
            c, d = gram[j + 2, start:stop], gram[j + 3, start:stop]
            p, q, r, s = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
            for k in range(len(e)):
                e[k] += p * a[k] + q * b[k] + r * c[k] + s * d[k]
        for j in range(whole, len(weights)):
            a, p = gram[j, start:stop], weights[j]
            for k in range(len(e)):
                e[k] += p * a[k]
        for output in range(len(product)):
            products, p = product[output, start:stop], shift[output]
            for k in range(len(e)):
                products[k] += p * e[k]
        for k in range(len(e)):
            norms[k] += factor * e[k] * e[k]


@kernel
def _screen(product: Array, norm: Array, full: Array, bar: float, passes: Array) -> None:
    """Safe screening: which candidates might replace one of S, if the least score to beat is `bar`.

    With `a = |w[:, j]| / sqrt(H[j, j])` and `t = |U[j, i]| / sqrt(H[j, j])`, the score of i for j
    is at most `(|r| + t a)² / (n + t²)`. That exceeds a² only if `|r|² + 2 |r| t a > a² n`, and by
    the Cauchy-Schwarz inequality `t² <= full - n`. The same holds for any bar above a².

    Args:
        product: r, (width, candidates).
        norm: n, (candidates,).
        full: `diag(G) + ridge`, (candidates,).
        bar: The least score to beat.
        passes: Filled with the answer, (candidates,).
    """
    squares, inverse = np.empty(STRETCH), 1 / bar
    for start in range(0, len(norm), STRETCH):
        stop = start + STRETCH
        norms, fulls, out = norm[start:stop], full[start:stop], passes[start:stop]
        for output in range(len(product)):
            products = product[output, start:stop]
            for k in range(len(out)):
                squares[k] = (squares[k] if output else 0.0) + products[k] * products[k]
        for k in range(len(out)):
            share = squares[k] * inverse
            short = norms[k] - share
            fails = (short > 0) & (short * short > 4 * share * abs(fulls[k] - norms[k]))
            out[k] = not fails
