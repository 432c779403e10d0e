"""Bulk data as a mesh, and the statements of a deck around DMIG cards."""

import numpy as np
import pytest
from file_samples import assert_reads, assert_refused, assert_survives_fuzzing, written

from pepregion.readers.mesh import read_mesh
from pepregion.results.mesh_files import rehearse_vtu

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("in_tmp")]

CORNERS = np.array([[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [0, 0, 2], [2, 0, 2], [2, 2, 2], [0, 2, 2]], float)
BRICK = "CHEXA,1,1,1,2,3,4,5,6\n,7,8\n"
# Its origin is (1, 2, 3), and its x, y and z are the global y, z and x.
TURNED = "5,,1.,2.,3.,2.,2.,3.\n,1.,3.,3.\n"

FIRST_COLUMN = "DMIG,KAAX,0,6,2,0\nDMIG,KAAX,1,1,,1,1,2.,,+\n+,2,1,-1.\n"
SECOND_COLUMN = "DMIG,KAAX,2,1,,2,1,3.\n"
STIFFNESS = [[2.0, -1.0], [-1.0, 3.0]]


def grids(points):
    return "".join(f"GRID,{number},,{x},{y},{z}\n" for number, (x, y, z) in enumerate(points.tolist(), 1))


def deck(bulk):
    return f"SOL 103\nCEND\nTITLE = GRID 1\n  METHOD = 1\nBEGIN BULK\n{bulk}ENDDATA\n"


def fixed(*fields, width=8):
    return f"{fields[0]:8}" + "".join(f"{field:>{width}}" for field in fields[1:]) + "\n"


def read_deck(path):
    return read_mesh(str(path))


@pytest.fixture
def read(in_tmp):
    return lambda content: read_deck(written(in_tmp / "deck.dat", content))


def assert_is_the_brick(mesh):
    assert mesh.numbers.tolist() == [1, 2, 3, 4, 5, 6, 7, 8]
    assert mesh.points.tolist() == CORNERS.tolist()
    assert [(kind, places.tolist()) for kind, places in mesh.cells] == [("hexahedron", [list(range(8))])]
    assert mesh.shape_notes == mesh.doubts == []


GRIDS = grids(CORNERS)
SMALL_GRIDS = "".join(fixed("GRID", k, "", *point) for k, point in enumerate(CORNERS.tolist(), 1))
LARGE_GRIDS = "".join(
    fixed("GRID*", k, "", x, y, width=16) + fixed("*", z, width=16) for k, (x, y, z) in enumerate(CORNERS.tolist(), 1)
)


@pytest.mark.parametrize(
    "content",
    [
        GRIDS + BRICK,
        deck(BRICK + GRIDS),
        deck(GRIDS + BRICK).lower(),
        deck(GRIDS + BRICK).removesuffix("ENDDATA\n"),
        ("$ Träger\n" + deck(GRIDS + BRICK)).replace("\n", " $ a comment\r\n").encode("cp1252"),
        deck(GRIDS.replace(",", "\t") + BRICK),
        deck(GRIDS.replace("2.0", ".2+1").replace("0.0", "") + BRICK),
        deck(SMALL_GRIDS + fixed("CHEXA", 1, 1, 1, 2, 3, 4, 5, 6) + fixed("", 7, 8)),
        deck(LARGE_GRIDS + fixed("CHEXA", 1, 1, 1, 2, 3, 4, 5, 6, "+A") + fixed("+A", 7, 8)),
        deck(GRIDS + BRICK + "PSOLID,1,1\nMAT1,1,2.+11,,.3\nSPC1,1,123,1\nEIGRL,1,,,4\nPARAM,POST,-1\n"),
    ],
    ids=range(10),
)
def test_spellings_of_one_mesh(content, read):
    assert_is_the_brick(read(content))


def test_a_mesh_in_includes(read, in_tmp):
    (in_tmp / "parts").mkdir()
    written(in_tmp / "parts" / "Grids.blk", GRIDS + "include 'brick.blk'\n")
    written(in_tmp / "parts" / "brick.blk", BRICK)
    assert_is_the_brick(read("INCLUDE 'solver.alter'\n" + deck("INCLUDE 'parts/\n    Grids.blk'\n")))


@pytest.mark.parametrize(
    "cards, point",
    [
        (f"GRID,1,5,10.,20.,30.\nCORD2R,{TURNED}", [31, 12, 23]),
        (f"GRID,1,,10.,20.,30.\nGRDSET,,5\nCORD2R,{TURNED}", [31, 12, 23]),
        (f"GRID,1,0,10.,20.,30.\nGRDSET,,5\nCORD2R,{TURNED}", [10, 20, 30]),
        (f"GRID,1,5,2.,90.,7.\nCORD2C,{TURNED}", [8, 2, 5]),
        (f"GRID,1,5,2.,60.,90.\nCORD2S,{TURNED}", [2, 2, 3 + 3**0.5]),
        (f"GRID,1,6,10.,20.,30.\nCORD2R,6,5,1.,0.,0.,1.,0.,1.\n,2.,0.,0.\nCORD2R,{TURNED}", [31, 13, 23]),
        ("GRID,1,5,10.,20.,30.\nCORD1R,5,2,3,4\nGRID,2,,1.,2.,3.\nGRID,3,,2.,2.,3.\nGRID,4,,1.,3.,3.\n", [31, 12, 23]),
    ],
    ids=range(7),
)
def test_positions_in_local_systems(cards, point, read):
    assert read(cards).points[0] == pytest.approx(point)


@pytest.mark.parametrize(
    "kind, directions",
    [
        ("R", [[0, 1, 0], [0, 0, 1], [1, 0, 0]]),
        ("C", [[0, 0, 1], [0, -1, 0], [1, 0, 0]]),
        ("S", [[0, 0, 1], [-1, 0, 0], [0, -1, 0]]),
    ],
)
def test_directions_in_local_systems(kind, directions, read):
    """The second point is on the system's y-axis."""
    mesh = read(f"GRID,1\nGRID,2,,1.,2.,7.,5\nCORD2{kind},{TURNED}")
    assert list(mesh.local_axes) == [1]
    assert mesh.local_axes[1] == pytest.approx(np.transpose(directions))


def test_mid_side_nodes_come_in_the_order_of_vtk(read):
    bottom = [(0, 1), (1, 2), (2, 3), (3, 0)]
    upright = [(0, 4), (1, 5), (2, 6), (3, 7)]
    top = [(4, 5), (5, 6), (6, 7), (7, 4)]
    points = np.vstack([CORNERS, CORNERS[bottom + upright + top].mean(axis=1)])
    mesh = read(grids(points) + "CHEXA,1,1,1,2,3,4,5,6\n,7,8,9,10,11,12,13,14\n,15,16,17,18,19,20\n")
    ((kind, places),) = mesh.cells
    assert kind == "hexahedron20"
    assert mesh.points[places[0, 8:]].tolist() == CORNERS[bottom + top + upright].mean(axis=1).tolist()


@pytest.mark.parametrize(
    "card, cell, nodes",
    [
        ("CQUAD4,9,8,1,2,3,4,30.", "quad", [1, 2, 3, 4]),
        ("CQUAD8,9,8,1,2,3,4,5,,\n,7,8", "quad", [1, 2, 3, 4]),
        ("CTRIA6,9,8,1,2,3,4,5,6", "triangle6", [1, 2, 3, 4, 5, 6]),
        ("CTETRA,9,8,1,2,4,5", "tetra", [1, 2, 4, 5]),
        ("CPENTA,9,8,1,2,4,5,6,8", "wedge", [1, 2, 4, 5, 6, 8]),
        ("CBAR,9,8,1,2,0.,0.,1.", "line", [1, 2]),
        ("CONROD,9,1,2,8,.5", "line", [1, 2]),
        ("CBUSH,9,8,1,2", "line", [1, 2]),
        ("PLOTEL,9,1,2", "line", [1, 2]),
    ],
)
def test_elements(card, cell, nodes, read):
    mesh = read(f"{GRIDS}{card}\n")
    assert [(kind, mesh.numbers[places].tolist()) for kind, places in mesh.cells + mesh.links] == [(cell, [nodes])]
    rehearse_vtu(mesh)


def test_other_cards_are_named(read):
    mesh = read(GRIDS + BRICK + "CELAS1,7,2,1,1,2,1\nCONM2,8,1\nCONM2,9,2\nRBE2,10,1,123,2\nWARP,1\n")
    assert "not drawn: 1 CELAS1, 2 CONM2" in mesh.shape_notes[0]
    assert "(RBE2)" in mesh.shape_notes[1]
    assert "does not know WARP" in mesh.doubts[0]


@pytest.mark.parametrize(
    "content, cause",
    [
        ("SOL 103\nCEND\nBEGIN BULK\n$ cut off\n", "has no nodes"),
        ("SOL 103\nCEND\nINCLUDE 'model.blk'\n", "'model.blk' is not there"),
        (deck("INCLUDE 'model.blk'\n"), "'model.blk' is not there"),
        (deck("INCLUDE 'a.bdf'\n"), "includes itself"),
        (deck("INCLUDE 'model.blk\n"), "no closing quote"),
        (GRIDS + "GRID,1,,9.,9.,9.\n", "differs from an earlier GRID"),
        (GRIDS + "SELOC,1,1,2,3,4,5,6\n", "SELOC"),
        (GRIDS + "BEGIN SUPER=2\nGRID,9\n", "BEGIN SUPER=2"),
        ("GRID,1,,0.,0.,0.\n=,*1,=,*1.,==\n", "replication"),
        ("GRID,1,7,0.,0.,0.\n", "coordinate system 7"),
        ("GRID,1,5\nCORD2R,5,5,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\n", "rests on itself"),
        ("GRID,1,5\nCORD2R,5,,0.,0.,0.,0.,0.,1.\n", "third point"),
        ("GRID,1,5\nCORD2R,5,,0.,0.,0.,0.,0.,1.\n,0.,0.,2.\n", "one line"),
        ("GRID,1,,1.O,0.,0.\n", "'1.O' where a number belongs"),
    ],
    ids=range(14),
)
def test_refused_meshes(content, cause, in_tmp):
    assert_refused(written(in_tmp / "a.bdf", content), cause, read_deck)


def test_damaged_meshes_are_read_or_refused(in_tmp):
    assert_survives_fuzzing(written(in_tmp / "a.bdf", f"GRDSET,,5,,,,5\nCORD2C,{TURNED}{GRIDS}{BRICK}"), read_deck)


def test_dmig_columns_in_an_include(in_tmp):
    written(in_tmp / "rest.pch", SECOND_COLUMN)
    assert_reads(written(in_tmp / "a", deck(FIRST_COLUMN + "INCLUDE 'rest.pch'\n")), [STIFFNESS])
    written(in_tmp / "all.pch", FIRST_COLUMN + SECOND_COLUMN)
    assert_reads(written(in_tmp / "a", "INCLUDE 'all.pch'\n"), [STIFFNESS])


@pytest.mark.parametrize(
    "more, warning",
    [
        ("ENDDATA\n" + SECOND_COLUMN, "after ENDDATA"),
        ("INCLUDE 'end.blk'\n" + SECOND_COLUMN, "after ENDDATA"),
        ("GRID,1,,0.,0.,0.,5\n", "field CD of GRID"),
        ("GRID,1,,0.,0.,0.,five\n", "field CD of GRID may"),
        ("PARAM,CK2,1.5\n", "PARAM CK2 is not applied"),
        (fixed("PARAM", "WTMASS", ".00259"), "PARAM WTMASS is not applied"),
    ],
)
def test_what_dmig_matrices_leave_out_is_named(more, warning, in_tmp):
    written(in_tmp / "end.blk", "ENDDATA\n")
    with pytest.warns(UserWarning, match=warning):
        assert_reads(written(in_tmp / "a", FIRST_COLUMN + SECOND_COLUMN + more), [STIFFNESS])


def test_cards_without_effect_on_dmig_matrices(in_tmp):
    more = "PARAM,WTMASS,1.0\nPARAM,POST,-1\nGRID,1,5,0.,0.,0.\n"
    assert_reads(written(in_tmp / "a", deck(FIRST_COLUMN + more + SECOND_COLUMN) + "some notes\n"), [STIFFNESS])


@pytest.mark.parametrize(
    "content, cause",
    [
        (FIRST_COLUMN + "INCLUDE 'rest.pch'\n", "'rest.pch' is not there"),
        ("CEND\nINCLUDE 'rest.pch'\n" + FIRST_COLUMN, "'rest.pch' is not there"),
        (FIRST_COLUMN + "BEGIN SUPER=2\n" + SECOND_COLUMN, "BEGIN SUPER=2"),
        (FIRST_COLUMN + "/,5,6\n", "deletes cards"),
    ],
)
def test_refused_dmig_decks(content, cause, in_tmp):
    assert_refused(written(in_tmp / "a", content), cause)
