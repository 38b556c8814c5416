"""The interface that measures misfit."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar

import numpy as np

from rulecut._data import metrics
from rulecut._data.concordance import harrells_c
from rulecut._data.outcome import CLASS_LINKS, Link, Outcome, Wording, usual_wording
from rulecut._data.response import refuse
from rulecut._interfaces.base import Component
from rulecut._support.arrays import Array


class Loss(Component, ABC):
    """A convex, non-negative loss of each row's score; twice differentiable, if it is `smooth`.

    Scores and responses are shaped (width, rows). A response of classes holds probabilities:
    that of the last class under the `"logit"` link, and of every class under `"softmax"`.
    Only `value` and `derivatives` must be written: the other methods have defaults by link.

    Attributes:
        link: How a score becomes a prediction.
        quadratic: Whether the loss is half the squared error, which some strategies need.
        smooth: False if it has a kink. It must then write `smoothed`.
        censored: Whether the response is a time and an event, for Cox's model. The loss is then
            that of the event flag, to whose score the framework adds the log baseline hazard.
        poolable: Whether it is linear in the response, but for a part without the score, as a
            deviance is. The search then pools rows that have one score, which is quicker.
    """

    link: ClassVar[Link]
    quadratic: ClassVar[bool] = False
    smooth: ClassVar[bool] = True
    censored: ClassVar[bool] = False
    poolable: ClassVar[bool] = False

    @property
    def variance_power(self) -> float:
        """Under the log link, the power of the mean that the variance is proportional to.

        With an exposure e, the loss is that of y / e with the weight e, as actuaries have it. That
        is the loss of y, with the offset log(e), times `e ** (power - 1)`.
        """
        return 1.0

    @abstractmethod
    def value(self, score: Array, response: Array) -> Array:
        """Each row's loss."""

    @abstractmethod
    def derivatives(self, score: Array, response: Array) -> tuple[Array, Array]:
        """The gradient by the score, (width, rows), and the Hessian.

        The Hessian is shaped (width, width, rows), or (rows,) if it is a multiple of the identity.
        """

    def check_response(self, response: Array) -> None:
        """Raise `RulecutError` if the loss is not defined for these responses."""
        for bad, fault, remedy in self.response_faults(response):
            refuse(bad, f"y {fault}", remedy)

    def response_faults(self, response: Array) -> Iterable[tuple[Array, str, str]]:
        """For each kind of bad response: which rows have it, words such as `"is zero"`, and advice.

        The framework names the column, the count and the first row.
        """
        return ()

    def smoothed(self, spread: float) -> "Loss":
        """If it is not `smooth`: it with the kink rounded, for rows whose mean loss is `spread`.

        It must approach this one as `spread` falls. The search uses it, and so does the last fit,
        with ever smaller spreads.
        """
        return self

    def for_proportions(self) -> "Loss | None":
        """Under the logit link, the loss for a response from 0 to 1, if it takes one."""
        return None

    def expected_curvature(self, score: Array, response: Array) -> Array | None:
        """Each row's Fisher information, if that is not its Hessian. Pearson residuals use it."""
        return None

    def ridge_unit(self, dispersion: float, curvature: float) -> float:
        """What the ridge is multiplied by, so that the rules do not depend on the unit of y.

        It is given Pearson's dispersion and the rows' mean curvature, both without any rules.
        """
        return 1.0

    def initial_score(self, response: Array, weight: Array, offset: Array) -> Array:
        """The constant score, (width,), that best fits these rows beside their offsets.

        Boosting and Newton's method start from it, and D² measures against it. By default it is
        the link of the mean response. Under the log link it is that of `sum(y) / sum(exp(offset))`,
        which is exact for Poisson loss, and Newton steps take it on from there for any other.
        """
        total = response @ weight
        if self.link == "log":
            score = Outcome("log").score(total / (np.exp(offset) @ weight))
        else:
            score = Outcome(self.link).score(total / weight.sum()) - offset @ weight / weight.sum()
        is_rough = self.link in ("log", "logit") and total.all() and np.ptp(offset)
        for _ in range(30 if is_rough else 0):
            parts = self.derivatives(score[:, None] + offset, response)
            slope, curvature = (part.ravel() @ weight for part in parts)
            if not abs(slope) > 1e-10 * curvature > 0:
                break
            score = score - np.clip(slope / curvature, -1, 1)
        return score

    def estimate_dispersion(self, observed: float) -> float:
        """The dispersion, the unit of noise in `value`, given the one that the residuals show.

        A family that fixes or bounds it says so here. By default it is 1 for classes.
        """
        return 1.0 if self.link in CLASS_LINKS else observed

    def held_out_metrics(self) -> dict[str, metrics.Metric]:
        """The scores to report, by name. The first is the main one, for which higher is better.

        By default AUC for classes, R² under the identity link, and under the log link D²: the
        share of this loss's own deviance that is explained. For survival it is Harrell's C, whose
        response has a second line with the times, and whose prediction is the log hazard ratio.
        """
        if self.censored:
            return {"C": harrells_c}
        if self.link in CLASS_LINKS:
            return {"AUC": metrics.auc, "log loss": metrics.log_loss, "accuracy": metrics.accuracy}
        if self.link == "log":
            return {"D²": self._explained_deviance, "RMSE": metrics.rmse}
        return {"R²": metrics.r_squared, "RMSE": metrics.rmse}

    def scorecard_wording(self) -> Wording:
        """What the scorecard, the report and the plots call the quantity that is modelled."""
        if self.censored:
            return Wording("log hazard ratio", "Hazard ratio")
        return usual_wording(self.link)

    def _explained_deviance(
        self, response: Array, mean: Array, weight: Array, offset: Array
    ) -> float:
        null = self.initial_score(response, weight, offset)[:, None] + offset
        fitted, perfect = map(Outcome("log").score, (mean, response))
        left, whole, least = (self.value(one, response) @ weight for one in (fitted, null, perfect))
        return metrics.explained(left - least, whole - least) if mean.min() >= 0 else -np.inf
