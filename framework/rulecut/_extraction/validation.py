"""Attaching held-out results to a rule set."""

import math
from typing import Any

import attrs

from rulecut._data.sample import Data
from rulecut._extraction.model_scores import UnscorableError, model_scores
from rulecut._models.opening import open_model
from rulecut._results.path import RulePath
from rulecut._results.ruleset import RuleSet
from rulecut._rules.report import Validation
from rulecut._scoring.evidence import gather_evidence
from rulecut._scoring.profiling import profile_of
from rulecut._scoring.scores import (
    all_scores,
    held_out,
    held_out_groups,
    loss_of,
    main_score,
    predictions,
)
from rulecut._support.errors import warn
from rulecut._support.progress import busy


@busy("Scoring held-out rows")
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
    offset: Any = None,
) -> RuleSet:
    """The same rules with their `validation` on held-out rows, which is saved and reported.

    A score that these rows leave undefined, such as the AUC of one class, is left out.

    Args:
        rules: The rule set.
        X: Rows that played no part in fitting the model or the rules.
        y: Their response.
        model: The ensemble, to score beside the rules. One that does not predict `y`, such as a
            ranker, is left unscored with a warning.
        path: The path that the rules came from, to record score against size.
        level: The confidence level of each rule's interval.
        sample_weight: Each row's weight.
        exposure: Each row's exposure, under a log link.
        offset: What is added to each row's score.
    """
    data, loss = Data(X, y, sample_weight, exposure, offset=offset), loss_of(rules)
    sample = held_out(rules, data, path or ())
    evidence = gather_evidence(rules, loss, sample, level)
    curve = {one.cost: main_score(one, loss, sample) for one in path or ()}
    theirs = {}
    try:
        if model is not None:
            theirs = model_scores(open_model(model), data, sample, loss, rules.outcome)
    except UnscorableError as error:
        warn(f"Only the rules were scored. {error}")
    validation = Validation(
        n_rows=len(sample.weight),
        scores=_defined(all_scores(loss, predictions(rules, sample), sample)),
        ensemble_scores=_defined(theirs),
        curve=tuple(sorted(_defined(curve).items())),
        evidence=evidence,
        level=level,
        profile=profile_of(rules, loss, sample),
        risk_groups=held_out_groups(rules, sample),
    )
    return attrs.evolve(rules, validation=validation)


def _defined(scores: dict[Any, float]) -> dict[Any, float]:
    return {key: score for key, score in scores.items() if math.isfinite(score)}
