"""A second process that helps to fill an empty cache of kernels. No result depends on it."""

import atexit
import contextlib
import functools
import importlib.util
import multiprocessing
import os
import subprocess
import sys
import threading
import time
import zlib
from pathlib import Path

_PATIENCE = 3.0  # seconds to wait for one of its kernels
# Its input closes when the parent dies, however that happens.
_PROGRAM = """
import gc, os, sys, threading
gc.disable()
sys.modules["pyarrow"] = None  # pandas starts sooner without it
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
threading.Timer(120, os._exit, [1]).start()
try:
    from rulecut._extraction.rehearsal import compile_ahead
    compile_ahead()
finally:
    os._exit(0)
"""

_untried = [True]
_children: list[subprocess.Popen] = []
_at_work = [("", 0.0)]  # the kernel that it last named, and when


@functools.cache
def _missing_mark() -> tuple[Path, bytes] | None:
    """The file that would say that the cache is in use, and its content, if it is not there yet.

    Asking numba would mean waiting for its import.
    """
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or Path(__file__).with_name("__pycache__"))
    place = zlib.crc32(os.fsencode(__file__))
    mark = folder / f"rulecut-{place:x}.{sys.implementation.cache_tag}.used"
    numba = importlib.util.find_spec("numba")
    if numba is None or os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return None
    try:
        installed = str([os.stat(str(path)).st_mtime for path in (__file__, numba.origin)]).encode()
        if mark.exists() and mark.read_bytes() == installed:
            return None
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return (mark, installed) if os.access(folder, os.W_OK) else None


def is_first_run() -> bool:
    """Whether no earlier process has used a kernel with this installation and this cache."""
    return _missing_mark() is not None


def mark_as_used() -> None:
    """Tell later processes that theirs is not the first run."""
    if missing := _missing_mark():
        with contextlib.suppress(OSError):
            missing[0].write_bytes(missing[1])


def begin() -> None:
    """Start the helper, once at most, in a first run that has a core and an interpreter for it."""
    try:
        _untried.pop()
    except IndexError:
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Where Python is embedded or frozen, `sys.executable` is some other program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    is_worker = multiprocessing.parent_process() is not None
    if not is_first_run() or (cores or 1) < 2 or not is_python or is_worker:
        return
    with contextlib.suppress(OSError, RuntimeError):
        paths = os.pathsep.join(map(os.path.abspath, sys.path))
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        _children.append(child)
        threading.Thread(target=_watch, args=(child,), name="rulecut-helper", daemon=True).start()


def is_compiling(name: str) -> bool:
    """Whether the helper has begun on the kernel of this dotted name, and should soon be done."""
    named, since = _at_work[0]
    return named == name and time.monotonic() < since + _PATIENCE


def end() -> None:
    """Stop the helper, if it is still at work."""
    for child in _children:
        child.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(0.5)


def _watch(child: subprocess.Popen) -> None:
    with child:
        while child.stdout and (said := child.stdout.read(2**16)):
            _at_work[0] = said.splitlines()[-1].decode(errors="replace"), time.monotonic()
        _at_work[0] = "", 0.0


def _disown() -> None:
    _untried.clear()
    _at_work[0] = "", 0.0
    for child in _children:
        child.returncode = 0  # to a fork, it is no child


atexit.register(end)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
