"""The check of a loss."""

from collections.abc import Iterator
from typing import Any, get_args

import numpy as np

from rulecut._data.outcome import Link
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError
from rulecut.testing._audit import Audit, agree, auditing, expect

_ROWS = 40
_STEP = 1e-5


def check_loss(loss: Any) -> None:
    """Check a loss's shapes, its convexity, and its derivatives against finite differences.

    It is tried on each kind of response that suits its link and that `check_response` allows.

    Args:
        loss: A name or an instance.
    """
    rng = np.random.default_rng(0)
    with auditing("loss", loss) as audit:
        with audit.promise(f"its link is one of {get_args(Link)}"):
            link = getattr(audit.component, "link", None)
            expect(link in get_args(Link), f"it is {link!r}")
        served = 0
        for words, response in _responses(str(link), rng):
            audit.case = words
            if _allows(audit, response):
                served += 1
                _check_values(audit, rng.normal(scale=2, size=response.shape), response)
        audit.case = ""
        with audit.promise("check_response allows some response that suits its link"):
            expect(served, "it refused them all")


def _responses(link: str, rng: np.random.Generator) -> Iterator[tuple[str, Array]]:
    if link == "identity":
        yield "one output", rng.normal(size=(1, _ROWS))
        yield "two outputs", rng.normal(size=(2, _ROWS))
    if link == "log":
        yield "counts, with zeros", rng.poisson(1.0, (1, _ROWS)).astype(float)
    if link in ("identity", "log"):
        yield "positive numbers", rng.lognormal(size=(1, _ROWS))
    if link == "logit":
        yield "two classes", rng.integers(2, size=(1, _ROWS)).astype(float)
        yield "probabilities, as with y=None", rng.random((1, _ROWS))
    if link == "softmax":
        yield "three classes", np.eye(3)[:, rng.integers(3, size=_ROWS)]
        yield "probabilities, as with y=None", rng.dirichlet(np.ones(4), _ROWS).T


def _allows(audit: Audit, response: Array) -> bool:
    with audit.promise("check_response refuses with a RulecutError"):
        try:
            audit.component.check_response(response)
        except RulecutError:
            return False
    return True


def _evaluate(audit: Audit, score: Array, response: Array) -> tuple[Array, Array, Array]:
    """The value, the gradient and the Hessian, which is always (width, width, rows) here."""
    width, n_rows = score.shape
    with audit.unchanged("the scores or the responses", score, response):
        with audit.promise("value gives one number for each row"):
            value = audit.component.value(score, response)
            expect(value.shape == (n_rows,), f"shape {value.shape} for scores of {score.shape}")
        with audit.promise("the gradient is (width, rows), the Hessian (rows,) or square by rows"):
            gradient, hessian = audit.component.derivatives(score, response)
            shapes = f"shapes {gradient.shape} and {hessian.shape} for scores of {score.shape}"
            expect(gradient.shape == score.shape, shapes)
            expect(hessian.shape in ((n_rows,), (width, width, n_rows)), shapes)
    return value, gradient, hessian if hessian.ndim == 3 else np.eye(width)[:, :, None] * hessian


def _check_values(audit: Audit, score: Array, response: Array) -> None:
    value, gradient, hessian = _evaluate(audit, score, response)
    for scale in (1.0, 0.0, 40 / np.abs(score).max()):
        parts = _evaluate(audit, scale * score, response)
        with audit.promise("the loss and its derivatives are finite"):
            finite = all(np.isfinite(part).all() for part in parts)
            expect(finite, f"not for scores of size up to {np.abs(scale * score).max():.0f}")
        with audit.promise("the loss is never negative"):
            expect(parts[0].min() >= -1e-9, f"a row's loss is {parts[0].min():g}")
    with audit.promise("a row's loss depends on that row alone"):
        alone = _evaluate(audit, score[:, :7], response[:, :7])[0]
        expect(agree(alone, value[:7]), "it changed when other rows were left out")
    for output, step in enumerate(_STEP * np.eye(len(score))[:, :, None]):
        above, below = (_evaluate(audit, score + side * step, response) for side in (1, -1))
        with audit.promise("the gradient is the derivative of the value"):
            _expect_slope(gradient[output], above[0] - below[0])
        with audit.promise("the Hessian is the derivative of the gradient"):
            _expect_slope(hessian[output], above[1] - below[1])
    with audit.promise("the loss is convex"):
        lowest = np.linalg.eigvalsh(hessian.T).min()
        expect(lowest >= -1e-9, f"a row's Hessian has the eigenvalue {lowest:g}")
    with audit.promise("quadratic is set only for half the squared error"):
        squared = agree(value, 0.5 * np.sum((score - response) ** 2, axis=0))
        squared &= audit.component.link == "identity"
        expect(squared or not audit.component.quadratic, "the values or the link differ from it")
    with audit.promise("poolable is set only where the gradient is linear in the response"):
        others = np.roll(response, 1, axis=1)
        if audit.component.poolable:
            own, middle = (_evaluate(audit, score, y)[1] for y in (others, (response + others) / 2))
            expect(agree((gradient + own) / 2, middle), "two rows' mean response gives another")
    if audit.component.link == "softmax":
        with audit.promise("under softmax only the differences between scores matter"):
            shifted = _evaluate(audit, score + 1, response)[0]
            expect(agree(shifted, value), "adding 1 to every score changed the loss")


def _expect_slope(given: Array, rise: Array) -> None:
    slope = rise / (2 * _STEP)
    worst = np.argmax(np.abs(given - slope))
    seen = f"it gives {given.flat[worst]:g} where finite differences give {slope.flat[worst]:g}"
    expect(agree(given, slope, 1e-4), seen)
