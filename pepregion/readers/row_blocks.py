"""One rank's rows of a stored matrix, built from arrays that are checked before SciPy sees them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from ..errors import InputError

MAX_DIMENSION = 10**10
MAX_MATRICES = 256

OwnRows = Callable[[int], range]


@dataclass(frozen=True)
class RowBlock:
    """`rows` stays in coordinate form, which costs nothing per row, unless the file itself has a record per row."""

    shape: tuple[int, int]
    entries: int  # of the whole matrix, so that all ranks agree
    rows: scipy.sparse.spmatrix


def check_count(matrices: int) -> None:
    if not 0 < matrices <= MAX_MATRICES:
        raise InputError(f"holds {matrices} matrices; it must hold between 1 and {MAX_MATRICES}")


def checked_shape(sizes: Sequence[int] | np.ndarray) -> tuple[int, int]:
    if len(sizes) != 2:
        raise InputError(f"is a {len(sizes)}-dimensional array, not a matrix")
    height, width = map(int, sizes)
    if not (0 < height <= MAX_DIMENSION and 0 < width <= MAX_DIMENSION):
        raise InputError(f"the size is {height} x {width}; each dimension must be between 1 and {MAX_DIMENSION:.0e}")
    return height, width


def as_double(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind not in "biufc":
        raise InputError(f"holds values of type {values.dtype}, not numbers")
    return values.astype(np.complex128 if values.dtype.kind == "c" else np.float64, copy=False)


def as_complex(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    # Not real + 1j * imaginary, which turns Inf into NaN.
    values = real.astype(np.complex128)
    values.imag = imaginary
    return values


def as_integers(array: np.ndarray, what: str) -> np.ndarray:
    if array.ndim != 1 or (array.dtype.kind not in "iu" and array.size):
        raise InputError(f"the {what} are not a list of integers")
    return array.astype(np.int64, copy=False)


def check_range(indices: np.ndarray, size: int, axis: str) -> None:
    outside = (indices < 0) | (indices >= size)
    if outside.any():
        raise InputError(f"{axis} index {indices[outside][0]} is out of range (0 to {size - 1})")


def from_triplets(
    shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray, values: np.ndarray, own_rows: OwnRows
) -> RowBlock:
    rows = as_integers(rows, "row indices")
    columns = as_integers(columns, "column indices")
    if not rows.shape == columns.shape == values.shape:
        raise InputError("the sparse matrix has different numbers of indices and values")
    check_range(rows, shape[0], "row")
    check_range(columns, shape[1], "column")
    own = own_rows(shape[0])
    mine = (rows >= own.start) & (rows < own.stop)
    triplets = as_double(values[mine]), (rows[mine] - own.start, columns[mine])
    return RowBlock(shape, len(values), scipy.sparse.coo_matrix(triplets, shape=(len(own), shape[1])))


def expand_pointers(pointers: np.ndarray, lines: int, capacity: int) -> np.ndarray:
    """The row of each entry of a CSR structure, or the column of each entry of a CSC one."""
    pointers = as_integers(pointers, "sparse pointers")
    if len(pointers) != lines + 1 or pointers[0] != 0 or (pointers[1:] < pointers[:-1]).any():
        raise InputError("the pointers of the sparse matrix are damaged")
    if pointers[-1] > capacity:
        raise InputError(f"the sparse matrix declares {pointers[-1]} entries and holds {capacity}")
    return np.repeat(np.arange(lines), np.diff(pointers))


def from_columns(
    shape: tuple[int, int], pointers: np.ndarray, rows: np.ndarray, values: np.ndarray, own_rows: OwnRows
) -> RowBlock:
    """From a CSC structure, whose arrays may have spare room at the end."""
    columns = expand_pointers(pointers, shape[1], min(rows.size, values.size))
    return from_triplets(shape, rows.ravel()[: len(columns)], columns, values.ravel()[: len(columns)], own_rows)


def from_dense(array: np.ndarray, own_rows: OwnRows, stack_axis: int) -> list[RowBlock]:
    """From a matrix, or from a 3-D array whose matrices are stacked along `stack_axis`."""
    stack = np.moveaxis(array, stack_axis, 0) if array.ndim == 3 else [array]
    check_count(len(stack))
    shape = checked_shape(stack[0].shape)
    if array.ndim == 3 and shape[0] != shape[1]:
        axis = "first" if stack_axis == 0 else "last"
        raise InputError(f"the shape is {array.shape}, but a stack holds square matrices along its {axis} axis")
    own = own_rows(shape[0])
    return [
        RowBlock(shape, matrix.size, scipy.sparse.coo_matrix(as_double(matrix[own.start : own.stop])))
        for matrix in stack
    ]


def zero_block(shape: tuple[int, int], own_rows: OwnRows) -> RowBlock:
    return RowBlock(shape, 0, scipy.sparse.coo_matrix((len(own_rows(shape[0])), shape[1])))
