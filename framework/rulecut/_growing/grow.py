"""Growing the default ensemble."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.utils import check_random_state
from threadpoolctl import ThreadpoolController

from rulecut._data.outcome import Outcome
from rulecut._data.sample import Data, make_sample, weights_of
from rulecut._data.table import Table
from rulecut._growing.ensemble import GrownEnsemble, Member
from rulecut._growing.features import make_features
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError


class Recipe(NamedTuple):
    """One boosted model of the ensemble."""

    depth: int
    rounds: int
    learning_rate: float
    column_share: float
    row_share: float


RECIPES = (Recipe(3, 30, 0.25, 0.5, 0.7), Recipe(4, 20, 0.25, 0.7, 0.7))
MOST_ROWS = 100_000
_FEW_ROWS = 100  # fewer distinct rows than this are never subsampled
_LOSSES = {"identity": "squared", "logit": "logistic", "softmax": "multinomial", "log": "poisson"}


def grow(data: Data, outcome: Outcome, random_state: Any, adapter: Any = None) -> GrownEnsemble:
    """Fit the default ensemble, which takes text, dates and missing values as they are."""
    sample = make_sample(data, outcome)
    if not len(sample.weight):
        raise RulecutError("There are no rows to fit: X is empty, or every weight is zero.")
    kept = np.flatnonzero(weights_of(data.sample_weight, Table(data.X).n_rows))
    features, ranks, notes = make_features(sample, kept)
    exposure = np.exp(sample.offset)
    response = sample.response / exposure
    if outcome.link == "logit":
        response = np.vstack([1 - response, response])
    rows, weight = _distinct([*ranks, *response], sample.weight * exposure)
    response = response[:, rows]
    centre = np.average(response, axis=1, weights=weight)
    scale = 1.0
    if outcome.link == "identity":
        response = response - centre[:, None]
        scale = float(np.sqrt(np.average(response**2, axis=1, weights=weight).mean())) or 1.0
    elif outcome.link == "log":
        scale = float(centre[0]) or 1.0

    members: list[Member] = []
    random = check_random_state(0 if random_state is None else random_state)
    with ThreadpoolController().limit(limits=1, user_api="openmp"):
        for recipe in RECIPES if features and np.ptp(response, axis=1).any() else ():
            chosen = _subsample(response, outcome, recipe.row_share, random)
            X = np.column_stack([column[rows[chosen]] for column in ranks])
            X[0, np.isnan(X).all(axis=0)] = 0  # the booster cannot bin an empty column
            seed = random.randint(2**31)
            members += _fit(recipe, outcome, X, response[:, chosen] / scale, weight[chosen], seed)
    return GrownEnsemble(
        outcome=outcome,
        loss=_LOSSES[outcome.link],
        names=sample.table.own_names,
        n_columns=len(sample.table.names),
        features=tuple(features),
        members=tuple(members),
        centre=centre,
        scale=scale,
        adapter=adapter,
        notes=tuple(notes),
    )


def _distinct(columns: list[Array], weight: Array) -> tuple[Array, Array]:
    """One of each kind of row, with its total weight, in an order that only the content decides.

    So neither the order of the rows, nor copies in place of weights, can change the trees.
    """
    key = np.zeros(len(weight), np.uint64)
    for column in columns:
        key += np.where(np.isnan(column), -1e300, column + 0.0).view(np.uint64)
        key ^= key >> np.uint64(32)
        key *= np.uint64(0x9E3779B97F4A7C15)
    _, rows, kind = np.unique(key, return_index=True, return_inverse=True)
    return rows, np.bincount(kind, weight)


def _subsample(response: Array, outcome: Outcome, share: float, random: Any) -> Array:
    """A share of the rows, which leaves no class, and not all the counts, without one."""
    n_rows = response.shape[1]
    size = min(max(round(share * n_rows), _FEW_ROWS), MOST_ROWS)
    chosen = random.permutation(n_rows)[:size]
    return np.union1d(chosen, response.argmax(axis=1) if outcome.link != "identity" else chosen)


def _fit(
    recipe: Recipe, outcome: Outcome, X: Array, response: Array, weight: Array, seed: int
) -> list[Member]:
    options = {
        "max_depth": recipe.depth,
        "max_leaf_nodes": None,
        "max_iter": recipe.rounds,
        "learning_rate": recipe.learning_rate,
        "max_features": recipe.column_share if X.shape[1] > 2 else 1.0,
        "min_samples_leaf": 1 if len(X) < 2 * _FEW_ROWS else 5,
        "l2_regularization": 1.0,
        "categorical_features": None,
        "early_stopping": False,
        "random_state": seed,
    }
    weights = weight / weight.mean() if np.ptp(weight) else None
    if outcome.classes:
        booster = HistGradientBoostingClassifier(**options)
        booster.fit(X, response.argmax(axis=0), sample_weight=weights)
        return [Member(booster, tuple(range(len(response))))]
    loss = "poisson" if outcome.link == "log" else "squared_error"
    return [
        Member(HistGradientBoostingRegressor(loss=loss, **options).fit(X, y, weights), (output,))
        for output, y in enumerate(response)
    ]
