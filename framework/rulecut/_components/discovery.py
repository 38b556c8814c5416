"""Finding the components of installed distributions."""

import warnings
from collections.abc import Callable
from importlib import metadata

import pluggy

from rulecut._components import hooks
from rulecut._support.errors import RulecutError, RulecutWarning, listing


def load_plugins(add: Callable[[str, str, type, str], None]) -> None:
    """Call `add(kind, name, class, distribution)` for every component of every sound plugin."""

    def distribution(entry: metadata.EntryPoint) -> str:
        return entry.dist.name if entry.dist else entry.value

    def ours_first(entry: metadata.EntryPoint) -> tuple[bool, str, str]:
        return distribution(entry) != hooks.PROJECT, distribution(entry), entry.name

    faults = []
    for entry in sorted(metadata.entry_points(group=hooks.PROJECT), key=ours_first):
        origin = distribution(entry)
        try:
            offers = _offers(entry)
        except (Exception, SystemExit) as error:
            faults.append(
                f"The plugin {entry.value!r} of the distribution {origin!r} was skipped. "
                f"{type(error).__name__}: {error}"
            )
            continue
        for kind, name, factory in offers:
            try:
                add(kind, name, factory, origin)
            except RulecutError as error:
                faults.append(f"A component of the distribution {origin!r} was skipped. {error}")
    # Warn last: where warnings are errors, the sound plugins are loaded by now.
    for fault in faults:
        warnings.warn(fault, RulecutWarning, stacklevel=2)


def _offers(entry: metadata.EntryPoint) -> list[tuple[str, str, type]]:
    # A manager each, so that a fault is always traced to its own distribution.
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    plugin = entry.load()
    manager.register(plugin, entry.value)
    callers = manager.get_hookcallers(plugin) or []
    unknown = [caller.name for caller in callers if not caller.has_spec()]
    if unknown or not callers:
        found = f"has the unknown hook {listing(unknown)}" if unknown else "has no hook"
        raise RulecutError(f"It {found}; it needs `rulecut_components`, marked with @hookimpl.")
    results = manager.hook.rulecut_components()
    return [(kind, name, factory) for result in results for kind, name, factory in result]
