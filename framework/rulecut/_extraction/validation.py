"""Attaching held-out results to a rule set."""

import math
from typing import Any

import attrs

from rulecut._data.outcome import Outcome
from rulecut._data.sample import Data, Sample, make_sample, weights_of
from rulecut._extraction.task import model_mean
from rulecut._models.model import Model
from rulecut._models.opening import open_model
from rulecut._rules import reading
from rulecut._rules.evidence import gather_evidence
from rulecut._rules.metrics import metrics
from rulecut._rules.path import RulePath
from rulecut._rules.report import Validation
from rulecut._rules.ruleset import RuleSet
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError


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

    def mean_of(some: RuleSet) -> Array:
        return outcome.mean(reading.scores(some, sample.table) + sample.offset)

    main, *_ = named.values()
    curve = {one.cost: main(sample.response, mean_of(one), sample.weight) for one in path or ()}
    theirs = {} if model is None else model_scores(open_model(model), data, sample, outcome)
    validation = Validation(
        n_rows=len(sample.weight),
        scores=_defined(_scores(mean_of(rules), sample, outcome)),
        ensemble_scores=_defined(theirs),
        curve=tuple(sorted(_defined(curve).items())),
        evidence=evidence,
        level=level,
    )
    return attrs.evolve(rules, validation=validation)


def model_scores(model: Model, data: Data, sample: Sample, outcome: Outcome) -> dict[str, float]:
    """The model's scores on `data`, of which `sample` is the checked form; the main one first."""
    if not len(sample.weight):
        raise RulecutError("There are no held-out rows with weight to score the model on.")
    mean = model_mean(model, data, outcome)
    return _scores(mean[:, weights_of(data.sample_weight, mean.shape[1]) > 0], sample, outcome)


def _scores(mean: Array, sample: Sample, outcome: Outcome) -> dict[str, float]:
    named = metrics(outcome.link, sample.offset)
    return {name: metric(sample.response, mean, sample.weight) for name, metric in named.items()}


def _defined(scores: dict[Any, float]) -> dict[Any, float]:
    return {key: score for key, score in scores.items() if math.isfinite(score)}
