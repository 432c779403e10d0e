"""Numbers in rows and columns, as programs and spreadsheets write them. What they mean is for `table_layouts`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..errors import InputError
from .streams import as_text, bad_line, content
from .text_lines import heading_lines, line_chunks, next_line, parsed

# A spreadsheet's error, like #DIV/0! or #N/A, stands for a lost value and is no comment.
_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+[!?])|%|//|\*\*).*")
_NUMBER = re.compile(r"\(?[+-]?([.,]?\d|nan$|inf$)|#", re.IGNORECASE)
_PADDING = " \t\n,;\"'"
_DECIMAL_COMMA = re.compile(r"[+-]?(?![1-9]\d{0,2},\d{3}$)\d*,\d+([ed][+-]?\d+)?", re.IGNORECASE)
_COLUMN_NAMES = (
    "i|r|rows?([ _]?(ind|idx|index))?",
    "j|c|col(umn)?s?([ _]?(ind|idx|index))?",
    "v|x|val(ue)?s?|data|entry|re(al)?",
    "im(ag(inary)?)?",
)
# Enough to see the separator and the decimal mark, and all of a table that is small enough to be ambiguous.
_SAMPLE_LINES = 200


@dataclass(frozen=True)
class Table:
    path: str
    first_line: int  # of the numbers
    separator: str | None  # None stands for blank space
    has_decimal_commas: bool
    width: int
    columns: list[int]  # those that hold the matrix; under a header of triplets, in the order row, column, value
    names_triplets: bool
    first_cells: list[list[str]]  # of the first lines, as they are spelled
    opening: str  # the first line of numbers

    def chunks(self) -> Iterator[np.ndarray]:
        with content(self.path) as stream, as_text(stream) as text:
            for _ in range(self.first_line - 1):
                next_line(text)
            for number, chunk in line_chunks(text, self.first_line):
                lines = self._plain_lines(chunk)
                if any(lines):
                    yield parsed(chunk, number, lines, self._parse)[:, self.columns]

    def _plain_lines(self, chunk: str) -> list[str]:
        if any(mark in chunk for mark in "#%/*"):
            chunk = _COMMENT.sub("", chunk)
        chunk = _unquoted(chunk, self.separator).lower().replace("d", "e").replace("#", "?")
        if self.has_decimal_commas:
            # A point among decimal commas marks thousands, and must not parse.
            chunk = chunk.replace(".", "?").replace(",", ".")
        return [line.rstrip(_PADDING) for line in chunk.split("\n")]

    def _parse(self, lines: list[str]) -> np.ndarray | str:
        load = partial(np.loadtxt, delimiter=self.separator, comments=None, ndmin=2)
        try:
            table = load(lines)
        except ValueError:
            try:
                table = load([_complex_literals(line) for line in lines], dtype=complex)
            except ValueError:
                table = np.empty((0, 0))
        if table.shape[1] != self.width:
            has_marks = re.search(r"\d\?\d" if self.separator == "," else r"\d[?, ]\d{3}|,", lines[0])
            hint = ", with decimal points and no thousands separators" if has_marks else ""
            return f"expected {self.width} number{'s' * (self.width > 1)}{hint}"
        return table if np.isfinite(table).all() else "NaN or Inf is not a valid entry"


def _complex_literals(line: str) -> str:
    # In a spreadsheet (1.5) is negative, so only a complex number may have brackets.
    line = re.sub(r"\([^ij()]*\)", "?", line)
    return re.sub(r"(?<=[\d.])i", "j", line).replace("+-", "-")


def open_table(path: str) -> Table | None:
    """None if no line starts with a number."""
    headings: list[tuple[int, str]] = []
    sample: list[str] = []
    first_line = 0
    with content(path) as stream, as_text(stream) as text:
        for number, line in heading_lines(text):
            data = _COMMENT.sub("", line).rstrip(_PADDING)
            if not data.strip():
                continue
            if sample or _starts_numbers(data):
                first_line = first_line or number
                sample.append(data)
            else:
                headings.append((number, data))
            if len(sample) == _SAMPLE_LINES:
                break
    if not sample:
        return None
    separator = _separator(sample)
    cells = [_cells(line, separator) for line in sample]
    width = len(cells[0])
    columns, names_triplets = _columns(headings, separator, width)
    has_decimal_commas = separator != "," and _has_decimal_commas(cells)
    first_cells = [[row[k] for k in columns] for row in cells if len(row) == width]
    return Table(
        path, first_line, separator, has_decimal_commas, width, columns, names_triplets, first_cells, sample[0]
    )


def _starts_numbers(line: str) -> bool:
    """A header that pandas writes has numbers too, after an empty cell."""
    if re.fullmatch(r'("")?([,;\t]"?\d+"?)+', line) and re.findall(r"\d+", line)[0] == "0":
        return False
    return _NUMBER.match(re.split(r"[\s;]|,(?!\d)", line.lstrip(_PADDING))[0]) is not None


def _separator(lines: list[str]) -> str | None:
    """One for the whole table, so that no line's decimal comma can pass for it."""
    if any(";" in line for line in lines):
        return ";"
    if not any("," in line for line in lines):
        return None
    return None if any(re.search(r"[^,\s]\s+[^,\s]", line) for line in lines) else ","


def _cells(line: str, separator: str | None) -> list[str]:
    return [cell.strip() for cell in _unquoted(line, separator).split(separator)]


def _unquoted(text: str, separator: str | None) -> str:
    """A comma within quotes, as in "1,500.25", must not part two cells, nor parse."""
    if separator == "," and '"' in text:
        text = re.sub(r'"[^"\n]*"', lambda cell: cell[0].replace(",", "?"), text)
    return text.replace('"', "").replace("'", "")


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    with_comma = [cell for row in rows for cell in row if "," in cell]
    if with_comma and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in with_comma):
        raise InputError(f"the comma in {with_comma[0]} may be a decimal comma or mark thousands; use decimal points")
    has_points = any("." in cell for row in rows for cell in row)
    return not has_points and any(_DECIMAL_COMMA.fullmatch(cell) for cell in with_comma)


def _columns(headings: list[tuple[int, str]], separator: str | None, width: int) -> tuple[list[int], bool]:
    """The columns to take, and whether a header names them as triplets."""
    if not headings:
        return list(range(width)), False
    number, line = headings[-1]
    names = _cells(line, separator)
    places = [[k for k, name in enumerate(names) if re.fullmatch(kind, name.lower())] for kind in _COLUMN_NAMES]
    if [len(found) for found in places] in ([1, 1, 1, 0], [1, 1, 1, 1]):
        if len(names) != width:
            raise bad_line(number, line, f"names {len(names)} columns, but the line below has {width}")
        return [found[0] for found in places if found], True
    if len(names) != width:
        return list(range(width)), False
    if not names[0]:  # the index of a data frame
        return list(range(1, width)), False
    if 2 * sum(_NUMBER.match(name) is not None for name in names) > width:
        raise bad_line(number, line, "is neither numbers nor a header; start a comment with #")
    return list(range(width)), False
