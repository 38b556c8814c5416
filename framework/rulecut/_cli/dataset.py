"""From a raw table to rows that an estimator can learn from."""

import collections
from collections.abc import Mapping
from typing import Any, Self

import attrs
import pandas as pd

from rulecut._cli import terminal
from rulecut._cli.grouping import Grouping, read_grouping
from rulecut._cli.response import checked_events
from rulecut._cli.roles import Roles
from rulecut._cli.target import (
    Task,
    as_classes,
    describe_survival,
    describe_target,
    looks_like_proportions,
    takes_proportions,
)
from rulecut._cli.usable import check_for_loss, usable_rows
from rulecut._data.cells import kind_of
from rulecut._data.column import Column
from rulecut._data.target_kind import find_task
from rulecut._files.columns import ColumnReader
from rulecut._files.opening import Watcher
from rulecut._files.raw import RawTable
from rulecut._interfaces.loss import Loss
from rulecut._rules import formatting
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError, listing, warn

_RARE = 10  # rows of a class


@attrs.frozen(eq=False)
class Dataset:
    """Rows ready for an estimator.

    Attributes:
        y: The target; for survival, whether the event happened.
        extras: Its `sample_weight`, `exposure` and `offset`, if given.
        notes: What the card should say of the file's other rows.
        grouping: Each row's date or group, with --holdout-by.
        time: For survival, how long each row was followed.
    """

    X: pd.DataFrame
    y: pd.Series
    extras: Mapping[str, Any]
    task: Task
    notes: tuple[str, ...] = ()
    grouping: Grouping | None = None
    time: pd.Series | None = None

    def __len__(self) -> int:
        return len(self.y)

    @property
    def response(self) -> pd.Series | pd.DataFrame:
        """What the library takes as `y`."""
        return self.y if self.time is None else pd.concat([self.time, self.y], axis=1)

    def named(self, readable: Mapping[str, str]) -> Self:
        """The same rows, with readable names for their response."""
        y, time = (
            one if one is None else one.rename(readable.get(str(one.name), one.name))
            for one in (self.y, self.time)
        )
        return attrs.evolve(self, y=y, time=time)

    def take(self, chosen: Array) -> Self:
        """Only the rows where `chosen` is true."""
        if chosen.all():
            return self
        extras = {name: values[chosen] for name, values in self.extras.items()}
        grouping = self.grouping and self.grouping.take(chosen)
        X, y = self.X[chosen], self.y[chosen]
        time = None if self.time is None else self.time[chosen]
        return attrs.evolve(self, X=X, y=y, extras=extras, grouping=grouping, time=time)

    def kind_not_in(self, part: Self) -> str:
        """Words to follow "row", for the classes or the events that `part` lacks; or nothing."""
        if self.task != "classification":
            return "with an event" if self.task == "survival" and not part.y.any() else ""
        absent = self.y[~self.y.isin(part.y)].unique().tolist()
        return f"of the class {listing(absent)}" if absent else ""


def load_dataset(
    table: RawTable,
    reader: ColumnReader,
    roles: Roles,
    task: Task | None,
    loss: Loss | None,
    has_model: bool,
    known: Mapping[str, Column],
    watcher: Watcher,
) -> Dataset:
    """Read the columns in their roles, the `known` ones as before, and say what was found."""
    y = reader.read(roles.target, "number" if task == "regression" else None)
    usable = usable_rows(table, reader, roles, y)
    if usable.time is not None:
        y = checked_events(table, usable.time, y, usable.rows)
    cells = {}
    with watcher.measured() as progress:
        for done, name in enumerate(roles.predictors):
            progress.update("Reading the columns", done, len(roles.predictors))
            is_new = name not in known
            column = reader.read(name) if is_new else _as_before(table, reader, name, known[name])
            # What was read as labels stays so, even if it looks like numbers.
            is_labels = not has_model and kind_of(column) == "label"
            cells[name] = column.astype("category") if is_labels else column
    X = pd.DataFrame(cells, copy=False)
    grouping = None
    if roles.holdout_by is not None:
        grouping = read_grouping(table, reader, roles.holdout_by, usable.rows)
    reader.report_missing()
    terminal.note(f"Read {formatting.count(len(table), 'row')}; predicting from {_kinds(X)}.")
    if empty := [name for name, column in X.items() if column.isna().all()]:
        warn(f"These columns are empty: {listing(empty)}.")
    rows = Dataset(X, y, usable.extras, "regression", usable.notes, grouping, usable.time)
    if task is None and takes_proportions(loss):
        task = "regression" if looks_like_proportions(y[usable.rows]) else "classification"
    rows = _with_task(rows.take(usable.rows), task)
    check_for_loss(table, roles, y, usable, rows.task, loss)
    return rows


def _as_before(table: RawTable, reader: ColumnReader, name: str, known: Column) -> pd.Series:
    """A column of saved rules. Its labels keep any order, which a direction needs."""
    column, dtype = reader.read_known(name, known), table.columns[name].dtype
    if known.kind == "label" and isinstance(dtype, pd.CategoricalDtype) and dtype.ordered:
        present = set(column.dropna())
        if present <= set(dtype.categories):
            steps = [step for step in dtype.categories if step in present]
            return column.astype(pd.CategoricalDtype(steps, ordered=True))
    return column


def _with_task(rows: Dataset, task: Task | None) -> Dataset:
    y, doubt = rows.y, ""
    if task is None:
        task, doubt = find_task(y)
    if len(rows) < 2:
        raise RulecutError("There is only one row with a target. Rules need more to learn from.")
    if rows.time is not None:
        terminal.note(f"Task: survival. {describe_survival(rows.time, y)}")
        return attrs.evolve(rows, task="survival")
    if task == "regression" and kind_of(y) != "number":
        raise RulecutError(f"Regression needs numbers, so {y.name!r} cannot be in --labels.")
    if task == "classification":
        y = as_classes(y)
        counts = y.value_counts()
        if len(counts) < 2:
            raise RulecutError(
                f"The target {y.name!r} is {y.tolist()[0]!r} in every row, so there is nothing "
                "to tell apart."
            )
        if rare := counts.index[counts < _RARE].tolist():
            warn(
                f"Classes with under {_RARE} rows can hardly be learnt or scored: {listing(rare)}."
            )
    terminal.note(f"Task: {task}. {y.name!r} has {describe_target(y, task)}.{doubt}")
    return attrs.evolve(rows, y=y, task=task)


def _kinds(X: pd.DataFrame) -> str:
    counts = collections.Counter(kind_of(column) for _, column in X.items())
    words = {"number": "numeric", "label": "of labels", "boolean": "true/false", "date": "of dates"}
    sizes = {kind: "all" if n == X.shape[1] > 1 else f"{n:,}" for kind, n in counts.items()}
    parts = ", ".join(f"{sizes[kind]} {word}" for kind, word in words.items() if kind in sizes)
    return f"{formatting.count(X.shape[1], 'column')} ({parts})"
