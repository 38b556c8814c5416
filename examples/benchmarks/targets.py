"""What users run most, timed beside what they know: `python targets.py [CASE ...]`.

Each figure is a ratio within this run, of the best of a few turns that the two sides take in
alternation. Both sides get two threads, and LightGBM has its default settings. Commands are timed
as whole processes, imports included.
"""

import contextlib
import functools
import os
import subprocess
import sys
import tempfile

import numpy as np
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn.model_selection import train_test_split

import rulecut
from large_tables import TABLES
from protocol import raw_table, timed
from speed import THREADS, booster, first_of_wind, path, peak_gigabytes, report, run_cases

RULECUT = [sys.executable, "-m", "rulecut"]
COPY_A_COLUMN = (
    "import sys, pandas; pandas.read_csv(sys.argv[1])['target'].to_csv(sys.argv[2], index=False)"
)
READ_AND_FIT = """
import sys, pandas, rulecut
X = pandas.read_csv(sys.argv[1])
y = X.pop("target")
rulecut.RuleRegressor(n_jobs=2).fit(X, y)
"""


def compare(what, ours, theirs, at_most, turns=3):
    times = np.min([[timed(one)[1] for one in (ours, theirs)] for _ in range(turns)], axis=0)
    report(f"{what} ({times[0]:.2f} s / {times[1]:.2f} s)", times[0] / times[1], at_most)


def command(*words, **environment):
    """A function that runs it."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    words = list(map(str, words))
    return functools.partial(
        subprocess.run, words, check=True, env=os.environ | environment, **quiet
    )


def fits(name, rows):
    """Our fit of a made-up table and LightGBM's, and the table's size in GB."""
    X, y = TABLES[name](rows, 0)
    classifies = y.dtype == bool
    ours = (rulecut.RuleClassifier if classifies else rulecut.RuleRegressor)(n_jobs=THREADS)
    theirs = (LGBMClassifier if classifies else LGBMRegressor)(n_jobs=THREADS, verbose=-1)
    size = X.memory_usage().sum() / 1e9
    return functools.partial(ours.fit, X, y), functools.partial(theirs.fit, X, y), size


def estimators():
    """RuleRegressor and RuleClassifier on 20 made-up columns, over LightGBM's fit."""
    for name in TABLES:
        compare(f"{name}, 100,000 rows", *fits(name, 100_000)[:2], 2.0, turns=5)
        compare(f"{name}, a million rows", *fits(name, 1_000_000)[:2], 1.0, turns=2)


def growth():
    """Time and memory at a million rows, over those at 100,000; and memory over the table's."""
    for name in ("friedman", "friedman's classes"):
        (small, _, _), (large, _, size) = fits(name, 100_000), fits(name, 1_000_000)
        compare(f"{name}: time", large, small, 12, turns=2)
        less, more = peak_gigabytes(small), peak_gigabytes(large)
        report(f"{name}: memory", more / less, 12)
        report(f"{name}: table and fit, over the table", 1 + more / size, 4)


def files():
    """The command line on a CSV of a million rows, over pandas."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        X, y = TABLES["friedman"](1_000_000, 0)
        X.assign(target=y).round(5).to_csv("table.csv", index=False)
        fit = command(*RULECUT, "fit", "table.csv", "-t", "target", "-o", "rules.json")
        ours = command(sys.executable, "-c", READ_AND_FIT, "table.csv")
        compare("fit / read and estimator", fit, ours, 1.3, turns=2)
        predict = command(*RULECUT, "predict", "rules.json", "table.csv", "-o", "ours.csv")
        copy = command(sys.executable, "-c", COPY_A_COLUMN, "table.csv", "theirs.csv")
        compare("predict / read and write", predict, copy, 2, turns=2)


def hmeq():
    """Cross-validation and compression on hmeq, over one fit of RuleClassifier."""
    X, y = raw_table("hmeq")
    one = functools.partial(rulecut.RuleClassifier(n_jobs=THREADS).fit, X, y)
    compare("RuleClassifierCV", lambda: rulecut.RuleClassifierCV().fit(X, y), one, 12)
    X = X.astype(dict.fromkeys(X.select_dtypes(exclude="number"), "category"))
    X, X_val, y, y_val = train_test_split(X, y, test_size=0.25, random_state=0)
    model = LGBMClassifier(n_jobs=THREADS, verbose=-1).fit(X, y)
    compress = functools.partial(rulecut.compress, model, X, y, X_val, y_val, n_jobs=THREADS)
    compare("compress", compress, one, 20, turns=2)


def wind():
    """25 rules from 500 trees of depth 7 on 5,000 rows of wind, over LightGBM's fit of them."""
    X, y = first_of_wind()
    model = booster(500, 7, full=True).fit(X, y)
    compare("extract_path", lambda: path(model, X, y), lambda: model.fit(X, y), 0.5, turns=9)


def demo():
    """`rulecut fit --demo diabetes`: warm over the imports, and a first run over a warm one."""
    imports = command(sys.executable, "-c", "import sklearn.ensemble, pandas")
    words = [*RULECUT, "fit", "--demo", "diabetes"]
    compare("warm / imports", command(*words), imports, 1.3, turns=5)

    def first():
        with tempfile.TemporaryDirectory() as empty:
            command(*words, NUMBA_CACHE_DIR=empty)()

    compare("first / warm", first, command(*words), 2.5)


CASES = [estimators, growth, files, hmeq, wind, demo]

if __name__ == "__main__":
    run_cases(CASES)
