"""One gamma's rules at the sizes that `compress` asks for, on a path that grows only so far."""

import copy
from collections.abc import Sequence

import attrs
import numpy as np

from rulecut._components import registry
from rulecut._data.terms import Term
from rulecut._extraction.frontier import Step, frontier
from rulecut._extraction.session import Session
from rulecut._fitting.fit import Fit, loss_moments
from rulecut._search.problem import Problem
from rulecut._search.strategy import Selection
from rulecut._support.budgets import within

_FIRST_REACH = 10


class SizePath:
    """Steps by size, which is a place in `budgets`. Size 0 holds only the fixed rules.

    The strategy is asked for the sizes in `rungs`, which rise to the last of `budgets`. A size
    between two of them is pruned from the larger.
    """

    def __init__(self, session: Session, budgets: Sequence[float], rungs: Sequence[int]) -> None:
        self.session, self._budgets = session, budgets
        self._strategy = session.plan.strategy
        # Pruning would void a proof.
        self._rungs = range(len(budgets)) if self._strategy.certifies else rungs
        self._is_stepwise = False
        self._start(_FIRST_REACH)
        self._steps = {0: (self._problem, Step.empty(self._problem))}

    def _start(self, reach: int) -> None:
        """Begin the strategy's search, for the rungs up to about `reach`."""
        self._reach = self._rung(min(reach, self._rungs[-1]))
        wanted = tuple(self._budgets[size] for size in self._rungs if 0 < size <= self._reach)
        self._problem = problem = self.session.problem(whole_path=True, budget=wanted[-1])
        problem.steps = problem.budgets = wanted
        self._offers: list[Selection] = []
        self._coming = iter(self._strategy.solve(problem) if len(problem.candidates) else ())

    def _rung(self, size: int) -> int:
        return next(rung for rung in self._rungs if rung >= size)

    def plain(self, size: int) -> tuple[Problem, Step]:
        """The selected nodes, and the problem that they belong to."""
        if size not in self._steps:
            if (rung := self._rung(size)) == size:
                step = self._selected(size)
                self._steps[size] = self._problem, step
            else:
                problem, larger = self.plain(rung)
                fit = pruned(problem, larger.fit, self._budgets[size])
                chosen = list(map(problem.candidates.index_of, fit.terms))
                said = attrs.evolve(larger.selection, lower_bound=None, status="heuristic")
                selection = attrs.evolve(said, candidates=chosen, budget=None)
                self._steps[size] = problem, Step(self._budgets[size], fit, selection)
        return self._steps[size]

    def refined(self, size: int) -> tuple[Problem, Step]:
        """The same after refinement."""
        problem, step = self.plain(size)
        below = [self.plain(one)[1] for one in self._rungs if one < size and problem.nested]
        return problem, self.session.refine(problem, [*below, step])[-1]

    def _selected(self, size: int) -> Step:
        if size > self._reach:
            # A strategy that answers budget by budget can be left waiting, however far it may go.
            self._start(self._rungs[-1] if self._is_stepwise else 2 * size)
        budget, strategy = self._budgets[size], self._strategy
        offers, alone = self._offers_for(budget), copy.copy(self._problem)
        alone.steps = alone.budgets = (budget,)
        name, gap = registry.name_of("strategy", strategy), strategy.get_params().get("gap")
        return frontier(alone, offers, name, gap)[-1]

    def _offers_for(self, budget: float) -> list[Selection]:
        """Run the strategy until it has answered for this budget, or else to its end."""
        problem, offers = self._problem, self._offers
        while not (self._is_stepwise and offers and within(budget, offers[-1].budget or 0.0)):
            if (offer := next(self._coming, None)) is None:
                break
            offers.append(offer)
            answered = tuple(one.budget for one in offers)
            is_in_turn = answered == problem.steps[: len(offers)]
            self._is_stepwise = is_in_turn and not self._strategy.certifies  # a proof may follow
        if self._is_stepwise:
            return [one for one in offers if within(one.budget or 0.0, budget)][-1:]
        candidates = problem.candidates
        return [
            one
            for one in offers
            if candidates.feasible(one.candidates, budget)
            or not candidates.feasible(one.candidates, problem.budget)  # to be refused
        ]


def pruned(problem: Problem, fit: Fit, budget: float) -> Fit:
    """Backward elimination: drop the term that is worth least for its cost, until the rest fit.

    On the second-order model, dropping j costs `|theta[:, j]|² / (2 H[j, j])`, where H is the
    inverse Hessian. The rest are then fitted under the true loss.
    """
    costs, theta = np.append(0.0, problem.costs(fit.terms)), fit._theta
    if within(costs.sum(), budget):
        return fit
    _, _, hessian = problem.rows.sum(loss_moments, problem.loss, fit.terms, theta)
    gram = np.einsum("aiaj->ij", hessian.reshape(theta.shape * 2)) / len(theta)
    gram += np.diag(np.append(0.0, problem.ridges(fit.terms)) + 1e-11 * np.diag(gram))
    moving = slice(0 if problem.fit_intercept else 1, None)
    inverse = np.zeros_like(gram)
    inverse[moving, moving] = np.linalg.inv(gram[moving, moving])
    kept: dict[int, Term] = dict(enumerate(fit.terms, 1))
    free = [j for j, term in kept.items() if term not in problem.constraints.fixed]
    while free and not within(costs[list(kept)].sum(), budget):
        worth = np.sum(theta[:, free] ** 2, axis=0) / np.diag(inverse)[free] / costs[free]
        j = free.pop(int(np.argmax(worth <= worth.min() * (1 + 1e-6))))  # rounding must not decide
        through = inverse[j] / inverse[j, j]
        theta = theta - np.outer(theta[:, j], through)
        inverse -= np.outer(inverse[j], through)
        del kept[j]
    terms = tuple(kept.values())
    return problem.fit(terms, Fit(terms, theta[:, 0], theta[:, list(kept)], np.inf))
