"""The interface that keeps the rows and takes sums over them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rulecut._data.forest import Forest
from rulecut._data.sample import Data, Sample
from rulecut._data.terms import Term
from rulecut._interfaces.base import Component
from rulecut._interfaces.patterns import MOST_TERMS, Patterns
from rulecut._support.arrays import Array
from rulecut._support.cache import Cache
from rulecut._support.progress import Progress
from rulecut._support.threads import Threads

_BLOCK_CELLS = 2**18
_LEAST_ROOM = 2**26  # bytes


class Shard(ABC):
    """Some of the rows, routed through the forest, in one process's memory.

    Attributes:
        forest: The forest.
        sample: The rows. An oracle may drop the columns of its table: read them with `column`.
        index: A number that no other shard of the same rows has.
        threads: The threads that tasks may use.
        cache: Where tasks keep what they may need again. Entries can vanish at any time.
    """

    def __init__(self, forest: Forest, sample: Sample, index: int, threads: Threads) -> None:
        self.forest, self.sample, self.index, self.threads = forest, sample, index, threads
        # About as much again as the table, so that memory follows its size.
        row_bytes = getattr(sample.table, "_row_bytes", 0)  # an oracle may have dropped it
        self._room = len(sample.weight) * min(max(row_bytes - 16, 48), 144)
        self.cache = Cache(max(_LEAST_ROOM, self._room))

    @abstractmethod
    def node_sums(self, values: Array, rows: Array | None = None) -> Array:
        """For each node, the sum of `values` over its rows.

        If `rows` lists row numbers, only those count, and `values` has one entry for each.
        """

    @abstractmethod
    def reaches(self, node: int) -> Array:
        """Whether each row reaches `node`."""

    def column(self, column: int) -> Array:
        """The values of one of the forest's columns."""
        read = self.sample.table.read
        return self.cache.get(("column", column), lambda: read(self.forest.columns[column]))

    def values(self, term: Term) -> Array:
        """A term's value in each row: boolean, or a number if it has a slope."""
        return self.cache.get(term, lambda: self._evaluate(term))

    def design(
        self, terms: Sequence[Term], width: int = 1
    ) -> tuple[list[slice], Callable[[slice], Array]]:
        """Blocks of rows that suit the processor's cache, and a function for a block's design.

        The design is a line of ones and then each term's values, (1 + terms, rows). `width` is the
        number of scores that the caller keeps for a row.
        """
        values, n_rows = [self.values(term) for term in terms], len(self.sample.weight)
        needed = self._room + sum(one.nbytes for one in values)  # all are held at once anyway
        self.cache.capacity = max(self.cache.capacity, needed)
        size = max(1024, _BLOCK_CELLS // max(len(terms) + 1, width**2))
        if n_rows > size:  # an even number of equal blocks keeps two threads level
            size = -(-n_rows // (2 * -(-n_rows // (2 * size))))

        def design(rows: slice) -> Array:
            lines = np.empty((len(values) + 1, rows.stop - rows.start))
            lines[0] = 1.0
            for line, term in zip(lines[1:], values, strict=True):
                line[:] = term[rows]
            return lines

        return [slice(k, min(k + size, n_rows)) for k in range(0, max(n_rows, 1), size)], design

    def patterns(self, terms: Sequence[Term]) -> Patterns | None:
        """The rows grouped by which terms they meet; None if any has a slope, or rows an offset."""
        sample = self.sample
        if len(terms) > MOST_TERMS or any(term.slope for term in terms) or sample._has_offset:
            return None
        key = (frozenset(terms), id(sample.response), id(sample.weight))
        return self.cache.get(key, lambda: Patterns._of(terms, [*map(self.values, terms)], sample))

    def _evaluate(self, term: Term) -> Array:
        if term.node is not None and self.forest.n_nodes > 1:  # a bare forest has routed nothing
            return self.reaches(term.node)
        return term._values(self.column, len(self.sample.weight))


class Rows(ABC):
    """All the rows, as shards that may live anywhere.

    A task is a module-level function whose first argument is a `Shard`. It must return sums or
    other summaries, never rows, and may be run again after a failure.
    """

    @abstractmethod
    def map(self, task: Callable[..., Any], *args: Any) -> list[Any]:
        """Run `task(shard, *args)` on every shard, in a fixed order."""

    def sum(self, task: Callable[..., tuple[Any, ...]], *args: Any) -> tuple[Any, ...]:
        """Run a task that returns a tuple, and add up the tuples entry by entry, with `+`.

        Prefer it to `map`: the adding can be done where the shards are.
        """
        first, *others = self.map(task, *args)
        for other in others:
            first = tuple(a + b for a, b in zip(first, other, strict=True))
        return first

    @abstractmethod
    def close(self) -> None:
        """Free the shards."""


class Oracle(Component, ABC):
    """Routes the rows through a forest and answers for them. The search sees only its sums."""

    @abstractmethod
    def accepts(self, X: Any) -> bool:
        """Whether it serves this kind of table. Must not import a library."""

    def preview(self, data: Data) -> Data:
        """In-memory data with the same columns, types, labels and classes as `data`."""
        return data

    def sample_rows(self, data: Data, count: int) -> Data:
        """`preview`, with each column's extremes and some `count` rows from all over if it can."""
        return self.preview(data)

    @abstractmethod
    def bind(
        self,
        forest: Forest,
        data: Data,
        prepare: Callable[[Data], Sample],
        n_jobs: int,
        progress: Progress,
    ) -> Rows:
        """Route the rows. `prepare` checks and encodes any in-memory part of `data`."""
