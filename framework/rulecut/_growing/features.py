"""Binning: any table's columns as small whole numbers, which is all that a tree needs."""

import itertools
import math

import attrs
import numpy as np
from scipy import sparse

from rulecut._data import special
from rulecut._data.binning import bin_numbers
from rulecut._data.cells import looks_numeric
from rulecut._data.column import Column, Label, sorted_labels
from rulecut._data.constraints import Constraints
from rulecut._data.identifiers import Variety, kept_positions, why_left_out, why_left_out_unread
from rulecut._data.inputs import Input
from rulecut._data.sample import Sample
from rulecut._data.table import FEW_LABELS, Table
from rulecut._growing.boosting import MISSING
from rulecut._search.guards import copies, fewest_rows
from rulecut._search.quantiles import sketch_values
from rulecut._support.arrays import Array
from rulecut._support.errors import warn
from rulecut._support.progress import Progress
from rulecut._support.settings import Settings
from rulecut._support.threads import Threads

MOST_COLUMNS = 200
_N_BINS = 64
_MOST_LABELS = 100
_MOST_ORDERS = 3


@attrs.frozen(eq=False)
class Feature:
    """A column's rank: its bin among `cuts`, or its label's entry in `codes`.

    A column with special values has a second feature, which `is_special`: 0 for any other number.
    """

    column: Column
    cuts: Array = attrs.field(factory=lambda: np.zeros(0))
    codes: Array | None = None
    is_special: bool = False

    def ranks(self, values: Array) -> Array:
        """The rank of each of the column's values, or `MISSING`."""
        if self.codes is not None:
            indices = np.fmin(values, len(self.codes)).astype(np.intp)
            return np.append(self.codes, MISSING).astype(np.uint8)[indices]
        if self.is_special:
            return (special.indices(values) + 1).astype(np.uint8)
        return bin_numbers(values, self.cuts, MISSING)

    def thresholds(self) -> Array:
        """For each rank, the threshold on `as_input` that sends it and those below it left."""
        if self.codes is not None:
            return np.arange(MISSING) + 0.5
        return np.pad(self.cuts, (0, MISSING - len(self.cuts)), constant_values=np.inf)

    def as_input(self, position: int, table: Table) -> Input:
        column = attrs.evolve(self.column, position=position, name=table.names[position])
        return Input(column, self.codes)


def make_features(
    sample: Sample,
    kept: Array,
    centred: Array,
    settings: Settings | None,
    constraints: Constraints,
    threads: Threads,
    progress: Progress,
) -> tuple[list[Feature], list[Array], list[str], dict[str, str]]:
    """The features worth growing on, their ranks in `sample`, notes, and the columns left out.

    `kept` lists the rows of the user's table that `sample` holds. `centred` is each one's
    residual from a constant, (width, rows). Given `settings`, the trees are to keep the guards.
    """
    table, weight = sample.table, sample.weight
    fewest = fewest_rows(copies(weight).sum(), settings.min_support) if settings else 0
    wanted = kept_positions(settings.keep_columns, table) if settings else range(len(table.names))
    positions, notes = np.setdiff1d(np.arange(len(table.names)), list(constraints.excluded)), []
    if len(positions) > MOST_COLUMNS:
        positions = _most_promising(sample, kept, centred)
        positions = np.sort(
            positions[~np.isin(positions, list(constraints.excluded))][:MOST_COLUMNS]
        )
        notes.append(
            f"The ensemble was grown on the {MOST_COLUMNS} of {len(table.names):,} columns that "
            "say most on their own. To have all compete, pass an ensemble."
        )
    columns, left_out = [], {}
    for done, position in enumerate(positions.tolist()):
        progress.update("Reading the columns", done, len(positions))
        if position not in wanted and (why := why_left_out_unread(table, position)):
            left_out[position] = why
            continue
        column, doubt = _understood(table, position)
        if doubt:
            warn(f"Column {column.name!r} {doubt}")
        column = attrs.evolve(column, labels=sorted_labels(column.labels))
        columns.append(constraints._marked(column))

    def binned(column: Column) -> list[tuple[Feature, Array]]:
        position, values = column.position, table.read(column)
        if position not in wanted and (why := why_left_out(column, Variety.of(values), table)):
            left_out[position] = why
            return []
        found = _features_of(column, values, table._ladder(position), weight, centred, fewest)
        cuts = (np.unique(constraints.nearest_cuts(position, one.cuts)) for one in found)
        found = [attrs.evolve(one, cuts=own) for one, own in zip(found, cuts, strict=True)]
        return [(one, ranks) for one in found if np.ptp(ranks := one.ranks(values))]

    pairs = list(itertools.chain(*threads.map(binned, columns)))
    reasons = {table.names[position]: left_out[position] for position in sorted(left_out)}
    return [one for one, _ in pairs], [ranks for _, ranks in pairs], notes, reasons


