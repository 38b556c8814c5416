"""Driving numba so that compiling shows, can be interrupted, and is shared with a helper."""

import contextlib
import functools
import threading
import time
from collections.abc import Callable
from concurrent import futures
from typing import Any

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from rulecut._support import head_start, progress, threads
from rulecut._support.garbage import uncollected

# Wrappers that nothing calls would take a good part of the time to compile.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_POLL_SECONDS = 0.02
_SHORTCUTS_UP_TO = (0, 68)  # they reach into numba, so a later release runs without them


def inner(function: Callable[..., Any]) -> Any:
    """A dispatcher for other kernels to call."""
    # Left unsaid, `_nrt` would be that of the first caller.
    options: dict[str, Any] = {"no_cpython_wrapper": True, "_nrt": True}
    return numba.njit(**_OPTIONS, **options)(function)


def outer(function: Callable[..., Any], cached: bool = True) -> Any:
    """A dispatcher for Python to call."""
    if vars(numba.config)["DISABLE_JIT"]:
        return function
    is_ours = str(function.__module__).partition(".")[0] in ("rulecut", "rulecut_plugins")
    if is_ours and numba.version_info.short <= _SHORTCUTS_UP_TO:
        from rulecut._support.shortcuts import QuickDispatcher

        dispatcher = QuickDispatcher.of(function, _OPTIONS)
    else:
        dispatcher = numba.njit(**_OPTIONS)(function)
    if cached:
        with contextlib.suppress(RuntimeError):  # no folder is writable: compile in every process
            dispatcher.enable_caching()
    plainly = dispatcher.compile

    def compile_aside(types: tuple) -> Any:
        if is_ours:
            _share_with_helper(f"{function.__module__}.{function.__qualname__}")
        return aside(functools.partial(plainly, types))

    dispatcher.compile = compile_aside
    return dispatcher


def _share_with_helper(name: str) -> None:
    head_start.mark_as_used()
    if threads.are_shared():  # so a second core is allowed
        head_start.begin()
    while head_start.is_compiling(name) and not threads.are_abandoned():
        progress.announce_compiling()
        time.sleep(_POLL_SECONDS)


def aside(work: Callable[[], Any]) -> Any:
    """Do `work` under numba's lock, on a thread of its own.

    Ctrl-C then ends the wait at once, and never lands inside LLVM or the writing of the cache.
    """
    outcome: futures.Future = futures.Future()

    def run() -> None:
        try:
            with global_compiler_lock, uncollected():
                result = work()
            outcome.set_result(result)
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=run, name="rulecut-compiling").start()
    except RuntimeError:  # no more threads can be had
        run()
    while not futures.wait([outcome], _POLL_SECONDS).done:
        if threads.are_abandoned():
            raise futures.CancelledError
    return outcome.result()


class _Announcer(event.Listener):
    def on_start(self, event: Any) -> None:
        progress.announce_compiling()

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
threads.hold_during_fork(global_compiler_lock)
