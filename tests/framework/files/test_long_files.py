"""The fast way through a long file, against the careful reader."""

import math
import random
import struct

import numpy as np
import pandas as pd
import pytest

from rulecut import RulecutError
from rulecut._files import scanning
from rulecut._files.dates import parse_date, parse_dates
from rulecut._files.packed import Packed
from rulecut._files.runs import Cursor
from support.files import read_file
from support.long_files import as_if, random_column, random_options, random_text

pytestmark = pytest.mark.slow


def outcome(path, long, **options):
    with as_if(long):
        try:
            frame, said = read_file(path, **options)
        except RulecutError as error:
            return str(error)
    return said, [(name, str(one.dtype), list(map(repr, one))) for name, one in frame.items()]


def check_table(path, seed):
    rng = random.Random(seed)
    n_rows = rng.choice([12, 60])
    columns = {f"c{j}": random_column(rng, n_rows) for j in range(rng.choice([1, 2, 3, 4]))}
    path.write_bytes(random_text(rng, columns))
    options = random_options(rng)
    careful = outcome(path, False, **options)
    assert outcome(path, True, **options) == careful, seed
    return not isinstance(careful, str)


def check_soup(path, seed):
    rng = random.Random(seed)
    width = rng.choice([1, 2, 3, 3])
    parts = [*'aa11,,""\n\r \té\0', '""', "\r\n", '","', ",x\n"]
    rows = ("".join(rng.choices(parts, k=rng.randint(0, 7))) for _ in range(3))
    plain = ",".join("uvw"[:width]) + "\n"
    text = ",".join("abc"[:width]) + "\n" + plain * 9 + (plain * 3).join([*rows, ""])
    path.write_bytes(text.encode())
    fast, careful = outcome(path, True), outcome(path, False)
    # Of two faults that are near each other, the careful reader names an open quote first.
    assert fast == careful or ("never closed" in careful and "but the header has" in fast), seed


def test_a_long_file_gives_the_same_table_warnings_and_errors(tmp_path):
    read = [check_table(tmp_path / "t.csv", seed) for seed in range(80)]
    assert 20 < sum(read) < 80


def test_quotes_and_line_ends_are_taken_as_by_the_careful_reader(tmp_path):
    for seed in range(200):
        check_soup(tmp_path / "t.csv", seed)


def test_ordinary_rows_are_taken_in_one_run():
    cursor = Cursor(iter([b"a;b;c\r\n" + b'1,5;"x;""y""\nz";\r\n' * 50 + b"end"]), ())
    assert next(cursor) == "a;b;c\r\n"
    cursor.expect(";", 3)
    run, line = cursor.run(2)
    assert (run.lines.tolist(), line) == (list(range(2, 102, 2)), 102)
    assert run.text.tobytes() == b'1,5x;"y"\nz' * 50
    assert list(cursor) == ["end"]


def test_numbers_are_the_nearest_floats():
    rng = random.Random(0)
    usual = [repr(rng.gauss(0, 1) * 10 ** rng.randint(-30, 14)) for _ in range(20_000)]
    usual += [f"{rng.uniform(-1e4, 1e4):.{rng.randint(0, 12)}f}" for _ in range(5000)]
    hard = [repr(struct.unpack("d", rng.randbytes(8))[0]) for _ in range(5000)]
    hard += [str(2**power + step) for power in range(52, 64) for step in range(-40, 40)]
    hard += [f"{2**52 + step}.5" for step in range(50)] + ["1e23", "-0", "0e9", "5e-324", "1e999"]
    cells = usual + hard
    values, shapes = Packed.of(cells).numbers()
    assert (shapes[: len(usual)] > scanning.BLANK).mean() > 0.999
    for cell, value, shape in zip(cells, values.tolist(), shapes, strict=True):
        assert math.isnan(value) if shape == scanning.ODD else repr(value) == repr(float(cell))
    others = [
        "-",
        ".",
        "e5",
        "1e",
        "1e+",
        "1.2.3",
        "1,2.3",
        "007",
        "1 2",
        "--1",
        "1e5.0",
        " ",
        "1_0",
    ]
    assert (Packed.of(others).numbers()[1] == scanning.ODD).all()


def test_distinct_cells_are_numbered_as_they_appear():
    rng = random.Random(0)
    cells = ["".join(rng.choices("abé", k=rng.randint(0, 6))) for _ in range(3000)]
    packed, (expected, labels) = Packed.of(cells), pd.factorize(np.array(cells, dtype=object))
    firsts, codes = packed.distinct(np.arange(len(cells)))
    assert codes.tolist() == expected.tolist()
    assert packed.cells(firsts) == labels.tolist()


@pytest.mark.parametrize(
    "odd", ["2023-02-30", "2023-01-01 24:00", "2016-12-31 23:59:60", "0000-01-01", "9999-12-31"]
)
def test_dates_read_together_are_those_read_alone(odd):
    cells = ["2024-02-29", "0001-01-01T00:00", "1969-12-31 23:59:59.25", "1/2/2020", 1.5, odd]
    assert parse_dates(cells, "dmy").tolist() == [parse_date(cell, "dmy") for cell in cells]
