"""Kernels that are compiled and cached with shortcuts, against the same functions in Python."""

import gc

import numba
import numpy as np
import pytest

from rulecut._support import compiling
from rulecut._support.garbage import uncollected

pytestmark = pytest.mark.slow


def running_sums(values, sums) -> float:
    total = 0.0
    for k in range(len(values)):
        total += max(values[k], 0) ** 2
        sums[k] = total
    return total


def by_an_expression(values, sums) -> float:
    doubled = values + values
    sums[0] = doubled[1]
    return doubled[2]


@pytest.fixture
def ours(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def dispatcher(function):
        monkeypatch.setattr(function, "__module__", "rulecut._support.kernel")
        return compiling.outer(function)

    return dispatcher


def agrees(dispatcher, dtype=np.float64):
    values, (got, wanted) = np.array([3, -1, 4, 2], dtype), np.zeros((2, 4))
    return dispatcher(values, got) == dispatcher.py_func(values, wanted) and (got == wanted).all()


@pytest.mark.parametrize("function", [running_sums, by_an_expression])
def test_compiled_and_loaded_kernels_give_what_python_does(ours, function):
    first, second = ours(function), ours(function)
    assert agrees(first) and agrees(second)
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)


@pytest.mark.skipif(numba.version_info.short > compiling._SHORTCUTS_UP_TO, reason="no shortcuts")
def test_code_for_other_types_is_never_taken_from_the_cache(ours, tmp_path):
    both = ours(running_sums)
    assert agrees(both) and agrees(both, np.int64)
    for_floats, for_integers = sorted(tmp_path.rglob("*.nbc"))
    for_integers.replace(for_floats)  # as when two processes choose the same name
    again = ours(running_sums)
    assert agrees(again) and not again.stats.cache_hits


def test_the_collector_is_left_as_it_was():
    with pytest.raises(KeyboardInterrupt), uncollected():
        with uncollected():
            pass
        assert not gc.isenabled()
        raise KeyboardInterrupt
    assert gc.isenabled()
