"""Rows grouped by which of some rules they meet.

Ten rules part any number of rows into at most 1,024 patterns, and rows of one pattern have one
score. So sums that are linear in the response need only each pattern's weight and mean response.
"""

from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from rulecut._data.sample import Sample
from rulecut._data.terms import Term
from rulecut._support.arrays import Array

MOST_TERMS = 62  # a pattern is the bits of one integer


@attrs.frozen(eq=False)
class Patterns:
    """Each pattern that some rows have. `Shard.patterns` makes it.

    Attributes:
        weight: Its rows' weight in the loss, (patterns,).
        response: Their mean response, (width, patterns).
    """

    weight: Array
    response: Array
    _bits: Array
    _lines: dict[Term, int]
    _sample: Sample  # kept alive, as its arrays' identities are in the cache's key

    @classmethod
    def _of(cls, terms: Sequence[Term], holds: Sequence[Array], sample: Sample) -> "Patterns":
        weight = sample.loss_weight
        key = np.zeros(len(weight), np.int64)
        for start in range(0, len(terms), 8):
            byte = np.zeros(len(weight), np.uint8)
            for one in holds[start : start + 8][::-1]:
                byte += byte
                byte += one.view(np.uint8)
            key.view(np.uint8)[start // 8 if np.little_endian else 7 - start // 8 :: 8] = byte
        if 2 ** len(terms) <= 4 * len(key):
            keys = np.arange(2 ** len(terms))
        else:
            key, keys = pd.factorize(key)
        total = np.bincount(key, weight, len(keys))
        used = np.flatnonzero(total)
        sums = np.array([np.bincount(key, weight * y, len(keys))[used] for y in sample.response])
        bits = np.ones((1 + len(terms), len(used)))
        bits[1:] = keys[used] >> np.arange(len(terms))[:, None] & 1
        lines = {term: line for line, term in enumerate(terms, 1)}
        return cls(total[used], sums / total[used], bits, lines, sample)

    @property
    def nbytes(self) -> int:
        """Its size in a cache."""
        return self._bits.nbytes + self.weight.nbytes + self.response.nbytes

    def design(self, terms: Sequence[Term]) -> Array:
        """A line of ones and then each term's value, (1 + terms, patterns)."""
        return self._bits[[0, *map(self._lines.__getitem__, terms)]]
