"""Restating splits on a pipeline's outputs as splits on the columns that go into it."""

import collections
import math
from collections.abc import Sequence

import attrs
import numpy as np

from rulecut._data import cells
from rulecut._data.column import Column
from rulecut._data.forest import Forest
from rulecut._data.inputs import Input
from rulecut._data.table import Table
from rulecut._data.trees import build_forest, nodes_by_value
from rulecut._models.lineage import WAY_OUT, Chain, Path, Wire
from rulecut._models.rebuilding import Draft
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError, listing

_N_CHECKED = 2000  # rows on which what was worked out is compared with what the pipeline did


@attrs.frozen(eq=False)
class _Output:
    """One of the pipeline's outputs, as the model reads it, and the nodes that split on it."""

    column: Column
    nodes: Array
    path: Path


def restate(
    forest: Forest, transformed: Table, chain: Chain, table: Table, positions: Sequence[int]
) -> Forest:
    """Move `forest` from `transformed` to `table`, whose `positions` went into the chain."""
    if transformed.n_rows != table.n_rows:
        raise RulecutError(f"The pipeline's steps change the number of rows. {WAY_OUT}")
    outputs = collections.defaultdict(list)
    for column, nodes in zip(forest.columns, nodes_by_value(forest.column), strict=True):
        origin, path = chain.trace(column.position)
        outputs[positions[origin]].append(_Output(column, nodes, path))
    draft = Draft(forest)
    inputs: dict[Column, Input] = {}
    awkward = []
    for position, own in outputs.items():
        source = _Source(table, position, transformed, draft)
        inputs |= zip((output.column for output in own), source.restate(own), strict=True)
        if source.has_cuts:
            awkward.append(table.names[position])
    result = build_forest(draft.trees(), lambda j: inputs[forest.columns[j]], forest.notes)
    if not awkward:
        return result
    note = (
        f"{forest.n_nodes - result.n_nodes:,} of the model's {forest.n_nodes:,} nodes were left "
        f"out: in {listing(awkward)}, the model takes some values as missing (as XGBoost does "
        "the zeros of a sparse table) and the imputed ones as present, which no rule can state. "
        "To use every node, fit the model on dense output (sparse_threshold=0)."
    )
    return attrs.evolve(result, notes=(*result.notes, note))


