"""A path of cards by forward selection with backfitting, each grown from the one before."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from rulecut.plugin import Fit, Term
from rulecut_plugins.refiners.conditions.additions import Additions
from rulecut_plugins.refiners.conditions.charges import Charges
from rulecut_plugins.refiners.conditions.draft import Draft
from rulecut_plugins.refiners.conditions.search import Search
from rulecut_plugins.refiners.conditions.wording import restated

_STALE = 0.8  # of the objective, at which the candidates' curvature is renewed
_MARGIN = 0.4  # of a condition's charge; small gains are not worth a refit at every budget


def stagewise(
    search: Search, fit: Fit, budgets: Sequence[float], charge: float, share: float, is_read: bool
) -> Iterator[Sequence[Term]]:
    """For each budget, add what fits, and edit the rule that overlaps most with what was added."""
    problem, draft = search.problem, Draft.of(search.problem, fit)
    search = attrs.evolve(search, additions=Additions(problem, _STALE), margin=_MARGIN, patience=2)
    plain: set[Term] = set()
    for size, budget in enumerate(budgets, len(fit.terms) + 1):
        charges = Charges.of(problem, draft.fit, search.bins, charge, share, size)
        search, slot = attrs.evolve(search, budget=budget, charges=charges), len(draft.terms)
        draft = search.fill(draft, slot + 1)
        if len(draft.terms) > slot > search.frozen:
            draft = search.edit(draft, _nearest(draft, slot, search.frozen))
        draft = search.pruned(draft)
        if is_read and problem.guards:
            draft = restated(search, draft, plain)
            plain.update(draft.terms)
        yield draft.terms


def _nearest(draft: Draft, slot: int, frozen: int) -> int:
    """The earlier rule with the largest partial correlation with this one."""
    inverse = draft.inverse[1:, 1:]
    closeness = (inverse[slot] ** 2 / np.diag(inverse) / inverse[slot, slot])[frozen:slot]
    return frozen + int(np.argmax(closeness.astype(np.float32)))
