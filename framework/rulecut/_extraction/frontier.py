"""From a strategy's selections to the best fit for each budget."""

from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from rulecut._data.terms import Term
from rulecut._fitting.fit import Fit
from rulecut._search.objective import Objective
from rulecut._search.problem import Problem
from rulecut._search.refiner import Refiner
from rulecut._search.strategy import Selection
from rulecut._support.budgets import within
from rulecut._support.errors import RulecutError
from rulecut._support.settings import is_number

_NO_BOUND = "The strategy's bound is about nodes, not refined rules. To keep it, turn refine off."
_NO_PROOF = "The strategy called these rules optimal, but its bound is too low to prove that."
_PROOF_GAP = 1e-3


@attrs.frozen(eq=False)
class Step:
    """The fit for one budget, and the selection whose certificate and notes go with it."""

    budget: float
    fit: Fit
    selection: Selection

    @classmethod
    def empty(cls, problem: Problem) -> "Step":
        """The step before the first: the intercept alone, or with the fixed rules."""
        fixed = problem.constraints.fixed
        return cls(float(problem.costs(fixed).sum()), problem.fit(fixed), Selection(()))


def frontier(
    problem: Problem, offered: Iterable[Selection], strategy: str, gap: Any = None
) -> list[Step]:
    """The best offer for each of the problem's budgets, checked and fitted exactly.

    `gap` is the strategy's option of that name: how wide a gap the user accepts as a proof.
    """
    cost = problem.candidates.cost
    offers = [Selection(problem.candidates.fixed)]
    for selection in offered:
        budget = min(selection.budget or problem.budget, problem.budget)
        if not problem.candidates.feasible(selection.candidates, budget):
            raise RulecutError(
                f"The strategy {strategy!r} selected candidates that conflict or exceed the "
                "budget, or left out a fixed rule."
            )
        if selection.status == "optimal" and selection.lower_bound is None:
            raise RulecutError(f"The strategy {strategy!r} claimed optimality without a bound.")
        offers.append(selection)

    fits, last = {}, problem.null
    for selection in offers:
        if selection.candidates not in fits:
            last = problem.fit([problem.term(i) for i in selection.candidates], last)
            fits[selection.candidates] = last
    costs = {chosen: cost[list(chosen)].sum() for chosen in fits}
    _check_bounds(problem, offers, [(costs[c], fits[c].objective) for c in fits], strategy)
    share = 1 - max(gap if is_number(gap) else 0.0, _PROOF_GAP)

    steps, best = [], offers[0]
    for budget in problem.steps if problem.nested else problem.budgets:
        kept = set(best.candidates) if problem.nested else set()
        for offer in offers:
            chosen = offer.candidates
            better = fits[chosen].objective < fits[best.candidates].objective * (1 - 1e-12)
            if better and within(costs[chosen], budget) and kept <= set(chosen):
                best = offer
        fit = fits[best.candidates]
        selection = _certified(best, offers, budget, within(costs[offers[-1].candidates], budget))
        needed = share * fit.objective - 1e-12 * problem.null.objective
        if selection.status == "optimal" and max(selection.lower_bound or 0.0, 0.0) < needed:
            notes = (*selection.notes, _NO_PROOF)
            selection = attrs.evolve(selection, status="heuristic", notes=notes)
        steps.append(Step(budget, fit, selection))
    return steps


def _check_bounds(
    problem: Problem, offers: list[Selection], known: Sequence[tuple[float, float]], strategy: str
) -> None:
    """Refuse a bound that a selection beats. `known` has each one's cost and objective."""
    costs, objectives = np.transpose(known)
    for offer in offers:
        if offer.lower_bound is None:
            continue
        spent = problem.candidates.cost[list(offer.candidates)].sum()
        budget = spent if offer.budget is None else offer.budget
        least = objectives[within(costs, budget)].min()
        if not offer.lower_bound <= least * (1 + 1e-6) + 1e-10 * problem.null.objective:
            raise RulecutError(
                f"The strategy {strategy!r} gave an impossible lower bound of "
                f"{offer.lower_bound:.8g} for a budget of {budget:g}, within which a selection "
                f"has the objective {least:.8g}."
            )


def _certified(
    best: Selection, offers: list[Selection], budget: float, last_fits: bool
) -> Selection:
    """`best` with what was proved for this budget, which holds for any set at least as good."""
    own = [o for o in offers if o.budget and o.budget >= budget and within(o.budget, budget)]
    source = best if best is not offers[0] else offers[-1]
    # Notes that name no budget speak of their selection or, on the last, of the whole search.
    general = [o for o in (best, offers[-1] if last_fits else best) if o.budget is None]
    notes = tuple(dict.fromkeys(note for o in (*general, *(own or [source])) for note in o.notes))
    if own:
        proof = next((o for o in reversed(own) if o.lower_bound is not None), own[-1])
        return attrs.evolve(proof, candidates=best.candidates, notes=notes)
    return Selection(best.candidates, counters=source.counters, notes=notes)


