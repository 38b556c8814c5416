"""Forward-stepwise selection."""

from collections.abc import Iterator

import attrs
import numpy as np

from rulecut.plugin import Array, PathStrategy, Problem, Quadratic, Selection, within

_NEGLIGIBLE = 1e-10  # of the objective with no rules


@attrs.define(kw_only=True)
class StepwiseStrategy(PathStrategy):
    """Add the rule that helps most, refit them all, and repeat.

    Attributes:
        per_cost: Whether to go by the gain for each unit of cost, or by the gain alone.
    """

    serves_many_outputs = True
    serves_nested = True

    per_cost: bool = attrs.field(default=True, validator=attrs.validators.instance_of(bool))

    def solve(self, problem: Problem) -> Iterator[Selection]:
        candidates, model = problem.candidates, problem.quadratic()
        worth = candidates.preference / (candidates.cost if self.per_cost else 1.0)
        free = np.ones(len(candidates), dtype=bool)
        selected: list[int] = []
        while True:
            spent = candidates.cost[selected].sum()
            problem.progress.update("Adding rules", spent, problem.budget)
            free &= within(spent + candidates.cost, problem.budget)
            gains = np.where(free, _gains(model, selected), 0.0)
            if gains.max() <= _NEGLIGIBLE * problem.null.objective:
                return
            selected.append(int(np.argmax(gains * worth)))
            free[candidates.conflicts(selected[-1])] = False
            # rulecut serves each budget with the best selection that fits it.
            yield Selection(selected)


def _gains(model: Quadratic, selected: list[int]) -> Array:
    """How far each candidate would lower the objective, with every coefficient refitted."""
    coefficients, _ = model.solve(selected)
    sums = model.residual_sums(selected, coefficients)
    # Only the part of a candidate that the selected rules do not explain can help.
    unexplained = model.diagonal + model.ridge
    if selected:
        columns = np.array(model.columns(selected))
        unexplained -= np.sum(columns * np.linalg.solve(model.block(selected), columns), axis=0)
    return 0.5 * np.sum(sums**2, axis=0) / np.maximum(unexplained, model.ridge)
