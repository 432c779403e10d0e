import csv
import json

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import pepregion
from pepregion.cli import main

COMMAND = ["modes", "--stiffness", "K.mtx", "--mass", "M.mtx", "--gyroscopic", "G.mtx"]


@pytest.fixture(autouse=True)
def files(comm, shared_path, monkeypatch):
    """A disk that tilts at 20 rad/s and moves at 50, and a boundary row."""
    monkeypatch.chdir(shared_path)
    G = sp.coo_matrix(([0.5, -0.5], ([0, 1], [1, 0])), (4, 4))
    for name, matrix in {"K": sp.diags([400.0, 400, 2500, 1]), "M": sp.identity(4), "G": G}.items():
        if comm.rank == 0:
            scipy.io.mmwrite(f"{name}.mtx", matrix)
    comm.Barrier()


def whirls(speeds):
    return np.hypot(20, speeds / 4)[:, None] + np.outer(speeds / 4, [-1, 1])


@pytest.mark.collective
def test_critical_speeds_in_rpm_and_every_output(comm, capsys):
    outputs = ["--csv", "c.csv", "--json", "c.json", "--plot", "c.png"]
    assert main([*COMMAND, "--speeds", "0:540:4", "--speed-unit", "rpm", *outputs]) == 0
    loaded, speeds = pepregion.load("c.json"), np.linspace(0, 540, 4) * np.pi / 30
    critical = np.r_[20 / np.sqrt([1.5, 0.5]), 50] * 30 / np.pi
    assert [c.parameter for c in loaded.critical_speeds] == pytest.approx(critical, abs=1e-4)
    assert np.sort(loaded.eigenvalues.imag) == pytest.approx(np.c_[whirls(speeds), [50] * 4])
    assert "1 boundary row" in loaded.notes[0] and (comm.rank or repr(loaded) in capsys.readouterr().out)
    with open("c.csv") as stream:
        rows = list(csv.DictReader(stream))
    assert [float(row["frequency_hz"]) for row in rows] == list(loaded.frequencies.ravel())
    assert {(row["verdict"], row["format"]) for row in rows} == {("complete", "1")}


def test_a_band():
    assert main([*COMMAND, "--speeds", "0:10:3", "--band", "3,5", "--rayleigh", "1e-9,0", "--json", "c.json"]) == 0
    values = pepregion.load("c.json").eigenvalues
    assert np.nanmax(values.imag, axis=1) == pytest.approx(whirls(np.array([0, 5, 10]))[:, 1])
    assert list(np.sum(~np.isnan(values), axis=1)) == [2, 1, 1]


def test_a_rigid_twist_with_few_digits_is_one_branch_at_0_and_never_unstable(capsys):
    twist = np.round(1234567.6 * np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]]))
    G = sp.coo_matrix(([0.5, -0.5], ([0, 1], [1, 0])), (5, 5))
    for name, matrix in {"K": sp.block_diag([4e4 * np.eye(2), twist]), "M": sp.identity(5), "G": G}.items():
        scipy.io.mmwrite(f"{name}.mtx", matrix)
    assert main([*COMMAND, "--speeds", "0:100:3", "--lowest", "3", "--digits", "7", "--json", "c.json"]) == 0
    branches = pepregion.load("c.json")
    assert branches.eigenvalues.shape == (3, 3) and not branches.eigenvalues[:, 2].any() and not branches.unstable.any()
    assert "1 rigid-body mode" in capsys.readouterr().out


def test_a_note_says_where_critical_speeds_cannot_be_seen(capsys):
    assert main([*COMMAND, "--speeds", "0:60:4", "--lowest", "2"]) == 0
    assert "critical speeds there are not listed" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "needs both"),
        (["--speeds", "0:10"], "FIRST:LAST:COUNT"),
        (["--speeds", "5:5:3"], "FIRST:LAST:COUNT"),
        (["--speeds", "0:1:2", "--shapes", "s.npy"], "--shapes does not go"),
        (["--speeds", "0:1:2", "--csv", "G.mtx"], "named twice"),
    ],
)
def test_refusals(words, message, capsys):
    assert main([*COMMAND, *words]) == 2
    assert message in capsys.readouterr().err


