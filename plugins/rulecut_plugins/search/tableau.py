"""Stepwise ridge regression by the sweep operator (Goodnight, 1979), on the Gram matrix.

For the Gram matrix G and the `target` of a `Quadratic`, and the selected candidates S, it keeps

    H = inv(G[S, S] + diag(ridge[S]))               (selected, selected)
    U = H @ G[S]                                    (selected, candidates)
    w = target[:, S] @ H                            (width, selected)
    r = target - w @ G[S]                           (width, candidates)
    n = diag(G) + ridge - sum(G[S] * U, axis=0)     (candidates,)

Here w is the coefficients, r is each candidate's product with the residual, and n is its squared
norm once S is projected out (a Schur complement). With all coefficients refitted, adding i lowers
the objective by `|r[:, i]|² / (2 n[i])`, and dropping the j-th of S raises it by
`|w[:, j]|² / (2 H[j, j])`. Either is a rank-one update, in O((selected + width) * candidates).
"""

import contextlib
import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.linalg import lapack

from rulecut.plugin import Array, Candidates, Quadratic, solve_coefficients
from rulecut_plugins.search.sweep import STRETCH, TIE, scan, sweep


def alike(model: Quadratic, candidate: int, correlation: float) -> Array:
    """Whether each candidate correlates with this one by more than that, (candidates,)."""
    (column,) = model.columns([candidate])
    return column**2 >= (correlation**2 + 1e-6) * model.diagonal * model.diagonal[candidate]


def _inverted(block: Array) -> Array:
    """The inverse by Cholesky's method or, where the block is near singular, the pseudo-inverse."""
    if not len(block):
        return block
    _, inverse, is_singular = lapack.dposv(block, np.eye(len(block)))
    if is_singular or inverse.trace() * block.trace() > 1e11:
        return np.linalg.pinv(block, rcond=1e-14, hermitian=True)
    return np.ascontiguousarray(inverse)


