"""The mesh of an Abaqus or CalculiX deck."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..results.mesh_files import Mesh
from . import abaqus_keywords
from .abaqus_elements import ElementBlock
from .abaqus_placements import instance_frame, system_frame
from .cells import Elements
from .deck_notes import ties_note, unknown_note
from .frames import CYLINDRICAL, RECTANGULAR, Frame
from .includes import Line
from .incompatible_modes import internal_nodes
from .keyword_lines import Keyword, keyword_lines, reals_of

_FLAT_DECK = "export the model without parts and assemblies, and its matrices from that deck"
# A number, three coordinates and a normal.
_NODE_FIELDS = 7
_LARGEST_NUMBER = 10**10


@dataclass
class _Scope:
    """A part, an instance, or all that is outside them. Each numbers its own nodes."""

    keyword: Keyword | None = None
    points: dict[int, tuple[float, ...]] = field(default_factory=dict)
    elements: Elements = field(default_factory=Elements)
    system: Frame | None = None
    placement: Frame = field(default_factory=Frame)


def read_abaqus_mesh(path: str, is_for_calculix: bool) -> Mesh:
    """The two programs read some keywords differently, so it matters whose matrices the mesh is for."""
    reader = _Reader(is_for_calculix)
    for item in keyword_lines(path):
        if isinstance(item, Keyword):
            reader.start(item)
        else:
            reader.take(item)
    return reader.mesh()


class _Reader:
    def __init__(self, is_for_calculix: bool) -> None:
        self._is_for_calculix = is_for_calculix
        self._outside = _Scope()
        self._scope = self._outside
        self._parts: dict[str, _Scope] = {}
        self._instances: list[_Scope] = []
        self._keyword: Keyword | None = None
        self._block: ElementBlock | None = None
        self._data: list[Line] = []
        self._node_system = RECTANGULAR
        self._passed: dict[str, Keyword] = {}
        self._adjusting: set[str] = set()

    def start(self, keyword: Keyword) -> None:
        self._finish()
        self._keyword = keyword
        starters: dict[str, Callable[[Keyword], None]] = {
            "NODE": self._start_nodes,
            "ELEMENT": self._start_elements,
            "SYSTEM": Keyword.allow_only,
            "PART": self._start_part,
            "INSTANCE": self._start_instance,
            "ENDPART": self._leave_scope,
            "ENDINSTANCE": self._leave_scope,
        }
        starters.get(keyword.name, self._pass)(keyword)

    def take(self, line: Line) -> None:
        if self._keyword is None:
            if line.text[0].isdigit():
                raise line.fault("has data before any keyword, such as *NODE")
        elif self._block:
            self._block.take(line)
        elif self._keyword.name == "NODE":
            self._take_node(line)
        elif self._keyword.name in ("SYSTEM", "INSTANCE"):
            self._data.append(line)

    def mesh(self) -> Mesh:
        self._finish()
        numbers: dict[int, _Scope] = {}
        blocks = []
        elements = Elements()
        # Parts that no assembly uses stand where they are defined.
        for scope in (self._outside, *(self._instances or self._parts.values())):
            if scope.keyword and (shared := numbers.keys() & scope.points.keys()):
                raise scope.keyword.line.fault(
                    f"{scope.keyword.spelling} gives two nodes one number, {min(shared)}; {_FLAT_DECK}"
                )
            numbers |= dict.fromkeys(scope.points, scope)
            blocks.append(scope.placement.placed(np.array(list(scope.points.values())).reshape(-1, 3)))
            elements.extend(scope.elements)
        if not numbers:
            raise InputError(f"has no nodes: {self._why_empty()}")
        node_numbers = np.array(list(numbers), np.int64)
        drawn, links, notes = elements.drawn(node_numbers)
        notes += self._shape_notes()
        internal = internal_nodes(elements, max(numbers)) if self._is_for_calculix else range(0)
        return Mesh(np.vstack(blocks), node_numbers, drawn, {}, notes, self._doubts(), links, internal)

    def _why_empty(self) -> str:
        if "RESTART" in self._passed and "READ" in self._passed["RESTART"].parameters:
            return "*RESTART, READ takes them from an earlier run; give that run's deck"
        return "there is no *NODE with data lines"

    def _shape_notes(self) -> list[str]:
        notes = []
        for name in sorted(abaqus_keywords.MAKING_ELEMENTS & self._passed.keys()):
            notes.append(f"The elements that *{name} makes are not drawn.")
        return notes + ties_note(self._passed[name].spelling for name in abaqus_keywords.TIES & self._passed.keys())

    def _doubts(self) -> list[str]:
        doubts = unknown_note(item.spelling for item in self._passed.values() if not abaqus_keywords.is_known(item))
        for spelling in sorted(self._adjusting):
            doubts.append(f"ADJUST of {spelling} may move nodes onto a surface; they are taken as *NODE has them")
        return doubts

    def _pass(self, keyword: Keyword) -> None:
        if abaqus_keywords.makes_or_moves_nodes(keyword):
            raise keyword.line.fault(
                f"{keyword.spelling} makes or moves nodes, and is not read; give a deck that lists them under *NODE"
            )
        if keyword.name == "TRANSFORM" and not self._is_for_calculix:
            raise keyword.line.fault(
                "*TRANSFORM gives nodes local directions, and is read only with CalculiX's matrices, whose rows stay "
                "global; export the matrices from a deck without it"
            )
        if abaqus_keywords.may_adjust_nodes(keyword):
            self._adjusting.add(keyword.spelling)
        self._passed.setdefault(keyword.name, keyword)

    def _start_nodes(self, keyword: Keyword) -> None:
        keyword.allow_only("NSET", "INPUT", "SYSTEM")
        self._node_system = keyword.word("SYSTEM", RECTANGULAR)
        if self._node_system not in (RECTANGULAR, CYLINDRICAL):
            raise keyword.line.fault(f"SYSTEM={self._node_system} of *NODE is not read; only R and C are")
        if self._node_system != RECTANGULAR:
            self._require_abaqus(keyword, "SYSTEM of *NODE")

    def _take_node(self, line: Line) -> None:
        reals = reals_of(line, "a node's number and coordinates")
        number = int(reals[0])
        if number != reals[0] or not 0 < number < _LARGEST_NUMBER or len(reals) > _NODE_FIELDS:
            raise line.fault("expected a node's positive whole number, up to three coordinates and perhaps a normal")
        point = (*reals[1:], 0.0, 0.0, 0.0)[:3]
        if self._node_system != RECTANGULAR:
            point = tuple(Frame(kind=self._node_system).placed(np.array(point)))
        if self._scope.system:
            point = tuple(self._scope.system.placed(np.array(point)))
        if self._scope.points.setdefault(number, point) != point:
            raise line.fault(f"gives two nodes one number, {number}")

    def _start_elements(self, keyword: Keyword) -> None:
        self._block = ElementBlock(keyword, self._scope.elements)

    def _start_part(self, keyword: Keyword) -> None:
        keyword.allow_only("NAME")
        if keyword.word("NAME") in self._parts:
            raise keyword.line.fault("an earlier *PART has this name")
        self._enter_scope(keyword)
        self._parts[keyword.word("NAME")] = self._scope

    def _start_instance(self, keyword: Keyword) -> None:
        keyword.allow_only("NAME", "PART")
        part = self._parts.get(keyword.word("PART"))
        if part is None:
            raise keyword.line.fault("no *PART above this *INSTANCE has the name that it gives")
        for other in self._instances:
            if part.points and other.keyword and other.keyword.word("PART") == keyword.word("PART"):
                raise keyword.line.fault(f"a second *INSTANCE of a part gives two nodes one number; {_FLAT_DECK}")
        self._enter_scope(keyword)
        self._scope.points |= part.points
        self._scope.elements.extend(part.elements)
        self._instances.append(self._scope)

    def _enter_scope(self, keyword: Keyword) -> None:
        if self._scope.keyword:
            raise keyword.line.fault(f"the {self._scope.keyword.spelling} above has not ended")
        if self._outside.system:
            raise keyword.line.fault(f"a *SYSTEM from outside is in force at this {keyword.spelling}; move it inside")
        self._scope = _Scope(keyword)

    def _leave_scope(self, keyword: Keyword) -> None:
        self._scope = self._outside

    def _finish(self) -> None:
        """The keyword whose data lines have all come."""
        keyword = self._keyword
        if self._block:
            self._block.finish()
        elif keyword and keyword.name in ("SYSTEM", "INSTANCE"):
            self._place(keyword)
        self._block = None
        self._data = []

    def _place(self, keyword: Keyword) -> None:
        frame = system_frame(self._data) if keyword.name == "SYSTEM" else instance_frame(self._data)
        is_global = not frame.origin.any() and np.array_equal(frame.axes, np.eye(3))
        if not is_global:
            self._require_abaqus(keyword, f"the placement by {keyword.spelling}")
        if keyword.name == "INSTANCE":
            self._scope.placement = frame
        elif is_global:
            self._scope.system = None
        else:
            self._scope.system = frame

    def _require_abaqus(self, keyword: Keyword, feature: str) -> None:
        if self._is_for_calculix:
            raise keyword.line.fault(
                f"CalculiX ignores {feature}, so its matrices are of another model; give the nodes global coordinates"
            )
