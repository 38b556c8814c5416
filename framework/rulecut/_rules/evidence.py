"""What held-out rows say about each rule."""

import functools
import warnings
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from rulecut._components import registry
from rulecut._components.loss import Loss
from rulecut._data.sample import Sample
from rulecut._fitting import newton
from rulecut._rules import reading
from rulecut._rules.report import Evidence
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError, RulecutWarning

if TYPE_CHECKING:
    from rulecut._rules.ruleset import RuleSet

_USUAL_LOSS = {
    "identity": "squared",
    "logit": "logistic",
    "softmax": "multinomial",
    "log": "poisson",
}
_FAINT_RIDGE = 1e-6  # keeps the fit finite where a rule's rows are all of one class
_RUNAWAY = 10.0  # a log odds or log rate ratio beyond this means that no finite one exists


def gather_evidence(rules: "RuleSet", sample: Sample, level: float) -> tuple[Evidence, ...]:
    """Each rule's support, refitted contribution with a sandwich interval, and use."""
    if not (isinstance(level, float) and 0 < level < 1):
        raise RulecutError(f"level must be a number between 0 and 1, such as 0.95, not {level!r}.")
    if not len(sample.weight):
        raise RulecutError("There are no held-out rows with weight to check the rules on.")
    name = rules.report.components.get("loss")
    known = name in registry.available("loss")
    usual = _USUAL_LOSS[rules.outcome.link]
    if name is not None and not known:
        message = f"The loss {name!r} is not registered, so the evidence uses {usual} loss."
        warnings.warn(message, RulecutWarning, stacklevel=3)
    loss = registry.resolve("loss", name if known else usual)
    terms = reading.term_matrix(rules, sample.table)
    means = np.average(terms, axis=1, weights=sample.weight) if len(rules) else np.zeros(0)
    spread = np.array([rule.linear.spread if rule.linear else 1.0 for rule in rules])
    centred = terms - means[:, None]
    estimate, error = _refit(loss, centred / spread[:, None], sample, rules.outcome.link)
    margin = error * special.ndtri(0.5 + level / 2)

    score = reading.scores(rules, sample.table) + sample.offset

    def mean_loss(shift: Array | float) -> float:
        return float(np.average(loss.value(score - shift, sample.response), weights=sample.weight))

    whole = mean_loss(0.0)

    def entry(j: int) -> Evidence:
        rule, told = rules.rules[j], np.isfinite(margin[:, j]).all()
        values = (estimate[:, j], estimate[:, j] - margin[:, j], estimate[:, j] + margin[:, j])
        middle, low, high = (tuple((v / spread[j]).tolist()) if told else None for v in values)
        dropped = mean_loss(np.reshape(rule.contribution, (-1, 1)) * centred[j])
        support = 1.0 if rule.linear else min(float(means[j]), 1.0)
        return Evidence(
            support=support, estimate=middle, low=low, high=high, loss_increase=dropped - whole
        )

    return tuple(map(entry, range(len(rules))))


def _refit(loss: Loss, terms: Array, sample: Sample, link: str) -> tuple[Array, Array]:
    """Unshrunk coefficients and their standard errors, NaN where the rows cannot tell."""
    design = np.vstack([np.ones(len(sample.weight)), terms])
    response, weight, width = sample.response, sample.weight, len(sample.response)
    evaluate = functools.partial(
        newton.moments, loss, design, response=response, weight=weight, offset=sample.offset
    )
    start = np.zeros((width, len(design)))
    if link == "identity":
        start[:, 0] = np.average(response, axis=1, weights=weight)
    ridge = np.append(0.0, np.full(len(terms), _FAINT_RIDGE * weight.min()))
    theta, _ = newton.minimise(evaluate, start, ridge, 1e-12)

    slope, _ = loss.derivatives(theta @ design + sample.offset, response)
    each = (slope[:, None, :] * design * np.sqrt(weight)).reshape(theta.size, -1)
    bread = np.linalg.pinv(evaluate(theta)[2], rcond=1e-12, hermitian=True)
    variance = np.sum((bread @ each) ** 2, axis=1).reshape(theta.shape)
    if link != "identity":  # the sandwich collapses where the classes are separable
        variance = np.maximum(variance, np.diag(bread).reshape(theta.shape))
    spare = weight.sum() - len(design)
    error = np.sqrt(variance * weight.sum() / spare) if spare > 0 else variance * np.nan

    gram = (design * weight) @ design.T
    told = np.diag(np.linalg.pinv(gram, rcond=1e-10, hermitian=True) @ gram) > 1 - 1e-6
    if link != "identity":
        told &= np.maximum(np.abs(theta), error).max(axis=0) < _RUNAWAY
    return theta[:, 1:], np.where(told, error, np.nan)[:, 1:]
