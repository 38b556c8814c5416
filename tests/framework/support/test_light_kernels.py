"""Kernels that run as plain Python at first must give just what they give once compiled."""

import numpy as np
import pytest

from rulecut._extraction.column_stats import _extremes


@pytest.mark.slow
def test_the_results_and_their_types_are_the_same(monkeypatch):
    def run(steps):
        monkeypatch.setattr(_extremes, "_steps_left", steps)
        lowest, highest = np.full(2, np.inf), np.full(2, -np.inf)
        counts = _extremes(np.array([0.0, 1.0, 2.5, np.nan]), np.ones(1), lowest, highest)
        return repr((counts, lowest.tolist(), highest.tolist()))

    assert run(np.inf) == run(0) == "((1, 2, 1), [0.0, 2.5], [1.0, 2.5])"
