"""One pass of sums over rows, from which a rule set's profile and its drift both follow."""

import functools
import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from rulecut._data.column import Column
from rulecut._data.sample import Sample
from rulecut._data.special import is_missing
from rulecut._data.table import spread_rows
from rulecut._data.terms import Region, Term
from rulecut._interfaces.loss import Loss
from rulecut._interfaces.oracle import Shard
from rulecut._rules.rule import Rule, to_term
from rulecut._rules.ruleset import RuleData
from rulecut._search.quantiles import Sketch
from rulecut._support.arrays import Array

_BLOCK = 2**14  # rows


@attrs.frozen(eq=False)
class Card:
    """A rule set, with its terms and the indices of its columns among a shard's."""

    rules: RuleData
    terms: tuple[Term, ...]
    columns: tuple[int, ...]

    @classmethod
    def on(cls, rules: RuleData, columns: Sequence[Column]) -> Self:
        index = {column.name: i for i, column in enumerate(columns)}
        terms = tuple(to_term(rule, columns) for rule in rules)
        return cls(rules, terms, tuple(index[column.name] for column in rules.columns))


class View:
    """At most `most` of a shard's rows, from all over it, with weights that stand for them all."""

    def __init__(self, shard: Shard, most: int | None) -> None:
        sample, n_rows = shard.sample, len(shard.sample.weight)
        rows: Any = slice(None)
        if most is not None and n_rows > most:
            rows = spread_rows(n_rows, most)
            sample = sample._take(rows)
            factor = shard.sample.weight.sum() / sample.weight.sum()
            sample = attrs.evolve(sample, weight=sample.weight * factor)
        self.sample: Sample = sample
        self.column = column = functools.cache(lambda index: shard.column(index)[rows])
        size = len(sample.weight)
        self.values = values = functools.cache(
            lambda term: term._values(column, size, scaled=False)
        )
        # The cards of a path share most of their terms and columns.
        weight = sample.weight
        self.total = functools.cache(lambda term: values(term) @ weight)
        self.blanks = functools.cache(lambda index: is_missing(column(index)) @ weight)
        self._outcome: tuple[Array, Array] | None = None
        self._moments: dict[Term, Array] = {}

    def moments(self, terms: Sequence[Term], b: Array, y: Array) -> Array:
        """As in `Tally`. They are kept for as long as b and y stay the same."""
        if not (self._outcome and all(map(np.array_equal, self._outcome, (b, y)))):
            self._outcome, self._moments = (b, y), {}
        new = [term for term in dict.fromkeys(terms) if term not in self._moments]
        sums = np.zeros((len(new), 6))
        for start in range(0, len(y) if new else 0, _BLOCK):
            rows = slice(start, start + _BLOCK)
            w, wb, wy = (self.sample.weight[rows] * one for one in (1.0, b[rows], y[rows]))
            parts = np.array([w, wb, wy, wb * b[rows], wb * y[rows], wy * y[rows]])
            sums += [parts @ (one.is_everywhere | (self.values(one)[rows] != 0)) for one in new]
        self._moments.update(zip(new, sums, strict=True))
        return np.array([self._moments[term] for term in terms])

    def scores(self, card: Card) -> Array:
        """Without offsets, (width, rows). Equal totals of points give exactly equal scores."""
        rules, scale = card.rules, card.rules.scale
        total = np.zeros((rules.outcome.width, len(self.sample.weight)))
        for rule, term in zip(rules, card.terms, strict=True):
            amount = scale.points(rule.contribution) if scale else rule.contribution
            total += np.reshape(amount, (-1, 1)) * self.values(term)
        return total * (scale.unit if scale else 1.0) + np.reshape(rules.intercept, (-1, 1))

    def scoring(self, card: Card, score: Array) -> tuple[Array, Array, Array, Array]:
        """A metric's arguments."""
        return self.sample._scoring(card.rules.outcome.mean(score + self.sample.offset))


