"""Pipeline steps that keep the order of a column's numbers, as functions of one column."""

import copy
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import sklearn
from scipy import sparse
from sklearn import preprocessing

from rulecut._support.arrays import Array

Rising: TypeAlias = Callable[[Array], Array]

# What each step learns, with the columns along the last axis.
_LEARNT: dict[type, tuple[str, ...]] = {
    preprocessing.Binarizer: (),
    preprocessing.KBinsDiscretizer: ("bin_edges_", "n_bins_"),
    preprocessing.MaxAbsScaler: ("scale_", "max_abs_"),
    preprocessing.MinMaxScaler: ("scale_", "min_"),
    preprocessing.PowerTransformer: ("lambdas_",),
    preprocessing.QuantileTransformer: ("quantiles_",),
    preprocessing.RobustScaler: ("center_", "scale_"),
    preprocessing.StandardScaler: ("mean_", "scale_"),
}
_CENTRES = {preprocessing.RobustScaler: "center_", preprocessing.StandardScaler: "mean_"}
_FUNCTIONS = (
    *(np.log, np.log1p, np.log2, np.log10, np.sqrt, np.cbrt, np.exp, np.expm1),
    *(np.arcsinh, np.arctan, np.tanh, np.floor, np.ceil, np.rint, np.sign),
)


def is_rising(step: Any) -> bool:
    """Whether each output of `step` is a non-decreasing function of the input in its place."""
    if isinstance(step, preprocessing.FunctionTransformer):
        return any(step.func is function for function in _FUNCTIONS) and not step.kw_args
    return isinstance(step, tuple(_LEARNT)) and getattr(step, "encode", "ordinal") == "ordinal"


def rising_function(step: Any, position: int, dtype: np.dtype, is_sparse: bool) -> Rising:
    """What `step` does to one column, for any number, when it computes in `dtype`.

    The step's own code does the arithmetic, since its rounding differs between versions.
    """
    if dtype == np.float64 and not is_sparse and type(step) in _CENTRES:
        # The commonest case has one way to round, and is much quicker without the step's checks.
        centres = getattr(step, _CENTRES[type(step)]) if getattr(step, "with_mean", True) else None
        centre = 0.0 if centres is None else centres[position]
        scale = 1.0 if step.scale_ is None else step.scale_[position]
        return lambda values: (values - centre) / scale
    single = None if hasattr(step, "func") else _one_column(step, position)
    largest = np.finfo(dtype).max
    positive = getattr(step, "method", None) == "box-cox"
    least = np.finfo(dtype).smallest_subnormal if positive else -largest

    def apply(values: Array) -> Array:
        X = np.clip(values, least, largest).astype(dtype)[:, None]
        with (
            sklearn.config_context(assume_finite=True, transform_output="default"),
            warnings.catch_warnings(action="ignore"),
        ):
            if single is None:
                result = step.func(X)
            else:
                result = single.transform(sparse.csc_matrix(X) if is_sparse else X)
        result = (result.toarray() if sparse.issparse(result) else result)[:, 0]
        undefined = np.isnan(result) & ~np.isnan(values)  # the log of a negative number, say
        return np.where(undefined, np.copysign(np.inf, values), result.astype(np.float64))

    return apply


def _one_column(step: Any, position: int) -> Any:
    """A copy of a fitted step that has only one of its columns."""
    single = copy.copy(step)
    state = vars(single)
    state.pop("feature_names_in_", None)
    state.pop("_sklearn_output_config", None)
    state["n_features_in_"] = 1
    for name in next(names for kind, names in _LEARNT.items() if isinstance(step, kind)):
        if state.get(name) is not None:
            state[name] = state[name][..., position : position + 1]
    if "_scaler" in state:  # PowerTransformer standardises what it has made
        state["_scaler"] = _one_column(state["_scaler"], position)
    return single
