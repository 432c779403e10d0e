"""Opening an input file as bytes or text. Readers state the cause of a failure, and the file's name is added here."""

import codecs
import gzip
import io
import os
import re
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, cast

import numpy as np

from ..errors import Error, InputError

CHUNK = 1 << 20
_BYTE_ORDER_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (b"\xff\xfe", b"\xfe\xff")}
_UNMARKED_UTF16: dict[tuple[bool, ...], str] = {(False, True) * 2: "utf-16-le", (True, False) * 2: "utf-16-be"}


@contextmanager
def blaming(subject: str) -> Iterator[None]:
    """Put the subject in front of the message of any InputError, and keep that message on one line."""
    try:
        # Non-finite values are reported once the reading is done, so arithmetic on them need not warn.
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        raise InputError("".join(c if c.isprintable() else " " for c in f"{subject}: {error}")) from error.__cause__
    except MemoryError:
        raise InputError(f"{subject}: does not fit in memory") from None


@contextmanager
def library_reading(kind: str) -> Iterator[None]:
    """Guard another library's parser: what those raise on a damaged file is not documented."""
    try:
        yield
    except (Error, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"damaged or truncated {kind} ({str(error)[:120]})") from error


@contextmanager
def opened(path: str) -> Iterator[IO[bytes]]:
    with blaming(path), content(path) as stream:
        yield stream


@contextmanager
def content(path: str) -> Iterator[IO[bytes]]:
    """The content of a regular, non-empty file, decompressed if it is gzipped."""
    try:
        if "\0" in path:
            raise InputError("no such file")
        # Before opening, which would wait for ever on a pipe.
        mode = os.stat(path).st_mode
        if not stat.S_ISREG(mode):
            raise InputError("is a directory" if stat.S_ISDIR(mode) else "is not a regular file")
        with open(path, "rb") as file:
            stream = cast(IO[bytes], gzip.GzipFile(fileobj=file)) if peek(file, 2) == b"\x1f\x8b" else file
            if not peek(stream, 1):
                raise InputError("the file is empty")
            yield stream
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"damaged or truncated compressed data ({error})") from error
    except OSError as error:
        raise InputError(f"cannot be read: {(error.strerror or str(error)).lower()}") from error


def peek(stream: IO[bytes], size: int) -> bytes:
    """The first bytes of the stream, which is left at its start."""
    stream.seek(0)
    start = stream.read(size)
    stream.seek(0)
    return start


def read_array(stream: IO[bytes], dtype: Any, count: int) -> np.ndarray:
    """The next `count` items. Memory grows with what the stream delivers, never with what a header claims."""
    size = count * np.dtype(dtype).itemsize
    data = bytearray()
    while len(data) < size:
        piece = stream.read(min(CHUNK, size - len(data)))
        if not piece:
            raise InputError(f"truncated: {size} bytes of data are declared and {len(data)} are there")
        data += piece
    return np.frombuffer(data, dtype)


def text_encoding(start: bytes) -> str:
    """The encoding that the first bytes show. Numbers are ASCII, so legacy code pages can pass as UTF-8."""
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if start.startswith(marks):
            return encoding
    zeros = tuple(byte == 0 for byte in start[:4])
    return _UNMARKED_UTF16.get(zeros, "utf-8-sig")


@contextmanager
def as_text(stream: IO[bytes]) -> Iterator[IO[str]]:
    """The stream decoded from its start, with any kind of line end."""
    with io.TextIOWrapper(stream, text_encoding(peek(stream, 4)), errors="replace") as text:
        yield text


def decoded(start: bytes) -> str:
    """The first bytes of a file as `as_text` would give them, for telling its format."""
    return re.sub(r"\r\n?", "\n", plain_characters(start.decode(text_encoding(start), "replace")))


def plain_characters(text: str) -> str:
    """Undo typographic minus signs and spaces, terminal colours, and the marks that joining files leaves."""
    if not text.isascii():
        text = text.translate({0x2212: "-", 0x2013: "-", 0xA0: " ", 0x202F: " ", 0xFEFF: None, 0x200B: None})
    if "\x1b" in text:
        text = re.sub(r"\x1b\[[\d;]*m", "", text)
    return text.replace("\x1a", "") if "\x1a" in text else text


def bad_line(number: int, line: str, cause: str) -> InputError:
    return InputError(f"line {number} ({line.strip()[:60]!r}): {cause}")
