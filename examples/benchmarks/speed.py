"""The time that a path takes, beside the ensemble's own fit: `python speed.py [CASE ...]`.

Both sides get two threads, and kernels are compiled beforehand except in the case `cold`.
"""

import os
import subprocess
import sys
import tempfile
import threading
import tracemalloc

import numpy as np
import pandas as pd
import psutil
from lightgbm import LGBMRegressor
from sklearn.datasets import make_friedman1
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor

import rulecut
from protocol import clean_table, show, timed
from rulecut.plugin import PathStrategy

THREADS = 2
# Seconds in the paper's table, on other hardware, for 5,000, 10,000 and 15,000 rows.
PUBLISHED = {
    (500, 4): (45, 52.4, 93),
    (300, 5): (67, 77, 117),
    (600, 5): (92, 125, 171),
    (500, 6): (171, 177, 236),
    (500, 7): (210, 239, 299),
}


def booster(trees, depth, full=False):
    grown = {"num_leaves": 2**depth, "min_child_samples": 1} if full else {}
    return LGBMRegressor(n_estimators=trees, max_depth=depth, n_jobs=THREADS, verbose=-1, **grown)


def friedman(rows, columns=20):
    return make_friedman1(rows, columns, noise=1, random_state=0)


def first_of_wind():
    X, y = clean_table("wind")
    return X[:5000], y[:5000]


def best(repeats, function, *args, **kwargs):
    """The shortest time of several calls."""
    return min(timed(function, *args, **kwargs)[1] for _ in range(repeats))


def path(model, X, y, **options):
    return rulecut.extract_path(model, X, y, **{"budget": 25, "n_jobs": THREADS} | options)


def path_seconds(model, X, y, repeats=3, **options):
    path(model, X[:200], y[:200], **options)  # compiles
    return best(repeats, path, model, X, y, **options)


def peak_gigabytes(function, *args):
    """The most memory that a call adds: what it allocates, or if more, what the process grows."""
    process, finished = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch():
        while not finished.wait(0.005):
            sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    tracemalloc.start()
    try:
        function(*args)
        return max(tracemalloc.get_traced_memory()[1], max(sizes) - sizes[0]) / 1e9
    finally:
        tracemalloc.stop()
        finished.set()
        watcher.join()


def report(what, value, at_most=None, at_least=None):
    target = ""
    if at_most or at_least:
        met = value <= at_most if at_most else value >= at_least
        target = f"at most {at_most}" if at_most else f"at least {at_least}"
        target += ": met" if met else ": MISSED"
    print(f"  {what:<52}{value:9.3f}  {target}", flush=True)


