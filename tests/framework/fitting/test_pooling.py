"""Rough fits on rows that are pooled by pattern, against exact fits on the rows themselves."""

import numpy as np
import pytest

from rulecut._fitting import fit as fitting
from rulecut.plugin import Limit, Ramp, Region
from rulecut.testing._problems import Case


def rules(count):
    return [Region((Limit(k % 3, lower=k / count - 0.5),)) for k in range(count)]


@pytest.mark.parametrize("count", [2, 9, 62, 63])
@pytest.mark.parametrize(("loss", "width"), [("logistic", 1), ("poisson", 1), ("multinomial", 3)])
def test_pooling_changes_no_fit(loss, width, count, monkeypatch):
    problem, terms = Case("", loss, width).pose(), rules(count)
    exact = problem.fit(terms)
    if count <= 62:
        monkeypatch.setattr(fitting, "loss_moments", lambda *_: pytest.fail("it read the rows"))
    monkeypatch.setattr(fitting, "_ROUGH", 1e-12)
    pooled = problem.fit(terms, rough=True)
    assert pooled.objective == pytest.approx(exact.objective, rel=1e-9)
    np.testing.assert_allclose(pooled.coefficients, exact.coefficients, atol=1e-6)


def test_patterns_are_the_distinct_rows_of_the_design():
    def check(shard):
        terms = rules(11)
        design = np.array([np.ones(len(shard.sample.weight)), *map(shard.values, terms[::-1])])
        shard.patterns(terms)  # the same rules in another order find it in the cache
        pooled, weight = shard.patterns(terms[::-1]), shard.sample.weight
        own = pooled.design(terms[::-1])
        assert own.shape == np.unique(design, axis=1).shape
        np.testing.assert_allclose(own * pooled.weight @ own.T, design * weight @ design.T)
        wanted = shard.sample.response * weight @ design.T
        np.testing.assert_allclose(pooled.response * pooled.weight @ own.T, wanted)
        assert shard.patterns([Ramp.between(0, 0.0, 1.0, 0.0)]) is None
        return True

    assert Case("").pose().rows.map(check) == [True, True]
