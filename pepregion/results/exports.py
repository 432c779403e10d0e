"""Eigenvalues, eigenvectors and solver options in the forms that other programs read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from ..text import printable

FORMAT = 1
_PETSC_VEC_CLASS = 1211214


def write_csv(stream: BinaryIO, values: np.ndarray, errors: np.ndarray, labels: np.ndarray) -> None:
    rows = [
        f"{z.real!r},{z.imag!r},{error:.3e},{label},{FORMAT}\n"
        for z, error, label in zip(values.tolist(), errors, labels)
    ]
    stream.write("".join(["real,imag,backward_error,component,format\n", *rows]).encode())


def write_petsc_vectors(stream: BinaryIO, vectors: np.ndarray, is_complex: bool, index_bytes: int) -> None:
    """One Vec a column; for a real PETSc two, the real and then the imaginary part."""
    header = np.array([_PETSC_VEC_CLASS, len(vectors)], f">i{index_bytes}").tobytes()
    for column in vectors.T:
        for part in (column.astype(">c16"),) if is_complex else (column.real.astype(">f8"), column.imag.astype(">f8")):
            stream.write(header + part.tobytes())


def write_options(stream: BinaryIO, options: dict[str, str], prefix: str, comments: Sequence[str]) -> None:
    # PETSc reads a long line in pieces, and would take a later piece of a comment for options.
    lines = [
        f"# {printable(comment)}".encode("ascii", "backslashreplace")[:200]
        for comment in (f"pepregion options, format {FORMAT}", *comments)
    ]
    lines += [f"-{prefix}{name} {value}".rstrip().encode() for name, value in options.items()]
    stream.write(b"\n".join([*lines, b""]))
