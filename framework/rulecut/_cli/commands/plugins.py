"""`rulecut plugins`."""

import inspect

import attrs
import click

from rulecut._cli import terminal


@click.command()
@click.argument("kind", required=False)
def plugins(kind: str | None) -> None:
    """List the components and where they come from.

    With a KIND, such as strategy, list those alone, with their options.
    """
    from rulecut._components import registry

    if kind is None:
        rows = (
            (one, name, entry.origin, _summary(entry.factory))
            for one in registry.INTERFACES
            for name, entry in registry.entries(one).items()
        )
        terminal.say_table(("Kind", "Name", "From", "What it does"), rows)
        return
    for name, entry in registry.entries(kind).items():
        terminal.say(f"{name} (from {entry.origin}): {_summary(entry.factory)}")
        parameters = inspect.signature(entry.factory).parameters
        for option in entry.factory.option_names():
            default = parameters[option].default
            needed = default is inspect.Parameter.empty
            shown = "" if default is attrs.NOTHING else f" = {default!r}"
            terminal.say(f"  {option}{' (required)' if needed else shown}")


def _summary(factory: type) -> str:
    return " ".join(inspect.cleandoc(factory.__doc__ or "").split("\n\n")[0].split())
