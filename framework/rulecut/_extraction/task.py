"""Deciding the loss and what is predicted, from the model and the response."""

from typing import Any

import attrs
import numpy as np

from rulecut._components import registry
from rulecut._components.adapter import Task
from rulecut._components.loss import Loss
from rulecut._data import cells
from rulecut._data.outcome import Outcome
from rulecut._data.sample import (
    Data,
    Sample,
    classes_of,
    exposures_of,
    make_sample,
    response_columns,
)
from rulecut._data.table import Table
from rulecut._models.model import Model
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError, listing

_CLASS_LINKS = ("logit", "softmax")
_MOST_CLASSES = 200  # the time of a fit grows with their cube


def choose_task(task: Task, data: Data, loss: Any) -> tuple[Loss, Outcome]:
    """The loss and outcome for a response: `loss` if given, else the model's, else `y`'s."""
    columns = response_columns(data.y)
    names = tuple(str(column.name) for column in columns)
    choice = task.loss if loss is None else loss
    if loss is None and data.exposure is not None and choice in (None, "squared"):
        choice = "poisson"
    if choice is None:
        is_text = len(columns) == 1 and cells.kind_of(columns[0]) in ("label", "boolean")
        choice = "logistic" if is_text else "squared"
    chosen = registry.resolve("loss", choice)
    if chosen.link not in _CLASS_LINKS:
        if chosen.link != "identity" and len(names) > 1:
            raise RulecutError(f"y has {len(names)} columns, but only squared loss takes several.")
        return chosen, Outcome(chosen.link, names)
    classes = classes_of(data.y, data.sample_weight)
    if len(classes) < 2:
        raise RulecutError(
            f"y has {'one class' if classes else 'no class'} in rows with weight above zero "
            f"({listing(classes) or 'none'}); classification needs at least two."
        )
    if any(isinstance(label, float) and not label.is_integer() for label in classes):
        raise RulecutError(
            f"y is continuous ({listing(classes, 3)}), but the task is classification. "
            "Pass labels, or loss='squared'."
        )
    if len(classes) > _MOST_CLASSES:
        raise RulecutError(
            f"y has {len(classes):,} classes; the limit is {_MOST_CLASSES}. If it is a quantity, "
            "fit a regression; otherwise merge the rare classes."
        )
    if loss is None and choice in ("logistic", "multinomial"):
        chosen = registry.resolve("loss", "logistic" if len(classes) == 2 else "multinomial")
    if chosen.link == "logit" and len(classes) > 2:
        raise RulecutError(
            f"y has {len(classes)} classes, but this loss takes two. Use loss='multinomial'."
        )
    return chosen, Outcome(chosen.link, names, classes)


def choose_imitation(model: Model, table: Table, loss: Any) -> tuple[Loss, Outcome]:
    """The loss and outcome for rules that are fitted to the model's own predictions."""
    task = model.task()
    width = model.mean(table.head(8)).shape[1]
    own = registry.resolve("loss", task.loss or "squared")
    chosen = own if loss is None else registry.resolve("loss", loss)
    if own.link in _CLASS_LINKS:
        classes = task.classes or tuple(range(width))
        if chosen.link == "softmax" or (chosen.link == "logit" and width == 2):
            return chosen, Outcome(chosen.link, ("the model's prediction",), classes)
        names = tuple(f"P({label})" for label in (classes[1:] if width == 2 else classes))
    else:
        numbered = tuple(f"the model's prediction {j}" for j in range(width))
        names = ("the model's prediction",) if width == 1 else numbered
    if chosen.link in _CLASS_LINKS or (chosen.link != "identity" and len(names) > 1):
        raise RulecutError(f"With y=None, loss={loss!r} does not suit this model's predictions.")
    return chosen, Outcome(chosen.link, names)


def model_mean(model: Model, data: Data, outcome: Outcome) -> Array:
    """The model's predictions in the outcome's layout, (width, rows).

    With an exposure, they are taken as rates and multiplied by it.
    """
    table = Table(data.X, data.feature_names)
    if not table.n_rows:
        return np.zeros((outcome.width, 0))
    mean = model.mean(table).T
    own = model.task().classes
    if outcome.classes and set(outcome.classes) <= set(own):
        mean = mean[[own.index(label) for label in outcome.classes]]
    if len(mean) not in (outcome.width, outcome.width + 1):
        raise RulecutError(f"The model predicts {len(mean)} numbers a row, not {outcome.width}.")
    mean = np.ascontiguousarray(mean[-outcome.width :])
    return mean if data.exposure is None else mean * exposures_of(data.exposure, table.n_rows)


@attrs.frozen(eq=False)
class Preparer:
    """Checks and encodes any part of the data, wherever an oracle keeps it."""

    outcome: Outcome
    loss: Loss
    imitated: Model | None

    def __call__(self, data: Data) -> Sample:
        response = model_mean(self.imitated, data, self.outcome) if self.imitated else None
        sample = make_sample(data, self.outcome, response)
        self.loss.check_response(sample.response)
        return sample
