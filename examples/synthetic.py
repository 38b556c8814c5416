"""The two synthetic experiments of the paper: a truth that is a small tree, and a linear one.

Usage: python examples/synthetic.py [PICTURE]    (by default docs/images/synthetic.png)

Rows have 20 standard normal columns, and the noise has variance 4. Error is always the mean
squared distance from the true function, so 0 is perfect. Needs the `lightgbm` and `plot` extras.
"""

import itertools
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from lightgbm import LGBMRegressor
from sklearn.ensemble import GradientBoostingRegressor

import rulecut

COLOURS = {"rule": "#c0540e", "depth": "#1f66a8", "feature": "#2a8a57"}
MARKERS = {"rule": "o", "depth": "s", "feature": "^"}
ROWS = (250, 500, 1000, 2000, 4000, 8000)
SIZES = range(1, 13)
DRAWS = 4


def tree(X):
    left, right = np.where(X[:, 1] < 0.5, -2.0, -0.8), np.where(X[:, 2] < -0.5, 1.0, 2.3)
    return np.where(X[:, 0] < 0, left, right)


def linear(X):
    return X[:, :5] @ [2.5, -2.0, 1.5, -1.0, 0.7]


TRUTHS = {"depth-2 tree": tree, "linear": linear}
# The tree is a base value and three rules, of one, two and two splits.
BUDGETS = {
    "depth-2 tree": {"rule": 3, "depth": 5, "feature": 5},
    "linear": dict.fromkeys(COLOURS, 12),
}


def draw(truth, n_rows, seed):
    random = np.random.default_rng([n_rows, seed])
    X = random.standard_normal((n_rows, 20))
    return X, truth(X) + random.normal(scale=2, size=n_rows)


def error(rules, truth, X):
    return np.mean((rules.predict(X) - truth(X)) ** 2)


def compare_schemes():
    """Each scheme's path through 250 trees of depth 10 on 1,600 rows, judged on fresh rows."""
    for (name, truth), seed in itertools.product(TRUTHS.items(), range(DRAWS)):
        X, y = draw(truth, 1600, seed)
        fresh, _ = draw(truth, 10_000, seed)
        model = LGBMRegressor(
            n_estimators=250, max_depth=10, num_leaves=1024, n_jobs=1, verbose=-1
        ).fit(X, y)
        for scheme in COLOURS:
            budget = max(SIZES) if scheme == "rule" else 30
            path = rulecut.extract_path(model, X, y, budget=budget, scheme=scheme, progress=False)
            for size in SIZES:
                # The last set before the path first holds more rules than this.
                *_, rules = itertools.takewhile(lambda one, size=size: len(one) <= size, path)
                yield {
                    "truth": name,
                    "scheme": scheme,
                    "rules": size,
                    "conditions": rules.n_conditions,
                    "error": error(rules, truth, fresh),
                }


def grow_rows():
    """The theorem's setting: a fixed budget, and the error on the training rows.

    The floor is the error of the same search when it is shown the truth without noise. It stands
    for the theorem's first term: the best that this ensemble's nodes can do within the budget.
    """
    for (name, truth), n_rows, seed in itertools.product(TRUTHS.items(), ROWS, range(DRAWS)):
        X, y = draw(truth, n_rows, seed)
        # Exact thresholds: a booster that bins its columns would add a floor of its own.
        model = GradientBoostingRegressor(
            n_estimators=15, max_depth=3, learning_rate=0.3, random_state=0
        ).fit(X, y)
        for scheme, budget in BUDGETS[name].items():
            noisy, clean = (
                error(rulecut.extract(model, X, response, budget=budget, scheme=scheme), truth, X)
                for response in (y, truth(X))
            )
            yield {
                "truth": name,
                "scheme": scheme,
                "rows": n_rows,
                "error": noisy,
                "floor": min(noisy, clean),  # the search is heuristic, so either may be closer
            }


def slope(errors):
    """The slope on log-log axes of errors that are indexed by their row counts."""
    return np.polyfit(np.log(errors.index), np.log(errors), 1)[0]


def noise_term():
    """The theorem's second term, up to a constant factor: log(e n p) / n."""
    return pd.Series({n_rows: np.log(np.e * n_rows * 20) / n_rows for n_rows in ROWS})


def above_floor(rates):
    """What noise adds to the floor, as a mean of the three schemes."""
    return (rates["error"] - rates["floor"]).groupby(["truth", "rows"]).mean()


def draw_rate(ax, errors, label, **style):
    ax.loglog(errors, label=f"{label}: slope {slope(errors):.2f}", **style)


def plot(paths, rates):
    figure, grid = plt.subplots(2, 3, figsize=(12, 6.8), layout="constrained")
    figure.get_layout_engine().set(hspace=0.06)
    for name, (by_rules, by_conditions, by_rows) in zip(TRUTHS, grid, strict=True):
        for scheme, colour in COLOURS.items():
            style = {"color": colour, "marker": MARKERS[scheme], "markersize": 4}
            path, rate = paths.loc[name, scheme], rates.loc[name, scheme]
            by_rules.plot(path["error"], label=f'scheme="{scheme}"', **style)
            by_conditions.plot(path["conditions"], path["error"], **style)
            draw_rate(by_rows, rate["error"], scheme, **style)
        excess, theory = above_floor(rates)[name], noise_term()
        draw_rate(by_rows, excess, "above the floor", color="black", linestyle=":")
        theory *= np.exp(np.log(excess / theory).mean())
        draw_rate(by_rows, theory, "the theorem's rate", color="grey", linestyle="--")
        by_rules.set(title=f"Truth: {name}", xlabel="rules", ylabel="error on fresh rows")
        by_rules.set(xticks=SIZES[::2], ylim=(0, None))
        by_conditions.set(title="The same sets, by length", xlabel="conditions in all")
        by_conditions.sharey(by_rules)
        by_rows.set(title="More rows at a fixed budget", xlabel="training rows")
        by_rows.set(ylabel="error on training rows", ylim=(5e-4, 4))
        by_rows.set_xticks(ROWS, map(str, ROWS))
        by_rows.set_xticks([], minor=True)
        by_rules.legend(frameon=False)
        by_rows.legend(frameon=False, loc="lower left", fontsize="small")
    for ax in grid.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def main(picture):
    paths = pd.DataFrame(compare_schemes()).groupby(["truth", "scheme", "rules"]).mean()
    print(f"Means of {DRAWS} draws, by the most rules allowed")
    print(paths.unstack().loc[:, (slice(None), [3, 4, 8, 12])].round(2).to_string(), end="\n\n")

    rates = pd.DataFrame(grow_rows()).groupby(["truth", "scheme", "rows"]).mean()
    parts = {"Error": rates["error"], "Floor": rates["floor"], "Above it": above_floor(rates)}
    for title, errors in parts.items():
        table = errors.unstack()
        print(title, table.assign(slope=table.apply(slope, axis=1)).round(3), sep="\n", end="\n\n")
    print(f"The theorem's term for noise has slope {slope(noise_term()):.2f}.")

    plot(paths, rates).savefig(picture, dpi=100)
    print(picture)


if __name__ == "__main__":
    default = Path(__file__).resolve().parents[1] / "docs" / "images" / "synthetic.png"
    main(sys.argv[1] if len(sys.argv) > 1 else default)
