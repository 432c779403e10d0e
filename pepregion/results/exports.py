"""Eigenvalues and solver options in the forms that other programs read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from ..text import printable

FORMAT = 1


def write_csv(stream: BinaryIO, values: np.ndarray, errors: np.ndarray, labels: np.ndarray) -> None:
    rows = [
        f"{z.real!r},{z.imag!r},{error:.3e},{label},{FORMAT}\n"
        for z, error, label in zip(values.tolist(), errors, labels)
    ]
    stream.write("".join(["real,imag,backward_error,component,format\n", *rows]).encode())


def write_options(stream: BinaryIO, options: dict[str, str], prefix: str, comments: Sequence[str]) -> None:
    # PETSc reads a long line in pieces, and would take a later piece of a comment for options.
    lines = [
        f"# {printable(comment)}".encode("ascii", "backslashreplace")[:200]
        for comment in (f"pepregion options, format {FORMAT}", *comments)
    ]
    lines += [f"-{prefix}{name} {value}".rstrip().encode() for name, value in options.items()]
    stream.write(b"\n".join([*lines, b""]))
