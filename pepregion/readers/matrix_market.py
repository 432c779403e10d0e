"""Matrix Market files, streamed: SciPy's mmread holds the whole matrix, and misreads bad input."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO

import numpy as np

from ..errors import InputError
from .fast_parsing import parse_entries
from .listings import MIRRORS, Triplets, collect, with_symmetry
from .row_blocks import OwnRows, RowBlock, as_complex, checked_shape
from .streams import as_text, bad_line
from .text_lines import has_data, heading_lines, line_chunks, parsed

_BANNER = re.compile(r"^[^\S\n]*%+[^\S\n]*matrixmarket\b", re.IGNORECASE | re.MULTILINE)
_COMMENT = re.compile(r"[%#].*")
_VALUE_COLUMNS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2}


@dataclass(frozen=True)
class _Header:
    shape: tuple[int, int]
    entries: int
    index_columns: int
    value_columns: int
    symmetry: str
    lines: int


def is_matrix_market(start: str) -> bool:
    return _BANNER.search(start) is not None


def read_matrix_market(stream: IO[bytes], own_rows: OwnRows) -> RowBlock:
    with as_text(stream) as text:
        header = _read_header(text)
        chunks = with_symmetry(_stored_triplets(text, header), header.symmetry)
        return collect(header.shape, chunks, own_rows, complex if header.value_columns == 2 else float)


def _read_header(text: IO[str]) -> _Header:
    banner: list[str] = []
    for number, line in heading_lines(text):  # noqa: B007 (the last one is used below)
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
    for word, known in (layout, ("coordinate", "array")), (field, _VALUE_COLUMNS), (symmetry, ("general", *MIRRORS)):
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


def _stored_triplets(text: IO[str], header: _Header) -> Iterator[Triplets]:
    seen = 0
    for first_line, chunk in line_chunks(text, header.lines + 1):
        if has_data(chunk):
            rows, columns, values = _parse_chunk(chunk, first_line, header)
            if seen + len(values) > header.entries:
                raise InputError(f"holds more than the {header.entries} entries that its header declares")
            if not header.index_columns:
                rows, columns = _array_positions(np.arange(seen, seen + len(values)), header)
            yield rows, columns, values
            seen += len(values)
    if seen < header.entries:
        raise InputError(f"truncated: the header declares {header.entries} entries and the file holds {seen}")


def _parse_chunk(chunk: str, first_line: int, header: _Header) -> Triplets:
    """An array file has no indices, and what is returned for them means nothing."""
    plain = chunk
    for old, new in ("#", "%"), ("D", "e"), ("d", "e"):
        if old in plain:  # Far quicker than a replacement that finds nothing.
            plain = plain.replace(old, new)
    if entries := parse_entries(plain, header.shape, header.index_columns > 0, header.value_columns == 2):
        return entries
    table = parsed(chunk, first_line, plain.split("\n"), partial(_parse_lines, header=header))
    rows, columns = table[:, :2].T.astype(np.int64) - 1 if header.index_columns else np.empty((2, 0), int)
    return rows, columns, table[:, -1].copy() if header.value_columns == 1 else as_complex(table[:, -2], table[:, -1])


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
