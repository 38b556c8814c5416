"""What a release has offered stays, and the shipped plugins use nothing else."""

import ast
import importlib
import inspect

import rulecut
from rulecut._cli.app import rulecut as command
from rulecut._components.registry import INTERFACES, entries
from rulecut._rules.report import Evidence, Report, Validation
from support.tables import ROOT

PINNED = ROOT / "tests" / "fixtures" / "public-surface.txt"
MODULES = ["rulecut", "rulecut.plugin", "rulecut.plots", "rulecut.testing"]
MADE_BY_THE_FRAMEWORK = {
    "Patterns",
    "Problem",
    "Quadratic",
    "Candidates",
    "Report",
    "Validation",
    "Evidence",
}


def parameters(name, function):
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        simple = isinstance(one.default, str | int | float | tuple | None)
        default = "" if one.default is one.empty else f"={one.default!r}" if simple else "=..."
        position = f"{place}: " if one.kind <= one.POSITIONAL_OR_KEYWORD else ""
        yield f"{name}({position}{one.name}{default})"


def describe(name, thing):
    yield name
    if inspect.isfunction(thing):
        yield from parameters(name, thing)
    if not inspect.isclass(thing) or issubclass(thing, Exception):
        return
    if thing.__name__ not in MADE_BY_THE_FRAMEWORK:
        yield from parameters(name, thing)
    ours = (base for base in thing.__mro__ if base.__module__.startswith("rulecut"))
    members = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
    for member in members:
        if not member.startswith("_") and not member.endswith("_request"):
            yield from describe(f"{name}.{member}", getattr(thing, member, None))
    yield from (f"{name} must implement {one}" for one in getattr(thing, "__abstractmethods__", ()))


def surface():
    lines = set()
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            ours = str(getattr(thing, "__module__", "")).startswith("rulecut")
            lines.update(describe(f"{module.__name__}.{name}", thing if ours else None))
    for result in (Report, Validation, Evidence):
        lines.update(describe(result.__name__, result))
    for kind in INTERFACES:
        for name, entry in entries(kind).items():
            if entry.origin == "rulecut":
                lines.update([f"{kind} {name}", *parameters(f"{kind} {name}", entry.factory)])
    for name in command.list_commands(None):
        options = command.get_command(None, name).params
        lines.update(f"$ rulecut {name} {o}" for p in options for o in p.opts + p.secondary_opts)
    return lines


def test_the_public_surface_is_the_pinned_one():
    pinned, found = set(PINNED.read_text(encoding="utf-8").splitlines()), surface()
    assert not pinned - found, "These were promised, and must keep working."
    assert not found - pinned, f"Add these to {PINNED.name}, if they are meant to stay for ever."


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8").splitlines()
    for module in map(importlib.import_module, MODULES):
        assert not [n for n in module.__all__ if f"::: {module.__name__}.{n}" not in reference]


def test_the_shipped_plugins_import_public_names_alone():
    checked = 0
    for path in (ROOT / "plugins").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                assert not [one for one in node.names if one.name.startswith("rulecut._")], path
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == rulecut.__name__:
                assert node.module in MODULES, path
                public = importlib.import_module(node.module).__all__
                assert {one.name for one in node.names} <= set(public), path
                checked += 1
    assert checked > 20
