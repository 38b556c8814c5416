"""The table that a command works on: a file, or one that scikit-learn ships."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import click
import numpy as np

from rulecut._cli import terminal
from rulecut._files.opening import read_table
from rulecut._files.options import ReadOptions
from rulecut._files.raw import RawTable

DEMO_TARGETS = {
    "diabetes": "progression",
    "breast_cancer": "diagnosis",
    "wine": "cultivar",
    "iris": "species",
}


def read_options(flags: Mapping[str, Any]) -> ReadOptions:
    """Those of a command's flags that say how to read the file."""
    return ReadOptions(**{name: flags[name] for name in attrs.fields_dict(ReadOptions)})


def open_table(flags: Mapping[str, Any], wanted: Sequence[str]) -> RawTable:
    """The table that FILE or --demo names."""
    file, demo = flags["file"], flags["demo"]
    if (file is None) == (demo is None):
        raise click.UsageError("Give either a FILE or --demo.", click.get_current_context())
    if demo:
        return _demo(demo)
    with terminal.working("Reading the file", file != "-" and flags.get("progress") is not False):
        return read_table(file, read_options(flags), wanted)


def _demo(name: str) -> RawTable:
    from sklearn import datasets

    raw_units = {"scaled": False} if name == "diabetes" else {}
    bunch = getattr(datasets, f"load_{name}")(as_frame=True, **raw_units)
    target = bunch.target
    if "target_names" in bunch:
        target = bunch.target_names.astype(object)[target]
    columns = {**dict(bunch.data.items()), DEMO_TARGETS[name]: target}
    return RawTable(columns, np.arange(1, len(target) + 1))
