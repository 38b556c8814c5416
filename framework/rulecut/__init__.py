"""rulecut turns a tree ensemble into a handful of if-then rules."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rulecut._components.registry import available as available
    from rulecut._components.registry import component as component
    from rulecut._components.registry import register as register
    from rulecut._estimators.classifier import RuleClassifier as RuleClassifier
    from rulecut._estimators.cross_validated import RuleClassifierCV as RuleClassifierCV
    from rulecut._estimators.cross_validated import RuleRegressorCV as RuleRegressorCV
    from rulecut._estimators.cross_validated import RuleSurvivalCV as RuleSurvivalCV
    from rulecut._estimators.regressor import RuleRegressor as RuleRegressor
    from rulecut._estimators.survival import RuleSurvival as RuleSurvival
    from rulecut._extraction.compress import compress as compress
    from rulecut._extraction.extract import extract as extract
    from rulecut._extraction.extract import extract_path as extract_path
    from rulecut._extraction.monitoring import monitor as monitor
    from rulecut._extraction.points import to_points as to_points
    from rulecut._extraction.refit import refit as refit
    from rulecut._extraction.validation import validate as validate
    from rulecut._results.loading import load as load
    from rulecut._results.path import RulePath as RulePath
    from rulecut._results.ruleset import RuleSet as RuleSet
    from rulecut._rules.rule import Rule as Rule
    from rulecut._support.errors import RulecutError as RulecutError
    from rulecut._support.errors import RulecutWarning as RulecutWarning

# Names load on first use, so that `rulecut --help` need not import NumPy.
_HOMES = {
    "_components.registry": ("available", "component", "register"),
    "_estimators.classifier": ("RuleClassifier",),
    "_estimators.cross_validated": ("RuleClassifierCV", "RuleRegressorCV", "RuleSurvivalCV"),
    "_estimators.survival": ("RuleSurvival",),
    "_estimators.regressor": ("RuleRegressor",),
    "_extraction.compress": ("compress",),
    "_extraction.extract": ("extract", "extract_path"),
    "_extraction.monitoring": ("monitor",),
    "_extraction.points": ("to_points",),
    "_extraction.refit": ("refit",),
    "_extraction.validation": ("validate",),
    "_results.loading": ("load",),
    "_results.path": ("RulePath",),
    "_rules.rule": ("Rule",),
    "_results.ruleset": ("RuleSet",),
    "_support.errors": ("RulecutError", "RulecutWarning"),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name in ("plots", "plugin", "testing"):
        return importlib.import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            with importlib.import_module(f"{__name__}._support.garbage").uncollected():
                return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
