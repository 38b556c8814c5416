"""The interface that improves rules after they are selected."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar

from rulecut._data.terms import Term
from rulecut._fitting.fit import Fit
from rulecut._interfaces.base import Component
from rulecut._search.problem import Problem


class Refiner(Component, ABC):
    """Changes the conditions of selected rules, which then need not be nodes.

    Attributes:
        keeps_guards: Whether its rules keep `Problem.guards`, where there are any. Only then are
            nodes that break them barred, which can leave it a fit with no terms to start from.
        keeps_constraints: Whether its rules keep `Problem.constraints`. If not, it is refused
            where the user gives any.
        makes_slopes: Whether it fits slopes under conditions, with `Ramp.between` on the ends in
            `Problem.slopes`. If not, it is refused for `linear="conditional"`.
        resumes: Whether it can carry on from rules that are no candidates. Cross-validation then
            calls `extend`, and on a large table it is given a problem with a `pilot`.
    """

    keeps_guards: ClassVar[bool] = False
    keeps_constraints: ClassVar[bool] = False
    makes_slopes: ClassVar[bool] = False
    resumes: ClassVar[bool] = False

    @abstractmethod
    def refine(self, problem: Problem, fit: Fit, budget: float, frozen: int) -> Sequence[Term]:
        """Terms to use in place of `fit.terms`, of which the first `frozen` must stay.

        Their `problem.costs` must fit `budget`, and each must keep `problem.max_conditions` and
        `problem.min_weight`.
        """

    def extend(
        self, problem: Problem, budgets: Sequence[float], selected: Sequence[Fit], is_read: bool
    ) -> Iterator[Sequence[Term]]:
        """Terms for each of these rising budgets, each set grown from the one before.

        Cross-validation asks for them in place of a search for every budget. They must keep what
        `refine` must, with any fixed rules first. `selected` has the strategy's rules for the
        first few budgets. Unless `is_read`, the terms are only scored. By default each set is
        `refine` of the one before.
        """
        terms: Sequence[Term] = problem.constraints.fixed
        for budget in budgets:
            terms = self.refine(problem, problem.fit(terms), budget, len(problem.constraints.fixed))
            yield terms
