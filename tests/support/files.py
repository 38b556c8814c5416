"""Reading a file as `rulecut fit` does, and running the command line in this process."""

import contextlib
import io
import warnings
from typing import NamedTuple

import pandas as pd

from rulecut._cli.main import main
from rulecut._files.columns import ColumnReader
from rulecut._files.opening import read_table
from rulecut._files.options import ReadOptions


def read_file(path, content=None, wanted=(), **options):
    """The typed table, and all the warnings as one text. `content` is written first if given."""
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    options = ReadOptions(**options)
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = read_table(str(path), options, wanted)
        reader = ColumnReader(table, options)
        frame = pd.DataFrame({name: reader.read(name) for name in table.columns})
        reader.report_missing()
    return frame, "\n".join(str(warning.message) for warning in caught)


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def table(self):
        """The CSV on stdout, with numbers read exactly."""
        frame = pd.read_csv(io.StringIO(self.out), dtype=object)
        for name in frame:
            with contextlib.suppress(ValueError):
                frame[name] = frame[name].map(float)
        return frame


def run(*args, status=0):
    """Run `rulecut ARGS` and check its exit status."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        result = Run(main([str(arg) for arg in args]), out.getvalue(), err.getvalue())
    assert result.status == status, result.err
    return result


def refusal(*args, status=1):
    """The message of a command that must fail cleanly: nothing on stdout, and no traceback."""
    result = run(*args, status=status)
    message = result.err[result.err.index("Error: ") :]
    assert result.out == ""
    assert len(message.splitlines()) <= 2
    assert "--debug" not in message, message
    return message
