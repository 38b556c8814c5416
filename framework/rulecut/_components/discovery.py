"""Finding the components of installed distributions."""

from collections.abc import Callable
from importlib import metadata

import pluggy

from rulecut._components import hooks
from rulecut._support.errors import RulecutError, listing


def load_plugins(add: Callable[[str, str, type, str], None]) -> list[str]:
    """Call `add(kind, name, class, distribution)` for every sound component; list the faults."""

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
                f"{describe(error)}"
            )
            continue
        for kind, name, factory in offers:
            try:
                add(kind, name, factory, origin)
            except RulecutError as error:
                faults.append(f"A component of the distribution {origin!r} was skipped. {error}")
    return faults


def describe(error: BaseException) -> str:
    """A plugin's error as a sentence."""
    text = str(error) if isinstance(error, RulecutError) else f"{type(error).__name__}: {error}"
    return f"{text.rstrip('.')}."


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
    offers = [offer for result in manager.hook.rulecut_components() for offer in result]
    if not offers or not all(isinstance(one, tuple | list) and len(one) == 3 for one in offers):
        raise RulecutError(
            f"Its hook must give `(kind, name, class)` for each component, not {offers!r:.80}."
        )
    return offers
