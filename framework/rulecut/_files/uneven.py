"""Lines with too few cells or too many, whose values may stand in the wrong columns."""

from collections.abc import Iterable, Sequence

from rulecut._support.arrays import Array
from rulecut._support.errors import listing, warn


def is_uneven(sizes: Array, usual: int, named: int) -> Array:
    """Which rows deserve a look. `usual` is the commonest size, and `named` the header's."""
    return (sizes < named) | (sizes != usual)


def uneven_lines(
    rows: Iterable[tuple[int, int, Sequence[str]]], usual: int, named: int, delimiter: str
) -> dict[int, str]:
    """Warn of such rows, given as line, size and cells, and say what is wrong with each."""
    faults: dict[int, str] = {}
    short, shifted = [], []
    for line, size, cells in rows:
        if size < named:
            short.append(line)
            faults[line] = f"has {size} of the header's {named} cells"
            if size == 1 and delimiter in cells[0]:
                faults[line] = "is in quotes from end to end"
        # A separator at the end of a line can hide a cell that was lost or split in two.
        elif usual >= named > 1 and any(cells) and not any(cells[size - 1 :]):
            shifted.append(line)
            faults[line] = f"has {size} cells where most have {usual}"
    if short:
        warn(
            f"Some rows have fewer cells than the header (line {listing(short, 5)}); the first "
            f"{faults[short[0]]}. Their last columns were read as missing. If it is another cell "
            f"that they lack, correct them or give --skip-line {short[0]}."
        )
    if shifted:
        warn(
            f"Some rows have more or fewer separators than the rest (line {listing(shifted, 5)}). "
            f"If a cell was lost or split there, correct them or give --skip-line {shifted[0]}."
        )
    return faults
