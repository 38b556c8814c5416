"""One table, saved in many ways, reads the same."""

import bz2
import csv
import gzip
import io
import lzma
import pickle
import sys
import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulecut import RulecutError
from rulecut._files import options as limits
from support.files import read_file

EXPECTED = pd.DataFrame(
    {
        "age": [31.0, 45, 52, 28, 60, 39],
        "income": [1234.5, np.nan, 98000.25, -12.75, 310.0, 1500000.0],
        "city": pd.Series(["Zürich", "Oslo", None, "São Paulo", "Oslo", "Lima"], dtype=object),
        "smoker": [True, False, False, True, False, True],
        "joined": np.array(
            ["2021-01-31", "2020-02-03", "2022-12-01", "2019-07-04", "2020-10-15", "2023-05-06"],
            dtype="datetime64[us]",
        ),
    }
)
CLEAN = EXPECTED.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CLEAN.split("\n", 1)


def saved(**options):
    return EXPECTED.to_csv(index=False, **options)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.csv"


SILENT = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "tabs": saved(sep="\t"),
    "bars": saved(sep="|"),
    "semicolons, decimal commas": saved(sep=";", decimal=","),
    "quoted decimal commas": saved(decimal=","),
    "sep line": "sep=;\n" + saved(sep=";"),
    "all quoted": saved(quoting=csv.QUOTE_ALL),
    "spaces": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "blank ends": f"\n\n{CLEAN}\n,,,,\n  \n",
    "upper-case flags": CLEAN.replace("True", "TRUE").replace("False", "false"),
    "day first": saved(date_format="%d/%m/%Y"),
    "month first": saved(date_format="%m/%d/%y"),
    "dotted dates": saved(date_format="%d.%m.%Y"),
    "month names": saved(date_format="%B %d, %Y"),
}

NOTED = {
    "cp1252": (CLEAN.encode("cp1252"), "'Zürich'.*--encoding"),
    "title": (f"Customers, 2024\n\n{CLEAN}", "line 3.*--header-line"),
    "padded title": (f"Customers,,,,\n,,,,\n{CLEAN}", "line 3"),
    "export details": (f"Exported,2024-01-31\nBy,Ann\n{CLEAN}", "line 3"),
    "group names": (f"Person,Person,Place,Habits,Account\n{CLEAN}", "line 2"),
    "units": (f"{HEADER}\nyears,EUR,,,\n{BODY}", "Line 2 .* units"),
    "dashes": (f"{HEADER}\n-,-,,,\n{BODY}", "Line 2 .* units"),
    "empty row": (f"{HEADER}\n,,,,\n{BODY}", r"line 2\).*--keep-empty-rows"),
    "footer": (f"{CLEAN}\nSource: our records\n", "line 9"),
    "totals": (f"{CLEAN}Total,1599532,,,\n", "Line 8 .* totals"),
    "n/a": (saved(na_rep="N/A"), "missing values: 'N/A'"),
    "NA": (saved(na_rep="NA"), "missing values: 'NA'"),
    "sheet errors": (saved(na_rep="#N/A"), "'#N/A'"),
}


@pytest.mark.parametrize("form", SILENT)
def test_forms_that_need_no_guess_read_the_same_in_silence(path, form):
    frame, notes = read_file(path, SILENT[form])
    pd.testing.assert_frame_equal(frame, EXPECTED)
    assert notes == ""


