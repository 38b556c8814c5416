"""The inside of an extraction, for tests of components."""

import contextlib
import inspect

import numpy as np

import rulecut
from rulecut._data.sample import Data
from rulecut._extraction.plan import Plan
from rulecut._extraction.session import open_session

_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(rulecut.extract).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY
}


@contextlib.contextmanager
def open_problem(model, X, y, whole_path=False, **options):
    """The `Problem` that `extract` would pose with these keywords."""
    options = _DEFAULTS | options
    data = Data(X, y, *map(options.pop, ("sample_weight", "exposure", "feature_names")))
    with open_session(model, data, Plan.of(**options)) as session:
        yield session.problem(whole_path)


def node_rows(model, X):
    """The forest, and whether each row reaches each node by rulecut's routing: (nodes, rows)."""
    with open_problem(model, X, np.arange(X.shape[0], dtype=float), loss="squared") as problem:
        nodes = range(problem.forest.n_nodes)
        (reached,) = problem.rows.map(lambda shard: [shard.reaches(node) for node in nodes])
        return problem.forest, np.array(reached)
