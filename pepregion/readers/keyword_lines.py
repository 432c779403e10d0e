"""The keywords of an Abaqus or CalculiX deck and their data lines, with includes and INPUT files put in place."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from .includes import Deck, Line

# Of the others, INPUT names a file that is no part of the mesh.
_WITH_INPUT = ("INCLUDE", "NODE", "ELEMENT")


@dataclass(frozen=True)
class Keyword:
    """Names are in capitals and without blanks, as both programs compare them. Values are as they were written."""

    name: str
    parameters: dict[str, str]
    line: Line

    @property
    def spelling(self) -> str:
        return self.line.text.partition(",")[0].strip().upper()

    def word(self, parameter: str, default: str = "") -> str:
        return _squeezed(self.parameters.get(parameter, default))

    def allow_only(self, *known: str) -> None:
        for parameter in self.parameters:
            if parameter not in known:
                raise self.line.fault(f"the parameter {parameter} of {self.spelling} is not read")


def keyword_lines(path: str) -> Iterator[Keyword | Line]:
    deck = Deck(path)
    return _expanded(deck, deck.lines())


def _expanded(deck: Deck, lines: Iterator[Line]) -> Iterator[Keyword | Line]:
    for line in _joined(lines):
        if not line.text.startswith("*"):
            yield line
            continue
        keyword = _keyword(line)
        if keyword.name == "INCLUDE":
            keyword.allow_only("INPUT")
        else:
            yield keyword
        if keyword.name == "INCLUDE" or keyword.name in _WITH_INPUT and "INPUT" in keyword.parameters:
            yield from _expanded(deck, deck.included(keyword.parameters.get("INPUT", ""), line))


def _joined(lines: Iterator[Line]) -> Iterator[Line]:
    """Without comments, and with each keyword on one line. After a stray comma, numbers are still data."""
    unfinished = None
    for line in lines:
        text = line.text.strip()
        if text.startswith("**") or not text.strip(", \t"):
            continue
        if unfinished and text[0].isalpha():
            line = unfinished
            text = unfinished.text + text
        elif unfinished:
            yield unfinished
        unfinished = None
        line = Line(line.files, line.number, text)
        if text.startswith("*") and text.endswith(","):
            unfinished = line
        else:
            yield line
    if unfinished:
        yield unfinished


def _keyword(line: Line) -> Keyword:
    cells = [""]
    is_quoted = False
    for character in line.text[1:]:
        if character == '"':
            is_quoted = not is_quoted
        elif character == "," and not is_quoted:
            cells.append("")
        else:
            cells[-1] += character
    parameters = {}
    for cell in cells[1:]:
        name, _, value = cell.partition("=")
        if name.strip():
            parameters[_squeezed(name)] = value.strip()
    return Keyword(_squeezed(cells[0]), parameters, line)


def _squeezed(text: str) -> str:
    return "".join(text.upper().split())


def fields_of(line: Line) -> list[str]:
    return line.text.rstrip(", \t").split(",")


def reals_of(line: Line, expected: str) -> list[float]:
    """A blank field is 0."""
    try:
        reals = [float(field.strip().upper().replace("D", "E") or 0) for field in fields_of(line)]
    except ValueError:
        reals = [math.nan]
    if "<" in line.text:
        raise line.fault(
            "the values of *PARAMETER are not put in; give the deck with numbers, as in Abaqus's .pes file"
        )
    if "_" in line.text or not all(map(math.isfinite, reals)):
        raise line.fault(f"expected {expected}, parted by commas")
    return reals
