"""Where results are written, checked before the work that produces them."""

import codecs
import inspect
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import attrs

from rulecut._cli import terminal
from rulecut._cli.config import Choice
from rulecut._components import registry
from rulecut._results.ruleset import RuleSet
from rulecut._support.errors import RulecutError, listing
from rulecut._support.files import Scratch, write_atomically


def check_destination(path: str, inputs: Iterable[str | None]) -> None:
    """Refuse a path that cannot be written, or whose file is being read."""
    target = Path(path)
    if target.is_dir() or not path or path.endswith(("/", os.sep)):
        raise RulecutError(f"--output {path!r} is a folder. Give the name of a file.")
    folder = target.resolve().parent
    if not folder.is_dir():
        raise RulecutError(f"--output {path!r}: its folder does not exist. Create it first.")
    if not target.exists():
        needed = [folder]
    elif target.is_file():
        needed = [folder, target]
        if any(one and os.path.exists(one) and target.samefile(one) for one in inputs):
            raise RulecutError(f"--output {path!r} would overwrite an input. Choose another name.")
    else:
        needed = [target]
    if not all(os.access(one, os.W_OK) for one in needed):
        raise RulecutError(f"--output {path!r}: there is no permission to write there.")


def deliver(document: str | bytes | Scratch, path: str) -> None:
    """Write a document whole or not at all; `-` is stdout. A `Scratch` holds UTF-8."""
    if isinstance(document, str) and not document.endswith("\n"):
        document += "\n"
    if path != "-":
        write_atomically(path, document)
        terminal.note(f"Wrote {path}")
    elif isinstance(document, str):
        terminal.emit(document)
    elif isinstance(document, Scratch):
        for text in codecs.iterdecode(document, "utf-8"):
            terminal.emit(text)
    else:
        terminal.emit_bytes(document)


@attrs.frozen
class Output:
    """A file, or `-` for stdout, and the exporter that fills it."""

    path: str
    exporter: Any


def plan_outputs(
    paths: Sequence[str], choice: Choice, inputs: Sequence[str | None]
) -> list[Output]:
    """An exporter for each path. Each gets the options that it knows, and none may go unused."""
    paths = paths or (["-"] if choice.name else [])
    entries = registry.entries("exporter")
    names = [choice.name or _by_extension(path) for path in paths]
    known = {name: entries[name].factory.option_names() for name in names if name in entries}
    spare = {key for key in choice.options if not any(key in one for one in known.values())}
    if spare and not paths:
        raise RulecutError(f"The exporter option {listing(spare)} needs --output or --format.")
    outputs = []
    for path, name in zip(paths, names, strict=True):
        if path != "-":
            check_destination(path, inputs)
        wanted = {*known.get(name, ()), *spare}
        options = {key: value for key, value in choice.options.items() if key in wanted}
        exporter = registry.component("exporter", name, **options)
        outputs.append(Output(path, registry.resolve("exporter", exporter)))
        # Its annotation may tell, before the work, what otherwise only its result does.
        if inspect.signature(outputs[-1].exporter.export).return_annotation in (bytes, "bytes"):
            _check_binary(outputs[-1])
    return outputs


def write_outputs(rules: RuleSet, outputs: Sequence[Output]) -> None:
    """Write each output, or none if an exporter refuses the rules."""
    documents = [(rules.export(output.exporter), output.path) for output in outputs]
    for output, (document, _) in zip(outputs, documents, strict=True):
        if not isinstance(document, str):
            _check_binary(output)
    # The files first, since stdout may be closed early.
    for document, path in sorted(documents, key=lambda one: one[1] == "-"):
        deliver(document, path)


def _check_binary(output: Output) -> None:
    if not terminal.takes_bytes(output.path):
        name, ending = registry.name_of("exporter", output.exporter), output.exporter.extensions[:1]
        raise RulecutError(
            f"The format {name!r} is no text, so it cannot be shown on a terminal. Give "
            f"--output card{''.join(ending)}, or redirect it to a file or a program."
        )


def _by_extension(path: str) -> str:
    endings: dict[str, str] = {}
    for name, entry in registry.entries("exporter").items():
        for ending in getattr(entry.factory, "extensions", ()):
            endings.setdefault(ending.lower(), name)
    matching = [ending for ending in endings if path.lower().endswith(ending)]
    if not matching:
        raise RulecutError(
            f"--output {path!r} does not end in one of {', '.join(endings)}. "
            "Use one of these, or give --format."
        )
    return endings[max(matching, key=len)]
