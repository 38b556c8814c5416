"""What keeps a rule fit to be read: enough rows, no rare label, no identifier, no near copy."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

import attrs
import numpy as np

from rulecut._data.forest import Forest
from rulecut._data.identifiers import Variety, kept_positions, why_left_out
from rulecut._data.table import Table
from rulecut._data.terms import Limit, Term
from rulecut._interfaces.oracle import Rows, Shard
from rulecut._search.quantiles import Sketches
from rulecut._support.arrays import Array
from rulecut._support.settings import Settings

FEWEST_ROWS = 10
TINY_TABLE = 50  # rows
MOST_CORRELATION = 0.9
_MOST_BETWEEN_COLUMNS = 0.98  # slopes on two measurements can tell much by their difference
_RECENT = 0.2  # of the rows


def copies(weight: Array) -> Array:
    """How many rows each row counts as: its weight if that is whole and below 10, or else 1.

    So small weights stand for copies, and yet no one heavy row can make a rule.
    """
    return np.where((weight < FEWEST_ROWS) & (np.floor(weight) == weight), weight, 1.0)


def fewest_rows(n_rows: float, min_support: float | None) -> int:
    """The rows that a label needs to be listed: 10, or fewer on a tiny table or if asked for."""
    if n_rows < TINY_TABLE:
        return 1
    asked = FEWEST_ROWS if min_support is None else min_support
    return int(np.clip(math.ceil(asked if asked >= 1 else asked * n_rows), 1, FEWEST_ROWS))


@attrs.frozen(eq=False, kw_only=True)
class Guards:
    """The limits on rules that people are to read. Columns are indices in `Forest.columns`.

    `Problem.admits` tests a rule against all of them. Rows are counted as `counts` says.

    Attributes:
        n_rows: The count of all rows.
        min_rows: The fewest rows that a rule may hold for, or fail for. It is 1 where the user's
            `min_support` stands in its place.
        max_correlation: The most that the rows of two rules may correlate, either way.
        left_out: The columns that no rule may use, each with what it looks like.
        rare: For each column of labels, those that occur but may not be listed. Unless the column
            is ordered, they pass or fail together.
        ladders: For each ordered column, its labels from the lowest up. Those that pass are a run.
        latest: For each column of dates, the latest that a window may close. Future rows are scored
            as the rows after it are, so those must be more than a few odd days.
    """

    n_rows: float
    min_rows: int
    max_correlation: float = MOST_CORRELATION
    left_out: Mapping[int, str]
    rare: Mapping[int, frozenset[int]]
    ladders: Mapping[int, tuple[int, ...]]
    latest: Mapping[int, float]
    _seen: Mapping[int, frozenset[int]]

    @staticmethod
    def counts(shard: Shard) -> Array:
        """For a task: how many rows each counts as. That is 1, or a whole weight below 10."""
        return shard.cache.get("counts", lambda: copies(shard.sample.weight))

    @classmethod
    def _of(
        cls, table: Table, forest: Forest, rows: Rows, settings: Settings, columns: Iterable[int]
    ) -> Self:
        """The guards for some of the forest's columns, after one pass over them."""
        described = {index: forest.columns[index] for index in columns}
        n_rows, *found = rows.sum(_survey, list(described))
        fewest, kept = (
            fewest_rows(n_rows, settings.min_support),
            kept_positions(settings.keep_columns, table),
        )
        left_out, rare, ladders, seen = {}, {}, {}, {}
        for (index, column), variety in zip(described.items(), found, strict=True):
            if column.kind == "label":
                counts, other = variety, len(column.labels)
                seen[index] = frozenset(np.flatnonzero(counts).tolist())
                rare[index] = frozenset(c for c in seen[index] if counts[c] < fewest or c == other)
                variety = Variety(round(n_rows), round(counts.sum()), len(seen[index]))
                codes = {label: code for code, label in enumerate(column.labels)}
                ladder = [codes[one] for one in table._ladder(column.position) if one in codes]
                if ladder and seen[index] <= set(ladder):
                    ladders[index] = tuple(ladder)
            if column.position not in kept and (reason := why_left_out(column, variety, table)):
                left_out[index] = reason
        dates = [index for index, column in described.items() if column.kind == "date"]
        sketches = zip(dates, Sketches(rows).of(dates), strict=True)
        latest = {index: sketch.quantile(1 - _RECENT) for index, sketch in sketches}
        min_rows = fewest if settings.min_support is None else 1
        return cls(
            n_rows=n_rows,
            min_rows=min_rows,
            left_out=left_out,
            rare=rare,
            ladders=ladders,
            latest=latest,
            seen=seen,
        )

    def _most_alike(self, term: Term, other: Term) -> float:
        if term.slope and other.slope and term.slope.column != other.slope.column:
            return max(self.max_correlation, _MOST_BETWEEN_COLUMNS)
        return self.max_correlation

    def _allows(self, limit: Limit) -> bool:
        if limit.column in self.left_out:
            return False
        if limit.codes is None:
            return not self.latest.get(limit.column, math.inf) < limit.upper < math.inf
        if limit.column in self.ladders:
            return self._runs(limit).count(True) <= 1
        rare = self.rare[limit.column]
        return rare <= limit.codes or rare.isdisjoint(limit.codes)

    def _runs(self, limit: Limit) -> list[bool]:
        """Whether each stretch of an ordered column's labels passes, from the lowest up."""
        codes, seen = limit.codes or frozenset(), self._seen[limit.column]
        passes = (code in codes for code in self.ladders[limit.column] if code in seen)
        return [value for value, _ in itertools.groupby(passes)]

    def _allowed_nodes(self, forest: Forest, rows: Rows) -> Array:
        """Whether each node keeps the guards that concern one rule."""
        (count,) = rows.sum(_node_rows)
        allowed = (count >= self.min_rows) & (count <= count[:1].sum() - self.min_rows)
        watched = [*self.left_out, *self.ladders, *self.latest]
        watched += [column for column, rare in self.rare.items() if rare]
        children = np.flatnonzero(
            (forest.parent >= 0) & np.isin(forest.column[forest.parent], watched)
        )
        done = 0
        for node in children.tolist():
            if node >= done and not (allowed[node] and self._allows(forest.branch(node))):
                done = forest.end[node]
                allowed[node:done] = False
        return allowed


