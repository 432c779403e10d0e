"""Writing files so that a reader, or a crash, never sees half of one."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import InputError

PathLike = str | os.PathLike[str]


def _is_stream(path: PathLike) -> bool:
    """A pipe or a device, such as /dev/stdout, which must be written and not replaced."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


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
        with open(path, "wb") as stream:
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
