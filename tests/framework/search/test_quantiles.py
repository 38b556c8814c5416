import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulecut._search.quantiles import Sketch, sketch_values

floats = st.floats() | st.sampled_from([0.0, -0.0, 1.0, 1.0001, -1.0, -1.0001])


@given(st.lists(floats, max_size=30), st.sampled_from([0.0, 1.0, -1e308]), st.integers(0, 30))
def test_buckets_are_ordered_and_do_not_depend_on_the_shards(values, centre, cut):
    values, weight = np.array(values), np.arange(len(values)) + 1.0
    whole = Sketch.of(values, weight, centre)
    assert np.all(whole.highest[:-1] < whole.lowest[1:])
    for low, high, held in zip(whole.lowest, whole.highest, whole.weight, strict=True):
        assert held == weight[(low <= values) & (values <= high)].sum()
    assert whole.weight.sum() == weight[np.isfinite(values)].sum()
    first, second = (Sketch.of(values[s], weight[s], centre) for s in (np.s_[:cut], np.s_[cut:]))
    for found, wanted in zip(attrs.astuple(first + second), attrs.astuple(whole), strict=True):
        assert np.array_equal(found, wanted)


@pytest.mark.parametrize("offset", [0, -50, 1e3])
def test_cuts_part_the_weight_evenly(offset):
    rng = np.random.default_rng(0)
    values, weight = offset + rng.normal(size=20_000), rng.random(20_000)
    cuts = sketch_values(values, weight).cuts(10)
    shares = np.bincount(np.searchsorted(cuts, values), weight) / weight.sum()
    np.testing.assert_allclose(shares, np.full(10, 0.1), atol=0.002)
