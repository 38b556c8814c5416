"""The sample of a large table on which the search begins.

Its rules must go on to keep the guards on all the rows, so on the sample they keep them with room
to spare.
"""

import math
from typing import Self

import attrs

from rulecut._data.outcome import Outcome
from rulecut._interfaces.loss import Loss
from rulecut._interfaces.oracle import Rows, Shard
from rulecut._search.guards import Guards
from rulecut._search.objective import Objective, objective_of
from rulecut._support.settings import Settings

_SPARE_CORRELATION = 0.01
_SPARE_SUPPORT = 2.0  # standard errors


@attrs.frozen(eq=False)
class Pilot:
    """Weighted rows that are routed through the forest, with their own objective and guards."""

    rows: Rows
    objective: Objective
    guards: Guards

    @classmethod
    def of(cls, rows: Rows, loss: Loss, outcome: Outcome, guards: Guards | None) -> Self:
        """`guards` are those of all the rows."""
        assert guards
        most = guards.max_correlation - _SPARE_CORRELATION
        own = attrs.evolve(guards, n_rows=rows.sum(_count)[0], max_correlation=most)
        return cls(rows, objective_of(rows, loss, outcome), own)

    def settings(self, settings: Settings, whole: Rows) -> Settings:
        """The settings for all the rows, with the ridge and any `min_support` scaled to these."""
        (total,), (own,) = whole.sum(_weight), self.rows.sum(_weight)
        settings = attrs.evolve(settings, gamma=float(settings.gamma) * total / own)
        if not (share := settings.min_support):
            return settings
        share /= total if share >= 1 else 1
        share += _SPARE_SUPPORT * math.sqrt(max(share * (1 - share), 0) / self.guards.n_rows)
        return attrs.evolve(settings, min_support=min(share, 1 - 1e-9))


def _count(shard: Shard) -> tuple[float]:
    return (float(Guards.counts(shard).sum()),)


def _weight(shard: Shard) -> tuple[float]:
    return (float(shard.sample.weight.sum()),)
