"""The boosting kernels against trying every split, and walking each row down by hand."""

import numpy as np
import pytest
from scipy import special

import rulecut
from rulecut._growing import boosting
from rulecut._growing.boosting import MISSING, ArrayTree, Booster

N, N_BINS = 150, 6
LOSSES = ["squared", "two outputs", "logistic", "multinomial", "poisson"]


def make_booster(name, seed=0, **changes):
    rng = np.random.default_rng(seed)
    bins = rng.integers(N_BINS, size=(3, N)).astype(np.uint8)
    bins[:2][rng.random((2, N)) < 0.2] = MISSING
    signal = 1.0 * (bins[0] > 2) - 1.0 * (bins[1] % MISSING < 2) + 0.2 * bins[2]
    noisy = signal + rng.normal(size=(2, N))
    response = {
        "squared": noisy[:1],
        "two outputs": noisy,
        "logistic": 1.0 * (noisy[:1] > 0.5),
        "multinomial": np.eye(3)[:, np.digitize(noisy[0], [0, 1])],
        "poisson": 1.0 * rng.poisson(np.exp(signal))[None],
    }[name]
    fields = {
        "bins": bins,
        "response": response,
        "weight": rng.uniform(0.2, 2, N),
        "loss": rulecut.component("loss", "squared" if name == "two outputs" else name),
        "start": rng.normal(scale=0.3, size=response.shape),
        "learning_rate": 0.5,
        "rows_per_tree": N,
        "features_per_level": 3,
    }
    return Booster(**fields | changes)


def newton_sums(booster, score):
    """Each row's weighted downhill gradient and curvature, from the textbook."""
    link = booster.loss.link
    if link == "identity":
        mean, curvature = score, 1.0
    elif link == "log":
        mean, curvature = np.exp(score), np.exp(score[0])
    else:
        mean = special.expit(score) if link == "logit" else special.softmax(score, axis=0)
        curvature = np.sum(mean * (1 - mean), axis=0) / (1 if link == "logit" else len(mean) - 1)
    return (booster.response - mean) * booster.weight, curvature * booster.weight


def goes_left(bins, feature, last, missing_left):
    if feature < 0:
        return np.ones(bins.shape[1], bool)
    return np.where(bins[feature] == MISSING, bool(missing_left), bins[feature] <= last)


def rows_of_nodes(tree, bins):
    reached = [np.ones(bins.shape[1], bool)]
    for node in range(len(tree.splits) // 2):
        left = goes_left(bins, *tree.splits[node])
        reached += [reached[node] & left, reached[node] & ~left]
    return reached


def assert_best_splits(tree, bins, G, H, features):
    def merit(rows, left):
        sides = (rows & left, rows & ~left)
        return sum(np.sum(G[:, side].sum(axis=1) ** 2) / (H[side].sum() + 1) for side in sides)

    splits = [(f, last, gap) for f in features for last in range(N_BINS) for gap in (0, 1)]
    sides = [goes_left(bins, *split) for split in [(-1, 0, 0), *splits]]
    for node, rows in enumerate(rows_of_nodes(tree, bins)[: len(tree.splits) // 2]):
        found = merit(rows, goes_left(bins, *tree.splits[node]))
        assert found == pytest.approx(max(merit(rows, left) for left in sides), rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", LOSSES)
def test_each_tree_has_the_best_splits_and_newtons_leaves_for_the_score_so_far(name, seed):
    booster, depths = make_booster(name, seed), (3, 1, 4)
    score = booster.start.copy()
    for depth, tree in zip(depths, booster.run(depths, seed), strict=True):
        G, H = newton_sums(booster, score)
        assert len(tree.splits) == 2 ** (depth + 1) - 1
        assert_best_splits(tree, booster.bins, G, H, range(3))
        for node, rows in list(enumerate(rows_of_nodes(tree, booster.bins)))[-(2**depth) :]:
            step = G[:, rows].sum(axis=1) / (H[rows].sum() + 1)
            step = step if booster.loss.link == "identity" else step.clip(-4, 4)
            np.testing.assert_allclose(tree.values[node], 0.5 * step, atol=1e-9)
            score[:, rows] += 0.5 * step[:, None]


@pytest.mark.parametrize("name", LOSSES)
def test_each_feature_has_a_stump_with_its_best_split_that_adds_nothing(name):
    booster = make_booster(name)
    stumps = booster.stumps()
    assert [tree.splits[0, 0] for tree in stumps] == [0, 1, 2]
    for feature, tree in enumerate(stumps):
        assert_best_splits(tree, booster.bins, *newton_sums(booster, booster.start), [feature])
        assert not tree.values.any()


def test_a_tree_on_some_rows_and_features_ignores_the_others():
    booster, rows = make_booster("squared"), np.arange(0, N, 3)
    G, H = (one[..., rows] for one in newton_sums(booster, booster.start))
    tree = booster._tree(rows, np.array([[2, 1]] * 3), np.column_stack([H, G.T]))
    assert_best_splits(tree, booster.bins[:, rows], G, H, [1, 2])


@pytest.mark.parametrize("plain_rows", [0, 10**6])
@pytest.mark.parametrize("depth", [1, 3, 6])
def test_adding_a_tree_adds_the_values_of_each_rows_leaf(depth, plain_rows, monkeypatch):
    monkeypatch.setattr(boosting._add_values, "_steps_left", plain_rows)
    rng, size = np.random.default_rng(depth), 2 ** (depth + 1) - 1
    bins = rng.choice(np.array([0, 1, 2, 3, MISSING - 1, MISSING], np.uint8), (3, 500))
    lasts = rng.choice([0, 1, 2, 3, MISSING - 1], size)
    splits = np.column_stack([rng.integers(3, size=size), lasts, rng.integers(2, size=size)])
    splits[1::5] = -1
    tree, score = ArrayTree(splits, rng.normal(size=(size, 2))), np.ones((2, 500))
    tree.add_to(score, bins)
    leaves = size // 2 + np.argmax(rows_of_nodes(tree, bins)[size // 2 :], axis=0)
    assert np.array_equal(score, 1 + tree.values[leaves].T)


@pytest.mark.parametrize(("last", "missing_left"), [(0, False), (4, True)])
def test_where_no_value_was_missing_one_goes_to_the_heavier_side(last, missing_left):
    bins = make_booster("squared").bins
    booster = make_booster("squared", response=5.0 * (bins[2:] > last))
    assert booster.stumps()[2].splits[0].tolist() == [2, last, missing_left]


def test_rows_that_are_already_fitted_are_not_split():
    (tree,) = make_booster("squared", start=make_booster("squared").response).run([3], 0)
    assert (tree.splits[:, 0] == -1).all() and not tree.values.any()


@pytest.mark.parametrize(("name", "longest"), [("poisson", 2.0), ("squared", 5000.0)])
def test_a_step_is_capped_on_a_log_scale_alone(name, longest):
    (tree,) = make_booster(name, response=np.full((1, N), 1e4)).run([1], 0)
    assert tree.values[1:].max() == pytest.approx(longest, rel=0.02)


def test_the_seed_alone_decides_a_run():
    booster = make_booster("logistic", rows_per_tree=N // 2, features_per_level=2)
    first, other, again = ([t.values for t in booster.run([3] * 4, seed)] for seed in (1, 2, 1))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
