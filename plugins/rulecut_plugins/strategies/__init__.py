"""The shipped strategies."""

from rulecut_plugins.strategies.cbcd.strategy import CbcdStrategy
from rulecut_plugins.strategies.swap.strategy import SwapStrategy

COMPONENTS: dict[str, type] = {"swap": SwapStrategy, "cbcd": CbcdStrategy}
