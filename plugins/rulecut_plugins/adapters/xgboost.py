"""XGBoost's wrappers and boosters, read from the JSON that it saves."""

import functools
import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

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
    require,
)
from rulecut_plugins.adapters import common, files
from rulecut_plugins.adapters.xgboost_labels import stored_labels

_LOSSES = {
    "binary:logistic": "logistic",
    "binary:logitraw": "logistic",
    "binary:hinge": "logistic",
    "multi:softmax": "multinomial",
    "multi:softprob": "multinomial",
    "count:poisson": "poisson",
    "reg:tweedie": "poisson",
    "reg:gamma": "poisson",
}


class XGBoostAdapter(EnsembleAdapter):
    """Reads the trees that XGBoost itself predicts with.

    After early stopping, a wrapper predicts with its best rounds and a Booster with all.
    """

    supports = "XGBoost's XGBRegressor, XGBClassifier, XGBRanker, their forests and Booster"

    def accepts(self, model: Any) -> bool:
        return bool(common.bases(model, "xgboost") & {"XGBModel", "Booster"})

    def task(self, model: Any) -> Task:
        learner = _configuration(model)
        loss = _LOSSES.get(learner["objective"]["name"], "squared")
        if loss == "logistic" and int(learner["learner_model_param"]["num_target"]) > 1:
            raise RulecutError("The classifier has several outputs. Fit one for each of them.")
        if "XGBClassifier" in common.bases(model, "xgboost"):
            return common.classification(model.classes_)
        return Task(loss)

    def read(self, model: Any, table: Table) -> Forest:
        reading = _Reading(model, table)
        return build_forest(reading.trees, reading.input)

    def predict(self, model: Any, table: Table) -> Array:
        reading = _Reading(model, table)
        if table.is_sparse:
            X = table.select(reading.positions).tocsr()
        else:
            X = common.input_matrix(table, reading.positions, reading.used, reading.input)
        objective = _configuration(model)["objective"]["name"]
        from_margin = objective in ("binary:logitraw", "multi:softmax")
        mean = _booster(model).inplace_predict(
            X,
            iteration_range=(0, reading.n_rounds),
            predict_type="margin" if from_margin else "value",
            missing=reading.missing if table.is_sparse else math.nan,
            validate_features=False,
        )
        mean = np.array(mean, dtype=np.float64)
        if from_margin:
            mean = special.expit(mean) if mean.ndim == 1 else special.softmax(mean, axis=1)
        two_classes = self.task(model).loss == "logistic" and mean.ndim == 1
        return common.both_classes(mean) if two_classes else mean

    def load(self, path: Path) -> Any | None:
        start = files.opening(path)
        if not (start.lstrip().startswith(b"{") and b"learner" in start[:32]):
            return None
        # From bytes, XGBoost goes by the content and not by the file's name.
        files.rehearse(path, "xgboost", "xgboost.Booster(model_file=bytearray(path.read_bytes()))")
        return require("xgboost", "xgboost").Booster(model_file=bytearray(path.read_bytes()))


def _booster(model: Any) -> Any:
    if "Booster" in common.bases(model, "xgboost"):
        return model
    if not model.__sklearn_is_fitted__():
        raise common.not_fitted(model)
    return model.get_booster()


def _configuration(model: Any) -> dict[str, Any]:
    booster = _booster(model)
    try:
        learner = json.loads(booster.save_config())["learner"]
    except ValueError as error:  # a Booster that has seen no data cannot describe itself
        raise RulecutError("The Booster is not fitted. Get one from xgboost.train.") from error
    if learner["gradient_booster"]["name"] == "gblinear":
        raise RulecutError(
            "The model is linear (booster='gblinear'), so it has no nodes to turn into rules. "
            "Fit it with booster='gbtree'."
        )
    return learner


