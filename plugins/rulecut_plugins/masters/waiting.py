"""Waiting for a solver without going deaf to Ctrl-C."""

import threading
import time
from collections.abc import Callable
from concurrent import futures
from typing import Any

_GRACE = 0.3  # seconds that a solver gets to notice its time limit


def finishes(solve: Callable[[], Any], time_limit: float, cancel: Callable[[], Any]) -> bool:
    """Run `solve` on a thread, and say whether it ended in time. If not, `cancel` is called."""
    result: futures.Future[Any] = futures.Future()

    def work() -> None:
        try:
            result.set_result(solve())
        except Exception as error:
            result.set_exception(error)

    deadline = time.monotonic() + time_limit + _GRACE
    try:
        threading.Thread(target=work).start()
        while not result.done() and time.monotonic() < deadline:
            futures.wait([result], 0.05)
    finally:
        if not (done := result.done()):
            cancel()
    if done:
        result.result()
    return done
