"""Distributions in a temporary folder, and processes that see them."""

import importlib.util
import os
import shutil
import subprocess
import sys
import textwrap

import pytest


def pip_install(source, folder):
    """Install a copy of the package at `source` under `folder`, and return where it went."""
    pytest.importorskip("pip")
    copy, site = shutil.copytree(source, folder / "source"), folder / "site"
    flags = ["--no-deps", "--disable-pip-version-check", "--target", site]
    if importlib.util.find_spec("hatchling"):
        flags += ["--no-build-isolation", "--no-index"]
    done = run(site, "-m", "pip", "install", *flags, copy, cwd=folder)
    assert done.returncode == 0, done.stderr
    return site


def write_distribution(site, name, source):
    """Lay out a distribution of one module as an installer would."""
    module = name.replace("-", "_")
    info = site / f"{module}-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[rulecut]\nplugin = {module}\n")
    (site / f"{module}.py").write_text(textwrap.dedent(source))


def run(site, *args, cwd=None):
    """Run Python with `site` on its path."""
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    return subprocess.run(
        [sys.executable, *map(str, args)],
        env=os.environ | {"PYTHONPATH": path, "COLUMNS": "200"},
        cwd=cwd,
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
