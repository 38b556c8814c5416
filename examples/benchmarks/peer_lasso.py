"""The lasso path over very many 0/1 columns, as far as a few dozen of them."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path_gram


def distinct(columns):
    """The first of each set of equal or complementary columns, leaving out the constant ones."""
    marks = np.random.default_rng(0).integers(1, 2**36, size=columns.shape[0]).astype(float)
    sums = columns.T @ marks  # exact, as they are whole numbers below 2**53
    keys, first = np.unique(np.minimum(sums, marks.sum() - sums), return_index=True)
    return np.sort(first[keys > 0])


def lasso_path(columns, y, most):
    """The penalty and the support at each knot, until more than `most` columns are in.

    Columns are standardised. LARS runs on a working set, which grows until no column outside
    it would have entered, so the path is that of the whole matrix.
    """
    y = y - y.mean()
    share = columns.mean(axis=0)
    scale = np.sqrt(share * (1 - share))
    working = np.argsort(-abs(columns.T @ y) / scale)[:100]
    while True:
        dense = (columns[:, working].toarray() - share[working]) / scale[working]
        with warnings.catch_warnings():
            # A node is the sum of its children, so LARS meets dependent columns and drops them.
            warnings.simplefilter("ignore", ConvergenceWarning)
            alphas, _, weights = lars_path_gram(
                dense.T @ y, dense.T @ dense, n_samples=len(y), max_iter=4 * most, method="lasso"
            )
        active = abs(weights) > 1e-10
        crowded = np.flatnonzero(active.sum(axis=0) > most)
        end = crowded[0] if len(crowded) else len(alphas)
        pull = abs(columns.T @ (y[:, None] - dense @ weights[:, :end])) / scale[:, None] / len(y)
        excess = (pull / np.maximum(alphas[:end], 1e-12)).max(axis=1)
        excess[working] = 0
        if excess.max() <= 1 + 1e-6:
            return [(alphas[k], working[active[:, k]]) for k in range(end)]
        worst = np.argsort(-excess)[:100]
        working = np.concatenate([working, worst[excess[worst] > 1]])
