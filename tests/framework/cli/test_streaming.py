"""`predict` in pieces, against `predict` on the whole file."""

import contextlib
import csv
import io
import os
import random
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulecut._cli import predicting, streaming
from rulecut._cli.csv_text import as_csv
from rulecut._cli.main import main
from support import long_files
from support.files import refusal, run
from support.long_files import as_if, random_column, random_options, random_text

pytestmark = pytest.mark.slow

FORMS = {
    "amount": long_files.NUMBERS,
    "day": long_files.DATES,
    "flag": long_files.FLAGS,
    "code": long_files.LABELS,
}


def table(n_rows):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "amount": rng.uniform(0, 100, n_rows).round(2),
            "day": pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 365, n_rows), "D"),
            "flag": rng.random(n_rows) < 0.5,
            "code": rng.choice(["007", "012", "Zürich"], n_rows),
        }
    )


def fit_card(folder):
    X = table(300)
    y = (X.amount > 50) + 2.0 * (X.day.dt.month > 6) + 4 * X.flag + 8 * (X.code == "007")
    X.assign(y=y + X.amount / 9).to_csv(folder / "t.csv", index=False)
    args = ["-t", "y", "-b", 6, "--holdout", 0, "--linear", "conditional"]
    said = run("fit", folder / "t.csv", *args, "-o", folder / "r.json").out
    assert all(name in said for name in FORMS)
    return folder / "r.json"


@pytest.fixture(scope="module")
def card(tmp_path_factory):
    return fit_card(tmp_path_factory.mktemp("card"))


@pytest.fixture
def at_once(monkeypatch):
    """Has an entry for each time that a whole table was predicted."""
    calls, real = [], predicting._at_once
    monkeypatch.setattr(predicting, "_at_once", lambda *args: calls.append(1) or real(*args))
    return calls


def predicted(long, *args):
    out, err = io.StringIO(), io.StringIO()
    with as_if(long), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        return main(["predict", *map(str, args)]), out.getvalue(), err.getvalue()


def check_text(card, seed):
    rng = random.Random(seed)
    odd = rng.choice([*FORMS, "amount", "amount"])
    columns = {name: random_column(rng, 40, forms) for name, forms in FORMS.items()}
    columns |= {n: [FORMS[n][0](rng) for _ in range(40)] for n in FORMS if n != odd}
    Path("new.csv").write_bytes(random_text(rng, columns))
    args = [
        card,
        "new.csv",
        *rng.choice([[], ["--keep", "code,amount", "--fired", "--reasons", 2]]),
    ]
    for name, value in random_options(rng).items():
        flag = "--" + name.replace("_", "-")
        values = (
            value if isinstance(value, tuple) else [{".": "point", ",": "comma"}.get(value, value)]
        )
        args += [flag] if value is True else [f"{flag}={one}" for one in values]
    whole = predicted(False, *args)
    assert predicted(True, *args) == whole, seed
    return whole[0] == 0


def test_pieces_give_the_same_rows_warnings_and_errors(card, at_once):
    passed = [check_text(card, seed) for seed in range(30)]
    assert 10 < sum(passed) < 30
    assert len(at_once) <= 30 + passed.count(False)


@pytest.mark.parametrize(
    ("name", "usual", "last", "said"),
    [
        ("amount", "60,125", "60,5", "decimal commas, unlike"),
        ("amount", "60", "NA", "'amount' is missing in 1 of 1,100 rows"),
        ("day", "1/12/2021", "1/13/2021", ""),
        ("code", "new", "007", "in 1,099 of 1,100 rows, first 'new' (line 2)"),
    ],
)
def test_the_last_row_counts_for_the_first(card, at_once, name, usual, last, said):
    table(1100).assign(amount=1).assign(**{name: [usual] * 1099 + [last]}).to_csv(
        "t.csv", index=False
    )
    with as_if(True, rows=300):
        result = run("predict", card, "t.csv")
    assert not at_once
    assert said in result.err
    assert result == run("predict", card, "t.csv")


