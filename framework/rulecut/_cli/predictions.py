"""The columns that `rulecut predict` adds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rulecut._cli import terminal
from rulecut._cli.flag_names import naming_flags
from rulecut._results.ruleset import RuleSet
from rulecut._support.arrays import Array


def results_for(
    rules: RuleSet, X: pd.DataFrame, exposure: Any, offset: Any, flags: Mapping[str, Any]
) -> list[tuple[str, Array]]:
    """The named columns, in their order."""
    outcome, predicted = rules.outcome, rules.predict(X, exposure=exposure, offset=offset)
    if outcome.event is not None:
        results = [("log_hazard_ratio", predicted)]
    elif predicted.ndim == 1:
        results = [("prediction", predicted)]
    else:
        names = [f"prediction_{name}" for name in outcome.names]
        results = list(zip(names, predicted.T, strict=True))
    if outcome.classes:
        names = [f"probability_{label}" for label in outcome.classes]
        results += zip(names, rules.predict_proba(X, offset=offset).T, strict=True)
    if times := flags["times"]:
        curves = rules.predict_survival(X, times, offset=offset).T
        names = [f"survival_{float(time)!r}".removesuffix(".0") for time in times]
        results += zip(names, curves, strict=True)
    if rules.scale is not None:
        results.append(("points", rules.points(X)))
    if flags["reasons"]:
        with naming_flags():
            reasons = rules.reasons(X, flags["reasons"])
        results += ((str(name), column.to_numpy()) for name, column in reasons.items())
    if flags["fired"]:
        fired = rules.fired(X).T.astype(np.int8)
        results += ((f"rule_{number}", column) for number, column in enumerate(fired, 1))
    return results


def tell_of_reasons(rules: RuleSet) -> None:
    """Which way is "against" is easily mistaken: of bad and good, the last class is good."""
    raised = "hazard" if rules.baseline is not None else "prediction"
    if classes := rules.outcome.classes:
        raised = f"chance of {classes[-1]!r}"
    terminal.note(f"The reasons are what most raises each row's {raised}.")
