"""Opening saved models, whose libraries can crash the process on a damaged file."""

import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rulecut import RulecutError
from rulecut.plugin import require

_TRIAL = """
import importlib, pathlib, sys
module, function, path = sys.argv[1:]
getattr(importlib.import_module(module), function)(pathlib.Path(path))
"""


def opening(path: Path) -> bytes:
    """The first bytes of a file, by which its format is known."""
    with path.open("rb") as file:
        return file.read(256)


def load_safely(load: Callable[[Path], Any], path: Path, library: str) -> Any:
    """Call a module's function `load` here, but only once another process has survived it."""
    require(library, library)
    trial = subprocess.run(
        [sys.executable, "-P", "-c", _TRIAL, load.__module__, load.__name__, str(path)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    if trial.returncode:
        lines = trial.stderr.decode(errors="replace").splitlines()
        errors = [line.partition("Error: ")[2] for line in lines if "Error: " in line]
        reason = f" ({errors[-1].strip():.200})" if errors else ""
        raise RulecutError(
            f"{library} cannot load {path}{reason}. The file is damaged, or comes from a newer "
            f"{library}. Save the model again."
        )
    return load(path)
