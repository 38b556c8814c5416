"""`rulecut predict` on a long file, with only a piece of it in memory at a time.

A first pass finds the cells that settle how each column is read. A second predicts. Nothing is
said or delivered until both are through, so a bad cell in the last row leaves no output.
"""

import collections
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rulecut._cli.csv_text import as_csv
from rulecut._cli.offsets import offset_column, tell_of_offsets
from rulecut._cli.predictions import results_for
from rulecut._cli.sources import OnTerminal, read_options
from rulecut._cli.usable import amounts
from rulecut._data.table import Table
from rulecut._files.columns import ColumnReader
from rulecut._files.distinct import as_text
from rulecut._files.piecewise import PiecewiseLabels, PiecewiseValues
from rulecut._files.raw import Pieces, RawTable
from rulecut._files.witnesses import UnsettledError
from rulecut._results.ruleset import RuleSet
from rulecut._rules.blanks import expecting_blanks, warn_of_blanks
from rulecut._rules.evaluate import count_blanks
from rulecut._support.errors import RulecutError
from rulecut._support.files import Scratch
from rulecut._support.progress import Progress


def predict_in_pieces(
    rules: RuleSet,
    pieces: Pieces,
    reader: ColumnReader,
    names: Sequence[str],
    flags: Mapping[str, Any],
) -> Scratch | None:
    """The CSV; or None if it takes whole columns to read them, or to say what is wrong.

    `reader` is that of the top of the file, and `names` are the file's for the rules' columns.
    """
    try:
        job = _Job(rules, pieces, reader, names, flags)
        with OnTerminal(flags).measured() as progress, warnings.catch_warnings(action="ignore"):
            job.survey(progress)
            document = job.predict(progress)
    except (RulecutError, UnsettledError):
        return None
    job.warn()
    return document


class _Job:
    def __init__(
        self,
        rules: RuleSet,
        pieces: Pieces,
        reader: ColumnReader,
        names: Sequence[str],
        flags: Mapping[str, Any],
    ) -> None:
        self._rules, self._pieces, self._reader, self._flags = rules, pieces, reader, flags
        top, options = pieces.top, read_options(flags)
        self._columns = {
            known.name: PiecewiseLabels(reader, name, known)
            if known.kind == "label"
            else PiecewiseValues(reader, options, name, known.kind)
            for name, known in zip(names, rules.columns, strict=True)
        }
        exposure = None if flags["exposure"] is None else top.find(flags["exposure"], "--exposure")
        self._exposure, self._offset = (
            None if name is None else PiecewiseValues(reader, options, name, "number")
            for name in (exposure, offset_column(rules, top, flags["offset"]))
        )
        self._kept = top.find_all(flags["keep"], "--keep")
        self._read = [*self._columns.values(), *filter(None, [self._exposure, self._offset])]
        self._blanks = collections.Counter[str]()
        self._said: dict[str, warnings.WarningMessage] = {}

    def survey(self, progress: Progress) -> None:
        values = [one for one in self._read if isinstance(one, PiecewiseValues)]
        for piece in self._each([one.name for one in values], "Checking the columns", progress):
            for one in values:
                one.survey(piece)

    def predict(self, progress: Progress) -> Scratch:
        document, names = Scratch(), [*(one.name for one in self._read), *self._kept]
        for piece in self._each(names, "Predicting", progress):
            kept = [(name, as_text(piece.columns[name])) for name in self._kept]
            text = as_csv([*kept, *self._results(piece)], header=not document.size)
            document.append(text.encode())
        return document

    def warn(self) -> None:
        """Say what reading and predicting all the rows at once would, in the same order."""
        top = self._pieces.top
        for one in (*self._columns.values(), *filter(None, [self._exposure])):
            one.warn(top)
        tell_of_offsets(self._rules, top, self._flags["offset"])
        if self._offset is not None:
            self._offset.warn(top)
        self._reader.report_missing()
        warn_of_blanks([(self._rules, self._blanks)], self._pieces.n_rows)
        for said in self._said.values():
            warnings.showwarning(said.message, said.category, said.filename, said.lineno)

    def _each(self, names: list[str], stage: str, progress: Progress) -> Iterator[RawTable]:
        done = 0
        for piece in self._pieces.each(names):
            progress.update(stage, done, self._pieces.n_rows)
            done += len(piece)
            yield piece

    def _results(self, piece: RawTable) -> list[tuple[str, Any]]:
        cells = {name: one.read(piece) for name, one in self._columns.items()}
        X = pd.DataFrame(cells, index=range(len(piece)), copy=False)
        exposure = offset = None
        if self._exposure is not None:
            every = np.ones(len(piece), dtype=bool)
            exposure = amounts(piece, self._exposure.read(piece), every, "exposure")
        if self._offset is not None:
            offset = self._offset.read(piece).to_numpy(np.float64, na_value=np.nan)
        self._blanks.update(count_blanks(self._rules, Table(X)))
        with expecting_blanks(), warnings.catch_warnings(record=True, action="always") as said:
            results = results_for(self._rules, X, exposure, offset, self._flags)
        self._said |= {str(one.message): one for one in said}
        return results
