"""The search for the fewest rules that reach a score on validation rows.

It climbs rungs of growing size until one reaches the score, and then comes back down. Refinement
costs far more than selection, so it is tried only where what it has gained so far could decide.
"""

import bisect
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from rulecut._extraction.frontier import Step
from rulecut._extraction.session import Session
from rulecut._extraction.size_path import SizePath
from rulecut._results.ruleset import RuleSet
from rulecut._search.problem import Problem
from rulecut._support.progress import Progress

_MANY = 60  # from this size on, one gamma is followed
_GROWTH = 1.3  # from one rung to the next
_ONE_BY_ONE = 10
_CHEAP, _CHEAP_IF_SQUARED = 40, 90  # the largest sizes that are refined on slight hope
_PATIENCE = 4  # larger sizes that may score worse in a row before the search gives up
_CLIMB = 0.8  # of the progress bar


@attrs.frozen(eq=False)
class Trial:
    """Rules that have been scored."""

    score: float
    factor: float  # of compression
    path: SizePath
    problem: Problem
    step: Step


class _Bar(Progress):
    """Shows the work on one size as a note on the bar of the whole search."""

    def __init__(self, whole: Progress) -> None:
        super().__init__(False)
        self._whole, self._trying, self._share = whole, "Compressing", 0.0

    def move(self, budget: float, share: float | None) -> None:
        """Without a `share`, the number of tries to come is not known, and the bar creeps on."""
        self._trying = f"Trying size {budget:g}"
        self._share = max(self._share, (1 + 3 * self._share) / 4 if share is None else share)
        self.update("", 0, 1)

    def update(self, stage: str, done: float, total: float, note: str = "") -> None:
        self._whole.update(self._trying, self._share, 1, stage.lower())


