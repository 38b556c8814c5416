"""Writing a file whole or not at all, and keeping bytes out of memory meanwhile."""

import contextlib
import os
import secrets
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from rulecut._support.errors import RulecutError

_BLOCK = 2**20


def write_atomically(path: str | os.PathLike[str], text: str | bytes | Iterable[bytes]) -> None:
    """Write bytes or UTF-8 beside `path` and rename it into place, so a failure changes nothing."""
    content = text.encode("utf-8") if isinstance(text, str) else text
    blocks = [content] if isinstance(content, bytes) else content
    if Path(path).exists() and not Path(path).is_file():
        # A device or a pipe must be written to, never replaced.
        with open(path, "wb") as device:
            device.writelines(blocks)
        return
    target = Path(path).resolve()
    scratch = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with open(scratch, "xb") as file:
            file.writelines(blocks)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        if scratch.exists():
            scratch.unlink()


class Scratch:
    """Bytes that move to a nameless temporary file once there are many. It goes with the object."""

    def __init__(self) -> None:
        self.file = tempfile.SpooledTemporaryFile(4 * _BLOCK)  # noqa: SIM115
        self.size = 0
        weakref.finalize(self, _discard, self.file)

    def append(self, content: bytes | memoryview) -> None:
        """Put these bytes last."""
        try:
            self.file.seek(self.size)
            self.size += self.file.write(content)
            self.file.flush()
        except OSError as error:
            raise RulecutError(
                f"A large table needs room in the temporary folder ({error.strerror}). "
                "Make some, or name another folder in the environment variable TMPDIR."
            ) from None

    def read_into(self, buffer: memoryview, start: int) -> None:
        """Fill the buffer with the bytes from `start` on."""
        self.file.seek(start)
        self.file.readinto(buffer)

    def close(self) -> None:
        """Let the bytes go now."""
        _discard(self.file)

    def __iter__(self) -> Iterator[bytes]:
        self.file.seek(0)
        while block := self.file.read(_BLOCK):
            yield block


def _discard(file: IO[bytes]) -> None:
    with contextlib.suppress(OSError):  # a full disk fails again on closing
        file.close()
