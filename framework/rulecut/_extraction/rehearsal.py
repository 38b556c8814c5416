"""What the helper of `_support/head_start.py` does, in a process of its own.

It extracts rules from a toy, running the kernels as plain Python, and so learns their types. Then
it compiles them from the last to the first, while its parent works from the first to the last.
"""

import contextlib
from typing import Any

import numpy as np

from rulecut._data.forest import Forest
from rulecut._data.inputs import Input
from rulecut._data.table import Table
from rulecut._data.trees import Tree, build_forest
from rulecut._extraction.extract import extract
from rulecut._interfaces.adapter import Task
from rulecut._models.model import Model
from rulecut._support.arrays import Array
from rulecut._support.kernel import Kernel, compiler


class _Toy(Model):
    """A stump on each column. A real model would have to wait for scikit-learn's import."""

    def forest(self, table: Table, is_preview: bool = False) -> Forest:
        left, right = np.array([[1, -1, -1], [2, -1, -1]])
        trees = [
            Tree(left, right, np.full(3, column), np.zeros(3), np.ones(3, bool))
            for column in range(len(table.names))
        ]
        return build_forest(trees, lambda column: Input.plain(table, column))

    def mean(self, table: Table) -> Array:
        return np.zeros((table.n_rows, 1))

    def task(self) -> Task:
        return Task("squared")

    def adapter_name(self) -> str:
        return "none"


def rehearse() -> list[tuple[Kernel, tuple]]:
    """Each kernel that an extraction calls from Python, with its arguments' types, in order."""
    typeof, compiled = compiler().numba.typeof, Kernel.__call__
    calls: dict[tuple[Kernel, tuple], None] = {}
    running: list[Kernel] = []

    def interpreted(kernel: Kernel, *args: Any) -> Any:
        if not running:
            calls[kernel, tuple(map(typeof, args))] = None
        running.append(kernel)
        try:
            with np.errstate(all="ignore"):
                return kernel.function(*args)
        finally:
            running.pop()

    X = np.random.default_rng(0).integers(-3, 5, (64, 3)).astype(np.float64)
    y = 2.0 * (X[:, 0] > 1) + (X[:, 1] > 0)
    Kernel.__call__ = interpreted  # type: ignore[method-assign, assignment]
    try:
        with contextlib.suppress(Exception):  # the types seen so far still help
            extract(_Toy(), X, y, budget=2, refine=True, n_jobs=1, progress=False)
    finally:
        Kernel.__call__ = compiled  # type: ignore[method-assign]
    return list(calls)


def compile_ahead() -> None:
    """Fill the cache. The parent reads which kernel is next, so as not to compile it too."""
    for kernel, types in reversed(rehearse()):
        print(f"{kernel.__module__}.{kernel.__qualname__}\n", end="", flush=True)
        kernel.dispatcher().compile(types)