def test_branches_with_a_failure_and_an_onset_are_stored_and_drawn(shared_path):
    branches = pepregion.track(lambda p: [[[1 / (p - 3) ** 2]], [[0.9 - p]], [[1]]], range(4), synchronous=0.1)
    pepregion.save(branches, "b.json")
    loaded = pepregion.load("b.json")
    assert repr(loaded) == repr(branches) and loaded.onsets == branches.onsets and loaded.verdicts[3] == "failed"
    np.testing.assert_array_equal(loaded.eigenvalues, branches.eigenvalues)
    np.testing.assert_array_equal(loaded.error_bounds, branches.error_bounds)
    pepregion.save(branches, "b.csv")
    assert (shared_path / "b.csv").read_text().splitlines()[-1] == "3.0,,,,,,,,,,failed,1,,"
    legend = {text.get_text() for text in pepregion.plot(loaded).axes[1].get_legend().texts}
    assert legend >= {"unstable", "onset of instability", "synchronous line", "not complete"}
    stored = json.loads((shared_path / "b.json").read_text())
    for change, message in (({"format": 99}, "upgrade"), ({"parameters": [1]}, "damaged")):
        (shared_path / "b.json").write_text(json.dumps(stored | change))
        with pytest.raises(pepregion.InputError, match=message):
            pepregion.load("b.json")


@pytest.mark.parametrize("spin", [1, -1])
def test_whirls_through_crossings(spin, in_tmp, capsys):
    """Two tilting disks, each with z² + (c − i g W)z + k = 0 for its forward whirl; their branches cross."""
    disks, turn = ((1e4, 4.0, 0.6), (4e4, 2.0, 0.5)), np.array([[0, 1.0], [-1, 0]])
    parts = zip(*((k * np.eye(2), c * np.eye(2), spin * g * turn, np.eye(2)) for k, c, g in disks))
    for name, blocks in zip(("K2", "C2", "G2", "M2"), parts):
        scipy.io.mmwrite(f"{name}.mtx", sp.block_diag(blocks))
    files = ["--stiffness", "K2.mtx", "--damping", "C2.mtx", "--gyroscopic", "G2.mtx", "--mass", "M2.mtx"]
    assert main(["modes", *files, "--speeds", "0:400:21", "--json", "w.json", "--csv", "w.csv", "--plot", "w.png"]) == 0
    found = pepregion.load("w.json")

    def exact(speed):
        roots = np.concatenate([np.roots([1, c - 1j * g * speed, k]) for k, c, g in disks])
        return np.where(roots.imag > 0, roots, roots.conj()), np.sign(roots.imag)

    assert not found.whirls[0].any() and all(len(set(branch)) == 1 for branch in found.whirls[1:].T)
    for speed, values, whirls, decrements in list(
        zip(found.parameters, found.eigenvalues, found.whirls, found.log_decrements)
    )[1:]:
        roots, senses = exact(speed)
        partners = np.abs(values[:, None] - roots).argmin(axis=1)
        assert whirls.tolist() == senses[partners].tolist()
        assert decrements == pytest.approx(-2 * np.pi * roots.real[partners] / roots.imag[partners])
    assert len(found.critical_speeds) == 4
    for crossing in found.critical_speeds:
        roots, senses = exact(crossing.parameter)
        k = np.abs(roots.imag - crossing.parameter).argmin()
        assert crossing.whirl == senses[k] and crossing.damping_ratio == pytest.approx(
            -roots[k].real / abs(roots[k]), rel=1e-4
        )
    assert "damping ratio  whirl" in capsys.readouterr().out
    assert (in_tmp / "w.csv").read_text().splitlines()[0].endswith("verdict,format,log_decrement,whirl")


@pytest.mark.parametrize("signs", [(1, 1), (-1, -1), (1, -1)])
def test_the_higher_whirl_is_forward_whatever_the_signs_of_the_equations(signs):
    S, turn = np.diag(signs), np.array([[0, 1.0], [-1, 0]])
    found = pepregion.track(lambda speed: [100 * S, 0.1 * S + speed * S @ turn, S], [1, 2], synchronous=1)
    assert found.whirls[1, np.argsort(found.eigenvalues[1].imag)[-2:]].tolist() == [-1, 1]
