"""Opening saved models, whose libraries can crash the process on a damaged file."""

import os
import subprocess
import sys
from pathlib import Path

from rulecut import RulecutError
from rulecut.plugin import require

_TRIAL = """
import pathlib, sys
sys.modules.update(dict.fromkeys(["dask", "sklearn"]))  # optional, and slow to import
import {library}
path = pathlib.Path(sys.argv[1])
{loading}
"""


def opening(path: Path) -> bytes:
    """The first bytes of a file, by which its format is known."""
    with path.open("rb") as file:
        return file.read(256)


def damaged(path: Path, library: str, reason: str) -> RulecutError:
    """The error for a file that a library cannot load."""
    return RulecutError(
        f"{library} cannot load {path} ({reason:.200}). The file is damaged, or comes from a "
        f"newer {library}. Save the model again."
    )


def rehearse(path: Path, library: str, loading: str) -> None:
    """Refuse the file unless another process survives `loading`, a statement about `path`."""
    require(library, library)
    trial = subprocess.run(
        [sys.executable, "-P", "-c", _TRIAL.format(library=library, loading=loading), str(path)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    if trial.returncode:
        lines = trial.stderr.decode(errors="replace").splitlines()
        errors = [line.partition("Error: ")[2].strip() for line in lines if "Error: " in line]
        raise damaged(path, library, errors[-1] if errors else "it crashed")
