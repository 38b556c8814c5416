"""The package in examples/plugin, installed by pip and used as its users would."""

import ast
import re

import pytest

import rulecut
import rulecut.plugin
from support.installing import pip_install, run
from support.tables import ROOT

SOURCE = ROOT / "examples" / "plugin"
PRICES = {"age": 0.1, "sex": 0.1, "bmi": 0.25, "bp": 0.5}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return pip_install(SOURCE, tmp_path_factory.mktemp("example"))


def fitted(site, folder, *flags):
    saved = folder / "rules.json"
    done = run(site, "-m", "rulecut", "fit", "--demo", "diabetes", "--output", saved, *flags)
    assert done.returncode == 0, done.stderr
    return rulecut.load(saved)  # here, where the plugin is not installed


def assert_priced(rules, budget):
    assert rules.report.components["scheme"] == "price"
    assert rules.report.components["strategy"] == "stepwise"
    assert dict(rules.report.settings["scheme"]["prices"]) == PRICES
    assert len(rules) > 2 and rules.cost <= budget == rules.report.budget
    for rule in rules:
        assert rule.cost == pytest.approx(sum(PRICES.get(c.column, 1.5) for c in rule.conditions))


def test_it_is_listed_with_its_distribution(site):
    done = run(site, "-m", "rulecut", "plugins")
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(r"scheme +price +rulecut-example +A rule costs what", done.stdout)
    assert re.search(r"strategy +stepwise +rulecut-example", done.stdout)


def test_its_own_tests_pass_which_use_it_by_name_from_python(site):
    done = run(site, "-m", "pytest", "-q", "tests", cwd=site.parent / "source")
    assert done.returncode == 0, done.stdout


def test_by_name_on_the_command_line(site, tmp_path):
    table = ", ".join(f"{name} = {price}" for name, price in PRICES.items())
    rules = fitted(
        site,
        tmp_path,
        *("--budget", "3.35", "--scheme", "price", "--strategy", "stepwise"),
        *("--option", f"scheme.prices={{{table}}}", "--option", "scheme.default=1.5"),
    )
    assert_priced(rules, 3.35)


def test_by_name_in_a_toml_file(site, tmp_path):
    assert_priced(fitted(site, tmp_path, "--config", SOURCE / "prices.toml"), 6)


def test_it_uses_public_names_alone():
    public = {"rulecut": rulecut.__all__, "rulecut.plugin": rulecut.plugin.__all__}
    trees = [ast.parse(path.read_text()) for path in (SOURCE / "src").rglob("*.py")]
    assert trees
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.ImportFrom) and re.match(r"rulecut(?!_example)", node.module):
            assert {alias.name for alias in node.names} <= set(public[node.module])
        if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
            assert ast.unparse(node.value) == "self"
