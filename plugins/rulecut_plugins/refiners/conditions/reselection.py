"""The candidates that would add most to rules that need not be candidates themselves."""

import numpy as np

from rulecut.plugin import Array, Quadratic, Region
from rulecut_plugins.refiners.conditions.draft import Draft


def addition_gains(draft: Draft, model: Quadratic) -> Array:
    """How much adding each candidate would lower the objective; 0 where it conflicts."""
    problem, candidates = draft.problem, draft.problem.candidates
    columns = np.reshape(model.products(draft.terms), (len(draft.terms), len(candidates)))
    signal = np.sum((model.target - draft.fit.coefficients @ columns) ** 2, axis=0)
    full = model.diagonal + model.ridge
    norm = full - np.einsum("ji,ji->i", draft.inverse[1:, 1:] @ columns, columns)
    gains = np.where(norm > 1e-9 * full, 0.5 * signal / np.maximum(norm, 1e-9 * full), 0.0)
    for term in draft.terms:
        if not isinstance(term, Region):
            gains[len(candidates) - len(candidates.ramps) + candidates.ramps.index(term)] = 0.0
        elif term.node is not None:
            gains[candidates.conflicts(int(np.searchsorted(candidates.node, term.node)))] = 0.0
    return gains if problem.loss.quadratic else np.minimum(gains, draft.fit.objective)
