"""A second process that helps to fill an empty cache of kernels. No result depends on it."""

import atexit
import contextlib
import multiprocessing
import os
import subprocess
import sys
import threading
from pathlib import Path

_MOST_SECONDS = 120
# Its input closes when the parent dies, however that happens.
_PROGRAM = """
import gc, os, threading
gc.disable()
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
from rulecut._extraction.rehearsal import compile_ahead
compile_ahead()
os._exit(0)
"""

_first_runs: dict[str, bool] = {}
_untried = [True]
_children: list[subprocess.Popen] = []


def is_first_run(folder: str | None, mark: bool = False) -> bool:
    """Whether no earlier process has used this installation's kernels with the cache in `folder`.

    With `mark`, later processes learn that this one has.
    """
    if folder is None:
        return False
    marker = Path(folder, f"kernels.{sys.implementation.cache_tag}.used")
    stamp = f"{os.stat(__file__).st_mtime} {sys.modules['numba'].__version__}".encode()
    if folder not in _first_runs:
        try:
            _first_runs[folder] = marker.read_bytes() != stamp
        except OSError:
            _first_runs[folder] = True
    if mark and _first_runs[folder]:
        with contextlib.suppress(OSError):
            marker.write_bytes(stamp)
    return _first_runs[folder]


def begin() -> None:
    """Start the helper, once at most, if there is a core and an interpreter for it."""
    try:
        _untried.pop()
    except IndexError:
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Where Python is embedded or frozen, `sys.executable` is some other program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if (cores or 1) < 2 or not is_python or multiprocessing.parent_process() is not None:
        return
    settings = {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "NUMBA_CACHE_DIR": str(sys.modules["numba"].config.CACHE_DIR),
        "OPENBLAS_NUM_THREADS": "1",
    }
    with contextlib.suppress(OSError, RuntimeError):
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | settings,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        _children.append(child)
        threading.Thread(target=_watch, args=(child,), name="rulecut-helper", daemon=True).start()


def end() -> None:
    """Stop the helper, if it is still at work."""
    for child in _children:
        with child:
            child.kill()


def _watch(child: subprocess.Popen) -> None:
    with contextlib.suppress(subprocess.TimeoutExpired):
        child.wait(_MOST_SECONDS)
    end()


def _disown() -> None:
    _untried.clear()
    for child in _children:
        child.returncode = 0  # to a fork, it is no child


atexit.register(end)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
