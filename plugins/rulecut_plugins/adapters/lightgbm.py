"""LightGBM's wrappers and boosters, read from the text that it saves."""

import functools
import math
import re
from pathlib import Path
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
    require,
)
from rulecut_plugins.adapters import common, files

_ZERO = float(np.float32(1e-35))  # LightGBM takes anything this small as zero
_NAN_IS_ZERO, _ZERO_IS_MISSING, _NAN_IS_MISSING = range(3)
_LOSSES = {
    "binary": "logistic",
    "multiclass": "multinomial",
    "multiclassova": "multinomial",
    "poisson": "poisson",
    "tweedie": "poisson",
    "gamma": "poisson",
}


class LightGBMAdapter(EnsembleAdapter):
    """Reads LightGBM's models, up to the best iteration if training stopped early."""

    supports = "LightGBM's LGBMRegressor, LGBMClassifier, LGBMRanker and Booster"

    def accepts(self, model: Any) -> bool:
        return bool(common.bases(model, "lightgbm") & {"LGBMModel", "Booster"})

    def task(self, model: Any) -> Task:
        objective = _objective(_booster(model))
        if "LGBMClassifier" in common.bases(model, "lightgbm"):
            return common.classification(model.classes_)
        return Task(_LOSSES.get(objective, "squared") if objective else None)

    def read(self, model: Any, table: Table) -> Forest:
        reading = _Reading(_booster(model), table)
        return build_forest(reading.trees(), reading.input)

    def predict(self, model: Any, table: Table) -> Array:
        booster, loss = _booster(model), self.task(model).loss
        classifies = loss in ("logistic", "multinomial")
        if classifies and not _objective(booster):
            raise RulecutError(
                "The classifier has an objective of its own, so LightGBM gives no probabilities "
                "for it. Pass y."
            )
        reading = _Reading(booster, table)
        if table.is_sparse:
            X = table.select(reading.positions)
        else:
            X = common.input_matrix(table, reading.positions, reading.used, reading.input)
            X = X.astype(np.float32) if reading.single_precision else X
        mean = booster.predict(X)
        if not classifies:
            return mean
        return common.both_classes(mean) if mean.ndim == 1 else mean / mean.sum(1, keepdims=True)

    def load(self, path: Path) -> Any | None:
        if files.opening(path).split()[:1] != [b"tree"]:
            return None
        lightgbm = require("lightgbm", "lightgbm")
        text = path.read_text(encoding="utf-8", errors="replace")
        # LightGBM can load a file that stops early without a word, and so lose trees or labels.
        last = text.rstrip().rpartition("\n")[2]
        if not (
            last == "end of parameters" or re.fullmatch(r"pandas_categorical:(null|.*])", last)
        ):
            raise files.damaged(path, "lightgbm", "it stops early")
        files.rehearse(path, "lightgbm", "lightgbm.Booster(model_str=path.read_text('utf-8'))")
        return lightgbm.Booster(model_str=text)


def _booster(model: Any) -> Any:
    if "Booster" in common.bases(model, "lightgbm"):
        return model
    if not model.__sklearn_is_fitted__():
        raise common.not_fitted(model)
    return model.booster_


def _objective(booster: Any) -> str | None:
    """The objective's name, or None for a user's own."""
    header = booster.model_to_string(num_iteration=1).partition("\nTree=")[0]
    found = re.search(r"^objective=(\S+)", header, re.MULTILINE)
    return found[1] if found and found[1] != "custom" else None


def _fields(block: str) -> dict[str, str]:
    return dict(line.split("=", 1) for line in block.split("\n") if "=" in line)


