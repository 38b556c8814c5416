"""From the files and flags of `fit` to its rows, with all that can be refused before fitting."""

from collections.abc import Mapping
from typing import Any

import attrs

from rulecut._cli.constraints import Predictors, constraint_keywords
from rulecut._cli.dataset import Dataset, load_dataset
from rulecut._cli.holdout import Split, split_rows, warn_of_unscored_classes
from rulecut._cli.names import check_distinct, read_names
from rulecut._cli.positive import find_positive
from rulecut._cli.roles import find_roles
from rulecut._cli.scoring_file import ScoringFile, read_scoring_file
from rulecut._cli.sources import OnTerminal, read_options
from rulecut._cli.target import Task
from rulecut._data.column import Column, Label
from rulecut._data.sample import classes_of
from rulecut._data.table import Table
from rulecut._files.columns import ColumnReader
from rulecut._files.raw import RawTable
from rulecut._interfaces.loss import Loss
from rulecut._models.model import Model
from rulecut._results.class_order import negated
from rulecut._support.errors import RulecutError


@attrs.frozen(eq=False, kw_only=True)
class Prepared:
    """What `fit` or `refit` works on.

    Attributes:
        training: The rows to fit on. Their target has its readable name; their columns do not.
        held_out: The rows to score on, if any.
        test_file: Where those came from, with --test.
        feature_names: The readable name of each predictor, with --names.
        keep_columns: The estimators' setting, in those names.
        positive: The class that --positive names.
        offset: The file's name for the column of offsets.
        columns: The predictors of the training rows, with their names.
        constraints: The settings that name columns. Signs are those of the positive class.
        notes: What the card should say of the rows.
    """

    training: Dataset
    held_out: Dataset | None
    test_file: ScoringFile | None
    feature_names: list[str] | None
    keep_columns: list[str] | None
    positive: Label | None
    offset: str | None
    columns: Predictors
    constraints: Mapping[str, Any]
    notes: tuple[str, ...]

    def constraint_keywords(self) -> dict[str, Any]:
        """The constraints for the library, whose signs are those of the last sorted class."""
        keywords = dict(self.constraints)
        if _is_turned(self.positive, self.training) and "monotone_constraints" in keywords:
            keywords["monotone_constraints"] = negated(keywords["monotone_constraints"])
        return keywords

    def positive_extras(self, rows: Dataset) -> Mapping[str, Any]:
        """The rows' extras for rules that have been turned to the positive class."""
        return _for_library(rows, {}, _is_turned(self.positive, self.training)).extras


def prepare(
    table: RawTable,
    flags: Mapping[str, Any],
    task: Task | None,
    loss: Loss | None,
    model: Model | None = None,
    *,
    named: Mapping[str, str] | None = None,
    known: Mapping[str, Column] | None = None,
) -> Prepared:
    """Read the columns and part the rows. `named` and `known` are what saved rules say of them."""
    readable = {**(named or {}), **read_names(flags["names"], table)}
    roles = find_roles(table, flags, readable)
    check_distinct(readable, [*roles.predictors, roles.target, *filter(None, [roles.time])])
    reader = ColumnReader(table, read_options(flags))
    rows = load_dataset(
        table, reader, roles, task, loss, model is not None, known or {}, OnTerminal(flags)
    )
    if model is not None:
        _check_columns(model, rows, flags)
    positive = None if flags["positive"] is None else find_positive(flags["positive"], rows)
    notes, test_file = rows.notes, None
    if flags["test"] is None:
        split = split_rows(rows, flags["holdout"], flags["seed"])
    else:
        test_file = read_scoring_file(flags, roles, rows, reader, loss)
        warn_of_unscored_classes(rows, test_file.rows)
        notes += test_file.rows.notes
        note = (
            f"The rules were fitted on all {len(rows):,} rows, and scored on "
            f"{len(test_file.rows):,} from a separate test file."
        )
        split = Split(rows, test_file.rows, note)
    is_turned = _is_turned(positive, rows)
    columns = Predictors(table, split.training.X, readable)
    return Prepared(
        training=_for_library(split.training, readable, is_turned),
        held_out=split.held_out and _for_library(split.held_out, readable, is_turned),
        test_file=test_file,
        feature_names=[readable.get(name, name) for name in roles.predictors] if readable else None,
        keep_columns=[readable.get(name, name) for name in roles.kept] or None,
        positive=positive,
        offset=roles.offset,
        columns=columns,
        constraints=constraint_keywords(flags, columns),
        notes=(*notes, split.note),
    )


def _is_turned(positive: Label | None, rows: Dataset) -> bool:
    return positive is not None and positive != classes_of(rows.y)[-1]


def _for_library(rows: Dataset, readable: Mapping[str, str], is_turned: bool) -> Dataset:
    """An offset adds to the positive class's score, and the library's is the last sorted one's."""
    if is_turned and "offset" in rows.extras:
        rows = attrs.evolve(rows, extras={**rows.extras, "offset": -rows.extras["offset"]})
    return rows.named(readable)


def _check_columns(model: Model, rows: Dataset, flags: Mapping[str, Any]) -> None:
    """Name the flags at fault, if they leave out a column that a saved model needs."""
    remedies = {
        "use": "name all of the model's columns in --use",
        "ignore": "keep the model's columns out of --ignore",
        "holdout_by": "name the --holdout-by column in --keep-columns if the model uses it",
    }
    if given := [remedy for key, remedy in remedies.items() if flags[key]]:
        try:
            model.mean(Table(rows.X).head(8))
        except RulecutError as error:
            raise RulecutError(
                f"The saved --model cannot work from these columns: {', and '.join(given)}. {error}"
            ) from None
