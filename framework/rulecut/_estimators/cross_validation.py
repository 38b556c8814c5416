"""Choosing the budget, gamma and scheme by cross-validation."""

import copy
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import joblib
import numpy as np
import pandas as pd
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv

from rulecut._components import registry
from rulecut._data.column import as_label
from rulecut._data.outcome import Outcome
from rulecut._data.response import response_columns
from rulecut._data.sample import Data
from rulecut._estimators.base import RuleEstimator
from rulecut._extraction.plan import Plan
from rulecut._results.path import RulePath
from rulecut._results.ruleset import RuleSet
from rulecut._rules.blanks import expecting_blanks
from rulecut._support.budgets import within
from rulecut._support.errors import RulecutError, listing
from rulecut._support.progress import Progress
from rulecut._support.settings import checked, several

_MOST_WHOLE_BUDGETS = 2000


def plans_of(estimator: RuleEstimator) -> list[Plan]:
    """A plan for each pair of the given schemes and gammas."""
    schemes, gammas = (several(name, getattr(estimator, name)) for name in ("scheme", "gamma"))
    pairs = itertools.product(schemes, gammas)
    return [estimator._plan(scheme=scheme, gamma=gamma).warmed() for scheme, gamma in pairs]


def cross_validate(
    estimator: Any,
    data: Data,
    groups: Any,
    plans: Sequence[Plan],
    outcome: Outcome,
    progress: Progress,
) -> pd.DataFrame:
    """The held-out score of every plan, budget and fold."""
    if estimator._is_given:
        raise RulecutError(
            "A fitted ensemble has seen the rows that cross-validation holds out, so the scores "
            "would flatter. Pass it unfitted, or score `extract_path` on rows that it has not seen."
        )
    y = response_columns(data.y)[0].to_numpy() if outcome.classes else data.y
    if outcome.classes and y.dtype == object:
        y = pd.factorize(y)[0]
    splitter = check_cv(estimator.cv, y, classifier=bool(outcome.classes))
    if isinstance(estimator.cv, int | np.integer) and groups is not None:
        raise RulecutError("groups needs a splitter that uses them, such as cv=GroupKFold().")
    folds = list(splitter.split(data.X, y, *([] if groups is None else [groups])))
    scorer = None if estimator.scoring is None else check_scoring(estimator, estimator.scoring)
    alone = joblib.effective_n_jobs(estimator.n_jobs) == 1
    n_jobs = plans[0].n_jobs if alone else 1
    quiet = [
        attrs.evolve(
            plan, settings=checked(plan.settings, progress=False), n_jobs=n_jobs, is_profiled=False
        )
        for plan in plans
    ]
    blank = copy.copy(estimator)
    blank.cv = None  # an iterator of folds would not pickle
    jobs = (joblib.delayed(_fold)(blank, data, *fold, quiet, scorer) for fold in folds)
    records = []
    progress.update("Cross-validating", 0, len(folds))
    for fold, found in enumerate(_run(jobs, estimator.n_jobs)):
        progress.update("Cross-validating", fold + 1, len(folds))
        records += [record | {"fold": fold} for record in found]
    frame = pd.DataFrame(_on_shared_budgets(records, plans))
    labels = _scheme_labels(plans, len(several("gamma", estimator.gamma)))
    frame.insert(0, "scheme", [labels[i] for i in frame.plan])
    frame.insert(1, "gamma", frame.pop("gamma"))
    return frame


def _scheme_labels(plans: Sequence[Plan], n_gammas: int) -> list[str]:
    """Each plan's scheme by name, with its index in the list if another has that name."""
    names = [registry.name_of("scheme", plan.scheme) for plan in plans]
    return [
        name if names.count(name) == n_gammas else f"{name}[{number // n_gammas}]"
        for number, name in enumerate(names)
    ]


def _on_shared_budgets(
    records: list[dict[str, Any]], plans: Sequence[Plan]
) -> Iterator[dict[str, Any]]:
    """Each fold's result at whole budgets, and wherever any fold's rules change."""
    grids = []
    for number, plan in enumerate(plans):
        most = plan.settings.budget
        whole = range(1, min(math.ceil(most), _MOST_WHOLE_BUDGETS))
        changes = {one["budget"] for one in records if one["plan"] == number}
        below = sorted(b for b in changes.union(whole) if not within(most, b))
        grids.append([*(int(b) if b % 1 == 0 and b < 2**53 else b for b in below), most])
    for (_, number), group in itertools.groupby(records, lambda one: (one["fold"], one["plan"])):
        rising, index = list(group), -1
        for budget in grids[number]:
            while index + 1 < len(rising) and within(rising[index + 1]["budget"], budget):
                index += 1
            if index >= 0:
                yield rising[index] | {"budget": budget}


