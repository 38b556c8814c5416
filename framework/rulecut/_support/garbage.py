"""Pausing the garbage collector."""

import contextlib
import gc
import os
from collections.abc import Iterator

_pauses: list[None] = []


@contextlib.contextmanager
def uncollected() -> Iterator[None]:
    """Importing and compiling make many small objects, which the collector would search in vain."""
    if not gc.isenabled():
        yield
        return
    try:
        _pauses.append(None)
        gc.disable()
        yield
    finally:
        gc.enable()
        _pauses.clear()


def _resume() -> None:
    if _pauses:  # the thread that would have ended the pause is not in the fork
        gc.enable()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_resume)
