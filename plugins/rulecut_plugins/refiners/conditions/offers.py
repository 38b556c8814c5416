"""What each of a rule's bases would gain with one more test or slope.

A base is the rule's conditions, or those less one side (a label test, or one end of a range). One
pass over the rows gives every base's histogram, in which `scan` finds each column's best test, and
`slope_scan` its best slope.
"""

import functools
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from rulecut.plugin import Array, Limit, Region, Term
from rulecut_plugins.refiners.conditions.bins import Bins
from rulecut_plugins.refiners.conditions.charges import Charges
from rulecut_plugins.refiners.conditions.draft import Draft
from rulecut_plugins.refiners.conditions.histograms import histograms
from rulecut_plugins.refiners.conditions.parts import opposite, under
from rulecut_plugins.refiners.conditions.scan import gain_of, scan
from rulecut_plugins.refiners.conditions.slope_scan import SlopeGrid

_NEAR = 29  # the rules projected out of a scan; the gains are exact unless there are more

# Each base's edits: their gains less their charges, (bases, edits), and the term for each.
Offers = tuple[Array, Callable[[int, int], Term | None]]


def ranked(offers: list[Offers], own: float, charges: Charges, margin: float) -> Iterator[Term]:
    """The terms that beat the merit `own` by `margin` of a charge, the best first."""
    least = charges.coarse(max(margin, 0.05) * charges.condition)
    promising = [
        (-merit[b, i], kind, b, i)
        for kind, merit in enumerate(charges.coarse(merit - own) for merit, _ in offers)
        for b, i in np.argwhere(merit > least).tolist()
    ]
    for _, kind, b, i in sorted(promising):
        if (found := offers[kind][1](b, i)) is not None:
            yield found