def correlations(shared: Array, own: Array, others: Array, total: float, *squares: Array) -> Array:
    """Pearson's absolute correlation of terms, from weighted sums over rows of weight `total`.

    `own` and `others` are their sums, `shared` those of their products, and `squares` those of
    their squares, which for indicators are the sums again.
    """
    both, a, b, aa, bb = (one / total for one in (shared, own, others, *(squares or (own, others))))
    return np.abs(both - a * b) / np.sqrt(np.maximum((aa - a * a) * (bb - b * b), 1e-300))


def overlaps(shard: Shard, term: Term, others: Sequence[Term]) -> tuple[float, float, Array]:
    """A task: the term's rows and weight, and the sums for `correlations`, (3, 1 + others).

    On a slope, a row counts by its value's square, which is its share of a full row's evidence.
    """
    weight, values = shard.sample.weight, shard.values(term)
    if shard.sample.precision is None and (pooled := shard.patterns((term, *others))):
        design = pooled.design((term, *others))[1:]
        each, shared = design @ pooled.weight, design @ (design[0] * pooled.weight)
        return (
            np.einsum("k,k", values, Guards.counts(shard)),
            each[0],
            np.array([each, each, shared]),
        )
    rows = np.flatnonzero(values)
    part, counts = weight[rows], Guards.counts(shard)[rows]
    fired = part.sum()
    if term.slope:
        part, counts = part * values[rows], counts * values[rows] ** 2

    def sums(one: Term) -> Array:
        x = shard.values(one)
        first = np.einsum("k,k", x, weight)
        return np.array([first, np.einsum("k,k,k", x, x, weight) if one.slope else first])

    moments = [
        (
            *shard.cache.get(("sums", one), functools.partial(sums, one)),
            np.einsum("k,k", shard.values(one)[rows], part),
        )
        for one in (term, *others)
    ]
    return counts.sum(), fired, np.transpose(moments)


def _survey(shard: Shard, columns: Sequence[int]) -> tuple:
    """The number of rows, then for each column its variety or its labels' counts."""

    def look(index: int) -> Variety | Array:
        column, values = shard.forest.columns[index], shard.column(index)
        if column.kind != "label":
            return Variety.of(values)
        size = len(column.labels) + 1
        return np.bincount(np.fmin(values, size).astype(np.intp), Guards.counts(shard), size + 1)[
            :size
        ]

    return float(Guards.counts(shard).sum()), *shard.threads.map(look, columns)


def _node_rows(shard: Shard) -> tuple[Array]:
    return (shard.node_sums(Guards.counts(shard)),)
