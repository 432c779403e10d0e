import numpy as np
import pytest
import scipy.sparse as sp
from models import chain
from work import counted

import pepregion

IDENTITY = sp.identity(900, format="csr")


def is_by_pencil(result):
    return "Sturm" in result.report.evidence and result.report.verdict == "complete"


@pytest.mark.collective
def test_hundreds_of_modes_go_by_slices(comm):
    K, omega = chain(900)
    found = pepregion.modes(pepregion.Polynomial([K, IDENTITY], comm=comm), 300)
    assert is_by_pencil(found) and np.all(np.abs(found.eigenvalues - 1j * omega[:300]) <= found.error_bounds + 1e-13)
    assert found.shapes.T @ found.shapes == pytest.approx(np.eye(300), abs=1e-7)


@pytest.mark.collective
def test_an_interior_band_with_a_buckled_mode_in_it(comm):
    K, omega = chain(900)
    problem = pepregion.Polynomial([sp.block_diag([K, [[-(121.0**2)]]]), sp.identity(901)], comm=comm)
    found = pepregion.modes(problem, band=np.array([120, 160]) / (2 * np.pi))
    assert is_by_pencil(found) and found.eigenvalues[found.unstable] == pytest.approx([121])
    assert found.eigenvalues[~found.unstable] == pytest.approx(1j * omega[(omega > 120) & (omega < 160)])


@pytest.mark.collective
@pytest.mark.parametrize(("alpha", "beta"), [(0, 0), (0.3, 0), (0, 1e-3), (3, 2e-4)])
def test_solve_recognises_proportional_damping(alpha, beta, comm):
    K, omega = chain(900)
    C = alpha * IDENTITY + beta * K
    spectrum = pepregion.solve(pepregion.Polynomial([K, C, IDENTITY], comm=comm), nev=12, near=0, vectors=True)
    exact = np.concatenate([np.roots([1, alpha + beta * w * w, w * w]) for w in omega[:40]])
    exact = exact[np.argsort(np.abs(exact))[:12]]
    assert is_by_pencil(spectrum) and spectrum.region.proven and len(spectrum.eigenvalues) == 12
    assert np.all(np.abs(spectrum.eigenvalues[:, None] - exact).min(axis=0) <= spectrum.error_bounds.max() + 1e-13)
    z, x = spectrum.eigenvalues, spectrum.vectors
    assert np.abs(K @ x + C @ x * z + x * z * z).max() < 1e-7 and np.linalg.norm(x, axis=0) == pytest.approx(1)


@pytest.mark.collective
@pytest.mark.parametrize(("low", "lift"), [(0.1, 0), (1e-3, 0), (0.1, 1e-3)])
def test_a_band_passes_over_a_null_space(low, lift, comm):
    n = 24
    difference = n * sp.diags([1.0, -1.0], [0, -1], shape=(n, n - 1))
    curl = sp.hstack([sp.kron(difference, sp.identity(n)), -sp.kron(sp.identity(n), difference) / 0.7])
    M = sp.identity(curl.shape[1])
    k = 2 * n * np.sin(np.pi * np.arange(n) / (2 * n))
    hertz = np.sort(np.sqrt(k[:, None] ** 2 + (k / 0.7) ** 2 + lift).ravel())[1:6] / (2 * np.pi)
    problem = pepregion.Polynomial([curl.T @ curl + lift * M, M], comm=comm)
    found = pepregion.modes(problem, band=(low, 1.3))
    assert is_by_pencil(found) and found.frequencies == pytest.approx(hertz)
    assert "left out" not in repr(found)


@pytest.mark.collective
def test_the_inertia_ends_a_band_that_needs_all_higher_modes(comm):
    K, omega = chain(300)
    beta = 2.6 / omega[-1]
    work = {}
    with counted(work):
        problem = pepregion.Polynomial([K, sp.identity(300)], comm=comm)
        found = pepregion.modes(problem, band=(0, 1.2 / beta / (2 * np.pi)), rayleigh=(0, beta))
    roots = np.concatenate([np.roots([1, beta * w * w, w * w]) for w in omega])
    moduli = np.sort(np.abs(roots[roots.imag >= 0]))
    assert is_by_pencil(found) and np.abs(found.eigenvalues) == pytest.approx(moduli[moduli < 1.2 / beta])
    assert work["factorizations"] < 12


def test_damping_that_is_proportional_but_for_one_entry_is_not_taken_for_it():
    K, omega = chain(900)
    C = 1e-3 * K + sp.diags(np.arange(900) == 450, dtype=float) * 1e-4
    found = pepregion.modes([K, C, IDENTITY], 1)
    assert not is_by_pencil(found)
    assert -2 * found.eigenvalues.real == pytest.approx(1e-3 * omega[0] ** 2 + 1e-4 * 2 / 901, rel=1e-5)


@pytest.mark.collective
def test_a_checkpoint_serves_a_longer_request_and_a_sweep(comm, shared_path):
    K, omega = chain(900)
    problem, path = pepregion.Polynomial([K, 0 * K, IDENTITY], comm=comm), shared_path / "modes.npz"
    pepregion.modes(problem, 10, checkpoint=path)
    found = pepregion.modes(problem, 30, checkpoint=path)
    assert "resumed with" in repr(found) and found.eigenvalues == pytest.approx(1j * omega[:30])
    assert np.abs(K @ found.shapes - found.shapes * omega[:30] ** 2).max() < 1e-7
    spectrum = pepregion.solve(problem, window=pepregion.Disk(0, 1), vectors=True, checkpoint=path)
    assert len(spectrum.eigenvalues) == 4
    assert pepregion.modes(problem, 3, checkpoint=path).eigenvalues == pytest.approx(1j * omega[:3])


def test_a_released_checkpoint_without_a_lone_oscillator_still_resumes(tmp_path):
    K, omega = chain(90)
    pepregion.solve([K, 0 * K, sp.identity(90)], window=pepregion.Disk(0, 8), vectors=True, checkpoint=tmp_path / "c")
    found = pepregion.modes([sp.block_diag([K, [[25]]]), sp.identity(91)], 3, checkpoint=tmp_path / "c")
    assert "resumed with 4" in repr(found) and found.eigenvalues == pytest.approx(1j * np.r_[omega[0], 5, omega[1]])


def test_a_tolerance_out_of_reach_is_partial_and_still_lists_the_modes():
    K, omega = chain(2500)
    found = pepregion.modes([K, sp.identity(2500)], 3, tol=1e-19)
    assert found.report.verdict == "partial" and "backward error of 1e-19" in repr(found)
    assert np.all(np.abs(found.eigenvalues - 1j * omega[:3]) <= found.error_bounds + 1e-15)
