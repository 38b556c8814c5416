"""Compiling small numeric functions with numba, on first use."""

import functools
import threading
from collections.abc import Callable
from typing import Any

_lock = threading.Lock()


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._compiled: Any = None

    def _dispatcher(self) -> Any:
        with _lock:
            if self._compiled is None:
                import numba

                jit = functools.partial(numba.njit, nogil=True, error_model="numpy")
                try:
                    self._compiled = jit(cache=True)(self._function)
                except RuntimeError:  # no folder is writable, so compile in every process
                    self._compiled = jit()(self._function)
        return self._compiled

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self._dispatcher()._numba_type_

    def __call__(self, *args: Any) -> Any:
        return (self._compiled or self._dispatcher())(*args)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` with numba when it is first called, and cache the machine code.

    The kernel releases the GIL. Each new dtype, layout or read-only flag among its arguments
    compiles it again.
    """
    return _Kernel(function)