class _Source:
    """One of the user's columns, onto which the splits on the outputs made from it are moved."""

    def __init__(self, table: Table, position: int, transformed: Table, draft: Draft) -> None:
        self._table, self._position = table, position
        self._transformed, self._draft = transformed, draft
        self._name = table.names[position]
        self._checked = np.arange(0, table.n_rows, -(-table.n_rows // _N_CHECKED))
        self.has_cuts = False

    def restate(self, outputs: list[_Output]) -> list[Input]:
        """Change the draft where need be, and describe each output."""
        kind = self._table.kind(self._position)
        if kind in ("label", "boolean") or any(one.column.kind == "label" for one in outputs):
            return self._by_example(outputs, kind == "boolean")
        wires = []
        for output in outputs:
            wires.append(Wire())
            for step, place in output.path:
                wires[-1] = step.extend(wires[-1], place)
        if any(wire.encoded for wire in wires):
            return self._by_example(outputs, False)
        return [
            self._by_formula(output, wire, alone=len(outputs) == 1)
            for output, wire in zip(outputs, wires, strict=True)
        ]

    def _by_example(self, outputs: list[_Output], is_flag: bool) -> list[Input]:
        """For labels: see what the pipeline made of the first row that has each."""
        series = self._table.series(self._position)
        codes, labels = cells.factorize(series)
        found, firsts = np.unique(codes, return_index=True)
        holes = np.flatnonzero(codes < 0)
        kinds = dict(zip(map(type, series.iloc[holes]), holes, strict=True))  # None, NaN, ...
        rows = np.array([*firsts, *kinds.values(), *self._checked])
        examples = self._transformed.take(rows)
        column = Column(self._name, self._position, "label", labels)
        inputs = []
        for output in outputs:
            seen = examples.read(output.column)
            values = np.full(len(labels) + 1, np.nan)  # the last is for a missing value
            values[found] = seen[: len(found)]
            self._check(values[codes[rows]], seen)
            if is_flag:
                inputs.append(
                    self._flag(output.nodes, dict(zip(labels, values, strict=False)), values[-1])
                )
            else:
                inputs.append(Input(column, np.append(values[:-1], np.nan), missing=values[-1]))
        return inputs

    def _flag(self, nodes: Array, values: dict[object, float], missing: float) -> Input:
        draft = self._draft
        false, true, gone = (
            draft.goes_left(nodes, value)
            for value in (values.get(False, math.nan), values.get(True, math.nan), missing)
        )
        draft.swap(nodes[~false])
        draft.threshold[nodes] = np.where(false == true, math.inf, 0.5)
        draft.missing_left[nodes] = gone == false
        for node in nodes.tolist():
            draft.code_sets.pop(node, None)
        return Input(Column(self._name, self._position, "boolean"))

    def _by_formula(self, output: _Output, wire: Wire, alone: bool) -> Input:
        """For numbers: find the raw values at which the steps cross each threshold."""
        draft, nodes = self._draft, output.nodes
        plain = Input.plain(self._table, self._position)
        if plain.forward is not None and output.column.kind != "date":
            wire = attrs.evolve(wire, stages=(plain.forward, *wire.stages), fill=(plain.missing, 1))
        column = attrs.evolve(plain.column, absent_is_missing=output.column.absent_is_missing)
        if wire.hole is not None:
            column = attrs.evolve(column, missing_range=(wire.hole, wire.hole))
        one = Input(column, forward=wire.forward if wire.stages else None)
        # The model may take a range of the pipeline's numbers as missing: none, if these are NaN.
        low, high = output.column.missing_range or (math.nan, math.nan)
        missing = math.nan if low <= wire.missing <= high else wire.missing

        raw = self._table.take(self._checked).read(column)
        expected = np.full(len(raw), missing)
        if not np.isnan(raw).all():
            expected[~np.isnan(raw)] = wire.forward(raw[~np.isnan(raw)])
        expected[(low <= expected) & (expected <= high)] = np.nan
        self._check(expected, self._transformed.take(self._checked).read(output.column))

        default_left = draft.missing_left[nodes]
        draft.missing_left[nodes] = draft.goes_left(nodes, missing)
        draft.threshold[nodes] = one.raw_thresholds(draft.threshold[nodes])
        if math.isnan(low):
            return Input(column)
        before, last = one.raw_thresholds(np.array([math.nextafter(low, -math.inf), high]))
        first = math.nextafter(before, math.inf)
        if last == math.inf and first < -1e308:  # every present value, as with an indicator's 0
            draft.threshold[nodes] = np.where(default_left, math.inf, -math.inf)
            return Input(column)
        raw = self._table.read(column)
        if not first <= 0 <= last and not np.any((first <= raw) & (raw <= last)):
            return Input(column)  # a scaled column is exactly 0 only by chance
        if alone and wire.hole is None and (math.isnan(missing) or not np.isnan(raw).any()):
            draft.missing_left[nodes] = default_left
            return Input(attrs.evolve(column, missing_range=(first, float(last))))
        self._place_range(nodes, default_left, raw, first, last)
        return Input(column)

    def _place_range(
        self, nodes: Array, go_left: Array, raw: Array, first: float, last: float
    ) -> None:
        """Keep the splits whose threshold already sends `first..last` where the model does."""
        inside = raw[(first <= raw) & (raw <= last)]
        if len(inside):
            threshold = self._draft.threshold[nodes]
            wrong = np.where(go_left, inside.max() > threshold, inside.min() <= threshold)
            self._draft.cut(nodes[wrong])
            self.has_cuts |= bool(wrong.any())

    def _check(self, expected: Array, seen: Array) -> None:
        if not np.allclose(expected, seen, rtol=1e-5, atol=1e-6, equal_nan=True):
            raise RulecutError(
                f"What the pipeline does to column {self._name!r} cannot be undone: it treats "
                "equal cells differently (such as None and NaN), or not as its steps' kinds "
                f"suggest. {WAY_OUT}"
            )
