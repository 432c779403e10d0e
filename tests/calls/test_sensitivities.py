import pickle

import flint
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from models import chain

import pepregion
from pepregion.factors.factor import Factor


def exact_roots(matrices):
    """Of det Σ zᵏ Aₖ with complex entries that are exact in binary, in 200 bits."""
    with flint.ctx.workprec(200):
        *lower, leading = (flint.acb_mat(np.asarray(A, complex).tolist()) for A in matrices)
        size, degree = leading.nrows(), len(lower)
        companion = flint.acb_mat(np.eye(size * degree, k=size).tolist())
        for k, block in enumerate(-leading.solve(A) for A in lower):
            for i, j in np.ndindex(size, size):
                companion[size * (degree - 1) + i, size * k + j] = block[i, j]
        return companion.eig(algorithm="approx")


@pytest.mark.collective
@pytest.mark.parametrize("basis", ["power", "chebyshev"])
@pytest.mark.parametrize("kind", ["real", "complex", "symmetric"])
@pytest.mark.parametrize("method", ["dense", "krylov"])
def test_against_differences_of_exact_roots(basis, kind, method, comm, monkeypatch):
    rng = np.random.default_rng(len(basis) + len(kind))
    draws = rng.integers(-9, 10, (2, 4, 4, 4)) + 1j * (kind == "complex") * rng.integers(-9, 10, (2, 4, 4, 4))
    A, dA = np.real_if_close(draws + draws.swapaxes(2, 3) * (kind == "symmetric"))
    problem = pepregion.Polynomial(list(A), basis, comm)
    spectrum = pepregion.solve(problem, method=method, vectors="local" if kind == "real" else True, left=True)
    monkeypatch.setattr(Factor, "factor", lambda *_: pytest.fail("a matrix was factored"))
    slopes = pepregion.sensitivities(spectrum, list(dA))

    to_powers = np.eye(4) if basis == "power" else np.array([[1, 0, -1, 0], [0, 1, 0, -3], [0, 0, 2, 0], [0, 0, 0, 4]])
    step = 2.0**-40
    before, after = (exact_roots(np.tensordot(to_powers, A + sign * step * dA, 1)) for sign in (-1, 1))
    for z, slope in zip(spectrum.eigenvalues, slopes, strict=True):
        low, high = (min(roots, key=lambda root: abs(complex(root) - z)) for roots in (before, after))
        with flint.ctx.workprec(200):
            assert slope == pytest.approx(complex((high - low) / (2 * step)), rel=1e-7)


@pytest.mark.collective
@pytest.mark.parametrize(
    "request_", [{"nev": 8, "near": 20j}, {"window": pepregion.Disk(60j, 9)}, {"nev": 6, "near": 0}]
)
@pytest.mark.parametrize("skew", [0, 1])
def test_left_vectors_are_dual(request_, skew, comm, shared_path):
    K, units = chain(200)[0], sp.diags(10.0 ** (np.arange(200) % 5))
    C = 0.1 * sp.identity(200) + skew * sp.diags([-1.0, 1.0], [-1, 1], (200, 200))
    K, C, M = (sp.csr_matrix(units @ A @ units) for A in (K, C, sp.identity(200)))
    spectrum = pepregion.solve(pepregion.Polynomial([K, C, M], comm=comm), **request_, vectors=True, left=True)
    assert len(spectrum.eigenvalues) > 4
    for z, x, y in zip(spectrum.eigenvalues, spectrum.vectors.T, spectrum.left_vectors.T):
        residual = (K + z * C + z * z * M).T @ y.conj() / units.diagonal()
        assert np.abs(residual).max() < 1e-6 * np.abs(units @ y).max()
        assert y.conj() @ (C + 2 * z * M) @ x == pytest.approx(1)
    if comm.rank == 0:
        pepregion.save(spectrum, shared_path / "s.json")
        assert np.array_equal(pepregion.load(shared_path / "s.json").left_vectors, spectrum.left_vectors)


def test_left_vectors_after_a_checkpoint(tmp_path):
    A = list(np.random.default_rng(1).normal(size=(3, 40, 40)))
    for _ in range(2):
        spectrum = pepregion.solve(A, 5, near=1j, method="krylov", left=True, checkpoint=tmp_path / "c.npz")
        for z, y in zip(spectrum.eigenvalues, spectrum.left_vectors.T):
            assert (
                np.linalg.norm(y.conj() @ (A[0] + z * A[1] + z * z * A[2]))
                < 1e-9 * np.linalg.norm(y)
                == pytest.approx(1e-9)
            )
    assert "resumed" in repr(spectrum) and spectrum.vectors is None