def _features_of(
    column: Column,
    values: Array,
    ladder: tuple[Label, ...],
    weight: Array,
    centred: Array,
    fewest: int,
) -> list[Feature]:
    if column.kind != "label":
        codes = [Feature(column, is_special=True)] * bool(column.special)
        return [Feature(column, cuts=sketch_values(values, weight).cuts(_N_BINS)), *codes]
    if ladder:
        step = math.ceil(len(ladder) / _MOST_LABELS)
        rank = {label: place // step for place, label in enumerate(ladder)}
        ranks = np.array([rank[label] for label in column.labels], dtype=np.float64)
        return [Feature(column, codes=np.append(ranks, np.median(ranks) // 1))]
    return [
        Feature(column, codes=codes) for codes in _orders(values, column, weight, centred, fewest)
    ]


def _understood(table: Table, position: int) -> tuple[Column, str | None]:
    """A column, with numbers and dates that it holds as text read as such; and any doubt."""
    column = table.column(position)
    if column.kind != "label" or table.series(position).dtype == "category":
        return column, None
    labels, as_labels = column.labels, "If it holds labels, give it the dtype 'category'."
    many, read = len(labels) > FEW_LABELS, table._as_meant(position)
    if (kind := read.kind) != "label":
        return read, f"holds {kind}s as text, and was read as {kind}s. {as_labels}"
    words = [label for label in labels if isinstance(label, str) and not looks_numeric(label)]
    texts = [label for label in labels if isinstance(label, str)]
    if texts and len(texts) < len(labels):
        example = (words or texts)[0]
        return (
            column,
            f"mixes numbers with text such as {example!r}, so all its values are taken as labels.",
        )
    if many and len(words) <= len(labels) / 4:
        return column, (
            f"looks like numbers, but was read as labels because of text such as "
            f"{(words or texts)[0]!r}. Convert it, as with pandas.to_numeric. {as_labels}"
        )
    return column, None


def _orders(
    values: Array, column: Column, weight: Array, centred: Array, fewest: int = 0
) -> list[Array]:
    """Target encoding: labels ranked by mean residual, so that a split on them is a threshold.

    The mean is shrunk, `sum(weight * centred) / (sum(weight) + 5)`. Rare labels share a rank, or a
    column of identifiers would leak the response. `values` and `weight` are (rows,), and `centred`
    is (width, rows). Returns a ranking, (labels + 1,), for each of the outputs that vary most.
    """
    size = len(column.labels) + 1
    codes = np.fmin(values, size).astype(np.intp)
    n_rows, listed = max(weight.sum(), len(weight)), np.bincount(codes, copies(weight), size + 1)
    weight = weight * (n_rows / weight.sum())
    counts = np.bincount(codes, weight, size + 1)[:size]
    common = np.argsort(-counts.astype(np.float32), kind="stable")[:_MOST_LABELS]
    common = common[counts[common] >= np.clip(n_rows / 50, 2, 10) - 1e-9]
    common = common[listed[common] >= fewest]
    group = np.full(size + 1, len(common))
    group[common], group[-1] = np.arange(len(common)), len(common) + 1
    totals = np.bincount(group[codes], weight, len(common) + 2)[:-1] + 5
    sums = np.array([np.bincount(group[codes], weight * y, len(common) + 2)[:-1] for y in centred])
    means = np.round(sums / totals / (np.abs(centred).max() or 1.0), 9)
    telling = np.argsort(-(means**2 @ totals).astype(np.float32), kind="stable")[:_MOST_ORDERS]
    ranks = np.argsort(np.argsort(means[telling], kind="stable"), kind="stable")
    return list(ranks[:, group[:-1]].astype(np.float64))


def _most_promising(sample: Sample, kept: Array, centred: Array) -> Array:
    """The columns in order of what one split on them gains."""
    table, weight = sample.table, sample.weight
    if table.is_sparse:
        stored = sparse.csr_array(table.native != 0)[kept].T
        inside, sums = stored @ weight, stored @ (centred * weight).T
        spread = inside * (1 - inside / weight.sum())
        merit = np.sum(sums**2, axis=1) / np.maximum(spread, 1e-12 * weight.sum())
        # Where a column is stored in most rows, being stored says nothing: look at its values.
        for position in np.flatnonzero(inside > 0.5 * weight.sum()).tolist():
            merit[position] = _merit(table, position, weight, centred)
    else:
        merit = np.array([_merit(table, j, weight, centred) for j in range(len(table.names))])
    return np.argsort(-merit.astype(np.float32), kind="stable")


def _merit(table: Table, position: int, weight: Array, centred: Array) -> float:
    """The gain of the column's best single split, `|G|² / (W_left * (1 - W_left / W))`.

    G is the weighted sum of `centred` on the left, and W is the weight.
    """
    column, _ = _understood(table, position)
    values = table.read(column)
    if column.kind == "label":
        codes, *_ = _orders(values, column, weight, centred)
        values = Feature(column, codes=codes).ranks(values).astype(np.float64)
    order = np.argsort(values)
    ordered = values[order]
    ends = np.flatnonzero((ordered[1:] != ordered[:-1]) & ~np.isnan(ordered[:-1]))
    left, sums = np.cumsum(weight[order])[ends], np.cumsum((centred * weight)[:, order], axis=1)
    spread = np.maximum(left * (1 - left / weight.sum()), 1e-12 * weight.sum())
    return float(np.max(np.sum(sums[:, ends] ** 2, axis=0) / spread, initial=0.0))
