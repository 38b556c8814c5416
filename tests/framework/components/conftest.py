import pytest

from rulecut._components import registry


@pytest.fixture
def fresh_registry(monkeypatch):
    """A registry that loads the plugins anew, and is forgotten afterwards."""
    monkeypatch.setattr(registry, "_entries", {})
    monkeypatch.setattr(registry, "_faults", [])
