"""The fields of Nastran's cards. Each line has a format of its own: small, large or free."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from ..errors import InputError
from .bulk_lines import BulkLines
from .includes import Line

# The exponent's letter may be left out, as in 2.5+1.
_REAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ED]([+-]?\d+)|([+-]\d+))?")
_INTEGER = re.compile(r"[+-]?\d{1,18}")
_SPILT = re.compile(r"\S\d+ *")
_NAME = re.compile(r"\w*")
_REPLICATION = re.compile(r"=|,\s*\*\(?[-+.\d]+\)?\s*,|\*\(")
_NAME_END = 8
_DATA_END = 72
_LINE_END = 80

Field = int | float | str


@dataclass(frozen=True)
class Card:
    """`fields` follow the name. A blank one is "", and one that is no number stays text."""

    name: str
    fields: list[Field]
    line: Line
    section: str

    def field(self, place: int) -> Field:
        if place < len(self.fields):
            return self.fields[place]
        return ""

    def integer(self, place: int, blank: int = 0) -> int:
        value = self.field(place)
        if value == "":
            return blank
        if not isinstance(value, int):
            raise self.line.fault(f"{self.name} has {value!r} where a whole number belongs")
        return value

    def real(self, place: int) -> float:
        value = self.field(place) or 0
        if isinstance(value, str) or not math.isfinite(value):
            raise self.line.fault(f"{self.name} has {value!r} where a number belongs")
        return float(value)

    def require_section_of(self, first: "Card") -> None:
        if self.section != first.section:
            raise self.line.fault(
                f"stands under {self.section}, and an earlier {first.name} under {first.section}; each section "
                "numbers and places its points by itself, so give the one that is wanted in a file of its own"
            )


def bulk_cards(path: str, names: Collection[str], others: Counter[str] | None = None) -> Iterator[Card]:
    """The cards with these names. The `others` are only counted."""
    card: Card | None = None
    marker = ""
    # Markers that ended a card, each with that card's name; and those of lines that continued none.
    unanswered: dict[str, str] = {}
    foreign = set[str]()
    lines = BulkLines(path)
    for line in lines:
        text = line.text
        head = _head(text)
        name = _name(text)
        if text[0].isspace() and name in names:
            raise line.fault("a card must start in the first column")
        if text[0] == "/":
            raise line.fault("the card / deletes cards of an earlier run; give the whole deck")
        if text[0].isalpha() and head != marker:
            if card is not None:
                unanswered[marker[1:]] = card.name
                yield card
            card = None
            marker = ""
            if name in names:
                card = Card(name, [], line, lines.section)
            elif others is not None:
                others[name] += 1
        elif head[1:] and head[1:] != marker[1:] and head[1:] in unanswered:
            raise line.fault(f"continues an earlier {unanswered[head[1:]]} card; move it to right after that")
        elif card is not None and head not in ("", marker) and head[0] not in "+*=":
            raise line.fault(f"does not continue its {card.name} card: the first field must be blank, + or *")
        if card is not None:
            if _REPLICATION.search(text):
                raise line.fault(f"replication with = and * is not read; write each {card.name} card out")
            fields, marker = _split(line, 4 if "*" in head else 8, card.name)
            card.fields.extend(map(_value, fields))
        elif not text[0].isalpha() and head[1:]:
            foreign.add(head[1:])
    if card is not None:
        unanswered[marker[1:]] = card.name
        yield card
    if early := unanswered.keys() & foreign:
        first = min(early)
        raise InputError(
            f"the line +{first} comes before the {unanswered[first]} card that it continues; move it to after that"
        )


def _head(text: str) -> str:
    if "," in text:
        return text.partition(",")[0].strip()
    return text[:_NAME_END].strip()


def _name(text: str) -> str:
    match = _NAME.match(text.lstrip()[:_NAME_END])
    return match[0] if match else ""


def _split(line: Line, count: int, name: str) -> tuple[list[str], str]:
    """The data, in whole lines of `count` fields, and the marker of the next line."""
    if "," not in line.text:
        return _split_fixed(line, (_DATA_END - _NAME_END) // count, name)
    if _head(line.text).split()[1:] not in ([], ["*"]):
        raise line.fault("has both fixed fields and commas; write numbers with decimal points")
    # A free line may run on past its tenth field.
    fields = [field.strip() for field in line.text.split(",")[1:]]
    has_marker = len(fields) % count == 1 and len(fields) > 1 and not _is_data(fields[-1])
    marker = fields.pop() if has_marker or fields[-1] in ("+", "*") else ""
    return fields + [""] * (-len(fields) % count if fields else count), marker


def _split_fixed(line: Line, width: int, name: str) -> tuple[list[str], str]:
    text = line.text
    marker = text[_DATA_END:_LINE_END].strip()
    is_too_long = name == "DMIG" and len(text) > _LINE_END
    has_spilt_number = "." in marker and _REAL.fullmatch(marker)
    if is_too_long or has_spilt_number or text[:_NAME_END].split()[1:] not in ([], ["*"]):
        raise line.fault(f"has data outside the columns 9 to {_DATA_END} of a fixed-field line")
    if name == "DMIG":
        # Every fourth field is an imaginary part, which the last digits of the real one would pass for.
        ends = range(_NAME_END + 3 * width, _DATA_END, 4 * width)
        if any("." in text[end - width : end] and _SPILT.fullmatch(text[end - 1 : end + width]) for end in ends):
            raise line.fault(f"has a number that is wider than its field of {width} columns")
    return [text[start : start + width].strip() for start in range(_NAME_END, _DATA_END, width)], marker


def _is_data(field: str) -> bool:
    return bool(_REAL.fullmatch(field)) and not (field[0] == "+" and _INTEGER.fullmatch(field))


def _value(field: str) -> Field:
    if _INTEGER.fullmatch(field):
        return int(field)
    match = _REAL.fullmatch(field)
    return float(f"{match[1]}e{match[2] or match[3] or 0}") if match else field
