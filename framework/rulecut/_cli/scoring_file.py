"""The rows of --test, read as the training rows were."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from rulecut._cli import terminal
from rulecut._cli.dataset import Dataset
from rulecut._cli.known_response import check_classes, held_warnings, read_target
from rulecut._cli.response import checked_events
from rulecut._cli.roles import Roles
from rulecut._cli.sources import OnTerminal, read_options
from rulecut._cli.usable import check_for_loss, usable_rows
from rulecut._data.sample import classes_of
from rulecut._data.table import Table
from rulecut._files.columns import ColumnReader
from rulecut._files.opening import read_table
from rulecut._files.options import ReadOptions
from rulecut._files.raw import RawTable
from rulecut._interfaces.loss import Loss
from rulecut._results.ruleset import RuleSet
from rulecut._rules import formatting
from rulecut._support.errors import RulecutError, listing, warn

_WHERE = "In the --test file:"


@attrs.frozen(eq=False)
class ScoringFile:
    """The rows, and what to say of each column's new labels if the rules turn out to use it."""

    rows: Dataset
    unseen: Mapping[str, list[str]]

    def warn_of_new_labels(self, rules: RuleSet) -> None:
        """Warn for the rules' columns alone: an identifier's labels are all new, and harmless."""
        for column in rules.columns:
            for message in self.unseen.get(self.rows.X.columns[column.position], ()):
                warn(f"{_WHERE} {message}")


def read_scoring_file(
    flags: Mapping[str, Any], roles: Roles, training: Dataset, like: ColumnReader, loss: Loss | None
) -> ScoringFile:
    """Read --test with the options, types and labels of the file that `like` has read."""
    parts = (roles.target, roles.time, roles.weight, roles.exposure, roles.offset)
    special = [name for name in parts if name is not None]
    # The numbers in --skip-line are those of the other file's lines.
    options = attrs.evolve(read_options(flags), skip_line=())
    try:
        with held_warnings() as said:
            table = read_table(
                flags["test"], options, [roles.target], strict=False, watcher=OnTerminal(flags)
            )
            table = _with_columns(table, special, roles.predictors)
            reader = ColumnReader(table, _told_as(like, options, table), like)
            found = _read(table, reader, roles, training, loss)
    except RulecutError as error:
        raise type(error)(f"{_WHERE} {error}") from None
    for message in said:
        warn(f"{_WHERE} {message}")
    terminal.note(f"Read {formatting.count(len(table), 'row')} to score on.")
    return found


def _with_columns(table: RawTable, special: list[str], predictors: tuple[str, ...]) -> RawTable:
    """The table with the needed columns under the names that they have in training."""
    lacking = [name for name in predictors if not table.matches(name)]
    others = f", as is {listing(lacking[1:])}" if lacking[1:] else ""
    purposes = dict.fromkeys(special, "scoring needs it")
    purposes |= dict.fromkeys(predictors, f"it is a predictor{others}; see --ignore and --use")
    own = {name: table.find(name, purpose) for name, purpose in purposes.items()}
    columns = table.columns | {name: table.columns[spelt] for name, spelt in own.items()}
    doubts = {name: table.doubts[spelt] for name, spelt in own.items() if spelt in table.doubts}
    return attrs.evolve(table, columns=columns, doubts=doubts)


def _told_as(like: ColumnReader, options: ReadOptions, table: RawTable) -> ReadOptions:
    """The options without the columns that only the training file has."""
    labels, numbers, dates = (
        tuple(name for name in table.columns if like.told(name) == kind)
        for kind in ("label", "number", "date")
    )
    return attrs.evolve(options, labels=labels, numbers=numbers, dates=dates)


def _read(
    table: RawTable, reader: ColumnReader, roles: Roles, training: Dataset, loss: Loss | None
) -> ScoringFile:
    classes = classes_of(training.y) if training.task == "classification" else ()
    y = read_target(reader, roles.target, training.task, classes)
    usable = usable_rows(table, reader, roles, y, "test row")
    check_classes(table, y, usable.rows, classes)
    if usable.time is not None:
        y = checked_events(table, usable.time, y, usable.rows)
    check_for_loss(table, roles, y, usable, training.task, loss)
    known, cells, unseen = Table(training.X), {}, {}
    for position, name in enumerate(roles.predictors):
        column = known.column(position)
        if training.X[name].isna().all():  # it has no type, and nothing was learnt from it
            cells[name] = pd.Series(np.full(len(table), np.nan))
        elif column.kind == "label":
            with held_warnings() as unseen[name]:
                cells[name] = reader.read_known(name, column)
        else:
            cells[name] = reader.read_known(name, column)
    reader.report_missing()
    rows = Dataset(
        pd.DataFrame(cells), y, usable.extras, training.task, usable.notes, time=usable.time
    )
    return ScoringFile(rows.take(usable.rows), unseen)