class SizeSearch:
    """Searches the paths of several gammas. A size is a place in the list of budgets."""

    def __init__(
        self,
        sessions: Sequence[Session],
        score: Callable[[RuleSet], float],
        target: float,
        n_rows: int,
    ) -> None:
        # Roughly how far a score on so many rows moves by chance: the standard error of a share.
        self._noise = math.sqrt(max(target * (1 - target), 0.0) / n_rows)
        self._score, self._target, self._bar = score, target, _Bar(sessions[0].progress)
        first = min(sessions[0].plan.settings.budget, _MANY)
        sessions = [attrs.evolve(one, progress=self._bar).settled(budget=first) for one in sessions]
        self._budgets = (0.0, *sessions[0].problem(whole_path=True).steps)
        self._rungs, last = [0], len(self._budgets) - 1
        while (size := self._rungs[-1]) < last:
            self._rungs.append(min(size + 1 if size < _ONE_BY_ONE else round(size * _GROWTH), last))
        by_gamma = sorted(sessions, key=lambda one: -float(one.plan.settings.gamma))
        self._paths = [SizePath(one, self._budgets, self._rungs) for one in by_gamma]
        self._leader = self._paths[0]
        self._refines = sessions[0].plan.refiner is not None
        self._cheap = _CHEAP_IF_SQUARED if sessions[0].objective.loss.quadratic else _CHEAP
        self._plains: dict[int, Trial] = {}
        self._refineds: dict[int, Trial] = {}

    def smallest(self) -> RuleSet:
        """The smallest rule set found that reaches the target, or else the best."""
        self._climb()
        reached = [one for one in sorted(self._plains) if self._better(one).score >= self._target]
        trial = self._descend(reached[0]) if reached else self._best_tried()
        return trial.path.session.build_rule_sets(trial.problem, [trial.step])[0]

    def _climb(self) -> None:
        """Try rung after rung, until one reaches the target or the scores have flattened."""
        best, setbacks = 0, 0
        for number, size in enumerate(self._rungs):
            self._bar.move(self._budgets[size], _CLIMB * number / len(self._rungs))
            plain = self._plain(size).score
            # The last of the small sizes speaks for those that are far off.
            is_small = size < min(_ONE_BY_ONE, self._rungs[-1])
            if not (is_small and plain + 2 * self._noise < self._target) and self._reaches(size):
                return
            if plain > self._plain(best).score:
                best, setbacks = size, 0
            elif size > _ONE_BY_ONE and (setbacks := setbacks + 1) >= _PATIENCE:
                break
        if self._refines and (best <= self._cheap or self._hope(best) > 0):
            self._refined(best)

    def _descend(self, size: int) -> Trial:
        """From a size that reaches the target: by bisection, or among few rules one by one."""
        failed = max((rung for rung in self._rungs if rung < size), default=0)
        while size - failed > max(1, size // 16):
            middle = (size + failed) // 2
            self._bar.move(self._budgets[middle], None)
            failed, size = (failed, middle) if self._reaches(middle) else (middle, size)
        for smaller in range(size - 1, 0, -1) if size <= _ONE_BY_ONE else ():
            if size - smaller > 2:  # scores are noisy, so one miss does not end it
                break
            self._bar.move(self._budgets[smaller], None)
            size = smaller if self._reaches(smaller) else size
        self._bar.move(self._budgets[size], None)
        if self._refines and (size <= self._cheap or self._hope(size) > 0):
            self._refined(size)
        return self._better(size)

    def _best_tried(self) -> Trial:
        return max(map(self._better, sorted(self._plains)), key=lambda trial: trial.score)

    def _better(self, size: int) -> Trial:
        """The refined rules, unless there are none or they do worse to no purpose."""
        plain = self._plain(size)
        refined = self._refineds.get(size, plain)
        is_shorter = refined.score >= self._target and refined.factor > plain.factor
        return refined if is_shorter or refined.score >= plain.score else plain

    def _reaches(self, size: int) -> bool:
        short = self._target - self._plain(size).score
        is_near = size <= _ONE_BY_ONE or (size <= self._cheap and short <= self._noise)
        if short > 0 and self._refines and (is_near or self._hope(size, short) >= short):
            self._refined(size)
        return self._better(size).score >= self._target

    def _hope(self, size: int, needed: float = 0.0) -> float:
        """What refinement may add to the score at this size, going by other sizes.

        Its gain fades as rules are added. So before a dear refinement, it is measured at doubling
        sizes for as long as it is what is `needed`.
        """
        while True:
            known = sorted(self._refineds)
            recent = known[-3:] if size <= self._cheap else known[-1:]
            hope = max(map(self._lift, recent), default=0.0)
            if size > self._cheap and not self._plain(size).problem.loss.quadratic:
                hope = min(hope, self._trend(size))
            doubled = next((one for one in self._rungs if one >= 2 * max(known, default=5)), size)
            if hope <= 0 or hope < needed or size <= self._cheap or 1.5 * doubled > size:
                return hope
            self._refined(doubled)

    def _lift(self, size: int) -> float:
        return self._refineds[size].score - self._plains[size].score

    def _trend(self, size: int) -> float:
        """The gain on a line against log size, for losses that make each measurement dear."""
        known = sorted(one for one in self._refineds if one >= _ONE_BY_ONE)
        if len(known) < 2 or known[-1] < 2 * known[0]:
            return math.inf
        line = np.polyfit(np.log(known), list(map(self._lift, known)), 1)
        return float(np.polyval(line, math.log(size)))

    def _refined(self, size: int) -> None:
        if size not in self._refineds:
            path = self._plain(size).path
            self._refineds[size] = self._tried(path, *path.refined(size))

    def _plain(self, size: int) -> Trial:
        """The unrefined rules, under the gamma that does best among the leader's neighbours."""
        if size in self._plains:
            return self._plains[size]
        if size not in self._rungs:
            above = bisect.bisect(self._rungs, size)
            rungs = self._rungs[above - (size < _MANY) : above + 1]
            paths = dict.fromkeys(self._plain(rung).path for rung in rungs)
            between = (self._tried(path, *path.plain(size)) for path in paths)
            self._plains[size] = max(between, key=lambda trial: trial.score)
            return self._plains[size]
        trials: dict[SizePath, Trial] = {}
        while fresh := [path for path in self._near_leader() if path not in trials]:
            trials |= {path: self._tried(path, *path.plain(size)) for path in fresh}
            self._leader = max(filter(trials.get, self._paths), key=lambda p: trials[p].score)
        if size >= _MANY:  # the choice has settled, and long paths are dear
            self._paths = [self._leader]
        self._plains[size] = trials[self._leader]
        return self._plains[size]

    def _near_leader(self) -> list[SizePath]:
        at = self._paths.index(self._leader)
        return self._paths[max(at - 1, 0) : at + 2]

    def _tried(self, path: SizePath, problem: Problem, step: Step) -> Trial:
        bare = attrs.evolve(path.session, plan=attrs.evolve(path.session.plan, is_profiled=False))
        (rules,) = bare.build_rule_sets(problem, [step])
        return Trial(self._score(rules), rules.compression_factor, path, problem, step)
