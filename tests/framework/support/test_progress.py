import io
import sys
import time
import types

import pytest

from rulecut._support import progress as module
from rulecut.plugin import Progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def no_wait(monkeypatch):
    monkeypatch.setattr(module, "_QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")


@pytest.mark.parametrize(
    ("show", "stream", "seen"),
    [
        (None, Terminal, True),
        (None, io.StringIO, False),
        (True, io.StringIO, True),
        (False, Terminal, False),
    ],
)
def test_who_sees_the_bar(monkeypatch, show, stream, seen):
    monkeypatch.setattr(sys, "stderr", stream())
    with Progress(show) as progress:
        progress.update("[b]Counting", 1, 2)
    assert "[b]Counting" in sys.stderr.getvalue() if seen else sys.stderr.getvalue() == ""


def test_only_the_oldest_bar_is_drawn(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    with Progress(None) as outer, Progress(None) as inner:
        inner.update("Inner", 1, 2)
        outer.update("Outer", 1, 2)
    assert "Outer" in sys.stderr.getvalue()
    assert "Inner" not in sys.stderr.getvalue()


def test_a_closed_stream_is_not_written_to(monkeypatch):
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    sys.stderr.close()
    with Progress(None) as progress:
        progress.update("Counting", 1, 2)
    assert progress._bar is None


def test_a_notebook_gets_one_cell_that_is_cleared(monkeypatch):
    shown = []

    def display(content, display_id):
        shown.append(content)
        return types.SimpleNamespace(update=shown.append)

    shell = types.SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(
        sys.modules, "IPython.display", types.SimpleNamespace(HTML=str, display=display)
    )
    with Progress(None) as progress:
        progress.update("<Counting>", 1, 2)
        module.announce_compiling()
    assert shown[0].startswith('&lt;Counting&gt; <progress value="1" max="2">')
    assert "compiling" in shown[1]
    assert shown[2:] == [""]


def test_the_bar_appears_although_no_more_updates_come(monkeypatch):
    monkeypatch.setattr(module, "_QUIET_SECONDS", 0.05)
    monkeypatch.setattr(sys, "stderr", Terminal())
    with module.busy("Pondering"):
        for _ in range(1000):
            if "Pondering" in sys.stderr.getvalue():
                break
            time.sleep(0.01)
        assert "Pondering" in sys.stderr.getvalue()


def test_quick_work_leaves_nothing_to_draw_later(monkeypatch):
    monkeypatch.setattr(module, "_QUIET_SECONDS", 60)
    monkeypatch.setattr(sys, "stderr", Terminal())
    with module.busy("Pondering") as progress:
        pass
    progress._timer.join(10)
    assert not progress._timer.is_alive() and sys.stderr.getvalue() == ""


def test_work_without_a_setting_of_its_own_can_be_silenced(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    with module.as_asked(False), module.busy("Pondering"):
        pass
    assert sys.stderr.getvalue() == ""
