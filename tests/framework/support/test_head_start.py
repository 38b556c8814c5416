"""The first run: the helper process, and Ctrl-C while importing or compiling."""

import os
import select
import signal
import subprocess
import sys
import threading

import numba
import pytest

from rulecut import RuleRegressor
from rulecut._extraction.rehearsal import rehearse
from rulecut._support import compiling
from rulecut._support.kernel import Kernel
from rulecut._support.threads import Threads
from support.tables import numeric_table

pytestmark = pytest.mark.slow
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")
two_cores = pytest.mark.skipif(
    not hasattr(os, "sched_getaffinity") or len(os.sched_getaffinity(0)) < 2, reason="one core"
)


def python(program, cache, **how):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    how = {"capture_output": True, "text": True, "timeout": 120, "env": environment} | how
    return subprocess.run([sys.executable, "-c", program], **how)


def test_the_rehearsal_learns_the_types_of_a_real_fit(monkeypatch):
    rehearsed, real, call = set(rehearse()), set(), Kernel.__call__

    def noted(kernel, *args):
        # The parent compiles those that grow trees, and a light one depends on earlier tests.
        if "_growing" not in kernel.__module__ and type(kernel) is Kernel:
            real.add((kernel, tuple(map(numba.typeof, args))))
        return call(kernel, *args)

    monkeypatch.setattr(Kernel, "__call__", noted)
    RuleRegressor(budget=4).fit(*numeric_table(rows=300))
    assert len(real) >= 5
    assert not real - rehearsed


def test_only_a_new_cache_makes_a_first_run(tmp_path):
    program = "from rulecut._support.head_start import *; print(is_first_run()); "
    said = [python(program + then, tmp_path).stdout for then in ("", "mark_as_used()", "")]
    assert said == ["True\n", "True\n", "False\n"]


@two_cores
@pytest.mark.parametrize("ending", ["pass", "os.kill(os.getpid(), 9)"])
def test_the_helper_ends_with_its_parent(tmp_path, ending):
    reader, writer = os.pipe()
    program = f"""
import functools, os, subprocess
from rulecut._support import head_start
subprocess.Popen = functools.partial(subprocess.Popen, pass_fds=[{writer}])
head_start.begin()
print(len(head_start._children), flush=True)
{ending}
"""
    assert python(program, tmp_path, pass_fds=[writer]).stdout == "1\n"
    os.close(writer)
    assert select.select([reader], [], [], 100)[0]  # the pipe closes when the helper is gone
    os.close(reader)
    assert not list(tmp_path.rglob("*.nbi"))  # and it did not just finish its work


@posix
def test_ctrl_c_in_an_import_that_would_swallow_it(tmp_path):
    program = """
import signal, sys
from rulecut._cli.main import main

class Finder:
    def find_spec(self, name, *_):
        if name == "numpy":
            try:
                signal.raise_signal(signal.SIGINT)
            except BaseException:
                pass

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
sys.argv[1:] = ["fit", "--demo", "iris"]
main()
"""
    done = python(program, tmp_path)
    assert (done.returncode, done.stderr.strip()) == (130, "Interrupted.")


@posix
def test_ctrl_c_frees_every_thread_that_waits_for_the_compiler():
    both, may_end, ended = threading.Barrier(2), threading.Event(), threading.Event()
    once, threads = threading.Lock(), Threads(2)

    def compile_slowly():
        if once.acquire(blocking=False):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            may_end.wait(60)
            ended.set()

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threads.map(lambda _: (both.wait(), compiling.aside(compile_slowly)), range(2))
        threads.close()
        assert not ended.is_set()
    finally:
        may_end.set()
        signal.signal(signal.SIGINT, before)
