"""Which flags name what is predicted, and the checks of it that cite the file's lines."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import Any

import click
import numpy as np
import pandas as pd

from rulecut._cli.demos import DEMO_TARGETS
from rulecut._cli.flag_names import with_flags
from rulecut._cli.settings import overruled
from rulecut._data.cells import kind_of
from rulecut._data.outcome import Outcome
from rulecut._data.response import refuse
from rulecut._data.sample import offsets_of
from rulecut._data.survival import event_flags
from rulecut._files.columns import ColumnReader
from rulecut._files.raw import RawTable
from rulecut._interfaces.loss import Loss
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError

_ROW = re.compile(r"first in row (\d+) \(counting from 0\)")


def with_response(flags: Mapping[str, Any], otherwise: str = "") -> dict[str, Any]:
    """The flags, with either a target or both a time and an event."""
    settled, context = dict(flags), click.get_current_context()
    pair = [key for key in ("time", "event") if flags[key] is not None]
    if pair and flags["target"] is not None:
        if overruled("target", pair):
            return settled | {"time": None, "event": None}
        if not overruled(pair[0], ["target"]):
            raise click.UsageError(
                "--time and --event take the place of --target. Drop one or the other.", context
            )
        settled["target"] = None
    if len(pair) == 1:
        raise click.UsageError(
            "Survival needs both --time, for how long each row was followed, and --event, for "
            "whether the event then happened.",
            context,
        )
    if not pair:
        settled["target"] = flags["target"] or DEMO_TARGETS.get(flags["demo"])
        if settled["target"] is None:
            message = (
                f"Name the column to predict with --target (or --time and --event){otherwise}."
            )
            raise click.UsageError(message, context)
    return settled


def response_names(flags: Mapping[str, Any]) -> list[str]:
    """The target, or the time and the event."""
    return [flags[key] for key in ("target", "time", "event") if flags[key] is not None]


def read_numbers(reader: ColumnReader, name: str, role: str) -> Array:
    """A column that must be numbers, whatever other flags say of it."""
    column = reader.read(name, "number")
    if kind_of(column) not in ("number", "boolean"):
        raise RulecutError(f"The {role} {name!r} must be read as numbers.")
    return column.to_numpy(np.float64, na_value=np.nan)


def checked_events(
    table: RawTable, time: pd.Series, events: pd.Series, used: Array, needs_one: bool = True
) -> pd.Series:
    """Whether each row had the event, once the `used` rows' times and events have passed."""
    with _citing_lines(table):
        refuse(used & (time < 0).to_numpy(), f"The time {time.name!r} is negative")
        refuse(used & np.isinf(time.to_numpy()), f"The time {time.name!r} is infinite")
        happened = event_flags(events, used) == 1
    if needs_one and not happened[used].any():
        raise RulecutError(
            f"The event {events.name!r} never happens: all {used.sum():,} rows are censored, from "
            f"{table.where(int(used.argmax()))} on. It must be 1, true or yes for an event."
        )
    return pd.Series(happened, name=events.name)


def check_amounts(table: RawTable, y: pd.Series, used: Array, loss: Loss) -> None:
    """Refuse the `used` rows whose target the loss is not defined for."""
    values = y.to_numpy(np.float64, na_value=np.nan)
    for bad, fault, remedy in loss.response_faults(values[None]):
        with _citing_lines(table):
            refuse(bad & used, f"The target {y.name!r} {fault}", with_flags(remedy))


def check_offset(table: RawTable, name: str, values: Array, used: Array, outcome: Outcome) -> None:
    """Refuse offsets that cannot be added to the scores of this outcome."""
    if outcome.link == "softmax":
        raise RulecutError(
            "With more than two classes, each needs an offset of its own, and --offset gives only "
            "one. Drop it, or use offset= in Python."
        )
    with _citing_lines(table, f"In --offset {name!r}: the "):
        offsets_of(np.where(used, values, 0.0), outcome, len(values))


@contextlib.contextmanager
def _citing_lines(table: RawTable, start: str = "") -> Iterator[None]:
    """Reword the library's errors about the table's rows, which it counts from 0."""
    try:
        yield
    except RulecutError as error:
        cited = _ROW.sub(lambda found: f"first on {table.where(int(found[1]))}", str(error))
        raise RulecutError(start + cited) from None
