"""Eigenvalues as text: what SLEPc prints, and tables with one value a line."""

import csv
import math
import re

import numpy as np

from ..errors import InputError
from .printed_digits import rounding_of
from .streams import bad_line

Line = tuple[int, str]

_MAX_LINE = 4096
_SLEPC_TITLE = re.compile(r"eigenvalues\s*=", re.IGNORECASE)
_SLEPC_VALUE = re.compile(r"-?(\d+\.(\d+)|inf\.?|nan\.?)([+-](\d+\.\d+|inf\.?|nan\.?)i)?")
_UNTITLED_SLEPC_VALUE = re.compile(r"   -?\d+\.\d{5}([+-]\d+\.\d{5}i)?\s*")
_MATLAB_OPENING = re.compile(r"\w+\s*=\s*\[")
# A spreadsheet's error, like #DIV/0! or #N/A, stands for a lost value and is no comment.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|%|//")
_REAL_NAME = re.compile(r"(^|[\W_])re(al)?($|[\W_]|part)", re.IGNORECASE)
_IMAGINARY_NAME = re.compile(r"(^|[\W_])im(ag(inary)?)?($|[\W_]|part)", re.IGNORECASE)
_VALUE_NAME = re.compile(r"eigenvalues?|lambda|λ|values?|z", re.IGNORECASE)
_SPACED_IMAGINARY_PART = re.compile(r"(?<=[\d.f]) +([+-]) *(?=[\w.+-]+\*?([ij]|im)\b)", re.IGNORECASE)
_BRACKETED_PAIR = re.compile(r"^\(([^,()]+),([^,()]+)\)$")
_COMMA_NUMBER = re.compile(r"[+-]?(\d+,\d+([ed][+-]?\d+)?|\d{1,3}(\.\d{3})+,\d+|\d{1,3}(,\d{3})+\.\d+)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_COMMA_ADVICE = "use decimal points, or start the file with the header real,imag if the comma separates two columns"


def parse_text(text: str) -> tuple[list[complex], np.ndarray]:
    """The values, and how far printing may have moved each."""
    raw_lines = text.split("\n")
    lines = [(number, line.strip()) for number, line in enumerate(raw_lines, 1) if line.strip()]
    starts = [k for k, (_, line) in enumerate(lines) if _SLEPC_TITLE.fullmatch(line) or _MATLAB_OPENING.fullmatch(line)]
    if len(starts) > 1:
        raise bad_line(*lines[starts[1]], "a second list of eigenvalues starts here; keep one")
    if starts:
        opening = lines[starts[0]][1]
        rest = lines[starts[0] + 1 :]
        return _matlab_list(rest) if opening.endswith("[") else _slepc_list(rest)
    if lines and all(_UNTITLED_SLEPC_VALUE.fullmatch(raw_lines[number - 1]) for number, _ in lines):
        return _slepc_list(lines)
    return _table(lines)


def _slepc_list(lines: list[Line]) -> tuple[list[complex], np.ndarray]:
    """The list ends at a blank line followed by the program's other output."""
    values: list[complex] = []
    rounding = 0.0
    for index, (number, line) in enumerate(lines):
        match = _SLEPC_VALUE.fullmatch(line.lower())
        if not match:
            if index and number > lines[index - 1][0] + 1 and _number(line) is None:
                break
            if _COMMENT.match(line):
                continue
            raise bad_line(number, line, "expected a value as -pep_view_values prints it")
        # PETSc puts a point after "inf".
        values.append(_value([re.sub(r"(?<=[fn])\.", "", match[0])], (number, line)))
        if match[2]:
            rounding = max(rounding, math.sqrt(2) * 0.5 * 10.0 ** -len(match[2]))
    return values, np.full(len(values), rounding)


def _matlab_list(lines: list[Line]) -> tuple[list[complex], np.ndarray]:
    for index, (_, line) in enumerate(lines):
        if line.startswith("]"):
            body = [entry for entry in lines[:index] if not _COMMENT.match(entry[1])]
            return [_value([entry[1]], entry) for entry in body], rounding_of([line for _, line in body])
    raise InputError("truncated: the closing ]; is missing")


def _number(cell: str) -> complex | None:
    """A real or complex literal of Python, MATLAB, Julia or Fortran."""
    literal = re.sub(r"\*?(im|i)(?=\)?$)", "j", cell.lower()).replace("d", "e").replace("+-", "-")
    # A bare i or j is more likely the name of a column, and in a spreadsheet (1.5) is negative.
    if "_" in cell or literal == "j" or ("(" in literal and "j" not in literal):
        return None
    try:
        return complex(literal)
    except ValueError:
        return None


def _value(cells: list[str], line: Line) -> complex:
    """From one literal, or from a real and an imaginary part."""
    parts = [_number(cell) for cell in cells]
    numbers = [part for part in parts if part is not None]
    if len(numbers) == len(cells) == 1:
        return numbers[0]
    if len(numbers) == len(cells) == 2 and not any(re.search(r"[ijm]\)?$", cell.lower()) for cell in cells):
        return complex(numbers[0].real, numbers[1].real)
    hint = ", with decimal points and no thousands separators" if "," in line[1] else ""
    hint += "; more columns need a header that names real and imag" if len(cells) > 2 else ""
    raise bad_line(*line, f"expected one complex number, or a real and an imaginary part{hint}")


def _separator(lines: list[str]) -> str | None:
    """One for the whole table, so that no line's decimal comma can pass for it. None stands for blank space."""
    if any(";" in line for line in lines):
        return ";"
    if not any("," in line for line in lines):
        return None
    return "\t" if any(re.search(r"[^,\s] *\t\s*[^,\s]", line) for line in lines) else ","


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        cells = re.sub(r"(?i) part\b", "", line).split()
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip().strip("\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _named_columns(names: list[str]) -> list[int]:
    """Where a header puts the real and imaginary parts, or the whole value. Empty if it does neither."""
    real, imaginary = (
        [k for k, name in enumerate(names) if kind.search(name)] for kind in (_REAL_NAME, _IMAGINARY_NAME)
    )
    if real or imaginary:
        return real + imaginary if len(real) == len(imaginary) == 1 and real != imaginary else []
    whole = [k for k, name in enumerate(names) if _VALUE_NAME.fullmatch(name)]
    return whole if len(whole) == 1 else []


def _table(lines: list[Line]) -> tuple[list[complex], np.ndarray]:
    headings: list[Line] = []  # titles, comments and the header above the first value
    body: list[Line] = []
    for number, line in lines:
        if len(line) > _MAX_LINE:
            raise bad_line(number, line, f"longer than {_MAX_LINE} characters; put one value on a line")
        data = _COMMENT.split(line)[0].strip()
        words = re.findall(r"[^\s,;\"'()]+", data)
        if words and (body or _starts_values(words, headings)):
            body.append((number, _BRACKETED_PAIR.sub(r"\1 \2", _SPACED_IMAGINARY_PART.sub(r"\1", data))))
        elif not body and line.strip(",;\"' \t"):
            headings.append((number, line))
    separator = _separator([line for _, line in body or headings[-1:]])
    rows = [_cells(line, separator) for _, line in body]
    header = _header(headings, separator, rows)
    if not body and not header:
        raise InputError("holds no eigenvalues: no line starts with a number, and it does not start as JSON does")
    columns = _named_columns(header)
    if separator == "," and not header:
        _refuse_comma_numbers(body)
    for row, entry in zip(rows, body):
        # Empty cells may end a row; without their separators it was cut short.
        width = entry[1].count(separator) + 1 if separator else len(row)
        if header and not (max(columns) < len(row) <= len(header) <= width):
            cause = "a decimal comma or a truncated line can do that"
            raise bad_line(*entry, f"does not fit the {len(header)} columns of the header; {cause}")
        if not header and len(row) != len(rows[0]):
            raise bad_line(*entry, f"has {len(row)} columns, and line {body[0][0]} has {len(rows[0])}")
    if header:
        rows = [[row[column] for column in columns] for row in rows]
    if separator in (";", "\t") and _has_decimal_commas(rows):
        rows = [[cell.replace(",", ".") for cell in row] for row in rows]
    return [_value(row, line) for row, line in zip(rows, body)], rounding_of([" ".join(row) for row in rows])


def _starts_values(words: list[str], headings: list[Line]) -> bool:
    """Whether a line is data, even damaged data, and not a title. Under a header the first cell may be a label."""
    numeric = [_number(word) is not None or re.match(r"[+-]?\.?\d|#", word) is not None for word in words]
    under_header = (
        headings and _named_columns(re.split(r"[\s,;]+", headings[-1][1])) and not _COMMENT.match(headings[-1][1])
    )
    return numeric[0] or bool(under_header and any(numeric))


def _header(headings: list[Line], separator: str | None, rows: list[list[str]]) -> list[str]:
    """The names of the columns, from the last heading that has them. Empty if the table has no header."""
    width = len(rows[0]) if rows else 0
    for number, line in reversed(headings):
        names = _cells(line.lstrip("#%/ "), separator)
        if _COMMENT.match(line):
            # As numpy.savetxt writes a header; prose about real and imaginary parts has another width.
            if len(names) == width and _named_columns(names):
                return names
        elif _named_columns(names):
            return names
        elif width > 1 and len(names) == width:
            raise bad_line(number, line, "cannot tell the columns from this header; name them real and imag")
        elif width and _number(names[-1] if names else "") is not None:
            raise bad_line(number, line, "is neither a value nor a header; start a comment with #")
    return []


def _refuse_comma_numbers(body: list[Line]) -> None:
    """Refuse lines like 1,5 unless another line shows that the comma separates columns."""
    with_comma = [entry for entry in body if "," in entry[1]]
    if all(_COMMA_NUMBER.fullmatch(line.strip('",')) for _, line in with_comma):
        raise bad_line(*with_comma[0], f"this may be one number with a decimal comma; {_COMMA_ADVICE}")


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    """Whether the commas inside cells can be nothing else. If not they stay, and are refused as no numbers."""
    cells = [cell for row in rows for cell in row]
    return (
        all(len(row) == 2 for row in rows)
        and not any("." in cell for cell in cells)
        and any("," in cell and not _THOUSANDS.fullmatch(cell) for cell in cells)
    )
