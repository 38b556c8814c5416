"""The check of a rounder."""

import numbers
from typing import Any

import numpy as np

from rulecut._support.arrays import Array
from rulecut._support.budgets import within
from rulecut.testing._audit import Audit, auditing, expect


def check_rounder(rounder: Any) -> None:
    """Check that a rounder's choices are feasible, and that it keeps what is already whole.

    Args:
        rounder: A name or an instance.
    """
    rng = np.random.default_rng(0)
    with auditing("rounder", rounder) as audit:
        for trial in range(60):
            size = 1 + trial % 9
            value = rng.uniform(0.05, 1, size).round(2)
            cost = rng.uniform(0.2, 3, size).round(2) if trial % 2 else np.ones(size)
            capacity = round(rng.uniform(0.5, 6), 1)
            _round(audit, value, cost, _preorder_parents(size, rng), capacity)
        with audit.promise("the same items give the same choice"):
            for _ in range(8):
                items = (np.full(9, 0.5), np.ones(9), np.full(9, -1), 4.0)
                chosen = _round(audit, *items)
                expect(_round(audit, *items) == chosen, "a second call differed")
        with audit.promise("a whole solution that fits stays as it is"):
            chosen = _round(audit, np.ones(3), np.ones(3), np.full(3, -1), 3.0)
            expect(chosen == [0, 1, 2], f"it chose {chosen}")
        with audit.promise("costs are compared with the capacity by `within`"):
            chosen = _round(audit, np.ones(2), np.array([0.1, 0.2]), np.full(2, -1), 0.3)
            expect(chosen == [0, 1], f"it chose {chosen}")


def _preorder_parents(size: int, rng: np.random.Generator) -> Array:
    parent, path = [], [-1]
    for item in range(size):
        del path[max(1, len(path) - int(rng.integers(3))) :]
        parent.append(path[-1])
        path.append(item)
    return np.array(parent)


def _round(audit: Audit, value: Array, cost: Array, parent: Array, capacity: float) -> list[int]:
    audit.case = (
        f"value={value.tolist()}, cost={cost.tolist()}, parent={parent.tolist()}, "
        f"capacity={capacity}"
    )
    with (
        audit.unchanged("its arguments", value, cost, parent),
        audit.promise("round gives the places of distinct items"),
    ):
        given = list(audit.component.round(value, cost, parent, capacity))
        whole = all(isinstance(i, numbers.Integral) and not isinstance(i, bool) for i in given)
        known = whole and set(given) <= set(range(len(value)))
        expect(known and len(set(given)) == len(given), f"it gave {given}")
    chosen = sorted(map(int, given))
    with audit.promise("no chosen item is above another"):
        for item in chosen:
            above = item
            while (above := parent[above]) >= 0:
                expect(above not in chosen, f"it chose {above} and {item}")
    with audit.promise("the chosen items fit the capacity"):
        expect(within(cost[chosen].sum(), capacity), f"{chosen} cost {cost[chosen].sum():g}")
    return chosen
