"""Columns as CSV in which text stays text."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rulecut._data.table import distinct_names
from rulecut._files.numbers import is_number
from rulecut._support.arrays import Array

_FORMULA_STARTS = ("=", "+", "-", "@")
_QUOTED = re.compile(r'[,"\r\n]')
_FORMULA = re.compile(r"\0\s*[-=+@]")


def as_csv(columns: Sequence[tuple[str, Array | list[Any]]], header: bool = True) -> str:
    """Named columns, in which None is an empty cell."""
    rows = [",".join(_written(list(distinct_names([name for name, _ in columns]))))] * header
    written = [_written(cells) for _, cells in columns]
    rows += written[0] if len(written) == 1 else map(",".join, zip(*written, strict=True))
    if len(written) == 1:  # an empty line would be no row
        rows = [row or '""' for row in rows]
    return "\n".join([*rows, ""])


def _written(cells: Array | list[Any]) -> list[str]:
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiub":
        # Rules give few distinct numbers. Going by their bits keeps -0.0 apart from 0.0.
        codes, found = pd.factorize(cells.view(f"u{cells.itemsize}"))
        return list(np.array(list(map(repr, found.view(cells.dtype).tolist())), object)[codes])
    cells = cells.tolist() if isinstance(cells, np.ndarray) else cells
    texts = ["" if cell is None else str(cell) for cell in cells]
    together = "\0".join(["", *texts])
    if not (_QUOTED.search(together) or _FORMULA.search(together)):
        return texts
    safe = {cell: _quoted(_inert(cell)) for cell in set(cells) if isinstance(cell, str)}
    return list(map(safe.get, cells, texts))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _QUOTED.search(text) else text


def _inert(cell: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    start = cell.strip()
    formula = len(start) > 1 and start.startswith(_FORMULA_STARTS) and not is_number(start)
    return f"'{cell}" if formula else cell
