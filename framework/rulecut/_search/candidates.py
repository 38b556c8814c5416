"""The nodes and linear terms that may be selected, and which of them exclude each other."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from rulecut._data.terms import Ramp, Term
from rulecut._support.arrays import Array
from rulecut._support.budgets import within


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Candidates:
    """Nodes in preorder, then linear terms. Every array has one entry for each candidate.

    Two candidates conflict if one is the other's ancestor, or if they are twins.

    Attributes:
        node: Its node in the forest. Linear terms are numbered on from the last node.
        parent: Its nearest ancestor among the candidates, or -1.
        end: Its descendants are the candidates after it and before this one.
        tree: Its tree. Each linear term is a tree of its own.
        twin: A number shared by exactly the candidates with the same rows.
        cost: How much of the budget it takes.
        ridge: Its coefficient `c` adds `ridge * c**2 / 2` to the objective.
        preference: Just below 1, and lower for dearer and longer rules. Multiply gains by it
            to break ties in favour of the simpler rule.
        ramps: The linear terms, and then any fixed rules.
        fixed: The candidates that every selection must hold.
        sign: 1 or -1 where the coefficient may not have the other sign, and otherwise 0; None if
            all are free.
    """

    node: Array
    parent: Array
    end: Array
    tree: Array
    twin: Array
    cost: Array
    ridge: Array
    preference: Array
    ramps: tuple[Ramp, ...] = ()
    sign: Array | None = None
    fixed: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.node)

    @functools.cached_property
    def tree_starts(self) -> Array:
        """Where each tree's candidates begin, then their number. Trees without any are left out."""
        return np.append(np.flatnonzero(np.diff(self.tree, prepend=-1)), len(self))

    def index_of(self, term: Term) -> int:
        """The candidate that a term is, or -1 if it is none, as after an edit."""
        if term in self.ramps:
            return len(self) - len(self.ramps) + self.ramps.index(term)
        index = len(self) if term.node is None else int(self.node.searchsorted(term.node))
        return index if index < len(self) and self.node[index] == term.node else -1

    def conflicts(self, candidate: int) -> Array:
        """The candidates that cannot be selected with this one, itself included, once each."""
        if candidate not in self._conflicts:
            self._conflicts[candidate] = self._find_conflicts(candidate)
        return self._conflicts[candidate].copy()

    @functools.cached_property
    def _conflicts(self) -> dict[int, Array]:
        return {}

    def _find_conflicts(self, candidate: int) -> Array:
        ancestors = []
        above = self.parent[candidate]
        while above >= 0:
            ancestors.append(above)
            above = self.parent[above]
        twins = np.flatnonzero(self.twin == self.twin[candidate])
        below = np.arange(candidate, self.end[candidate])
        found = np.sort(np.concatenate([np.array(ancestors, dtype=np.intp), below, twins]))
        return found[np.append(True, found[1:] != found[:-1])]

    def feasible(self, selected: Sequence[int] | Array, budget: float) -> bool:
        """Whether these candidates are free of conflicts and fit the budget together."""
        chosen = np.sort(np.asarray(selected, dtype=np.intp))
        if len(chosen) and not (chosen[0] >= 0 and chosen[-1] < len(self)):
            return False
        return bool(
            set(self.fixed) <= set(chosen.tolist())
            and np.all(self.end[chosen[:-1]] <= chosen[1:])
            and len(np.unique(self.twin[chosen])) == len(chosen)
            and within(self.cost[chosen].sum(), budget)
        )
