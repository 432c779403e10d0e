"""The sparse matrices that FreeFEM writes with `<<`: in the form Morse, and since its version 4 also as COO."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO

import numpy as np

from ..errors import InputError
from .listings import Triplets, collect, with_symmetry
from .row_blocks import OwnRows, RowBlock, as_complex, checked_shape
from .streams import as_text, bad_line
from .text_lines import has_data, heading_lines, line_chunks, parsed

_BANNER = re.compile(r"^\s*#\s*(Sparse Matrix \(Morse\)|HashMatrix Matrix \(COO\))", re.IGNORECASE | re.MULTILINE)
_MORSE_SIZES = ("n", "m", "half", "nnz")
_COO_SIZES = ("n", "m", "nnz", "half", "fortran", "state", "type_state")
_COMPLEX_VALUE = re.compile(r"\(([^(),\s]+),([^(),\s]+)\)")
_SIZE_LINE = re.compile(r"^\s*\d+(\s+\d+){3,6}\s*$", re.MULTILINE)


@dataclass(frozen=True)
class _Header:
    shape: tuple[int, int]
    entries: int
    base: int
    is_half: bool
    lines: int


def is_freefem(start: str) -> bool:
    """Without its line of sizes, such a file is plain triplets."""
    if not _BANNER.search(start):
        return False
    first_data = re.search(r"^[^\S\n]*[^\s#].*", start, re.MULTILINE)
    return first_data is None or len(first_data[0].split()) != 3


def read_freefem(stream: IO[bytes], own_rows: OwnRows) -> RowBlock:
    with as_text(stream) as text:
        header = _read_header(text)
        symmetry = "symmetric" if header.is_half else "general"
        return collect(header.shape, with_symmetry(_triplets(text, header), symmetry), own_rows)


def _read_header(text: IO[str]) -> _Header:
    is_morse = False
    for number, line in heading_lines(text):
        if banner := _BANNER.match(line):
            is_morse = "morse" in banner[1].lower()
        elif has_data(line):
            names = _MORSE_SIZES if is_morse else _COO_SIZES
            words = line.split()
            if not _SIZE_LINE.match(line) or len(words) > len(names) or max(map(len, words)) > 18:
                raise bad_line(number, line, f"expected FreeFEM's sizes {' '.join(names)}")
            sizes = dict(zip(names, map(int, words)))
            base = int(is_morse or bool(sizes.get("fortran")))
            shape = checked_shape((sizes["n"], sizes["m"]))
            if sizes["half"] and shape[0] != shape[1]:
                raise bad_line(number, line, "half of a symmetric matrix must be square")
            return _Header(shape, sizes["nnz"], base, bool(sizes["half"]), number)
    raise InputError("truncated: the line with the size is missing")


def _triplets(text: IO[str], header: _Header) -> Iterator[Triplets]:
    seen = 0
    for first_line, chunk in line_chunks(text, header.lines + 1):
        if not has_data(chunk):
            continue
        lines = chunk.split("\n")
        table = parsed(chunk, first_line, lines, partial(_parse_lines, header=header))
        rows, columns = table[:, :2].T.astype(np.int64) - header.base
        values = table[:, 2].copy() if table.shape[1] == 3 else as_complex(table[:, 2], table[:, 3])
        if header.is_half and values.imag.any():
            raise InputError("is half of a complex matrix, which may be symmetric or Hermitian; export it with sym=0")
        seen += len(values)
        yield rows, columns, values
    if seen != header.entries:
        raise InputError(f"its header declares {header.entries} entries and it holds {seen}: truncated, or joined")


def _parse_lines(lines: list[str], header: _Header) -> np.ndarray | str:
    width = 4 if any("(" in line.partition("#")[0] for line in lines) else 3
    if width == 4:
        lines = [_COMPLEX_VALUE.sub(r" \1 \2", line) for line in lines]
    try:
        table = np.loadtxt(lines, comments=("#", "%"), ndmin=2)
    except ValueError:
        table = np.empty((0, 0))
    if table.shape[1] != width or not np.isfinite(table).all():
        return "expected a row, a column and a finite value"
    indices = table[:, :2] - header.base
    if (indices != np.floor(indices)).any() or (indices < 0).any() or (indices >= header.shape).any():
        return "an index is out of range for a {} x {} matrix, counted from {}".format(*header.shape, header.base)
    return table
