"""The scores that are computed here, against scikit-learn's."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from rulecut._data.metrics import auc


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_auc_with_ties_and_weights(decimals):
    rng = np.random.default_rng(0)
    chance, weight = rng.random(500), rng.exponential(size=500)
    truth, mean = rng.random(500) < chance, chance.round(decimals)
    found = auc(truth[None].astype(float), mean[None], weight, np.zeros(500))
    assert found == pytest.approx(roc_auc_score(truth, mean, sample_weight=weight), abs=1e-12)