class _Reading:
    """One model's trees beside one table."""

    def __init__(self, model: Any, table: Table) -> None:
        _configuration(model)
        booster = _booster(model)
        saved = json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]
        self._saved, self._table = saved.get("gbtree", saved)["model"], table
        self.positions = _locate(booster, table)
        from_wrapper = model is not booster or booster.attr("scikit_learn")
        best = booster.attr("best_iteration") if from_wrapper else None
        self.n_rounds = booster.num_boosted_rounds() if best is None else int(best) + 1
        missing = getattr(model, "missing", None)
        self.missing = math.nan if missing is None else float(missing)
        n_trees = self._saved["iteration_indptr"][self.n_rounds]
        self.trees = [_tree(tree) for tree in self._saved["trees"][:n_trees]]

    @property
    def used(self) -> list[int]:
        features = {j for tree in self.trees for j in tree.feature[tree.left >= 0].tolist()}
        return sorted(j for j in features if j < len(self.positions))

    @functools.cached_property
    def _listed(self) -> dict[int, set[int]]:
        """The codes that the splits on each categorical input name."""
        listed: dict[int, set[int]] = {}
        for tree in self.trees:
            for node, (codes, _) in tree.code_sets.items():
                listed.setdefault(int(tree.feature[node]), set()).update(codes.tolist())
        return listed

    @functools.cached_property
    def _has_stored_zeros(self) -> set[int]:
        entries = self._table.native.tocoo()
        return set(np.unique(entries.col[entries.data == 0]).tolist())

    def input(self, feature: int) -> Input:
        table, position = self._table, self.positions[feature]
        encodings = self._saved.get("cats", {}).get("enc", [])
        has_labels = feature < len(encodings) and encodings[feature]["values"]
        if has_labels and (table.own_names is not None or table.kind(position) == "label"):
            return Input.coded(table, position, stored_labels(encodings[feature], table, position))
        if feature in self._listed and table.series(position).dtype == "category":
            return Input.coded(table, position, table.labels(position))
        if feature in self._listed:
            one = common.whole_number_codes(table, position, self._listed[feature], _code)
        else:
            one = Input.plain(table, position)
        missing = self.missing
        if table.is_sparse and missing != 0:
            if position in self._has_stored_zeros or not math.isnan(missing):
                one = common.with_column(one, absent_is_missing=True)
            else:
                # Said this way, the rules also hold for dense tables and in SQL.
                return common.with_column(one, missing_range=(0.0, 0.0))
        if math.isnan(missing):
            return one
        single = np.float32(missing)
        below = float32_threshold(np.array(single), strict=True)
        span = float(np.nextafter(below, np.inf)), float(float32_threshold(np.array(single)))
        return common.with_column(one, missing_range=span)


def _locate(booster: Any, table: Table) -> list[int]:
    names = table.native.columns if isinstance(table.native, pd.DataFrame) else ()
    # XGBoost joins the levels of a pandas MultiIndex with spaces.
    joined = {str(name): " ".join(map(str, name)) for name in names if isinstance(name, tuple)}
    return table.locate(booster.feature_names, booster.num_features(), lambda n: joined.get(n, n))


def _code(value: float) -> float:
    return math.trunc(value) if value >= 0 else -1


def _tree(saved: dict[str, Any]) -> Tree:
    left, codes = np.array(saved["left_children"]), np.array(saved["categories"], dtype=np.int64)
    sets = zip(
        saved["categories_nodes"],
        saved["categories_segments"],
        saved["categories_sizes"],
        strict=True,
    )
    conditions = np.array(saved["split_conditions"], dtype=np.float32)
    return Tree(
        left=left,
        right=np.array(saved["right_children"]),
        feature=np.array(saved["split_indices"]),
        threshold=float32_threshold(conditions, strict=True),
        missing_left=np.array(saved["default_left"], dtype=bool),
        code_sets={
            node: (codes[start : start + size], False)
            for node, start, size in sets
            if left[node] >= 0
        },
    )
