import numpy as np
import pytest
import scipy.sparse as sp
from models import chain

import pepregion
from pepregion.cli import main

RIGHT = pepregion.Box(0, np.inf, -np.inf, np.inf)


@pytest.mark.collective
@pytest.mark.parametrize("window", [RIGHT, pepregion.Box(-np.inf, -0.3, 0.2, np.inf), pepregion.Box(90, np.inf, -1, 1)])
def test_against_lapack(window, comm):
    A = np.random.default_rng(3).normal(size=(2, 40, 40))
    exact = np.linalg.eigvals(np.block([[np.zeros((40, 40)), np.eye(40)], [-A[0], -A[1]]]))
    exact, problem = exact[window.contains(exact)], pepregion.Polynomial([*A, np.eye(40)], comm=comm)
    spectrum = pepregion.solve(problem, window=window)
    assert spectrum.report.verdict == "complete" and pepregion.count(problem, window) == len(exact)
    assert np.sort_complex(spectrum.eigenvalues.round(8)) == pytest.approx(np.sort_complex(exact.round(8)))
    assert pepregion.check(problem, exact, window=window).verdict == "complete"


def test_one_unstable_mode_of_a_large_problem():
    K, C, M = (matrix.tolil() for matrix in pepregion.gallery.spring(20_000, tau=10, kappa=5).coefficients)
    C[700, 700] = -400
    spectrum = pepregion.solve([K, C, M], window=pepregion.Box(100, np.inf, -np.inf, np.inf))
    assert spectrum.report.verdict == "complete" and spectrum.eigenvalues == pytest.approx([400], rel=0.01)


def test_a_highest_frequency_is_asked_for():
    with pytest.raises(pepregion.InputError, match="unbounded.*highest frequency"):
        pepregion.solve([chain(30)[0], -sp.identity(30), sp.diags(np.arange(30) % 2.0)], window=RIGHT)
    with pytest.raises(pepregion.InputError, match="would be long.*highest frequency"):
        pepregion.solve([chain(30_000)[0], -0.1 * sp.identity(30_000), sp.identity(30_000)], window=RIGHT)


def test_tracked_stored_and_by_the_command(in_tmp):
    branches = pepregion.track(lambda p: [np.diag([-p, 3.0]), np.eye(2)], [1.0, 2.0], window=RIGHT)
    pepregion.save(branches, "b.json")
    assert branches.eigenvalues == pytest.approx(np.array([[1], [2]])) and pepregion.load("b.json").window == RIGHT
    assert main(["solve", "--example", "spring:m=8", "--window", "box:-inf,inf,0,inf", "--json", "s.json"]) == 0
    assert len(pepregion.load("s.json").eigenvalues) == 8