@attrs.frozen(eq=False)
class Tally:
    """Sums over rows for one card. Those of shards add.

    Attributes:
        n_rows: The number of rows.
        weight: Their weight.
        columns: For each column, the weight of its blanks and of its unknown labels, (2, columns).
        means: Each term's weighted sum, (terms,).
        scores: A sketch of each output's score.
        slopes: A sketch of each term that has a slope.
        outcome: With a response and one score, that score's sketch under three other weights: the
            base b, the response y and the prediction, as in `Bands`.
        moments: Then also the weighted sums of 1, b, y, b², by and y², where each term fires
            and in all rows, (terms + 1, 6).
        misfit: The weighted sum of squared residuals.
        metric: The main metric times the weight, and that weight, where it is defined, (2,).
    """

    n_rows: int
    weight: float
    columns: Array
    means: Array
    scores: tuple[Sketch, ...]
    slopes: tuple[Sketch, ...]
    outcome: tuple[Sketch, ...]
    moments: Array
    misfit: float
    metric: Array

    def __add__(self, other: "Tally") -> "Tally":
        def added(a: Any, b: Any) -> Any:
            return tuple(map(operator.add, a, b)) if isinstance(a, tuple) else a + b

        return Tally(*map(added, *(attrs.astuple(one, recurse=False) for one in (self, other))))


def tallies(
    shard: Shard, cards: Sequence[Card], loss: Loss | None, most: int | None, is_scored: bool
) -> tuple[Tally, ...]:
    """A task. Without a `loss` there is no response; `is_scored` asks for the main metric."""
    view = View(shard, most)
    return tuple(_tally(view, card, loss, is_scored) for card in cards)


def _tally(view: View, card: Card, loss: Loss | None, is_scored: bool) -> Tally:
    rules, weight, score = card.rules, view.sample.weight, view.scores(card)
    columns = [
        (
            view.blanks(i),
            (view.column(i) == len(one.labels)) @ weight if one.kind == "label" else 0.0,
        )
        for one, i in zip(rules.columns, card.columns, strict=True)
    ]
    # Sketches are finest around their centre, which every shard must agree on.
    usual = (np.multiply(rule.contribution, _usual(rule)) for rule in rules)
    centres = np.ravel(sum(usual, np.array(rules.intercept)))
    scores = tuple(Sketch.of(x, weight, at) for x, at in zip(score, centres, strict=True))
    outcome: tuple[Sketch, ...] = ()
    moments, misfit, metric = np.zeros(0), 0.0, np.zeros(2)
    if loss is not None and len(score) == 1:
        b, y, predicted = _outcome(rules, loss, view.sample, score)
        outcome = _reweighted(scores[0], score[0], (weight * x for x in (b, y, predicted)))
        moments = view.moments((*card.terms, Region()), b, y)
        misfit = float((y - predicted) ** 2 @ weight)
    if loss is not None and is_scored and len(weight):
        value = next(iter(loss.held_out_metrics().values()))(*view.scoring(card, score))
        metric = np.array([value, 1.0]) * weight.sum() if math.isfinite(value) else metric
    return Tally(
        n_rows=len(weight),
        weight=float(weight.sum()),
        columns=np.array(columns, np.float64).reshape(-1, 2).T,
        means=np.array(list(map(view.total, card.terms))),
        scores=scores,
        slopes=tuple(
            Sketch.of(view.values(term), weight, _usual(rule))
            for rule, term in zip(rules, card.terms, strict=True)
            if term.slope
        ),
        outcome=outcome,
        moments=moments,
        misfit=misfit,
        metric=metric,
    )


def _reweighted(sketch: Sketch, values: Array, weights: Iterable[Array]) -> tuple[Sketch, ...]:
    """The sketch of `values` under each of other weights, which leave its buckets as they are."""
    size = len(sketch.key)
    bucket = np.where(np.isfinite(values), np.searchsorted(sketch.highest, values), size)
    return tuple(attrs.evolve(sketch, weight=np.bincount(bucket, w, size)[:size]) for w in weights)


def _usual(rule: Rule) -> float:
    if (line := rule.linear) is None:
        return rule.support
    return line.fill if line.start is None else 0.0


def _outcome(rules: RuleData, loss: Loss, sample: Sample, score: Array) -> tuple[Array, ...]:
    """Each row's base, response and prediction, as `Bands` describes them."""
    y, mean = sample.response[0], rules.outcome.mean(score + sample.offset)[0]
    if rules.baseline is not None and sample.time is not None:
        base = rules.baseline._at(sample.time) * np.exp(sample.offset)
        return base, y, base * np.exp(score[0])
    if not loss.smooth:  # but for the last digits of the fit
        y = 1.0 * (y - mean <= 1e-6 * np.abs(y - mean).sum() / max(len(y), 1))
    return np.exp(sample.offset * (rules.outcome.link == "log")), y, mean
