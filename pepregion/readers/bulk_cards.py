"""The fields of Nastran's DMIG cards. Each line has a format of its own: small, large or free."""

import re
from collections.abc import Iterator

from ..errors import InputError
from .streams import as_text, bad_line, content
from .text_lines import line_chunks

DMIG_CARD = re.compile(r"^DMIG[*, \t]", re.IGNORECASE | re.MULTILINE)
# The exponent's letter may be left out, as in 2.5+1.
_REAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ED]([+-]?\d+)|([+-]\d+))?")
_INTEGER = re.compile(r"[+-]?\d{1,18}")
_SPILT = re.compile(r"\S\d+ *")
_DATA_END = 72
_LINE_END = 80

Field = int | float | str


def dmig_cards(path: str) -> Iterator[list[Field]]:
    """Without the word DMIG. A blank field is "", and one that is no number stays text."""
    card: list[Field] | None = None
    # Markers that ended a DMIG card, and those of lines that continued none.
    marker = ""
    unanswered = set[str]()
    foreign = set[str]()
    for number, line in _lines(path):
        head = line.partition(",")[0].strip() if "," in line else line[:8].strip()
        is_continuation = not line[0].isalpha() or head == marker
        if line[0].isspace() and DMIG_CARD.match(line.lstrip()):
            raise bad_line(number, line, "a card must start in the first column")
        if not is_continuation:
            if card is not None:
                unanswered.add(marker[1:])
                yield card
            card = [] if DMIG_CARD.match(line) else None
            marker = ""
        elif head[1:] and head[1:] != marker[1:] and head[1:] in unanswered:
            raise bad_line(number, line, "continues an earlier DMIG card; move it to right after that")
        elif card is not None and head not in ("", marker) and head[0] not in "+*":
            raise bad_line(number, line, "does not continue its DMIG card: the first field must be blank, + or *")
        if card is not None:
            fields, marker = _split(line, 4 if "*" in head else 8, number)
            card += map(_value, fields)
        elif is_continuation and head[1:]:
            foreign.add(head[1:])
    if card is not None:
        unanswered.add(marker[1:])
        yield card
    if early := unanswered & foreign:
        raise InputError(f"the line +{min(early)} comes before the DMIG card that it continues; move it to after that")


def _lines(path: str) -> Iterator[tuple[int, str]]:
    with content(path) as stream, as_text(stream) as text:
        for first_line, chunk in line_chunks(text):
            for number, whole_line in enumerate(chunk.upper().expandtabs().split("\n"), first_line):
                if line := whole_line.partition("$")[0].rstrip():
                    yield number, line


def _split(line: str, count: int, number: int) -> tuple[list[str], str]:
    """The data, in whole lines of `count` fields, and the marker of the next line."""
    if "," not in line:
        width = (_DATA_END - 8) // count
        marker = line[_DATA_END:].strip()
        if (
            len(line) > _LINE_END
            or "." in marker
            and _REAL.fullmatch(marker)
            or line[:8].split()[1:] not in ([], ["*"])
        ):
            raise bad_line(number, line, f"has data outside the columns 9 to {_DATA_END} of a fixed-field line")
        for end in range(8 + 3 * width, _DATA_END, 4 * width):
            # Every fourth field is an imaginary part, which the last digits of the real one would pass for.
            if "." in line[end - width : end] and _SPILT.fullmatch(line[end - 1 : end + width]):
                raise bad_line(number, line, f"has a number that is wider than its field of {width} columns")
        return [line[start : start + width].strip() for start in range(8, _DATA_END, width)], marker
    # A free line may run on past its tenth field.
    fields = [field.strip() for field in line.split(",")[1:]]
    has_marker = len(fields) % count == 1 and len(fields) > 1 and not _is_data(fields[-1])
    marker = fields.pop() if has_marker or fields[-1] in ("+", "*") else ""
    return fields + [""] * (-len(fields) % count if fields else count), marker


def _is_data(field: str) -> bool:
    return bool(_REAL.fullmatch(field)) and not (field[0] == "+" and _INTEGER.fullmatch(field))


def _value(field: str) -> Field:
    if _INTEGER.fullmatch(field):
        return int(field)
    match = _REAL.fullmatch(field)
    return float(f"{match[1]}e{match[2] or match[3] or 0}") if match else field
