"""Writing files so that a reader, or a crash, never sees half of one."""

from __future__ import annotations

import os
import re
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import InputError

PathLike = str | os.PathLike[str]


def _descriptor(path: PathLike) -> int | None:
    """The open descriptor that the path stands for, as /dev/stdout does even when the shell has sent it to a file."""
    if match := re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,9})", os.path.abspath(path)):
        return int(match[1])
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def _is_stream(path: PathLike) -> bool:
    """A pipe, a device or an open descriptor, which must be written and not replaced."""
    if not os.path.exists(path) or os.path.isdir(path):
        return False
    return not os.path.isfile(path) or _descriptor(path) is not None


@contextmanager
def _stream(path: PathLike) -> Iterator[BinaryIO]:
    descriptor = _descriptor(path)
    try:
        if descriptor is not None and sys.stdout is not None:
            sys.stdout.flush()
        # A copy of the descriptor shares its position, so what the file holds and what is printed later both stay.
        with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def _draft(path: PathLike) -> Iterator[tuple[Path, Path]]:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".pepregion-{secrets.token_hex(6)}.part")
    try:
        if target.is_dir() or os.fspath(path).endswith(os.sep):
            raise InputError(f"cannot write {path}: it is a directory")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        try:
            yield draft, target
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def require_writable(path: PathLike) -> None:
    """Fail now as `atomically` would later, and leave the file as it is."""
    if not _is_stream(path):
        with _draft(path) as (draft, _):
            draft.touch()


@contextmanager
def atomically(path: PathLike) -> Iterator[BinaryIO]:
    if _is_stream(path):
        with _stream(path) as stream:
            yield stream
        return
    with _draft(path) as (draft, target):
        with open(draft, "wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
