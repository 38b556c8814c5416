"""The user's table, read column by column whatever its container."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from rulecut._data import cells, special
from rulecut._data.column import Column, Kind, Label
from rulecut._data.sources import source_of, take_rows
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError, listing

FEW_LABELS = 10  # so few values lose nothing as labels, even if they look like numbers


class Table:
    """A NumPy array, a pandas, Polars or Arrow table, or a SciPy sparse matrix.

    Attributes:
        native: The object that the user passed.
        names: A distinct text name for each column.
        own_names: The container's own column names as text, or None if it has none.
        named: Whether `names` come from the user rather than from positions.
        is_sparse: Whether the container is a sparse matrix.
    """

    def __init__(self, X: Any, feature_names: Sequence[Any] | None = None) -> None:
        self.native = X
        self._source = source_of(X)
        self._rows: Array | None = None
        self._factors: dict[int, tuple[Array, tuple[Label, ...]]] = {}
        self._said_blank: set[str] = set()  # columns whose blanks the user has been warned of
        self.is_sparse = self._source.is_sparse
        width, own = self._source.shape[1], self._source.names
        if feature_names is not None and (
            isinstance(feature_names, str) or len(feature_names) != width
        ):
            raise RulecutError(f"feature_names must list {width} names, one for each column of X.")
        self.own_names = None if own is None else distinct_names(own)
        given = self.own_names if feature_names is None else distinct_names(feature_names)
        self.named = given is not None
        self.names = given if given is not None else tuple(f"x{j}" for j in range(width))

    @property
    def n_rows(self) -> int:
        """The number of rows."""
        return self._source.shape[0] if self._rows is None else len(self._rows)

    @property
    def _row_bytes(self) -> int:
        return self._source.row_bytes

    def series(self, position: int) -> pd.Series:
        """One column's cells, as the user gave them."""
        series = self._source.series(position).rename(self.names[position])
        return series if self._rows is None else series.iloc[self._rows]

    def kind(self, position: int) -> Kind:
        """What one column holds."""
        if self.is_sparse:
            return "number"
        return cells.kind_of(self._source.series(position).rename(self.names[position]))

    def labels(self, position: int) -> tuple[Label, ...]:
        """One column's distinct values: a categorical's in its own order, others sorted."""
        return self._factorized(position)[1]

    def _ladder(self, position: int) -> tuple[Label, ...]:
        """An ordered categorical's labels from the lowest up; for any other column, none."""
        dtype = None if self.is_sparse else self._source.series(position).dtype
        return self.labels(position) if getattr(dtype, "ordered", False) else ()

    def column(self, position: int) -> Column:
        """Describe one column as it stands."""
        kind = self.kind(position)
        labels = self.labels(position) if kind == "label" else ()
        return Column(self.names[position], position, kind, labels)

    def _as_meant(self, position: int) -> Column:
        """`column`, with numbers and dates that are held as text described as such."""
        column = self.column(position)
        is_text = column.kind == "label" and self.series(position).dtype != "category"
        kind = is_text and len(column.labels) > FEW_LABELS and cells.kind_in_text(column.labels)
        return Column(column.name, position, kind) if kind else column

    def locate(
        self, names: Sequence[Any] | None, count: int, spelling: Callable[[str], str] = str
    ) -> list[int]:
        """The position here of each of a model's `count` inputs.

        They are matched by name if both sides have names, and otherwise by position.
        `spelling` turns one of this table's names into the form that the model stores.
        """
        if names is not None and self.named:
            wanted = distinct_names(names)
            for mine in (self.own_names or (), self.names):
                index = {spelling(name): position for position, name in enumerate(mine)}
                if all(name in index for name in wanted):
                    return [index[name] for name in wanted]
            if self.own_names is not None:
                known = set(map(spelling, self.own_names))
                raise RulecutError(
                    f"X lacks columns that the model was fitted on: "
                    f"{listing(name for name in wanted if name not in known)}. "
                    f"It has {listing(self.own_names)}."
                )
        if count != len(self.names):
            raise RulecutError(
                f"X has {len(self.names)} columns, but the model was fitted on {count}. "
                "Pass the same columns in the same order."
            )
        return list(range(count))

    def read(self, column: Column) -> Array:
        """One column as float64, with NaN for missing and labels as their indices."""
        return self.reader([column])(0, self.n_rows)[0]

    def reader(self, columns: Sequence[Column]) -> Callable[[int, int], Array]:
        """A function from a range of rows to their values, shaped (columns, rows)."""
        views = [self._view(column) for column in columns]

        def read(start: int, stop: int) -> Array:
            block = np.empty((len(views), stop - start))
            for values, view, column in zip(block, views, columns, strict=True):
                values[:] = view[start:stop]
                if column.special and column.kind != "label":
                    special.tag(values, column.special)
                if column.missing_range is not None and column.kind != "label":
                    low, high = column.missing_range
                    values[(low <= values) & (values <= high)] = np.nan
            return block

        return read

    def select(self, positions: Sequence[int], names: Sequence[str] | None = None) -> Any:
        """These columns of `native`, in its own kind of container.

        `names` are those that a model expects, or empty if it expects none. Where the container
        does not agree with them, the result is a pandas DataFrame that does.
        """
        if names is not None and not self.is_sparse:
            own = self._source.names or ()
            held = [own[j] for j in positions] if any(isinstance(n, str) for n in own) else []
            if held != list(names):
                frame = self.select(positions)
                if not isinstance(frame, np.ndarray | pd.DataFrame):
                    frame = pd.concat(map(self._source.series, positions), axis=1)
                return pd.DataFrame(frame).set_axis(list(names) or range(len(positions)), axis=1)
        if list(positions) == list(range(len(self.names))) and not np.ma.isMaskedArray(self.native):
            return self.native
        return self._source.select(list(positions))

    def head(self, count: int) -> "Table":
        """The first rows, in the same kind of container."""
        return self._gathered(np.arange(min(count, self.n_rows)))

    def _gathered(self, rows: Array) -> "Table":
        """These rows in a container of their own, which a model's library can be given."""
        names = self.names if self.named and self.names != self.own_names else None
        return Table(take_rows(self.native, rows), names)

    def take(self, rows: Array) -> "Table":
        """The same table with only these rows. `native` still holds them all."""
        taken = copy.copy(self)
        taken._rows = rows if self._rows is None else self._rows[rows]
        taken._factors = {}
        return taken

    def _factorized(self, position: int) -> tuple[Array, tuple[Label, ...]]:
        if position not in self._factors:
            self._factors[position] = cells.factorize(self.series(position))
        return self._factors[position]

    def _view(self, column: Column) -> Any:
        if column.kind == "label" and column.special:  # numbers, whose special values are labels
            values = self.read(attrs.evolve(column, kind="number"))
            codes = special.indices(values)
            return np.where(
                codes >= 0, codes, np.where(np.isnan(values), np.nan, len(column.labels))
            )
        if column.kind == "date":
            return cells.seconds(self.series(column.position))
        view = self._source.numbers(column.position, np.nan if column.absent_is_missing else 0.0)
        if view is not None and self._rows is not None:
            view = view[self._rows]
        if column.kind != "label":
            return cells.numbers(self.series(column.position)) if view is None else view
        if view is not None and column.absent_is_missing:
            codes, found = cells.factorize(pd.Series(view[:]))
        else:
            codes, found = self._factorized(column.position)
        values = cells.recode(codes, found, column.labels, column.name)
        if column.missing_range is not None:
            low, high = column.missing_range
            gone = [not isinstance(label, str) and low <= label <= high for label in found]
            values[np.array([*gone, False])[codes]] = np.nan
        return values


def spread_rows(n_rows: int, most: int) -> Array:
    """At most `most` row numbers, rising, from all over a table and in step with no cycle in it."""
    if n_rows <= most:
        return np.arange(n_rows)
    golden = (5**0.5 - 1) / 2
    return np.unique((np.arange(most) * golden % 1 * n_rows).astype(np.intp))


def distinct_names(names: Sequence[Any]) -> tuple[str, ...]:
    """Names as text; the second `a` becomes `a (2)`."""
    texts = [str(name) for name in names]
    taken = set(texts)
    if len(taken) == len(texts):
        return tuple(texts)
    seen: set[str] = set()
    for position, text in enumerate(texts):
        if text in seen:
            number = 2
            while f"{text} ({number})" in taken:
                number += 1
            texts[position] = f"{text} ({number})"
            taken.add(texts[position])
        seen.add(text)
    return tuple(texts)
