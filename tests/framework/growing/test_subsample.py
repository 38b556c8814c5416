"""Importance sampling of a large table's rows."""

import numpy as np
import pytest

from rulecut._growing.subsample import draw

ROWS = 60_000


def rows(seed):
    rng = np.random.default_rng(seed)
    y = 1.0 * (rng.random(ROWS) < 0.005)
    return rng.permutation(ROWS), rng.uniform(0.5, 2, ROWS), y


def test_a_rare_class_is_taken_whole_and_keeps_its_share_of_the_weight():
    order, weight, y = rows(0)
    some = draw(order, weight, (y - y.mean())[None], 0.3)
    assert len(np.unique(some.rows)) == len(some.rows) == pytest.approx(16_000, abs=1)
    assert y[some.rows].sum() == y.sum()
    share = np.average(y[some.rows], weights=some.weight)
    assert share == pytest.approx(np.average(y, weights=weight), rel=0.01)


def test_the_weights_add_up_to_the_rows_that_the_sample_is_worth():
    # The variance of a weighted mean of n rows' noise is 1 / n.
    rng, means, worth = np.random.default_rng(0), [], []
    for _ in range(60):
        noise = rng.normal(size=ROWS)
        some = draw(np.arange(ROWS), np.ones(ROWS), noise[None], rng.random())
        means.append(np.average(noise[some.rows], weights=some.weight))
        worth.append(some.weight.sum())
    assert np.var(means) * np.mean(worth) == pytest.approx(1, abs=0.4)


def test_a_constant_response_gives_an_even_sample():
    some = draw(np.arange(ROWS), np.ones(ROWS), np.zeros((1, ROWS)), 0.5)
    np.testing.assert_allclose(some.weight, np.ones(16_000))
