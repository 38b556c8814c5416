"""The usual scores of predictions against a response.

Responses and predictions are shaped (width, rows); weights and offsets, (rows,).
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import special

from rulecut._support.arrays import Array

Metric: TypeAlias = Callable[[Array, Array, Array, Array], float]
"""A score of `(response, prediction, weight, offset)`. The prediction includes the offset."""


def explained(left: Array, whole: Array) -> float:
    """`1 - left / whole`, averaged over the outputs. Where nothing varies, only 0 error earns 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.mean(np.where(whole > 0, 1 - left / whole, left == 0)))


def r_squared(response: Array, mean: Array, weight: Array, offset: Array) -> float:
    """The share of the variance that is explained."""
    constant = np.average(response, axis=1, weights=weight)[:, None]
    return explained((response - mean) ** 2 @ weight, (response - constant) ** 2 @ weight)


def rmse(response: Array, mean: Array, weight: Array, offset: Array) -> float:
    """The root of the mean squared error."""
    return math.sqrt(np.average(np.mean((response - mean) ** 2, axis=0), weights=weight))


def auc(response: Array, mean: Array, weight: Array, offset: Array) -> float:
    """The area under the ROC curve of each class against the rest, averaged."""
    response = every_class(response)
    truths = response.argmax(axis=0) == np.arange(len(response))[:, None]
    areas = [
        _area(truth, probability, weight)
        for truth, probability in zip(truths, every_class(mean), strict=True)
        if truth.any() and not truth.all()
    ]
    return float(np.mean(areas)) if areas else math.nan


def _area(truth: Array, probability: Array, weight: Array) -> float:
    """By Mann and Whitney: the share of pairs that are in the right order, with ties as halves."""
    if np.isnan(probability).any():
        return math.nan
    ranks = np.unique(probability, return_inverse=True)[1]
    true, false = (np.bincount(ranks, weight * side) for side in (truth, ~truth))
    below = np.cumsum(false)
    return float((true * ((below - false / 2) / below[-1])).sum() / true.sum())


def log_loss(response: Array, mean: Array, weight: Array, offset: Array) -> float:
    """The mean of minus the log of the probability given to each row's class."""
    losses = -special.xlogy(every_class(response), np.maximum(every_class(mean), 1e-15))
    return float(np.average(losses.sum(axis=0), weights=weight))


def accuracy(response: Array, mean: Array, weight: Array, offset: Array) -> float:
    """The share of rows whose likeliest class is theirs."""
    truth, guess = (every_class(one).argmax(axis=0) for one in (response, mean))
    return float(np.average(truth == guess, weights=weight))


def every_class(shares: Array) -> Array:
    """Probabilities with a line for each class, where one line is the last of two."""
    return np.vstack([1 - shares, shares]) if len(shares) == 1 else shares
