"""Compiling small numeric functions with numba, on first use."""

import functools
import pickle
import threading
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from rulecut._support.garbage import uncollected
from rulecut._support.threads import hold_during_fork

_PLAIN_STEPS = 12_000  # some hundredths of a second
_starting = threading.Lock()
hold_during_fork(_starting)


def compiler() -> ModuleType:
    """Import numba, which takes a while, and the module that drives it."""
    with _starting, uncollected():
        from rulecut._support import compiling

    return compiling


class Kernel:
    """A function that runs as machine code."""

    __qualname__: str

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self._compiled: Any = None
        self._inner: Any = None

    def __reduce__(self) -> str:
        return self.__qualname__

    def dispatcher(self) -> Any:
        """What numba makes of the function: it compiles for each new set of types."""
        if self._compiled is None:
            compiler().aside(self._prepare)
        return self._compiled

    def _prepare(self) -> None:
        if self._compiled is None:
            from rulecut._support import compiling

            self._compiled = compiling.outer(self.function)

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another, whose code is then cached as part of the caller's."""
        if self._inner is None:
            from rulecut._support import compiling

            self._inner = compiling.inner(self.function)
        return self._inner._numba_type_

    def __call__(self, *args: Any) -> Any:
        try:
            return (self._compiled or self.dispatcher())(*args)
        except (OSError, EOFError, pickle.UnpicklingError):  # a full disk, or a damaged cache
            self._compiled = compiler().outer(self.function, cached=False)
            return self._compiled(*args)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` with numba when it is first called, and cache the machine code.

    The kernel releases the GIL. Each new dtype, layout or read-only flag among its arguments
    compiles it again.
    """
    return Kernel(function)


class _Light(Kernel):
    def __init__(self, function: Callable[..., Any], plain: Callable[..., Any], steps: int) -> None:
        super().__init__(function)
        self._plain, self._steps_left = plain, steps

    def __call__(self, *args: Any) -> Any:
        self._steps_left -= len(args[0])
        if self._steps_left < 0:
            return super().__call__(*args)
        return _as_compiled(self._plain(*args))


def _as_compiled(result: Any) -> Any:
    """Compiled code gives Python's own numbers, where plain code gives NumPy's."""
    if isinstance(result, tuple):
        return tuple(map(_as_compiled, result))
    return result.item() if isinstance(result, np.generic) else result


def light_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that takes a step for each entry of its first argument, and may never be compiled.

    It runs as plain Python until it has taken enough steps to be worth that wait.
    """
    return _Light(function, function, _PLAIN_STEPS)


def kernel_after(plain: Callable[..., Any], rows: int) -> Callable[..., Any]:
    """A decorator like `light_kernel`, where `plain` does the same work for the first `rows`."""
    return functools.partial(_Light, plain=plain, steps=rows)
