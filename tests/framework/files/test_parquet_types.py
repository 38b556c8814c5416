"""Each of Parquet's types is read for what it means."""

import datetime as dt
import json
import struct
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from rulecut import RulecutError
from support.files import read_file

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")

FIRST, LAST = dt.datetime(1, 1, 1), dt.datetime(9999, 12, 31)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.parquet"


def values(path, **options):
    frame, notes = read_file(path, **options)
    return [None if pd.isna(value) else value for value in frame.x], notes


def test_int96_keeps_far_years_and_near_nanoseconds(path):
    far = [LAST, FIRST, dt.datetime(1960, 5, 6, 7, 8, 9, 10), None]
    near = pa.array([-1, 123_456_789, 5, None], pa.timestamp("ns"))
    table = pa.table({"x": far, "near": near})
    pq.write_table(table, path, use_deprecated_int96_timestamps=True, store_schema=False)
    assert values(path) == (far, "")
    assert read_file(path)[0].near[1].value == 123_456_789


@pytest.mark.parametrize("other", [LAST, dt.datetime(2544, 11, 24, 6, 42, 42, 709561), None])
def test_int96_with_a_negative_time_of_day(path, other):
    """As older pyarrow wrote times before 1970. The second case is what it could be taken for."""
    wanted = [dt.datetime(1969, 12, 31, 18), other]
    plain = {"compression": None, "use_dictionary": False, "store_schema": False}
    pq.write_table(pa.table({"x": wanted}), path, use_deprecated_int96_timestamps=True, **plain)
    hour, epoch = 3600 * 10**9, 2_440_588
    usual, odd = struct.pack("<qi", 18 * hour, epoch - 1), struct.pack("<qi", -6 * hour, epoch)
    path.write_bytes(path.read_bytes().replace(usual, odd))
    assert odd in path.read_bytes()
    assert values(path) == (wanted, "")


@pytest.mark.parametrize(
    ("about", "julian"),
    [
        ({"version": "2.4.8"}, True),
        ({"version": "3.5.1", "legacyDateTime": ""}, True),
        ({"version": "3.5.1"}, False),
    ],
)
def test_the_old_calendar_of_spark_is_undone(path, about, julian):
    days = pa.array([-719_164 if julian else -719_162, -141_427, None], pa.date32())
    about = {f"org.apache.spark.{key}": value for key, value in about.items()}
    pq.write_table(pa.table({"x": days}, metadata=about), path)
    assert values(path) == ([FIRST, dt.datetime(1582, 10, 15), None], "")


@pytest.mark.parametrize(("kind", "most"), [("timestamp[us]", 2**63 - 1), ("date32", 2**31 - 1)])
def test_infinite_dates_become_the_ends_of_the_calendar(path, kind, most):
    pq.write_table(pa.table({"x": pa.array([most, -most, 0, None], kind)}), path)
    found, notes = values(path)
    assert found == [LAST, FIRST, dt.datetime(1970, 1, 1), None]
    assert "infinite dates" in notes


@pytest.mark.parametrize(
    ("frequency", "text", "start"),
    [
        ("M", "2024-03", "2024-03-01"),
        ("Q-MAR", "2025Q1", "2024-04-01"),
        ("Y", "2024", "2024-01-01"),
        ("W", "2024-03-04/2024-03-10", "2024-03-04"),
        ("D", "9999-12-31", "9999-12-31"),
    ],
)
def test_a_period_is_its_first_day_or_its_name(path, frequency, text, start):
    pd.DataFrame({"x": pd.PeriodIndex([text, None], freq=frequency)}).to_parquet(path)
    assert values(path) == ([dt.datetime.fromisoformat(start), None], "")
    assert values(path, labels=("x",))[0] == [text, None]
    assert values(path, missing=(text,))[0] == [None, None]


def test_a_period_may_have_the_frequency_of_an_older_pandas(path):
    tags = {
        "ARROW:extension:name": "pandas.period",
        "ARROW:extension:metadata": json.dumps({"freq": "A-DEC"}),
    }
    pq.write_table(pa.table([[54]], pa.schema([pa.field("x", pa.int64(), metadata=tags)])), path)
    assert values(path)[0] == [dt.datetime(2024, 1, 1)]


