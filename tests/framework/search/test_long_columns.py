"""The kernels for long columns, against NumPy."""

import attrs
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from rulecut._data.binning import WORTH_COMPILING
from rulecut._search.quantiles import Sketch
from rulecut.plugin import bin_numbers

SOME = st.lists(st.floats(), min_size=1, max_size=300).map(np.array)
QUICK = settings(max_examples=25, deadline=None, derandomize=True)


@QUICK
@given(SOME, st.integers(0, 254))
def test_bins_count_the_cuts_below(values, most):
    cuts = np.unique(values[np.isfinite(values)])[:most]
    wanted = np.where(np.isnan(values), 255, (cuts < values[:, None]).sum(axis=1))
    for size in (len(values), WORTH_COMPILING):
        found = bin_numbers(np.resize(values, size), cuts, 255)
        np.testing.assert_array_equal(found, np.resize(wanted, size))


@QUICK
@given(SOME, st.floats(-10, 10))
def test_a_long_column_is_sketched_as_its_halves_are(values, centre):
    values, weight = np.resize(values, WORTH_COMPILING), 1.0 + np.arange(WORTH_COMPILING) % 3
    first, second = (Sketch.of(values[k::2], weight[k::2], centre) for k in range(2))
    whole = Sketch.of(values, weight, centre)
    np.testing.assert_equal(attrs.astuple(whole), attrs.astuple(first + second))


def test_a_column_of_every_magnitude_keeps_them_all():
    values = np.resize(10.0 ** np.arange(-200, 200), WORTH_COMPILING)
    sketch = Sketch.of(values, np.ones(len(values)), 0.0)
    np.testing.assert_array_equal(sketch.lowest, np.unique(values))
