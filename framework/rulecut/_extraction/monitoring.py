"""Checking that new rows are like those that a card was fitted on.

The population stability index over shares is `sum((new - old) * ln(new / old))`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rulecut._data.sample import Data
from rulecut._extraction.card_rows import card_rows
from rulecut._interfaces.loss import Loss
from rulecut._interfaces.oracle import Rows, Shard
from rulecut._results.ruleset import RuleSet
from rulecut._rules.profile import Profile
from rulecut._scoring.profiling import shares_in
from rulecut._scoring.scores import loss_of
from rulecut._scoring.tally import Card, Tally, View, tallies
from rulecut._support.arrays import Array
from rulecut._support.docstrings import documented
from rulecut._support.errors import RulecutError, check_argument, warn

_WATCH, _SHIFTED = 0.1, 0.25
_LEAST_SHARE = 1e-4  # stands for a share of 0, whose log is infinite
_SURE = 3.0  # standard errors
_MOST_RANKED = 1_000_000  # rows of each shard
_GROUPS, _MOST_RESAMPLED = 30, 20_000
_CHANCE = {"AUC": 0.5, "C": 0.5}

_Check = tuple[str, str, float, float, float, str]


@documented
def monitor(
    rules: RuleSet,
    X: Any,
    y: Any = None,
    *,
    sample_weight: Any = None,
    exposure: Any = None,
    offset: Any = None,
) -> pd.DataFrame:
    """How far new rows have moved from the training rows. It needs only the rule set.

    The table has a row for each `check`, on a `subject`, with its figure `before` and `now`, any
    population stability index (`psi`), and a `status`: `"stable"`, from 0.1 `"watch"`, and from
    0.25 `"shifted"`. The checks are the `"score"` (its mean), each `"rule"` (its share of the
    rows), and each column's `"blanks"` and `"new labels"`. With `y` there are also `"calibration"`
    and `"discrimination"`, whose status goes by their relative change.

    Args:
        rules: The rule set.
        X: The new rows, in memory or on Dask.
        y: Their response, if it is known yet.
    """
    check_argument("rules", rules, "a RuleSet, such as rules_", isinstance(rules, RuleSet))
    loss, data = loss_of(rules), Data(X, y, sample_weight, exposure, None, offset)
    with card_rows(rules, loss, data, "Checking the rows") as (rows, columns):
        card = Card.on(rules, columns)
        (tally,) = rows.sum(tallies, [card], None if y is None else loss, None, False)
        if not tally.n_rows:
            raise RulecutError("There are no rows to check: X is empty, or every weight is zero.")
        checks = [*_scores(rules, tally), *_rules(rules, tally), *_columns(rules, tally)]
        if y is not None:
            checks += [*_calibration(rules, tally), _discrimination(rules, loss, rows, card)]
    if rules.training is None:
        warn(
            "These rules were saved without a summary of their training rows, so some checks have "
            "nothing to compare with. Renew them with rulecut.refit on those rows."
        )
    return pd.DataFrame(checks, columns=["check", "subject", "before", "now", "psi", "status"])


def _psi(old: Sequence[float] | Array, new: Sequence[float] | Array) -> float:
    before, now = (np.where(np.greater(one, 1e-12), one, _LEAST_SHARE) for one in (old, new))
    return float(np.sum((now - before) * np.log(now / before)))


def _status(size: float) -> str:
    if math.isnan(size):
        return "unknown"
    return "stable" if size < _WATCH else "watch" if size < _SHIFTED else "shifted"


def _share(check: str, subject: str, before: float, now: float) -> _Check:
    """Anything that training never saw deserves a look, however rare it is."""
    psi = math.nan if math.isnan(before) else _psi([before, 1 - before], [now, 1 - now])
    is_new = before == 0 < now
    return check, subject, before, now, psi, _status(max(psi, _WATCH) if is_new else psi)


def _means_before(rules: RuleSet) -> list[float]:
    if rules.training:
        return [line.mean for line in rules.training.lines]
    return [math.nan if rule.linear else rule.support for rule in rules]


def _scores(rules: RuleSet, tally: Tally) -> Iterator[_Check]:
    outcome, scale = rules.outcome, rules.scale
    amounts = np.reshape([rule.contribution for rule in rules], (len(rules), outcome.width))
    added = np.array([_means_before(rules), tally.means / tally.weight]) @ amounts
    means = added / scale.unit + scale.base if scale else added + rules.intercept
    names = (
        (outcome.classes or outcome.names) if outcome.width > 1 else ["points" if scale else "sum"]
    )
    for k, (name, sketch) in enumerate(zip(names, tally.scores, strict=True)):
        old = rules.training and rules.training.spreads[k]
        psi = _psi(old.shares, shares_in(sketch, old.edges)) if old else math.nan
        yield "score", str(name), float(means[0, k]), float(means[1, k]), psi, _status(psi)


def _rules(rules: RuleSet, tally: Tally) -> Iterator[_Check]:
    slopes = iter(tally.slopes)
    for place, (rule, before) in enumerate(zip(rules, _means_before(rules), strict=True)):
        now = float(tally.means[place] / tally.weight)
        if not rule.linear:
            yield _share("rule", str(rule), before, now)
            continue
        old, sketch = rules.training and rules.training.lines[place].spread, next(slopes)
        psi = _psi(old.shares, shares_in(sketch, old.edges)) if old else math.nan
        yield "rule", str(rule), before, now, psi, _status(psi)


def _columns(rules: RuleSet, tally: Tally) -> Iterator[_Check]:
    blanks, unknown = (tally.columns / tally.weight).tolist()
    for place, column in enumerate(rules.columns):
        before = 0.0 if column.name in rules.typical_values else math.nan
        before = rules.training.blanks[place] if rules.training else before
        yield _share("blanks", column.name, before, blanks[place])
    for column, share in zip(rules.columns, unknown, strict=True):
        if column.kind == "label":
            yield _share("new labels", column.name, 0.0, share)


def _reference(rules: RuleSet) -> tuple[Profile | None, str]:
    """Held-out rows show what the card can do, where its training rows flatter it."""
    held_out = rules.validation and rules.validation.profile
    return (held_out, "held-out") if held_out else (rules.training, "training")


def _calibration(rules: RuleSet, tally: Tally) -> Iterator[_Check]:
    """The outcome against its prediction. A gap that chance could explain is stable."""
    if not tally.outcome:
        return
    _, observed, predicted = (float(sketch.weight.sum()) for sketch in tally.outcome)
    profile, weight = _reference(rules)[0], tally.weight
    bands, error = profile and profile.bands, math.sqrt(tally.misfit)
    old = (
        [math.fsum(one) for one in (bands.observed, bands.predicted, bands.weight)] if bands else []
    )
    old_observed, old_predicted, old_weight = old or [math.nan] * 3
    if profile and profile.is_coverage:
        subject, before, now = "coverage", old_observed / old_weight, observed / weight
        size, gap = abs(now - before) / max(min(before, 1 - before), 1e-9), (now - before) * weight
        error = math.sqrt(before * (1 - before) * weight)
    elif rules.outcome.link == "identity" and rules.baseline is None:
        subject, gap = "observed less predicted", observed - predicted
        before, now = (old_observed - old_predicted) / old_weight, gap / weight
        size = abs(now) / math.sqrt(
            max(tally.moments[-1, 5] / weight - (observed / weight) ** 2, 1e-300)
        )
    else:
        subject, gap = "observed over predicted", observed - predicted
        before, now = old_observed / old_predicted, observed / predicted if predicted else math.nan
        size = abs(math.log(max(now, 1e-300)))
        error = max(error, math.sqrt(predicted) / 2 * bool(rules.outcome.classes))
    yield "calibration", subject, before, now, math.nan, _status(size * (abs(gap) > _SURE * error))


def _discrimination(rules: RuleSet, loss: Loss, rows: Rows, card: Card) -> _Check:
    """By the share that is lost of the main score's lead over guessing, beyond chance."""
    (name, metric), *_ = loss.held_out_metrics().items()
    parts = zip(*rows.map(_scoring, card), strict=True)
    arrays = [np.concatenate(part, axis=-1) for part in parts]
    now, (profile, source) = float(metric(*arrays)), _reference(rules)
    known = rules.validation.scores if rules.validation else profile.scores if profile else {}
    before, source = known.get(name, math.nan), "held-out" if rules.validation else source
    lost = (before - now) / max(before - _CHANCE.get(name, 0.0), 1e-9)
    if lost >= _WATCH:  # the earlier figure has an error too, by its own number of rows
        ratio = arrays[0].shape[-1] / (profile.n_rows if profile else rules.report.n_rows)
        lost *= not before - now <= _SURE * _error(metric, arrays) * math.sqrt(1 + ratio)
    return "discrimination", f"{name}, against {source} rows", before, now, math.nan, _status(lost)


def _error(metric: Callable[..., float], arrays: list[Array]) -> float:
    """A metric's standard error, by the jackknife that leaves out one group of rows at a time."""
    n_rows = arrays[0].shape[-1]
    rows = np.random.default_rng(0).permutation(n_rows)[:_MOST_RESAMPLED]
    groups = np.arange(len(rows)) % _GROUPS
    found = [metric(*(one[..., rows[groups != k]] for one in arrays)) for k in range(_GROUPS)]
    finite = [one for one in found if math.isfinite(one)] or [math.nan]
    return math.sqrt((_GROUPS - 1) * np.var(finite) * len(rows) / n_rows)


def _scoring(shard: Shard, card: Card) -> tuple[Array, ...]:
    """A metric ranks all rows together, so each one's response and prediction must travel."""
    view = View(shard, _MOST_RANKED)
    return view.scoring(card, view.scores(card))
