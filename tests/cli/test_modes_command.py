import csv
import json

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import pepregion
from pepregion.cli import main

pytestmark = pytest.mark.usefixtures("in_tmp")
K = 1e4 * sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (16, 16))
OMEGA = 200 * np.sin(np.arange(1, 17) * np.pi / 34)
COMMAND = ["modes", "--stiffness", "K.mtx", "--mass", "M.mtx"]


@pytest.fixture(autouse=True)
def files(in_tmp):
    for name, matrix in (("K", K), ("C", 2 * sp.identity(16)), ("M", sp.identity(16))):
        scipy.io.mmwrite(f"{name}.mtx", matrix)


def test_the_table_and_every_output(capsys, in_tmp):
    outputs = ["--csv", "m.csv", "--json", "m.json", "--shapes", "m.mat", "--plot", "m.png"]
    assert main([*COMMAND, "--damping", "C.mtx", "--lowest", "15", *outputs]) == 0
    printed = capsys.readouterr().out
    shown = np.array([line.split()[:4] for line in printed.splitlines() if line.split()[0].isdigit()], float)
    assert shown[:, 1] == pytest.approx(OMEGA[:15] / (2 * np.pi), rel=1e-6)
    assert shown[:, 3] == pytest.approx(1 / OMEGA[:15], rel=1e-3)
    rows = list(csv.DictReader((in_tmp / "m.csv").read_text().splitlines()))
    assert [float(row["frequency_hz"]) for row in rows] == pytest.approx(OMEGA[:15] / (2 * np.pi))
    assert [float(row["damping_ratio"]) for row in rows] == pytest.approx(1 / OMEGA[:15])
    assert repr(pepregion.load("m.json")) in printed
    shapes = scipy.io.loadmat("m.mat")["vectors"]
    assert shapes.T @ shapes == pytest.approx(np.eye(15), abs=1e-9)
    assert (in_tmp / "m.png").read_bytes().startswith(b"\x89PNG")


def test_shapes_keep_the_labels_of_the_input(in_tmp):
    (in_tmp / "job.sti").write_text("1 1 2.0\n1 2 -1.0\n2 2 2.0\n")
    (in_tmp / "job.mas").write_text("1 1 1.0\n1 2 0.0\n2 2 1.0\n")
    (in_tmp / "job.dof").write_text("7.1\n9.3\n")
    assert main(["modes", "--stiffness", "job.sti", "--mass", "job.mas", "--shapes", "s.csv"]) == 0
    rows = list(csv.DictReader((in_tmp / "s.csv").read_text().splitlines()))
    assert [(row["node"], row["direction"]) for row in rows] == [("7", "1"), ("9", "3")]
    assert [float(row["real_2"]) for row in rows] == pytest.approx([0.5**0.5, -(0.5**0.5)])


def test_a_band_with_both_kinds_of_damping():
    assert main([*COMMAND, "--band", "5,12", "--rayleigh", "2,0", "--loss-factor", "0.01", "--json", "m.json"]) == 0
    exact = -1 + 1j * np.sqrt(OMEGA[1:4] ** 2 * (1 + 0.01j) - 1)
    assert pepregion.load("m.json").eigenvalues == pytest.approx(exact)


def test_the_digits_of_a_file_and_the_labels_of_an_empty_row(capsys, in_tmp):
    (in_tmp / "job.sti").write_text("1 1 1234.567\n1 2 -1234.568\n2 2 1234.568\n3 3 0\n")
    (in_tmp / "job.mas").write_text("1 1 1.0\n2 2 1.0\n3 3 0\n")
    (in_tmp / "job.dof").write_text("7.1\n9.3\n9.4\n")
    assert (
        main(["modes", "--stiffness", "job.sti", "--mass", "job.mas", "--max-damping", "0.1", "--json", "m.json"]) == 0
    )
    found = pepregion.load("m.json")
    assert found.settings["digits"] == 7 and found.marks == ["rigid-body", ""]
    assert "row 3 (node 9, direction 4)" in capsys.readouterr().out


def test_swapped_files_get_a_warning(capsys):
    assert main(["modes", "--stiffness", "M.mtx", "--mass", "K.mtx", "--quiet"]) == 0
    assert "its name suggests mass" in capsys.readouterr().err


@pytest.mark.parametrize(
    "words, message",
    [
        (["--csv", "K.mtx"], "named twice"),
        (["--band", "5"], "two numbers"),
        (["--band", "5,9", "--lowest", "2"], "not both"),
        (["-lowest", "2"], "-lowest"),
    ],
)
def test_refusals(words, message, capsys):
    assert main([*COMMAND, *words]) == 2
    assert message in capsys.readouterr().err


def test_saved_modes_come_back_whole(in_tmp):
    found = pepregion.modes([sp.block_diag([K, [[1]]]), sp.identity(17)], 3, rayleigh=(50, 0))
    pepregion.save(found, "m.json")
    loaded = pepregion.load("m.json")
    assert repr(loaded) == repr(found) and loaded.marks == found.marks
    np.testing.assert_array_equal(loaded.shapes, found.shapes)
    np.testing.assert_array_equal(loaded.error_bounds, found.error_bounds)
    stored = json.loads((in_tmp / "m.json").read_text())
    for change, message in (({"format": 99}, "upgrade"), ({"settings": {}}, "damaged"), ({"size": 3}, "damaged")):
        (in_tmp / "m.json").write_text(json.dumps(stored | change))
        with pytest.raises(pepregion.InputError, match=message):
            pepregion.load("m.json")


def test_the_picture_has_damping_ratio_against_frequency():
    axes = pepregion.plot(pepregion.modes([K, sp.identity(16)], 4, rayleigh=(2, 0))).axes[0]
    assert axes.lines[0].get_xydata() == pytest.approx(np.c_[OMEGA / (2 * np.pi), 100 / OMEGA][:4])
