"""The components and settings of one extraction, resolved and checked against each other."""

import datetime
from collections.abc import Mapping
from typing import Any, Self

import attrs
import joblib
import numpy as np

from rulecut._components import registry
from rulecut._data.constraints import Constraints
from rulecut._data.outcome import Outcome
from rulecut._extraction.given_rules import GivenRules
from rulecut._interfaces.base import Component
from rulecut._interfaces.loss import Loss
from rulecut._interfaces.oracle import Oracle
from rulecut._interfaces.scheme import AttributeScheme
from rulecut._rules.rule import Rule
from rulecut._search.refiner import Refiner
from rulecut._search.strategy import PathStrategy
from rulecut._support.errors import RulecutError
from rulecut._support.settings import Settings, checked, is_flag, is_list, is_number


@attrs.frozen(eq=False, kw_only=True)
class Plan:
    """Everything that can be settled without the model and the data."""

    settings: Settings
    scheme: AttributeScheme
    strategy: PathStrategy
    refiner: Refiner | None
    oracle: Oracle | None
    loss: Any
    n_jobs: int
    classifies: bool | None = None  # known only to an estimator
    given: GivenRules | None = None  # in place of `fixed_rules`, if already read
    is_read: bool = True  # whether the result is a card that someone will read
    is_profiled: bool = True  # whether it keeps a summary of the rows
    is_warm: bool = False  # whether a path's rules may grow from each budget's to the next
    chosen: float | None = None  # on such a path, the one budget that gets a search of its own

    @classmethod
    def of_keywords(cls, function: str, keywords: dict[str, Any]) -> Self:
        """The plan for the keywords that a function was called with."""
        if unknown := keywords.keys() - attrs.fields_dict(Settings).keys():
            raise TypeError(f"{function}() got an unexpected keyword argument {min(unknown)!r}")
        return cls.of(checked(Settings(**keywords)))

    @classmethod
    def of(cls, settings: Settings, classifies: bool | None = None) -> Self:
        """Resolve the components that checked settings name."""

        def optional(kind: str, choice: Any) -> Any:
            return None if choice is None else registry.resolve(kind, choice)

        refine, n_jobs = settings.refine, int(settings.n_jobs or -1)
        is_sloped = settings.linear == "conditional"
        if is_sloped and is_flag(refine):  # no node has a slope
            if not refine and classifies is not None:  # an estimator's default is to refine
                raise RulecutError("linear='conditional' needs refine=True. Or use linear=True.")
            refine, settings = True, attrs.evolve(settings, refine=True)
        optional("adapter", settings.adapter)
        optional("loss", settings.loss)
        plan = cls(
            settings=settings,
            scheme=registry.resolve("scheme", settings.scheme),
            strategy=registry.resolve("strategy", settings.strategy),
            refiner=optional(
                "refiner", ("conditions" if refine else None) if is_flag(refine) else refine
            ),
            oracle=optional("oracle", settings.oracle),
            loss=settings.loss,
            n_jobs=n_jobs if n_jobs > 0 else max(1, joblib.cpu_count() + 1 + n_jobs),
            classifies=classifies,
        )
        plan._refuse_unless(not plan.settings.nested, "serves_nested", "nested=True")
        if plan.settings.linear and plan.settings.columns == "mean":
            raise RulecutError(
                f"linear={settings.linear!r} needs columns='indicator': a slope has no node mean."
            )
        if is_sloped and plan.refiner and not plan.refiner.makes_slopes:
            raise RulecutError(
                f"The refiner {registry.name_of('refiner', plan.refiner)!r} cannot serve "
                "linear='conditional'. Use refine=True, or linear=True."
            )
        return plan

    @property
    def is_guarded(self) -> bool:
        """Whether the rules must keep the guards."""
        return self.is_read and self.refiner is not None and self.refiner.keeps_guards

    @property
    def resumes(self) -> bool:
        """Whether the refiner can carry on from a sample's rules, or from a smaller budget's."""
        return self.is_guarded and self.refiner is not None and self.refiner.resumes

    def warmed(self) -> Self:
        """This plan with warm paths, unless they are nested or the user chose another strategy."""
        is_default = registry.name_of("strategy", self.strategy) == Settings().strategy
        return attrs.evolve(self, is_warm=self.resumes and is_default and not self.settings.nested)

    def check_task(self, loss: Loss, outcome: Outcome) -> None:
        """Refuse a loss or a response that the components cannot serve."""
        name = registry.name_of("loss", loss)
        self._refuse_unless(loss.quadratic, "serves_any_loss", f"{name} loss")
        self._refuse_unless(outcome.width == 1, "serves_many_outputs", "several outputs")
        if self.settings.columns == "mean" and not (loss.quadratic and outcome.width == 1):
            raise RulecutError(
                "columns='mean' is defined for squared loss with one output. "
                "Use columns='indicator'."
            )

    def check_constraints(self, constraints: Constraints) -> None:
        """Refuse constraints that the components cannot keep."""
        has_fixed = self.settings.fixed_rules is not None and len(self.settings.fixed_rules) > 0
        self._refuse_unless(not constraints.directions, "serves_monotone", "monotone_constraints")
        self._refuse_unless(not has_fixed, "serves_fixed", "fixed_rules")
        is_asked = constraints or has_fixed or self.settings.max_columns
        if is_asked and self.refiner and not self.refiner.keeps_constraints:
            raise RulecutError(
                f"The refiner {registry.name_of('refiner', self.refiner)!r} cannot keep "
                "constraints or fixed rules. Use refine=True, or refine=False."
            )

    def _refuse_unless(self, harmless: bool, capability: str, what: str) -> None:
        if harmless or getattr(self.strategy, capability):
            return
        known = registry.entries("strategy")
        able = (name for name, entry in known.items() if getattr(entry.factory, capability))
        raise RulecutError(
            f"The strategy {registry.name_of('strategy', self.strategy)!r} cannot serve {what}. "
            f"These can: {', '.join(map(repr, able))}."
        )

    def oracle_for(self, X: Any) -> Oracle:
        """The oracle that was asked for, or else the first that accepts the table."""
        for oracle in [self.oracle] if self.oracle else registry.defaults("oracle"):
            if oracle.accepts(X):
                return registry.resolve("oracle", oracle)
        who = f"The oracle {registry.name_of('oracle', self.oracle)!r}" if self.oracle else None
        raise RulecutError(
            f"{who} does not take a {type(X).__name__} from {type(X).__module__}. "
            "Leave oracle unset, to have one chosen."
            if who
            else f"No oracle takes a {type(X).__name__}. Pass a DataFrame or an array."
        )


def plain(value: Any) -> Any:
    """A setting or an option as something that JSON holds."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if is_list(value) or hasattr(value, "rules"):
        return [plain(one) for one in (sorted(value, key=str) if isinstance(value, set) else value)]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Component):
        return {"class": type(value).__name__, **plain(value.get_params())}
    if value is None or isinstance(value, bool | str) or is_number(value):
        return value if type(value) in (type(None), bool, str, int) else float(value)
    return str(value) if isinstance(value, float | datetime.date | Rule) else type(value).__name__
