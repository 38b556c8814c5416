"""A progress bar for terminals and notebooks, silent everywhere else."""

import contextlib
import contextvars
import html
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any, Self

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
_COMPILING = "compiling, on first use only"

_open: list["Progress"] = []  # those that want to be drawn, oldest first
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_open.clear)
_wanted = contextvars.ContextVar[bool | None]("wanted", default=None)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _is_watched() -> bool:
    if multiprocessing.parent_process() is not None:  # workers would draw over each other
        return False
    try:
        return _in_notebook() or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stream, or it is closed
        return False


def announce_compiling() -> None:
    """Tell whoever is watching why nothing seems to move."""
    for progress in _open[:1]:
        progress._draw(*progress._state[:3], _COMPILING)


class Progress:
    """Shows how far long work has come.

    With `show=None` the bar appears after half a second, and only on a terminal or in a
    notebook. `True` shows it at once and anywhere, `False` never. Of several at work at the same
    time, only the oldest is drawn.
    """

    def __init__(self, show: bool | None = False) -> None:
        watched = _is_watched()
        self._shown = watched if show is None else show
        self._next_draw = time.monotonic() + (0 if show else _QUIET_SECONDS)
        self._keep = bool(show) and not watched
        self._state: tuple[str, float, float, str] = ("Starting", 0, 1, "")
        self._drawing = threading.Lock()
        self._bar: Any = None
        self._cell: Any = None
        self._timer: threading.Timer | None = None

    def update(self, stage: str, done: float, total: float, note: str = "") -> None:
        """Say that `done` of `total` steps of `stage` are finished. Cheap to call often."""
        self._state = (stage, done, total, note)
        if not self._shown or self in _open[1:]:
            return
        if (wait := self._next_draw - time.monotonic()) <= 0 or self._keep:
            self._next_draw = time.monotonic() + _REDRAW_SECONDS
            self._draw(*self._state)
        elif self._timer is None and self in _open:  # the next update may be long in coming
            self._timer = threading.Timer(wait, lambda: self._draw(*self._state))
            self._timer.daemon = True
            self._timer.start()

    def _draw(self, stage: str, done: float, total: float, note: str) -> None:
        with self._drawing:
            if self._shown:
                (self._draw_cell if _in_notebook() else self._draw_bar)(stage, done, total, note)

    def _draw_bar(self, stage: str, done: float, total: float, note: str) -> None:
        if self._bar is None:
            from rich import console, progress

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TextColumn("{task.fields[note]}", markup=False),
                console=console.Console(stderr=True),
                transient=not self._keep,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._bar.add_task(stage, note=note)
            self._bar.start()
        task = self._bar.task_ids[0]
        self._bar.update(task, description=stage, completed=done, total=total, note=note)

    def _draw_cell(self, stage: str, done: float, total: float, note: str) -> None:
        from IPython.display import HTML, display

        bar = f'<progress value="{done}" max="{total}"></progress>'
        content = HTML(f"{html.escape(stage)} {bar} {html.escape(note)}")
        if self._cell is None:
            self._cell = display(content, display_id=True)
        else:
            self._cell.update(content)

    def __enter__(self) -> Self:
        if self._shown:
            _open.append(self)
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        with self._drawing:
            self._shown = False
        if self._timer is not None:
            self._timer.cancel()
        if self in _open:
            _open.remove(self)
        if self._bar is not None:
            self._bar.stop()
        if self._cell is not None:
            from IPython.display import HTML

            self._cell.update(HTML(""))


@contextlib.contextmanager
def busy(stage: str) -> Iterator[Progress]:
    """A bar for work that has no `progress` setting of its own."""
    if _wanted.get() is False:
        yield Progress(False)
        return
    with Progress(None) as progress:
        progress.update(stage, 0, 1)
        yield progress


@contextlib.contextmanager
def as_asked(show: bool | None) -> Iterator[None]:
    """Within the block, `busy` stays silent if `show` is False."""
    token = _wanted.set(show)
    try:
        yield
    finally:
        _wanted.reset(token)
