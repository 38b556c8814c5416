"""The work of `rulecut predict`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rulecut._cli.csv_text import as_csv
from rulecut._cli.offsets import offsets_to_predict
from rulecut._cli.outputs import check_destination, deliver
from rulecut._cli.predictions import results_for, tell_of_reasons
from rulecut._cli.sources import OnTerminal, open_in_pieces, open_table, read_options
from rulecut._cli.streaming import predict_in_pieces
from rulecut._cli.usable import amounts
from rulecut._files.columns import ColumnReader
from rulecut._files.distinct import as_text
from rulecut._files.raw import Pieces, RawTable
from rulecut._results.loading import load
from rulecut._results.ruleset import RuleSet
from rulecut._rules.evaluate import positions_in
from rulecut._rules.report import RENAMED
from rulecut._support.errors import RulecutError, listing
from rulecut._support.files import Scratch

_NOT_CSV = (".xlsx", ".xls", ".ods", ".parquet", ".json", ".html", ".tsv", ".gz", ".zip")


def run_predict(flags: Mapping[str, Any]) -> None:
    """Write one row of CSV for each row of the table."""
    output = flags["output"]
    if output.lower().endswith(_NOT_CSV):
        raise RulecutError(f"predict writes CSV, so --output {output!r} should end in .csv.")
    if output != "-":
        check_destination(output, [flags["rules"], flags["file"]])
    rules = load(flags["rules"])
    if flags["times"] and rules.baseline is None:
        raise RulecutError("--times is for survival, which these rules are not for. Drop it.")
    with open_in_pieces(flags, _wanted(rules)) as table:
        document: str | Scratch | None = None
        if isinstance(table, Pieces):
            reader = ColumnReader(table.top, read_options(flags))
            document = predict_in_pieces(rules, table, reader, own_names(rules, table.top), flags)
        if document is None:
            document = _at_once(rules, table.whole() if isinstance(table, Pieces) else table, flags)
    if flags["reasons"]:
        tell_of_reasons(rules)
    deliver(document, output)


def _at_once(rules: RuleSet, table: RawTable, flags: Mapping[str, Any]) -> str:
    reader, X = _read(rules, table, flags)
    exposure = None
    if flags["exposure"] is not None:
        column = reader.read(table.find(flags["exposure"], "--exposure"), "number")
        exposure = amounts(table, column, np.ones(len(table), dtype=bool), "exposure")
    offset = offsets_to_predict(rules, table, reader, flags["offset"])
    reader.report_missing()
    names = table.find_all(flags["keep"], "--keep")
    kept = [(name, as_text(table.columns[name])) for name in names]
    return as_csv([*kept, *results_for(rules, X, exposure, offset, flags)])


def read_for(
    rules: RuleSet, flags: Mapping[str, Any]
) -> tuple[RawTable, ColumnReader, pd.DataFrame]:
    """The table, its reader, and the columns that the rules use, read as in fitting."""
    table = open_table(flags, _wanted(rules))
    return table, *_read(rules, table, flags)


def _read(
    rules: RuleSet, table: RawTable, flags: Mapping[str, Any]
) -> tuple[ColumnReader, pd.DataFrame]:
    reader, cells = ColumnReader(table, read_options(flags)), {}
    with OnTerminal(flags).measured() as progress:
        for done, (name, column) in enumerate(
            zip(own_names(rules, table), rules.columns, strict=True)
        ):
            progress.update("Reading the columns", done, len(rules.columns))
            cells[column.name] = reader.read_known(name, column)
    return reader, pd.DataFrame(cells, index=range(len(table)))


def _wanted(rules: RuleSet) -> list[str]:
    return _names_in_training(rules) if rules.by_name else []


def _names_in_training(rules: RuleSet) -> list[str]:
    """What the training table called each column, whatever the card calls it."""
    renamed = rules.report.settings.get(RENAMED, {})
    return [renamed.get(column.name, column.name) for column in rules.columns]


def own_names(rules: RuleSet, table: RawTable) -> list[str]:
    """The file's name for each column that the rules use."""
    former, shown = _names_in_training(rules), [column.name for column in rules.columns]
    wanted = min(former, shown, key=lambda names: sum(not table.matches(name) for name in names))
    lacking = [name for name in wanted if not table.matches(name)]
    # Only their positions can tell columns that have no names, or that have swapped them.
    swapped = former != shown and set(former) == set(shown)
    if not rules.by_name or swapped or (lacking and former != shown):
        names = list(table.columns)
        try:
            return [names[j] for j in positions_in(rules, names, len(names))]
        except RulecutError:
            if not rules.by_name:
                raise RulecutError(
                    f"The rules were fitted on {rules.n_columns} columns without names, but the "
                    f"file has {len(names)}. Give it the same columns in the same order."
                ) from None
    more = f", as they do {listing(lacking[1:])}" if lacking[1:] else ""
    return [table.find(name, f"the rules need it{more}") for name in wanted]
