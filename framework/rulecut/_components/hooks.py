"""The one hook through which a distribution offers components."""

from collections.abc import Iterable

import pluggy

PROJECT = "rulecut"

hookimpl = pluggy.HookimplMarker(PROJECT)
"""Marks a plugin's `rulecut_components` function."""


@pluggy.HookspecMarker(PROJECT)
def rulecut_components() -> Iterable[tuple[str, str, type]]:
    """Give `(kind, name, class)` for each component. Import no heavy library here."""
    raise NotImplementedError
