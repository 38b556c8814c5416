"""Fit times as ratios, on the quick protocol's training rows: `python fit_time.py`.

`RuleRegressor` against imodels' FIGS on the tables with over 5,000 rows, and logistic against
squared loss on the same forest. Each time is the best of three, with two threads.
"""

import pandas as pd
from imodels import FIGSRegressor

import rulecut
from protocol import REGRESSION, TWO_CLASSES, quick_ensemble, quick_split, show, timed


def best(function, *args, **kwargs):
    return min(timed(function, *args, **kwargs)[1] for _ in range(3))


def against_figs():
    for name in REGRESSION:
        X, X_test, y, _ = quick_split(name)
        if len(X) + len(X_test) > 5000:
            ours = best(rulecut.RuleRegressor(budget=10, n_jobs=2).fit, X, y)
            theirs = best(FIGSRegressor(max_rules=10).fit, X, y)
            yield {"table": name, "RuleRegressor": ours, "FIGS": theirs, "ratio": ours / theirs}


def against_squared():
    for name in TWO_CLASSES:
        X, _, y, _ = quick_split(name)
        model = quick_ensemble(name).fit(X, y)
        times = {
            loss: best(rulecut.extract, model, X, y, budget=25, loss=loss, n_jobs=2)
            for loss in ("logistic", "squared")
        }
        yield {"table": name, **times, "ratio": times["logistic"] / times["squared"]}


if __name__ == "__main__":
    show(pd.DataFrame(against_figs()))
    show(pd.DataFrame(against_squared()))
