"""What each of the paper's enhancements saves in block coordinate descent, on `wind`.

    python cbcd.py recycling     Algorithm 3 with and without recycling and active sets (1 min)
    python cbcd.py active-sets   block updates with and without active sets, on 100 trees (5 s)

With no arguments it runs both.
"""

import argparse
import itertools

import pandas as pd

import rulecut
from exact import instance
from protocol import show, timed


def solve(data, budget, **options):
    """One line of results, for a whole path."""
    strategy = rulecut.component("strategy", "cbcd", **options)
    path, seconds = timed(rulecut.extract_path, *data, budget=budget, gamma=0.02, strategy=strategy)
    report = path[-1].report
    return options | {**report.counters, "seconds": seconds, "objective": report.objective}


def recycling(arguments):
    data = instance(trees=arguments.trees)
    # Without refitting, as in the paper, so that there are sweeps to save.
    options = {"refit": False, "master": arguments.master, "penalties": [40, 20, 10, 5]}
    lines = [
        solve(data, 25, block="outer", recycle=recycle, active_sets=active, **options)
        for recycle, active in itertools.product([False, True], repeat=2)
    ]
    lines.append(solve(data, 25, block="tree", recycle=False, active_sets=True, **options))
    frame = pd.DataFrame(lines).drop(columns=list(options))
    show(frame.set_index(["block", "recycle", "active_sets"]))


def active_sets(arguments):
    data = instance(depth=5)
    lines = [
        solve(data, 25, refit=refit, active_sets=active)
        for refit, active in itertools.product([False, True], repeat=2)
    ]
    show(pd.DataFrame(lines).drop(columns="master_solves").set_index(["refit", "active_sets"]))


def main():
    parts = {"recycling": recycling, "active-sets": active_sets}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--trees", type=int, default=10, help="for recycling")
    parser.add_argument("--master", default="highs", choices=rulecut.available("master"))
    arguments = parser.parse_args()
    if not set(arguments.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    solve(instance(trees=2), 2)  # compiles the kernels
    for name in arguments.parts or parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
