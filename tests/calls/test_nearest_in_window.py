from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from models import chain

import pepregion
from pepregion import Box, Disk
from pepregion.cli import main

A = np.random.default_rng(3).normal(size=(2, 40, 40))
COEFFICIENTS = [*A, np.eye(40)]
EXACT = np.linalg.eigvals(np.block([[np.zeros((40, 40)), np.eye(40)], [-A[0], -A[1]]]))
UPPER_RIGHT = Box(0.5, np.inf, 0.2, np.inf)


def inside(window, near):
    values = EXACT[window.contains(EXACT)]
    return values[np.argsort(np.abs(values - near))]


@pytest.mark.collective
@pytest.mark.parametrize("method", ["dense", "krylov"])
@pytest.mark.parametrize(
    ("window", "near", "nev"),
    [(UPPER_RIGHT, 0, 4), (Box(0, np.inf, 0, 0), 1j, 50), (Disk(3j, 2), -2, 3), (Box(90, np.inf, -1, 1), 0, 1)],
)
def test_against_lapack(window, near, nev, method, comm):
    spectrum = pepregion.solve(pepregion.Polynomial(COEFFICIENTS, comm=comm), nev, window, method, near=near)
    exact = inside(window, near)
    assert spectrum.report.verdict == "complete" and spectrum.eigenvalues == pytest.approx(exact[:nev])
    assert ("the window has" in repr(spectrum)) == (len(exact) < nev)


def test_check_misses_only_those_in_the_window():
    exact = inside(UPPER_RIGHT, 0)

    def report(values):
        return pepregion.check(COEFFICIENTS, values, window=UPPER_RIGHT, near=0)

    assert report([*exact[:4], exact[7].conjugate()]).verdict == "complete"
    short = report(exact[1:4])
    assert (short.verdict, short.found, short.expected) == ("partial", 3, 4)


@pytest.mark.parametrize("nev", [2, 9])
def test_a_split_form(nev):
    problem = pepregion.SplitForm([np.diag([1.0, 2, 3, 4, 99]), np.eye(5)], [lambda z: 1 + 0 * z, lambda z: -np.exp(z)])
    window = Box(0.5, 2, -1, 1)
    spectrum = pepregion.solve(problem, nev, window, near=1.3)
    assert spectrum.report.verdict == "complete" and spectrum.eigenvalues == pytest.approx(np.log([4, 3, 2])[:nev])
    assert ("has only 3" in repr(spectrum)) == (nev == 9)
    assert pepregion.check(problem, np.log([4, 3]), window=window, near=1.3).verdict == "complete"
    assert pepregion.check(problem, np.log([4, 2]), window=window, near=1.3).verdict == "partial"


@pytest.mark.parametrize("nev", [2, 9])
def test_the_iterative_method(nev):
    K, omega = chain(300)
    window = Box(-1, 1, 1.1 * omega[1], 1.1 * omega[4])
    spectrum = pepregion.solve([K, 0 * K, sp.identity(300)], nev, window, "iterative", near=0)
    assert spectrum.report.verdict == "complete" and spectrum.eigenvalues == pytest.approx(1j * omega[2:5][:nev])


def test_the_command_and_its_files(in_tmp):
    request = ["--nev", "2", "--near", "0", "--window", "box:-inf,inf,4,inf"]
    assert main(["solve", "--example", "spring:m=8", *request, "--json", "s.json"]) == 0
    for path in ("s.json", Path(__file__).parents[1] / "data" / "spectrum-3.json"):
        spectrum = pepregion.load(path)
        assert len(spectrum.eigenvalues) == 2 and spectrum.report.window.contains(spectrum.eigenvalues).all()
        assert not spectrum.report.window.contains([3j, 9j]).any()


def test_refusals():
    with pytest.raises(pepregion.InputError, match="nev needs near"):
        pepregion.solve(COEFFICIENTS, 3, UPPER_RIGHT)
    with pytest.raises(pepregion.InputError, match="not both"):
        pepregion.track(lambda _: COEFFICIENTS, [0, 1], nev=3, near=0, window=UPPER_RIGHT)
