"""The shipped adapters. Each imports its library only when it reads a model."""

from rulecut_plugins.adapters.sklearn import SklearnAdapter

COMPONENTS: dict[str, type] = {"sklearn": SklearnAdapter}
