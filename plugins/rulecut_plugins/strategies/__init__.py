"""The shipped strategies."""

from rulecut_plugins.strategies.swap.strategy import SwapStrategy

COMPONENTS: dict[str, type] = {"swap": SwapStrategy}