def run_cases(cases):
    """Those that the command line names, or else all."""
    known = {case.__name__: case for case in cases}
    if set(sys.argv[1:]) - set(known):
        raise SystemExit(f"The cases are: {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        print(f"{name}: {known[name].__doc__}")
        known[name]()


def beside_fit(model, X, y, target, strategies=("swap",), fits=1):
    fit = best(fits, model.fit, X, y)
    report("fit, seconds", fit)
    for strategy in strategies:
        seconds = path_seconds(model, X, y, strategy=strategy)
        report(f"path under {strategy}, seconds", seconds)
        report(f"path under {strategy} / fit", seconds / fit, at_most=target)
    return seconds


def wind():
    """5,000 rows of wind; LightGBM, 500 trees of depth 7."""
    beside_fit(booster(500, 7, full=True), *first_of_wind(), 1.0, ("swap", "cbcd"), fits=3)


def sklearn():
    """5,000 rows of wind; GradientBoostingRegressor, 500 trees of depth 7."""
    model = GradientBoostingRegressor(n_estimators=500, max_depth=7, random_state=0)
    beside_fit(model, *first_of_wind(), 0.1, ("swap", "cbcd"))


def million():
    """1,000,000 rows by 20 columns; LightGBM, 200 trees of depth 5."""
    X, y = friedman(1_000_000)
    model = booster(200, 5)
    seconds = beside_fit(model, X, y, 1.0)
    report("memory beyond the data and model, GB", peak_gigabytes(path, model, X, y), at_most=1)
    report("one thread / two", path_seconds(model, X, y, 2, n_jobs=1) / seconds, at_least=1.6)
    rules, ensemble = path(model, X, y)[-1], best(1, model.predict, X)
    report("the ensemble's predict, seconds", ensemble)
    report(f"that / predict of {len(rules)} rules", ensemble / best(5, rules.predict, X), None, 20)


def growth():
    """Ten times the rows, and ten times the trees, of 100,000 rows and 200 trees."""
    seconds = {}
    for rows, trees in [(100_000, 200), (1_000_000, 200), (100_000, 2000)]:
        X, y = friedman(rows)
        seconds[rows, trees] = path_seconds(booster(trees, 5).fit(X, y), X, y)
        report(f"{rows:,} rows, {trees:,} trees, seconds", seconds[rows, trees])
    base, more_rows, more_trees = seconds.values()
    report("ten times the rows / base", more_rows / base, at_most=12)
    report("ten times the trees / base", more_trees / base, at_most=12)


def forest():
    """houses; a default RandomForestRegressor."""
    X, y = clean_table("houses")
    model = RandomForestRegressor(n_jobs=THREADS, random_state=0)
    beside_fit(model, X, y, 0.5)
    report("memory beyond the data and model, GB", peak_gigabytes(path, model, X, y), at_most=2)


def wide():
    """500 rows by 10,000 columns, beside the same trees on a table of 20 columns."""
    narrow, y = friedman(500)
    X = np.hstack([narrow, np.zeros((500, 9980))])  # no tree splits on a constant
    for kind in (np.asarray, pd.DataFrame):
        times = [path_seconds(booster(200, 5).fit(x, y), x, y) for x in map(kind, (narrow, X))]
        report(f"{kind.__name__}: 20 columns, seconds", times[0])
        report(f"{kind.__name__}: with 9,980 unused ones, seconds", times[1])
    print("  With noise in all 10,000 columns, of which the trees use some:")
    beside_fit(booster(200, 5), *friedman(500, 10_000), None)


def paper():
    """The paper's fifteen sizes, on Friedman's table. Its own times are from other hardware."""
    lines = []
    for place, rows in enumerate((5000, 10_000, 15_000)):
        X, y = friedman(rows)
        for (trees, depth), published in PUBLISHED.items():
            model = booster(trees, depth, full=True).fit(X, y)
            nodes = path(model, X, y, budget=1)[-1].report.n_nodes
            line = {"rows": rows, "trees": trees, "depth": depth, "nodes": nodes}
            line |= {one: path_seconds(model, X, y, 1, strategy=one) for one in ("swap", "cbcd")}
            lines.append(line | {"paper (other hardware)": published[place]})
    show(pd.DataFrame(lines), 2)


def central():
    """The pass that sums a vector over every node, on one thread: 1,000,000 rows, 200 trees."""
    X, y = friedman(1_000_000)
    model = booster(200, 5).fit(X[:100_000], y[:100_000])
    steps = len(y) * 200

    class Stopwatch(PathStrategy):
        def solve(self, problem):
            (seconds,) = problem.rows.map(lambda shard: best(5, shard.node_sums, y))
            report("the pass, ns for each row and tree", 1e9 * seconds / steps)
            return ()

    path(model, X, y, strategy=Stopwatch(), n_jobs=1)
    same_bytes = np.ones(steps // 8, np.uint64)
    report("a streaming read of the same bytes, ns", 1e9 * best(5, same_bytes.sum) / steps)


FIRST_USE = """
import time, rulecut
from sklearn.datasets import load_diabetes
from sklearn.ensemble import RandomForestRegressor
X, y = load_diabetes(return_X_y=True)
deep = RandomForestRegressor(5, bootstrap=False, random_state=0).fit(X, y)
start = time.perf_counter()
rulecut.RuleRegressor(budget=3).fit(X, y)
print(time.perf_counter() - start)
for strategy in rulecut.available("strategy"):
    options = {"time_limit": 0.2} if strategy == "exact" else {}
    chosen = rulecut.component("strategy", strategy, **options)
    rulecut.extract(deep, X, y, budget=3, strategy=chosen, min_support=0.2)
print(time.perf_counter() - start)
"""


def cold():
    """Compilation: a new process with an empty cache, less one with a full cache."""
    with tempfile.TemporaryDirectory() as folder:
        command, env = [sys.executable, "-c", FIRST_USE], os.environ | {"NUMBA_CACHE_DIR": folder}
        first, second = (
            np.array(subprocess.check_output(command, env=env).split(), float) for _ in range(2)
        )
    report("RuleRegressor, seconds", (first - second)[0])
    report("with deep trees and every strategy, seconds", (first - second)[1], at_most=15)


CASES = [wind, sklearn, million, growth, forest, wide, paper, central, cold]

if __name__ == "__main__":
    run_cases(CASES)
