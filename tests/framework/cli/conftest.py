import pytest

from support.files import run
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
