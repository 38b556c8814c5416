"""How quickly the exact solver closes its gap, for 20 rules.

    python exact.py race    auto against the paper's Algorithm 1, to a gap of 0.1% (up to 2 min)
    python exact.py gaps    the gap after 5 s and 60 s, at gamma 0.02 (1 min)
    python exact.py sizes   the twelve sizes of the paper's table, at gamma = 1/rows (1 min)
    python exact.py reach   the gap after 5 s, by gamma and budget (1 min)

With no arguments it runs them all.
"""

import argparse
import itertools

import pandas as pd
from sklearn.ensemble import GradientBoostingRegressor

import rulecut
from protocol import clean_table, show, timed

SHAPES = [(100, 3), (100, 5), (500, 4)]
# The paper's times in seconds for those shapes, on other hardware and at a gamma it does not state.
PUBLISHED = {
    1000: [1.69, 7.64, 14.2],
    3000: [8.8, 18.3, 38.1],
    5000: [164.8, 247.49, 621],
    10000: [399, 2481, 3510],
}


def instance(rows=1000, trees=100, depth=3, table="wind"):
    """An ensemble, and the sample that it was fitted on, with the response standardised."""
    X, y = clean_table(table)
    X = X.sample(rows, random_state=0)
    y = y[X.index]
    y = (y - y.mean()) / y.std()
    model = GradientBoostingRegressor(n_estimators=trees, max_depth=depth, random_state=0)
    return model.fit(X, y), X, y


def solve(data, gamma, budget=20, **options):
    """One line of results. The time is that of the whole `extract` call."""
    strategy = rulecut.component("strategy", "exact", **options)
    rules, seconds = timed(rulecut.extract, *data, budget=budget, gamma=gamma, strategy=strategy)
    report = rules.report
    return {"seconds": seconds, "gap %": 100 * report.gap, "status": report.status}


def race(arguments):
    data = instance()
    lines = {
        method: solve(data, 0.001, method=method, gap=1e-3, time_limit=arguments.cap)
        for method in ("auto", "outer")
    }
    show(pd.DataFrame.from_dict(lines, orient="index"))
    ratio = lines["outer"]["seconds"] / lines["auto"]["seconds"]
    more = "" if lines["outer"]["status"] == "optimal" else "over "
    print(f"auto is {more}{ratio:.0f} times sooner (target: 10)\n")


def gaps(arguments):
    data = instance()
    lines = [{"limit": s, **solve(data, 0.02, time_limit=s)} for s in arguments.limits]
    show(pd.DataFrame(lines).set_index("limit"))
    print("targets: 5% in 5 s, 3% in 60 s\n")


def sizes(arguments):
    lines = []
    for rows in arguments.rows:
        table = "wind" if rows <= 5000 else "houses"  # wind has 6,574 rows
        for (trees, depth), published in zip(SHAPES, PUBLISHED[rows], strict=True):
            result = solve(instance(rows, trees, depth, table), 1 / rows, gap=1e-3)
            size = {"table": table, "rows": rows, "trees": trees, "depth": depth}
            lines.append(size | result | {"paper's seconds": published})
    show(pd.DataFrame(lines).set_index(["table", "rows", "trees", "depth"]))
    print("target: 0.1% within 60 s on each\n")


def reach(arguments):
    data = instance()
    lines = [
        {"gamma": gamma, "rules": budget, **solve(data, gamma, budget, gap=1e-3, time_limit=5)}
        for gamma, budget in itertools.product([0.001, 0.005, 0.02, 0.2], [3, 5, 10, 20])
    ]
    show(pd.DataFrame(lines).set_index(["gamma", "rules"]))


def main():
    parts = {part.__name__: part for part in (race, gaps, sizes, reach)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--cap", type=float, default=120, help="the race's time limit")
    parser.add_argument("--limits", type=float, nargs="+", default=[5, 60], help="for gaps")
    parser.add_argument("--rows", type=int, nargs="+", choices=PUBLISHED, default=list(PUBLISHED))
    arguments = parser.parse_args()
    if not set(arguments.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    warm = instance()
    for budget in (2, 20):  # compiles the kernels
        solve(warm, 0.001, budget, gap=1e-3)
    for name in arguments.parts or parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
