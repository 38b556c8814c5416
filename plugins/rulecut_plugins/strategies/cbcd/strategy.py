"""The paper's approximate algorithm."""

import math
from typing import Any

import attrs
import numpy as np

from rulecut.plugin import PathStrategy, Problem, Selection
from rulecut_plugins.strategies import options
from rulecut_plugins.strategies.cbcd.descent import Method
from rulecut_plugins.strategies.cbcd.path import given_path, penalty_path


def _are_penalties(values: Any) -> bool:
    if isinstance(values, np.ndarray):
        values = values.tolist()
    listed = isinstance(values, list | tuple | range) and len(values) > 0
    return values is None or (
        listed and all(options.is_number(value) and 0 < value < math.inf for value in values)
    )


@attrs.define(kw_only=True, eq=False)
class CbcdStrategy(PathStrategy):
    """Cyclic block coordinate descent along a falling penalty on the rules' cost."""

    serves_many_outputs = True
    serves_nested = True

    penalties: Any = attrs.field(
        default=None,
        validator=options.must_be("a list of numbers above 0, or None", _are_penalties),
    )
    active_sets: bool = attrs.field(default=True, validator=options.flag)
    refit: bool = attrs.field(default=True, validator=options.flag)

    def solve(self, problem: Problem) -> list[Selection]:
        method = Method(active_sets=self.active_sets, refit=self.refit)
        notes: tuple[str, ...] = ()
        if self.penalties is None:
            path = list(penalty_path(problem, method))
        else:
            penalties = sorted(set(map(float, self.penalties)), reverse=True)
            path = list(given_path(problem, method, penalties))
            if len(path) < len(penalties):
                notes = (f"Penalties from {penalties[len(path)]:g} down exceed the budget.",)
        return [Selection(chosen, counters=method.counters, notes=notes) for chosen in path or [()]]
