"""Growing the default ensemble."""

import itertools
import math
from typing import Any

import attrs
import numpy as np

from rulecut._components import registry
from rulecut._data.constraints import Constraints
from rulecut._data.identifiers import left_out_note
from rulecut._data.outcome import Outcome
from rulecut._data.sample import Data, make_sample, rows_used
from rulecut._data.table import Table
from rulecut._fitting.in_memory import InMemory
from rulecut._growing.boosting import ArrayTree, Booster
from rulecut._growing.ensemble import GrownEnsemble
from rulecut._growing.features import make_features
from rulecut._growing.subsample import LARGE, Subsample, draw
from rulecut._interfaces.loss import Loss
from rulecut._search.objective import objective_of
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError
from rulecut._support.progress import Progress
from rulecut._support.settings import Settings
from rulecut._support.threads import Threads

# Chosen by cross-validation on training rows: examples/benchmarks/defaults.py.
RUNS = 4
DEPTHS = (4, 5, 6, 3, 5) * 6
LEARNING_RATE = 0.25
ROW_SHARE = 0.5
FEATURE_SHARE = 0.5

_FEWEST_ROWS = 100
_PLENTY_OF_ROWS = 4000
_MOST_ROWS = 100_000
_AT_A_TIME = 5  # trees
_CACHED_ROWS = 2**14


def grow(
    data: Data,
    loss: Loss,
    outcome: Outcome,
    random_state: Any,
    threads: Threads,
    progress: Progress,
    guarded: Settings | None = None,
    constraints: Constraints | None = None,
    may_subsample: bool = False,
) -> GrownEnsemble:
    """Average a few independent runs of boosting on any table, as it is.

    `guarded` holds the settings of rules that must keep the guards, which the trees then do.
    """
    progress.update("Reading the columns", 0, 1)
    sample, constraints = make_sample(data, outcome, loss), constraints or Constraints()
    if not len(sample.weight):
        raise RulecutError("There are no rows to fit: X is empty, or every weight is zero.")
    kept = np.flatnonzero(rows_used(data, Table(data.X).n_rows))
    objective = objective_of(InMemory(sample), loss, outcome)
    response, loss_weight, offset = sample.response, sample.loss_weight, objective.offsets()
    start = loss.initial_score(response, loss_weight, offset)
    residual = -objective.loss.derivatives(start[:, None] + offset, response)[0]
    residual *= loss_weight / sample.weight
    given = (sample, kept, residual, guarded, constraints, threads, progress)
    features, ranks, notes, left_out = make_features(*given)
    outcomes = [*response, *np.atleast_2d(offset)] if offset.any() else list(response)
    if not outcome.classes:  # by rank, so that the unit does not matter
        outcomes = [np.unique(one, return_inverse=True)[1].astype(np.float64) for one in outcomes]
    random = _generator(0 if random_state is None else random_state)
    key, subsample = _hashes([*ranks, *outcomes]), None
    rows, weight = np.arange(len(kept)), sample.weight
    if may_subsample and len(kept) > LARGE:
        drawn = draw(np.argsort(key), weight, residual, random.random_sample())
        rows, weight = drawn.rows, drawn.weight
        subsample = Subsample(kept[rows], weight)
    total = weight.sum()
    # Copies are merged, so neither they in place of weights nor the rows' order change the trees.
    _, first, kind = np.unique(key[rows], return_index=True, return_inverse=True)
    weight = weight if sample.precision is None else weight * sample.precision[rows]
    rows, weight = rows[first], np.bincount(kind, weight)
    per_row = objective.unit * (1.0 if subsample else total / len(rows))
    # Summed in the hash's order, it does not depend on the rows' own.
    start = loss.initial_score(response[:, rows], weight, offset[..., rows])
    trees: list[ArrayTree] = []
    if features and any(map(np.ptp, outcomes)):
        # The order is a hash's, so the first rows are a fair sample.
        rows, weight = rows[:_MOST_ROWS], weight[:_MOST_ROWS]
        share = min(ROW_SHARE * len(rows), max(_PLENTY_OF_ROWS, len(rows) / 5))
        ways = constraints.directions
        booster = Booster(
            bins=np.array([column[rows] for column in ranks]),
            response=response[:, rows],
            weight=weight / per_row,
            loss=loss,
            start=start[:, None] + offset[..., rows],
            learning_rate=LEARNING_RATE,
            rows_per_tree=max(round(share), _FEWEST_ROWS),
            features_per_level=max(math.ceil(FEATURE_SHARE * len(features)), 2),
            directions=np.array(
                [0 if one.is_special else ways.get(one.column.position, 0) for one in features],
                np.float64,
            ),
        )
        trees = _averaged_runs(
            booster, random.randint(2**31, size=RUNS).tolist(), threads, progress
        )
        trees += booster.stumps()
    return GrownEnsemble(
        outcome=outcome,
        loss=registry.name_of("loss", loss),
        options=loss.get_params(),
        predicts_mean=not objective.stands_in,
        has_offset=data.offset is not None,
        names=sample.table.own_names,
        n_columns=len(sample.table.names),
        features=tuple(features),
        start=start,
        trees=tuple(trees),
        notes=tuple(notes),
        remarks=tuple(left_out_note(left_out)),
        subsample=subsample,
    )


def _generator(random_state: Any) -> np.random.RandomState:
    if isinstance(random_state, int):  # which spares the import
        return np.random.RandomState(random_state)
    from sklearn.utils import check_random_state

    return check_random_state(random_state)


def _averaged_runs(
    booster: Booster, seeds: list[int], threads: Threads, progress: Progress
) -> list[ArrayTree]:
    """A few trees of each run at a time, so that Ctrl-C is heard."""
    runs = [(booster.run(DEPTHS, seed), list[ArrayTree]()) for seed in seeds]
    for done in range(0, len(DEPTHS), _AT_A_TIME):
        progress.update("Growing trees", done, len(DEPTHS))
        threads.map(lambda run: run[1].extend(itertools.islice(run[0], _AT_A_TIME)), runs)
    return [attrs.evolve(one, values=one.values / len(runs)) for _, trees in runs for one in trees]


def _hashes(columns: list[Array]) -> Array:
    """A number for each row, which those that are equal in these columns share."""
    key = np.zeros(len(columns[0]), np.uint64)
    for start in range(0, len(key), _CACHED_ROWS):
        part = key[start : start + _CACHED_ROWS]
        for some in (column[start : start + _CACHED_ROWS] for column in columns):
            part += some if some.dtype == np.uint8 else (some + 0.0).view(np.uint64)
            part ^= part >> np.uint64(32)
            part *= np.uint64(0x9E3779B97F4A7C15)
    return key
