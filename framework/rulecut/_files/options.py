"""What a user can say to settle how a file is read, and how large it may be."""

import attrs

from rulecut._support.errors import RulecutError

MAX_BYTES = 2 * 2**30  # after unpacking
MAX_COLUMNS = 20_000
MAX_CELLS = 250_000_000
MAX_SHEET_CELLS = 50_000_000
MAX_CELL_LENGTH = 1_000_000


@attrs.frozen(kw_only=True)
class ReadOptions:
    """The flags of the same names. What is left unset is found from the file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    skip_line: tuple[int, ...] = ()
    keep_empty_rows: bool = False
    missing: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()
    dates: tuple[str, ...] = ()


def check_bytes(size: int) -> None:
    """Refuse a file that is too large once unpacked."""
    if size > MAX_BYTES:
        raise RulecutError(
            f"It holds over {MAX_BYTES >> 30} GiB, the limit for a file. "
            "Take a sample of its rows, or use rulecut from Python."
        )


def check_shape(n_rows: int, n_columns: int, most_cells: int | None = None) -> None:
    """Refuse a table that is too wide or has too many cells."""
    most_cells = most_cells or MAX_CELLS
    if n_columns > MAX_COLUMNS:
        raise RulecutError(
            f"It has {n_columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Remove some, or use rulecut from Python."
        )
    if n_rows * n_columns > most_cells:
        raise RulecutError(
            f"It spans {n_rows:,} rows by {n_columns:,} columns, over the limit of "
            f"{most_cells:,} cells. Remove some, or use rulecut from Python."
        )
