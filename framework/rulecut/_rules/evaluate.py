"""Finding a rule set's columns in a new table, and evaluating its rules there."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from rulecut._data.column import Column
from rulecut._data.special import is_missing
from rulecut._data.table import Table
from rulecut._rules.blanks import warn_of_blanks
from rulecut._rules.report import RENAMED
from rulecut._rules.rule import to_term
from rulecut._rules.ruleset import RuleData
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError, listing, warn

_BLOCK = 16384  # rows at a time, so that a block's columns stay in the processor's cache


def located(rules: RuleData, table: Table) -> list[Column]:
    """The rules' columns, each with its position in `table`."""
    positions = positions_in(rules, table.own_names, len(table.names))
    return [attrs.evolve(one, position=j) for one, j in zip(rules.columns, positions, strict=True)]


def positions_in(rules: RuleData, names: Sequence[str] | None, width: int) -> list[int]:
    """Where the rules' columns are in a table that has these names, or none."""
    usual = [column.position for column in rules.columns]
    if names is not None:
        place = {name: position for position, name in enumerate(names)}
        wanted = [column.name for column in rules.columns]
        former = [rules.report.settings.get(RENAMED, {}).get(name, name) for name in wanted]
        found = [[place[n] for n in one] for one in (wanted, former) if place.keys() >= set(one)]
        if usual in found:
            return usual
        if found and (rules.by_name or _has_made_up_names(rules, names)):
            return found[0]
        if rules.by_name and list(names) != list(map(str, range(width))):
            lacking = [name for name in wanted if name not in place]
            raise RulecutError(
                f"X lacks columns that the rules need: {listing(lacking)}. It has {listing(place)}."
            )
    if width != rules.n_columns:
        raise RulecutError(
            f"X has {width} columns, but the rules were fitted on {rules.n_columns}. "
            "Pass the same columns in the same order, or a DataFrame with their names."
        )
    return usual


def _has_made_up_names(rules: RuleData, names: Sequence[str]) -> bool:
    """Whether x0, x1, ... in a table mean an array's columns, or only happen to look like them."""
    found = enumerate(re.fullmatch("x([0-9]{1,9})", name) for name in names)
    numbers = {j: int(match[1]) for j, match in found if match}
    counts_from_one = all(number == j + 1 for j, number in numbers.items())
    if max(numbers.values()) >= rules.n_columns or (
        counts_from_one and len(names) == rules.n_columns
    ):
        return False
    if len(names) != rules.n_columns:
        return True
    by_name = len(numbers) == len(names)
    warn(
        "The rules were fitted on an array, whose columns they call x0, x1 and so on. X has such "
        f"names in other places, and was matched by {'name' if by_name else 'position'}. To be "
        "sure, pass an array, or fit on the DataFrame."
    )
    return by_name


def term_blocks(rules: RuleData, table: Table) -> Iterator[tuple[slice, list[Array]]]:
    """For each block of rows, each rule's value: whether it fires, or a linear line's number."""
    columns = located(rules, table)
    terms, read = [to_term(rule, columns) for rule in rules.rules], table.reader(columns)
    watched = _watched(rules, table)
    blanks = dict.fromkeys(watched, 0)
    for start in range(0, table.n_rows, _BLOCK):
        stop = min(start + _BLOCK, table.n_rows)
        column = read(start, stop).__getitem__
        for name, index in watched.items():
            blanks[name] += int(np.count_nonzero(is_missing(column(index))))
        yield (
            slice(start, stop),
            [term._values(column, stop - start, scaled=False) for term in terms],
        )
    table._said_blank.update(watched)
    warn_of_blanks([(rules, blanks)], table.n_rows)


def check_blanks(rule_sets: Iterable[RuleData], table: Table) -> None:
    """Give one warning for the blanks that any of these rule sets is about to meet."""
    warn_of_blanks([(rules, count_blanks(rules, table)) for rules in rule_sets], table.n_rows)


def count_blanks(rules: RuleData, table: Table) -> dict[str, int]:
    """The blanks in each column that had none in training, unless they are counted already."""
    if not (watched := _watched(rules, table)):
        return {}
    columns = located(rules, table)
    table._said_blank.update(watched)
    return {name: int(is_missing(table.read(columns[j])).sum()) for name, j in watched.items()}


def _watched(rules: RuleData, table: Table) -> dict[str, int]:
    """The columns whose blanks are yet to be counted, as scoring reads one table many times."""
    names = rules.typical_values.keys() - table._said_blank
    return {one.name: i for i, one in enumerate(rules.columns) if one.name in names}


def term_matrix(rules: RuleData, table: Table, dtype: type = np.float64) -> Array:
    """Each rule's value in each row, shaped (rules, rows)."""
    matrix: Array = np.empty((len(rules), table.n_rows), dtype)
    for rows, terms in term_blocks(rules, table):
        for values, term in zip(matrix, terms, strict=True):
            values[rows] = term
    return matrix


def scores(rules: RuleData, table: Table) -> Array:
    """The base value plus the contributions, shaped (width, rows)."""
    total = np.empty((rules.outcome.width, table.n_rows))
    start, scale = np.reshape(rules.intercept, (-1, 1)), rules.scale
    total[:] = 0.0 if scale else start
    contributions = [np.reshape(rule.contribution, (-1, 1)) for rule in rules.rules]
    if scale:  # whole numbers add exactly, so equal totals get equal scores
        contributions = list(map(scale.points, contributions))
    for rows, terms in term_blocks(rules, table):
        for contribution, term in zip(contributions, terms, strict=True):
            total[:, rows] += contribution * term
    return start + scale.unit * total if scale else total


def one_row(row: Any) -> Table:
    """A dictionary, a Series, a flat sequence or a table of one row, as a table."""
    if isinstance(row, pd.Series):
        row = pd.DataFrame([row.tolist()], columns=row.index)
    elif isinstance(row, Mapping):
        row = pd.DataFrame([dict(row)])
    elif isinstance(row, list | tuple | np.ndarray) and np.asarray(row, dtype=object).ndim == 1:
        row = [row]
    table = Table(row)
    if table.n_rows != 1:
        raise RulecutError(f"explain takes one row, not {table.n_rows}. Use fired for a table.")
    return table
