"""Finding a rule set's columns in a new table, and evaluating its rules there."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
import pandas as pd

from rulecut._data.column import Column
from rulecut._data.table import Table
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError, listing

if TYPE_CHECKING:
    from rulecut._rules.ruleset import RuleSet

_BLOCK = 16384  # rows at a time, so that a block's columns stay in the processor's cache


def located(rules: "RuleSet", table: Table) -> list[Column]:
    """The rules' columns, each with its position in `table`."""
    if table.own_names is not None:
        place = {name: position for position, name in enumerate(table.own_names)}
        lacking = [column.name for column in rules.columns if column.name not in place]
        if not lacking:
            return [attrs.evolve(column, position=place[column.name]) for column in rules.columns]
        numbered = table.own_names == tuple(map(str, range(len(place))))
        if rules.by_name and not numbered:
            raise RulecutError(
                f"X lacks columns that the rules need: {listing(lacking)}. It has {listing(place)}."
            )
    if len(table.names) != rules.n_columns:
        raise RulecutError(
            f"X has {len(table.names)} columns, but the rules were fitted on {rules.n_columns}. "
            "Pass the same columns in the same order, or a DataFrame with their names."
        )
    return list(rules.columns)


def term_blocks(rules: "RuleSet", table: Table) -> Iterator[tuple[slice, list[Array]]]:
    """For each block of rows, each rule's value: whether it fires, or a linear line's number."""
    columns = located(rules, table)
    index = {column.name: i for i, column in enumerate(columns)}
    read = table.reader(columns)
    for start in range(0, table.n_rows, _BLOCK):
        stop = min(start + _BLOCK, table.n_rows)
        block = read(start, stop)
        terms = []
        for rule in rules.rules:
            if rule.linear:
                terms.append(rule.linear._values(block[index[rule.linear.column]]))
                continue
            fires = np.ones(stop - start, dtype=bool)
            for condition in rule.conditions:
                i = index[condition.column]
                fires &= condition._holds(block[i], columns[i])
            terms.append(fires)
        yield slice(start, stop), terms


def term_matrix(rules: "RuleSet", table: Table, dtype: type = np.float64) -> Array:
    """Each rule's value in each row, shaped (rules, rows)."""
    matrix: Array = np.empty((len(rules), table.n_rows), dtype)
    for rows, terms in term_blocks(rules, table):
        for values, term in zip(matrix, terms, strict=True):
            values[rows] = term
    return matrix


def scores(rules: "RuleSet", table: Table) -> Array:
    """The base value plus the contributions, shaped (width, rows)."""
    total = np.empty((rules.outcome.width, table.n_rows))
    total[:] = np.reshape(rules.intercept, (-1, 1))
    contributions = [np.reshape(rule.contribution, (-1, 1)) for rule in rules.rules]
    for rows, terms in term_blocks(rules, table):
        for contribution, term in zip(contributions, terms, strict=True):
            total[:, rows] += contribution * term
    return total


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
