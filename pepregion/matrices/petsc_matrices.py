"""Reading PETSc matrices, without a copy where PETSc lends its arrays, and making new ones."""

from __future__ import annotations

import ctypes
import re
from contextlib import ExitStack
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix, kron

from ..errors import InputError, SetupError
from ..parallel import runtime
from ..parallel.team import Layout
from .matrix import Halo, Matrix, csr, row_of_entries

_LENDERS = (
    "MatGetRowIJ",
    "MatRestoreRowIJ",
    "MatSeqAIJGetArrayRead",
    "MatSeqAIJRestoreArrayRead",
    "MatMPIAIJGetSeqAIJ",
)
# PETSc converts every other type to AIJ for us.
_READ_DIRECTLY = "(seq|mpi)(aij|baij|sbaij|dense)"
_MATRIX_FREE = ("shell", "python", "mffd")
# PETSc multiplies these by every unit vector, and makes room for a full matrix.
_CONVERTED_DENSELY = ("composite", "hermitiantranspose", "lrc", "schurcomplement", "submatrix")
_MOST_DENSE_ROWS = 10_000


def is_mat(item: object) -> bool:
    PETSc = runtime.running_petsc()
    return PETSc is not None and isinstance(item, PETSc.Mat)


def is_aij(mat: Any) -> bool:
    return mat.getType() in ("seqaij", "mpiaij")


def require_readable(mat: Any, name: str) -> None:
    kind = mat.getType()
    if kind == "nest":
        _require_readable_blocks(mat, name)
    if kind in _MATRIX_FREE:
        raise InputError(
            f"{name} has the matrix-free PETSc type '{kind}', whose entries cannot be read; "
            "the bounds and the check need entries, so assemble it, as 'aij' for example"
        )
    if kind is None or not mat.isAssembled():
        raise InputError(f"{name} is not assembled; call its assemble() first")
    if kind in _CONVERTED_DENSELY and max(mat.getSize()) > _MOST_DENSE_ROWS:
        raise InputError(
            f"{name} has the PETSc type '{kind}', which PETSc converts only as a dense matrix; "
            f"above {_MOST_DENSE_ROWS} rows, assemble it as 'aij' yourself"
        )


def _require_readable_blocks(nest: Any, name: str) -> None:
    for row, column in np.ndindex(*nest.getNestSize()):
        block = nest.getNestSubMatrix(row, column)
        if block.handle:
            with ExitStack() as references:
                references.callback(block.destroy)
                _require_readable_block(block, f"block ({row}, {column}) of {name}")


def _require_readable_block(block: Any, name: str) -> None:
    kind = block.getType()
    # A nest converts these by itself, as sparse matrices.
    if kind in ("transpose", "hermitiantranspose"):
        return
    require_readable(block, name)
    if kind != "nest" and not re.match(_READ_DIRECTLY, kind):
        raise InputError(f"{name} has the PETSc type '{kind}', which can crash PETSc in a nest; convert it to 'aij'")


def read(mat: Any, layout: Layout, loans: ExitStack) -> Matrix:
    """The entries of `mat`, whose rows are laid out as `layout`. Valid until `loans` closes."""
    kind = mat.getType()
    rows = layout.rows
    if not re.match(_READ_DIRECTLY, kind):
        return read(_converted(mat, loans), layout, loans)
    if is_aij(mat) and _library() and layout.team.all(mat.getOwnershipRangeColumn() == (rows.start, rows.stop)):
        return _borrow(mat, layout, loans)
    if "dense" in kind:
        local = np.array(mat.getDenseArray(readonly=True)) if len(rows) else np.zeros((0, layout.size))
        return Matrix.from_rows(layout, csr_matrix(local, dtype=runtime.start()[0].ScalarType))
    if "sbaij" in kind:
        return _mirror(mat, layout)
    indptr, indices, data = mat.getValuesCSR()
    return Matrix.from_rows(layout, _canonical(csr(data, indices, indptr, layout.size)))


def _converted(mat: Any, loans: ExitStack) -> Any:
    PETSc = runtime.start()[0]
    copy = PETSc.Mat()
    loans.callback(copy.destroy)
    # Some conversions count as a change of the matrix, after which an EPS would refuse it.
    state = mat.stateGet()
    try:
        return mat.convert("aij", copy)
    except (PETSc.Error, SystemError) as error:
        cause = runtime.petsc_message(error)
        raise InputError(f"a matrix of the type '{mat.getType()}' cannot be converted to 'aij': {cause}") from None
    finally:
        mat.stateSet(state)


def _canonical(block: csr_matrix) -> csr_matrix:
    """With ascending, distinct columns in each row, in a copy if need be. Only a debug PETSc insists on those."""
    if block.has_canonical_format:
        return block
    copy = csr_matrix((block.data, block.indices, block.indptr), block.shape, copy=True)
    copy.sum_duplicates()
    return copy