class Tableau:
    """A selection, with the exact change in the objective for every addition, drop and exchange.

    H is `_inverse`, U is `_u`, w is `_w`, r is `_product` and n is `_norm`. For each candidate,
    `_n_blockers` counts the selected ones that conflict with it and `_blocker` sums their indices,
    so a sole blocker is known without a search. Candidates that correlate above `max_correlation`
    conflict too.
    """

    def __init__(
        self,
        model: Quadratic,
        candidates: Candidates,
        selected: Sequence[int],
        max_correlation: float = 1.0,
    ) -> None:
        self._model, self._candidates, self._max_correlation = model, candidates, max_correlation
        self.is_bounded = candidates.sign is not None
        self._sign = np.zeros(len(candidates)) if candidates.sign is None else candidates.sign
        self._cheapest = candidates.cost.min(initial=np.inf)
        self.selected = list(dict.fromkeys((*candidates.fixed, *selected)))
        size = len(self.selected)
        columns = np.reshape(model.columns(self.selected), (size, len(candidates)))
        self._inverse = _inverted(block := model.block(self.selected))
        self._u = np.empty((size + 32, len(candidates)))
        np.matmul(self._inverse, columns, out=self._u[:size])
        self._w = solve_coefficients(block, model.target[:, self.selected])
        self._product = model.target - self._w @ columns
        self._full = full = model.diagonal + model.ridge
        self._norm = full - np.einsum("ji,ji->i", columns, self._u[:size])
        self._floor = 1e-9 * full  # below this a norm is rounding noise
        self._keep(columns)
        self._n_blockers = np.zeros(len(candidates), np.int32)
        self._blocker = np.zeros(len(candidates), np.int64)
        for candidate in self.selected:
            self._block(candidate, 1)

    def _keep(self, columns: Array) -> None:
        """Given `G[S]`, once U is in place."""

    def copy(self) -> "Tableau":
        """A tableau that can be changed without changing this one."""
        other = copy.copy(self)
        for name in ("selected", "_product", "_norm", "_n_blockers", "_blocker"):
            setattr(other, name, getattr(self, name).copy())
        other._u = self._roomier(len(self.selected) + 8)
        return other

    def _roomier(self, rows: int) -> Array:
        """A copy of U with spare rows, which take no memory until they are written."""
        u = np.empty((rows, self._u.shape[1]))
        u[: len(self.selected)] = self._u[: len(self.selected)]
        return u

    @property
    def cost(self) -> float:
        return float(self._candidates.cost[self.selected].sum())

    @property
    def objective(self) -> float:
        """`constant - sum(w * target[:, S]) / 2`."""
        model = self._model
        return model.constant - 0.5 * float(np.sum(self._w * model.target[:, self.selected]))

    @property
    def losses(self) -> Array:
        """How much dropping each selected candidate would raise the objective."""
        return 0.5 * np.sum(self._w**2, axis=0) / np.diag(self._inverse)

    def _block(self, candidate: int, sign: int) -> None:
        conflicts = self._candidates.conflicts(candidate)
        if self._max_correlation < 1 and candidate < len(self._candidates) - len(
            self._candidates.ramps
        ):
            close = alike(self._model, candidate, self._max_correlation)
            close[len(close) - len(self._candidates.ramps) :], close[conflicts] = False, True
            conflicts = np.flatnonzero(close)
        self._n_blockers[conflicts] += sign
        self._blocker[conflicts] += sign * candidate

    @contextlib.contextmanager
    def barring(self, barred: Array) -> Iterator[None]:
        """Within the block, no move adds a candidate of the mask `barred`, (candidates,).

        Each gets two blockers, since an exchange can remove one.
        """
        self._n_blockers[barred] += 2
        yield
        self._n_blockers[barred] -= 2

    def settle(self, before: Mapping[int, float] | None = None) -> None:
        """Drop candidates until every coefficient has its sign, as Lawson and Hanson do.

        On the way from the coefficients `before` to the present ones, the first to reach 0 goes.
        So an addition from a settled selection always lowers the objective.
        """
        sizes = dict(before or {})
        while self.is_bounded and (now := self._sizes()) and min(now.values()) < 0:
            start = {i: max(sizes.get(i, 0.0), 0.0) for i in now}
            length, _, first = min(
                (start[i] / (start[i] - now[i]), now[i], i) for i in now if now[i] < 0
            )
            sizes = {i: start[i] + length * (now[i] - start[i]) for i in now}
            self.drop(first)

    def _sizes(self) -> dict[int, float]:
        """Each selected coefficient times its sign."""
        return dict(zip(self.selected, self._w[-1] * self._sign[self.selected], strict=True))

    def restore(self, other: "Tableau") -> None:
        """Go back to a copy, which must not be used again."""
        self.__dict__.update(other.__dict__)

    def add(self, candidate: int) -> None:
        """Select a candidate, and drop any that this gives the wrong sign."""
        before = self._sizes() if self.is_bounded else None
        self._sweep_in(candidate)
        self.settle(before)

    def _sweep_in(self, candidate: int) -> None:
        """Select c by a forward sweep.

        H is padded with zeros and gains `vv' / n[c]`, where `v = (-U[:, c], 1)`.
        """
        size = len(self.selected)
        if size == len(self._u):
            self._u = self._roomier(2 * size)
        (column,) = self._model.columns([candidate])
        norm = self._norm[candidate]
        coefficient = self._product[:, candidate] / norm
        through = self._forward(candidate, column, coefficient)
        self._w = np.column_stack([self._w - np.outer(coefficient, through), coefficient])
        edge = np.append(-through, 1.0)
        grown = np.outer(edge, edge / norm)
        grown[:size, :size] += self._inverse
        self._inverse = grown
        self.selected.append(candidate)
        self._block(candidate, 1)

    def _forward(self, candidate: int, column: Array, coefficient: Array) -> Array:
        """Update U, r and n for adding c, and return `U[:, c]` as it was.

        With `e = G[c] - G[c, S] @ U`, the part of c's Gram column that S does not explain:

            r -= outer(r[:, c] / n[c], e)
            n -= e**2 / n[c]
            U -= outer(U[:, c], e / n[c]), and U gains the row e / n[c]
        """
        size = len(self.selected)
        through, inverse = self._u[:size, candidate].copy(), 1 / self._norm[candidate]
        self._u[size] = column
        state = (self._u, self._product, self._norm)
        sweep(*state, size, column[self.selected], through, coefficient, inverse, inverse)
        return through

    def _reverse(self, slot: int, through: Array, shift: Array, inverse: float) -> None:
        """Update U, r and n for dropping the j-th of S, whose row of U the caller then removes.

        The arguments are j, `H[j] / H[j, j]`, `w[:, j] / H[j, j]` and `1 / H[j, j]`:

            r += outer(w[:, j] / H[j, j], U[j])
            n += U[j]**2 / H[j, j]
            U[k] -= H[j, k] / H[j, j] * U[j], for every k but j
        """
        sweep(self._u, self._product, self._norm, slot, np.zeros(0), through, -shift, -inverse, 1.0)

    def _renew(self, candidate: int, shared: Array) -> None:
        """Work out `U[:, c]` afresh from `G[S, c]`."""
        self._u[: len(shared), candidate] = self._inverse @ shared

    def drop(self, candidate: int) -> None:
        """Drop the j-th of S by a reverse sweep, `H -= outer(H[j], H[j]) / H[j, j]`.

        The last of S moves into slot j. Nothing is done for a fixed rule, or one not in S.
        """
        if candidate in self._candidates.fixed or candidate not in self.selected:
            return
        slot, last = self.selected.index(candidate), len(self.selected) - 1
        pivot = self._inverse[slot, slot]
        through = self._inverse[slot] / pivot
        self._reverse(slot, through, self._w[:, slot] / pivot, 1 / pivot)
        order = [last if i == slot else i for i in range(last)]
        self._u[slot] = self._u[last]
        self._w = (self._w - np.outer(self._w[:, slot], through))[:, order]
        self._inverse = (self._inverse - pivot * np.outer(through, through))[np.ix_(order, order)]
        self.selected = [self.selected[i] for i in order]
        self._block(candidate, -1)
        # Its own entries are computed afresh, which sheds their rounding error.
        self._norm[candidate] = 1 / pivot
        self._product[:, candidate] = self._model.target[:, candidate]
        (column,) = self._model.columns([candidate])
        self._renew(candidate, shared := column[self.selected])
        self._product[:, candidate] -= self._w @ shared

    def best_addition(self, room: float, per_cost: bool = False) -> tuple[int, float]:
        """The free candidate within `room` that gains most, or most for its cost, and its gain.

        Returns -1 if there is none. This reuses the scan for exchanges with no candidate leaving:
        `shift` and `inverse` are 0, so any finite row can stand in for U.
        """
        candidates = self._candidates
        if self._with_slack(room) < self._cheapest:
            return -1, 0.0
        merit = candidates.preference / candidates.cost if per_cost else candidates.preference
        zero, nobody = np.zeros(1), np.full(1, -1)
        shift = np.zeros((1, len(self._w)))
        (found,), _ = self._scan(merit, self._norm[None], shift, zero, nobody, zero + room, zero)
        if found < 0:
            return -1, 0.0
        return int(found), 0.5 * float(np.sum(self._product[:, found] ** 2)) / self._norm[found]

    def best_exchange(self, room: float, least: float) -> tuple[int, int] | None:
        """The candidate to drop and the one to add that gain most, if that is over `least`."""
        candidates, losses = self._candidates, self.losses
        losses[: len(candidates.fixed)] = np.inf  # they keep the first slots
        leaving, inverse = np.array(self.selected, np.int64), 1 / np.diag(self._inverse)
        shift = np.ascontiguousarray((self._w * inverse).T)
        rooms = room + candidates.cost[leaving]
        found, gains = self._replacements(shift, inverse, leaving, rooms, losses + least)
        best, slots = None, np.flatnonzero(found >= 0)
        for slot in slots[np.argsort(leaving[slots])]:
            if gains[slot] > (losses[slot] + least) * (1 + TIE):
                best, least = (int(leaving[slot]), int(found[slot])), gains[slot] - losses[slot]
        return best

    def _replacements(
        self, shift: Array, inverse: Array, leaving: Array, rooms: Array, least: Array
    ) -> tuple[Array, Array]:
        """`_scan` for all of S."""
        merit = self._candidates.preference
        return self._scan(merit, self._u, shift, inverse, leaving, rooms, least)

    def _scan(
        self,
        merit: Array,
        u: Array,
        shift: Array,
        inverse: Array,
        leaving: Array,
        rooms: Array,
        least: Array,
    ) -> tuple[Array, Array]:
        """Run `sweep.scan`: each replacement or -1, and its gain times merit, (leaving,)."""
        state = (self._product, self._norm, self._floor, self._n_blockers, self._blocker)
        found, best, rooms = np.full(len(leaving), -1), 2.0 * least, self._with_slack(rooms)
        options = (self._sign, self._candidates.cost, merit, float(merit.max(initial=0.0)))
        scan(*state, *options, u, shift, inverse, leaving, rooms, found, best, np.zeros(STRETCH))
        return found, best / 2

    def _with_slack(self, room: Any) -> Any:
        """`room`, widened so that rounding in a sum of costs cannot rule out an exact fit."""
        return room + 1e-9 * (abs(room) + self.cost)
