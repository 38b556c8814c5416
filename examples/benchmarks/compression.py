"""Compression of 500 trees of depth 7: `python compression.py [FOLDS] [TABLE ...]`.

In each of the first FOLDS of five folds, a quarter of the training rows are kept for validation.
Nodes are counted as in `RuleSet.compression_factor`. The test loss is the share of the
ensemble's test R² that is lost. A table's figure is its mean over the folds.
"""

import sys
import warnings

import pandas as pd
from lightgbm import LGBMRegressor
from sklearn.model_selection import KFold, train_test_split

import rulecut
from protocol import REGRESSION, clean_table, show, timed

PAPER = {0.01: (190, 0.8), 0.025: (300, 2.3), 0.05: (600, 4.6)}


def measure(name, n_folds):
    X, y = clean_table(name)
    for train, test in list(KFold(5, shuffle=True, random_state=0).split(X))[:n_folds]:
        fit, check = train_test_split(train, test_size=0.25, random_state=0)
        model = LGBMRegressor(
            n_estimators=500, max_depth=7, num_leaves=128, min_child_samples=1, verbose=-1
        ).fit(X.iloc[fit], y.iloc[fit])
        whole = model.score(X.iloc[test], y.iloc[test])
        for tolerance in PAPER:
            parts = (X.iloc[fit], y.iloc[fit], X.iloc[check], y.iloc[check])
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", rulecut.RulecutWarning)
                rules, seconds = timed(rulecut.compress, model, *parts, tolerance=tolerance)
            met = not any(one.category is rulecut.RulecutWarning for one in caught)
            yield {
                "table": name,
                "tolerance": tolerance,
                "met": met,
                "rules": len(rules),
                # A search that fails has compressed nothing.
                "factor": rules.compression_factor if met else 1.0,
                "test loss %": 100 * (1 - rules.score(X.iloc[test], y.iloc[test]) / whole),
                "seconds": seconds,
            }


def main(n_folds="5", *names):
    rows = []
    for name in names or REGRESSION:
        rows.append(
            pd.DataFrame(measure(name, int(n_folds))).groupby(["table", "tolerance"]).mean()
        )
        show(rows[-1], 2)
    medians = pd.concat(rows).groupby("tolerance").median().drop(columns="met")
    medians[["paper's factor", "paper's test loss %"]] = [PAPER[one] for one in medians.index]
    show(medians, 2)


if __name__ == "__main__":
    main(*sys.argv[1:])