@pytest.mark.parametrize("form", NOTED)
def test_forms_that_need_a_guess_read_the_same_and_say_so(path, form):
    content, note = NOTED[form]
    frame, notes = read_file(path, content)
    pd.testing.assert_frame_equal(frame, EXPECTED)
    assert pd.Series([notes]).str.contains(note).all(), notes


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("cp1251", "Москва"),
        ("cp1250", "Wrocław"),
        ("gbk", "男"),
        ("cp932", "東京"),
        ("mac_roman", "Zürich"),
    ],
)
def test_another_code_page_must_be_named(path, encoding, word):
    content = f"city,n\n{word},1\nOslo,2\n".encode(encoding)
    with pytest.raises(RulecutError, match=r"Line 2 .*--encoding"):
        read_file(path, content)
    assert read_file(path, encoding=encoding)[0].city.tolist() == [word, "Oslo"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        (" \n,,\n", {}, "is empty"),
        (HEADER, {}, "no rows"),
        (BODY, {}, "Line 1 looks like data.*--header-line 0"),
        (CLEAN + "1,2,3,4,5,6\n", {}, "Line 8 has 6 cells.*--skip-line 8"),
        (CLEAN.replace("Oslo", '"Oslo', 1), {}, "quote on line 3 is never closed"),
        (CLEAN.encode() + b"1,2,Malm\xf6,true,\n", {}, r"Line 8 .*0xf6"),
        (gzip.compress(CLEAN.encode())[:-20], {}, "cut short"),
        (pickle.dumps(EXPECTED), {}, "pickle"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\x02" + bytes(range(200)), {}, "not a table"),
        ('[{"a": 1, "b": 2}]', {}, "JSON"),
        (CLEAN, {"encoding": "klingon"}, "no known encoding"),
        (CLEAN, {"encoding": "ascii"}, "Line 2"),
        (CLEAN, {"sheet": "One"}, "--sheet has no meaning"),
        (CLEAN, {"delimiter": "::"}, "one character"),
        (CLEAN, {"header_line": 50}, "no names on that line"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_file_that_cannot_be_read_names_the_cause(path, content, options, message):
    with pytest.raises(RulecutError, match=f"Cannot read .*table.csv.*{message}"):
        read_file(path, content, **options)


def test_flags_settle_the_layout(path):
    frame, _ = read_file(path, BODY, header_line=0)
    pd.testing.assert_frame_equal(frame, EXPECTED.set_axis([f"x{j}" for j in range(5)], axis=1))
    frame, notes = read_file(
        path, f"a,b,c,d,e\n{CLEAN}1,2,3,4,5,6\n", header_line=2, skip_line=(9,)
    )
    pd.testing.assert_frame_equal(frame, EXPECTED)
    assert notes == ""
    frame, _ = read_file(path, f"{HEADER}\n,,,,\n{BODY}", keep_empty_rows=True)
    assert frame.isna().all(axis=1).tolist() == [True] + [False] * 6


@pytest.mark.parametrize(
    ("content", "names", "n_rows"),
    [
        ("name,2019,2020,2021\na,5,7,1\nb,3,3,9\n", ["name", "2019", "2020", "2021"], 2),
        ("0,1,2\n5,7,1\n3,3,9\n", ["0", "1", "2"], 2),
        (",x\n0,7\n1,3\n", ["column 1", "x"], 2),
        ("a,,c\nx,y,z\nu,v,w\n", ["a", "column 2", "c"], 2),
        ("a,a,b\n1,2,3\n", ["a", "a (2)", "b"], 1),
        ('"net\n price",b\n1,2\n', ["net price", "b"], 1),
        ("x\n1\n\n3\n", ["x"], 3),
        ('x\n1\n""\n', ["x"], 2),
        ("a,b,c\n1,2,3\n4,,\n5,,\n", ["a", "b", "c"], 3),
        ("a,b,c\n1,2,3\n\n4,,\n", ["a", "b", "c"], 2),
        ("price, EUR;weight, kg\n1,5;2,5\n3,5;4,5\n", ["price, EUR", "weight, kg"], 2),
    ],
)
def test_odd_headers_and_sparse_rows_lose_nothing(path, content, names, n_rows):
    frame, _ = read_file(path, content)
    assert (list(frame.columns), len(frame)) == (names, n_rows)


def test_wanted_names_settle_a_header_that_the_cells_cannot(path):
    frame, _ = read_file(path, "Client,Client\ncity,job\nOslo,cook\n", wanted=["JOB"])
    assert frame.to_numpy().tolist() == [["Oslo", "cook"]]
    assert list(read_file(path, "name,2020\na,5\nb,3\n", wanted=["2020"])[0]) == ["name", "2020"]


def test_rows_that_only_resemble_totals_or_units_are_kept(path):
    frame, notes = read_file(path, "loss,paid\nnone,1\npart,5\ntotal,90\n")
    assert frame.paid.tolist() == [1, 5, 90]
    assert "--skip-line 4" in notes
    assert len(read_file(path, "a,b\nn.k.,n.k.\n1,2\n3,4\n", missing=("n.k.",))[0]) == 3


def test_a_short_row_and_a_stray_quote_are_reported(path):
    assert "line 8" in read_file(path, CLEAN + "33,12")[1]
    assert "Lines 3 to 6" in read_file(path, CLEAN.replace("Oslo", '"Oslo'))[1]


def test_limits_are_enforced(path, monkeypatch):
    names = ",".join(f"c{j}" for j in range(limits.MAX_COLUMNS + 1))
    with pytest.raises(RulecutError, match="limit is 20,000"):
        read_file(path, f"{names}\n{names}\n")
    with pytest.raises(RulecutError, match=r"Line 2 .* 1,000,000 characters"):
        read_file(path, "a,b\n1," + "x" * (limits.MAX_CELL_LENGTH + 1))
    monkeypatch.setattr(limits, "MAX_CELLS", 20)
    with pytest.raises(RulecutError, match="limit of 20 cells"):
        read_file(path, CLEAN)
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    for content in (b"a" * 1001, gzip.compress(b"a" * 1001)):
        with pytest.raises(RulecutError, match="the limit for a file"):
            read_file(path, content)


@given(st.lists(st.sampled_from([*'a1.,;"\n\r\t -é', "\x00", "2020-01-02", "NA"]), max_size=30))
def test_any_text_is_read_or_refused_clearly(tmp_path_factory, pieces):
    try:
        frame, _ = read_file(tmp_path_factory.getbasetemp() / "any.csv", "".join(pieces))
    except RulecutError as error:
        assert str(error).endswith(".")
    else:
        assert len(frame) > 0


@pytest.mark.parametrize(
    ("module", "start"), [("pyarrow", b"PAR1\x15"), ("python_calamine", b"PK\x03\x04")]
)
def test_a_missing_library_names_the_extra(path, monkeypatch, module, start):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(RulecutError, match=r'pip install ".\[files\]"'):
        read_file(path, start)


class TestParquet:
    @pytest.fixture(autouse=True)
    def _needs(self):
        pytest.importorskip("pyarrow")

    def test_it_reads_as_the_csv_does_without_the_index(self, path):
        EXPECTED.set_axis([9, 2, 5, 7, 1, 3]).to_parquet(path)
        pd.testing.assert_frame_equal(read_file(path)[0], EXPECTED)

    def test_types_are_kept(self, path):
        moments = pd.to_datetime(["2020-01-01 12:00", None]).tz_localize("Europe/Oslo")
        typed = {
            "share": [1.234, 2.345],
            "group": pd.Categorical(["10", "20"]),
            "count": pd.array([3, None], "Int64"),
            "at": moments,
        }
        pd.DataFrame(typed).to_parquet(path)
        frame, _ = read_file(path, decimal=",")
        assert frame.iloc[0].tolist() == [1.234, "10", 3, pd.Timestamp("2020-01-01 11:00")]
        assert frame.iloc[1].isna().tolist() == [False, False, True, True]
        assert read_file(path, labels=("count",))[0]["count"].tolist() == ["3", None]
        frame, _ = read_file(path, missing=("2.345",))
        assert frame.share.isna().tolist() == [False, True]
        assert frame.group.tolist() == ["10", "20"]

    def test_damage_is_refused(self, path):
        with pytest.raises(RulecutError, match="damaged Parquet"):
            read_file(path, EXPECTED.to_parquet()[:-30])


class TestWorkbook:
    @pytest.fixture
    def path(self, tmp_path):
        pytest.importorskip("python_calamine")
        pytest.importorskip("openpyxl")
        return tmp_path / "book.xlsx"

    def test_it_reads_as_the_csv_does_wherever_the_table_starts(self, path):
        EXPECTED.to_excel(path, index=False, startrow=3, startcol=2)
        pd.testing.assert_frame_equal(read_file(path)[0], EXPECTED)

    def test_a_stray_cell_is_named_by_its_row_in_the_sheet(self, path):
        EXPECTED.assign(age=[1, 2, "ten", 4, 5, 6]).to_excel(path, index=False, startrow=3)
        with pytest.raises(RulecutError, match="'age', row 7: 'ten'"):
            read_file(path)

    def test_typed_numbers_do_not_depend_on_the_decimal_mark(self, path):
        pd.DataFrame({"x": [1.234, "2,5", 7]}).to_excel(path, index=False)
        assert read_file(path)[0].x.tolist() == [1.234, 2.5, 7]

    def test_the_sheet_is_found_by_its_columns_or_named(self, path):
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"About": ["notes"]}).to_excel(book, sheet_name="Read me", index=False)
            EXPECTED.to_excel(book, sheet_name="Data", index=False)
        frame, notes = read_file(path, wanted=["AGE"])
        pd.testing.assert_frame_equal(frame, EXPECTED)
        assert "'Data' was read" in notes
        assert list(read_file(path, sheet="read me")[0]) == ["About"]
        for options in ({"sheet": "Other"}, {"wanted": ["height"]}):
            with pytest.raises(RulecutError, match="'Read me', 'Data'"):
                read_file(path, **options)

    def test_a_far_cell_is_refused_before_the_sheet_is_laid_out(self, path):
        import openpyxl

        book = openpyxl.Workbook()
        book.active["A1"], book.active["XFD1048576"] = "a", 1
        book.save(path)
        with pytest.raises(RulecutError, match="limit of 50,000,000 cells"):
            read_file(path)

    def test_damage_and_other_archives_are_refused(self, path):
        EXPECTED.to_excel(path, index=False)
        with pytest.raises(RulecutError, match="damaged"):
            read_file(path, path.read_bytes()[:500])
        with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
            archive.writestr("table.csv", CLEAN)
        with pytest.raises(RulecutError, match="Unpack it"):
            read_file(path, content.getvalue())
