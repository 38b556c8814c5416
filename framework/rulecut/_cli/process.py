"""What a command may do when the process is its own: start and end quickly, and heed Ctrl-C."""

import _thread
import contextlib
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from rulecut._support.garbage import uncollected

INTERRUPTED = 130  # what a shell reports for Ctrl-C

_state: set[str] = set()


def run_alone(command: Callable[[], int]) -> int:
    """Run the command for which this process was started, and return its exit status."""
    if threading.current_thread() is not threading.main_thread():
        return command()
    handler, hook = signal.getsignal(signal.SIGINT), sys.unraisablehook

    def raise_again(lost: Any) -> None:
        if isinstance(lost.exc_value, KeyboardInterrupt):  # it fell into a finaliser
            threading.Timer(0.02, _thread.interrupt_main).start()
        else:
            hook(lost)

    _state.add("alone")
    sys.unraisablehook = raise_again
    if handler is signal.default_int_handler:  # a background job ignores Ctrl-C
        signal.signal(signal.SIGINT, _on_interrupt)
    try:
        status = command()
        if status == INTERRUPTED and threading.active_count() > 1:
            _leave()  # rather than wait for a thread that compiles
        return status
    finally:
        _state.clear()
        sys.unraisablehook = hook
        if handler is signal.default_int_handler:
            signal.signal(signal.SIGINT, handler)
        gc.freeze()  # or exit would search every library for garbage


def is_alone() -> bool:
    """Whether the process is the command's own."""
    return "alone" in _state


def was_interrupted() -> bool:
    """Whether Ctrl-C was pressed. A library may have turned it into some other error."""
    return "interrupted" in _state


@contextlib.contextmanager
def importing() -> Iterator[None]:
    """For imports before anything is written. Ctrl-C exits at once, as a library may swallow it."""
    if not is_alone():
        yield
        return
    _state.add("importing")
    try:
        with uncollected():
            yield
            gc.freeze()
    finally:
        _state.discard("importing")


def _on_interrupt(number: int, frame: object) -> None:
    if "importing" in _state:
        with contextlib.suppress(OSError):
            os.write(2, b"\nInterrupted.\n")
        _leave()
    _state.add("interrupted")
    raise KeyboardInterrupt


def _leave() -> None:
    try:
        # It is half imported at worst, and then has started nothing.
        if end := getattr(sys.modules.get("rulecut._support.head_start"), "end", None):
            end()
        sys.stdout.flush()
    finally:
        os._exit(INTERRUPTED)
