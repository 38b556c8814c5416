"""`lay_out` for a large text file, whose cells go to a store rather than stay in memory."""

import collections
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from rulecut._files import layout
from rulecut._files.layout import Record
from rulecut._files.options import ReadOptions, check_shape
from rulecut._files.packed import Packed
from rulecut._files.raw import Pieces, RawTable
from rulecut._files.runs import Run
from rulecut._files.store import Store
from rulecut._files.uneven import is_uneven, uneven_lines

_PIECE_ROWS, _PIECE_CELLS, _PIECE_BYTES = 2**16, 2**20, 2**24
_LOOSE_CELLS = 50_000


def lay_out_long(
    records: Iterable[Record],
    options: ReadOptions,
    wanted: Sequence[str],
    delimiter: str,
    expect: Callable[[str, int], None],
) -> Pieces:
    """The table in the records, among which are runs once `expect` has been told the width."""
    header, body = layout.header_and_rows(records, options, wanted, "line")
    expect(delimiter, len(header))
    store, sizes = Store(len(header)), collections.Counter[int]()
    for run in _pieces(_runs(body, len(header), delimiter)):
        store.add(run)
        counts = np.bincount(run.sizes)
        sizes.update({int(size): int(counts[size]) for size in np.flatnonzero(counts)})
    if not store.n_rows:
        raise layout.no_rows()
    uneven = _uneven(store, sizes, layout.named_width(header), delimiter)
    *earlier, last = store.pieces
    (last_row,) = store.rows(last, np.array([0]))

    def above(j: int) -> Iterator[list[str]]:
        return (store.column(j, [piece]).tolist() for piece in earlier)

    if store.n_rows > 2 and layout.is_totals(last_row, "line", store.lines(last)[0][0], above):
        store.drop_last()

    def cells(j: int) -> Iterator[str]:
        for piece in store.pieces:
            packed = store.packed(j, [piece])
            yield from packed.cells(np.flatnonzero(np.diff(packed.ends)))

    places = layout.column_places(header, cells)

    def table(names: Iterable[str], pieces: Sequence[int]) -> RawTable:
        lines = np.concatenate([store.lines(piece)[0] for piece in pieces])
        columns = {name: store.column(places[name], pieces) for name in names}
        return RawTable(dict(columns), lines, "line", delimiter, is_grid=True, uneven=uneven)

    heads = {name: store.column(j, store.pieces) for name, j in places.items()}
    return Pieces(
        RawTable(dict(heads), np.zeros(0, np.int64), "line", delimiter),
        store.n_rows,
        lambda names: (table(names, [piece]) for piece in store.pieces),
        lambda: table(places, store.pieces),
    )


def _runs(body: Iterator[Record], width: int, delimiter: str) -> Iterator[Run]:
    """The runs, and the other rows made into runs."""
    n_rows = 0
    for is_run, group in itertools.groupby(body, lambda record: isinstance(record[1], Run)):
        while chunk := list(itertools.islice(group, 1 if is_run else _LOOSE_CELLS // width)):
            run = chunk[0][1] if is_run else _packed(chunk, width, delimiter)
            n_rows += len(run.lines)
            check_shape(n_rows, width)
            yield run


def _packed(chunk: list[Record], width: int, delimiter: str) -> Run:
    sizes = np.array(layout.fit_to_width(chunk, width, delimiter), np.int64)
    packed = Packed.of([cell for _, cells in chunk for cell in cells])
    lengths = np.diff(packed.ends).astype(np.int32).reshape(-1, width)
    return Run(packed.text, lengths, np.array([line for line, _ in chunk], np.int64), sizes)


def _pieces(runs: Iterator[Run]) -> Iterator[Run]:
    """The runs joined into pieces. The last row is one of its own, as it may hold totals."""
    held: list[Run] = []
    rows = size = 0
    for run in runs:
        if rows >= min(_PIECE_ROWS, _PIECE_CELLS // run.lengths.shape[1]) or size >= _PIECE_BYTES:
            yield Run.joined(held)
            held, rows, size = [], 0, 0
        held.append(run)
        rows, size = rows + len(run.lines), size + len(run.text)
    if held:
        text, *rest = Run.joined(held)
        cut = len(text) - rest[0][-1].sum()
        if rows > 1:
            yield Run(text[:cut], *(one[:-1] for one in rest))
        yield Run(text[cut:], *(one[-1:] for one in rest))


def _uneven(
    store: Store, sizes: collections.Counter[int], named: int, delimiter: str
) -> dict[int, str]:
    usual = max(sorted(sizes), key=sizes.__getitem__)

    def rows() -> Iterator[tuple[int, int, Sequence[str]]]:
        for piece in store.pieces:
            lines, counts = store.lines(piece)
            if len(odd := np.flatnonzero(is_uneven(counts, usual, named))):
                cells = store.rows(piece, odd)
                yield from zip(lines[odd].tolist(), counts[odd].tolist(), cells, strict=True)

    return uneven_lines(rows(), usual, named, delimiter)
