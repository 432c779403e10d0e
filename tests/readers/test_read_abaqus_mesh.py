import gzip
from functools import partial

import numpy as np
import pytest
from file_samples import assert_refused, assert_survives_fuzzing, written

from pepregion.readers.mesh import read_mesh
from pepregion.results.mesh_files import rehearse_vtu

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("in_tmp")]

POINTS = {7: [0, 0, 0], 3: [2, 0, 0], 12: [0, 3, 0], 5: [0, 0, 4]}
NODE_LINES = "7, 0., 0., 0.\n3, 2., 0., 0.\n12, 0., 3., 0.\n5, 0., 0., 4.\n"
ELEMENT_LINES = "1, 7, 3, 12, 5\n"
DECK = f"*NODE, NSET=ALL\n{NODE_LINES}*ELEMENT, TYPE=C3D4\n{ELEMENT_LINES}"
MANY_NODES = "*NODE\n" + "".join(f"{number}, {number}.\n" for number in range(1, 28))


@pytest.fixture
def read(in_tmp):
    return lambda content, name="a.inp": read_mesh(str(written(in_tmp / name, content)))


def points_of(mesh):
    return dict(zip(mesh.numbers.tolist(), mesh.points.tolist()))


def cells_of(mesh):
    return [(kind, mesh.numbers[places].tolist()) for kind, places in mesh.cells + mesh.links]


def assert_is_the_tetrahedron(mesh):
    assert points_of(mesh) == POINTS
    assert cells_of(mesh) == [("tetra", [[7, 3, 12, 5]])]
    assert mesh.shape_notes == mesh.doubts == []


def assembly(placement, part="*Node\n1, 1., 2., 3.\n"):
    instance = f"*Instance, name=I, part=P\n{placement}*End Instance\n"
    return f"*Part, name=P\n{part}*End Part\n*Assembly, name=A\n{instance}*End Assembly\n"


@pytest.mark.parametrize(
    "content",
    [
        DECK,
        DECK.lower(),
        DECK.replace("\n", "\r\n").encode("utf-16"),
        ("** Träger\n" + DECK).encode("cp1252"),
        gzip.compress(DECK.encode()),
        DECK.replace("\n", ",\n"),
        DECK.replace("\n", "\n** a comment\n\n"),
        DECK.replace("*ELEMENT, TYPE", "*Element, elset=E,\n type "),
        DECK.replace("3, 12, 5", "3,\n12, 5"),
        DECK.replace("3, 2., 0., 0.", "3, 0.2D1").replace("5, 0., 0., 4.", "5, , , 4., 0., 0., 1."),
        "*HEADING\n9, 9, 9\n" + DECK + "*STEP\n*FREQUENCY\n4\n*NODE PRINT, NSET=ALL\nU\n*END STEP\n",
        assembly("", DECK),
    ],
    ids=range(12),
)
def test_spellings_of_one_deck(content, read):
    assert_is_the_tetrahedron(read(content, "deck.txt"))


def test_includes_and_input_files(read, in_tmp):
    (in_tmp / "sub dir").mkdir()
    written(in_tmp / "sub dir" / "Nodes.txt", NODE_LINES)
    written(in_tmp / "sub dir" / "mesh.inp", "*NODE\n*INCLUDE, INPUT=Nodes.txt\n")
    written(in_tmp / "elements.txt", ELEMENT_LINES)
    elements = "*ELEMENT, TYPE=C3D4, INPUT=elements.txt\n"
    assert_is_the_tetrahedron(read('*INCLUDE, INPUT="sub dir/mesh.inp"\n' + elements))
    assert_is_the_tetrahedron(read("*NODE, INPUT=sub dir\\Nodes.txt\n" + elements))


def test_a_fault_in_an_include_names_its_file_and_line(in_tmp):
    written(in_tmp / "b.inp", "*NODE\n1, 0., zero\n")
    assert_refused(written(in_tmp / "a.inp", "*INCLUDE, INPUT=b.inp\n"), "b.inp, line 2", read_deck)


