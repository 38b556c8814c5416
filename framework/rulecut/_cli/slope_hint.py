"""Telling the user when slopes would clearly beat a card of steps."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from rulecut._cli.dataset import Dataset
from rulecut._cli.display import figures
from rulecut._results.ruleset import RuleSet
from rulecut._rules.conditions import Interval
from rulecut._support.errors import RulecutError
from rulecut._support.progress import busy

_FEWEST_HELD_OUT = 200  # rows; on fewer, no gain is clear
# These keep the trial to about a second.
_MOST_ROWS, _MOST_CELLS, _MOST_RULES = 5_000, 300_000, 25
_LEAST_GAIN = 0.01
_PARTS = 5  # of the held-out rows, in all but one of which the slopes must win


def slope_hint(
    rules: RuleSet, sloped: Callable[[], Any], training: Dataset, held_out: Dataset, names: Any
) -> str | None:
    """One line with the gain on held-out rows. `sloped` makes the estimator to try."""
    cuts = (one for rule in rules for one in rule.conditions if isinstance(one, Interval))
    if len(held_out) < _FEWEST_HELD_OUT or len(rules) > _MOST_RULES or not any(cuts):
        return None
    rows = _some(training, min(_MOST_ROWS, _MOST_CELLS // training.X.shape[1]))
    held_out = _some(held_out, 4 * _MOST_ROWS)
    parts = [held_out.take(np.arange(len(held_out)) % _PARTS == k) for k in range(_PARTS)]
    with busy("Trying slopes"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would be about a card that the user never sees
        try:
            other = sloped().fit(rows.X, rows.response, feature_names=names, **rows.extras).rules_
            scores = [
                [card.score(one.X, one.response, **one.extras) for one in (held_out, *parts)]
                for card in (rules, other)
            ]
        except RulecutError:  # as when a class is lacking from some of the rows
            return None
    gain, *by_part = np.subtract(scores[1], scores[0])
    is_clear = gain >= _LEAST_GAIN and np.greater(by_part, 0).sum() >= _PARTS - 1
    if not (is_clear and rules.validation and "slopes" in other.features):
        return None
    before, after = figures([scores[0][0], scores[1][0]])
    sample = f", fitted on {len(rows):,} of the rows" if len(rows) < len(training) else ""
    return (
        f"Slopes would help: --linear conditional raises the held-out "
        f"{next(iter(rules.validation.scores))} from {before} to {after}{sample}."
    )


def _some(rows: Dataset, most: int) -> Dataset:
    return rows.take(np.random.default_rng(0).permutation(len(rows)) < most)
