"""Exporters whose result is bytes."""

import contextlib
import io
import os
from pathlib import Path

import pytest

from rulecut._cli.main import main
from rulecut._components import registry
from rulecut._estimators.learner import Learner
from rulecut.plugin import Exporter
from support.files import run

pytestmark = pytest.mark.slow
CONTENT = b"\x00\xff\r\n\x1b[2J"


class Raw(Exporter):
    extensions = (".raw",)

    def export(self, rules):
        return CONTENT


class Announced(Raw):
    def export(self, rules) -> bytes:
        return CONTENT


@pytest.fixture(autouse=True)
def _exporters(monkeypatch):
    for name, factory in (("raw", Raw), ("announced", Announced)):
        monkeypatch.setitem(registry.entries("exporter"), name, registry.Entry(factory, "tests"))


@pytest.fixture(params=["export", "refit", "fit"])
def command(request, saved, people):
    tails = {"export": [saved], "refit": [saved, "people.csv"], "fit": ["people.csv", "-ty", "-b1"]}
    return [request.param, *map(str, tails[request.param])]


@pytest.fixture
def terminal():
    """A real terminal, and a function that gives what has been shown on it."""
    ours, theirs = pytest.importorskip("pty").openpty()
    with open(theirs, "w") as screen, open(ours, "rb", buffering=0) as other_end:

        def shown():
            print("end", end="", file=screen, flush=True)
            return other_end.read(1000).removesuffix(b"end")

        yield screen, shown


def test_files_and_pipes_get_exactly_the_bytes(command):
    run(*command, "-o", "card.raw")
    assert Path("card.raw").read_bytes() == CONTENT
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())) as pipe:
        assert main([*command, "--format", "raw"]) == 0
    assert pipe.buffer.getvalue() == CONTENT


def test_a_terminal_gets_none_and_nothing_is_written(command, terminal, capsys):
    screen, shown = terminal
    for path in ("-", os.ttyname(screen.fileno())):
        with contextlib.redirect_stdout(screen):
            assert main([*command, "--format", "raw", "-o", "card.raw", "-o", path]) == 1
        assert "--output card.raw" in capsys.readouterr().err
    assert shown() == b"" and not Path("card.raw").exists()


def test_an_annotation_spares_the_fit(terminal, monkeypatch, capsys):
    monkeypatch.setattr(Learner, "_fit", lambda *_, **__: pytest.fail("it was fitted"))
    with contextlib.redirect_stdout(terminal[0]):
        assert main(["fit", "--demo", "diabetes", "--format", "announced"]) == 1
    assert "is no text" in capsys.readouterr().err


def test_a_failed_write_leaves_the_old_file(saved, monkeypatch):
    def fail(_):
        raise OSError(28, "Full")

    Path("card.raw").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    run("export", saved, "-o", "card.raw", status=1)
    assert os.listdir() == ["card.raw"] and Path("card.raw").read_bytes() == b"old"
