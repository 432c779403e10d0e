"""Harwell-Boeing and Rutherford-Boeing files, streamed. SciPy's hb_read takes neither symmetric nor complex ones.

After the header come the column pointers, the row indices and the values, each in fields of a fixed width.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..errors import InputError
from .label_files import ansys_labels
from .listings import Listing, Triplets, with_symmetry
from .row_blocks import as_complex, checked_shape
from .streams import as_text, bad_line, content
from .text_lines import heading_lines, line_chunks, next_line

_COUNTS_AND_TYPE = re.compile(
    r"^(?P<counts>([ \t]*\d{1,14}\b){4,5})\s*\n\s*(?P<type>[rcipq][suhzr][ae])(?P<sizes>([ \t]+\d{1,14}){3,4})\s*\n",
    re.IGNORECASE | re.MULTILINE,
)
_FORMAT = re.compile(r"\((?:([+-]?\d)P,?)?(\d{0,4})(?:I|E[SN]?|D|F|G)([1-9]\d?)(?:\.\d+(?:E\d)?)?\)")
_SYMMETRIES = {"s": "symmetric", "h": "hermitian", "z": "skew-symmetric", "u": "general", "r": "general"}
_BATCH = 1 << 15


@dataclass(frozen=True)
class _Section:
    name: str
    header_lines: int
    count: int
    per_line: int
    width: int
    dtype: type
    scale: int  # Fortran divides a number that has no exponent by this power of ten

    @property
    def lines(self) -> int:
        return -(-self.count // self.per_line)


def is_harwell_boeing(start: str) -> bool:
    return _COUNTS_AND_TYPE.search(start) is not None


def read_harwell_boeing(path: str) -> Listing:
    kind, shape, sections = _read_header(path)
    symmetry = _SYMMETRIES[kind[1]]
    if symmetry != "general" and shape[0] != shape[1]:
        raise InputError(f"a {symmetry} matrix cannot be {shape[0]} x {shape[1]}")
    labels = ansys_labels(path)
    if labels is not None and (len(labels), len(labels)) != shape:
        raise InputError(f"has {shape[0]} rows, but the .mapping file beside it names {len(labels)}")

    def chunks() -> Iterator[Triplets]:
        return with_symmetry(_stored_triplets(path, shape[0], *sections), symmetry)

    return Listing(shape, chunks, symmetry != "general", labels)


def _read_header(path: str) -> tuple[str, tuple[int, int], list[_Section]]:
    with content(path) as stream, as_text(stream) as text:
        lines = ((number, line) for number, line in heading_lines(text) if line.strip())
        recent = ["", ""]
        for _, line in lines:
            recent = [recent[1], line]
            if match := _COUNTS_AND_TYPE.match("".join(recent)):
                break
        else:
            raise InputError("the header is damaged")
        number, line = next(lines, (0, ""))
        counts = [int(count) for count in match["counts"].split()]
        kind = match["type"].lower()
        last_line = number
        if len(counts) == 5 and counts[4]:  # A line describes the right-hand sides, which come last and are not read.
            last_line, _ = next(lines, (number, ""))
    if kind[0] in "pq":
        raise InputError("a 'pattern' file holds positions but no values")
    if kind[2] == "e":
        raise InputError("holds element matrices; export the assembled matrix")
    height, width, entries = map(int, match["sizes"].split()[:3])
    formats = [_FORMAT.fullmatch(form) for form in re.findall(r"\([^()]*\)", line.upper().replace(" ", ""))[:3]]
    plan = [
        ("column pointers", width + 1, np.int64),
        ("row indices", entries, np.int64),
        ("values", entries * (2 if kind[0] == "c" else 1), np.float64),
    ]
    sections = []
    for (name, count, dtype), form in zip(plan, formats):
        if form:
            per_line = max(int(form[2] or 1), 1)
            sections.append(_Section(name, last_line, count, per_line, int(form[3]), dtype, int(form[1] or 0)))
    if len(sections) < 3:
        raise bad_line(number, line, "expected three Fortran formats, such as (10I8) (10I8) (1P,4E20.12)")
    return kind, checked_shape((height, width)), sections


def _stored_triplets(
    path: str, height: int, pointers: _Section, indices: _Section, values: _Section
) -> Iterator[Triplets]:
    """Two cursors move through the file together, one in the row indices and one in the values."""
    parts = 1 if values.count == indices.count else 2
    with _body(path, pointers.header_lines) as first, _body(path, pointers.header_lines) as second:
        starts = np.concatenate(list(_batches(first, pointers, _BATCH))) - 1
        if starts[0] != 0 or starts[-1] != indices.count or (np.diff(starts) < 0).any():
            raise InputError(f"the column pointers do not rise from 1 to {indices.count + 1}")
        for _ in islice(second, pointers.lines + indices.lines):
            pass
        seen = 0
        for rows, numbers in zip(_batches(first, indices, _BATCH), _batches(second, values, parts * _BATCH)):
            if rows.min() < 1 or rows.max() > height:
                raise InputError(f"a row index is out of range (1 to {height})")
            columns = np.searchsorted(starts, np.arange(seen, seen + len(rows)), side="right") - 1
            yield rows - 1, columns, numbers if parts == 1 else as_complex(numbers[::2], numbers[1::2])
            seen += len(rows)


@contextmanager
def _body(path: str, header_lines: int) -> Iterator[Iterator[tuple[int, str]]]:
    """The numbered lines below the header, without blank ones."""
    with content(path) as stream, as_text(stream) as text:
        for _ in range(header_lines):
            next_line(text)
        yield (
            (number, line)
            for first_line, chunk in line_chunks(text, header_lines + 1)
            for number, line in enumerate(chunk.split("\n"), first_line)
            if line.strip()
        )


def _batches(lines: Iterator[tuple[int, str]], section: _Section, size: int) -> Iterator[np.ndarray]:
    """The section's numbers, `size` at a time."""
    spare: np.ndarray = np.empty(0, section.dtype)
    for done in range(0, section.count, size):
        wanted = min(size, section.count - done)
        unread = section.count - done - len(spare)
        line_count = max(0, -((len(spare) - wanted) // section.per_line))
        batch = list(islice(lines, line_count))
        if len(batch) < line_count:
            raise InputError(f"truncated: the file ends within its {section.count} {section.name}")
        spare = np.concatenate([spare, _numbers(batch, section, min(unread, line_count * section.per_line))])
        yield spare[:wanted]
        spare = spare[wanted:]


def _numbers(batch: list[tuple[int, str]], section: _Section, count: int) -> np.ndarray:
    """At once where blanks or signs part the fields, as they nearly always do; else field by field."""
    text = " ".join(line for _, line in batch).upper().replace("D", "E")
    words = text.replace("-", " -").replace("E -", "E-").split()
    if len(words) == count and "_" not in text and (not section.scale or text.count("E") == count):
        try:
            return np.array(list(map(int if section.dtype is np.int64 else float, words)), section.dtype)
        except (ValueError, OverflowError):
            pass
    numbers: list[float] = []
    for number, line in batch:
        on_line = min(section.per_line, count - len(numbers))
        try:
            if line[on_line * section.width :].strip() and on_line < section.per_line:
                raise ValueError
            numbers += [_field(line[k * section.width : (k + 1) * section.width], section) for k in range(on_line)]
        except ValueError:
            raise bad_line(number, line, f"expected {on_line} of the {section.name}, {section.width} wide") from None
    return np.array(numbers, section.dtype)


def _field(text: str, section: _Section) -> float:
    if section.dtype is np.int64:
        if not re.fullmatch(r" *\+?[0-9]{1,18} *", text):
            raise ValueError
        return int(text)
    # Fortran leaves out the letter of an exponent with three digits.
    match = re.fullmatch(r" *([+-]?(?:\d+\.?\d*|\.\d+))(?:[ED] ?([+-]?\d+)|([+-]\d+))? *", text.upper())
    if not match:
        raise ValueError
    return float(f"{match[1]}e{match[2] or match[3] or -section.scale}")
