"""What a rule costs: the paper's three node attributes."""

import numpy as np

from rulecut.plugin import Array, AttributeScheme, Forest


class RuleScheme(AttributeScheme):
    """Every rule costs 1."""

    def costs(self, forest: Forest) -> Array:
        return np.ones(forest.n_nodes)


class DepthScheme(AttributeScheme):
    """A rule costs its node's depth: the number of splits above it."""

    def costs(self, forest: Forest) -> Array:
        return forest.depth


class FeatureScheme(AttributeScheme):
    """A rule costs the number of distinct columns that it uses."""

    def costs(self, forest: Forest) -> Array:
        return forest.n_conditions


COMPONENTS: dict[str, type] = {"rule": RuleScheme, "depth": DepthScheme, "feature": FeatureScheme}
