"""Python threads over GIL-free kernels, which unlike OpenMP survive a fork."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Threads:
    """A pool that runs independent pieces of work and returns their results in order."""

    def __init__(self, count: int = 1) -> None:
        self.count = count
        self._pool = ThreadPoolExecutor(count, "rulecut") if count > 1 else None

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Apply `work` to each item. Keep items short: Ctrl-C waits for the running ones."""
        items = list(items)
        if self._pool is None or len(items) < 2:
            return [work(item) for item in items]
        return list(self._pool.map(work, items))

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
