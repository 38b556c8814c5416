"""Finding the encoding of a text file."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

from rulecut._files.text import shown
from rulecut._support.errors import RulecutError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,40}")
_SAMPLE = 2**16
_BLOCK = 2**21
# What Western text never looks like, and other code pages do when they are read as Western.
_GARBLED = re.compile(
    r"[^\x00-\x7f]{4}|^[^\x00-\x7f]{2,}$|\ufffd"
    r"|[a-z][À-ÖØ-ÞŠŒŽŸ]|[A-Za-z][À-ÖØ-ÞŠŒŽŸ¡-¿†‡ˆ‰ƒ„‚˜](?<![\xb4·ºª°])[a-z]"  # noqa: RUF001
)


def encoding_of(content: bytes | IO[bytes], given: str | None) -> str:
    """An encoding that decodes all of `content`. A guess is never silent."""
    file = io.BytesIO(content) if isinstance(content, bytes) else content
    top = _part(file, 0, 512)
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, UnicodeError):
            raise RulecutError(
                f"--encoding {given} is no known encoding. Try utf-8, cp1252 or cp1251."
            ) from None
    declared = given or _marked(top)
    if declared is None and re.search(rb"[\x01-\x08]", top):
        raise RulecutError("It is not a table in text, Parquet or xlsx. Save it as one of these.")
    if (fault := _first_fault(file, declared or "utf-8")) is None:
        return declared or "utf-8"
    before = _decoded(_blocks(file, fault), declared or "utf-8", "replace")
    line = sum(text.count("\n") for text in before) + 1
    if declared is None and not _mostly_utf8(file):
        return _code_page(file, line)
    raise RulecutError(
        f"Line {line} has a byte (0x{_part(file, fault, 1)[0]:02x}) that is not valid in "
        f"{declared or 'UTF-8'}. Retype that cell, or name the right --encoding."
    )


def as_utf8(file: IO[bytes], encoding: str) -> Iterator[bytes]:
    """The file in blocks of UTF-8."""
    if encoding == "utf-8":
        return _blocks(file)
    return (text.encode() for text in _decoded(_blocks(file), encoding))


def _part(file: IO[bytes], start: int, size: int) -> bytes:
    file.seek(start)
    return file.read(size)


def _blocks(file: IO[bytes], stop: int = 2**62) -> Iterator[bytes]:
    at = 0
    while block := _part(file, at, min(_BLOCK, stop - at)):
        at += len(block)
        yield block


def _decoded(blocks: Iterator[bytes], encoding: str, errors: str = "strict") -> Iterator[str]:
    return codecs.iterdecode(blocks, encoding, errors)


def _first_fault(file: IO[bytes], encoding: str) -> int | None:
    """Where the first byte is that the encoding does not allow."""
    try:
        for _ in _decoded(_blocks(file), encoding):
            pass
    except UnicodeDecodeError as error:  # its bytes are the last that were read
        return file.tell() - len(error.object) + error.start
    return None


def _marked(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, others, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return name
    return None


def _mostly_utf8(file: IO[bytes]) -> bool:
    surplus = sum(
        len(text) - len(text.encode("ascii", "ignore")) - 2 * text.count("\ufffd")
        for text in _decoded(_blocks(file), "utf-8", "replace")
    )
    return surplus >= 0


def _code_page(file: IO[bytes], line: int) -> str:
    block = next(block for block in _blocks(file) if not block.isascii())
    first = file.tell() - len(block.lstrip(bytes(range(128))))
    content = _part(file, max(0, first - 20), _SAMPLE)
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(content)))
    western = [word.decode("cp1252", "replace") for word in words]
    if _first_fault(file, "cp1252") is None and not any(map(_GARBLED.search, western)):
        warn(
            f"The file is not UTF-8, so it was read as Western European (cp1252): line {line} "
            f"has {shown(western[0])}. If that is misspelt, name the right --encoding."
        )
        return "cp1252"
    from charset_normalizer import from_bytes

    sample = content.splitlines()
    matches = from_bytes(b"\n".join(one for one in sample[:-1] or sample if not one.isascii()))
    readings = {words[0].decode(m.encoding, "replace"): m.encoding for m in list(matches)[2::-1]}
    offers = [f"{name} gives {shown(word)}" for word, name in reversed(readings.items())]
    raise RulecutError(
        f"Line {line} is not UTF-8, and the file does not say which code page it is in. Name it "
        f"with --encoding ({', '.join(offers) or 'such as cp1250'}), or save the file as UTF-8."
    )
