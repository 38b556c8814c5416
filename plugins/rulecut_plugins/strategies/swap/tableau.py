"""A selection, with what it takes to price every addition and exchange exactly."""

import copy
from collections.abc import Sequence

import numpy as np

from rulecut.plugin import Array, Candidates, Quadratic, kernel

_TIE = 1e-10  # a gain must beat the best so far by this share, so that rounding never decides


class Tableau:
    """The quadratic, swept on the selected candidates.

    With H the inverse of their regularised Gram block and C their Gram columns, it keeps the
    coefficients w, U = HC, each candidate's product with the residual, and its squared norm
    once the selected ones are projected out. Each change is a rank-one update.
    """

    def __init__(self, model: Quadratic, candidates: Candidates, selected: Sequence[int]) -> None:
        self._model, self._candidates = model, candidates
        self.selected = list(selected)
        size = len(self.selected)
        columns = np.reshape(model.columns(self.selected), (size, len(candidates)))
        self._inverse = np.linalg.pinv(model.block(self.selected), rcond=1e-14, hermitian=True)
        self._u = np.empty((size + 8, len(candidates)))
        np.matmul(self._inverse, columns, out=self._u[:size])
        self._w = model.target[:, self.selected] @ self._inverse
        self._product = model.target - self._w @ columns
        full = model.diagonal + model.ridge
        self._norm = full - np.einsum("ji,ji->i", columns, self._u[:size])
        self._floor = 1e-9 * full  # below this a norm is rounding noise
        # How many selected candidates exclude each one, and the sum of their numbers.
        self._n_blockers = np.zeros(len(candidates), np.int32)
        self._blocker = np.zeros(len(candidates), np.int64)
        for candidate in self.selected:
            self._block(candidate, 1)

    def copy(self) -> "Tableau":
        """A tableau that can be changed without changing this one."""
        other = copy.copy(self)
        for name in ("selected", "_u", "_product", "_norm", "_n_blockers", "_blocker"):
            setattr(other, name, getattr(self, name).copy())
        return other

    @property
    def cost(self) -> float:
        return float(self._candidates.cost[self.selected].sum())

    @property
    def objective(self) -> float:
        model = self._model
        return model.constant - 0.5 * float(np.sum(self._w * model.target[:, self.selected]))

    @property
    def losses(self) -> Array:
        """How much dropping each selected candidate would raise the objective."""
        return 0.5 * np.sum(self._w**2, axis=0) / np.diag(self._inverse)

    def _block(self, candidate: int, sign: int) -> None:
        conflicts = self._candidates.conflicts(candidate)
        self._n_blockers[conflicts] += sign
        self._blocker[conflicts] += sign * candidate

    def add(self, candidate: int) -> None:
        size = len(self.selected)
        if size == len(self._u):
            self._u = np.concatenate([self._u, np.empty((8 + size // 4, self._u.shape[1]))])
        (column,) = self._model.columns([candidate])
        u, norm = self._u[:size], self._norm[candidate]
        through, coefficient = u[:, candidate].copy(), self._product[:, candidate] / norm
        rest = column - column[self.selected] @ u
        self._u[size] = rest / norm
        _subtract_outer(u, through, self._u[size])
        _subtract_outer(self._product, coefficient, rest)
        self._norm -= rest * self._u[size]
        self._w = np.column_stack([self._w - np.outer(coefficient, through), coefficient])
        edge = np.append(-through, 1.0)
        grown = np.outer(edge, edge / norm)
        grown[:size, :size] += self._inverse
        self._inverse = grown
        self.selected.append(candidate)
        self._block(candidate, 1)

    def drop(self, candidate: int) -> None:
        slot, last = self.selected.index(candidate), len(self.selected) - 1
        pivot, row = self._inverse[slot, slot], self._u[slot].copy()
        through = self._inverse[slot] / pivot
        self._norm += row**2 / pivot
        _subtract_outer(self._product, -self._w[:, slot] / pivot, row)
        _subtract_outer(self._u[: last + 1], through, row)
        order = [last if i == slot else i for i in range(last)]
        self._u[slot] = self._u[last]
        self._w = (self._w - np.outer(self._w[:, slot], through))[:, order]
        self._inverse = (self._inverse - pivot * np.outer(through, through))[np.ix_(order, order)]
        self.selected = [self.selected[i] for i in order]
        self._block(candidate, -1)
        # The updates above treat a candidate's own ridge as a product with itself.
        self._norm[candidate] = 1 / pivot
        self._product[:, candidate] = self._model.target[:, candidate]
        (column,) = self._model.columns([candidate])
        self._u[:last, candidate] = self._inverse @ column[self.selected]
        self._product[:, candidate] -= self._w @ column[self.selected]

    def best_addition(self, room: float, per_cost: bool = False) -> tuple[int, float]:
        """The free candidate within `room` that gains most, or most for its cost, and its gain."""
        candidates = self._candidates
        merit = candidates.preference / candidates.cost if per_cost else candidates.preference
        found, _ = self._scan(merit, self._norm, np.zeros(len(self._w)), 0.0, -1, room, 0.0)
        if found < 0:
            return -1, 0.0
        return found, 0.5 * float(np.sum(self._product[:, found] ** 2)) / self._norm[found]

    def best_exchange(self, room: float, least: float) -> tuple[int, int] | None:
        """The candidate to drop and the one to add that gain most, if that is over `least`."""
        candidates, best = self._candidates, None
        losses = self.losses
        for slot in np.argsort(self.selected):
            leaving, inverse = self.selected[slot], 1 / self._inverse[slot, slot]
            found, gain = self._scan(
                candidates.preference,
                self._u[slot],
                self._w[:, slot] * inverse,
                inverse,
                leaving,
                room + candidates.cost[leaving],
                losses[slot] + least,
            )
            if found >= 0:
                best, least = (leaving, found), gain - losses[slot]
        return best

    def _scan(
        self,
        merit: Array,
        row: Array,
        shift: Array,
        inverse: float,
        leaving: int,
        room: float,
        least: float,
    ) -> tuple[int, float]:
        state = (self._product, self._norm, self._floor, self._n_blockers, self._blocker)
        room += 1e-9 * (abs(room) + self.cost)
        cost = self._candidates.cost
        found, gain = _scan(*state, cost, merit, row, shift, inverse, leaving, room, 2.0 * least)
        return found, gain / 2


@kernel
def _subtract_outer(matrix: Array, left: Array, right: Array) -> None:
    for j in range(len(left)):
        row, factor = matrix[j], left[j]
        for i in range(len(right)):
            row[i] -= factor * right[i]


@kernel
def _scan(
    product: Array,
    norm: Array,
    floor: Array,
    n_blockers: Array,
    blocker: Array,
    cost: Array,
    merit: Array,
    row: Array,
    shift: Array,
    inverse: float,
    leaving: int,
    room: float,
    best: float,
) -> tuple[int, float]:
    """The best candidate to add once `leaving`, whose row of U is `row`, has been dropped."""
    found = -1
    squares = np.empty(256)
    for start in range(0, len(norm), 256):
        stop = min(start + 256, len(norm))
        u, norms = row[start:stop], norm[start:stop]
        squares[:] = 0.0
        for output in range(len(shift)):
            products, factor = product[output, start:stop], shift[output]
            for k in range(len(u)):
                squares[k] += (products[k] + u[k] * factor) ** 2
        # Few stretches hold a contender, and counting them vectorises.
        contenders = 0
        scale = 1.0 if leaving >= 0 else merit[start:stop].max()
        for k in range(len(u)):
            contenders += scale * squares[k] > best * (norms[k] + u[k] * u[k] * inverse)
        if contenders == 0:
            continue
        for k in range(len(u)):
            i = start + k
            left = norms[k] + u[k] * u[k] * inverse
            if squares[k] * merit[i] > best * left * (1 + _TIE) and left > floor[i]:
                free = n_blockers[i] == 0 or (n_blockers[i] == 1 and blocker[i] == leaving)
                if free and cost[i] <= room and i != leaving:
                    found, best = i, squares[k] * merit[i] / left
    return found, best
