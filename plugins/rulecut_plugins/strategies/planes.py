"""The master's side of outer approximation: feasible selections under cutting planes."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from rulecut import RulecutError
from rulecut.plugin import Array, Candidates, MasterSolver, Program, Solution

TOLERANCE = 1e-6  # what a master's bound may be off by
_TINY = 1e-8  # masters drop smaller coefficients, which would make a cut too deep


def path_rows(parent: Array) -> sparse.csr_array:
    """A line for each leaf, with a 1 for it and for each of its ancestors.

    With a limit of 1 these allow the same whole selections as the paper's constraints, and
    fewer fractional ones.
    """
    node = np.setdiff1d(np.flatnonzero(parent >= 0), parent)
    shape, line = (len(node), len(parent)), np.arange(len(node))
    lines, nodes = [line], [node]
    while len(node):
        line, node = line[parent[node] >= 0], parent[node][parent[node] >= 0]
        lines.append(line)
        nodes.append(node)
    places = (np.concatenate(lines), np.concatenate(nodes))
    return sparse.csr_array((np.ones(len(places[0])), places), shape=shape)


def feasible_rows(candidates: Candidates, budget: float) -> sparse.csr_array:
    """Lines that a selection keeps to at most 1: paths, twins and the budget."""
    count = len(candidates)
    twins = sparse.csr_array((np.ones(count), (candidates.twin, np.arange(count))))
    shared = np.flatnonzero(np.diff(twins.indptr) > 1)
    spending = sparse.csr_array(candidates.cost[None] / budget)
    return sparse.csr_array(sparse.vstack([path_rows(candidates.parent), twins[shared], spending]))


class Planes:
    """Minimise `price @ z + v` over `z` with `rows @ z <= 1`, and `v >= 0` above every cut.

    Attributes:
        lower: The least value of each `z`.
        upper: The greatest.
    """

    def __init__(self, rows: sparse.csr_array, integer: bool, price: Array | None = None) -> None:
        count = rows.shape[1]
        self._lines = [sparse.hstack([rows, sparse.csr_array((rows.shape[0], 1))], format="csr")]
        self._limits = [1.0] * rows.shape[0]
        self._cost = np.append(np.zeros(count) if price is None else price, 1.0)
        self._integer, self._ceiling = integer, 0.0
        self.lower, self.upper = np.zeros(count), np.ones(count)

    def cut(self, height: float, fall: Array) -> None:
        """Demand `v >= height - fall @ z`, where no `fall` is negative."""
        if self._integer:  # one rule that takes the plane below 0 may as well stop there
            fall = np.minimum(fall, max(height, 0.0))
        tiny = fall < _TINY
        self._ceiling = max(self._ceiling, height)
        self._add(np.append(np.where(tiny, 0.0, -fall), -1.0), fall[tiny].sum() - height)

    def demand_one(self, among: Array) -> None:
        """Demand that at least one of these be selected."""
        self._add(np.append(-1.0 * among, 0.0), -1.0)

    def forbid(self, together: Sequence[int]) -> None:
        """Demand that these be not all selected."""
        line = np.zeros(len(self._cost))
        line[list(together)] = 1.0
        self._add(line, len(together) - 1.0)

    def _add(self, line: Array, limit: float) -> None:
        self._lines.append(sparse.csr_array(line[None]))
        self._limits.append(limit)

    def solve(
        self, master: MasterSolver, time_limit: float = math.inf, start: Sequence[int] | None = None
    ) -> Solution:
        """The master's solution, whose last variable is `v`. `start` is a selection to try."""
        self._lines = [matrix := sparse.csr_array(sparse.vstack(self._lines))]
        program = Program(
            cost=self._cost,
            matrix=matrix,
            limit=np.array(self._limits),
            lower=np.append(self.lower, 0.0),
            upper=np.append(self.upper, self._ceiling + 1.0),
            integer=np.append(np.full(len(self.lower), self._integer), False),
        )
        solution = master.solve(program, time_limit=time_limit, start=_point(program, start))
        if solution.status == "optimal" and solution.x is None:
            raise RulecutError(f"{type(master).__name__} solved a program but gave no point.")
        return solution


def _point(program: Program, selected: Sequence[int] | None) -> Array | None:
    """A selection with the least `v` that it allows, if it is feasible."""
    if selected is None:
        return None
    x = np.zeros(len(program.cost))
    x[list(selected)] = 1.0
    x[-1] = np.max(program.matrix @ x - program.limit, initial=0.0)
    return x if np.all(program.matrix @ x <= program.limit + 1e-9) else None
