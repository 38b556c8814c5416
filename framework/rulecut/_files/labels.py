"""Reading cells as labels, afresh or as a fitted rule set knows them."""

import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rulecut._data.column import Label
from rulecut._files.distinct import Distinct, as_cell
from rulecut._files.numbers import parse_number
from rulecut._files.raw import RawTable
from rulecut._files.text import MISSING, TRUTHS, Cell, among, folded, shown, tidy
from rulecut._support.arrays import Array
from rulecut._support.errors import warn

_MOST_COMPARED = 2000


def missing_spellings(cells: Sequence[Cell]) -> set[Cell]:
    """The cells of a label column that mean a missing value."""
    absent = among(cells, MISSING)
    if not absent:
        return absent
    others = [str(cell) for cell in cells if cell not in absent]
    # Among EU and APAC, or DE and FR, NA is a place. Na is an element, and Nan a name.
    codes = all(re.fullmatch("[A-Z]{2,5}", label) and label != "YES" for label in others)
    return absent - {"Na", "Nan"} - ({"NA"} if codes and len(others) > 1 else set())


def fresh_labels(name: str, column: Distinct, table: RawTable) -> Array:
    """Each row's label as text. Labels that may be one and the same get a warning."""
    labels = list(map(str, column.cells))
    seen: dict[str, str] = {}
    for index, label in enumerate(labels[:_MOST_COMPARED]):
        other = seen.setdefault(_likeness(label), label)
        if other != label:
            row, _ = column.first(np.arange(len(labels)) == index)
            warn(
                f"Column {name!r} has both {shown(other)} and {shown(label)} ({table.where(row)}), "
                "which count as two labels. If they are one, correct its case or spelling."
            )
            break
    return column.spread(labels, None)


def in_order(labels: Array, ladder: pd.CategoricalDtype) -> pd.Categorical:
    """Labels that were read from an ordered categorical, with its order put back."""
    steps = dict.fromkeys(str(tidy(as_cell(step))) for step in ladder.categories)
    present = set(labels.tolist())
    return pd.Categorical(labels, [step for step in steps if step in present], ordered=True)


class Unseen:
    """Counts the rows whose label was not among the `known`, in a table or in its pieces."""

    def __init__(self, name: str, known: Sequence[Label]) -> None:
        self._name, self._known = name, known
        self._count = self._n_rows = 0
        self._first: tuple[Cell, str] | None = None

    def add(self, column: Distinct, labels: Sequence[Label | None], table: RawTable) -> None:
        """Count further rows, given the label of each distinct cell."""
        familiar = {*self._known, None}
        unseen = np.array([label not in familiar for label in labels], dtype=bool)
        self._n_rows += len(table)
        if unseen.any():
            row, cell = column.first(unseen)
            self._count += column.count(unseen)
            self._first = self._first or (cell, table.where(row))

    def warn(self) -> None:
        """Say so, if there were any."""
        if self._first is None:
            return
        cell, where = self._first
        alike = [label for label in self._known if _likeness(str(label)) == _likeness(str(cell))]
        warn(
            f"Column {self._name!r} has labels that were not seen in fitting, in {self._count:,}"
            f" of {self._n_rows:,} rows, first {shown(cell)} ({where}). They match no "
            "label in a rule." + (f" Is that a misspelling of {shown(alike[0])}?" if alike else "")
        )


def known_labels(column: Distinct, known: Sequence[Label], mark: str | None) -> list[Label | None]:
    """Each distinct cell's label in the type and spelling that it had in fitting."""
    exact = {label: label for label in known if isinstance(label, str)}
    spelt: dict[Cell, Label] = {tidy(as_cell(label)): label for label in known}
    typed = {label: label for label in known if not isinstance(label, str)}

    def read(cell: Cell) -> Label | None:
        if cell in exact:
            return cell
        text = str(tidy(cell))
        if text in spelt:
            return spelt[text]
        if text.lower() in MISSING:
            return None
        values = (parse_number(tidy(cell), one)[0] for one in ([mark] if mark else ".,"))
        value = TRUTHS.get(text.lower(), next((v for v in values if not math.isnan(v)), None))
        return typed.get(value, value) if typed and value is not None else text

    return [read(cell) for cell in column.cells]


def _likeness(label: str) -> str:
    return folded(label).rstrip(".").lstrip("0")
