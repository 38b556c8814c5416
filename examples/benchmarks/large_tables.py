"""Held-out scores on large made-up tables of 20 columns: `python large_tables.py [ROWS ...]`.

Each table is a function of its rows and a seed. The score is R² or AUC on 500,000 fresh rows.
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import expit

import rulecut
from protocol import show, timed

NAMES = [f"x{j}" for j in range(20)]


def friedman(rows, seed):
    """Friedman's first function, with noise of variance 1."""
    random = np.random.default_rng(seed)
    x = random.random((20, rows))
    y = 10 * np.sin(np.pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]
    return pd.DataFrame(x.T, columns=NAMES), y + random.normal(size=rows)


def friedman_classes(rows, seed):
    X, y = friedman(rows, seed)
    return X, y > 14.4


def _steps(rows, seed):
    """Normal columns, a sum of rules of falling strength, and the source of randomness."""
    random = np.random.default_rng(seed)
    x = random.normal(size=(20, rows))
    rules = [
        (x[0] > 0.3) & (x[1] < 0.5),
        x[2] < -0.8,
        (x[3] > 1) & (x[4] > -0.5),
        (np.abs(x[5]) < 0.6) & (x[0] < 1.2),
        (x[6] > 0) & (x[7] > 0) & (x[8] < 0.4),
        x[9] > 1.5,
    ]
    score = np.array([1.2, -1.0, 0.9, 0.6, -0.5, 0.5]) @ rules + 0.2 * x[10]
    return pd.DataFrame(x.T, columns=NAMES), score, random


def small_rule(rows, seed):
    """One strong rule covers 0.2% of the rows."""
    X, score, random = _steps(rows, seed)
    return X, score + 8 * ((X.x11 > 1.7) & (X.x12 < -1.7)).to_numpy() + random.normal(size=rows)


def noisy(rows, seed):
    """The rules explain 3% of the variance."""
    X, score, random = _steps(rows, seed)
    return X, score + 4.5 * random.normal(size=rows)


def rare_class(rows, seed):
    """One class is 0.5% of the rows."""
    X, score, random = _steps(rows, seed)
    return X, random.random(rows) < expit(score - 5.98)


def small_risk(rows, seed):
    """A tenth of the rows are of one class, and one strong rule covers 0.2%."""
    X, score, random = _steps(rows, seed)
    score += 5 * ((X.x11 > 1.7) & (X.x12 < -1.7)).to_numpy()
    return X, random.random(rows) < expit(score - 2.85)


TABLES = {
    "friedman": friedman,
    "small rule": small_rule,
    "noisy": noisy,
    "friedman's classes": friedman_classes,
    "rare class": rare_class,
    "small risk": small_risk,
}


def scores(sizes):
    for name, table in TABLES.items():
        held_out = table(500_000, 1)
        for rows in sizes:
            X, y = table(rows, 0)
            model = rulecut.RuleClassifier() if y.dtype == bool else rulecut.RuleRegressor()
            rules, seconds = timed(lambda: model.fit(X, y).rules_)  # noqa: B023
            sizes_of = {"rules": len(rules), "conditions": rules.n_conditions, "seconds": seconds}
            yield {"table": name, "rows": rows, "score": rules.score(*held_out), **sizes_of}


if __name__ == "__main__":
    show(pd.DataFrame(scores([int(rows) for rows in sys.argv[1:]] or [100_000, 1_000_000])), 4)
