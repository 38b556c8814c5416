"""A finished rule set's columns in new rows, wherever an oracle keeps them."""

import contextlib
from collections.abc import Iterator

import numpy as np

from rulecut._data.column import Column
from rulecut._data.outcome import Outcome
from rulecut._data.sample import Data, Sample, make_sample
from rulecut._data.table import Table
from rulecut._data.trees import bare_forest
from rulecut._extraction.imitation import Preparer
from rulecut._extraction.plan import Plan
from rulecut._interfaces.loss import Loss
from rulecut._interfaces.oracle import Rows
from rulecut._rules import evaluate
from rulecut._rules.ruleset import RuleData
from rulecut._scoring.scores import warn_of_omissions
from rulecut._support.errors import RulecutError
from rulecut._support.progress import busy
from rulecut._support.threads import single_blas_thread


@contextlib.contextmanager
def card_rows(
    rules: RuleData, loss: Loss, data: Data, stage: str
) -> Iterator[tuple[Rows, list[Column]]]:
    """The rows, whose columns are the rules' own. Without `y` their response is 0."""
    if data.y is not None:
        warn_of_omissions(rules, data.exposure, data.offset)
    elif data.exposure is not None or data.offset is not None:
        raise RulecutError("exposure and offset only matter beside y. Pass y, or leave them out.")
    plan = Plan.of_keywords("", {})
    oracle = plan.oracle_for(data.X)
    columns = evaluate.located(rules, Table(oracle.preview(data).X))
    prepare = _without_response if data.y is None else Preparer(rules.outcome, loss, None)
    with busy(stage) as progress, single_blas_thread():
        rows = oracle.bind(bare_forest(columns), data, prepare, plan.n_jobs, progress)
        progress.update(stage, 0, 1)
        with contextlib.closing(rows):
            yield rows, columns


def _without_response(data: Data) -> Sample:
    return make_sample(data, Outcome(), None, np.zeros((1, Table(data.X).n_rows)))
