"""The demo tables, and what a plain fit imports."""

import subprocess
import sys

import numpy as np
import pytest
from sklearn import datasets

from rulecut._cli import demos


@pytest.mark.parametrize("name", demos.DEMO_TARGETS)
@pytest.mark.parametrize("are_moved", [False, True])
def test_a_demo_is_scikit_learns_table(name, are_moved, monkeypatch, tmp_path):
    if are_moved:
        monkeypatch.setattr(demos, "_from_files", lambda _: (tmp_path / "gone").read_text())
    else:
        monkeypatch.delattr(demos, "_from_library")
    wanted = getattr(datasets, f"load_{name}")(**({"scaled": False} if name == "diabetes" else {}))
    *names, target = columns = demos.demo_table(name).columns
    assert names == list(wanted.feature_names)
    np.testing.assert_array_equal(np.column_stack([columns[one] for one in names]), wanted.data)
    labels = wanted.target_names[wanted.target] if "target_names" in wanted else wanted.target
    assert list(columns[target]) == list(labels)


@pytest.mark.slow
def test_a_plain_fit_does_not_wait_for_scikit_learn():
    program = """
import sys
from rulecut._cli.main import main
assert main(["fit", "--demo", "breast_cancer", "--budget", "2"]) == 0
sys.exit("sklearn" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, "Base value" in done.stdout) == (0, True)
