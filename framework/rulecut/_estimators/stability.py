"""How often each rule comes back when the rows are resampled."""

from collections.abc import Iterator
from typing import Any

import joblib
import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from rulecut._data.sample import Data, weights_of
from rulecut._data.table import Table
from rulecut._results.ruleset import RuleSet
from rulecut._rules import evaluate
from rulecut._rules.blanks import expecting_blanks
from rulecut._support.arrays import Array
from rulecut._support.errors import check_argument
from rulecut._support.progress import Progress
from rulecut._support.settings import is_count, is_number


def stability_frame(
    blank: Any, rules: RuleSet, data: Data, n_resamples: int, similarity: float, progress: Progress
) -> pd.DataFrame:
    """Refit the estimator `blank` on bootstrap samples, and match its rules with `rules`."""
    check_argument("n_resamples", n_resamples, "a whole number above 0", is_count(n_resamples))
    is_correlation = is_number(similarity) and 0 < similarity <= 1
    check_argument("similarity", similarity, "above 0 and at most 1", is_correlation)
    table = Table(data.X)
    weight = weights_of(data.sample_weight, table.n_rows)
    rows = np.flatnonzero(weight)
    random = check_random_state(blank.random_state or 0)

    def samples() -> Iterator[Array]:
        for done in range(n_resamples):
            progress.update("Refitting on resampled rows", done, n_resamples)
            yield np.sort(random.choice(rows, len(rows)))

    parallel = joblib.Parallel(blank.n_jobs)
    if joblib.effective_n_jobs(blank.n_jobs) > 1:
        blank.n_jobs = 1
    refits = parallel(joblib.delayed(_refit)(blank, data.take(sample)) for sample in samples())
    own = _standardised(rules, table, weight)
    closest = np.array([_closest(rules, own, other, table, weight) for other in refits])
    returns = closest >= similarity - 1e-9
    columns = {"returns": returns.mean(axis=0), "similarity": np.median(closest, axis=0)}
    return pd.DataFrame({"rule": [str(rule) for rule in rules], **columns})


def _refit(blank: Any, data: Data) -> RuleSet:
    return blank._extract(data)[1]


def _standardised(rules: RuleSet, table: Table, weight: Array) -> Array:
    """Each rule's values with mean 0 and norm 1 under the weights, so that products correlate."""
    terms = evaluate.term_matrix(rules, table)
    terms = (terms - (terms @ weight / weight.sum())[:, None]) * np.sqrt(weight)
    return terms / np.maximum(np.linalg.norm(terms, axis=1, keepdims=True), 1e-300)


@expecting_blanks()
def _closest(rules: RuleSet, own: Array, other: RuleSet, table: Table, weight: Array) -> Array:
    """Each rule's highest correlation with one of `other` that pushes the score the same way.

    A rule's opposite with the opposite contribution is the same rule.
    """
    correlation = own @ _standardised(other, table, weight).T
    if other.outcome == rules.outcome and len(rules) and len(other):
        ours, theirs = (np.vstack([rule.contribution for rule in one]) for one in (rules, other))
        return (correlation * np.sign(ours @ theirs.T)).max(axis=1, initial=0.0).clip(max=1)
    return np.abs(correlation).max(axis=1, initial=0.0).clip(max=1)
