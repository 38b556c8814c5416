"""Losses that are the half deviance of a distribution with its canonical link."""

import copy
from collections.abc import Callable, Iterator
from typing import Self

import numpy as np
from scipy import special

from rulecut.plugin import Array, Loss

_MOST_FOR_COUNTS = 10.0  # a dispersion beyond this is that of amounts


class SquaredLoss(Loss):
    """Half the squared error, summed over the outputs."""

    link = "identity"
    quadratic = True
    poolable = True

    def value(self, score: Array, response: Array) -> Array:
        return 0.5 * np.sum((score - response) ** 2, axis=0)

    def derivatives(self, score: Array, response: Array) -> tuple[Array, Array]:
        return score - response, np.ones(score.shape[1])


class LogisticLoss(Loss):
    """The log loss of two classes, or half the binomial deviance of proportions."""

    link = "logit"
    poolable = True
    _of_proportions = False

    def value(self, score: Array, response: Array) -> Array:
        loss = (np.log1p(np.exp(-np.abs(score))) + np.maximum(score, 0) - response * score)[0]
        if self._of_proportions:
            loss -= special.entr(response[0]) + special.entr(1 - response[0])
        return loss

    def derivatives(self, score: Array, response: Array) -> tuple[Array, Array]:
        tail = np.exp(-np.abs(score))
        rarer = tail / (1 + tail)
        return 0.5 + np.copysign(0.5 - rarer, score) - response, (rarer * (1 - rarer))[0]

    def for_proportions(self) -> Self:
        quasi = copy.copy(self)  # Papke and Wooldridge's fractional logit, which has a dispersion
        quasi._of_proportions = True
        return quasi

    def response_faults(self, response: Array) -> Iterator[tuple[Array, str, str]]:
        if self._of_proportions:
            remedy = "Give proportions, not percentages, or use loss='squared'."
            yield (response[0] < 0) | (response[0] > 1), "is not from 0 to 1", remedy

    def estimate_dispersion(self, observed: float) -> float:
        return observed if self._of_proportions else 1.0

    def ridge_unit(self, dispersion: float, curvature: float) -> float:
        return dispersion if self._of_proportions else 1.0

    def held_out_metrics(self) -> dict[str, Callable[..., float]]:
        if not self._of_proportions:
            return super().held_out_metrics()
        return {"D²": self._d_squared, "RMSE": SquaredLoss().held_out_metrics()["RMSE"]}

    def _d_squared(self, response: Array, mean: Array, weight: Array, offset: Array) -> float:
        null = self.initial_score(response, weight, offset)[:, None] + offset
        fitted = special.logit(np.clip(mean, 1e-15, 1 - 1e-15))
        left, whole = (float(self.value(one, response) @ weight) for one in (fitted, null))
        return 1 - left / whole if np.ptp(response) else float(np.allclose(mean, response))


class MultinomialLoss(Loss):
    """The log loss of several classes, which share their rules."""

    link = "softmax"
    poolable = True

    def value(self, score: Array, response: Array) -> Array:
        return -np.sum(response * special.log_softmax(score, axis=0), axis=0)

    def derivatives(self, score: Array, response: Array) -> tuple[Array, Array]:
        p = special.softmax(score, axis=0)
        return p - response, p[:, None] * (np.eye(len(p))[:, :, None] - p)


class PoissonLoss(Loss):
    """Half the Poisson deviance, for counts and rates."""

    link = "log"
    poolable = True

    def value(self, score: Array, response: Array) -> Array:
        return (np.exp(score) + special.xlogy(response, response) - response * (score + 1))[0]

    def derivatives(self, score: Array, response: Array) -> tuple[Array, Array]:
        mean = np.exp(score)
        return mean - response, mean[0]

    def estimate_dispersion(self, observed: float) -> float:
        return max(observed, 1.0)  # counts may be overdispersed, and sparse ones only seem less so

    def ridge_unit(self, dispersion: float, curvature: float) -> float:
        return max(dispersion / _MOST_FOR_COUNTS, 1.0)  # or the rules would follow the currency

    def response_faults(self, response: Array) -> Iterator[tuple[Array, str, str]]:
        remedy = "Poisson loss needs y >= 0. Correct those rows, or use loss='squared'."
        yield response[0] < 0, "is negative", remedy


class CoxLoss(PoissonLoss):
    """Cox's partial likelihood, for a time and an event, with Efron's method for tied times."""

    censored = True

    def estimate_dispersion(self, observed: float) -> float:
        return 1.0

    def ridge_unit(self, dispersion: float, curvature: float) -> float:
        return 1.0
