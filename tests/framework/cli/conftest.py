from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import rulecut
from rulecut._estimators.learner import ClassesLearner
from support.files import refusal, run
from support.tables import mixed_table


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def _people():
    X, y = mixed_table(rows=240)
    code = X.age.mod(3).map({0: "007", 1: "012", 2: "100"})
    return X.assign(code=code, y=(y + 3 * (code == "007")).round(3))


@pytest.fixture
def people(_in_an_empty_folder):
    """A table with every kind of column, which is also saved as people.csv."""
    frame = _people()
    frame.to_csv("people.csv", index=False)
    return frame


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """The path of rules that were fitted to `people`."""
    folder = tmp_path_factory.mktemp("saved")
    _people().to_csv(folder / "people.csv", index=False)
    run("fit", folder / "people.csv", "-t", "y", "-b", 8, "-o", folder / "rules.json")
    return folder / "rules.json"


@pytest.fixture
def loans():
    """Loans whose outcome follows from two of their columns."""
    rng = np.random.default_rng(0)
    debt, region = rng.uniform(0, 60, 240).round(1), rng.choice(["007", "012", "100"], 240)
    risk = (debt > 35) * 3.0 + (region != "007") * 3 + rng.normal(0, 0.7, 240)
    columns = {"debt": debt, "region": region, "age": rng.integers(20, 70, 240)}
    return pd.DataFrame(columns | {"y": np.where(risk > 4.5, "bad", "good")})


@pytest.fixture
def fit():
    """Fits a few rules to a table's column y, and returns the saved rules and the run."""

    def fitted(frame, *args):
        frame.to_csv("t.csv", index=False)
        result = run("fit", "t.csv", "-t", "y", "-b", 3, "-o", "t.json", *args)
        return rulecut.load("t.json"), result

    return fitted


@pytest.fixture
def refused():
    """The message of a fit that must fail, and write nothing."""

    def message(frame, *args):
        frame.to_csv("t.csv", index=False)
        said = refusal("fit", "t.csv", "-t", "y", "-o", "none.json", *args)
        assert not Path("none.json").exists()
        return said

    return message


@pytest.fixture
def given(monkeypatch):
    """Records each estimator that is fitted, with its X and y."""
    calls = []
    for kind in (ClassesLearner, rulecut.RuleClassifierCV):

        def spy(self, X, y, *, _fit=kind.fit, **more):
            calls.append(SimpleNamespace(estimator=self, X=X, y=y))
            return _fit(self, X, y, **more)

        monkeypatch.setattr(kind, "fit", spy)
    return calls


@pytest.fixture
def booster(loans):
    """The path of a LightGBM model of `loans` on debt and age, in which good is 1."""
    model = pytest.importorskip("lightgbm").LGBMClassifier(n_estimators=5, verbose=-1)
    model.fit(loans[["debt", "age"]], loans.y).booster_.save_model("model.txt")
    return "model.txt"
