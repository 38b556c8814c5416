"""A `Tableau` for few rules among very many candidates, which does not keep U.

It keeps `G[S]` in U's place, which a sweep only reads. An exchange works out `U = H @ G[S]` for
just the candidates that pass a safe screening rule, so it finds what `Tableau` finds.
"""

import numpy as np

from rulecut.plugin import Array, Problem, kernel
from rulecut_plugins.search.sweep import STRETCH, scan, sweep_in, sweep_out
from rulecut_plugins.search.tableau import Tableau

_FEWEST_CANDIDATES = 2**14
_MOST_RULES = 64  # a column of U costs their square


def tableau_for(problem: Problem) -> type[Tableau]:
    """The kind of tableau that is quicker for this problem."""
    cost = problem.candidates.cost
    is_wide = len(cost) >= _FEWEST_CANDIDATES and problem.budget <= _MOST_RULES * cost.min()
    return WideTableau if is_wide else Tableau


class WideTableau(Tableau):
    """Here `_u` is `G[S]`. Each sweep hands its kernel the one row of U that changes r and n."""

    def _keep(self, columns: Array) -> None:
        self._u[: len(columns)] = columns

    def _forward(self, candidate: int, column: Array, coefficient: Array) -> Array:
        size, nothing = len(self.selected), np.empty(0)
        through = self._inverse @ column[self.selected]
        rest = self._u[size : size + 1]
        np.subtract(column, np.dot(through, self._u[:size], out=rest[0]), out=rest[0])
        inverse = 1 / self._norm[candidate]
        sweep_in(rest, self._product, self._norm, nothing, nothing, coefficient, inverse)
        self._u[size] = column
        return through

    def _reverse(self, slot: int, through: Array, shift: Array, inverse: float) -> None:
        row = self._inverse[slot : slot + 1] @ self._u[: len(self.selected)]
        sweep_out(row, self._product, self._norm, 0, np.empty(0), shift, inverse)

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
            out[k] = not (short > 0) & (short * short > 4 * share * abs(fulls[k] - norms[k]))
