"""What meshes, Prony tables and suffixes do to a run."""

import csv
import shutil

import meshio
import numpy as np
import pytest
import scipy.io
from launch import succeed

import pepregion
from pepregion.cli import main, modes_command

pytestmark = pytest.mark.usefixtures("in_tmp")

# A mass of 2 at the node 1, on springs along its three axes.
CARDS = """\
DMIG,KAAX,0,6,2,0
DMIG,KAAX,1,1,,1,1,100.
DMIG,KAAX,1,2,,1,2,400.
DMIG,KAAX,1,3,,1,3,900.
DMIG,MAAX,0,6,2,0
DMIG,MAAX,1,1,,1,1,2.
DMIG,MAAX,1,2,,1,2,2.
DMIG,MAAX,1,3,,1,3,2.
"""
COMMAND = ["modes", "--stiffness", "model.pch", "--mass", "model.pch", "--lowest", "3"]


@pytest.fixture(autouse=True)
def model(in_tmp):
    (in_tmp / "model.pch").write_text(CARDS)


def column(name):
    with open("out.csv") as file:
        return np.array([float(row[name]) for row in csv.DictReader(file)])


def test_masses_and_shapes_of_rows_along_local_axes(in_tmp):
    """The node is at (0, 3, 0), so outward is y, and around is −x."""
    (in_tmp / "mesh.bdf").write_text("CORD2C,5,,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\nGRID,1,5,3.,90.,0.,5\n")
    assert main([*COMMAND, "--mesh", "mesh.bdf", "--csv", "out.csv", "--shapes", "out.vtu"]) == 0
    for name, masses in {"x": [0, 2, 0], "y": [2, 0, 0], "z": [0, 0, 2], "rx": [0, 0, 18], "rz": [0, 18, 0]}.items():
        assert column(f"effective_mass_{name}") == pytest.approx(masses, abs=1e-9)
    written = meshio.read("out.vtu")
    shapes = np.vstack([written.point_data[f"mode_{k}"] for k in (1, 2, 3)])
    assert np.abs(shapes) == pytest.approx(np.eye(3)[[1, 0, 2]] / 2**0.5, abs=1e-9)


def test_masses_of_a_placed_instance(in_tmp, capsys):
    part = "*Part, name=P\n*Node\n1, 1., 0., 0.\n*Element, type=MASS\n1, 1\n*End Part\n"
    (in_tmp / "mesh.inp").write_text(part + "*Instance, name=I, part=P\n3., 0., 0.\n*End Instance\n*Warp\n")
    assert main([*COMMAND, "--mesh", "mesh.inp", "--csv", "out.csv", "--shapes", "out.vtu"]) == 0
    assert column("effective_mass_rz") == pytest.approx([0, 32, 0], abs=1e-9)
    said = capsys.readouterr()
    assert "not drawn: 1 MASS" in said.out
    assert "does not know *WARP" in said.err


def test_a_damper_is_drawn_although_the_stiffness_does_not_show_it(in_tmp, capsys):
    (in_tmp / "model.pch").write_text(CARDS + "DMIG,KAAX,2,1,,2,1,50.\nDMIG,MAAX,2,1,,2,1,2.\n")
    (in_tmp / "mesh.bdf").write_text("GRID,1\nGRID,2,,1.\nCVISC,1,1,1,2\n")
    assert main([*COMMAND, "--mesh", "mesh.bdf", "--shapes", "out.vtu"]) == 0
    assert meshio.read("out.vtu").cells_dict["line"].tolist() == [[0, 1]]
    (in_tmp / "mesh.bdf").write_text("GRID,1\nGRID,2,,1.\nCROD,1,1,1,2\n")
    assert main([*COMMAND, "--mesh", "mesh.bdf"]) == 2
    assert "numbered otherwise" in capsys.readouterr().err


def test_a_mesh_through_meshio_keeps_its_numbers():
    meshio.write_points_cells("mesh.vtu", [[9.0, 9, 9], [4, 0, 0]], [("line", [[0, 1]])], {"GlobalNodeId": [5, 1]})
    assert main([*COMMAND, "--mesh", "mesh.vtu", "--csv", "out.csv"]) == 0
    assert column("effective_mass_rz") == pytest.approx([0, 32, 0], abs=1e-9)


@pytest.mark.parametrize(
    "name, content, cause",
    [
        ("mesh.bdf", "GRID,2\n", "lacks 1 of their nodes"),
        ("mesh.inp", "*NODE\n1\n*NGEN\n", "*NGEN"),
        ("mesh.vtu", "<VTKFile", "meshio cannot read it"),
        ("mesh.cdb", "/PREP7\nNBLOCK,6,SOLID\n", "no Abaqus, CalculiX or Nastran deck"),
    ],
)
def test_a_bad_mesh_is_refused_before_the_solve(name, content, cause, in_tmp, capsys, monkeypatch):
    monkeypatch.setattr(modes_command, "modes", lambda *_, **__: pytest.fail("the solve has started"))
    (in_tmp / name).write_text(content)
    assert main([*COMMAND, "--mesh", name, "--shapes", "out.vtu"]) == 2
    assert cause in capsys.readouterr().err


