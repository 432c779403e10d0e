import csv
import re
import shutil

import meshio
import numpy as np
import pytest
import scipy.sparse as sp
from launch import succeed
from models import chain, solid

import pepregion
from pepregion.cli import main


@pytest.mark.collective
@pytest.mark.parametrize("rayleigh", [None, (0, 0.02)])
def test_all_modes_hold_the_mass(rayleigh, comm, shared_path):
    K, masses = sp.block_diag([chain(12)[0], sp.identity(2)]), np.r_[1 + np.arange(12) / 4, 1, 1]
    problem, R = pepregion.Polynomial([K, sp.diags(masses)], comm=comm), np.c_[np.ones(14), np.arange(14)]
    found = pepregion.modes(problem, 24, rayleigh=rayleigh, directions=R)
    assert found.total_masses == pytest.approx(masses[:12] @ R[:12] ** 2) and found.mass_shares[-1] == pytest.approx(1)
    assert found.participation_factors == pytest.approx(found.shapes[:12].conj().T @ (masses[:12, None] * R[:12]))
    assert (
        found.overdamped.any() == bool(rayleigh) and "100.0%" in repr(found) and "not proportional" not in repr(found)
    )
    if comm.rank == 0:
        pepregion.save(found, shared_path / "m.json")
        assert repr(pepregion.load(shared_path / "m.json")) == repr(found)


def test_complex_shapes_are_explained():
    problem = [chain(12)[0], sp.diags(30.0 * (np.arange(12) == 2)), sp.identity(12)]
    found = pepregion.modes(problem, 3, shapes=False, directions=np.ones(12))
    assert "not proportional" in repr(found) and found.shapes is None and found.effective_masses.shape == (3, 1)
    with pytest.raises(pepregion.InputError, match="12 x d"):
        pepregion.modes(problem, directions=np.ones((5, 2)))


def deck(step, offset=0):
    """A clamped block of 4 x 3 x 2 bricks, whose nodes have scattered numbers. With those, and the coordinates."""
    grid = np.stack(np.meshgrid(*map(np.arange, (5, 4, 3)), indexing="ij"), axis=-1)
    points = (grid * [0.15, 0.1, 0.12] + [0, 0.05, 0.02]).reshape(-1, 3)
    numbers = 3 * np.random.default_rng(offset).permutation(60).reshape(5, 4, 3) + 10
    corners = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
    bricks = [[numbers[i + a, j + b, k + c] for a, b, c in corners] for i, j, k in np.ndindex(4, 3, 2)]
    nodes = [f"{n}, {x:.6f}, {y:.6f}, {z:.6f}" for n, (x, y, z) in zip(numbers.ravel(), points)]
    lines = ["*NODE, NSET=A", *nodes[:20], "** more", "*NODE", *nodes[20:], "*ELEMENT, TYPE=C3D8, ELSET=E"]
    lines += [", ".join(map(str, [k + 1, *brick])) for k, brick in enumerate(bricks)]
    lines += ["*BOUNDARY", *(f"{n}, 1, 3" for n in numbers[0].ravel())]
    lines += ["*MATERIAL, NAME=S", "*ELASTIC", "210e9, 0.3", "*DENSITY", "7850", "*SOLID SECTION, ELSET=E, MATERIAL=S"]
    return "\n".join([*lines, "*STEP", step, "6", "*END STEP", ""]), numbers.ravel(), points


COMMAND = ["modes", "--stiffness", "job.sti", "--mass", "job.mas", "--lowest", "6", "--mesh", "job.inp"]


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_against_calculix(in_tmp):
    for name, step in (("own", "*FREQUENCY"), ("job", "*FREQUENCY, SOLVER=MATRIXSTORAGE")):
        (in_tmp / f"{name}.inp").write_text(deck(step)[0])
        succeed("ccx", name)
    table = (in_tmp / "own.dat").read_text().split("E F F E C T I V E   M O D A L   M A S S")[1]
    rows = np.array([line.split() for line in re.findall(r"(?m)^ +\d+ .*$", table)[:6]], float)[:, 1:]
    assert main([*COMMAND, "--csv", "m.csv"]) == 0
    ours = list(csv.DictReader((in_tmp / "m.csv").read_text().splitlines()))
    masses = [[float(row[f"effective_mass_{name}"]) for name in ("x", "y", "z", "rx", "ry", "rz")] for row in ours]
    assert masses == pytest.approx(rows, rel=1e-5, abs=1e-9)
    assert list(ours[0]).index("format") == 10


@pytest.mark.parametrize("method", ["auto", "iterative"])
def test_shapes_for_paraview(method, in_tmp, capsys):
    text, numbers, points = deck("*FREQUENCY")
    (K, M), own = solid((4, 3, 2), (0.6, 0.3, 0.24))
    nodes = numbers[np.linalg.norm((own + [0, 0.05, 0.02])[:, None] - points, axis=2).argmin(axis=1)]
    for suffix, A in (("sti", K), ("mas", M)):
        upper = sp.triu(A).tocoo()
        np.savetxt(f"job.{suffix}", np.c_[upper.row + 1, upper.col + 1, upper.data], "%d %d %.16e")
    (in_tmp / "job.dof").write_text("".join(f"{node}.{axis}\n" for node in nodes for axis in (1, 2, 3)))
    (in_tmp / "job.inp").write_text(text)
    assert main([*COMMAND, "--shapes", "m.vtu", "--method", method]) == 0
    assert "would help" not in capsys.readouterr().out
    written, shapes = meshio.read("m.vtu"), pepregion.modes([K, M], 6).shapes.real
    places = [written.point_data["node"].tolist().index(node) for node in nodes]
    assert written.points[places] == pytest.approx(own + [0, 0.05, 0.02]) and len(written.cells[0]) == 24
    for k in range(6):
        field = written.point_data[f"mode_{k + 1}"]
        assert (
            abs(field[places].ravel() @ M @ shapes[:, k]) == pytest.approx(1) and not np.delete(field, places, 0).any()
        )

    extras = f"*ELEMENT, TYPE=SPRING1\n900, {nodes[0]}\n*EQUATION\n2\n{nodes[0]}, 1, 1., {nodes[1]}, 1, -1.\n"
    (in_tmp / "job.inp").write_text(text + extras)
    assert main([*COMMAND, "--shapes", "t.vtu"]) == 0 and "wrongly at rest" in capsys.readouterr().out
    assert [len(block) for block in meshio.read("t.vtu").cells] == [24]

    for other, cause in (
        (deck("", 1)[0], "numbered otherwise"),
        (text.split("** more")[0], "lacks"),
        ("x", "no nodes"),
    ):
        (in_tmp / "job.inp").write_text(other)
        assert main(COMMAND) == 2 and cause in capsys.readouterr().err
    assert main([*COMMAND[:-2], "--shapes", "n.vtu"]) == 2 and "need --mesh" in capsys.readouterr().err
