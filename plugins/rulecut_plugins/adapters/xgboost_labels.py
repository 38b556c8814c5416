"""The labels that XGBoost stores for a categorical input, which it garbles if not ASCII."""

import itertools
from typing import Any

from rulecut import RulecutError
from rulecut.plugin import Table


def stored_labels(encoding: dict[str, Any], table: Table, position: int) -> list[Any]:
    """The labels in the order of their codes."""
    if "offsets" not in encoding:
        return encoding["values"]
    data = bytes(value % 256 for value in encoding["values"])
    spans = list(itertools.pairwise(encoding["offsets"]))
    by_bytes = [data[start:stop].decode(errors="replace") for start, stop in spans]
    held = [label for label in table.labels(position) if isinstance(label, str)]
    if set(held) <= set(by_bytes):
        return by_bytes
    # From pandas, XGBoost counts characters but stores that many bytes, and so loses the end of
    # the list. The table's own labels fill it in.
    lengths = [stop - start for start, stop in spans]
    if list(map(len, held)) == lengths and "".join(held).encode().startswith(data):
        return held
    text = data.decode(errors="ignore")
    labels = [text[start:stop] for start, stop in spans if stop <= len(text)]
    spare = set(held) - set(labels)
    for start, stop in spans[len(labels) :]:
        fitting = {s for s in spare if len(s) == stop - start and s.startswith(text[start:stop])}
        rivals = lengths[len(labels) :].count(stop - start) if start >= len(text) else 1
        if fitting and max(len(fitting), rivals) > 1:
            raise RulecutError(
                f"XGBoost did not save all the labels of column {table.names[position]!r}, as "
                "some are not ASCII. Give the column the categories that it had in training."
            )
        spare -= fitting
        labels.append(fitting.pop() if fitting else f"\0{start}")
    return max(by_bytes, labels, key=lambda found: len(set(found) & set(held)))
