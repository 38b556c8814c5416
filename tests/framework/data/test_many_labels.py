"""The quick test for identifiers among very many labels, against the one that lists them."""

import numpy as np
import pandas as pd
import pytest

import rulecut
from rulecut._data import identifiers
from rulecut._data.identifiers import Variety, why_left_out, why_left_out_unread
from rulecut._data.table import Table

ROWS = np.arange(1000)
COLUMNS = {
    "code": ([f"k{i}" for i in ROWS], "an identifier"),
    "padded": ([f"{i:06}" for i in ROWS], "an identifier"),
    "gaps": ([f"k{i}" if i % 5 else None for i in ROWS], "an identifier"),
    "remark": ([f"called back about case {i}" for i in ROWS], "free text"),
    "town": ([f"t{i % 450}" for i in ROWS], None),
    "town_id": ([f"t{i % 450}" for i in ROWS], "an identifier"),
    "few": ([f"t{i % 9}" for i in ROWS], None),
}


@pytest.fixture(autouse=True)
def scaled_down(monkeypatch):
    monkeypatch.setattr(identifiers, "_MANY", 1000)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("name", COLUMNS)
def test_it_agrees_without_listing_the_labels(name, dtype):
    cells, wanted = COLUMNS[name]
    table = Table(pd.DataFrame({name: pd.Series(cells, dtype=dtype), "x": ROWS / 7}))
    assert why_left_out_unread(table, 0) == wanted
    assert not table._factors
    column = table.column(0)
    assert why_left_out(column, Variety.of(table.read(column)), table) == wanted


@pytest.mark.parametrize(
    "cells",
    [ROWS / 7, (ROWS / 7e9).astype(str), ROWS.astype("M8[D]").astype(str), [[i] for i in ROWS]],
    ids=["numbers", "numbers as text", "dates as text", "lists"],
)
def test_what_may_be_values_is_left_open(cells):
    assert why_left_out_unread(Table(pd.DataFrame({"id": cells})), 0) is None


def test_the_card_names_them_in_order_and_keep_columns_overrules():
    X = pd.DataFrame({"id": ROWS, "code": COLUMNS["code"][0], "x": ROWS % 7})
    for kept, named in ((None, ["'id'", "'code'"]), (["code"], ["'id'"])):
        notes = rulecut.RuleRegressor(keep_columns=kept).fit(X, X.x + ROWS % 3).rules_.report.notes
        (note,) = (one for one in notes if one.startswith("Left out"))
        assert [word for word in note.split() if word.startswith("'")] == named
