import buckling_trials
import numpy as np
import pytest
import recipes
import scipy.linalg
import scipy.sparse as sp
from work import counted

import pepregion

POSITIVE = pepregion.Box(0, np.inf, 0, 0)


def is_by_inertia(report):
    return "inertia" in report.evidence and report.verdict == "complete"


def lowest_factors(K, Kg, count):
    mu = scipy.linalg.eigvalsh(Kg.toarray(), K.toarray())
    return -1 / mu[:count]


def column(forces):
    n = len(forces)
    slope = n * sp.diags([1.0, -1.0], [0, -1], (n, n - 1))
    curvature = slope.T @ slope
    return curvature @ curvature, slope.T @ sp.diags(forces) @ slope


@pytest.mark.parametrize("seed", range(14))
def test_against_exact_factors(seed):
    report, wrong = buckling_trials.faults(seed, size=40 if seed % 3 == 2 else 150)
    assert is_by_inertia(report) and not wrong


@pytest.mark.collective
@pytest.mark.parametrize("seed", [15, 17, 18])
def test_on_several_ranks(seed, comm):
    report, wrong = buckling_trials.faults(seed, comm, size=100)
    assert is_by_inertia(report) and not wrong


def test_copies_beside_the_crowd():
    report, wrong = buckling_trials.faults(92)
    assert is_by_inertia(report) and not wrong


def test_the_recipe():
    names = recipes.names_after("use.md", "The lowest buckling factors")
    K, Kg, factors = names["K"], names["Kg"], names["factors"]
    assert is_by_inertia(factors.report) and factors.eigenvalues == pytest.approx(lowest_factors(K, Kg, 5), rel=1e-5)
    x = factors.vectors
    assert np.abs(K @ x + Kg @ x * factors.eigenvalues).max() < 1e-12 * K.diagonal().max()


def test_many_nearer_negative_factors_cost_few_slices():
    K, Kg = column(np.repeat([-1e-3, 1.0], [30, 270]))
    work = {}
    with counted(work):
        factors = pepregion.solve([K, Kg], nev=3, near=0, window=POSITIVE, method="krylov")
    assert is_by_inertia(factors.report) and factors.eigenvalues == pytest.approx(lowest_factors(K, Kg, 3), rel=1e-5)
    assert work["rounds of slices"] <= 3


@pytest.mark.parametrize("force", [0.0, 1.0])
def test_without_compression_there_is_no_factor(force):
    K, Kg = column(np.repeat([0.0, force], 200))
    factors = pepregion.solve([K, Kg], nev=3, near=0, window=POSITIVE)
    assert is_by_inertia(factors.report) and not len(factors.eigenvalues)
    assert "has no eigenvalue out to the horizon" in repr(factors) and factors.report.horizon > 1e12


def test_a_checkpoint_serves_the_other_sign_too(tmp_path):
    K, Kg = column(np.repeat([-1.0, 2.0], 200))
    path = tmp_path / "c.npz"
    pepregion.solve([K, Kg], nev=2, near=0, window=POSITIVE, checkpoint=path)
    for side, window in ((-1, pepregion.Box(-np.inf, 0, 0, 0)), (1, POSITIVE)):
        factors = pepregion.solve([K, Kg], nev=6, near=0, window=window, checkpoint=path)
        assert is_by_inertia(factors.report) and "resumed with" in repr(factors)
        assert factors.eigenvalues == pytest.approx(side * lowest_factors(K, side * Kg, 6), rel=1e-5)


def test_an_indefinite_stiffness_goes_to_the_general_solver():
    K, Kg = column(np.repeat([-1.0, 2.0], 50))
    exact = lowest_factors(K, Kg, 3)
    preload = (exact[0] + exact[1]) / 2
    factors = pepregion.solve([K + preload * Kg, Kg], nev=2, near=0, window=POSITIVE, method="krylov")
    assert factors.report.verdict == "complete" and not is_by_inertia(factors.report)
    assert factors.eigenvalues == pytest.approx(exact[1:] - preload)
