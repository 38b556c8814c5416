"""Turning a library's trees into a Forest."""

import math
from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from rulecut._data.column import Column
from rulecut._data.forest import Forest
from rulecut._data.inputs import Input
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError
from rulecut._support.kernel import light_kernel


@attrs.frozen(eq=False)
class Tree:
    """One tree in its library's own numbering, with the root at 0.

    Nodes that the root does not reach are ignored.

    Attributes:
        left: Each node's left child, negative at a leaf.
        right: Each node's right child.
        feature: The model input that each node splits on.
        threshold: A value goes left if it is at most this, compared in float64.
        missing_left: Whether a missing value goes left.
        code_sets: For each node that splits on a set, the codes in it and whether they go left.
            Other codes go the other way.
        source: The number to report for each node, if not its index in these arrays.
    """

    left: Array
    right: Array
    feature: Array
    threshold: Array
    missing_left: Array
    code_sets: Mapping[int, tuple[Array, bool]] = attrs.field(factory=dict)
    source: Array | None = None


def build_forest(
    trees: Sequence[Tree], inputs: Callable[[int], Input], notes: Sequence[str] = ()
) -> Forest:
    """Number `trees` in preorder and restate their splits on the user's columns.

    `inputs` describes a model input, given its number. It is called only for those split on.
    """
    starts = np.cumsum([0] + [len(tree.left) for tree in trees])

    def joined(parts: list[Array], dtype: type) -> Array:
        return np.concatenate([np.empty(0, dtype), *parts], dtype=dtype, casting="unsafe")

    left = joined([tree.left for tree in trees], np.int32)
    right = joined([tree.right for tree in trees], np.int32)
    order, parent, end = (np.empty(len(left), np.int32) for _ in range(3))
    roots = np.zeros(len(trees) + 1, np.int64)
    stack = np.empty((len(left) + 2, 2), np.int32)
    if not _preorder(left, right, starts, stack, order, parent, end, roots):
        raise RulecutError("The model is damaged: one of its trees has a child that is no node.")
    order, parent, end = (array[: roots[-1]] for array in (order, parent, end))

    feature = np.where(left < 0, -1, joined([tree.feature for tree in trees], np.int32))[order]
    sources = [np.arange(len(t.left)) if t.source is None else t.source for t in trees]
    place = np.full(len(left), -1)
    place[order] = np.arange(len(order))
    splits = _Splits(
        threshold=joined([tree.threshold for tree in trees], np.float64)[order],
        missing_left=joined([tree.missing_left for tree in trees], bool)[order],
        code_sets={
            int(place[start + node]): codes
            for start, tree in zip(starts, trees, strict=False)
            for node, codes in tree.code_sets.items()
        },
    )
    used = np.flatnonzero(np.bincount(feature + 1)[1:])
    described = [inputs(int(index)) for index in used]
    columns = _shared_columns(described)
    positions = sorted(columns)
    column_of = np.full(feature.max(initial=0) + 2, -1, np.int32)
    column_of[used] = np.searchsorted(positions, [one.column.position for one in described])
    for nodes, one in zip(nodes_by_value(feature), described, strict=True):
        column = columns[one.column.position]
        if column.kind == "label":
            splits.restate_labels(nodes, one, column)
        elif one.forward is not None or not math.isnan(one.missing):
            splits.restate_numbers(nodes, one)
    if any(node >= 0 and splits.label_start[node] < 0 for node in splits.code_sets):
        raise RulecutError("The adapter gave a split on a set of codes for an input without codes.")
    return Forest(
        columns=tuple(columns[position] for position in positions),
        roots=roots,
        parent=parent,
        end=end,
        column=column_of[feature],
        threshold=np.maximum(splits.threshold, np.finfo(np.float64).min),
        missing_left=splits.missing_left,
        label_start=splits.label_start,
        label_left=joined(splits.label_left, bool),
        source=joined(sources, np.int32)[order],
        notes=tuple(notes),
    )


def bare_forest(columns: Sequence[Column]) -> Forest:
    """A forest of one leaf, which only says which columns to read."""
    leaf = np.full(1, -1)
    forest = build_forest(
        [Tree(leaf, leaf, leaf, np.zeros(1), np.zeros(1, bool))], list[Input]().__getitem__
    )
    return attrs.evolve(forest, columns=tuple(columns))


def nodes_by_value(values: Array) -> list[Array]:
    """The nodes that have each value that occurs, from the least up; negative ones are skipped."""
    nodes = np.flatnonzero(values >= 0)
    keys = values[nodes].astype(np.min_scalar_type(values.max(initial=0)))  # small ones sort fast
    counts = np.bincount(keys)
    return np.split(nodes[np.argsort(keys, kind="stable")], np.cumsum(counts[counts > 0]))[:-1]


