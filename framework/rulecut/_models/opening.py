"""Finding the adapter for a model."""

import os
from typing import Any

from rulecut._components import registry
from rulecut._models.model import Adapted, Model
from rulecut._models.saved import open_saved
from rulecut._support.errors import ModelError


def open_model(model: Any, adapter: Any = None) -> Model:
    """Pair a fitted model with `adapter`, or with the first registered one that accepts it.

    The model may also be a saved file's path, or sit inside a pipeline or another wrapper.
    """
    if isinstance(model, Model):
        return model
    adapters = (
        registry.defaults("adapter") if adapter is None else [registry.resolve("adapter", adapter)]
    )
    if isinstance(model, str | os.PathLike):
        return open_saved(model, adapters)
    for candidate in adapters:
        if candidate.accepts(model):
            return Adapted(model, candidate)

    from rulecut._models.wrappers import unwrap  # only now, as it imports much of scikit-learn

    opened = unwrap(model, lambda inner: open_model(inner, adapter))
    if opened is not None:
        return opened
    supported = "; ".join(one.supports for one in adapters if one.supports)
    name = registry.name_of("adapter", adapters[0]) if adapter is not None else None
    reader = f"The adapter {name!r}" if name else "rulecut"
    raise ModelError(
        f"{reader} cannot read a {type(model).__name__}. Supported: {supported}; and any of these "
        "inside a Pipeline, a search or a FrozenEstimator."
    )
