"""Components by kind and name."""

import inspect
import threading
from typing import Any

import attrs

from rulecut._components.adapter import EnsembleAdapter
from rulecut._components.base import Component
from rulecut._components.discovery import load_plugins
from rulecut._components.exporter import Exporter
from rulecut._components.loss import Loss
from rulecut._components.master import MasterSolver
from rulecut._components.oracle import Oracle
from rulecut._components.refiner import Refiner
from rulecut._components.rounder import Rounder
from rulecut._components.scheme import AttributeScheme
from rulecut._components.strategy import PathStrategy
from rulecut._support.errors import RulecutError, listing

INTERFACES: dict[str, type[Component]] = {
    "adapter": EnsembleAdapter,
    "scheme": AttributeScheme,
    "oracle": Oracle,
    "master": MasterSolver,
    "strategy": PathStrategy,
    "rounder": Rounder,
    "loss": Loss,
    "refiner": Refiner,
    "exporter": Exporter,
}

_BY_HAND = "register()"


@attrs.frozen
class Entry:
    """A registered class and the distribution that it came from."""

    factory: type[Component]
    origin: str


_entries: dict[str, dict[str, Entry]] = {}
_lock = threading.RLock()


def entries(kind: str) -> dict[str, Entry]:
    """The components of one kind, the default first."""
    with _lock:
        if not _entries:
            _entries.update({name: {} for name in INTERFACES})
            load_plugins(_add)
    if not isinstance(kind, str) or kind not in _entries:
        raise RulecutError(f"Unknown kind {kind!r}. The kinds are {listing(INTERFACES, 20)}.")
    return _entries[kind]


def _add(kind: str, name: str, factory: type, origin: str) -> None:
    known = entries(kind)
    interface = INTERFACES[kind]
    if not isinstance(name, str) or not name:
        raise RulecutError(f"The name of a {kind} must be text, not {name!r}.")
    if not (inspect.isclass(factory) and issubclass(factory, interface)):
        raise RulecutError(f"The {kind} {name!r} must be a subclass of {interface.__name__}.")
    if inspect.isabstract(factory):
        lacking = listing(sorted(vars(factory)["__abstractmethods__"]))
        raise RulecutError(f"The {kind} {name!r} does not implement {lacking}.")
    if name in known and known[name].origin != _BY_HAND:
        raise RulecutError(
            f"The {kind} name {name!r} is taken by the distribution {known[name].origin!r}. "
            "Choose another name."
        )
    known[name] = Entry(factory, origin)


def register(kind: str, name: str, factory: type) -> None:
    """Make a class of your own available by name in this process, without packaging it.

    Args:
        kind: `"adapter"`, `"scheme"`, `"oracle"`, `"master"`, `"strategy"`, `"rounder"`,
            `"loss"`, `"refiner"` or `"exporter"`.
        name: A name that no installed plugin uses. Registering it again replaces the class.
        factory: A subclass of the kind's interface in `rulecut.plugin`.
    """
    _add(kind, name, factory, _BY_HAND)


def available(kind: str) -> list[str]:
    """The registered names of one kind of component, the default first."""
    return list(entries(kind))


def component(kind: str, name: str, /, **options: Any) -> Any:
    """Make a component with options, to pass wherever its name could go.

    Example: `component("strategy", "exact", time_limit=10)`.
    """
    known = entries(kind)
    if not isinstance(name, str) or name not in known:
        raise RulecutError(f"Unknown {kind} {name!r}. The known ones are {listing(known, 50)}.")
    factory = known[name].factory
    try:
        inspect.signature(factory).bind(**options)
    except TypeError as error:
        raise RulecutError(
            f"The {kind} {name!r}: {error}. "
            f"Its options are: {listing(factory.option_names(), 20) or 'none'}."
        ) from None
    return factory(**options)


def resolve(kind: str, choice: Any) -> Any:
    """The ready component for a slot that was given a name or an instance."""
    chosen = component(kind, choice) if isinstance(choice, str) else choice
    if not isinstance(chosen, INTERFACES[kind]):
        raise RulecutError(
            f"{kind} must be one of {listing(entries(kind), 50)} or an instance of "
            f"{INTERFACES[kind].__name__}, not {choice!r:.80}."
        )
    chosen.check_ready()
    return chosen


def defaults(kind: str) -> list[Any]:
    """An instance of each component of a kind that needs no options, to ask who accepts a job."""
    found = []
    for entry in entries(kind).values():
        try:
            inspect.signature(entry.factory).bind()
        except TypeError:
            continue
        found.append(entry.factory())
    return found


def name_of(kind: str, instance: Component) -> str:
    """The name that an instance's class is registered under, or else the class's own."""
    names = (name for name, entry in entries(kind).items() if entry.factory is type(instance))
    return next(names, type(instance).__name__)
