"""NumPy's .npy and .npz files, and SciPy's sparse .npz. Not through numpy.load, which trusts a header's size."""

import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

import numpy as np

from ..errors import InputError
from .row_blocks import (
    OwnRows,
    RowBlock,
    as_integers,
    check_range,
    checked_shape,
    expand_pointers,
    from_columns,
    from_dense,
    from_triplets,
)
from .streams import library_reading, read_array
from .unread_formats import why_unread_zip

Arrays = dict[str, Callable[[], np.ndarray]]


def is_npy(start: bytes) -> bool:
    return start.startswith(np.lib.format.MAGIC_PREFIX)


def is_npz(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def _read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    with library_reading(".npy header"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about headers from Python 2
        if np.lib.format.read_magic(stream) == (1, 0):
            return np.lib.format.read_array_header_1_0(stream)
        return np.lib.format.read_array_header_2_0(stream)


def read_npy(stream: IO[bytes]) -> np.ndarray:
    shape, fortran_order, dtype = _read_header(stream)
    if dtype.hasobject:
        raise InputError("holds pickled objects, which are never loaded; save a sparse matrix with save_npz")
    if dtype.kind not in "biufcSU" or not dtype.itemsize:
        raise InputError(f"holds values of type {dtype}, not numbers")
    values = read_array(stream, dtype, math.prod(shape))
    if stream.read(1):
        raise InputError("holds more data than its header declares; keep one array in a .npy file")
    with library_reading(".npy header"):
        return values.reshape(shape, order="F" if fortran_order else "C")


def dense_matrices(load: Callable[[], np.ndarray], own_rows: OwnRows) -> list[RowBlock]:
    return from_dense(load(), own_rows, stack_axis=0)


@contextmanager
def npz_arrays(stream: IO[bytes]) -> Iterator[tuple[Arrays, dict[str, tuple[int, ...]]]]:
    """A loader for each array of the archive, and its shape."""

    def shape(member: str) -> tuple[int, ...]:
        with library_reading(".npz file"), archive.open(member) as content:
            return _read_header(content)[0]

    def load(member: str) -> np.ndarray:
        with library_reading(".npz file"), archive.open(member) as content:
            return read_npy(content)

    with library_reading(".npz file"):
        archive = zipfile.ZipFile(stream)
    with archive:
        members = {member.removesuffix(".npy"): member for member in archive.namelist() if member.endswith(".npy")}
        if not members:
            raise InputError(why_unread_zip(archive.namelist()))
        yield (
            {name: partial(load, member) for name, member in members.items()},
            {name: shape(member) for name, member in members.items()},
        )


def is_sparse_npz(arrays: Arrays) -> bool:
    return {"format", "shape", "data"} <= arrays.keys()


def read_sparse_npz(arrays: Arrays, own_rows: OwnRows) -> RowBlock:
    """What scipy.sparse.save_npz wrote. load_npz does not check the indices, and bad ones crash it later."""

    def part(name: str, dimensions: int = 1) -> np.ndarray:
        array = arrays[name]() if name in arrays else None
        if array is None or array.ndim != dimensions:
            raise InputError(f"the array {name!r} of the sparse matrix is missing or has the wrong shape")
        return array

    layout = part("format", 0).tobytes().replace(b"\0", b"").decode(errors="replace")
    shape = checked_shape(as_integers(part("shape"), "sizes"))
    if layout == "csc":
        return from_columns(shape, part("indptr"), part("indices"), part("data"), own_rows)
    if layout == "coo":
        indices = part("coords", 2) if "coords" in arrays else [part("row"), part("col")]
        if len(indices) != 2:
            raise InputError("the sparse matrix does not have two indices per entry")
        rows = indices[0]
        columns = indices[1]
        values = part("data")
    elif layout in ("csr", "bsr"):
        blocks = part("data", 3) if layout == "bsr" else part("data")[:, None, None]
        rows, columns, values = _block_triplets(shape, part("indptr"), part("indices"), blocks)
    elif layout == "dia":
        rows, columns, values = _diagonal_triplets(shape, part("offsets"), part("data", 2))
    else:
        raise InputError(f"the sparse format {layout[:20]!r} is not known")
    return from_triplets(shape, rows, columns, values, own_rows)


def _block_triplets(
    shape: tuple[int, int], pointers: np.ndarray, indices: np.ndarray, blocks: np.ndarray
) -> tuple[np.ndarray, ...]:
    height, width = checked_shape(blocks.shape[1:])
    if shape[0] % height or shape[1] % width:
        raise InputError(f"blocks of {height} x {width} do not tile the matrix")
    block_rows = expand_pointers(pointers, shape[0] // height, min(len(indices), len(blocks)))
    block_columns = as_integers(indices, "column indices")[: len(block_rows)]
    check_range(block_columns, shape[1] // width, "column")
    values = blocks[: len(block_rows)].ravel()
    if height * width == 1:
        return block_rows, block_columns, values
    block, row, column = np.unravel_index(np.arange(len(values)), (len(block_rows) or 1, height, width))
    return block_rows[block] * height + row, block_columns[block] * width + column, values


def _diagonal_triplets(shape: tuple[int, int], offsets: np.ndarray, diagonals: np.ndarray) -> tuple[np.ndarray, ...]:
    if len(offsets) != len(diagonals):
        raise InputError("the sparse matrix has different numbers of offsets and diagonals")
    diagonal, columns = np.nonzero(diagonals[:, : shape[1]])
    rows = columns - as_integers(offsets, "offsets")[diagonal]
    inside = (rows >= 0) & (rows < shape[0])
    return rows[inside], columns[inside], diagonals[diagonal, columns][inside]
