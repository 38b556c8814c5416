"""LightGBM's wrappers and boosters, read from the text that it saves."""

import functools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import sparse

from rulecut import RulecutError
from rulecut.plugin import (
    Array,
    EnsembleAdapter,
    Forest,
    Input,
    Start,
    Table,
    Task,
    Tree,
    build_forest,
    float32_threshold,
    require,
)
from rulecut_plugins.adapters import common, files, objectives

_ZERO = float(np.float32(1e-35))  # LightGBM takes anything this small as zero
_NAN_IS_ZERO, _ZERO_IS_MISSING, _NAN_IS_MISSING = range(3)
_KNOWN_BITS = 15  # of a split's decision_type
_FIRST_ROUNDS, _TEXT_LENGTH = 16, 750_000
_TASKS = {
    "regression": Task("squared"),
    "binary": Task("logistic"),
    "multiclass": Task("multinomial"),
    "multiclassova": Task("multinomial"),
    "poisson": Task("poisson"),
    "cross_entropy": objectives.SHARE,
    "gamma": Task("gamma"),
    "tweedie": objectives.TWEEDIE,
    "quantile": objectives.QUANTILE,
    "regression_l1": objectives.MEDIAN,
    **dict.fromkeys(("lambdarank", "rank_xendcg"), objectives.RANK),
    **dict.fromkeys(("huber", "fair", "mape"), objectives.CENTRE),
}
_PARAMETERS = {"tweedie": ("tweedie_variance_power", 1.5), "quantile": ("alpha", 0.9)}
_ALIASES = {
    **dict.fromkeys(("regression_l2", "l2", "mean_squared_error", "mse"), "regression"),
    **dict.fromkeys(("l2_root", "root_mean_squared_error", "rmse"), "regression"),
    **dict.fromkeys(("l1", "mean_absolute_error", "mae"), "regression_l1"),
    "xentropy": "cross_entropy",
}
_OBJECTIVE_KEYS = ("objective_type", "app", "application", "loss", "objective")
_FROM_THE_MEAN = (
    "regression",
    "binary",
    "multiclass",
    "cross_entropy",
    "poisson",
    "tweedie",
    "gamma",
)


