"""Finding the adapter for a model."""

from typing import Any

from rulecut._components import registry
from rulecut._models.model import Adapted, Model
from rulecut._support.errors import ModelError


def open_model(model: Any, adapter: Any = None) -> Model:
    """Pair a fitted model with `adapter`, or with the first registered one that accepts it."""
    if isinstance(model, Model):
        return model
    adapters = (
        registry.defaults("adapter") if adapter is None else [registry.resolve("adapter", adapter)]
    )
    for candidate in adapters:
        if candidate.accepts(model):
            return Adapted(model, candidate)
    supported = "; ".join(one.supports for one in adapters if one.supports)
    reader = "rulecut" if adapter is None else f"The adapter {adapter!r}"
    raise ModelError(f"{reader} cannot read a {type(model).__name__}. Supported: {supported}.")
