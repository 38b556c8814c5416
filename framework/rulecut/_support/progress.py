"""A progress bar for terminals and notebooks, silent everywhere else."""

import html
import sys
import time
from types import TracebackType
from typing import Any, Self

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Progress:
    """Shows how far long work has come.

    With `show=None` the bar appears after half a second, and only on a terminal or in a
    notebook. `True` shows it at once and anywhere, `False` never.
    """

    def __init__(self, show: bool | None = False) -> None:
        watched = _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
        self._shown = watched if show is None else show
        self._next_draw = time.monotonic() + (0 if show else _QUIET_SECONDS)
        self._keep = bool(show) and not watched
        self._bar: Any = None
        self._cell: Any = None

    def update(self, stage: str, done: float, total: float, note: str = "") -> None:
        """Say that `done` of `total` steps of `stage` are finished. Cheap to call often."""
        if not self._shown or (time.monotonic() < self._next_draw and not self._keep):
            return
        self._next_draw = time.monotonic() + _REDRAW_SECONDS
        if _in_notebook():
            self._draw_cell(stage, done, total, note)
        else:
            self._draw_bar(stage, done, total, note)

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
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._bar is not None:
            self._bar.stop()
        if self._cell is not None:
            from IPython.display import HTML

            self._cell.update(HTML(""))
