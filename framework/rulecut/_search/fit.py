"""Terms with their coefficients, and the sums over rows that fit them."""

import functools
import uuid
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from rulecut._components.loss import Loss
from rulecut._components.oracle import Shard
from rulecut._data.terms import Term
from rulecut._fitting import newton
from rulecut._support.arrays import Array

_BLOCK_CELLS = 2**18


@attrs.frozen(eq=False)
class Fit:
    """Terms with the coefficients that minimise the objective.

    Attributes:
        terms: The regions and linear terms.
        intercept: Shaped (width,).
        coefficients: Shaped (width, terms).
        objective: The weighted loss plus the ridge penalty.
    """

    terms: tuple[Term, ...]
    intercept: Array
    coefficients: Array
    objective: float
    _token: str = attrs.field(init=False, factory=lambda: uuid.uuid4().hex, repr=False)

    def derivatives(self, shard: Shard, loss: Loss) -> tuple[Array, Array]:
        """For a task: each row's weighted gradient (width, rows) and curvature (rows,).

        With several classes the curvature is the mean over the directions that the loss has.
        """
        both = shard.cache.get(self._token, lambda: self._derivatives(shard, loss))
        return both[:-1], both[-1]

    def _derivatives(self, shard: Shard, loss: Loss) -> Array:
        sample = shard.sample
        theta = np.column_stack([self.intercept, self.coefficients])
        both = np.empty((len(theta) + 1, len(sample.weight)))
        values = [shard.values(term) for term in self.terms]

        def fill(rows: slice) -> None:
            score = theta @ _design(values, rows) + sample.offset[rows]
            slope, curvature = loss.derivatives(score, sample.response[:, rows])
            if curvature.ndim == 3:
                curvature = np.trace(curvature) / max(1, len(theta) - (loss.link == "softmax"))
            both[:-1, rows] = slope * sample.weight[rows]
            both[-1, rows] = curvature * sample.weight[rows]

        shard.threads.map(fill, _blocks(len(sample.weight), theta.shape))
        return both


def _blocks(n_rows: int, shape: tuple[int, ...]) -> Iterator[slice]:
    size = max(1024, _BLOCK_CELLS // max(shape[1], shape[0] ** 2))
    return (slice(start, min(start + size, n_rows)) for start in range(0, max(n_rows, 1), size))


def _design(values: Sequence[Array], rows: slice) -> Array:
    design = np.empty((len(values) + 1, rows.stop - rows.start))
    design[0] = 1.0
    for line, term in zip(design[1:], values, strict=True):
        line[:] = term[rows]
    return design


def loss_moments(shard: Shard, loss: Loss, terms: Sequence[Term], theta: Array) -> newton.Moments:
    """A task: the loss with its gradient and Hessian, for an intercept and `terms`."""
    sample = shard.sample
    values = [shard.values(term) for term in terms]

    def part(rows: slice) -> newton.Moments:
        response, weight = sample.response[:, rows], sample.weight[rows]
        design = _design(values, rows)
        return newton.moments(loss, design, theta, response, weight, sample.offset[rows])

    parts = shard.threads.map(part, _blocks(len(sample.weight), theta.shape))
    return functools.reduce(lambda a, b: (a[0] + b[0], a[1] + b[1], a[2] + b[2]), parts)