def _run(jobs: Any, n_jobs: int | None) -> Any:
    try:
        parallel = joblib.Parallel(n_jobs, return_as="generator")
    except ValueError:  # this backend only returns lists
        parallel = joblib.Parallel(n_jobs)
    return parallel(jobs)


def _fold(
    estimator: Any, data: Data, train: Any, test: Any, plans: Sequence[Plan], scorer: Any
) -> list[dict[str, Any]]:
    held_out = data.take(test)
    training, _, outcome = estimator._checked(data.take(train), plans[0])
    ensemble = estimator._fitted_ensemble(training, plans[0], outcome, Progress())
    records = []
    for number, plan in enumerate(plans):
        path = RulePath(
            tuple(estimator._solve(ensemble, training, plan, Progress(), whole_path=True))
        )
        costs = {float(f"{rules.cost:.12g}") for rules in path if len(rules)}
        budgets = sorted({max(min(1, plan.settings.budget), path[0].cost), *costs})
        cards = RulePath(tuple(map(path.at, budgets)))
        scores = _scores(estimator, cards, held_out, scorer)
        for budget, rules, score in zip(budgets, cards, scores, strict=True):
            size: dict[str, float] = {"n_rules": len(rules), "n_conditions": rules.n_conditions}
            size["gamma"] = float(rules.report.settings["gamma"])  # a fold's own, under "auto"
            records.append({"plan": number, "budget": budget, **size, "score": score})
    return records


@expecting_blanks()
def _scores(estimator: Any, cards: RulePath, data: Data, scorer: Any) -> list[float]:
    if scorer is None:
        return _default_scores(cards, data)
    return [_score(estimator, rules, data, scorer) for rules in cards]


def _score(estimator: Any, rules: RuleSet, data: Data, scorer: Any) -> float:
    weights = {} if data.sample_weight is None else {"sample_weight": data.sample_weight}
    fitted = copy.copy(estimator)
    fitted.rules_, fitted.n_features_in_ = rules, rules.n_columns
    if data.exposure is None:
        return float(scorer(fitted, data.X, data.y, **weights))
    # A scorer knows no exposure, so it gets the rates, weighted by it.
    exposure = np.asarray(data.exposure, dtype=np.float64)
    weight = exposure * np.asarray(weights.get("sample_weight", 1.0))
    rate = np.ravel(data.y) / np.where(exposure > 0, exposure, 1.0)
    return float(scorer(fitted, data.X, rate, sample_weight=weight))


def _default_scores(cards: RulePath, data: Data) -> list[float]:
    """`RuleSet.score`, which needs every held-out class to be among the training rows."""
    if classes := cards[0].outcome.classes:
        held = set(map(as_label, response_columns(data.y)[0].dropna().unique()))
        found = held - set(classes)
        if found:
            raise RulecutError(
                f"The class {listing(found)} is missing from a fold's training rows. Merge or "
                "remove classes this rare, or pass a `scoring` such as 'accuracy'."
            )
    return cards.score(data.X, data.y, **data._extras).tolist()


def choose(results: pd.DataFrame, tolerance: Any) -> tuple[int, float]:
    """The plan and budget to use.

    A setting is on the plateau if its mean score is within `tolerance` of the best. Of those,
    the winner has the fewest conditions among each scheme's smallest budget and then gamma.
    """
    scores = results.pivot(index=["plan", "budget"], columns="fold", values="score")
    scores = scores.dropna(axis=1, how="all").dropna()
    if scores.empty:
        raise RulecutError("No fold gave a score. Use fewer folds, or another `scoring`.")
    means = scores.mean(axis=1)
    best = means.idxmax()
    if tolerance is None:
        # Folds differ much more than settings do, so the error is that of the paired difference.
        slack = (
            (scores - scores.loc[best]).sem(axis=1).fillna(0.0).clip(lower=0.005 * abs(means[best]))
        )
    else:
        slack = tolerance * abs(means[best])
    plateau = means.index[means >= means[best] - slack - 1e-12]
    table = results.groupby(["plan", "budget"]).agg(
        scheme=("scheme", "first"), gamma=("gamma", "median"), length=("n_conditions", "mean")
    )
    table = table.loc[plateau].reset_index().sort_values(["budget", "gamma"], kind="stable")
    winner = table.drop_duplicates("scheme").sort_values("length", kind="stable").iloc[0]
    return int(winner.plan), np.asarray(winner.budget).item()