def test_an_include_that_could_be_two_files(in_tmp):
    (in_tmp / "sub").mkdir()
    written(in_tmp / "sub" / "b.inp", "*INCLUDE, INPUT=c.inp\n")
    written(in_tmp / "sub" / "c.inp", DECK)
    written(in_tmp / "c.inp", DECK)
    assert_refused(written(in_tmp / "a.inp", "*INCLUDE, INPUT=sub/b.inp\n"), "give its whole path", read_deck)


@pytest.mark.parametrize(
    "content, point",
    [
        (assembly("10., 20., 30.\n"), [11, 22, 33]),
        # Moved to (2, 2, 3), and then a quarter turn about the upright through (1, 0).
        (assembly("1., 0., 0.\n1., 0., 0., 1., 0., 5., 90.\n"), [-1, 1, 3]),
        (assembly("0., 0., 0.\n0., 0., 0., 1., 1., 1., 120.\n"), [3, 1, 2]),
        ("*SYSTEM\n10., 20., 30.\n*NODE\n1, 1., 2., 3.\n", [11, 22, 33]),
        ("*SYSTEM\n1., 0., 0., 1., 5., 7.\n*NODE\n1, 1., 2., 3.\n", [-1, 1, 3]),
        ("*SYSTEM\n0., 0., 0., 0., 2., 0.\n0., 1., 1.\n*NODE\n1, 1., 2., 3.\n", [3, 1, 2]),
        ("*SYSTEM\n10., 20., 30.\n*SYSTEM\n*NODE\n1, 1., 2., 3.\n", [1, 2, 3]),
        ("*NODE, SYSTEM=C\n1, 2., 60., 3.\n", [1, 3**0.5, 3]),
        ("*SYSTEM\n10., 0., 0.\n*NODE, SYSTEM=C\n1, 2., 90., 3.\n", [10, 2, 3]),
        (assembly("0., 0., 1.\n", "*System\n5., 0., 0.\n*Node\n1, 1., 2., 3.\n"), [6, 2, 4]),
    ],
    ids=range(10),
)
def test_placements(content, point, read):
    assert read(content).points == pytest.approx(np.array([point]))


@pytest.mark.parametrize(
    "kinds, nodes, cell, order",
    [
        ("C3D4 C3D4H", 4, "tetra", None),
        ("C3D10 C3D10M C3D10HS", 10, "tetra10", None),
        ("C3D8 C3D8R C3D8I C3D8T SC8R AC3D8 COH3D8", 8, "hexahedron", None),
        ("C3D20 C3D20RH", 20, "hexahedron20", None),
        ("C3D6 SC6R", 6, "wedge", None),
        ("C3D15", 15, "wedge", [1, 2, 3, 4, 5, 6]),
        ("S3 S3R STRI3 CPS3", 3, "triangle", None),
        ("S6 STRI65 CPE6M", 6, "triangle6", None),
        ("S4 S4R5 CPE4R CAX4 M3D4R", 4, "quad", None),
        ("S8R S8R5 CPS8", 8, "quad8", None),
        ("B21 B31 B33 T3D2 PIPE31 SPRINGA DASHPOTA GAPUNI", 2, "line", None),
        ("B32 B32R T3D3", 3, "line3", [1, 3, 2]),
    ],
)
def test_elements(kinds, nodes, cell, order, read):
    numbers = list(range(1, nodes + 1))
    line = ", ".join(map(str, [1, *numbers])).replace(" 16,", "\n16,")
    for kind in kinds.split():
        mesh = read(f"{MANY_NODES}*ELEMENT, TYPE={kind}\n{line}\n")
        assert cells_of(mesh) == [(cell, [order or numbers])]
    rehearse_vtu(mesh)


