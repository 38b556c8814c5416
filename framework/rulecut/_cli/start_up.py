"""Getting a process ready to fit."""

import importlib
import sys
from collections.abc import Mapping
from typing import Any

import rulecut
from rulecut._cli import process, terminal
from rulecut._support import head_start


def start_up(flags: Mapping[str, Any]) -> None:
    """Import what every fit needs, in one go. A first run compiles on a second core meanwhile."""
    if not process.is_alone():
        return
    if head_start.is_first_run():
        if flags["n_jobs"] is None or flags["n_jobs"] == -1 or flags["n_jobs"] > 1:
            head_start.begin()
        if flags["progress"] is not False and sys.stderr.isatty():
            terminal.note("Compiling, on first use only.")
    importlib.import_module("rulecut._support.kernel").compiler()
    importlib.import_module("rulecut._estimators.learner")
    rulecut.available("loss")  # loads the plugins