@attrs.frozen(eq=False, slots=False)
class Place:
    """One slot of a draft, whose rule has the sides `own`. With `flips`, each side's opposite
    also makes a base.
    """

    draft: Draft
    slot: int
    bins: Bins
    charges: Charges
    own: Sequence[Limit]
    flips: bool = False

    @functools.cached_property
    def bases(self) -> list[Region]:
        own = list(self.own)
        kept = [own, *(own[:s] + own[s + 1 :] for s in range(len(own)))]
        for s, side in enumerate(own if self.flips else ()):
            kept.append([*own[:s], opposite(self.draft.problem, side), *own[s + 1 :]])
        return [functools.reduce(Region.__and__, limits, Region()) for limits in kept]

    @functools.cached_property
    def directions(self) -> Array:
        known = self.draft.problem.constraints.directions
        return np.array([known.get(c, 0) for c in self.bins.columns]) * ~self.bins.is_label

    def ridge(self, like: Term) -> float:
        """That of a term like this. Under `columns="mean"`, the rule's own stands in."""
        draft, problem = self.draft, self.draft.problem
        if problem.slopes:
            return float(problem.ridges([like])[0])
        is_new = self.slot == len(draft.terms)
        return 1 / problem.gamma if is_new else float(draft.ridge[self.slot + 1])

    @property
    def few(self) -> int:
        guards = self.draft.problem.guards
        return guards.min_rows if guards else 1

    def _fresh(self, base: Term) -> Array:
        """The price of one more condition on each column."""
        used, charges = len(base.limits) + bool(base.slope), self.charges
        is_full = used >= self.draft.problem.max_conditions
        return charges.by_column + (np.inf if is_full else charges.after(used))

    def tests(self, sums: Array, like: Term) -> Offers:
        """Each base with the slope of `like` and each column's best test; last, with no test."""
        problem, bins, charges, few = self.draft.problem, self.bins, self.charges, self.few
        bases, n_columns = [under(like, base.limits) for base in self.bases], len(bins.columns)
        n_rows, width = problem.guards.n_rows if problem.guards else 0, len(self.draft.theta)
        sizes = (few, n_rows - few, few) if few > 1 else (problem.min_weight, np.inf, 0)
        gains = np.zeros((len(bases), n_columns + 1))
        prices = np.empty_like(gains)
        choices = np.full((len(bases), n_columns, 4), -1)
        orders = np.full((len(bases), bins.starts[-1]), -1)
        layout, ridge = (bins.starts, bins.is_label, self.directions), self.ridge(like)
        settings = (bins.n_aside, bins.last_upper, width, ridge, *map(float, sizes))
        for b, base in enumerate(bases):
            sign = problem.constraints.sign(base) or 0
            rest: tuple = (*settings, charges.label, orders[b], gains[b], choices[b])
            scan(sums[b], *layout, sign, *rest)
            gains[b, -1] = gain_of(sums[b, : bins.starts[1]].sum(axis=0), width, ridge)
            fresh = self._fresh(base)
            fresh[[limit.column for limit in base.limits]] = charges.second_end
            if base.slope:
                fresh[base.slope.column] = np.inf
            prices[b, :-1] = fresh[list(bins.columns)]
            prices[b, -1] = 0.0 if base.limits or base.slope else np.inf
            prices[b] += charges.of_term(base)

        def term(b: int, i: int) -> Term | None:
            if i == n_columns:
                return bases[b]
            if choices[b, i, 0] < 0:
                return None
            order = orders[b, bins.starts[i] : bins.starts[i + 1]]
            return bases[b] & bins.limit(i, order, choices[b, i], problem.constraints.special)

        return gains - prices, term

    def slopes(self, sums: Array, grid: SlopeGrid) -> Offers:
        """Each base with each column's best slope."""
        problem, charges = self.draft.problem, self.charges
        columns = np.take(self.bins.columns, grid.places)
        settings = (len(self.draft.theta), 1 / problem.gamma, self.few if self.few > 1 else 0)
        merits, choices = np.full((len(self.bases), len(columns)), -np.inf), {}
        for b, base in enumerate(self.bases):
            fresh = self._fresh(base) + charges.slope + charges.of_term(base)
            fresh[[limit.column for limit in base.limits]] = np.inf
            if np.isfinite(fresh[columns]).any():
                sign = problem.constraints.sign(base) or 0
                gains, choices[b] = grid.best(sums[b], self.directions, sign, *settings)
                merits[b] = gains - fresh[columns]

        def term(b: int, k: int) -> Term | None:
            choice = choices[b][k]
            return grid.ramp(k, choice, self.bases[b].limits) if choice[0] >= 0 else None

        return merits, term

    def histograms(self, slope: Term | None) -> Array:
        """Each base's histogram, (bases, all bins, values), with the other terms projected out.

        A term with products q with the other terms keeps `h + ridge - q' inv(K) q` of its squared
        norm, where K is their regularised Gram matrix. For the Cholesky factor `K = LL'`, each
        cell's q is replaced by `p = inv(L) q`. That is linear, so cells still add, and
        `q' inv(K) q = |p|²`.
        """
        problem, (near, shift, whitening) = self.draft.problem, self._others
        rule = (self.draft.is_cautious, shift, near, self.own, slope, self.bins, self.few > 1)
        (sums,) = problem.rows.sum(histograms, problem.loss, self.draft.fit, *rule)
        sums = np.concatenate([sums[:1], sums[1:] + sums[0], *[sums[1:]] * self.flips])
        return (sums.reshape(-1, sums.shape[2]) @ whitening).reshape(sums.shape)

    @functools.cached_property
    def _others(self) -> tuple[Array, Array, Array]:
        """The indices to project out, the shift without this rule, and the whitening matrix.

        Of too many other rules, those with the largest partial correlation with this one are used.
        """
        draft, slot, inverse = self.draft, self.slot, self.draft.inverse
        others, is_new = np.arange(1, len(inverse)), slot == len(draft.terms)
        others = others[others != slot + 1]
        if len(others) > _NEAR and not is_new:
            closeness = inverse[slot + 1, others] ** 2 / np.diag(inverse)[others]
            closest = np.argsort(-closeness.astype(np.float32), kind="stable")[:_NEAR]
            others = np.sort(others[closest])
        near = np.append(0, others) if draft.problem.fit_intercept else others
        shift = 0 * draft.theta if is_new else draft.shift_without(slot)
        gram = draft.gram[np.ix_(near, near)]
        factor = np.linalg.cholesky(gram + np.diag(draft.ridge[near] + 1e-12 * np.diag(gram)))
        whitening = np.eye(2 + len(shift) + len(near))
        whitening[2 + len(shift) :, 2 + len(shift) :] = np.linalg.inv(factor).T
        return near, shift, whitening
