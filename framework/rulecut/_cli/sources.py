"""The table that a command works on: a file, or one that scikit-learn ships."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import click

from rulecut._cli import terminal
from rulecut._cli.demos import demo_table
from rulecut._files.opening import Watcher, open_pieces, read_table
from rulecut._files.options import ReadOptions
from rulecut._files.raw import Pieces, RawTable
from rulecut._support.progress import Progress


def read_options(flags: Mapping[str, Any]) -> ReadOptions:
    """Those of a command's flags that say how to read the file."""
    return ReadOptions(**{name: flags[name] for name in attrs.fields_dict(ReadOptions)})


class OnTerminal(Watcher):
    """Shows long work on a terminal, unless the flags say not to."""

    def __init__(self, flags: Mapping[str, Any]) -> None:
        self._shown, self._is_piped = flags.get("progress") is not False, flags["file"] == "-"

    @contextlib.contextmanager
    def measured(self) -> Iterator[Progress]:
        """A bar. Warnings wait until it is gone, as it would draw over them."""
        said: list[warnings.WarningMessage] = []
        try:
            with (
                Progress(None if self._shown else False) as progress,
                warnings.catch_warnings(record=True) as said,
            ):
                yield progress
        finally:
            for one in said:
                warnings.showwarning(one.message, one.category, one.filename, one.lineno)

    def unmeasured(self) -> contextlib.AbstractContextManager[None]:
        """A spinner."""
        return terminal.working("Reading the file", self._shown and not self._is_piped)


def open_table(flags: Mapping[str, Any], wanted: Sequence[str]) -> RawTable:
    """The table that FILE or --demo names."""
    file, demo = flags["file"], flags["demo"]
    if (file is None) == (demo is None):
        raise click.UsageError("Give either a FILE or --demo.", click.get_current_context())
    if demo:
        return demo_table(demo)
    return read_table(file, read_options(flags), wanted, watcher=OnTerminal(flags))


def open_in_pieces(
    flags: Mapping[str, Any], wanted: Sequence[str]
) -> contextlib.AbstractContextManager[RawTable | Pieces]:
    """The same, in pieces if it is a long file."""
    if flags["file"] is None or flags["demo"]:
        return contextlib.nullcontext(open_table(flags, wanted))
    return open_pieces(flags["file"], read_options(flags), wanted, OnTerminal(flags))
