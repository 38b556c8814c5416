"""Telling whether two extractions gave the same rules."""

import numpy as np
import pytest


def assert_same_rules(found, wanted):
    assert len(wanted) > 0
    assert [rule.conditions for rule in found] == [rule.conditions for rule in wanted]
    assert [rule.source for rule in found] == [rule.source for rule in wanted]
    for name in ("contribution", "support"):
        values = ([getattr(rule, name) for rule in rules] for rules in (found, wanted))
        np.testing.assert_allclose(*values, rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(found.intercept, wanted.intercept, rtol=1e-6, atol=1e-8)
    assert found.report.objective == pytest.approx(wanted.report.objective, rel=1e-9)
    assert (found.outcome, found.columns) == (wanted.outcome, wanted.columns)
    assert found.report.n_rows == wanted.report.n_rows
