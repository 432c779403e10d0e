import numpy as np
import pytest
import recipes
import scipy.linalg
import scipy.sparse as sp

import pepregion

SIZE = 300


def ring(phase):
    """K and M of a periodic chain, and their μ."""
    step = sp.diags([np.ones(SIZE - 1), [np.exp(1j * phase)]], [1, 1 - SIZE])
    both = step + step.conj().T
    angles = (phase + 2 * np.pi * np.arange(SIZE)) / SIZE
    mu = 4e4 * np.sin(angles / 2) ** 2 / (4 + 2 * np.cos(angles))
    return 1e4 * (2 * sp.identity(SIZE) - both), 4 * sp.identity(SIZE) + both, np.sort(mu)


def is_by_pencil(result):
    return "Sturm" in result.report.evidence and result.report.verdict == "complete"


@pytest.mark.collective
@pytest.mark.parametrize(("phase", "lowest"), [(1e-2, 8), (1.0, 140)])
def test_bloch_modes_and_their_checkpoint(phase, lowest, comm, shared_path):
    K, M, mu = ring(phase)
    problem = pepregion.Polynomial([K, M], comm=comm)
    pepregion.modes(problem, 3, checkpoint=shared_path / "c.npz")
    found = pepregion.modes(problem, lowest, checkpoint=shared_path / "c.npz")
    assert is_by_pencil(found) and "resumed with" in repr(found)
    assert found.eigenvalues == pytest.approx(1j * np.sqrt(mu[:lowest]), rel=1e-6)
    x = found.shapes
    assert x.conj().T @ (M @ x) == pytest.approx(np.eye(lowest), abs=1e-7)
    assert np.abs(K @ x - M @ x * mu[:lowest]).max() < 1e-7


@pytest.mark.collective
def test_left_vectors_and_derivatives_with_a_damping_matrix(comm):
    K, M, mu = ring(1.0)
    C = 0.01 * M + 1e-3 * K
    spectrum = pepregion.solve(pepregion.Polynomial([K, C, M], comm=comm), nev=6, near=0, vectors=True, left=True)
    z, x, y = spectrum.eigenvalues, spectrum.vectors, spectrum.left_vectors
    assert is_by_pencil(spectrum) and np.abs(z) == pytest.approx(np.sqrt(mu[:3]).repeat(2))
    assert np.abs(K @ y + C @ y * z.conj() + M @ y * z.conj() ** 2).max() < 1e-7
    assert np.sum(y.conj() * (C @ x + 2 * M @ x * z), axis=0) == pytest.approx(np.ones(6))

    found = pepregion.modes(pepregion.Polynomial([K, M], comm=comm), 3)
    slopes = pepregion.sensitivities(found, [K, None])
    assert slopes == pytest.approx(found.eigenvalues / 2)


def test_a_complex_symmetric_stiffness_is_no_pencil():
    K, M, mu = ring(0.0)
    found = pepregion.modes([(1 + 0.1j) * (K + M), M], 1)
    assert not is_by_pencil(found) and found.eigenvalues == pytest.approx([1j * np.sqrt(1 + 0.1j)])


def test_the_recipe():
    names = recipes.names_after("modes.md", "Bloch waves and cyclic symmetry")
    # Eight cells in a ring have the modes of the five phases, and those of the three inner ones twice.
    stiffnesses = np.tile(np.repeat([4e6, 1e6], 100), 8)
    stretch = np.roll(np.eye(1600), 1, axis=1) - np.eye(1600)
    mu = scipy.linalg.eigvalsh(stretch.T * stiffnesses @ stretch, subset_by_index=(0, 31))
    frequencies = np.sort(np.repeat(names["frequencies"], [1, 2, 2, 2, 1], axis=0).ravel())
    assert is_by_pencil(names["modes"]) and (2 * np.pi * frequencies) ** 2 == pytest.approx(mu, abs=1e-6)
