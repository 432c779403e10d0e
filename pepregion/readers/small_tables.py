"""A table of real numbers that is held whole, as text or as a .npy file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

from ..errors import InputError
from .column_names import Heading
from .numpy_files import is_npy, read_npy
from .streams import decoded, library_reading, peek
from .tables import open_table
from .unread_formats import why_unread

_FIRST_BYTES = 4096


@dataclass(frozen=True)
class SmallTable:
    """A column that is empty on every line is one of the `blank_columns`, and holds 0."""

    numbers: np.ndarray
    headings: Sequence[Heading] = ()
    blank_columns: Sequence[int] = ()

    @property
    def width(self) -> int:
        return self.numbers.shape[1]


def read_small_table(path: str, stream: IO[bytes], most_rows: int, limit: str) -> SmallTable:
    """`limit` says in words what `most_rows` is."""
    start = peek(stream, _FIRST_BYTES)
    if is_npy(start):
        table = SmallTable(_array(path, stream))
    else:
        table = _text_table(path, start, most_rows)
    if table.numbers.dtype.kind not in "iuf" or table.numbers.ndim != 2 or not table.numbers.size:
        raise InputError("holds no table of real numbers")
    if len(table.numbers) > most_rows:
        raise InputError(f"has more than {limit}")
    return table


def _array(path: str, stream: IO[bytes]) -> np.ndarray:
    """Mapped unless it is compressed, so that a rank holds only the rows that it uses."""
    with open(path, "rb") as file:
        if not is_npy(file.read(_FIRST_BYTES)):
            return read_npy(stream)
    with library_reading(".npy file"):
        return np.load(path, mmap_mode="r", allow_pickle=False)


def _text_table(path: str, start: bytes, most_rows: int) -> SmallTable:
    if start.startswith(b"PK\x03\x04"):
        raise InputError("is a spreadsheet or a zip archive; save the table as CSV")
    if cause := why_unread(start, decoded(start)):
        raise InputError(cause)
    if "\0" in decoded(start):
        raise InputError("is neither text nor a .npy file")
    table = open_table(path, is_matrix=False)
    if table is None:
        raise InputError("no line starts with a number")
    chunks = []
    rows = 0
    for chunk in table.chunks():
        chunks.append(chunk)
        rows += len(chunk)
        if rows > most_rows:
            break
    blank_columns = [place for place, column in enumerate(table.columns) if column in table.blank_columns]
    return SmallTable(np.vstack(chunks), table.headings, blank_columns)