def test_intervals_are_labels_as_pandas_writes_them(path):
    bands = pd.arrays.IntervalArray.from_tuples([(0, 1.5), None], closed="left")
    pd.DataFrame({"x": bands}).to_parquet(path)
    assert values(path) == (["[0.0, 1.5)", None], "")


def test_sql_intervals_are_seconds(path):
    duckdb = pytest.importorskip("duckdb")
    spans = "interval 2 day + interval 1500 millisecond, null, interval 1 month"
    duckdb.sql(f"select unnest([{spans}]) as x").write_parquet(str(path))
    found, notes = values(path)
    assert found == [172_801.5, None, 30 * 86_400]
    assert "30 days" in notes


@pytest.mark.parametrize("kind", [pa.uint64(), pa.decimal128(38, 0)], ids=str)
def test_long_codes_keep_their_digits_as_labels(path, kind):
    codes = [2**64 - 1, 2**64 - 2]
    pq.write_table(pa.table({"x": pa.array(codes, kind)}), path)
    assert "too long to tell apart" in values(path)[1]
    assert values(path, labels=("x",)) == (list(map(str, codes)), "")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (pa.array([Decimal("1.250"), None]), [1.25, None]),
        (pa.array([90_000, None], pa.duration("ms")), [90, None]),
        (pa.array([dt.time(8, 30), None]), ["08:30:00", None]),
        (pa.array([b"red", None]).dictionary_encode(), ["red", None]),
        (pa.array([LAST.date(), FIRST.date()]), [LAST, FIRST]),
        (pa.array([-(2**63) + 1], pa.timestamp("ns")), [pd.Timestamp.min]),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
def test_other_types(path, cells, expected):
    pq.write_table(pa.table({"x": cells}), path)
    assert values(path) == values(path, missing=("-1",)) == (expected, "")


def test_nested_values_get_a_warning(path):
    pq.write_table(pa.table({"x": [[1, 2], [3]]}), path)
    assert "lists or records" in values(path)[1]


def test_missing_values_are_matched_by_value(path):
    pq.write_table(pa.table({"x": [LAST, FIRST], "f": np.float32([-99.9, 1])}), path)
    frame, _ = read_file(path, missing=("9999-12-31", "-99.9"))
    assert frame.isna().to_numpy().tolist() == [[True, True], [False, False]]


@pytest.mark.parametrize(
    ("index", "columns", "warned"),
    [
        (pd.RangeIndex(2020, 2026, 3, name="year"), {"year": [2020, 2023]}, False),
        (pd.Index(["p", "q"], name="site"), {"site": ["p", "q"]}, False),
        (pd.Index([7, 3], name="__null_dask_index__"), {}, False),
        (pd.date_range("2024", periods=2), {}, True),
    ],
)
def test_an_index_is_a_column_if_it_has_a_name(path, index, columns, warned):
    pd.DataFrame({"x": [1, 2]}, index=index).to_parquet(path)
    frame, notes = read_file(path)
    assert frame.to_dict("list") == {"x": [1, 2], **columns}
    assert ("reset_index" in notes) == warned


def test_a_type_that_pyarrow_lacks_is_not_called_damage(path):
    pl = pytest.importorskip("polars", "1.20")
    pl.DataFrame({"x": pl.Series([5], dtype=pl.Int128)}).write_parquet(path)
    with pytest.raises(RulecutError, match="plainer types"):
        read_file(path)


@pytest.mark.parametrize(
    ("missing", "ladder"), [((), ["low", "mid", "high", "top"]), (("mid",), ["low", "high", "top"])]
)
def test_ordered_categories_keep_their_order(path, missing, ladder):
    grades = pd.Categorical(
        ["top", "low", None, "high", "mid"], ["low", "mid", "high", "top"], True
    )
    pd.DataFrame({"x": grades}).to_parquet(path, row_group_size=2)
    frame, _ = read_file(path, missing=missing)
    assert frame.x.dtype == pd.CategoricalDtype(ladder, ordered=True)
    assert frame.x.dropna().tolist() == [one for one in grades if one in ladder]