@pytest.mark.collective
@pytest.mark.parametrize("size", [4, 90])
def test_a_repeated_eigenvalue_gets_its_branches(size, comm):
    rng = np.random.default_rng(size)
    left, right = rng.normal(size=(2, size, size)) + 3 * np.sqrt(size) * np.eye(size)
    values, change = np.r_[2, 2, 2, 5 + np.arange(size - 3)], rng.normal(size=(size, size))
    problem = pepregion.Polynomial([-left @ np.diag(values) @ right, left @ right], comm=comm)
    spectrum = pepregion.solve(problem, 3, near=1.5, vectors=True, left=True)
    slopes = pepregion.sensitivities(spectrum, [-left @ change @ right, None])
    assert np.sort_complex(slopes.round(7)) == pytest.approx(
        np.sort_complex(np.linalg.eigvals(change[:3, :3])), abs=1e-6
    )


def test_a_defective_eigenvalue_has_none():
    spectrum = pepregion.solve([np.diag([1.0, 4]), np.diag([2.0, 0]), np.eye(2)], vectors=True, left=True)
    with pytest.warns(match="2 values.*defective"):
        slopes = pepregion.sensitivities(spectrum, [np.eye(2), None, None])
    is_critical = np.abs(spectrum.eigenvalues + 1) < 1e-3
    assert np.isnan(slopes[is_critical]).all() and np.isfinite(spectrum.left_vectors).all()
    assert slopes[~is_critical] == pytest.approx(-0.5 / spectrum.eigenvalues[~is_critical])


@pytest.mark.collective
@pytest.mark.parametrize("damping", [{}, {"rayleigh": (0.5, 1e-3)}, {"loss_factor": 0.1}, {"method": "iterative"}])
@pytest.mark.parametrize("shapes", [True, "local"])
def test_modes_in_closed_form(damping, shapes, comm):
    """Three equal chains stiffen at the rates 1, 2 and 3; the list ends within the second triple."""
    K, omega = chain(60)
    problem = pepregion.Polynomial([sp.block_diag([K] * 3), sp.identity(180)], comm=comm)
    found = pepregion.modes(problem, 5, shapes=shapes, **damping)
    slopes = pepregion.sensitivities(
        found, pepregion.Polynomial([sp.block_diag([K, 2 * K, 3 * K]), 0 * sp.identity(180)], comm=comm)
    )
    (alpha, beta), z, mu = damping.get("rayleigh", (0, 0)), found.eigenvalues, omega[[0, 0, 0, 1, 1]] ** 2
    expected = -mu * [1, 2, 3, 1, 2] * (1 + 1j * damping.get("loss_factor", 0) + beta * z) / (2 * z + alpha + beta * mu)
    assert slopes == pytest.approx(expected, rel=1e-6)


@pytest.mark.collective
def test_modes_of_a_gyroscopic_structure_with_boundary_rows(comm):
    K, G = chain(80)[0].toarray(), np.eye(80, k=1) - np.eye(80, k=-1)
    K, G, M = (scipy.linalg.block_diag(A, corner) for A, corner in ((K, 1), (G, 0), (np.eye(80), 1)))

    def at(speed):
        return pepregion.modes(pepregion.Polynomial([K, 0.1 * np.diag(abs(G).sum(1)) + speed * G, M], comm=comm), 6)

    differences = (at(5.001).eigenvalues - at(4.999).eigenvalues) / 0.002
    assert pepregion.sensitivities(at(5), [None, G, None]) == pytest.approx(differences, rel=1e-5, abs=1e-9)


@pytest.mark.collective
def test_results_can_be_pickled(comm, owned):
    K = chain(30)[0]
    found = pepregion.modes(owned(pepregion.Polynomial([K, sp.identity(30)], comm=comm).to_petsc()), 3)
    copy = pickle.loads(pickle.dumps(found))
    assert repr(copy) == repr(found)
    if comm.size == 1:
        assert pepregion.sensitivities(copy, [K, None]) == pytest.approx(found.eigenvalues / 2)


def test_undamped_rigid_motions_are_defective():
    K, omega = chain(40, fixed=False)
    with pytest.warns(match="1 value.*defective"):
        slopes = pepregion.sensitivities(pepregion.modes([K, sp.identity(40)], 3), [K, None])
    assert np.isnan(slopes[0]) and slopes[1:] == pytest.approx(0.5j * omega[1:3])


def test_bad_arguments():
    A = [np.diag([1.0, 4]), np.eye(2)]
    with pytest.raises(pepregion.InputError, match="left=True"):
        pepregion.sensitivities(pepregion.solve(A, vectors=True), A)
    spectrum = pepregion.solve(A, vectors=True, left=True)
    for derivatives, message in (([*A, None], "2 coefficients"), ([np.eye(3), None], "size 3"), (A[0], "list")):
        with pytest.raises(pepregion.InputError, match=message):
            pepregion.sensitivities(spectrum, derivatives)


def test_a_repeated_mode_is_not_defective_by_its_units():
    units = sp.diags([1, 2.0**-26])
    K, M = sp.kron(units, sp.diags([-1.0, 2, -1], [-1, 0, 1], (6, 6))), sp.kron(units, sp.identity(6))
    found = pepregion.modes([K, M], 2)
    assert pepregion.sensitivities(found, [K, None]) == pytest.approx(found.eigenvalues / 2)
