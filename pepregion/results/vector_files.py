"""Eigenvectors and mode shapes, in the format that the file's suffix names."""

from __future__ import annotations

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy.io

from ..errors import InputError
from ..matrices.labels import RowLabels
from ..output import PathLike, atomically
from ..parallel import runtime

FORMAT = 1
_PETSC_VEC_CLASS = 1211214
# MATLAB loads no larger variable from a file of version 5.
_MAT_BYTES = 2**31


def write_vectors(path: PathLike, vectors: np.ndarray, labels: RowLabels | None = None, **beside: np.ndarray) -> None:
    """The columns of `vectors` as .npy, .mat or .csv, and as PETSc binary under any other name.

    .mat and .csv carry the `labels`; .mat also has the arrays `beside`, such as the eigenvalues.
    """
    suffix = Path(path).suffix.lower()
    if suffix == ".mat" and vectors.nbytes >= _MAT_BYTES:
        raise InputError(f"cannot write {path}: a .mat variable holds less than 2 GiB; use .npy")
    with atomically(path) as stream:
        if suffix == ".npy":
            np.save(stream, vectors)
        elif suffix == ".mat":
            _write_mat(stream, vectors, labels, beside)
        elif suffix == ".csv":
            _write_csv(stream, vectors, labels)
        else:
            _write_petsc(stream, vectors)


def _write_mat(stream: BinaryIO, vectors: np.ndarray, labels: RowLabels | None, beside: dict[str, np.ndarray]) -> None:
    variables: dict[str, Any] = {"vectors": vectors, **beside, "format": FORMAT}
    if labels is not None:
        are_numbers = np.char.isdigit(labels.directions).all()
        variables["node"] = labels.nodes
        variables["direction"] = labels.directions.astype(np.int64) if are_numbers else labels.directions
    scipy.io.savemat(stream, variables, oned_as="column")


def _write_csv(stream: BinaryIO, vectors: np.ndarray, labels: RowLabels | None) -> None:
    """One line an unknown. Rows and vectors count from 1, as in the programs that open such a file."""
    names = ["row"] if labels is None else ["row", "node", "direction"]
    names += [f"{part}_{k + 1}" for k in range(vectors.shape[1]) for part in ("real", "imag")]
    stream.write(",".join([*names, "format\n"]).encode())
    for row, entries in enumerate(vectors):
        cells = [str(row + 1)]
        if labels is not None:
            cells += [str(labels.nodes[row]), labels.directions[row]]
        cells += [f"{z.real!r},{z.imag!r}" for z in entries.tolist()]
        stream.write(",".join([*cells, f"{FORMAT}\n"]).encode())


def _write_petsc(stream: BinaryIO, vectors: np.ndarray) -> None:
    """One Vec a column, for the running build; for a real one two, the real and then the imaginary part."""
    PETSc = runtime.running_petsc()
    index_bytes = np.dtype(PETSc.IntType).itemsize if PETSc else 4
    header = np.array([_PETSC_VEC_CLASS, len(vectors)], f">i{index_bytes}").tobytes()
    for column in vectors.T:
        if PETSc is None or runtime.is_complex():
            stream.write(header + column.astype(">c16").tobytes())
        else:
            stream.write(header + column.real.astype(">f8").tobytes())
            stream.write(header + column.imag.astype(">f8").tobytes())
