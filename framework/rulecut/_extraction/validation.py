"""Attaching held-out results to a rule set."""

import math
from typing import Any

import attrs

from rulecut._data.sample import Data, make_sample, weights_of
from rulecut._extraction.task import model_mean
from rulecut._models.opening import open_model
from rulecut._rules import reading
from rulecut._rules.evidence import gather_evidence
from rulecut._rules.metrics import metrics
from rulecut._rules.path import RulePath
from rulecut._rules.report import Validation
from rulecut._rules.ruleset import RuleSet
from rulecut._support.arrays import Array


def validate(
    rules: RuleSet,
    X: Any,
    y: Any,
    *,
    model: Any = None,
    path: RulePath | None = None,
    level: float = 0.95,
    sample_weight: Any = None,
    exposure: Any = None,
) -> RuleSet:
    """The same rules with their `validation` on held-out rows, which is saved and reported.

    A score that these rows leave undefined, such as the AUC of one class, is left out.

    Args:
        rules: The rule set.
        X: Rows that played no part in fitting the model or the rules.
        y: Their response.
        model: The ensemble, to score beside the rules.
        path: The path that the rules came from, to record score against size.
        level: The confidence level of each rule's interval.
        sample_weight: Each row's weight.
        exposure: Each row's exposure, for Poisson loss.
    """
    data, outcome = Data(X, y, sample_weight, exposure), rules.outcome
    sample = make_sample(data, outcome)
    evidence = gather_evidence(rules, sample, level)
    named = metrics(outcome.link, sample.offset)

    def scores(mean: Array) -> dict[str, float]:
        found = {name: f(sample.response, mean, sample.weight) for name, f in named.items()}
        return {name: value for name, value in found.items() if math.isfinite(value)}

    def mean_of(some: RuleSet) -> Array:
        return outcome.mean(reading.scores(some, sample.table) + sample.offset)

    ensemble_scores = {}
    if model is not None:
        mean = model_mean(open_model(model), data, outcome)
        ensemble_scores = scores(mean[:, weights_of(sample_weight, mean.shape[1]) > 0])
    main, *_ = named.values()
    curve = {one.cost: main(sample.response, mean_of(one), sample.weight) for one in path or ()}
    validation = Validation(
        n_rows=len(sample.weight),
        scores=scores(mean_of(rules)),
        ensemble_scores=ensemble_scores,
        curve=tuple(point for point in sorted(curve.items()) if math.isfinite(point[1])),
        evidence=evidence,
        level=level,
    )
    return attrs.evolve(rules, validation=validation)
