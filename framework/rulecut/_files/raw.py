"""A table whose header is found, and whose cells are not yet interpreted."""

import difflib
from collections.abc import Callable, Iterator, Mapping, Sequence

import attrs
import pandas as pd

from rulecut._files.dates import USUAL_EPOCH
from rulecut._files.packed import LongColumn
from rulecut._files.text import folded
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError, listing


@attrs.frozen(eq=False)
class RawTable:
    """Named columns of cells.

    Attributes:
        columns: The text cells for each name, or a Series if the file records its type.
        lines: Where each row is in the file, as an editor or a spreadsheet would number it.
        unit: What those numbers count: `"line"` or `"row"`.
        delimiter: What separated the cells, in a text file.
        is_grid: Whether the rows are those of CSV or a sheet, where some may be no data.
        uneven: What is wrong with each line that has too few cells or too many.
        doubts: What to say of a column when its values are used.
        epoch: The date of serial number 0, or None if a workbook leaves it in doubt.
    """

    columns: dict[str, Array | LongColumn | pd.Series]
    lines: Array
    unit: str = "row"
    delimiter: str | None = None
    is_grid: bool = False
    uneven: Mapping[int, str] = attrs.field(factory=dict)
    doubts: Mapping[str, str] = attrs.field(factory=dict)
    epoch: str | None = USUAL_EPOCH

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int) -> str:
        """Where a row is in the file, for a message."""
        return f"{self.unit} {self.lines[row]}"

    def matches(self, name: str) -> list[str]:
        """The column of this name, or else those that differ only in case and spacing."""
        if name in self.columns:
            return [name]
        wanted = folded(name)
        return [own for own in self.columns if folded(own) == wanted]

    def find(self, name: str, purpose: str) -> str:
        """The file's own name for a column, or an error that says what it was wanted for."""
        found = self.matches(name)
        if len(found) == 1:
            return found[0]
        if found:
            raise RulecutError(
                f"{name!r} ({purpose}) could mean {listing(found)}. Spell it exactly."
            )
        close = self.closest(name)
        hint = f"Did you mean {close!r}?" if close else self._inventory()
        raise RulecutError(f"The file has no column {name!r} ({purpose}). {hint}")

    def closest(self, name: str) -> str | None:
        """The column of which a name may be a misspelling."""
        names = {folded(own): own for own in self.columns}
        close = difflib.get_close_matches(folded(name), names, 1)
        return names[close[0]] if close else None

    def find_all(self, names: Sequence[str], purpose: str) -> list[str]:
        """The same for several, each of which may be a list with commas between the names."""
        parts = (p for name in names for p in ([name] if self.matches(name) else name.split(",")))
        return list(dict.fromkeys(self.find(part, purpose) for part in parts))

    def _inventory(self) -> str:
        settle = "--header-line" if len(self.columns) > 1 else "--delimiter or --header-line"
        names = listing((name[:60] for name in self.columns), 12)
        return f"It has {names}; if those are not the names, give {settle}."


@attrs.frozen(eq=False)
class Pieces:
    """A table that is too long to hold in memory without need.

    Attributes:
        top: The names, and enough rows to settle the file's conventions.
        n_rows: How many rows there are in all.
        each: Gives the pieces in order, with the columns that are named.
        whole: Gives the table.
    """

    top: RawTable
    n_rows: int
    each: Callable[[Sequence[str]], Iterator[RawTable]]
    whole: Callable[[], RawTable]
