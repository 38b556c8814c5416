"""Which of two classes a rule set speaks of."""

import copy
from typing import Any

import attrs
import numpy as np

from rulecut._cli.dataset import Dataset
from rulecut._data.column import Label
from rulecut._data.sample import classes_of
from rulecut._files.numbers import parse_number
from rulecut._files.text import folded
from rulecut._results.class_order import with_positive
from rulecut._support.errors import RulecutError, listing


def find_positive(text: str, rows: Dataset) -> Label:
    """The class that --positive names: exactly, or else in another case or notation."""
    name = rows.y.name
    if rows.task == "survival":
        raise RulecutError(
            f"--positive names one of two classes, but the task is survival. Drop it: {name!r} "
            "must be 1, true or yes for an event."
        )
    if rows.task != "classification":
        raise RulecutError(
            f"--positive names one of two classes, but the task is regression on {name!r}. "
            "Drop it, or give --task classification."
        )
    classes = classes_of(rows.y)
    if len(classes) > 2:
        raise RulecutError(
            f"--positive names one of two classes, but {name!r} has {len(classes)} "
            f"({listing(classes)}). Drop it: the card then has a column for each class."
        )
    number = parse_number(text.strip(), ".")[0]
    exact = [label for label in classes if str(label) == text]
    found = exact or [one for one in classes if folded(str(one)) == folded(text) or one == number]
    if len(found) != 1:
        raise RulecutError(
            f"--positive {text!r} is no class of {name!r}. Give {classes[0]!r} or {classes[1]!r}."
        )
    return found[0]


@attrs.frozen
class PositiveScorer:
    """A scikit-learn scorer that sees the positive class as 1, as f1 and recall expect."""

    name: str
    positive: Label

    def __call__(self, estimator: Any, X: Any, y: Any, **weights: Any) -> float:
        from sklearn.metrics import get_scorer

        rules, coded = with_positive(estimator.rules_, self.positive), copy.copy(estimator)
        coded.rules_ = attrs.evolve(rules, outcome=attrs.evolve(rules.outcome, classes=(0, 1)))
        truth = (np.asarray(y) == self.positive).astype(int)
        return float(get_scorer(self.name)(coded, X, truth, **weights))
