"""Numbers in rows and columns, as programs and spreadsheets write them. What they mean is for `table_layouts`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..errors import InputError
from .column_names import Heading, splittings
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
_MIXED_SEPARATOR = re.compile(r"(?<=[\d.])[ \t]*[,;](?![ \t]*[,;])")
_NUMBER_WITH_COMMA = re.compile(r"[+-]?(\d*,\d+|\d{1,3}(\.\d{3})+,\d+|\d{1,3}(,\d{3})+(\.\d*)?)([ed][+-]?\d+)?", re.I)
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
    headings: list[Heading]  # the titles, comments and header above that
    is_mixed: bool  # commas and semicolons part cells as blank space does
    blank_columns: list[int]  # empty on every line, and read as 0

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
        if self.is_mixed:
            chunk = _MIXED_SEPARATOR.sub(" ", chunk)
        if self.has_decimal_commas:
            # A point among decimal commas marks thousands, and must not parse.
            chunk = chunk.replace(".", "?").replace(",", ".")
        lines = [line.rstrip(_PADDING) for line in chunk.split("\n")]
        if self.blank_columns:
            return [self._filled(line) for line in lines]
        return lines

    def _filled(self, line: str) -> str:
        cells = line.split(self.separator)
        for column in self.blank_columns:
            if line and column < len(cells):
                cells[column] = cells[column].strip() or "0"
        return (self.separator or " ").join(cells)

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
            hint = self._bad_cell(lines[0])
            if has_marks:
                hint = ", with decimal points and no thousands separators"
            return f"expected {self.width} number{'s' * (self.width > 1)}{hint}"
        return table if np.isfinite(table).all() else "NaN or Inf is not a valid entry"

    def _bad_cell(self, line: str) -> str:
        for column, cell in enumerate(line.split(self.separator), 1):
            if not cell.strip():
                return f", but column {column} is empty"
            if not _is_number(cell):
                return f", but column {column} holds no plain number"
        return ""


def _is_number(cell: str) -> bool:
    try:
        complex(_complex_literals(cell))
    except ValueError:
        return False
    return cell.isascii()


def _complex_literals(line: str) -> str:
    # In a spreadsheet (1.5) is negative, so only a complex number may have brackets.
    line = re.sub(r"\([^ij()]*\)", "?", line)
    return re.sub(r"(?<=[\d.])i", "j", line).replace("+-", "-")


def open_table(path: str, is_matrix: bool = True) -> Table | None:
    """None if no line starts with a number. Unless it `is_matrix`, all columns are taken, and some may be blank."""
    headings, first_line, sample = _top_of(path)
    if not sample:
        return None
    separator = _separator(sample)
    is_mixed = not is_matrix and _is_mixed(sample, separator)
    if is_mixed:
        separator = None
        sample = [_MIXED_SEPARATOR.sub(" ", line) for line in sample]
    cells = [_cells(line, separator) for line in sample]
    width = len(cells[0])
    columns = list(range(width))
    names_triplets = False
    blank_columns = []
    if is_matrix:
        columns, names_triplets = _columns(headings, separator, width)
    else:
        _require_no_lost_line(headings, separator, width)
        blank_columns = [k for k in columns if not any(row[k] for row in cells if k < len(row))]
        # A spreadsheet's table need not start in its first column.
        while columns and columns[0] in blank_columns:
            columns.pop(0)
    return Table(
        path=path,
        first_line=first_line,
        separator=separator,
        has_decimal_commas=separator != "," and _has_decimal_commas(cells),
        width=width,
        columns=columns,
        names_triplets=names_triplets,
        first_cells=[[row[k] for k in columns] for row in cells if len(row) == width],
        opening=sample[0],
        headings=headings,
        is_mixed=is_mixed,
        blank_columns=blank_columns,
    )


def _top_of(path: str) -> tuple[list[Heading], int, list[str]]:
    """The headings, the number of the line below them, and the first lines of numbers without their comments."""
    headings: list[Heading] = []
    sample: list[str] = []
    first_line = 0
    with content(path) as stream, as_text(stream) as text:
        for number, line in heading_lines(text):
            data = _uncommented(line)
            if data.strip() and (sample or _starts_numbers(data)):
                first_line = first_line or number
                sample.append(data)
            elif not sample and line.strip(_PADDING):
                headings.append((number, line.rstrip()))
            if len(sample) == _SAMPLE_LINES:
                break
    return headings, first_line, sample


def _uncommented(line: str) -> str:
    return _COMMENT.sub("", line).rstrip(_PADDING)


def _is_mixed(lines: list[str], separator: str | None) -> bool:
    """Whether a typed table parts its cells in several ways, and no comma in it can belong to a number."""
    words = [word.strip("\"'") for line in lines for word in re.split(r"[\s;]+", line)]
    if any(map(_NUMBER_WITH_COMMA.fullmatch, words)):
        return False
    cells = [cell for line in lines for cell in _cells(line, separator)]
    return any(re.search(r"[\s,]", cell) for cell in cells)


def _require_no_lost_line(headings: list[Heading], separator: str | None, width: int) -> None:
    """A first line of numbers that is damaged at its start would pass for a title."""
    for number, line in headings:
        cells = _cells(_uncommented(line), separator)
        is_index_header = re.fullmatch(r"\W*0(\W+\d+)*\W*", line)
        # 1/tau is a name.
        has_numbers = all(_NUMBER.match(cell) and not cell.startswith("1/") for cell in cells[1:])
        if len(cells) == width > 1 and has_numbers and not is_index_header:
            raise bad_line(number, line, "is neither numbers nor a header; start a comment with #")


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


def _columns(headings: list[Heading], separator: str | None, width: int) -> tuple[list[int], bool]:
    """The columns to take, and whether a header names them as triplets."""
    if reordered := _reordered_triplets(headings, width):
        return reordered, True
    uncommented = [(number, data) for number, line in headings if (data := _uncommented(line)).strip()]
    if not uncommented:
        return list(range(width)), False
    number, line = uncommented[-1]
    names = _cells(line, separator)
    places = _places(names)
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


def _places(names: list[str]) -> list[list[int]]:
    """Of the names for a row, a column, a value and an imaginary part."""
    return [[k for k, name in enumerate(names) if re.fullmatch(kind, name.lower())] for kind in _COLUMN_NAMES]


def _reordered_triplets(headings: list[Heading], width: int) -> list[int]:
    """If a heading, even a comment, puts row and column in other places, whatever it calls the value."""
    for _, line in reversed(headings if width == 3 else []):
        for names in splittings(line, width):
            rows, columns, *_ = _places(names)
            if len(rows) == len(columns) == 1:
                order = rows + columns + [k for k in range(width) if k not in rows + columns]
                return [] if order == sorted(order) else order
    return []