class LightGBMAdapter(EnsembleAdapter):
    """Reads LightGBM's models, up to the best iteration if training stopped early."""

    supports = "LightGBM's LGBMRegressor, LGBMClassifier, LGBMRanker, Booster and CVBooster"

    def accepts(self, model: Any) -> bool:
        return bool(common.bases(model, "lightgbm") & {"LGBMModel", "Booster", "CVBooster"})

    def task(self, model: Any) -> Task:
        classifies = "LGBMClassifier" in common.bases(model, "lightgbm")
        if hasattr(type(model), "fit") and not model.__sklearn_is_fitted__():
            return _planned(model.get_params(), classifies)
        first = _FirstRound(_boosters(model)[0])
        name, _ = _PARAMETERS.get(first.objective, ("", None))
        parameter = first.setting(name) if name else None
        task = objectives.regression(first.objective, _TASKS, parameter)
        if name and parameter is None:  # a file that has lost its settings
            task = attrs.evolve(objectives.OTHER, unfollowed=f"{first.objective}, {name} unknown")
        task = objectives.CUSTOM if first.objective == "custom" else task
        if not classifies:
            return task
        output: Any = task.output if task.output in ("margin", "rank") else "mean"
        return attrs.evolve(objectives.classification(model.classes_), output=output)

    def read_start(self, model: Any) -> Start:
        """LightGBM adds the mean to its first tree, unless `init_score` is given or it is 0."""
        first = _FirstRound(_boosters(model)[0])
        if first.setting("boosting") == "rf":  # which takes none
            return Start()
        # These put something else than the loss's link between the scores and the predictions.
        bent = r" sqrt|sigmoid:(?!1$)|multiclassova|cross_entropy_lambda"
        start = Start(
            has_offset=None, is_additive=not re.search(bent, first.header.get("objective", ""))
        )
        usual = first.setting("boosting") == "gbdt" and first.setting("boost_from_average") == "1"
        if not (usual and first.tree.get("split_gain")):
            return start
        rate = float(first.tree["shrinkage"])  # 1 once the mean is added
        if rate == 1:
            return start if first.setting("learning_rate") == "1" else Start()
        if first.objective not in _FROM_THE_MEAN:
            return start
        root, hessian = (float(first.tree[f"internal_{k}"].split()[0]) for k in ("value", "weight"))
        noise = 1e-24
        if first.setting("bagging_freq") != "0" or first.setting("data_sample_strategy") == "goss":
            noise = 2 * float(np.median(np.fromstring(first.tree["split_gain"], sep=" ")))
        # With no step, the offset had the response's level, or that level is a score of 0.
        return attrs.evolve(start, has_offset=(root / rate) ** 2 * hessian > noise or None)

    def directions(self, model: Any, table: Table) -> dict[int, int]:
        """The saved text has them under one name, whichever alias was used."""
        booster = _boosters(model)[0]
        first = _FirstRound(booster)
        signs = first.header.get("monotone_constraints", "").split()
        if (
            not signs
            or first.header["num_class"] != "1"
            or first.tree.get("is_linear") == "1"  # the slopes in its leaves are not constrained
            or common.predicts_its_own_way(model, "lightgbm")
        ):
            return {}
        return common.directions(signs, _locate(booster, table))

    def read(self, model: Any, table: Table) -> Forest:
        reading = _Reading(_boosters(model), table)
        return build_forest(reading.trees(), reading.input)

    def leaves(self, model: Any, table: Table) -> Array | None:
        if common.predicts_its_own_way(model, "lightgbm"):
            return None
        boosters = _boosters(model)
        X = common.native_rows(table, _locate(boosters[0], table))
        if table.own_names is not None:  # LightGBM must get categoricals where it had some
            held = sum(dtype == "category" for dtype in getattr(X, "dtypes", ()))
            X = X if held == len(boosters[0].pandas_categorical or ()) else None
        X = _Reading(boosters, table).rows() if X is None else X
        # LightGBM keeps a call's thread count for its later work, so the model's own is given.
        threads = boosters[0].params.get("num_threads", 0)
        found = [booster.predict(X, pred_leaf=True, num_threads=threads) for booster in boosters]
        return np.hstack([one.toarray() if sparse.issparse(one) else one for one in found])

    def predict(self, model: Any, table: Table) -> Array:
        boosters, task = _boosters(model), self.task(model)
        if common.predicts_its_own_way(model, "lightgbm"):
            return common.predictions(model, table.select(_locate(boosters[0], table)))
        X = _Reading(boosters, table).rows()
        mean = np.mean([booster.predict(X) for booster in boosters], axis=0)
        if not objectives.gives_classes(task):
            return mean
        return common.both_classes(mean) if mean.ndim == 1 else mean / mean.sum(1, keepdims=True)

    def load(self, path: Path) -> Any | None:
        start = files.opening(path)
        if re.match(rb'\s*{\s*"boosters":\s*\[\s*"tree', start):
            files.rehearse(path, "lightgbm", "lightgbm.CVBooster(model_file=path)")
            return require("lightgbm", "lightgbm").CVBooster(model_file=path)
        if start.split()[:1] != [b"tree"]:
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


def _planned(settings: dict[str, Any], classifies: bool) -> Task:
    objective = next(filter(None, map(settings.get, _OBJECTIVE_KEYS)), "regression")
    if not isinstance(objective, str):
        return objectives.planned(objective, _TASKS, classifies)
    objective = _ALIASES.get(objective.lower(), objective.lower())
    name, default = _PARAMETERS.get(objective, ("", None))
    return objectives.planned(objective, _TASKS, classifies, settings.get(name) or default)


def _boosters(model: Any) -> list[Any]:
    """The model's booster, or one for each fold of a CVBooster, whose predictions are averaged."""
    kinds = common.bases(model, "lightgbm")
    if "Booster" in kinds:
        return [model]
    if not (model.boosters if "CVBooster" in kinds else model.__sklearn_is_fitted__()):
        raise common.not_fitted(model)
    return model.boosters if "CVBooster" in kinds else [model.booster_]


