"""The columns that refinement may use, each cut into a few bins."""

import math
import uuid
from collections.abc import Container, Sequence

import attrs
import numpy as np

from rulecut.plugin import Array, Limit, Problem, Shard, bin_numbers

MOST_COLUMNS = 100
_MOST_BINS = 254  # a byte also has to hold the missing and the special values
_FINEST = 4096
_REACH = 40  # of the finest bins, either side of a threshold


@attrs.frozen(eq=False)
class Bins:
    """Bins for some of the forest's columns. Each column's last bin holds its missing values.

    A column with special values comes twice. First they are its labels, and all other numbers are
    unlisted. Then come its numbers, with the special values in the last bin but one.

    Attributes:
        columns: Indices in `Forest.columns`.
        tables: For numbers, the rising thresholds between bins; for labels, each label's bin.
        is_label: Whether each column holds labels in no order. Its last bin but one is then for
            those that are never listed.
        n_aside: 1 where that bin is for special values, which no test passes; otherwise 0.
        last_upper: The last bin at which each column's passing values may end.
        starts: Where each column's bins begin among all bins, then the number of all.
    """

    columns: tuple[int, ...]
    tables: tuple[Array, ...]
    is_label: Array
    n_aside: Array
    last_upper: Array
    starts: Array
    key: str = attrs.field(factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, problem: Problem, n_bins: int) -> "Bins":
        """Bin the columns that the forest splits on most."""
        forest = problem.forest
        uses = np.bincount(forest.column + 1, minlength=len(forest.columns) + 1)[1:]
        guards = problem.guards
        left_out, rare, ladders = (
            (guards.left_out, guards.rare, guards.ladders) if guards else ({}, {}, {})
        )
        ladders = {**problem.constraints.ladders, **ladders}
        ranked = np.argsort(-uses, kind="stable").tolist()
        columns = sorted(
            [c for c in ranked if c not in left_out and c not in problem.constraints.excluded][
                :MOST_COLUMNS
            ]
        )
        labelled = [c for c in columns if forest.columns[c].kind == "label"]
        numeric = [c for c in columns if c not in labelled]
        tables = dict(zip(numeric, problem.cuts(numeric, min(n_bins, _MOST_BINS)), strict=True))
        if labelled:
            weights = problem.rows.sum(_label_weights, labelled)
            for c, weight in zip(labelled, weights, strict=True):
                weight[list(rare.get(c, ()))] = 0.0
                ordered = c in ladders
                tables[c] = (
                    _ladder_bins(ladders[c], len(weight), n_bins)
                    if ordered
                    else _label_bins(weight, n_bins)
                )
        special = problem.constraints.special
        coded = [(c, np.arange(len(special[c]) + 1)) for c in columns if c in special]
        return cls._of_tables(problem, [*coded, *((c, tables[c]) for c in columns)], ladders)

    @classmethod
    def _of_tables(
        cls, problem: Problem, tables: Sequence[tuple[int, Array]], ladders: Container[int] = ()
    ) -> "Bins":
        latest = problem.guards.latest if problem.guards else {}
        sizes, is_label, n_aside, last_upper = [], [], [], []
        for column, table in tables:
            has_codes = table.dtype.kind == "i"
            is_label.append(has_codes and column not in ladders)
            n_aside.append(int(not has_codes and column in problem.constraints.special))
            sizes.append((table.max() if has_codes else len(table)) + 2 + n_aside[-1])
            last_upper.append(np.sum(table <= latest.get(column, math.inf)) - 1)
        return cls(
            tuple(column for column, _ in tables),
            tuple(table for _, table in tables),
            np.array(is_label, bool),
            np.array(n_aside, np.int64),
            np.array(last_upper, np.int64),
            np.cumsum([0, *sizes]),
        )

    @classmethod
    def around(cls, problem: Problem, limits: Sequence[Limit], n_bins: int) -> "Bins | None":
        """The finest bins near these limits' ends, or None if `n_bins` are as fine."""
        ends: dict[int, list[float]] = {}
        for limit in limits:
            finite = [end for end in (limit.lower, limit.upper) if math.isfinite(end)]
            if finite and limit.codes is None:
                ends.setdefault(limit.column, []).extend(finite)
        tables = {}
        for column, cuts in zip(ends, problem.cuts(list(ends), _FINEST), strict=True):
            if len(cuts) >= n_bins:
                near = np.searchsorted(cuts, ends[column])[:, None] + np.arange(-_REACH, _REACH)
                tables[column] = cuts[np.unique(near.clip(0, len(cuts) - 1))]
        return cls._of_tables(problem, list(tables.items())) if tables else None

    def only(self, problem: Problem, columns: Container[int]) -> "Bins":
        """The bins of some of the columns."""
        every = zip(self.columns, self.tables, self.is_label, strict=True)
        kept = [(column, table, labels) for column, table, labels in every if column in columns]
        ladders = {
            column for column, table, labels in kept if table.dtype.kind == "i" and not labels
        }
        return self._of_tables(problem, [(column, table) for column, table, _ in kept], ladders)

    def matrix(self, shard: Shard) -> Array:
        """Each row's bin in each column, (columns, rows)."""

        def binned(i: int) -> Array:
            values, table = shard.column(self.columns[i]), self.tables[i]
            last = self.starts[i + 1] - self.starts[i] - 1
            n_special = len(shard.forest.columns[self.columns[i]].special)
            if table.dtype.kind != "i":
                bins = bin_numbers(values, table, last)
            else:
                missing = np.isnan(values)
                bins = table[np.where(missing | bool(n_special), -1, values).astype(np.intp)]
                bins[missing] = last
            for code in range(n_special):
                held = Limit(0, math.inf, special=frozenset([code])).holds(values)
                bins[held] = last - 1 if self.n_aside[i] else code
            return bins.astype(np.uint8, copy=False)

        every = range(len(self.columns))
        return shard.cache.get(self.key, lambda: np.array(shard.threads.map(binned, every)))

    def limit(self, i: int, order: Array, choice: Array, special: Container[int]) -> Limit:
        """The limit for a choice that `scan` made among the bins of column i, in this order."""
        column, table = self.columns[i], self.tables[i]
        count, first, missing, lists_head = int(choice[0]), *map(bool, choice[1:])
        if table.dtype.kind == "i":
            # Labels that no row here has go with the side that is not printed.
            listed = order[:count] if lists_head else order[count:]
            inside = np.isin(table, listed) == (lists_head == first)
            inside[-1] &= self.is_label[i]
            if column in special:
                passing = frozenset(np.flatnonzero(inside[:-1]).tolist())
                lower = -math.inf if inside[-1] else math.inf
                return Limit(column, lower, missing=missing, special=passing)
            return Limit(column, codes=frozenset(np.flatnonzero(inside).tolist()), missing=missing)
        if count > len(table):  # all present values on one side
            return Limit(column, lower=-math.inf if first else math.inf, missing=missing)
        threshold = float(table[count - 1])
        ends = (-math.inf, threshold) if first else (threshold, math.inf)
        return Limit(column, *ends, missing=missing)


def _label_weights(shard: Shard, columns: Sequence[int]) -> tuple[Array, ...]:
    def weights(column: int) -> Array:
        size = len(shard.forest.columns[column].labels) + 1
        codes = np.fmin(shard.column(column), size).astype(np.intp)
        return np.bincount(codes, shard.sample.weight, size + 1)[:size]

    return tuple(map(weights, columns))


def _ladder_bins(ladder: Sequence[int], size: int, n_bins: int) -> Array:
    """Bins in the labels' own order. A label that is not on the ladder never occurs."""
    bins = np.zeros(size, np.intp)
    bins[list(ladder)] = np.arange(len(ladder)) * min(n_bins, len(ladder)) // len(ladder)
    return bins


def _label_bins(weights: Array, n_bins: int) -> Array:
    """A bin for each of the heaviest labels, and one for all the others."""
    heaviest = np.argsort(-weights[:-1].astype(np.float32), kind="stable")[: n_bins - 1]
    heaviest = heaviest[weights[heaviest] > 0]
    bins = np.full(len(weights), len(heaviest))
    bins[heaviest] = np.arange(len(heaviest))
    return bins
