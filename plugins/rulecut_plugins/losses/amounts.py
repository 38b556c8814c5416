"""Losses for amounts, whose variance is `dispersion * mean ** power`, under the log link."""

import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np
from scipy import special

from rulecut.plugin import Array, Loss, Wording
from rulecut_plugins import options


class _PowerLoss(Loss):
    """Half the deviance. With u = y / mean, p for the power and B for the Box-Cox transform, it is

    `mean ** (2 - p) * (u * B(u, 1 - p) - B(u, 2 - p))`, which needs no case for p = 1 or p = 2.
    """

    link = "log"
    poolable = True

    def value(self, score: Array, response: Array) -> Array:
        p, paid = self.variance_power, np.flatnonzero(response[0])
        ratio = response[0, paid] * np.exp(-score[0, paid])
        inner = np.full(score.shape[1], 1 / (2 - p) if p < 2 else math.inf)
        inner[paid] = ratio * special.boxcox(ratio, 1 - p) - special.boxcox(ratio, 2 - p)
        return np.exp((2 - p) * score[0]) * inner

    def derivatives(self, score: Array, response: Array) -> tuple[Array, Array]:
        p = self.variance_power
        expected, observed = np.exp((2 - p) * score), response * np.exp((1 - p) * score)
        return expected - observed, ((2 - p) * expected + (p - 1) * observed)[0]

    def expected_curvature(self, score: Array, response: Array) -> Array:
        return np.exp((2 - self.variance_power) * score[0])

    def ridge_unit(self, dispersion: float, curvature: float) -> float:
        return dispersion

    def initial_score(self, response: Array, weight: Array, offset: Array) -> Array:
        p = self.variance_power
        observed, expected = response * np.exp((1 - p) * offset), np.exp((2 - p) * offset)
        return np.log(np.maximum(observed @ weight / (expected @ weight), 1e-300))

    def response_faults(self, response: Array) -> Iterator[tuple[Array, str, str]]:
        yield response[0] < 0, "is negative", "Correct those rows, or use loss='squared'."
        if self.variance_power >= 2:
            remedy = "Gamma loss needs y > 0. Leave those rows out, or use loss='tweedie'."
            yield response[0] == 0, "is zero", remedy

    def held_out_metrics(self) -> dict[str, Callable[..., float]]:
        return super().held_out_metrics() | {"D²": self._d_squared}

    def scorecard_wording(self) -> Wording:
        return Wording("mean", "Relativity")

    def _d_squared(self, response: Array, mean: Array, weight: Array, offset: Array) -> float:
        if not mean.min() > 0:
            return -math.inf
        null = self.initial_score(response, weight, offset)[:, None] + offset
        left, whole = (float(self.value(one, response) @ weight) for one in (np.log(mean), null))
        return 1 - left / whole if whole > 0 and response.any() else float(left == 0)


@attrs.define(kw_only=True)
class TweedieLoss(_PowerLoss):
    """Half the Tweedie deviance, for amounts that are often zero, such as the cost of claims.

    Attributes:
        power: The variance is proportional to the mean to this power, from 1 (Poisson loss with a
            dispersion) to 2 (gamma loss).
    """

    power: float = attrs.field(
        default=1.5,
        validator=options.must_be(
            "a number from 1 to 2", lambda v: options.is_number(v) and 1 <= v <= 2
        ),
    )

    @property
    def variance_power(self) -> float:
        return float(self.power)


class GammaLoss(_PowerLoss):
    """Half the gamma deviance, for amounts above zero, such as the size of a claim."""

    @property
    def variance_power(self) -> float:
        return 2.0

    def value(self, score: Array, response: Array) -> Array:
        return (response * np.exp(-score) - 1 - np.log(response) + score)[0]