def refined(problem: Problem, steps: list[Step], refiner: Refiner) -> list[Step]:
    """The steps after refinement, with no certificates, and still never getting worse."""
    results: list[Step] = []
    fixed = problem.constraints.fixed
    previous, seen = problem.fit(fixed), set[Term]()
    for number, step in enumerate(steps):
        problem.progress.update("Refining", number, len(steps))
        fit, frozen = step.fit, len(fixed)
        if fixed:
            fit = problem.fit([*fixed, *(term for term in fit.terms if term not in fixed)], fit)
        if problem.nested:
            fit, frozen = _with_new_terms(problem, previous, step, seen), len(previous.terms)
            seen.update(step.fit.terms)
        if fit.terms or ((problem.guards or problem.constraints) and problem.forest.columns):
            terms = tuple(refiner.refine(problem, fit, step.budget, frozen))
            _check_terms(problem, refiner, terms, step.budget, fit.terms[:frozen])
            fit = previous if set(terms) == set(previous.terms) else problem.fit(terms, fit)
        previous = fit if fit.objective < previous.objective * (1 - 1e-12) else previous
        notes = tuple(step.selection.notes)
        notes += () if step.selection.lower_bound is None else (_NO_BOUND,)
        selection = attrs.evolve(step.selection, lower_bound=None, status="heuristic", notes=notes)
        results.append(Step(step.budget, previous, selection))
    return results


def extended(
    problem: Problem, refiner: Refiner, selected: list[Step], searched: list[Step]
) -> list[Step]:
    """A rough fit for each budget, grown from the one before; but those `searched` as they are."""
    steps, fit = [], problem.fit(fixed := problem.constraints.fixed)
    path = refiner.extend(problem, problem.steps, [step.fit for step in selected], bool(searched))
    for budget, terms in zip(problem.steps, map(tuple, path), strict=True):
        problem.progress.update("Growing the path", budget, problem.budget)
        _check_terms(problem, refiner, terms, budget, fixed)
        fit = fit if terms == fit.terms else problem.fit(terms, fit, rough=True)
        steps.append(Step(budget, fit, Selection(())))
    own = {step.budget: step for step in (*steps, *searched)}
    return [own[budget] for budget in sorted(own)]


def _check_terms(
    problem: Problem, refiner: Refiner, terms: Sequence[Term], budget: float, frozen: Sequence[Term]
) -> None:
    if not within(problem.costs(terms).sum(), budget):
        raise RulecutError(f"{type(refiner).__name__} exceeded the budget.")
    if terms[: len(frozen)] != frozen:
        raise RulecutError(f"{type(refiner).__name__} changed a frozen rule.")


def _with_new_terms(problem: Problem, previous: Fit, step: Step, seen: set[Term]) -> Fit:
    """The last refined fit with as many of the step's new terms as the budget has room for."""
    terms = list(previous.terms)
    for term in step.fit.terms:
        fresh = term not in seen and term not in terms
        if fresh and within(problem.costs([*terms, term]).sum(), step.budget):
            terms.append(term)
    return problem.fit(terms, previous)


def finished(problem: Problem, steps: list[Step], objective: Objective) -> list[Step]:
    """Steps that were fitted to a stand-in, fitted to the objective itself, with no bound."""
    results: list[Step] = []
    for step in steps:
        terms, last = step.fit.terms, results[-1].fit if results else None
        theta = step.fit._theta.copy()
        if not problem.fit_intercept:
            theta[:, 0] = objective.fit((), problem.null._theta, np.zeros(1), None).intercept
        fit = last if last and last.terms == terms else None
        fit = fit or objective.fit(terms, theta, *problem._penalties(terms))
        fit = fit if not last or fit.objective < last.objective * (1 - 1e-12) else last
        selection = attrs.evolve(step.selection, lower_bound=None, status="heuristic")
        results.append(Step(step.budget, fit, selection))
    return results


def refitted(problem: Problem, steps: list[Step], rough: bool = False) -> list[Step]:
    """Steps that were chosen for another response, or on a sample, fitted to this problem's."""
    results, previous = [], problem.fit(problem.constraints.fixed)
    for step in steps:
        fit = problem.fit(step.fit.terms, step.fit, rough=rough)
        previous = fit if fit.objective < previous.objective * (1 - 1e-12) else previous
        results.append(Step(step.budget, previous, step.selection))
    return results
