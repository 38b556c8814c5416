"""Telling identifiers and free text from columns that describe a row."""

import re
from collections.abc import Collection, Mapping
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd

from rulecut._data.cells import kind_in_text, looks_numeric
from rulecut._data.column import Column
from rulecut._data.table import Table, spread_rows
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError, listing

_FEWEST = 20  # distinct values
_SURE_OF_NO_TIES = 10  # so many ties are expected by chance, that none at all means design
_MANY, _SAMPLED = 20_000, 400  # rows
_WORDY = 4  # words to a label

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_IDENTIFYING = {"id", "ids", "uuid", "guid", "key", "identifier", "mrn", "ssn"}
_NUMBERING = {"no", "nr", "number", "ref", "reference"}
# A designed experiment or a time series has each value once, too.
_MEASURE = re.compile(
    r"(age|amount|date|day|depth|dose|hour|income|level|minute|month|period|price|quarter|rank|"
    r"score|second|size|step|temperature|time|timestamp|value|week|year)s?|[a-z]"
)


@attrs.frozen
class Variety:
    """How varied a column is in some rows. Those of shards add, overcounting shared values.

    Attributes:
        n_rows: The number of rows.
        n_present: How many have a value.
        n_distinct: How many values differ; 0 for numbers that are not all whole.
        chance_ties: The ties expected of so many random whole numbers, `n² / (2 * range)`.
    """

    n_rows: int
    n_present: int = 0
    n_distinct: int = 0
    chance_ties: float = 0.0

    @classmethod
    def of(cls, values: Array) -> Self:
        """For numbers, or labels' indices."""
        head = values[:256][np.isfinite(values[:256])]
        if (head % 1).any() or len(np.unique(head)) < len(head) / 20:  # spares most columns a sort
            return cls(len(values), len(values))
        present = values[np.isfinite(values)]
        if not len(present) or (present % 1).any():
            return cls(len(values), len(present))
        span = float(present.max()) - float(present.min()) + 1
        return cls(len(values), len(present), len(np.unique(present)), len(present) ** 2 / 2 / span)

    def __add__(self, other: "Variety") -> "Variety":
        return Variety(*(a + b for a, b in zip(*map(attrs.astuple, (self, other)), strict=True)))


def why_left_out(column: Column, variety: Variety, table: Table) -> str | None:
    """`"an identifier"` or `"free text"`, if the column looks like one."""
    if variety.n_distinct < _FEWEST or column.kind not in ("label", "number"):
        return None
    name = (table.own_names or table.names)[column.position]
    words = [word.lower() for word in _WORD.findall(name)] or [""]
    share = variety.n_distinct / variety.n_rows
    is_named = not _IDENTIFYING.isdisjoint((words[0], words[-1]))
    if column.kind == "label":
        lengths = [len(str(label).split()) for label in column.labels[:200]]
        if np.mean(lengths) >= _WORDY and share > 0.2:
            return "free text"
        is_named |= words[-1] in _NUMBERING
        return "an identifier" if share > (0.2 if is_named else 0.5) else None
    if not table.named or len(table.names) == 1:
        return None
    is_unique = variety.n_distinct == variety.n_present > variety.n_rows / 2
    is_counter = is_unique and variety.chance_ties > _SURE_OF_NO_TIES
    found = (
        (is_named and share > 0.2)
        or (words[-1] in _NUMBERING and share > 0.9)
        or (is_unique and bool(re.fullmatch(r"[A-Z]ID|(?i:[a-z]{3,}[b-df-hj-np-tw-z]id)", name)))
        or (is_counter and not any(map(_MEASURE.fullmatch, words)))
    )
    return "an identifier" if found else None


def why_left_out_unread(table: Table, position: int) -> str | None:
    """`why_left_out` for a column of very many labels, without the seconds that listing them takes.

    None leaves the question open.
    """
    if table.is_sparse or (series := table.series(position)).dtype.kind != "O":
        return None
    is_category = isinstance(series.dtype, pd.CategoricalDtype)
    if max(len(series), len(series.cat.categories) if is_category else 0) < _MANY:
        return None
    some = series.iloc[spread_rows(len(series), _SAMPLED)].tolist()
    words = {one for one in some if isinstance(one, str) and (is_category or _is_word(one))}
    if len(words) < len(some) / 2:
        return None
    try:
        codes = series.cat.codes.to_numpy() if is_category else pd.factorize(series)[0]
    except TypeError:  # lists and dictionaries do not hash
        return None
    column = Column(table.names[position], position, "label", tuple(sorted(words)))
    return why_left_out(column, Variety.of(np.where(codes < 0, np.nan, codes)), table)


def _is_word(text: str) -> bool:
    return not (looks_numeric(text) or kind_in_text([text]))


def kept_positions(keep_columns: Collection[Any] | None, table: Table) -> set[int]:
    """The positions of the columns that `keep_columns` names."""
    known = {
        name: j for names in (table.own_names or (), table.names) for j, name in enumerate(names)
    }
    wanted = [] if keep_columns is None else list(map(str, keep_columns))
    if unknown := [name for name in wanted if name not in known]:
        raise RulecutError(
            f"keep_columns names {listing(unknown)}, which X lacks. It has {listing(table.names)}."
        )
    return {known[name] for name in wanted}


def left_out_note(reasons: Mapping[str, str]) -> list[str]:
    """The sentence for the card, if any column was left out."""
    found = ", ".join(f"{name!r} (it looks like {reason})" for name, reason in reasons.items())
    remedy = "To keep one, name it in keep_columns, or in --keep-columns on the command line."
    return [f"Left out, as rules on them would not carry to new rows: {found}. {remedy}"] * bool(
        found
    )
