"""Checks of the options that several exporters share."""

from typing import Any, Literal, TypeAlias, get_args

from rulecut import RulecutError

Order: TypeAlias = Literal["importance", "contribution", "support"]


def an_order(_: object, option: Any, value: Any) -> None:
    """Refuse anything but a way to sort a scorecard."""
    if value not in get_args(Order):
        raise RulecutError(
            f"{option.name} must be 'importance', 'contribution' or 'support', not {value!r}."
        )


def text_or_none(_: object, option: Any, value: Any) -> None:
    """Refuse anything but None or text that is not empty."""
    if value is not None and not (isinstance(value, str) and value):
        raise RulecutError(f"{option.name} must be text that is not empty, not {value!r}.")
