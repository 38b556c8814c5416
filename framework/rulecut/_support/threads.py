"""Python threads over GIL-free kernels, which unlike OpenMP survive a fork."""

import collections
import contextlib
import functools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


_here = threading.local()  # `maps` has the failures of each `map` that this thread works for


def are_shared() -> bool:
    """Whether this thread is doing work that was shared out among several."""
    return bool(getattr(_here, "maps", ()))


def are_abandoned() -> bool:
    """Whether that work has been given up, as after Ctrl-C, so that no result is wanted."""
    return any(getattr(_here, "maps", ()))


def hold_during_fork(lock: Any) -> None:
    """Make a fork wait for `lock`: in the child, no other thread would be left to release it."""
    if hasattr(os, "register_at_fork"):
        release = lock.release
        os.register_at_fork(before=lock.acquire, after_in_parent=release, after_in_child=release)


class Threads:
    """Runs independent pieces of work on `count` threads, of which the caller's is one."""

    def __init__(self, count: int = 1) -> None:
        self.count = count
        self._pool = ThreadPoolExecutor(count - 1, "rulecut") if count > 1 else None

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Apply `work` to each item, and return the results in order.

        Keep items short: Ctrl-C waits for the running ones. `work` may itself call `map`.
        """
        waiting = collections.deque(enumerate(items))
        if self._pool is None or len(waiting) < 2:
            return [work(item) for _, item in waiting]
        results: list[Any] = [None] * len(waiting)
        failures: list[bool] = []
        maps = (*getattr(_here, "maps", ()), failures)

        def drain() -> None:
            before, _here.maps = getattr(_here, "maps", ()), maps
            try:
                while True:
                    try:
                        index, item = waiting.popleft()
                    except IndexError:
                        return
                    results[index] = work(item)
            finally:
                waiting.clear()  # after an error the other threads stop too
                _here.maps = before

        helpers = [self._pool.submit(drain) for _ in range(min(self.count, len(results)) - 1)]

        def join() -> list[BaseException | None]:
            started = [helper for helper in helpers if not helper.cancel()]
            return [helper.exception() for helper in started]

        try:
            drain()
            errors = join()
        except BaseException:
            failures.append(True)
            join()
            raise
        for error in errors:
            if error is not None:
                raise error
        return results

    def close(self) -> None:
        """Stop the threads; later work runs in the caller's."""
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None


@functools.cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy's BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _SingleBlas:
    """Holds BLAS to one thread: its idle threads spin against ours, and reorder its sums."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        hold_during_fork(self._lock)
        self._users = 0
        self._limit: Any = None

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        # The limit is the process's, so only the last of several threads may lift it.
        with self._lock:
            if self._users == 0:
                self._limit = _controller().select(user_api="blas").limit(limits=1)
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._limit.restore_original_limits()


single_blas_thread = _SingleBlas()