def test_a_prony_table_with_the_time_first(in_tmp):
    """Each direction has (2z² + k)(1 + zτ) + g z τ k = 0."""
    (in_tmp / "terms.csv").write_text("τ;g\n0,05;0,25\n", encoding="utf-8")
    words = ["--viscoelastic", "model.pch", "--prony", "terms.csv", "--band", "1,1.5", "--max-damping", "0.3"]
    assert main([*COMMAND[:-2], *words, "--csv", "out.csv"]) == 0
    roots = np.roots([2 * 0.05, 2, 100 * 0.05 * 1.25, 100])
    assert column("real") + 1j * column("imag") == pytest.approx(roots[roots.imag > 0])


def test_the_damping_is_the_square_one_of_c_and_d(capsys):
    matrices = {"K": np.diag([4.0, 25]), "M": np.eye(2), "D": 0.4 * np.eye(2)}
    words = ["modes", "--stiffness", "a.mat", "--mass", "a.mat", "--damping", "a.mat", "--csv", "out.csv"]
    scipy.io.savemat("a.mat", matrices | {"C": [[1.0, 3.0]]})
    assert main(words) == 0
    assert column("damping_ratio") == pytest.approx([0.1, 0.04])
    assert main(["solve", "a.mat", "--csv", "out.csv"]) == 0
    assert column("real") == pytest.approx([-0.2] * 4)
    scipy.io.savemat("a.mat", matrices | {"C": np.eye(2)})
    assert main(words) == 2
    assert "a.mat" in capsys.readouterr().err


def test_save_writes_no_json_under_the_suffix_of_another_format(in_tmp):
    found = pepregion.modes([np.diag([4.0, 25]), np.eye(2)], 2)
    for suffix in (".vtu", ".XLSX", ".unv", ".html", ".png", ".npz", ".json.gz"):
        with pytest.raises(pepregion.InputError, match="names .*, and save writes"):
            pepregion.save(found, f"out{suffix}")
    assert not list(in_tmp.glob("out*"))
    for name in ("out.json", "out.result", "out"):
        pepregion.save(found, name)
        assert pepregion.load(name).eigenvalues == pytest.approx([2j, 5j])


@pytest.mark.parametrize("flag, written", [("--json", "JSON"), ("--csv", "CSV"), ("--shapes", "PETSc binary")])
def test_the_command_warns_of_the_suffix_of_another_format(flag, written, capsys):
    assert main([*COMMAND, flag, "out.xlsx"]) == 0
    assert f"out.xlsx will hold {written}, although .xlsx names a spreadsheet" in capsys.readouterr().err


def export_free_brick(kind, folder):
    """2 x 1 x 1 from the origin, with the mass 6."""
    corners = [(0, 0, 0), (2, 0, 0), (2, 1, 0), (0, 1, 0), (0, 0, 1), (2, 0, 1), (2, 1, 1), (0, 1, 1)]
    lines = ["*NODE", *(f"{number}, {x}, {y}, {z}" for number, (x, y, z) in enumerate(corners, 1)), "30, 5, 5, 5"]
    lines += [f"*ELEMENT, TYPE={kind}, ELSET=E", "1, 1, 2, 3, 4, 5, 6, 7, 8"]
    lines += ["*MATERIAL, NAME=S", "*ELASTIC", "1000, 0.3", "*DENSITY", "3", "*SOLID SECTION, ELSET=E, MATERIAL=S"]
    lines += ["*STEP", "*FREQUENCY, SOLVER=MATRIXSTORAGE", "2", "*END STEP", ""]
    (folder / "job.inp").write_text("\n".join(lines))
    succeed("ccx", "job")


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_incompatible_modes_of_calculix_carry_no_rigid_mass(in_tmp, capsys):
    words = ["modes", "--stiffness", "job.sti", "--mass", "job.mas", "--lowest", "6", "--csv", "out.csv"]
    export_free_brick("C3D8I", in_tmp)
    assert main([*words, "--mesh", "job.inp", "--shapes", "out.vtu"]) == 0
    assert column("effective_mass_x").sum() == pytest.approx(6)
    assert column("effective_mass_rz").sum() == pytest.approx(6 * (2**2 + 1**2) / 3)
    assert main(words) == 0
    assert "effective masses are left out" in capsys.readouterr().err
    assert "effective_mass" not in (in_tmp / "out.csv").read_text()
    export_free_brick("C3D8", in_tmp)
    assert main(words) == 0
    assert column("effective_mass_x").sum() == pytest.approx(6)
