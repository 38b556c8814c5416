"""scikit-learn's trees and ensembles."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rulecut import RulecutError
from rulecut.plugin import (
    Array,
    EnsembleAdapter,
    Forest,
    Input,
    Table,
    Task,
    Tree,
    build_forest,
    float32_threshold,
)
from rulecut_plugins.adapters import common

_HISTOGRAM = "BaseHistGradientBoosting"
_BASES = {
    "BaseDecisionTree",
    "ForestClassifier",
    "ForestRegressor",
    "BaseGradientBoosting",
    _HISTOGRAM,
    "BaggingClassifier",
    "BaggingRegressor",
    "BaseWeightBoosting",
}


def _bases(model: Any) -> set[str]:
    return common.bases(model, "sklearn")


class SklearnAdapter(EnsembleAdapter):
    """Reads scikit-learn's trees, forests, boosting and bagging."""

    supports = (
        "scikit-learn's DecisionTree, RandomForest, ExtraTrees, GradientBoosting, "
        "HistGradientBoosting, Bagging and AdaBoost"
    )

    def accepts(self, model: Any) -> bool:
        return bool(_bases(model) & _BASES)

    def task(self, model: Any) -> Task:
        if not any(hasattr(model, name) for name in ("tree_", "estimators_", "_predictors")):
            raise common.not_fitted(model)
        if not hasattr(model, "classes_"):
            counts = "poisson" in (getattr(model, name, None) for name in ("loss", "criterion"))
            return Task("poisson" if counts else "squared")
        if getattr(model, "n_outputs_", 1) > 1:
            raise RulecutError("The classifier has several outputs. Fit one for each of them.")
        return common.classification(model.classes_)

    def read(self, model: Any, table: Table) -> Forest:
        positions = self._positions(model, table)
        if _HISTOGRAM in _bases(model):
            return _read_histogram(model, table, positions)
        trees = list(_trees(model, np.arange(model.n_features_in_)))
        return build_forest(trees, lambda feature: Input.plain(table, positions[feature]))

    def predict(self, model: Any, table: Table) -> Array:
        X = table.select(self._positions(model, table), getattr(model, "feature_names_in_", ()))
        return model.predict_proba(X) if hasattr(model, "classes_") else model.predict(X)

    def _positions(self, model: Any, table: Table) -> list[int]:
        self.task(model)
        return table.locate(getattr(model, "feature_names_in_", None), model.n_features_in_)


def _trees(model: Any, features: Array) -> Iterator[Tree]:
    """The trees of a model whose inputs are `features` of the outermost one."""
    if hasattr(model, "tree_"):
        tree = model.tree_
        yield Tree(
            left=tree.children_left,
            right=tree.children_right,
            feature=features[np.maximum(tree.feature, 0)],
            threshold=float32_threshold(tree.threshold),
            missing_left=tree.missing_go_to_left,
        )
        return
    if not _bases(model) & (_BASES - {_HISTOGRAM}):
        raise RulecutError(
            f"The ensemble's members are {type(model).__name__}, not decision trees, so it has no "
            "nodes to turn into rules."
        )
    members = model.estimators_
    members = members.ravel() if isinstance(members, np.ndarray) else members
    subsets = getattr(model, "estimators_features_", [slice(None)] * len(members))
    for member, subset in zip(members, subsets, strict=True):
        yield from _trees(member, features[subset])
    start = getattr(model, "init_", None)
    if _bases(start) & (_BASES - {_HISTOGRAM}):
        yield from _trees(start, features)


def _read_histogram(model: Any, table: Table, positions: Sequence[int]) -> Forest:
    order, categories = np.arange(len(positions)), []
    if getattr(model, "_preprocessor", None) is not None:
        # The model moves its categorical columns to the front.
        order = np.argsort(~model.is_categorical_, kind="stable")
        categories = model._preprocessor.named_transformers_["encoder"].categories_

    def describe(feature: int) -> Input:
        position = positions[order[feature]]
        if feature >= len(categories):
            return Input.plain(table, position)
        labels = [label for label in categories[feature].tolist() if not _is_missing(label)]
        return Input.coded(table, position, labels)

    predictors = [predictor for by_class in model._predictors for predictor in by_class]
    return build_forest([_histogram_tree(predictor) for predictor in predictors], describe)


def _is_missing(label: Any) -> bool:
    return isinstance(label, float) and math.isnan(label)


def _histogram_tree(predictor: Any) -> Tree:
    nodes = predictor.nodes
    code_sets = {}
    for node in np.flatnonzero(nodes["is_categorical"] & (nodes["is_leaf"] == 0)):
        words = predictor.raw_left_cat_bitsets[nodes["bitset_idx"][node]].astype("<u4")
        bits = np.unpackbits(words.view(np.uint8), bitorder="little")
        code_sets[int(node)] = (np.flatnonzero(bits), True)
    return Tree(
        left=np.where(nodes["is_leaf"], -1, nodes["left"].astype(np.int64)),
        right=nodes["right"],
        feature=nodes["feature_idx"],
        threshold=nodes["num_threshold"],
        missing_left=nodes["missing_go_to_left"],
        code_sets=code_sets,
    )
