"""Faulty plugins, each a real distribution on the path."""

import sys
import warnings

import pytest
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeRegressor

import rulecut
from rulecut import RulecutError, RulecutWarning
from support.installing import run, write_distribution
from support.tables import numeric_table

X, y = numeric_table()
MODEL = DecisionTreeRegressor(max_depth=3).fit(X, y)


def plugin(offers, cost=2, hook="rulecut_components()", mark="@hookimpl"):
    return f"""
        import numpy as np
        from rulecut.plugin import AttributeScheme, EnsembleAdapter, hookimpl

        class Flat(AttributeScheme):
            def costs(self, forest):
                return np.full(forest.n_nodes, {cost})

        class Unfinished(AttributeScheme):
            pass

        class Needy(EnsembleAdapter):
            read = predict = None

            def accepts(self, model):
                import a_library_that_is_absent

        {mark}
        def {hook}:
            return {offers}
    """


FLAT = '[("scheme", "flat", Flat)]'
OTHER = '[("scheme", "other", Flat)]'
FAULTS = {
    "a taken name": (plugin(FLAT, cost=3), "'flat' is taken by the distribution 'acme-good'"),
    "a shipped name": (plugin('[("scheme", "rule", Flat)]'), "taken by the distribution 'rulecut'"),
    "a misspelt hook": (plugin(OTHER, hook="rulecut_component()"), "hook 'rulecut_component';"),
    "an unmarked hook": (plugin(OTHER, mark=""), "has no hook.*@hookimpl"),
    "a hook with an argument": (plugin(OTHER, hook="rulecut_components(kind)"), "kind"),
    "a failing import": ("import a_library_that_is_absent", "No module named 'a_library_that"),
    "a syntax error": ("def (", "SyntaxError"),
    "an exit": ("raise SystemExit(3)", "SystemExit: 3"),
    "a failing hook": (plugin("1 / 0"), "ZeroDivisionError"),
    "a hook that gives nothing": (plugin("None"), r"must give `\(kind, name, class\)`"),
    "a lone triple": (plugin('"scheme", "abc", Flat'), r"must give `\(kind, name, class\)`"),
    "an unknown kind": (plugin('[("schema", "other", Flat)]'), "Unknown kind 'schema'"),
    "the wrong kind": (plugin('[("loss", "other", Flat)]'), "subclass of Loss"),
    "an instance": (plugin('[("scheme", "other", Flat())]'), "subclass of AttributeScheme"),
    "a lacking method": (plugin('[("scheme", "other", Unfinished)]'), "not implement 'costs'"),
}


@pytest.fixture
def install(tmp_path, monkeypatch, fresh_registry):
    """Installs the given source as `acme-poor`, between two sound plugins."""

    def install(source):
        write_distribution(tmp_path, "acme-good", plugin(FLAT))
        write_distribution(tmp_path, "acme-poor", source)
        write_distribution(tmp_path, "acme-sound", plugin('[("scheme", "last", Flat)]'))
        monkeypatch.syspath_prepend(tmp_path)

    yield install
    for name in ("acme_good", "acme_poor", "acme_sound"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_names_its_distribution_and_leaves_the_rest_working(install, fault):
    source, reason = FAULTS[fault]
    install(source)
    with pytest.warns(RulecutWarning, match=f"(?s)'acme-poor' was skipped.*{reason}") as caught:
        names = rulecut.available("scheme")
    assert len(caught) == 1
    assert names[:3] == ["rule", "depth", "feature"]
    assert {"flat", "last"} <= set(names) and "other" not in names
    assert [rule.cost for rule in rulecut.extract(MODEL, X, y, budget=4, scheme="flat")] == [2, 2]
    assert rulecut.extract(MODEL, X, y, budget=3).cost == 3


def test_a_plugin_keeps_its_components_whose_names_are_free(install):
    install(plugin(f"{FLAT} + {OTHER}"))
    with pytest.warns(RulecutWarning, match="'flat' is taken"):
        assert "other" in rulecut.available("scheme")


def test_an_unknown_name_recalls_the_plugin_that_was_skipped(install):
    install(FAULTS["a failing import"][0])
    with pytest.warns(RulecutWarning):
        rulecut.available("scheme")
    with pytest.raises(RulecutError, match=r"Unknown scheme 'other'.*'acme-poor' was skipped"):
        rulecut.component("scheme", "other")


def test_where_warnings_are_errors_the_sound_plugins_still_load(install):
    install(FAULTS["a failing import"][0])
    with warnings.catch_warnings(action="error", category=RulecutWarning):
        with pytest.raises(RulecutWarning):
            rulecut.available("scheme")
        assert "last" in rulecut.available("scheme")


def test_an_interrupted_load_starts_afresh(install):
    install("raise KeyboardInterrupt")
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            rulecut.available("scheme")


def test_an_adapter_that_fails_when_asked_does_not_stop_the_others(install):
    install(plugin('[("adapter", "needy", Needy)]'))
    with pytest.warns(RulecutWarning, match="'needy' from 'acme-poor' was skipped.*No module"):
        assert len(rulecut.extract(make_pipeline(MODEL), X, y, budget=2)) == 2


def test_the_command_line_reports_each_fault_and_lists_the_rest(tmp_path):
    faults = {"twin": "a taken name", "typo": "a misspelt hook", "wreck": "a failing import"}
    write_distribution(tmp_path, "acme-good", plugin(FLAT))
    for name, fault in faults.items():
        write_distribution(tmp_path, f"acme-{name}", FAULTS[fault][0])
    done = run(tmp_path, "-m", "rulecut", "plugins", "scheme")
    assert done.returncode == 0 and "Traceback" not in done.stderr
    assert all(f"'acme-{name}' was skipped" in done.stderr for name in faults)
    assert "flat (from acme-good)" in done.stdout and "depth (from rulecut)" in done.stdout
