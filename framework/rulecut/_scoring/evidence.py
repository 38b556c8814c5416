"""What held-out rows say about each rule."""

import attrs
import numpy as np
from scipy import special

from rulecut._data.outcome import Outcome
from rulecut._data.sample import Sample
from rulecut._fitting import newton
from rulecut._fitting.cox import Timeline, cox_moments
from rulecut._fitting.in_memory import InMemory
from rulecut._interfaces.loss import Loss
from rulecut._rules import evaluate
from rulecut._rules.report import Evidence
from rulecut._rules.ruleset import RuleData
from rulecut._search.objective import objective_of
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError
from rulecut._support.progress import busy

_FAINT_RIDGE = 1e-6  # keeps the fit finite where a rule's rows are all of one class
_BANDWIDTH = 6.0  # mean losses, for one row
_RUNAWAY = 10.0  # a log odds or log rate ratio beyond this means that no finite one exists


@busy("Weighing the evidence")
def gather_evidence(
    rules: RuleData, loss: Loss, sample: Sample, level: float
) -> tuple[Evidence, ...]:
    """Each rule's support, refitted contribution with a sandwich interval, and use."""
    if not (isinstance(level, float) and 0 < level < 1):
        raise RulecutError(f"level must be a number between 0 and 1, such as 0.95, not {level!r}.")
    if not len(sample.weight):
        raise RulecutError("There are no held-out rows with weight to check the rules on.")
    terms = evaluate.term_matrix(rules, sample.table)
    means = np.average(terms, axis=1, weights=sample.weight) if len(rules) else np.zeros(0)
    spread = np.array([rule.linear.spread if rule.linear else 1.0 for rule in rules])
    centred = terms - means[:, None]
    estimate, error = _refit(loss, rules.outcome, centred / spread[:, None], sample)
    margin = error * special.ndtri(0.5 + level / 2)

    score = evaluate.scores(rules, sample.table) + sample.offset

    whole = _mean_loss(loss, sample, score)

    def entry(j: int) -> Evidence:
        rule, told = rules.rules[j], np.isfinite(margin[:, j]).all()
        values = (estimate[:, j], estimate[:, j] - margin[:, j], estimate[:, j] + margin[:, j])
        middle, low, high = (tuple((v / spread[j]).tolist()) if told else None for v in values)
        dropped = _mean_loss(
            loss, sample, score - np.reshape(rule.contribution, (-1, 1)) * centred[j]
        )
        share = np.average(terms[j] != 0, weights=sample.weight) if rule.linear else means[j]
        support = 1.0 if rule._is_everywhere else min(float(share), 1.0)
        return Evidence(
            support=support, estimate=middle, low=low, high=high, loss_increase=dropped - whole
        )

    return tuple(map(entry, range(len(rules))))


def _mean_loss(loss: Loss, sample: Sample, score: Array) -> float:
    if not loss.censored:
        return float(loss.value(score, sample.response) @ sample.loss_weight / sample.weight.sum())
    rows = InMemory(attrs.evolve(sample, offset=score[0]))
    return cox_moments(rows, Timeline.of(rows), (), np.zeros((1, 1)))[0] / sample.weight.sum()


def _refit(loss: Loss, outcome: Outcome, terms: Array, sample: Sample) -> tuple[Array, Array]:
    """Unshrunk coefficients and their standard errors, NaN where the rows cannot tell.

    `terms` is (terms, rows), and both results (width, terms).
    """
    rows, weight = InMemory(sample, terms), sample.weight
    theta = np.zeros((len(sample.response), len(terms) + 1))
    if (loss.censored or loss.link == "log") and not sample.response.any():
        return theta[:, 1:], theta[:, 1:] * np.nan
    objective = objective_of(rows, loss, outcome)
    theta[:, 0] = loss.initial_score(sample.response, sample.loss_weight, sample.offset)
    ridge = np.append(0.0, np.full(len(terms), _FAINT_RIDGE * weight.min() * objective.unit))
    theta = objective.fit(rows.terms, theta, ridge, None)._theta
    design = np.vstack([np.ones(len(weight)), terms])
    if loss.censored:  # the inverse of the information, as is usual for Cox's model
        hessian = cox_moments(rows, Timeline.of(rows), rows.terms, theta)[2][1:, 1:]
        error = np.sqrt(np.append(0.0, np.diag(np.linalg.pinv(hessian, 1e-12, True)).clip(0)))[None]
        error[0, 1:][np.diag(hessian) <= 1e-9 * weight.min()] = np.inf
    else:
        error = _sandwich(loss, design, theta, sample)
    gram = (design * weight) @ design.T
    told = np.diag(np.linalg.pinv(gram, rcond=1e-10, hermitian=True) @ gram) > 1 - 1e-6
    if loss.link != "identity":
        told &= np.maximum(np.abs(theta), error).max(axis=0) < _RUNAWAY
    return theta[:, 1:], np.where(told, error, np.nan)[:, 1:]


def _sandwich(loss: Loss, design: Array, theta: Array, sample: Sample) -> Array:
    """HC1 standard errors: `H⁻¹ (sum of w g g') H⁻¹ * n / (n - terms)`.

    g is each row's gradient, and H the Hessian. For a loss with a kink, H is Powell's kernel
    estimate, over a width that narrows as the cube root of the number of rows.
    """
    response, weight, score = sample.response, sample.weight, theta @ design + sample.offset
    slope = loss.derivatives(score, response)[0] * (sample.loss_weight / np.sqrt(weight))
    each = (slope[:, None, :] * design).reshape(theta.size, -1)
    if not loss.smooth:
        spread = _mean_loss(loss, sample, score) * _BANDWIDTH / len(weight) ** (1 / 3)
        loss = loss.smoothed(spread or 1e-100)
    hessian = newton.moments(loss, design, theta, response, sample.loss_weight, sample.offset)[2]
    bread = np.linalg.pinv(hessian, rcond=1e-12, hermitian=True)
    variance = np.sum((bread @ each) ** 2, axis=1).reshape(theta.shape)
    # The sandwich collapses where classes are separable, below what the family's own noise allows.
    least = loss.estimate_dispersion(0.0) * np.diag(bread).reshape(theta.shape)
    variance = np.maximum(variance, least)
    spare = weight.sum() - len(design)
    return np.sqrt(variance * weight.sum() / spare) if spare > 0 else variance * np.nan
