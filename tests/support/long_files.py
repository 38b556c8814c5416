"""Making a small file take the way of a large one, and odd files to try that on."""

import contextlib
import csv
import gzip
import io
from unittest import mock

from rulecut._files import decoding, delimited, layout, long_layout, opening, parquet, runs


@contextlib.contextmanager
def as_if(long, rows=7):
    """Within it files are read as long ones, or else with care throughout."""
    sizes = [(layout, "_TOP_ROWS", 6), (delimited, "_SAMPLE_LINES", 6)]
    if long:
        sizes += [(opening, "_LARGE", 0), (decoding, "_BLOCK", 37 * rows), (runs, "_PAUSE", 2)]
        sizes += [(long_layout, "_PIECE_ROWS", rows), (parquet, "_PIECE_ROWS", rows)]
        sizes += [(parquet, "_TOP_ROWS", rows)] * (rows < 1000)
    with contextlib.ExitStack() as stack:
        for size in sizes:
            stack.enter_context(mock.patch.object(*size))
        yield


def _clock(rng):
    seconds = rng.choice(["", f":{rng.randrange(60):02}", f":{rng.uniform(0, 59):011.8f}"])
    return f"{rng.randrange(24):0{rng.choice([1, 2, 2])}}:{rng.randrange(60):02}{seconds}"


NUMBERS = [
    lambda rng: str(rng.randint(-5, 2000)),
    lambda rng: repr(rng.gauss(0, 50)),
    lambda rng: f"{rng.uniform(1, 99):.3f}",
    lambda rng: f"{rng.uniform(1, 99):.3f}".replace(".", ","),
    lambda rng: f"{rng.uniform(-9, 99):.2f}".replace(".", ","),
    lambda rng: f"{rng.uniform(0, 9999):,.1f}",
    lambda rng: f"${rng.randint(0, 99)}",
    lambda rng: f"{rng.randint(0, 99)}%",
    lambda rng: str(rng.randint(40_000, 40_040)),
    lambda rng: f"{rng.uniform(1, 99):.3e} ",
]
DATES = [
    lambda rng: f"2021-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}",
    lambda rng: f"{rng.randint(1, 12)}/{rng.randint(1, 12)}/2021",
    lambda rng: f"{rng.randint(1, 13)}/{rng.randint(1, 12)}/2021",
    lambda rng: f"{rng.randint(1, 12)}/{rng.randint(1, 13)}/2021 10:30",
    lambda rng: f"2021-03-0{rng.randint(1, 2)}T{_clock(rng)}{rng.choice(['', 'Z', '-05:30'])}",
    lambda rng: f"1/{rng.choice([2, 2, 13])}/2021 {_clock(rng)}{rng.choice(['', ' PM', 'am'])}",
]
FLAGS = [lambda rng: rng.choice(["True", "false"]), lambda rng: rng.choice("01")]
LABELS = [lambda rng: rng.choice(["007", "012", "Zürich", 'a "b", c', "two\nlines", "=1+1"])]
_STRAYS = ["", "", "NA", "n/a", "-", " ", "-999", "-999.0", "0", "007", "1.5", "1,5", "1.234"]
_STRAYS += ["$3", "€3", "true", "oops", "inf", "40000.5", "13/1/2021", "2021-03", "1/13/2021"]
_STRAYS += ["2021-03-01T24:00", "2021-03-01T10:60", "9999-12-31T23:00-05:30", "10:30"]


def random_column(rng, n_rows, forms=NUMBERS + DATES + FLAGS + LABELS):
    """Cells of one form, which may change late, with perhaps a few strays."""
    form, later = rng.choice(forms), rng.choice(forms)
    change = rng.randrange(n_rows) if rng.random() < 0.15 else n_rows
    cells = [(form if row < change else later)(rng) for row in range(n_rows)]
    for _ in range(rng.choice([0, 0, 1, 3])):
        cells[rng.randrange(n_rows)] = rng.choice(_STRAYS[: rng.choice([6, None])])
    return cells


def random_text(rng, columns):
    """The columns in some dialect and encoding, perhaps with lines that are no data."""
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    width = len(columns)
    for _ in range(rng.choice([0, 0, 0, 1, 2])):
        row = rng.randrange(8, len(rows))
        rows.insert(row, rng.choice([[], [""] * width, rows[row][:-1], [*rows[row], ""]]))
    rows += rng.choice([[]] * 8 + [[["Total"] + ["1"] * (width - 1)], [[], ["A note"]]])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(",,;\t"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(rows)
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content) if rng.random() < 0.1 else content


def random_options(rng):
    """Mostly none."""
    options = {
        "missing": rng.choice([("-999",), ("oops", "1.234"), ("13/1/2021",)]),
        "decimal": rng.choice(".,"),
        "date_order": rng.choice(["dmy", "mdy"]),
        "skip_line": (rng.randint(8, 12), 30),
        "keep_empty_rows": True,
    }
    return {name: value for name, value in options.items() if rng.random() < 0.15}
