"""The column of offsets that saved rules remember."""

import numpy as np

from rulecut._cli import terminal
from rulecut._cli.response import check_offset, read_numbers
from rulecut._files.columns import ColumnReader
from rulecut._files.raw import RawTable
from rulecut._results.ruleset import RuleSet
from rulecut._support.arrays import Array
from rulecut._support.errors import warn

OFFSET_COLUMN = "offset_column"  # in the report's settings


def saved_offset(rules: RuleSet) -> str | None:
    """The column that `fit` took the offsets from. Rules from Python have none."""
    name = rules.report.settings.get(OFFSET_COLUMN)
    return name if isinstance(name, str) and rules.report.settings.get("offset") else None


def offsets_to_predict(
    rules: RuleSet, table: RawTable, reader: ColumnReader, given: str | None
) -> Array | None:
    """The offsets in the `given` column, or else in the saved one if the table has it."""
    tell_of_offsets(rules, table, given)
    if (name := offset_column(rules, table, given)) is None:
        return None
    values = read_numbers(reader, name, "offset")
    check_offset(table, name, values, np.ones(len(table), dtype=bool), rules.outcome)
    return values


def offset_column(rules: RuleSet, table: RawTable, given: str | None) -> str | None:
    """The file's name for that column, if there is one."""
    saved = saved_offset(rules)
    if given is None and saved is not None and table.matches(saved):
        given = saved
    return None if given is None else table.find(given, "--offset")


def tell_of_offsets(rules: RuleSet, table: RawTable, given: str | None) -> None:
    """Say what becomes of the offset that the rules were fitted with, if none is `given`."""
    saved = saved_offset(rules)
    if given is None and saved is not None and table.matches(saved):
        terminal.note(f"The offset {saved!r} is added to each score, as in fitting.")
    elif given is None and rules.report.settings.get("offset"):
        lacked = "" if saved is None else f", {saved!r}, that the file lacks"
        warn(
            f"The rules were fitted with an offset{lacked}. It is taken as 0 in every row. "
            "Name its column with --offset."
        )
