"""The interface that measures misfit."""

from abc import ABC, abstractmethod
from typing import ClassVar

from rulecut._components.base import Component
from rulecut._data.outcome import Link
from rulecut._support.arrays import Array


class Loss(Component, ABC):
    """A convex, twice differentiable, non-negative loss of each row's score.

    Scores and responses are shaped (width, rows). A response of classes holds probabilities:
    that of the last class under the `"logit"` link, and of every class under `"softmax"`.

    Attributes:
        link: How a score becomes a prediction.
        quadratic: Whether the loss is half the squared error, which some strategies need.
    """

    link: ClassVar[Link]
    quadratic: ClassVar[bool] = False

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
