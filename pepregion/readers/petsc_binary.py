"""PETSc binary files of any build. Each rank seeks to its own rows.

A matrix is four big-endian integers (class, rows, columns, entries), the row lengths, the column indices and the
values. A dense one has -1 for entries, and then only the values, row after row.
"""

import io
from typing import IO

import numpy as np
import scipy.sparse

from ..errors import InputError
from .row_blocks import OwnRows, RowBlock, as_double, check_count, check_range, checked_shape
from .streams import CHUNK, read_array

_MATRIX = 1211216
_VECTOR = 1211214
_DENSE = -1
_OBJECTS = {kind.to_bytes(width, "big"): (kind, f">i{width}") for kind in (_MATRIX, _VECTOR) for width in (4, 8)}


def is_petsc_binary(start: bytes) -> bool:
    return start.startswith(tuple(_OBJECTS))


def read_petsc_binary(stream: IO[bytes], own_rows: OwnRows) -> list[RowBlock]:
    """The matrices of the file. Vectors stored among them are skipped."""
    file_size = stream.seek(0, io.SEEK_END)
    blocks = []
    position = 0
    while position < file_size:
        kind, header = _read_header(stream, position)
        position += header.nbytes
        if kind == _VECTOR:
            position = _find_values(stream, position, int(header[1]), file_size)[1]
        else:
            block, position = _read_matrix(stream, position, header, file_size, own_rows)
            blocks.append(block)
            check_count(len(blocks))
    if not blocks:
        raise InputError("holds PETSc vectors but no matrix")
    return blocks


def read_petsc_vectors(stream: IO[bytes]) -> list[np.ndarray]:
    file_size = stream.seek(0, io.SEEK_END)
    vectors = []
    position = 0
    while position < file_size:
        kind, header = _read_header(stream, position)
        if kind != _VECTOR:
            raise InputError("holds a PETSc matrix, not vectors")
        start = position + header.nbytes
        length = int(header[1])
        scalar_type, position = _find_values(stream, start, length, file_size)
        vectors.append(as_double(_read_at(stream, start, scalar_type, range(length))))
    return vectors


def _read_header(stream: IO[bytes], position: int) -> tuple[int, np.ndarray]:
    stream.seek(position)
    start = stream.read(8)
    kind, index_type = _OBJECTS.get(start[:4]) or _OBJECTS[start]
    return kind, _read_at(stream, position, index_type, range(4 if kind == _MATRIX else 2))


def _read_at(stream: IO[bytes], start: int, dtype: np.dtype | str, items: range) -> np.ndarray:
    stream.seek(start + items.start * np.dtype(dtype).itemsize)
    return read_array(stream, dtype, len(items))


def _find_values(stream: IO[bytes], start: int, count: int, file_size: int) -> tuple[str, int]:
    """The scalar type, which is the one that ends the values at another object or at the file's end, and that end."""
    if count < 0:
        raise InputError(f"a header declares {count} entries")
    for scalar_type in ">f8", ">c16", ">f4":
        end = start + count * np.dtype(scalar_type).itemsize
        if end <= file_size:
            stream.seek(end)
            if end == file_size or is_petsc_binary(stream.read(8)):
                if scalar_type == ">f4":
                    raise InputError("truncated, or written in single precision, which is not supported")
                return scalar_type, end
    cause = "truncated" if start + 8 * count > file_size else "truncated or damaged"
    raise InputError(f"{cause}: the length of the file fits neither {count} real nor {count} complex values")


def _read_matrix(
    stream: IO[bytes], start: int, header: np.ndarray, file_size: int, own_rows: OwnRows
) -> tuple[RowBlock, int]:
    height, width = shape = checked_shape(header[1:3])
    entries = int(header[3])
    own = own_rows(height)
    if entries == _DENSE:
        scalar_type, end = _find_values(stream, start, height * width, file_size)
        values = as_double(_read_at(stream, start, scalar_type, range(own.start * width, own.stop * width)))
        return RowBlock(shape, height * width, scipy.sparse.coo_matrix(values.reshape(len(own), width))), end
    columns_start = start + height * header.itemsize
    values_start = columns_start + entries * header.itemsize
    scalar_type, end = _find_values(stream, values_start, entries, file_size)
    before, inside, after = (
        _sum_lengths(stream, start, header, rows) for rows in (range(own.start), own, range(own.stop, height))
    )
    if before + inside + after != entries:
        raise InputError(f"the row lengths add up to {before + inside + after}, not to the declared {entries} entries")
    pointers = np.concatenate([[0], np.cumsum(_read_at(stream, start, header.dtype, own), dtype=np.int64)])
    mine = range(before, before + inside)
    columns = _read_at(stream, columns_start, header.dtype, mine).astype(header.dtype.newbyteorder("="))
    check_range(columns, width, "column")
    values = as_double(_read_at(stream, values_start, scalar_type, mine))
    return RowBlock(shape, entries, scipy.sparse.csr_matrix((values, columns, pointers), (len(own), width))), end


def _sum_lengths(stream: IO[bytes], start: int, header: np.ndarray, rows: range) -> int:
    total = 0
    for first in range(0, len(rows), CHUNK // 8):
        lengths = _read_at(stream, start, header.dtype, rows[first : first + CHUNK // 8])
        if lengths.min() < 0 or lengths.max() > header[3]:
            raise InputError(f"a row length is negative or above the declared {header[3]} entries")
        total += int(lengths.sum(dtype=np.int64))
    return total
