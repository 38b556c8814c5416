"""The selection problem: all that a strategy or a refiner is given."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from rulecut._data.constraints import Constraints
from rulecut._data.forest import Forest
from rulecut._data.terms import Ramp, Term
from rulecut._fitting.fit import Fit, fit_by_newton, fit_roughly, pearson_sums
from rulecut._interfaces.loss import Loss
from rulecut._interfaces.oracle import Rows
from rulecut._interfaces.scheme import AttributeScheme
from rulecut._search import screening
from rulecut._search.budget_grid import budget_grid
from rulecut._search.candidates import Candidates
from rulecut._search.guards import Guards, correlations, overlaps
from rulecut._search.quadratic import Gram, Quadratic, target_at
from rulecut._search.quantiles import Sketches
from rulecut._search.ramps import make_ramps
from rulecut._search.region_costs import Prices
from rulecut._search.ridge import Ridge
from rulecut._search.slope_ends import Ends, slope_ends
from rulecut._search.totals import Totals, measure
from rulecut._support.arrays import Array
from rulecut._support.budgets import within
from rulecut._support.progress import Progress
from rulecut._support.settings import Settings


class Problem:
    """Choose candidates that do not conflict and fit the budget, to minimise

        sum_k weight_k * loss(intercept + sum_j c_j * term_j(row k)) + sum_j ridge_j * c_j**2 / 2

    The framework makes it; its constructor is not public.

    Attributes:
        forest: The ensemble.
        rows: The rows, for tasks of one's own.
        loss: The loss; for one with a kink, its `smoothed` form.
        candidates: What may be selected.
        budget: The largest budget.
        steps: Rising budgets up to `budget`, spaced by about the cost of the cheapest rule, or
            ever wider if that would make over 2,000.
        budgets: The budgets that the user wants: `steps` for a path, else `budget` alone.
        nested: Whether each selection must contain those for smaller budgets.
        gamma: The inverse of the ridge on an indicator column: the setting over `Loss.ridge_unit`.
        fit_intercept: Whether the intercept is free, or held at that of `null`.
        max_conditions: The most conditions that a rule may have; by default the longest node's.
        min_weight: The least weight that a rule's rows may have.
        constraints: What the user demands of every rule. The candidates can keep them, and `fit`
            keeps the signs.
        guards: What else a refiner's rules must keep to, or None. The candidates keep it singly.
        slopes: For `linear="conditional"`, each column that may have a slope: its rising `places`
            for an end and `finer` ones, its `usual` value, whether blanks `must_be_usual`, and the
            `factors` of the ridge for each two of those. Otherwise empty.
        total_weight: The weight of all rows.
        n_rows: Their number.
        null: The fit with no terms.
        progress: Where to report progress.
        pilot: For a refiner that `resumes`, on a large table, the same problem on a weighted sample
            of the rows; otherwise None. The candidates are then the pilot's, and only it has a
            `quadratic`.
    """

    def __init__(
        self,
        forest: Forest,
        rows: Rows,
        loss: Loss,
        scheme: AttributeScheme,
        settings: Settings,
        whole_path: bool,
        progress: Progress,
        guards: Guards | None = None,
        noise: Callable[[Fit], float] | None = None,
        constraints: Constraints | None = None,
        pilot: "Problem | None" = None,
    ) -> None:
        self.pilot, self.constraints = pilot, constraints or Constraints()
        self.guards, self._noise = guards, noise
        self.forest, self.rows, self.loss, self.progress = forest, rows, loss, progress
        self.budget, self.gamma = float(settings.budget), float(settings.gamma)
        self.nested, self.fit_intercept = settings.nested, settings.fit_intercept
        totals = measure(rows, loss)
        self.n_rows, self.total_weight, self.null = totals.n_rows, totals.weight, totals.null
        self._n_unexposed = totals.n_unexposed
        self.max_conditions = settings.max_conditions or int(forest.n_conditions.max(initial=0))
        self.min_weight = screening.least_weight(settings, totals)
        self._prices, self._sketches = Prices(scheme, forest), Sketches(rows)
        self._ridge = Ridge(self.gamma, settings.columns == "mean", rows, totals, self._sketches)
        self._terms: dict[int, Term] = {}
        self.slopes: Mapping[int, Ends] = pilot.slopes if pilot else {}
        self.candidates: Candidates
        self.steps: tuple[float, ...]
        self._n_left_out: int
        if pilot:
            self.candidates, self.steps = pilot.candidates, pilot.steps
            self._n_left_out = pilot._n_left_out
        else:
            self._screen(settings, totals)
        self.budgets = self.steps if whole_path else (self.budget,)

    def _screen(self, settings: Settings, totals: Totals) -> None:
        """Settle the slopes' ends, the candidates and the steps."""
        forest, rows, guards = self.forest, self.rows, self.guards
        ramps: tuple[Ramp, ...] = ()
        if settings.linear == "conditional" and not totals.is_constant:
            barred = guards.left_out if guards else ()
            self.slopes = slope_ends(forest.columns, self._sketches, self.constraints, barred)
            ramps = tuple(ends.widest(column) for column, ends in self.slopes.items())
        elif settings.linear and not totals.is_constant:
            ramps = make_ramps(rows, forest.columns, totals.weight)
        limits = (self._prices, self._ridge, guards, self.constraints)
        self.candidates, step, self._n_left_out = screening.screen(
            forest, rows, totals, settings, *limits, ramps
        )
        self.steps = budget_grid(step, self.budget)
        if fixed := self.constraints.fixed:
            spent = float(self.costs(fixed).sum())
            self.steps = (
                *[spent][: spent < self.budget],
                *(b for b in self.steps[:-1] if not within(b, spent)),
                self.budget,
            )

    def term(self, candidate: int) -> Term:
        """A candidate as a term."""
        if candidate not in self._terms:
            node = int(self.candidates.node[candidate])
            beyond = node - self.forest.n_nodes
            term = self.forest.region(node) if beyond < 0 else self.candidates.ramps[beyond]
            self._terms[candidate] = term
        return self._terms[candidate]

    def costs(self, terms: Sequence[Term]) -> Array:
        """What each term costs under the scheme, whether or not it is a candidate.

        A slope costs as much as one condition on its column.
        """
        return self._prices.of_terms(terms)

    def admits(self, term: Term, others: Sequence[Term] = ()) -> bool:
        """Whether a rule keeps `constraints`, `guards` and `min_weight` beside `others`."""
        if not self.constraints.allows(term):
            return False
        guards, total = self.guards, self.total_weight
        if term.is_everywhere or (guards and not all(map(guards._allows, term.limits))):
            return term.is_everywhere
        others = [other for other in others if not other.is_everywhere] if guards else []
        count, weight, moments = self.rows.sum(overlaps, term, others)
        if not guards or weight < self.min_weight:
            return bool(count and weight >= self.min_weight)
        sums, squares, shared = moments
        most = np.array([guards._most_alike(term, other) for other in others])
        alike = correlations(shared, sums[0], sums, total, squares[0], squares)[1:]
        return bool(
            guards.min_rows <= count <= guards.n_rows - guards.min_rows
            and np.all(alike < most - 1e-9)
        )

    def ridge(self, weight: Array, response: Array) -> Array:
        """The ridge of regions with these weights and weighted sums of the centred response.

        It is `1 / gamma` for all unless `columns="mean"`, where infinity means a zero column.
        """
        return self._ridge.of_sums(weight, response)

    def ridges(self, terms: Sequence[Term]) -> Array:
        """Each term's ridge."""
        return self._ridge.of_terms(terms, len(terms))

    def dispersion(self, fit: Fit) -> float:
        """The unit of noise in the objective: under squared loss, the fit's residual variance.

        Where the response is a smoothed stand-in, it allows for the noise of the real one.
        """
        if self._noise:
            return self._noise(fit)
        width = len(fit.intercept)
        found = self.loss.estimate_dispersion(2 * fit.objective / (self.total_weight * width))
        if self.guards and self.loss.link == "log" and found != 1:
            # The deviance of skewed amounts understates how much their sums vary.
            found = max(found, self.rows.sum(pearson_sums, self.loss, fit)[0] / self.total_weight)
        return found

    def cuts(self, columns: Sequence[int], n_bins: int) -> list[Array]:
        """Thresholds that part each numeric column's weight into at most `n_bins` even bins.

        Where the constraints allow only some thresholds, they are the nearest of those.
        """
        pairs = zip(columns, self._sketches.of(columns), strict=True)
        return [np.unique(self.constraints.nearest_cuts(c, one.cuts(n_bins))) for c, one in pairs]

    def signs(self, terms: Sequence[Term]) -> Array | None:
        """The sign that each term's coefficient must keep, or 0; None if all are free."""
        if not self.constraints.directions:
            return None
        signs = np.array([self.constraints.sign(term) or 0 for term in terms], dtype=np.float64)
        return signs if signs.any() else None

    def quadratic(self, at: Fit | None = None, reuse: Quadratic | None = None) -> Quadratic:
        """The objective's second-order model around a fit, by default `null`.

        For squared loss it is the objective itself. `reuse` keeps an earlier model's curvature,
        and so its cached columns, and renews only the gradient.
        """
        if at is None or self._shortcut(at.terms) is not None:
            return self._at_null
        reuse = self._at_null if self.loss.quadratic else reuse
        return self._expand(at, reuse._gram if reuse else None)

    def _shortcut(self, terms: Sequence[Term]) -> list[int] | None:
        """The candidates that the terms are, if their cached columns hold the whole objective."""
        if self.pilot or not self.loss.quadratic:
            return None
        indices = list(map(self.candidates.index_of, terms))
        return None if -1 in indices else indices

    @functools.cached_property
    def _at_null(self) -> Quadratic:
        return self._expand(self.null, None)

    def _expand(self, fit: Fit, gram: Gram | None) -> Quadratic:
        candidates = self.candidates
        gram = gram or Gram(self.rows, self.loss, fit, candidates, self.fit_intercept)
        target = target_at(self.rows, self.loss, fit, gram, candidates)
        # Terms that are no candidates cannot be selected, so the constant does not matter then.
        indices = list(map(candidates.index_of, fit.terms))
        gained = (
            0.0 if -1 in indices else 0.5 * float(np.sum(fit.coefficients * target[:, indices]))
        )
        constant, ridge = fit.objective + gained, candidates.ridge
        return Quadratic(constant=constant, target=target, ridge=ridge, gram=gram, term=self.term)

    def fit(self, terms: Sequence[Term], start: Fit | None = None, *, rough: bool = False) -> Fit:
        """The best coefficients for these terms under the true loss.

        `start` is a fit that shares terms with them, to begin from. A `rough` fit stops sooner,
        with an objective good to about six digits.
        """
        terms = tuple(terms)
        if not terms:
            return self.null
        if (indices := self._shortcut(terms)) is not None:
            model = self._at_null
            coefficients, objective = model.solve(indices, self.signs(terms))
            shift = coefficients @ model._gram.mass[indices] / self.total_weight
            intercept = self.null.intercept - shift * self.fit_intercept
            return Fit(terms, intercept, coefficients, objective)
        start = start or self.null
        known = dict(zip(start.terms, start.coefficients.T, strict=True))
        zero = np.zeros_like(start.intercept)
        theta = np.column_stack([start.intercept, *(known.get(term, zero) for term in terms)])
        ridge, bounds = self._penalties(terms)
        if rough:
            return fit_roughly(self.rows, self.loss, terms, theta, ridge, bounds, self.null)
        return fit_by_newton(self.rows, self.loss, terms, theta, ridge, 1e-11, bounds)

    def _penalties(self, terms: Sequence[Term]) -> tuple[Array, Array | None]:
        """The ridges and any signs for `newton.minimise`, the intercept's first."""
        ridge = np.append(0.0 if self.fit_intercept else math.inf, self.ridges(terms))
        signs = self.signs(terms)
        return ridge, None if signs is None else np.append(0.0, signs)
