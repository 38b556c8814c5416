"""Getting a file's bytes, and choosing its reader by what they are, whatever its name."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

import attrs

from rulecut._files.delimited import read_delimited, read_long_delimited
from rulecut._files.foreign import refuse_binary
from rulecut._files.options import ReadOptions, check_bytes
from rulecut._files.parquet import parquet_pieces, read_parquet
from rulecut._files.raw import Pieces, RawTable
from rulecut._files.workbook import read_workbook
from rulecut._support.errors import RulecutError
from rulecut._support.files import Scratch
from rulecut._support.progress import Progress

_PACKERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_BLOCK = 2**20
_LARGE = 2**22  # bytes of text; below this, loading the kernels takes longer than they save
_TEXT_FLAGS = ("encoding", "delimiter")
_GRID_FLAGS = ("header_line", "skip_line")


class Watcher:
    """How to show that a file is being read. This one shows nothing."""

    def measured(self) -> contextlib.AbstractContextManager[Progress]:
        """For work that can say how far it is."""
        return Progress()

    def unmeasured(self) -> contextlib.AbstractContextManager[None]:
        """For work that cannot."""
        return contextlib.nullcontext()


def read_table(
    path: str,
    options: ReadOptions,
    wanted: Sequence[str] = (),
    *,
    strict: bool = True,
    watcher: Watcher | None = None,
) -> RawTable:
    """The table in a file, or on standard input for `-`. `wanted` columns pick the sheet.

    If `strict`, options that have no meaning for the file's format are refused.
    """
    with _naming(path), contextlib.ExitStack() as files:
        watcher = watcher or Watcher()
        found = _parse(_open(path, files, watcher), options, wanted, strict, watcher, False)
        return found.whole() if isinstance(found, Pieces) else found


@contextlib.contextmanager
def open_pieces(
    path: str, options: ReadOptions, wanted: Sequence[str], watcher: Watcher
) -> Iterator[RawTable | Pieces]:
    """The same table; but in pieces, for use within the block, if it is long text or Parquet."""
    with contextlib.ExitStack() as files:
        with _naming(path):
            found = _parse(_open(path, files, watcher), options, wanted, True, watcher, True)
        if isinstance(found, Pieces):
            found = attrs.evolve(found, whole=_naming(path)(found.whole))
        yield found


@contextlib.contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except RulecutError as error:
        where = "standard input" if path == "-" else repr(path)
        raise type(error)(f"Cannot read {where}. {error}") from None


def _open(path: str, files: contextlib.ExitStack, watcher: Watcher) -> IO[bytes]:
    """The unpacked bytes, in a file that can be read more than once."""

    def copied(stream: IO[bytes], report: Callable[[int], None]) -> IO[bytes]:
        copy = Scratch()
        files.callback(copy.close)
        while block := stream.read(_BLOCK):
            check_bytes(copy.size + len(block))
            copy.append(block)
            report(copy.size)
        return copy.file

    with watcher.measured() as bar:
        file: IO[bytes]
        if path == "-":
            file = sys.stdin.buffer
        else:
            check_bytes(os.stat(path).st_size)
            file = files.enter_context(open(path, "rb"))  # noqa: SIM115
        if path == "-" or not os.path.isfile(path):
            file = copied(file, lambda n: bar.update("Receiving the file", 0, 1, f"{n >> 20} MiB"))
        size, top = file.seek(0, io.SEEK_END), _top(file)
        for signature, unpack in _PACKERS.items():
            if re.match(signature, top):
                try:
                    with unpack(file) as stream:
                        return copied(stream, lambda _: bar.update("Unpacking", file.tell(), size))
                except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                    raise RulecutError(f"It is damaged or cut short ({error}).") from None
        return file


def _top(file: IO[bytes]) -> bytes:
    """The first bytes. The file is left at its start."""
    file.seek(0)
    top = file.read(1024)
    file.seek(0)
    return top


def _parse(
    file: IO[bytes],
    options: ReadOptions,
    wanted: Sequence[str],
    strict: bool,
    watcher: Watcher,
    in_pieces: bool,
) -> RawTable | Pieces:
    size, top = file.seek(0, io.SEEK_END), _top(file)
    checked = options if strict else ReadOptions()
    if re.match(rb"\x80[\x02-\x05]", top):
        raise RulecutError(
            "It is a pickle, which rulecut never opens, as that can run code. "
            "Save the table as CSV or Parquet."
        )
    if re.match(rb"PAR1[\x00-\x08\x10-\x1f]", top):
        _refuse_flags(checked, (*_TEXT_FLAGS, *_GRID_FLAGS, "sheet"), "a Parquet file")
        with watcher.unmeasured():
            return parquet_pieces(file) if in_pieces else read_parquet(file.read())
    if top.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        _refuse_flags(checked, _TEXT_FLAGS, "a workbook")
        with watcher.unmeasured():
            return read_workbook(file.read(), options, wanted)
    refuse_binary(top)
    _refuse_flags(checked, ("sheet",), "a text file")
    if size < _LARGE:
        with watcher.unmeasured():
            return read_delimited(file.read(), options, wanted)
    with watcher.measured() as progress:
        return read_long_delimited(file, options, wanted, progress)


def _refuse_flags(options: ReadOptions, names: Sequence[str], what: str) -> None:
    for name in names:
        if getattr(options, name) not in (None, ()):
            raise RulecutError(f"--{name.replace('_', '-')} has no meaning for {what}.")