@pytest.mark.parametrize(
    "more, note",
    [
        ("*ELEMENT, TYPE=MASS\n2, 7\n3, 5\n", "not drawn: 2 MASS"),
        ("*ELEMENT, TYPE=T3D2\n2, 7, 99\n", "1 T3D2 on nodes that the deck lacks, first 99"),
        ("*ELGEN\n1, 2\n", "*ELGEN"),
        ("*EQUATION\n2\n7, 1, 1., 3, 1, -1.\n", "(*EQUATION)"),
        ("*Rigid Body, nset=ALL\n", "(*RIGID BODY)"),
    ],
)
def test_what_is_not_drawn_right_gets_a_note(more, note, read):
    mesh = read(DECK + more)
    assert cells_of(mesh) == [("tetra", [[7, 3, 12, 5]])]
    assert note in " ".join(mesh.shape_notes)


@pytest.mark.parametrize("keyword", ["*WARP GRID", "*CONTACT PAIR"])
def test_a_keyword_that_may_move_nodes_is_named(keyword, read):
    (doubt,) = read(f"{DECK}{keyword}{', ADJUST=0.1' * ('CONTACT' in keyword)}\n").doubts
    assert keyword in doubt


def read_deck(path, is_for_calculix=False):
    return read_mesh(str(path), is_for_calculix)


@pytest.mark.parametrize(
    "content, cause",
    [
        *((f"{DECK}*{name}\n1, 2\n", f"*{name} makes or moves") for name in ("NGEN", "NFILL", "NMAP", "IMPERFECTION")),
        (DECK + "*TRANSFORM, NSET=ALL\n0, 1, 0, 0, 0, 1\n", "*TRANSFORM"),
        (DECK + "*INCLUDE, INPUT=lost.inp\n", "'lost.inp' is not there"),
        (DECK + "*INCLUDE, INPUT=a.inp\n", "includes itself"),
        (DECK + "*NODE\n7, 1., 1., 1.\n", "two nodes one number, 7"),
        (DECK + "*NODE, SYSTEM=S\n", "SYSTEM=S"),
        (DECK + "*NODE, SCALE=2\n", "parameter SCALE"),
        (DECK + "*NODE\n8, <length>, 0., 0.\n", "*PARAMETER"),
        (DECK + "*NODE\n8 1. 2. 3.\n", "parted by commas"),
        (DECK + "*SYSTEM\n0, 0, 0, 1, 0, 0\n2, 0, 0\n", "lie on one line"),
        (DECK.removesuffix(", 5\n"), "C3D4 needs 4 nodes"),
        (DECK.replace(", TYPE=C3D4", ""), "needs a TYPE"),
        (assembly("") + "*Instance, name=J, part=P\n", "second *INSTANCE"),
        (assembly("") + "*Instance, name=J, part=Q\n", "no *PART"),
        (assembly("") + "*Node\n1, 5., 5., 5.\n", "without parts and assemblies"),
        ("*HEADING\n*RESTART, READ\n", "*RESTART"),
        ("*HEADING\n", "has no nodes"),
        ("*KEYWORD\n*NODE\n1, 0., 0., 0.\n", "LS-DYNA"),
    ],
    ids=range(21),
)
def test_refusals(content, cause, in_tmp):
    assert_refused(written(in_tmp / "a.inp", content), cause, read_deck)


@pytest.mark.parametrize("content", [assembly("1., 0., 0.\n"), "*SYSTEM\n1.\n" + DECK, "*NODE, SYSTEM=C\n1, 1.\n"])
def test_calculix_places_no_nodes(content, in_tmp):
    assert_refused(written(in_tmp / "a.inp", content), "CalculiX ignores", partial(read_deck, is_for_calculix=True))


def test_a_transform_in_calculix_may_tie_nodes(in_tmp):
    mesh = read_deck(written(in_tmp / "a.inp", DECK + "*TRANSFORM, NSET=ALL\n0, 1, 0, 0, 0, 1\n"), is_for_calculix=True)
    assert points_of(mesh) == POINTS
    assert "*TRANSFORM" in mesh.shape_notes[0]


def test_damaged_decks_are_read_or_refused(in_tmp):
    placed = assembly("1., 0., 0.\n1., 0., 0., 1., 0., 5., 90.\n", "*System\n0., 0., 0., 0., 2., 0.\n" + DECK)
    assert_survives_fuzzing(written(in_tmp / "a.inp", placed), read_deck)
