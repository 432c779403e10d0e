"""Reading the coefficients of a matrix polynomial from files, whose format is told from their content."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import IO

import numpy as np
import scipy.sparse

from ..errors import InputError
from . import matlab_v5, matlab_v73, matrix_market, numpy_files, petsc_binary
from .row_blocks import Labelled, OwnRows, RowBlock, numbered
from .streams import blaming, opened, peek
from .variables import Variable, read_variables

# Up to this dimension a matrix costs too little memory to need entries that justify its size.
_ALWAYS_AFFORDABLE = 10**6


@dataclass(frozen=True)
class Coefficient:
    """One coefficient matrix, of which only the caller's own rows are held."""

    source: str  # "K.mtx", "model.mat:K" or "all.petsc[1]"
    shape: tuple[int, int]  # of the whole matrix
    rows: scipy.sparse.csr_matrix  # global column indices, sorted and unique; float64 or complex128


def read_coefficients(
    paths: Sequence[str | os.PathLike[str]],
    own_rows: Callable[[int], range] = range,
    variables: Sequence[str] | None = None,
) -> list[Coefficient]:
    """Read the matrices in `paths`, in ascending degree, keeping the rows `own_rows(height)` of each.

    `variables` names the variables to take from each .mat or .npz file; so does a path like "model.mat:K".
    Not collective: a fault in another rank's rows may raise InputError on that rank alone.
    """
    matrices: Labelled = []
    variables_used = False
    for argument in paths:
        path, names = _split_names(os.fspath(argument))
        with opened(path) as stream:
            labelled = _read_file(stream, names or variables, own_rows)
            has_variables = labelled[0][0].startswith(":")
            if names and not has_variables:
                raise InputError(f"has no named variables, so ':{','.join(names)}' does not apply")
        variables_used |= has_variables and not names
        matrices += [(path + label, block) for label, block in labelled]
    if variables and not variables_used:
        files = ", ".join(os.fspath(path) for path in paths)
        raise InputError(f"{files}: --variables needs a .mat or .npz file with variables to choose from")
    entries = sum(block.entries for _, block in matrices)
    return [_finish(source, block, entries, own_rows) for source, block in matrices]


def _split_names(argument: str) -> tuple[str, list[str]]:
    path, _, names = argument.rpartition(":")
    if names and not os.path.lexists(argument) and os.path.isfile(path):
        return path, names.split(",")
    return argument, []


def _read_file(stream: IO[bytes], names: Sequence[str] | None, own_rows: OwnRows) -> Labelled:
    start = peek(stream, 4096)
    if petsc_binary.is_petsc_binary(start):
        return numbered(petsc_binary.read_petsc_binary(stream, own_rows))
    if numpy_files.is_npy(start):
        return numbered(numpy_files.dense_matrices(partial(numpy_files.read_npy, stream), own_rows))
    if numpy_files.is_npz(start):
        with numpy_files.npz_arrays(stream) as arrays:
            if numpy_files.is_sparse_npz(arrays):
                return numbered([numpy_files.read_sparse_npz(arrays, own_rows)])
            found = {name: Variable(partial(numpy_files.dense_matrices, arrays[name], own_rows)) for name in arrays}
            return read_variables(found, names, own_rows)
    if matlab_v5.is_matlab_v5(start):
        return read_variables(matlab_v5.matlab_v5_variables(stream, own_rows), names, own_rows)
    if matlab_v73.is_matlab_v73(start):
        with matlab_v73.matlab_v73_variables(stream, own_rows) as found:
            return read_variables(found, names, own_rows)
    if start[257:262] == b"ustar":
        raise InputError("is a tar archive; unpack it first")
    if matrix_market.is_matrix_market(start):
        return numbered([matrix_market.read_matrix_market(stream, own_rows)])
    raise InputError(_why_unknown(start))


def _why_unknown(start: bytes) -> str:
    if start.startswith(b"MATLAB"):
        return "the header of the MATLAB file is truncated or damaged"
    if start.startswith((b"# Created by Octave", b"Octave-1")):
        return "is in Octave's own format; write it with save -v7"
    if start.startswith(b"version https://git-lfs"):
        return "is a Git LFS pointer; fetch the file with git lfs pull"
    return "is not a Matrix Market (with its %%MatrixMarket line), PETSc binary, MATLAB v5 to v7.3, .npy or .npz file"


def _finish(source: str, block: RowBlock, entries_of_all: int, own_rows: OwnRows) -> Coefficient:
    with blaming(source):
        if max(block.shape) > max(entries_of_all, _ALWAYS_AFFORDABLE):
            raise InputError(
                f"the size is {block.shape[0]} x {block.shape[1]} but all coefficients together hold "
                f"{entries_of_all} entries, so the determinant would be identically zero"
            )
        rows = block.rows.tocsr()
        rows.sum_duplicates()
        finite = np.isfinite(rows.data)
        if not finite.all():
            place = finite.argmin()
            row = own_rows(block.shape[0]).start + np.searchsorted(rows.indptr, place, side="right")
            raise InputError(f"NaN or Inf in row {row}, column {rows.indices[place] + 1} (counting from 1)")
    return Coefficient(source, block.shape, rows)
