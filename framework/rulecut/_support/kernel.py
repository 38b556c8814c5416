"""Compiling small numeric functions with numba, on first use."""

import functools
import pickle
import threading
from collections.abc import Callable
from typing import Any

from rulecut._support import progress
from rulecut._support.threads import hold_during_fork

_starting = threading.Lock()
_compiler_locks: list[Any] = []


def _compiler_lock() -> Any:
    """Import numba, which takes a while, and return the lock under which it compiles."""
    with _starting:
        if not _compiler_locks:
            from numba.core import compiler_lock, event

            class Listener(event.Listener):
                def on_start(self, event: Any) -> None:
                    progress.announce_compiling()

                def on_end(self, event: Any) -> None:
                    pass

            event.register("numba:compile", Listener())
            _compiler_locks.append(compiler_lock.global_compiler_lock)
            hold_during_fork(_compiler_locks[0])
    return _compiler_locks[0]


hold_during_fork(_starting)


class _Kernel:
    __qualname__: str

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._compiled: Any = None
        self._inner: Any = None

    def __reduce__(self) -> str:
        return self.__qualname__

    def _jit(self, **options: Any) -> Any:
        import numba

        # Wrappers that nothing calls would take a good part of the time to compile.
        options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        return numba.njit(**options)(self._function)

    def _dispatcher(self) -> Any:
        with _compiler_locks[0] if _compiler_locks else _compiler_lock():
            if self._compiled is None:
                try:
                    self._compiled = self._jit(cache=True)
                except RuntimeError:  # no folder is writable, so compile in every process
                    self._compiled = self._jit(cache=False)
        return self._compiled

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another, whose code is then cached as part of the caller's."""
        if self._inner is None:
            self._inner = self._jit(no_cpython_wrapper=True)
        return self._inner._numba_type_

    def __call__(self, *args: Any) -> Any:
        try:
            return (self._compiled or self._dispatcher())(*args)
        except (OSError, EOFError, pickle.UnpicklingError):  # a full disk, or a damaged cache
            self._compiled = self._jit(cache=False)
            return self._compiled(*args)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` with numba when it is first called, and cache the machine code.

    The kernel releases the GIL. Each new dtype, layout or read-only flag among its arguments
    compiles it again.
    """
    return _Kernel(function)
