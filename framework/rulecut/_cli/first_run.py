"""Using the time of the imports to compile, in the first run after installing."""

import sys
from collections.abc import Mapping
from typing import Any

from rulecut._cli import process, terminal
from rulecut._support import head_start
from rulecut._support.kernel import compiler


def prepare_kernels(flags: Mapping[str, Any]) -> None:
    """If the cache is new, say so on a terminal, and put a second core to work if allowed."""
    if process.is_alone() and head_start.is_first_run(compiler().cache_folder()):
        if flags["n_jobs"] is None or flags["n_jobs"] == -1 or flags["n_jobs"] > 1:
            head_start.begin()
        if flags["progress"] is not False and sys.stderr.isatty():
            terminal.note("Compiling, on first use only.")
