"""Pricing rules by the columns that they need."""

import numbers
from collections.abc import Mapping
from typing import Any

import attrs

from rulecut import RulecutError
from rulecut.plugin import Array, AttributeScheme, Forest


def _check_price(what: str, price: Any) -> None:
    if isinstance(price, bool) or not isinstance(price, numbers.Real) or not float(price) > 0:
        raise RulecutError(f"{what} must be a number above 0, not {price!r}.")


def _check_prices(_: Any, field: Any, prices: Any) -> None:
    if not isinstance(prices, Mapping) or not all(isinstance(name, str) for name in prices):
        raise RulecutError(f"{field.name} must map column names to prices, not {prices!r}.")
    for name, price in prices.items():
        _check_price(f"The price of {name!r}", price)


def _check_default(_: Any, field: Any, price: Any) -> None:
    if price is not None:
        _check_price(field.name, price)


@attrs.define(kw_only=True)
class PriceScheme(AttributeScheme):
    """A rule costs what its columns cost to measure.

    Attributes:
        prices: Each column's price, by name. Infinity keeps a column out of the rules.
        default: The price of any other column. With None, every column must have its own.
    """

    prices: Mapping[str, float] = attrs.field(validator=_check_prices)
    default: float | None = attrs.field(default=None, validator=_check_default)

    def costs(self, forest: Forest) -> Array:
        # A column that is split twice on the way to a node is still measured once.
        return forest.path_sums([self._price(one.name) for one in forest.columns], distinct=True)

    def _price(self, name: str) -> float:
        price = self.prices.get(name, self.default)
        if price is None:
            raise RulecutError(f"Column {name!r} has no price. Add it to prices, or set default.")
        return price
