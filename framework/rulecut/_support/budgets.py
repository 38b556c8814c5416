"""Comparing costs with budgets."""

from typing import Any


def within(cost: Any, budget: Any) -> Any:
    """Whether a cost fits a budget. Rounding is forgiven, so that 0.1 + 0.2 fits 0.3."""
    return cost <= budget + 1e-9 * abs(budget)
