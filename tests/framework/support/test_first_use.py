"""Compiling, in new processes with caches of their own."""

import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import pytest
from sklearn.ensemble import RandomForestRegressor

import rulecut
from support.tables import numeric_table

posix = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and pseudo-terminals")

PROGRAM = """
import os, sys, threading
from rulecut.plugin import Progress, kernel

@kernel
def double(x):
    return 2 * x
"""
WITH_A_BAR = "with Progress(None):\n    assert double(2) == 4"


def run(folder, body, stderr=subprocess.PIPE, **env):
    script = folder / "program.py"
    if not script.exists():
        script.write_text(PROGRAM + textwrap.dedent(body))
    env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | {"TERM": "xterm"} | env
    done = subprocess.run([sys.executable, script], stderr=stderr, env=env, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stderr


def on_a_terminal(folder, body):
    screen, terminal = os.openpty()
    run(folder, body, terminal, COLUMNS="120")
    os.write(terminal, b".")  # so that reading never waits
    shown = os.read(screen, 2**16)
    os.close(screen), os.close(terminal)
    return shown


@posix
def test_a_terminal_is_told_of_compiling_once(tmp_path):
    assert b"compiling" in on_a_terminal(tmp_path, WITH_A_BAR)
    assert on_a_terminal(tmp_path, WITH_A_BAR) == b"."


def test_a_log_stays_empty_and_a_damaged_cache_is_passed_over(tmp_path):
    assert run(tmp_path, WITH_A_BAR) == b""
    (index,) = tmp_path.glob("__pycache__/*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    assert run(tmp_path, WITH_A_BAR) == b""


@posix
def test_nowhere_to_write(tmp_path):
    # Files in the way stop even a user whom permissions do not.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    run(tmp_path, "assert double(2) == 4", HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert not list(tmp_path.rglob("*.nbi"))


@posix
def test_a_fork_while_another_thread_compiles(tmp_path):
    body = """
    import signal, time
    from numba.core import event

    class Slow(event.Listener):
        def on_start(self, _):
            compiling.set()
            time.sleep(0.3)
        def on_end(self, _):
            pass

    compiling = threading.Event()
    event.register("numba:compile", Slow())
    threading.Thread(target=double, args=(2,)).start()
    compiling.wait()
    if (child := os.fork()) == 0:
        signal.alarm(60)
        os._exit(int(double(1.5) != 3))
    sys.exit(os.waitpid(child, 0)[1] != 0)
    """
    run(tmp_path, body)


@pytest.fixture(scope="module")
def extract():
    X, y = numeric_table(rows=30_000)
    model = RandomForestRegressor(24, max_depth=4, random_state=0).fit(X[:500], y[:500])
    return lambda budget=4: rulecut.extract(model, X, y, budget=budget, n_jobs=2).to_json()


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_extraction_goes_on_after_a_fork(extract):
    import signal

    wanted = extract()
    if (child := os.fork()) == 0:
        signal.alarm(60)
        try:
            os._exit(int(extract() != wanted))
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


def test_several_threads_extract_at_once(extract):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(extract, range(1, 5))) == list(map(extract, range(1, 5)))