def _mirror(mat: Any, layout: Layout) -> Matrix:
    """SBAIJ stores the upper block triangle, with whole diagonal blocks."""
    PETSc = runtime.start()[0]
    mat.setOption(PETSc.Mat.Option.GETROW_UPPERTRIANGULAR, True)
    try:
        indptr, indices, data = mat.getValuesCSR()
    finally:
        mat.setOption(PETSc.Mat.Option.GETROW_UPPERTRIANGULAR, False)
    rows, columns, values = Matrix.from_rows(layout, _canonical(csr(data, indices, indptr, layout.size))).entries()
    above = columns // mat.getBlockSize() > rows // mat.getBlockSize()
    mirrored = values[above].conj() if mat.isHermitianKnown() == (True, True) else values[above]
    return Matrix.assembled(layout, np.r_[rows, columns[above]], np.r_[columns, rows[above]], np.r_[values, mirrored])


@cache
def _library() -> ctypes.CDLL | None:
    """PETSc's C interface, reached through petsc4py's extension module."""
    try:
        library = ctypes.CDLL(runtime.start()[0].__file__)
    except OSError:
        return None
    return library if all(hasattr(library, name) for name in _LENDERS) else None


def _call(name: str, *arguments: Any) -> None:
    if code := getattr(_library(), name)(*arguments):
        raise SetupError(f"PETSc's {name} failed with error {code}")


def _view(pointer: ctypes.c_void_p, count: int, dtype: Any) -> np.ndarray:
    if count == 0:
        return np.empty(0, dtype)
    memory: Any = (ctypes.c_char * (count * np.dtype(dtype).itemsize)).from_address(pointer.value or 0)
    return np.frombuffer(memory, dtype)


def _borrow(mat: Any, layout: Layout, loans: ExitStack) -> Matrix:
    PETSc = runtime.start()[0]
    count = len(layout.rows)
    integer = np.ctypeslib.as_ctypes_type(PETSc.IntType)

    def lend(handle: ctypes.c_void_p) -> csr_matrix:
        starts, columns, values = (ctypes.c_void_p() for _ in range(3))
        outputs = (integer(), starts, columns, ctypes.c_int())
        pattern = (handle, integer(0), 0, 0, *map(ctypes.byref, outputs))
        _call("MatGetRowIJ", *pattern)
        loans.callback(_call, "MatRestoreRowIJ", *pattern)
        if not outputs[-1].value:
            raise SetupError("PETSc's MatGetRowIJ does not give the rows of an AIJ matrix")
        _call("MatSeqAIJGetArrayRead", handle, ctypes.byref(values))
        loans.callback(_call, "MatSeqAIJRestoreArrayRead", handle, ctypes.byref(values))
        indptr = _view(starts, count + 1, PETSc.IntType)
        stored = int(indptr[-1])
        return csr(_view(values, stored, PETSc.ScalarType), _view(columns, stored, PETSc.IntType), indptr, count)

    if mat.getType() == "seqaij":
        return Matrix.from_rows(layout, _canonical(lend(ctypes.c_void_p(mat.handle))))
    own_handle, far_handle, column_map = (ctypes.c_void_p() for _ in range(3))
    with layout.team.together():
        _call(
            "MatMPIAIJGetSeqAIJ", ctypes.c_void_p(mat.handle), *map(ctypes.byref, (own_handle, far_handle, column_map))
        )
        own = lend(own_handle)
        far = lend(far_handle)
    ghosts = _view(column_map, int(far.indices.max(initial=-1)) + 1, PETSc.IntType).astype(np.int64)
    columns = far.indices
    # A submatrix by an index set that is not ascending keeps its ghosts in that order.
    if np.any(np.diff(ghosts) <= 0):
        ghosts, places = np.unique(ghosts, return_inverse=True)
        columns = places.astype(columns.dtype)[columns]
    return Matrix(_canonical(own), _canonical(csr(far.data, columns, far.indptr, len(ghosts))), Halo(layout, ghosts))


def petsc_arrays(rows: csr_matrix) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    PETSc = runtime.start()[0]
    data = rows.data if runtime.is_complex() else rows.data.real
    return rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), np.array(data, PETSc.ScalarType)


def create_aij(layout: Layout, rows: csr_matrix) -> Any:
    """A new AIJ matrix from the own rows, which may be those of the real form. The caller destroys it."""
    sizes = (rows.shape[0], rows.shape[1])
    comm = runtime.petsc_comm(layout.team)
    return runtime.start()[0].Mat().createAIJ((sizes, sizes), csr=petsc_arrays(rows), comm=comm)


def to_petsc(matrices: list[Matrix]) -> list[Any]:
    if not (runtime.is_complex() or all(matrix.is_real for matrix in matrices)):
        raise SetupError("the matrices are complex, but PETSc is built with real scalars")
    return [create_aij(matrix.layout, matrix.rows()) for matrix in matrices]


def real_form(rows: csr_matrix) -> csr_matrix:
    """Each entry a + ib as the block [[a, −b], [b, a]]: it acts on complex vectors viewed as real ones."""
    pattern = csr(np.arange(1.0, len(rows.data) + 1), rows.indices, rows.indptr, rows.shape[1])
    form = csr_matrix(kron(pattern, np.ones((2, 2)), format="csr"))
    form.sort_indices()
    values = rows.data[form.data.astype(np.int64) - 1]
    sign = row_of_entries(form) % 2 - form.indices % 2
    return csr(np.where(sign == 0, values.real, sign * values.imag), form.indices, form.indptr, form.shape[1])
