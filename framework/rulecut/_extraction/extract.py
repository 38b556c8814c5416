"""The two functions at the heart of rulecut."""

from collections.abc import Sequence
from typing import Any

from rulecut._data.sample import Data
from rulecut._extraction.findings import warn_of_findings
from rulecut._extraction.opening import open_session
from rulecut._extraction.plan import Plan
from rulecut._extraction.solving import solve
from rulecut._results.path import RulePath
from rulecut._results.ruleset import RuleSet
from rulecut._support.docstrings import documented


@documented
def extract(
    model: Any,
    X: Any,
    y: Any = None,
    *,
    sample_weight: Any = None,
    exposure: Any = None,
    offset: Any = None,
    feature_names: Sequence[Any] | None = None,
    **settings: Any,
) -> RuleSet:
    """Choose the few nodes of a fitted ensemble that predict best as rules.

    With `1_j` the rows that reach node j, it minimises

        sum_k weight_k * loss(y_k, b + sum_j c_j * 1_j(k)) + sum_j c_j**2 / (2 * gamma)

    over sets of nodes whose costs fit the budget, and in which no node is another's ancestor or
    has another's rows. Squared loss is half the squared error. Every component may be given by
    name or as an instance from `rulecut.component`.

    Args:
        model: A fitted ensemble, pipeline or search, or a saved booster's path. It is not changed.
        X: The training table.
        y: The response, or None to fit the rules to the model's own predictions.
    """
    data = Data(X, y, sample_weight, exposure, feature_names, offset)
    with open_session(model, data, Plan.of_keywords("extract", settings)) as session:
        (rules,) = solve(session, whole_path=False)
    warn_of_findings(rules)
    return rules


@documented
def extract_path(
    model: Any,
    X: Any,
    y: Any = None,
    *,
    budget: float = 25,
    sample_weight: Any = None,
    exposure: Any = None,
    offset: Any = None,
    feature_names: Sequence[Any] | None = None,
    **settings: Any,
) -> RulePath:
    """Find a rule set for every budget up to `budget`, each as `extract` would.

    Args:
        model: A fitted ensemble, pipeline or search, or a saved booster's path. It is not changed.
        X: The training table.
        y: The response, or None to fit the rules to the model's own predictions.
        budget: The largest budget.
    """
    data = Data(X, y, sample_weight, exposure, feature_names, offset)
    plan = Plan.of_keywords("extract_path", settings | {"budget": budget})
    with open_session(model, data, plan) as session:
        path = tuple(solve(session, whole_path=True))
    warn_of_findings(path[-1])
    return RulePath(path)