def _shared_columns(inputs: Sequence[Input]) -> dict[int, Column]:
    """One description of each column, with the labels of all the inputs made from it."""
    columns: dict[int, Column] = {}
    for one in inputs:
        known = columns.setdefault(one.column.position, one.column)
        if _missing_values(known) != _missing_values(one.column):
            raise RulecutError(
                f"Parts of the model disagree on which values of column {known.name!r} are "
                "missing, so its rules would too. Mark missing values as NaN throughout."
            )
        if known is not one.column and "label" in (known.kind, one.column.kind):
            labels = tuple(dict.fromkeys(known.labels + one.column.labels))
            columns[known.position] = attrs.evolve(known, kind="label", labels=labels)
    return columns


def _missing_values(column: Column) -> tuple[object, bool]:
    return column.missing_range, column.absent_is_missing


class _Splits:
    """The splits of all nodes, while they move from model inputs to columns."""

    def __init__(
        self, threshold: Array, missing_left: Array, code_sets: dict[int, tuple[Array, bool]]
    ) -> None:
        self.threshold, self.missing_left, self.code_sets = threshold, missing_left, code_sets
        self.label_start = np.full(len(threshold), -1)
        self.label_left: list[Array] = []
        self._n_entries = 0

    def restate_numbers(self, nodes: Array, one: Input) -> None:
        if not math.isnan(one.missing):
            self.missing_left[nodes] = one.missing <= self.threshold[nodes]
        self.threshold[nodes] = one.raw_thresholds(self.threshold[nodes])

    def restate_labels(self, nodes: Array, one: Input, column: Column) -> None:
        values = np.append(_codes_for(one, column), one.missing)
        gone = np.isnan(values)
        # Equal splits share their entries: a column can have as many labels as the model has nodes.
        seen: dict[tuple[object, ...], tuple[int, bool]] = {}
        for node in nodes.tolist():
            codes, go_left = self.code_sets.get(node, (None, True))
            test = (
                self.threshold[node] if codes is None else np.asarray(codes, np.float64).tobytes()
            )
            key = (test, go_left, self.missing_left[node])
            if key not in seen:
                sides = values <= test if codes is None else np.isin(values, codes) == go_left
                sides[gone] = self.missing_left[node]
                seen[key] = self._n_entries, sides[-1]
                self.label_left.append(sides[:-1])
                self._n_entries += len(sides) - 1
            self.label_start[node], self.missing_left[node] = seen[key]


def _codes_for(one: Input, column: Column) -> Array:
    """An input's number for each of the shared column's labels, then for any other label."""
    if one.codes is None:
        values = np.array([*map(float, column.labels), np.nan])
        return values if one.forward is None else one.forward(values)
    if one.column.labels is column.labels:
        return one.codes
    place = {label: index for index, label in enumerate(one.column.labels)}
    return one.codes[[place.get(label, -1) for label in column.labels] + [-1]]


@light_kernel
def _preorder(
    left: Array,
    right: Array,
    starts: Array,
    stack: Array,
    order: Array,
    parent: Array,
    end: Array,
    roots: Array,
) -> bool:
    """Renumber all trees' nodes in preorder, by depth-first search with an explicit stack.

    Args:
        left: Each old node's left child within its tree, negative at a leaf, (old nodes,).
        right: Its right child, (old nodes,).
        starts: Each tree's first old node, then their number, (trees + 1,).
        stack: Room for pairs of an old node and its new parent, (old nodes + 2, 2).
        order: Filled with each new node's old number, (old nodes,).
        parent: Filled as in `Forest`, (old nodes,).
        end: Filled as in `Forest`, (old nodes,).
        roots: Zeros, filled as in `Forest`, (trees + 1,). Only the first `roots[-1]` entries of
            `order`, `parent` and `end` are set.

    Returns:
        False if a child is out of range, or a tree yields more nodes than it has, as in a cycle.
    """
    count = 0
    for tree in range(len(starts) - 1):
        start, size = starts[tree], starts[tree + 1] - starts[tree]
        stack[0, 0], stack[0, 1], height = 0, -1, 1
        while height:
            height -= 1
            node = stack[height, 0]
            if node < 0 or node >= size or count - roots[tree] >= size:
                return False
            order[count], parent[count], end[count] = start + node, stack[height, 1], count + 1
            if left[start + node] >= 0:
                stack[height, 0], stack[height, 1] = right[start + node], count
                stack[height + 1, 0], stack[height + 1, 1] = left[start + node], count
                height += 2
            count += 1
        roots[tree + 1] = count
    for node in range(count - 1, -1, -1):
        if parent[node] >= 0 and end[node] > end[parent[node]]:
            end[parent[node]] = end[node]
    return True
