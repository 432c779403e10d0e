"""The mesh of a Nastran deck."""

import re
from collections import Counter

from ..errors import InputError
from ..results.mesh_files import Mesh
from . import cells
from .bulk_cards import Card, bulk_cards
from .deck_notes import ties_note, unknown_note
from .nastran_grids import GRID_CARDS, SYSTEM_CARDS, Grids

# Nastran lists the upright edges before those of the top.
_BRICK20 = cells.Shape("hexahedron20", (*range(12), *range(16, 20), *range(12, 16)))
# Corners and mid-side nodes take turns.
_RING6 = cells.Shape("triangle6", (0, 2, 4, 1, 3, 5))
_RING3 = cells.Shape("triangle", (0, 2, 4))
_SHAPES_OF_GROUPS = {
    "CROD CONROD CTUBE CBAR CBEAM CBEAM3 CBEND": [cells.LINE],
    "CBUSH CBUSH1D CGAP CVISC PLOTEL": [cells.LINK],
    "CTRIA3 CTRIAR CTRAX3 CPLSTN3 CPLSTS3": [cells.TRIANGLE],
    "CTRIA6 CTRIAX CTRAX6 CPLSTN6 CPLSTS6": [cells.TRIANGLE6, cells.TRIANGLE],
    "CTRIAX6": [_RING6, _RING3],
    "CQUAD4 CQUADR CSHEAR CQUADX4 CPLSTN4 CPLSTS4": [cells.QUAD],
    "CQUAD8 CQUADX8 CPLSTN8 CPLSTS8": [cells.QUAD8, cells.QUAD],
    "CQUAD CQUADX": [cells.QUAD9, cells.QUAD8, cells.QUAD],
    "CTETRA": [cells.TETRA10, cells.TETRA],
    "CPYRAM CPYRA": [cells.PYRAMID],
    "CPENTA": [cells.WEDGE],
    "CHEXA": [_BRICK20, cells.BRICK],
}
_SHAPES = {name: shapes for names, shapes in _SHAPES_OF_GROUPS.items() for name in names.split()}
_TIE = re.compile(r"RBE\w+|RBAR1?|RROD|RTRPLT1?|RSPLINE|RSSCON|RJOINT|MPC\w*|BGSET")
_OTHER_ELEMENT = re.compile(r"C(?!ORD|AERO|SET|SUP|LOAD|AMPBLL|REEP|Y|ONV|ONTRLT)\w+|GENEL")
# These make or move grid points.
_UNREAD = re.compile(r"SELOC|SEMPLN|CSUPER|GRID[A-Z]|[ES]GRID|GRIDMOD|RINGAX|RINGFL|INSTNCE|RELOC|MDMOVE|MDMIR\d|MESH")
# Properties, materials, loads, supports, sets, tables, methods and matrices. An unread CORD card is refused if used.
_WITHOUT_EFFECT = re.compile(
    r"(P|MAT|SPC|EIG|TAB|TEMP|FORCE|MOMENT|FREQ|TSTEP|NL|DMI|DTI|NSM|SUPORT|OMIT|SE|CORD|AE|CAERO|SPLINE|MKAERO|FL|BC"
    r"|BSURF|DES|DV|DRESP|DCON|DOPT|ACMODL|ACCEL|ROTOR|RSPIN|RGYRO|CSUP|CY|CONV)\w*|[ABCQU]SET1?|[CDRST]?LOAD\d?|[ES]POINT"
    r"|GRAV|RFORCE|DAREA|DELAY|DPHASE|LSEQ|EXTRN|TIC|RANDPS|MDLPRM|DEQATN|BAROR|BEAMOR|SNORM|ECHOON|ECHOOFF|CAMPBLL|CREEP"
)


def read_nastran_mesh(path: str) -> Mesh:
    grids = Grids()
    elements = cells.Elements()
    others: Counter[str] = Counter()
    first = None
    for card in bulk_cards(path, {*GRID_CARDS, *SYSTEM_CARDS, *_SHAPES}, others):
        first = first or card
        card.require_section_of(first)
        if card.name in _SHAPES:
            elements.add(card.name, _nodes(card), _SHAPES[card.name])
        else:
            grids.add(card)
    ties = []
    unknown = []
    for name, count in others.items():
        if _UNREAD.fullmatch(name):
            raise InputError(f"{name} makes or moves grid points, and is not read; export a deck of plain GRID cards")
        if _TIE.fullmatch(name):
            ties.append(name)
        elif _OTHER_ELEMENT.fullmatch(name):
            elements.left_out[name] += count
        elif not _WITHOUT_EFFECT.fullmatch(name):
            unknown.append(name)
    numbers = grids.numbers()
    if not len(numbers):
        raise InputError("has no nodes: there is no GRID card in its bulk data")
    points = grids.points()
    drawn, links, notes = elements.drawn(numbers)
    notes += ties_note(ties)
    return Mesh(points, numbers, drawn, grids.local_axes(points), notes, unknown_note(unknown), links)


def _nodes(card: Card) -> list[int]:
    """They follow the element's number and, but for CONROD and PLOTEL, that of its property."""
    start = 1 if card.name in ("CONROD", "PLOTEL") else 2
    count = len(_SHAPES[card.name][0].order)
    return [card.integer(place) for place in range(start, start + count)]
