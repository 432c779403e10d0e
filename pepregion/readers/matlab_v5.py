"""MATLAB files of versions 5 to 7. SciPy's loadmat trusts the types and sizes in a file, and crashes on bad ones."""

import io
import math
import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import IO

import numpy as np

from ..errors import InputError
from .row_blocks import (
    OwnRows,
    RowBlock,
    as_complex,
    as_integers,
    check_count,
    checked_shape,
    from_columns,
    from_dense,
)
from .streams import read_array
from .variables import Variable

_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_ARRAY = 14
_COMPRESSED = 15
_CELL = 1
_STRUCT = 2
_SPARSE = 5
_NUMERIC = range(6, 16)
_OPAQUE = 17
_LOGICAL_FLAG = 0x200
_COMPLEX_FLAG = 0x800
_ENOUGH_FOR_A_NAME = 4096


@dataclass
class _Elements:
    """A cursor over tagged data elements."""

    data: memoryview
    order: str

    def take(self) -> tuple[int, memoryview]:
        if len(self.data) < 8:
            raise InputError("truncated: a data element is missing")
        kind, size = struct.unpack_from(self.order + "II", self.data)
        start = 8
        end = 8 + size + -size % 8
        if kind >> 16:  # Up to four bytes are packed into the tag.
            end = 8
            start = 4
            size = kind >> 16
            kind = kind & 0xFFFF
        if start + size > min(end, len(self.data)):
            raise InputError(f"truncated: a data element declares {size} bytes, more than are there")
        content = self.data[start : start + size]
        self.data = self.data[end:]
        return kind, content

    def numbers(self) -> np.ndarray:
        kind, content = self.take()
        if kind not in _NUMBER_TYPES or len(content) % int(_NUMBER_TYPES[kind][1]):
            raise InputError("a data element has a damaged type or length")
        return np.frombuffer(content, self.order + _NUMBER_TYPES[kind])

    def values(self, flags: int) -> np.ndarray:
        real = self.numbers()
        if not flags & _COMPLEX_FLAG:
            return real
        imaginary = self.numbers()
        if len(real) != len(imaginary):
            raise InputError("the real and imaginary parts differ in length")
        return as_complex(real, imaginary)

    def array_header(self) -> tuple[int, list[int], str]:
        """Flags (the lowest byte is the class), sizes and name."""
        flags = as_integers(self.numbers(), "flags")
        if len(flags) != 2:
            raise InputError("the header of an array is damaged")
        sizes = [] if flags[0] & 0xFF == _OPAQUE else as_integers(self.numbers(), "sizes").tolist()
        return int(flags[0]), sizes, bytes(self.take()[1]).decode(errors="replace")


def is_matlab_v5(start: bytes) -> bool:
    return start[124:128] in _BYTE_ORDERS


def matlab_v5_variables(stream: IO[bytes], own_rows: OwnRows) -> dict[str, Variable]:
    order = _BYTE_ORDERS[stream.read(128)[124:]]

    def load(start: int, kind: int, size: int) -> _Elements:
        stream.seek(start)
        data = read_array(stream, np.uint8, size).data
        return _Elements(_inflate(data, order) if kind == _COMPRESSED else data, order)

    found = {}
    position = 128
    file_size = stream.seek(0, io.SEEK_END)
    while position < file_size:
        stream.seek(position)
        kind, size = read_array(stream, order + "u4", 2).tolist()
        if kind not in (_ARRAY, _COMPRESSED):
            raise InputError(f"damaged: no variable starts at byte {position}")
        if position + 8 + size > file_size:
            raise InputError(f"truncated: a variable declares {size} bytes and {file_size - position - 8} are there")
        head = stream.read(min(size, _ENOUGH_FOR_A_NAME))
        if kind == _COMPRESSED:
            head = zlib.decompressobj().decompress(head, _ENOUGH_FOR_A_NAME)[8:]
        flags, sizes, name = _Elements(memoryview(head), order).array_header()
        if name:  # MATLAB keeps the data of objects in a variable without a name.
            found[name] = _variable(partial(load, position + 8, kind, size), flags, sizes, own_rows)
        position += 8 + size
    return found


def _variable(elements: Callable[[], _Elements], flags: int, sizes: list[int], own_rows: OwnRows) -> Variable:
    array_class = flags & 0xFF
    is_struct = array_class == _STRUCT and sizes == [1, 1]
    return Variable(
        lambda: _read_matrices(elements(), own_rows),
        array_class == _CELL,
        tuple(sizes) if array_class == _SPARSE or array_class in _NUMERIC else None,
        (lambda: _read_fields(elements(), own_rows)) if is_struct else None,
    )


def _read_fields(elements: _Elements, own_rows: OwnRows) -> dict[str, Variable]:
    """A struct has the length of a name, the names padded to that length, and an array for each."""
    elements.array_header()
    lengths = as_integers(elements.numbers(), "lengths of names")
    names = bytes(elements.take()[1])
    if len(lengths) != 1 or (names and lengths[0] < 1):
        raise InputError("the names of a struct's fields are damaged")
    fields = {}
    for start in range(0, len(names), max(int(lengths[0]), 1)):
        name = names[start : start + lengths[0]].partition(b"\0")[0].decode(errors="replace")
        field = partial(_Elements, elements.take()[1], elements.order)
        if name and field().data:  # An empty field has no header.
            fields[name] = _variable(field, *field().array_header()[:2], own_rows)
    return fields


def _inflate(data: memoryview, order: str) -> memoryview:
    (size,) = struct.unpack_from(order + "I", zlib.decompressobj().decompress(data, 8), 4)
    inflater = zlib.decompressobj()
    content = inflater.decompress(data, size + 16)
    if not inflater.eof:
        raise InputError("damaged or truncated compressed data")
    return memoryview(content)[8:]


def _read_matrices(elements: _Elements, own_rows: OwnRows, in_cell: bool = False) -> list[RowBlock]:
    flags, sizes, _ = elements.array_header()
    array_class = flags & 0xFF
    if array_class == _SPARSE:
        shape = checked_shape(sizes)
        rows = elements.numbers()
        pointers = elements.numbers()
        # MATLAB gives the values of a logical matrix the wrong type; they are all true.
        values = np.ones(len(rows)) if flags & _LOGICAL_FLAG else elements.values(flags)
        return [from_columns(shape, pointers, rows, values, own_rows)]
    if array_class not in _NUMERIC and (array_class != _CELL or in_cell):
        raise InputError("is not a numeric matrix or a cell array of them")
    if len(sizes) != 3 or in_cell or min(sizes) < 1:
        checked_shape(sizes)
    if array_class == _CELL:
        check_cell_shape(sizes)
        cells = [_Elements(elements.take()[1], elements.order) for _ in range(math.prod(sizes))]
        if not all(cell.data for cell in cells):
            raise InputError("a cell is empty")
        return [_read_matrices(cell, own_rows, in_cell=True)[0] for cell in cells]
    values = elements.values(flags)
    if len(values) != math.prod(sizes):
        raise InputError(f"declares {math.prod(sizes)} values and holds {len(values)}")
    return from_dense(values.reshape(sizes, order="F"), own_rows, stack_axis=-1)


def check_cell_shape(sizes: list[int]) -> None:
    check_count(math.prod(sizes))
    if max(sizes) != math.prod(sizes):
        raise InputError(f"is a {' x '.join(map(str, sizes))} cell array; it must be one row or one column")
