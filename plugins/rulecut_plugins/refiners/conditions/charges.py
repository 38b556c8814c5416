"""The complexity penalty on conditions, which works like that of AIC or BIC.

A rule is charged for each condition, for an interval's second end, and for each further label.
A condition must beat both noise and the trouble of reading it, and pays the greater price.

Under guards the price of noise follows the risk inflation criterion (Foster and George): the best
of m useless tests gains about `2 * log(m)` residual variances. So a threshold on a number pays more
than a flag, and a wide table more than a narrow one. Later conditions of a rule pay extra.
"""

import math
from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np

from rulecut.plugin import Array, Fit, Problem, Term
from rulecut_plugins.refiners.conditions.bins import Bins
from rulecut_plugins.refiners.conditions.draft import Draft
from rulecut_plugins.refiners.conditions.parts import Ladders, ends

_LABEL = 0.25  # of a condition, for each label after a list's first
_SECOND_END = 0.5  # an interval's second end reads more cheaply than a condition of its own
_SLOPE = 0.25  # of a condition, on top of a slope's own, so that a step wins if it does as well
# With more rules than these, each can only take a smaller share off the objective.
_READABLE, _FEW = 25, 10
# 1 in theory, but the ridge already shrinks log odds on few rows.
_CLASS_NOISE, _GUARDED_CLASS_NOISE = 0.75, 0.7

# Under guards. These were chosen on the manual's benchmark tables and on tables of known noise.
_TYPICAL_TESTS = 1800  # a condition that was the best of so many pays the refiner's `charge`
_TYPICAL_VARIANCES = 8.0
_LEAST = 0.5  # of `charge`
_LATER = 0.125  # of `charge`, for a condition that is not its rule's first
_CLASS_LATER = 1.5  # of what a long card takes off `_LEAST`
_LONGER = 1.0  # of the price of reading, for each condition between a rule's first and this one
_READING = 0.9  # of `min_gain`
_SLOPED_READING = 0.5  # of that, as a card with slopes needs fewer conditions to begin with


def _shrinkage(problem: Problem, fit: Fit) -> float:
    """The share of its evidence that an even split shows as gain, under the ridge and the weights.

    A rule's own curvature is then a quarter of the whole, h, and it keeps `h / (h + ridge)`.
    Weights below 1 shrink every gain, but make no row less of an observation.
    """
    own = Draft.of(problem, problem.null).gram[0, 0] / 4
    ridge = np.median(problem.ridges(fit.terms)) if fit.terms else 1 / problem.gamma
    return float(own / (own + ridge)) * min(1.0, problem.total_weight / problem.n_rows)


@attrs.frozen(eq=False)
class Charges:
    """Prices, in units of the objective, for the reading and the overfitting that a rule brings.

    Attributes:
        by_column: The price of a condition on each of the forest's columns.
        condition: Their mean.
        later: What a condition pays on top if it is not its rule's first.
        longer: What it pays on top of that for each condition between the first and itself.
    """

    problem: Problem
    by_column: Array
    condition: float
    later: float = 0.0
    longer: float = 0.0
    _known: dict[Term, float] = attrs.field(factory=dict, init=False)

    @classmethod
    def of(
        cls, problem: Problem, fit: Fit, bins: Bins, variances: float, share: float, size: int
    ) -> Self:
        """A typical condition costs `variances` of the noise, or by `share` of the objective.

        `size` is the number of rules that the card is to have.
        """
        noise, size = variances * problem.dispersion(fit) / 2, max(size, 1)
        null, is_class = problem.null.objective, problem.loss.link in ("logit", "softmax")
        n_columns = len(problem.forest.columns)
        if not problem.guards:
            reading = max(share * min(1, _READABLE / size) * fit.objective, 1e-10 * null)
            price = max(noise * (_CLASS_NOISE if is_class else 1), reading)
            return cls(problem, np.full(n_columns, price), price)
        noise *= (_GUARDED_CLASS_NOISE if is_class else 1) * _shrinkage(problem, fit)
        # Little is asked of a condition where little is explained, and where little is left.
        scale = (null - fit.objective) * math.sqrt(fit.objective / null) if null else 0.0
        reading = max(_READING * share * min(1, _FEW / size) ** 2 * scale, 1e-10 * null)
        reading *= _SLOPED_READING if problem.slopes else 1
        cuts = np.full(n_columns, np.diff(bins.starts).max(initial=1))
        cuts[list(bins.columns)] = np.maximum(np.diff(bins.starts) - 2 - bins.is_label, 1)
        # As in false discovery control, a longer card may take weaker evidence.
        tests = cuts * max(len(bins.columns), 1) * min(1, _FEW / size)
        factor = 1 + 2 * np.log(tests / _TYPICAL_TESTS) / _TYPICAL_VARIANCES
        # Classes gain most from many weak rules of one condition, so later ones pay the difference.
        least = _LEAST * min(1, _FEW / size) ** 1.5
        later = _LATER + (_LEAST - least) * (_CLASS_LATER if is_class else 0.0)
        prices = np.maximum(np.maximum(factor, least if is_class else _LEAST) * noise, reading)
        return cls(problem, prices, float(prices.mean()), later * noise, _LONGER * reading)

    @property
    def ladders(self) -> Ladders:
        return self.problem.guards.ladders if self.problem.guards else {}

    @property
    def label(self) -> float:
        return _LABEL * self.condition

    @property
    def second_end(self) -> float:
        return _SECOND_END * self.condition

    @property
    def slope(self) -> float:
        return _SLOPE * self.condition

    def coarse(self, amounts: Any) -> Any:
        """Amounts of the objective in single precision, so that rounding noise cannot break ties.

        They are first brought near 1, or a very large or small response would leave that range.
        """
        return np.float32(np.ldexp(amounts, -math.frexp(self.condition)[1]))

    def after(self, n_conditions: int) -> float:
        """What a condition pays on top of its column's price, for coming after so many."""
        return self.later + self.longer * (n_conditions - 1) if n_conditions else 0.0

    def total(self, terms: Sequence[Term]) -> float:
        return sum(map(self.of_term, terms))

    def of_term(self, term: Term) -> float:
        if (charge := self._known.get(term)) is None:
            charge = self._known[term] = self._charge(term)
        return charge

    def _charge(self, term: Term) -> float:
        charge = self.by_column[term.slope.column] if term.slope else 0.0
        if term.slope and not term.is_everywhere:
            charge += self.after(len(term.limits)) + self.slope
        for place, limit in enumerate(term.limits):
            charge += self.by_column[limit.column] + self.after(place)
            if limit.codes is None or limit.column in self.ladders:
                charge += self.second_end * (len(ends(limit, self.ladders)) - 1)
            else:
                charge += self.label * max(self._listed(limit.column, limit.codes) - 1, 0)
        return float(charge)

    def _listed(self, column: int, codes: frozenset[int]) -> int:
        """How many labels are printed: those of the side without rare ones, or the shorter."""
        n_labels, guards = len(self.problem.forest.columns[column].labels), self.problem.guards
        passing = len(codes - {n_labels})
        if guards and (rare := guards.rare[column]):
            return passing if rare.isdisjoint(codes) else n_labels - passing
        return min(passing, n_labels - passing)