def test_parquet_in_pieces_is_the_same(card, at_once):
    pytest.importorskip("pyarrow")
    frame = table(60).assign(id=pd.array([2**60 + 1] * 59 + [None], "Int64"))
    frame.index = pd.RangeIndex(5, 65, name="row")
    gaps = frame.assign(amount=pd.array([*range(40_000, 40_059), None], "Int64"))
    texts = frame.astype(str).assign(code=pd.Categorical(["007", "new"] * 30))
    for one in (frame, gaps, texts):
        one.to_parquet("t.parquet", row_group_size=11)
        args = (card, "t.parquet", "--keep", "id,row,day,amount", "--fired")
        streamed = predicted(True, *args)
        assert not at_once
        assert streamed[0] == 0
        assert streamed == predicted(False, *args)
        at_once.clear()


@pytest.mark.parametrize("output", ["-", "out.csv"])
def test_a_late_bad_cell_is_named_and_nothing_is_written(card, output):
    table(60).assign(amount=["1.5"] * 58 + ["oops"] * 2).to_csv("t.csv", index=False)
    with as_if(True):
        said = refusal("predict", card, "t.csv", "-o", output)
    assert "Column 'amount', line 60: 'oops' is not a number (nor are 1 more)" in said
    assert os.listdir() == ["t.csv"]


def test_an_interruption_leaves_the_old_file(card, monkeypatch):
    def written(columns, header):
        if not header:
            raise KeyboardInterrupt
        return as_csv(columns)

    table(60).to_csv("t.csv", index=False)
    Path("out.csv").write_text("old")
    monkeypatch.setattr(streaming, "as_csv", written)
    with as_if(True):
        run("predict", card, "t.csv", "-o", "out.csv", status=130)
    assert (sorted(os.listdir()), Path("out.csv").read_text()) == (["out.csv", "t.csv"], "old")


@pytest.mark.parametrize(("error", "said"), [(0, "skipped"), (500, "read as data")])
def test_totals_are_added_up_across_pieces(card, at_once, error, said):
    frame = table(1100)[["code", "day", "flag", "amount"]]
    last = f"Total,,,{frame.amount.sum() + error:.2f}\n"
    Path("t.csv").write_text(frame.to_csv(index=False) + last, encoding="utf-8")
    with as_if(True, rows=300):
        result = run("predict", card, "t.csv")
    assert not at_once
    assert f"Line 1102 ('Total') was {said}" in result.err
    assert result == run("predict", card, "t.csv")


@pytest.mark.parametrize("totals", [False, True])
def test_memory_does_not_grow_with_the_file(card, monkeypatch, totals):
    monkeypatch.setattr("rulecut._support.files._BLOCK", 2**12)
    monkeypatch.setattr("rulecut._files.opening._BLOCK", 2**12)
    monkeypatch.setattr("rulecut._files.runs._MOST_CELLS", 2**12)
    peaks = []
    for n_rows in (1500, 3000, 12_000):  # the first run loads what the others need
        frame = table(n_rows)[["code", "day", "flag", "amount"]].astype({"flag": object})
        if totals:
            frame.loc[n_rows] = ["Total", frame.day[0], True, frame.amount.sum()]
        frame.to_csv("t.csv.gz", index=False)
        with as_if(True, rows=500):
            tracemalloc.start()
            run("predict", card, "t.csv.gz", "--keep", "code", "--fired", "-o", "out.csv")
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


@given(st.lists(st.tuples(st.text('a,"\r\n é') | st.none(), st.floats(), st.booleans())))
def test_columns_are_written_as_by_the_csv_module(rows):
    for width in (1, 3):
        lines = [io.StringIO() for _ in range(len(rows) + 1)]
        for line, row in zip(lines, ["abc", *rows], strict=True):
            csv.writer(line).writerow(row[:width])
        kinds = enumerate((object, float, bool)[:width])
        columns = [("abc"[j], np.array([row[j] for row in rows], kind)) for j, kind in kinds]
        assert as_csv(columns) == "".join(f"{line.getvalue()[:-2]}\n" for line in lines)
