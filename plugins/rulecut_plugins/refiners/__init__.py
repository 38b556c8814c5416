"""The shipped refiners."""

from rulecut_plugins.refiners.conditions.refiner import ConditionsRefiner

COMPONENTS: dict[str, type] = {"conditions": ConditionsRefiner}
