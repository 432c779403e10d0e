"""Matrix Market files, streamed. SciPy's mmread holds the whole matrix, and some versions misread bad input."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from ..errors import InputError
from .row_blocks import OwnRows, RowBlock, as_complex, checked_shape, from_triplets
from .streams import CHUNK, as_text, bad_line, plain_characters, text_encoding

_BANNER = re.compile(r"^\s*%+\s*matrixmarket\b", re.IGNORECASE | re.MULTILINE)
_DATA = re.compile(r"^[^\S\n]*[^\s%#]", re.MULTILINE)
_COMMENT = re.compile(r"[%#].*")
_VALUE_COLUMNS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2}
_MIRRORS: dict[str, np.ufunc] = {"symmetric": np.positive, "skew-symmetric": np.negative, "hermitian": np.conj}


@dataclass(frozen=True)
class _Header:
    shape: tuple[int, int]
    entries: int
    index_columns: int
    value_columns: int
    symmetry: str
    lines: int


def is_matrix_market(start: bytes) -> bool:
    return _BANNER.search(plain_characters(start.decode(text_encoding(start), "replace"))) is not None


def read_matrix_market(stream: IO[bytes], own_rows: OwnRows) -> RowBlock:
    with as_text(stream) as text:
        header = _read_header(text)
        own = own_rows(header.shape[0])
        kept = [(np.empty(0, int), np.empty(0, int), np.empty(0, complex if header.value_columns == 2 else float))]
        for rows, columns, values in _mirrored(_stored_triplets(text, header), header.symmetry):
            mine = (rows >= own.start) & (rows < own.stop)
            kept.append((rows[mine], columns[mine], values[mine]))
    rows, columns, values = map(np.concatenate, zip(*kept))
    del kept
    block = from_triplets(header.shape, rows, columns, values, own_rows)
    return replace(block, entries=header.entries * (1 if header.symmetry == "general" else 2))


def _rest_of_line(text: IO[str]) -> str:
    line = text.readline(CHUNK)
    if len(line) == CHUNK:
        raise InputError(f"a line is longer than {CHUNK} characters")
    return line


def _read_header(text: IO[str]) -> _Header:
    banner: list[str] = []
    number = 0
    while line := _rest_of_line(text):
        number += 1
        line = plain_characters(line)
        if not banner and (match := _BANNER.match(line)):
            banner = _COMMENT.sub("", line[match.end() :]).lower().split()
        elif sizes := _COMMENT.sub("", line).split():
            break
    else:
        raise InputError("truncated: the line with the size is missing")
    if len(banner) != 4 or banner[0] != "matrix":
        raise InputError("the first line must be like '%%MatrixMarket matrix coordinate real general'")
    _, layout, field, symmetry = banner
    if field == "pattern":
        raise InputError("a 'pattern' file holds positions but no values")
    for word, known in (layout, ("coordinate", "array")), (field, _VALUE_COLUMNS), (symmetry, ("general", *_MIRRORS)):
        if word not in known:
            raise InputError(f"the header says {word[:30]!r} where one of {', '.join(known)} belongs")
    sparse = layout == "coordinate"
    if len(sizes) != 2 + sparse or not all(re.fullmatch(r"\+?[0-9]{1,30}", size) for size in sizes):
        raise bad_line(
            number, line, "expected the numbers of rows" + (", columns and entries" if sparse else " and columns")
        )
    height, width = checked_shape([int(size) for size in sizes[:2]])
    if symmetry != "general" and height != width:
        raise InputError(f"a {symmetry} matrix cannot be {height} x {width}")
    if sparse:
        entries = int(sizes[2])
    elif symmetry == "general":
        entries = height * width
    else:
        entries = height * (height + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    return _Header((height, width), entries, 2 * sparse, _VALUE_COLUMNS[field], symmetry, number)


def _stored_triplets(text: IO[str], header: _Header) -> Iterator[tuple[np.ndarray, ...]]:
    seen, first_line = 0, header.lines + 1
    while chunk := text.read(CHUNK):
        chunk = plain_characters(chunk + _rest_of_line(text))
        if _DATA.search(chunk):
            table = _parse_chunk(chunk, first_line, header)
            if seen + len(table) > header.entries:
                raise InputError(f"holds more than the {header.entries} entries that its header declares")
            if header.index_columns:
                rows, columns = table[:, :2].T.astype(np.int64) - 1
            else:
                rows, columns = _array_positions(np.arange(seen, seen + len(table)), header)
            yield rows, columns, table[:, -1] if header.value_columns == 1 else as_complex(table[:, -2], table[:, -1])
            seen += len(table)
        first_line += chunk.count("\n")
    if seen < header.entries:
        raise InputError(f"truncated: the header declares {header.entries} entries and the file holds {seen}")


def _parse_chunk(chunk: str, first_line: int, header: _Header) -> np.ndarray:
    lines = chunk.replace("#", "%").replace("D", "e").replace("d", "e").split("\n")
    table = _parse_lines(lines, header)
    if isinstance(table, np.ndarray):
        return table
    # Bisect for the first line at fault.
    low, high = 0, len(lines)
    while high - low > 1:
        middle = (low + high) // 2
        half = lines[low:middle]
        faulty = _DATA.search("\n".join(half)) and isinstance(_parse_lines(half, header), str)
        low, high = (low, middle) if faulty else (middle, high)
    raise bad_line(first_line + low, chunk.split("\n")[low], str(_parse_lines(lines[low:high], header)))


def _parse_lines(lines: list[str], header: _Header) -> np.ndarray | str:
    """The numbers on the lines, or what is wrong with them."""
    width = header.index_columns + header.value_columns
    try:
        table = np.loadtxt(lines, comments="%", ndmin=2)
    except ValueError:
        table = np.empty((0, 0))
    if table.shape[1] != width:
        hint = ", with decimal points and no commas" if any("," in line for line in lines) else ""
        return f"expected {width} number{'s' * (width > 1)}{hint}"
    if not np.isfinite(table).all():
        return "NaN or Inf is not a valid entry"
    if header.index_columns:
        indices = table[:, :2]
        if (indices != np.floor(indices)).any():
            return "an index is not a whole number"
        if (indices < 1).any() or (indices > header.shape).any():
            return "an index is out of range for a {} x {} matrix; indices start at 1".format(*header.shape)
    return table


def _array_positions(places: np.ndarray, header: _Header) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns of the values at these places of an array file, which lists column after column."""
    height = header.shape[0]
    if header.symmetry == "general":
        return places % height, places // height
    gap = int(header.symmetry == "skew-symmetric")
    lengths = height - gap - np.arange(min(height, places[-1] + 1))
    ends = np.cumsum(lengths)
    columns = np.searchsorted(ends, places, side="right")
    return height - (ends[columns] - places), columns


def _mirrored(chunks: Iterator[tuple[np.ndarray, ...]], symmetry: str) -> Iterator[tuple[np.ndarray, ...]]:
    """The stored triplets and those that the symmetry implies. Either triangle may be the stored one."""
    below = above = False
    for rows, columns, values in chunks:
        yield rows, columns, values
        if symmetry == "general":
            continue
        below, above = below or bool((rows > columns).any()), above or bool((rows < columns).any())
        if below and above:
            raise InputError(f"is declared {symmetry} but has entries in both triangles; keep one, or say 'general'")
        images, off_diagonal = _MIRRORS[symmetry](values), rows != columns
        # A computed Hermitian matrix has rounding errors in the imaginary part of its diagonal.
        wrong = ~off_diagonal & (abs(images - values) > 1e-12 * abs(values))
        if wrong.any():
            raise InputError(f"is declared {symmetry} but has {values[wrong][0]} on the diagonal")
        yield columns[off_diagonal], rows[off_diagonal], images[off_diagonal]