class _FirstRound:
    """A booster's header, objective, settings and first tree."""

    def __init__(self, booster: Any) -> None:
        trees, _, self._rest = booster.model_to_string(num_iteration=1).partition("\nend of trees")
        header, _, rounds = trees.partition("\nTree=")
        first = rounds.partition("\nTree=")[0]
        self.header = _fields(header)
        self.objective = self.header.get("objective", "custom").split()[0]
        self.tree = _fields(first)

    def setting(self, name: str) -> str | None:
        found = re.search(rf"^\[{name}: (.*)]$", self._rest, re.MULTILINE)
        return found[1] if found else None


def _locate(booster: Any, table: Table) -> list[int]:
    names = booster.feature_name()
    numbered = names == [f"Column_{j}" for j in range(len(names))]
    return table.locate(None if numbered else names, len(names), lambda n: n.replace(" ", "_"))


def _texts(booster: Any) -> Iterator[str]:
    """The saved text, some rounds at a time: LightGBM writes a text of over 1 MB twice."""
    total = booster.num_trees() // booster.num_model_per_iteration()
    total = min(total, booster.best_iteration) if booster.best_iteration > 0 else total
    done, count = 0, _FIRST_ROUNDS
    while True:
        count = min(count, total - done)
        yield (text := booster.model_to_string(num_iteration=count, start_iteration=done))
        if (done := done + count) >= total:
            return
        # Each text repeats the header, which for a wide table is long.
        is_wide = text.find("\nTree=") > _TEXT_LENGTH // 16
        count = total if is_wide else max(count * _TEXT_LENGTH // len(text), _FIRST_ROUNDS)


def _fields(block: str) -> dict[str, str]:
    return dict(line.split("=", 1) for line in block.split("\n") if "=" in line)


class _Reading:
    """The splits of boosters that share their data, all trees end to end, beside one table."""

    def __init__(self, boosters: Sequence[Any], table: Table) -> None:
        self._blocks: list[dict[str, str]] = []
        for booster in boosters:
            for text in _texts(booster):
                header, *blocks = text.partition("\nend of trees\n")[0].split("\nTree=")
                self._blocks += map(_fields, blocks)
        self._header, self._positions = _fields(header), _locate(booster, table)
        self._table, self._label_lists = table, booster.pandas_categorical or []
        dtype = getattr(table.native, "dtype", None)
        self._single_precision = dtype is not None and dtype not in (np.float32, np.float64)

        self._feature = self._joined("split_feature", np.int32)
        self._threshold = self._joined("threshold", np.float64)
        decision = self._joined("decision_type", np.int32)
        self._on_codes, self._missing_type = decision & 1 > 0, decision >> 2 & 3
        if (unknown := (decision > _KNOWN_BITS) | (self._missing_type > _NAN_IS_MISSING)).any():
            raise common.unknown_split("LightGBM", f"decision_type {decision[unknown][0]}")
        self._zero_left = self._threshold >= 0
        self._missing_left = ~self._on_codes & np.where(
            self._missing_type == _NAN_IS_ZERO, self._zero_left, decision & 2 > 0
        )
        self._starts = np.cumsum([0] + [int(block["num_leaves"]) - 1 for block in self._blocks])

    def rows(self) -> Any:
        """The table as the numbers that the trees see."""
        if self._table.is_sparse:
            return self._table.select(self._positions)
        # A linear leaf uses only inputs that are split on above it.
        used = np.unique(self._feature).tolist()
        X = common.input_matrix(self._table, self._positions, used, self.input)
        return X.astype(np.float32) if self._single_precision else X

    def _joined(self, field: str, dtype: type) -> Array:
        text = " ".join(block[field] for block in self._blocks if block.get(field))
        if dtype is not np.float64:
            return np.fromstring(text, dtype, sep=" ")
        # Long decimals are slow to read, and the same few thresholds recur.
        places, distinct = pd.factorize(np.array(text.split(), object))
        return np.fromstring(" ".join(distinct), dtype, sep=" ")[places]

    def trees(self) -> list[Tree]:
        """Splits keep LightGBM's numbers, and leaf `k` of a tree with `s` splits is `s + k`."""
        edge = np.where(self._zero_left, _ZERO, np.nextafter(-_ZERO, -1))
        threshold = np.where(np.abs(self._threshold) <= _ZERO, edge, self._threshold)
        if self._single_precision:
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
        held = {j for j, position in enumerate(self._positions) if table.kind(position) == "label"}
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
        table, position = self._table, self._positions[feature]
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
