"""The lines of a Nastran deck that are bulk data: with its includes, without its control sections, up to ENDDATA."""

import re
import warnings
from collections.abc import Iterator

from ..errors import InputError
from .includes import Deck, Line
from .streams import as_text, content
from .text_lines import line_chunks

MAIN_SECTION = "BEGIN BULK"
_CONTROL_END = re.compile(r"^[ \t]*(CEND|BEGIN[ \t]+BULK)\b", re.IGNORECASE | re.MULTILINE)
_INCLUDE = re.compile(r"\s*INCLUDE\b[\s,]*(.*)", re.IGNORECASE)
_STATEMENT = re.compile(r"\s*(BEGIN|END ?DATA)\b")
# No control section has these, so they start the bulk data even without BEGIN BULK.
_MODEL_CARD = re.compile(r"DMIG[*, ]|(GRID|GRDSET|CORD[12][RCS])[*, ]+\d")
_LONGEST_FILE_NAME = 4096


class BulkLines:
    """In capitals and without comments. `section` is the BEGIN statement that the latest line stands under."""

    def __init__(self, path: str) -> None:
        self.section = MAIN_SECTION
        self._deck = Deck(path)
        self._is_control = _has_control_section(path)
        self._has_ended = False
        self._missing_include: InputError | None = None

    def __iter__(self) -> Iterator[Line]:
        yield from self._bulk_of(self._deck.lines())
        # No BEGIN BULK has followed it, so it may hold that and bulk data.
        if self._missing_include:
            raise self._missing_include

    def _bulk_of(self, lines: Iterator[Line]) -> Iterator[Line]:
        for line in lines:
            text = line.text.partition("$")[0].upper().expandtabs().rstrip()
            if self._has_ended:
                if _MODEL_CARD.match(text) or _INCLUDE.match(text):
                    cause = line.fault("comes after ENDDATA, so it and all that follows are not read")
                    warnings.warn(f"{self._deck.path}: {cause}", stacklevel=1)
                    return
            elif include := _INCLUDE.match(line.text):
                name = _file_name(include[1], line, lines)
                # A control section includes the solver's own files, which need not be here.
                if not self._is_control or self._deck.find(name, line):
                    yield from self._bulk_of(self._deck.included(name, line))
                else:
                    self._missing_include = line.fault(f"the included file {name!r} is not there")
            elif _STATEMENT.match(text):
                self._follow(" ".join(text.split()))
            elif text and (not self._is_control or _MODEL_CARD.match(text)):
                self._is_control = False
                yield Line(line.files, line.number, text)

    def _follow(self, statement: str) -> None:
        if statement.startswith("END"):
            self._has_ended = True
            return
        self._is_control = False
        self._missing_include = None
        self.section = statement
        if re.fullmatch(r"BEGIN (BULK )?SUPER[ =]+0", statement):
            self.section = MAIN_SECTION


def _has_control_section(path: str) -> bool:
    with content(path) as stream, as_text(stream) as text:
        return any(_CONTROL_END.search(chunk) for _, chunk in line_chunks(text))


def _file_name(rest: str, line: Line, lines: Iterator[Line]) -> str:
    """A name in quotes may run over several lines."""
    if not rest.startswith(("'", '"')):
        return rest.partition("$")[0].strip()
    quote = rest[0]
    name = rest[1:].strip()
    while quote not in name:
        following = next(lines, None)
        if following is None or len(name) > _LONGEST_FILE_NAME:
            raise line.fault("the file's name after INCLUDE has no closing quote")
        name += following.text.strip()
    return name.partition(quote)[0].strip()