class _Reading:
    """One booster's splits, all trees end to end, beside one table."""

    def __init__(self, booster: Any, table: Table) -> None:
        header, *blocks = booster.model_to_string().split("\nend of trees\n")[0].split("\nTree=")
        self._header, self._blocks = _fields(header), [_fields(block) for block in blocks]
        self._table, self._label_lists = table, booster.pandas_categorical or []
        names = self._header["feature_names"].split(" ")
        numbered = names == [f"Column_{j}" for j in range(len(names))]
        self.positions = table.locate(
            None if numbered else names, len(names), lambda name: name.replace(" ", "_")
        )
        dtype = getattr(table.native, "dtype", None)
        self.single_precision = dtype is not None and dtype not in (np.float32, np.float64)

        self._feature = self._joined("split_feature", np.int32)
        self._threshold = self._joined("threshold", np.float64)
        decision = self._joined("decision_type", np.int32)
        self._on_codes, self._missing_type = decision & 1 > 0, decision >> 2 & 3
        self._zero_left = self._threshold >= 0
        self._missing_left = ~self._on_codes & np.where(
            self._missing_type == _NAN_IS_ZERO, self._zero_left, decision & 2 > 0
        )
        self._starts = np.cumsum([0] + [int(block["num_leaves"]) - 1 for block in self._blocks])
        self.used = np.unique(self._feature).tolist()

    def _joined(self, field: str, dtype: type) -> Array:
        text = " ".join(block[field] for block in self._blocks if block.get(field))
        return np.fromstring(text, dtype, sep=" ")

    def trees(self) -> list[Tree]:
        """Splits keep LightGBM's numbers, and leaf `k` of a tree with `s` splits is `s + k`."""
        threshold = np.where(
            np.abs(self._threshold) <= _ZERO,
            np.where(self._zero_left, _ZERO, np.nextafter(-_ZERO, -1)),
            self._threshold,
        )
        if self.single_precision:
            threshold = float32_threshold(threshold)
        n_splits = np.diff(self._starts)
        offset = np.repeat(n_splits, n_splits)
        children = (self._joined(side, np.int32) for side in ("left_child", "right_child"))
        left, right = (np.where(child < 0, offset + ~child, child) for child in children)
        firsts = 2 * self._starts + np.arange(len(self._starts))
        slots = np.arange(len(left)) + np.repeat((firsts - self._starts)[:-1], n_splits)
        arrays = []
        for values in (left, right, self._feature, threshold, self._missing_left):
            arrays.append(np.full(firsts[-1], -1).astype(values.dtype))
            arrays[-1][slots] = values
        left, right, feature, threshold, missing_left = arrays
        return [
            Tree(left[at], right[at], feature[at], threshold[at], missing_left[at], code_sets)
            for at, code_sets in zip(map(slice, firsts, firsts[1:]), self._code_sets, strict=True)
        ]

    @functools.cached_property
    def _code_sets(self) -> list[dict[int, tuple[Array, bool]]]:
        found: list[dict[int, tuple[Array, bool]]] = [{} for _ in self._blocks]
        for block, start, sets in zip(self._blocks, self._starts, found, strict=False):
            if block["num_cat"] == "0":
                continue
            edges = [32 * int(edge) for edge in block["cat_boundaries"].split()]
            words = np.array(block["cat_threshold"].split(), dtype="<u4")
            bits = np.unpackbits(words.view(np.uint8), bitorder="little")
            on_codes = self._on_codes[start : start + int(block["num_leaves"]) - 1]
            for node in np.flatnonzero(on_codes).tolist():
                index = int(self._threshold[start + node])
                sets[node] = (bits[edges[index] : edges[index + 1]].nonzero()[0], True)
        return found

    @functools.cached_property
    def _categories(self) -> dict[int, list[int]]:
        """The codes of each input that the model was told is categorical."""
        infos = enumerate(self._header["feature_infos"].split(" "))
        return {
            feature: [code for code in map(int, info.split(":")) if code >= 0]
            for feature, info in infos
            if info != "none" and not info.startswith("[")
        }

    @functools.cached_property
    def _labels(self) -> dict[int, list[Any]]:
        """The labels of each input that was a pandas categorical; the model omits which were."""
        if not self._label_lists:
            return {}
        table, infos = self._table, self._header["feature_infos"].split(" ")
        held = {j for j, position in enumerate(self.positions) if table.kind(position) == "label"}
        if not held and table.own_names is None:
            return {}  # an array holds the codes themselves
        declared = held | set(self._categories)
        empty = {j for j, info in enumerate(infos) if info == "none"}
        for features in (held, declared, declared | empty):
            if len(features) == len(self._label_lists):
                return dict(zip(sorted(features), self._label_lists, strict=True))
        raise RulecutError(
            f"The model was fitted on {len(self._label_lists)} categorical columns, but X has "
            f"{len(held)}. Give the same columns the dtype 'category' as in training."
        )

    @functools.cached_property
    def _zero_is_missing(self) -> set[int]:
        """The inputs with a split that sends zero the way of missing values, against its size."""
        numeric = ~self._on_codes & (self._missing_left != self._zero_left)
        found, others = (
            set(self._feature[numeric & (self._missing_type == kind)].tolist())
            for kind in (_ZERO_IS_MISSING, _NAN_IS_MISSING)
        )
        if found & others:
            raise RulecutError(
                "Only some of the model's trees were grown with zero_as_missing, so its rules "
                "would disagree on what is missing. Train it with one setting throughout."
            )
        return found

    def input(self, feature: int) -> Input:
        table, position = self._table, self.positions[feature]
        if feature in self._labels:
            one = Input.coded(table, position, self._labels[feature])
            if feature in self._zero_is_missing and one.codes is not None:
                one.codes[0] = math.nan
            return one
        if feature in self._categories:
            return common.whole_number_codes(table, position, self._categories[feature], math.trunc)
        one = Input.plain(table, position)
        if feature in self._zero_is_missing:
            return common.with_column(one, missing_range=(-_ZERO, _ZERO))
        return one
