"""The settings that define the problem, checked."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from rulecut._support.errors import RulecutError


def is_number(value: Any) -> bool:
    """Whether `value` is a finite real number, and no boolean."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return real and math.isfinite(value)


def is_count(value: Any) -> bool:
    """Whether `value` is a whole number of at least 1."""
    return is_number(value) and isinstance(value, numbers.Integral) and int(value) >= 1


def is_flag(value: Any) -> bool:
    """Whether `value` is True or False."""
    return isinstance(value, bool | np.bool_)


def several(name: str, value: Any) -> list[Any]:
    """The values of a setting that may be one value or a list to choose from."""
    values = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    if not values:
        raise RulecutError(f"{name} must hold at least one value.")
    return values


def option(default: Any, wanted: str, accepts: Callable[[Any], bool]) -> Any:
    """An attrs field whose bad values raise "<name> must be <wanted>, not <value>."."""

    def check(_: Any, attribute: Any, value: Any) -> None:
        if not accepts(value):
            raise RulecutError(f"{attribute.name} must be {wanted}, not {value!r:.60}.")

    return attrs.field(default=default, validator=check)


def _is_support(value: Any) -> bool:
    return value is None or is_count(value) or (is_number(value) and 0 <= value < 1)


@attrs.frozen(kw_only=True)
class Settings:
    """What `extract` was asked for, apart from components and data."""

    budget: float = option(10, "a number above 0", lambda v: is_number(v) and v > 0)
    gamma: float = option(
        0.2, "a number from 1e-12 to 1e12", lambda v: is_number(v) and 1e-12 <= v <= 1e12
    )
    columns: str = option(
        "indicator",
        "'indicator' or 'mean' (to name the columns of X, use feature_names)",
        lambda v: isinstance(v, str) and v in ("indicator", "mean"),
    )
    fit_intercept: bool = option(True, "True or False", is_flag)
    max_conditions: int | None = option(
        None, "a whole number of at least 1, or None", lambda v: v is None or is_count(v)
    )
    min_support: float | None = option(
        None, "a share of the rows below 1, a whole number of rows, or None", _is_support
    )
    max_candidates: int | None = option(
        None, "a whole number of at least 1, or None", lambda v: v is None or is_count(v)
    )
    linear: bool = option(False, "True or False", is_flag)
    nested: bool = option(False, "True or False", is_flag)
