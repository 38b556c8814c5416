"""The smallest rule set that does about as well as the ensemble."""

import math
from collections.abc import Sequence
from typing import Any

import attrs

from rulecut._data.sample import Data, make_sample
from rulecut._extraction.model_scores import model_scores
from rulecut._extraction.opening import open_session
from rulecut._extraction.plan import Plan
from rulecut._extraction.size_search import SizeSearch
from rulecut._extraction.validation import validate
from rulecut._results.ruleset import RuleSet
from rulecut._rules.blanks import expecting_blanks
from rulecut._scoring.scores import main_score
from rulecut._support.docstrings import documented
from rulecut._support.errors import RulecutError, check_argument, warn
from rulecut._support.progress import as_asked
from rulecut._support.settings import is_share, several


@documented
def compress(
    model: Any,
    X: Any,
    y: Any,
    X_val: Any,
    y_val: Any,
    *,
    tolerance: float = 0.01,
    budget: float = 500,
    gamma: float | str | Sequence[float | str] = (0.2, 0.03, 0.005),
    refine: Any = True,
    max_candidates: int | None = 20_000,
    sample_weight_val: Any = None,
    exposure_val: Any = None,
    offset_val: Any = None,
    **options: Any,
) -> RuleSet:
    """The smallest rule set found whose validation score is within `tolerance` of the model's.

    The score is `RuleSet.score`. The result carries both scores in `validation`, and its
    `compression_factor` says how much smaller it is. If no size qualifies, there is a warning and
    a note, and the best rule set is returned.

    Args:
        model: The fitted ensemble.
        X: The rows to fit the rules on.
        y: Their response.
        X_val: Rows that the model has not seen, to choose the size on.
        y_val: Their response.
        tolerance: The share of the model's score that may be lost.
        budget: The largest budget to try.
        gamma: A value, or several, of which the validation rows choose one for each size. Many
            rules on a noisy table need a small one.
        refine: As in `extract`.
        max_candidates: As in `extract`, but lower, because the time grows with rules times nodes.
        sample_weight_val: The weights of the validation rows.
        exposure_val: Their exposures, under a log link.
        offset_val: Their offsets.
        **options: Any other keyword of `extract`, as below.
    """
    check_argument("tolerance", tolerance, "a share from 0 to below 1", is_share(tolerance))
    extras = ("sample_weight", "exposure", "feature_names", "offset")
    data = Data(X, y, *(options.pop(name, None) for name in extras))
    options |= {"budget": budget, "refine": refine, "max_candidates": max_candidates}
    held_out = Data(X_val, y_val, sample_weight_val, exposure_val, data.feature_names, offset_val)
    for name in ("exposure", "offset"):
        if (getattr(data, name) is None) != (getattr(held_out, name) is None):
            raise RulecutError(f"Pass both {name} and {name}_val, or neither.")
    gammas = several("gamma", gamma)
    plans = [Plan.of_keywords("compress", options | {"gamma": one}) for one in gammas]
    plans = [attrs.evolve(plan, is_read=False) for plan in plans]
    with open_session(model, data, plans[0]) as session:
        sample = make_sample(held_out, session.outcome, session.loss)
        theirs = model_scores(session.model, held_out, sample, session.loss, session.outcome)
        name, score = next(iter(theirs.items()))
        if not math.isfinite(score):
            raise RulecutError(f"The validation rows give no {name}. Pass more, of every class.")

        @expecting_blanks()
        def score_of(rules: RuleSet) -> float:
            return main_score(rules, session.loss, sample)

        each = [attrs.evolve(session, plan=plan) for plan in plans]
        target = score - tolerance * abs(score)
        rules = SizeSearch(each, score_of, target, len(sample.weight)).smallest()
        ours = score_of(rules)
    qualifies = ours >= target
    with as_asked(False):  # these rows have been scored many times under the search's bar
        rules = validate(rules, X_val, y_val, **held_out._extras)
    assert rules.validation is not None
    defined = {key: value for key, value in theirs.items() if math.isfinite(value)}
    validation = attrs.evolve(rules.validation, ensemble_scores=defined)
    note = (
        f"{'Within' if qualifies else 'No rule set tried came within'} {100 * tolerance:g}% of the "
        f"ensemble's validation {name} of {score:.4g}: this one scores {ours:.4g}, "
        f"with {rules.compression_factor:,.1f} times fewer nodes."
    )
    if not qualifies:
        warn(f"{note} Raise tolerance or budget.")
    elif not len(rules):
        note = (
            f"No rule was needed to match the ensemble's validation {name} of {score:.4g}: it "
            "does no better there than a constant."
        )
        warn(f"{note} Check that y_val is what it was trained to predict, on the same scale.")
    report = attrs.evolve(rules.report, notes=(*rules.report.notes, note))
    return attrs.evolve(rules, report=report, validation=validation)
