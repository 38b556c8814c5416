import signal
import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from rulecut._support.threads import single_blas_thread
from rulecut.plugin import Threads


@pytest.fixture
def threads():
    pool = Threads(3)
    yield pool
    pool.close()


def test_work_is_shared_and_comes_back_in_order(threads):
    meeting = threading.Barrier(3, timeout=30)

    def work(item):
        meeting.wait()
        return item, threading.get_ident()

    items, workers = zip(*threads.map(work, range(9)), strict=True)
    assert items == tuple(range(9))
    assert len(set(workers)) == 3


def test_work_may_map_again(threads):
    found = threads.map(lambda n: sum(threads.map(abs, range(n))), range(12))
    assert found == [n * (n - 1) // 2 for n in range(12)]


def test_an_error_in_a_helper_reaches_the_caller(threads):
    meeting = threading.Barrier(3, timeout=30)

    def work(_):
        meeting.wait()
        if threading.current_thread() is not threading.main_thread():
            raise KeyError("helper")

    with pytest.raises(KeyError, match="helper"):
        threads.map(work, range(3))


def test_ctrl_c_abandons_the_waiting_items(threads):
    started, interrupted = [], threading.Event()

    def work(item):
        started.append(item)
        if threading.current_thread() is threading.main_thread():
            threading.Timer(0.2, interrupted.set).start()
            signal.raise_signal(signal.SIGINT)
        interrupted.wait(30)

    with pytest.raises(KeyboardInterrupt):
        threads.map(work, range(1000))
    assert len(started) <= 3
    assert threads.map(abs, [-1, -2]) == [1, 2]


def test_only_the_last_user_restores_blas():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    first, second = single_blas_thread(), single_blas_thread()
    with threadpool_limits(2, "blas"):
        before = counts()
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert counts() <= {1}
        assert counts() == before
