"""The data lines of *ELEMENT, and the shapes that the names of Abaqus's and CalculiX's elements stand for."""

import re

from . import cells
from .includes import Line
from .keyword_lines import Keyword, fields_of

# The middle node comes second.
_LINE3 = cells.Shape("line3", (0, 2, 1))
# Each maps the digits in a name to the element's number of nodes and its shape.
_SOLIDS = {
    "4": (4, cells.TETRA),
    "5": (5, cells.PYRAMID),
    "6": (6, cells.WEDGE),
    "8": (8, cells.BRICK),
    "10": (10, cells.TETRA10),
    "15": (15, cells.WEDGE),
    "20": (20, cells.BRICK20),
    "27": (21, cells.BRICK20),  # six more are optional
}
_FACES = {
    "3": (3, cells.TRIANGLE),
    "4": (4, cells.QUAD),
    "6": (6, cells.TRIANGLE6),
    "8": (8, cells.QUAD8),
    "9": (9, cells.QUAD9),
}
_LINES_BY_NODES = {"2": (2, cells.LINE), "3": (3, _LINE3)}
_LINES_BY_ORDER = {"1": (2, cells.LINE), "2": (3, _LINE3), "3": (2, cells.LINE)}
_FAMILIES = (
    (r"(?:C3D|DC3D|DCC3D|AC3D|EC3D|EMC3D|Q3D|F3D|FC3D|SC|CSS|COH3D|GK3D)(\d+)[A-UW-Z]*", _SOLIDS),
    (r"(?:CPE|CPS|CPEG|CAX|CGAX|DCAX|DC2D|AC2D|ACAX|COH2D|COHAX|M3D|SFM3D|R3D|DS|STRI|S)(\d)[A-Z]*5?", _FACES),
    (r"(?:T2D|T3D|R2D|RB2D|RB3D|RAX|DC1D|AC1D)(\d)[A-Z]*", _LINES_BY_NODES),
    (r"(?:B[23]|PIPE[23]|ELBOW3|SAX|MAX|MGAX)(\d)[A-Z]*", _LINES_BY_ORDER),
)
_LINKS = ("SPRINGA", "SPRING2", "DASHPOTA", "DASHPOT2", "GAPUNI", "GAPCYL", "GAPSPHER", "JOINTC")
_NUMBER = re.compile(r"\s*(\+?\d{1,18})?\s*")


class ElementBlock:
    """Takes the data lines of one keyword. An element runs on until it has its nodes, as in CalculiX."""

    def __init__(self, keyword: Keyword, elements: cells.Elements) -> None:
        self._kind = keyword.word("TYPE")
        if not self._kind:
            raise keyword.line.fault("*ELEMENT needs a TYPE")
        self._elements = elements
        self._count, self._shapes = _layout(self._kind)
        if keyword.parameters.keys() - {"TYPE", "ELSET", "INPUT"}:
            # OFFSET and the like make nodes up that the lines do not list.
            self._shapes = []
        self._fields: list[str] = []
        self._last: Line | None = None

    def take(self, line: Line) -> None:
        previous = self._last
        self._last = line
        if not self._shapes:
            if previous is None or not previous.text.endswith(","):
                self._elements.left_out[self._kind] += 1
            return
        fields = fields_of(line)
        if previous and self._fields and not previous.text.endswith(",") and len(fields) > self._missing():
            raise previous.fault(f"an element {self._kind} needs {self._count} nodes")
        self._fields += fields
        if self._missing() <= 0:
            self._add(line)

    def finish(self) -> None:
        if self._last and self._fields:
            raise self._last.fault(f"an element {self._kind} needs {self._count} nodes")

    def _missing(self) -> int:
        return 1 + self._count - len(self._fields)

    def _add(self, line: Line) -> None:
        nodes = self._fields[1 : 1 + self._count]
        self._fields = []
        if all(map(_NUMBER.fullmatch, nodes)):
            self._elements.add(self._kind, [int(node.strip() or 0) for node in nodes], self._shapes)
        elif any(character.isalpha() for character in "".join(nodes)):
            self._elements.left_out[f"{self._kind} on named nodes"] += 1
        else:
            raise line.fault("expected the numbers of an element and its nodes, parted by commas")


def _layout(kind: str) -> tuple[int, list[cells.Shape]]:
    if kind in _LINKS:
        return 2, [cells.LINK]
    for pattern, members in _FAMILIES:
        match = re.fullmatch(pattern, kind)
        if match and match[1] in members:
            count, shape = members[match[1]]
            return count, [shape]
    return 0, []
