"""Each test runs as a pencil, and the general way."""

import itertools

import models
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from models import chain

import pepregion


@pytest.fixture(params=["pencil", "general"])
def modes(request, options, comm):
    if request.param == "general":
        options["pep_max_it"] = 100

    def complete(matrices, *arguments, **more):
        found = pepregion.modes(pepregion.Polynomial(matrices, comm=comm), *arguments, **more)
        assert found.report.verdict == "complete"
        return found

    return complete


def rounded(matrix, digits):
    return sp.csr_matrix(np.vectorize(lambda x: float(f"{x:.{digits - 1}e}"))(sp.csr_matrix(matrix).toarray()))


@pytest.mark.collective
@pytest.mark.parametrize("alpha", [0, 2])
def test_a_buckled_mode_is_one_unstable_row(alpha, modes):
    K, omega = chain(30)
    found = modes([K - 2 * omega[0] ** 2 * sp.identity(30), sp.identity(30)], 4, rayleigh=(alpha, 0))
    assert found.marks == ["unstable", "", "", ""]
    assert found.eigenvalues == pytest.approx(
        np.sqrt(alpha**2 / 4 + 2 * omega[0] ** 2 - omega[:4] ** 2 + 0j) - alpha / 2
    )


@pytest.mark.parametrize("load", [2201, 2035, 2032])
def test_a_column_just_past_its_euler_load_in_whole_numbers_is_unstable(load, modes):
    L = chain(100)[0] / 1e4
    assert modes([2100000 * L @ L - load * L, sp.identity(100)], 2).marks == ["unstable", ""]


@pytest.mark.parametrize("digits", [None, 8])
def test_loose_parts_with_few_digits_are_all_rigid_however_few_are_asked_for(digits, modes):
    parts = [[(1 + k / 7) * models.beam(3)[0], models.beam(3)[1]] for k in range(9)]
    K, M = (sp.block_diag(blocks) for blocks in zip(*parts))
    assert modes([rounded(K, 8), M], 5, digits=digits).marks == ["rigid-body"] * 5
    assert modes([rounded(K, 8), M], 19, digits=digits).marks == ["rigid-body"] * 18 + [""]


def test_all_digits_stated_leave_the_values_as_stored(modes):
    K, M = models.beam(7)
    # The translation stays exact.
    assert modes([rounded(K, 7), M], 3, digits=17).marks == ["rigid-body", "unstable", ""]


@pytest.mark.collective
def test_no_zero_mode_vanishes(modes):
    rng = np.random.default_rng(0)
    strains = rng.standard_normal((25, 70))
    found = modes([strains.T @ strains, np.diag(rng.uniform(1, 2, 70))], 47)
    assert found.rigid_body.tolist() == [True] * 45 + [False] * 2
    assert np.linalg.matrix_rank(found.shapes) == 47


def condensed(rigid):
    """Like a Craig-Bampton model: the block of the rigid motions is noise."""
    rng = np.random.default_rng(1)
    noise, coupling = rng.standard_normal((rigid, rigid)), 0.1 * rng.standard_normal((rigid, 8))
    K = scipy.linalg.block_diag(1e-8 * (noise + noise.T), np.diag(1e6 * np.arange(1, 9) ** 2))
    return [K, np.block([[3 * np.eye(rigid), coupling], [coupling.T, np.eye(8)]])]


def test_a_free_superelement_has_six_rigid_modes(modes):
    assert modes(condensed(6), 8).marks == ["rigid-body"] * 6 + [""] * 2
    assert modes(condensed(6), 2).marks == ["rigid-body"] * 2


def test_what_cannot_be_decided_keeps_its_value_and_gets_a_note(modes):
    found = modes(condensed(2), 4)
    assert not found.rigid_body.any() and "may be rigid-body motions" in repr(found)


def test_a_lone_oscillator_is_a_mode(modes):
    K, M = np.diag([7.0, 38, 1100]), np.array([[1.4, 0, -1], [0, 1.4, 0], [-1, 0, 120]])
    found = modes([K, M])
    assert found.marks == [""] * 3 and found.eigenvalues == pytest.approx(1j * np.sqrt(scipy.linalg.eigvalsh(K, M)))


@pytest.mark.collective
@pytest.mark.parametrize("in_mass", [1e30, 3e29])
def test_penalty_diagonals_are_boundary_rows(in_mass, modes):
    K, M = chain(42)[0].tolil(), sp.identity(42).tolil()
    K[0, 0] = K[-1, -1] = 1e30
    M[0, 0] = M[-1, -1] = in_mass
    found = modes([K, M], 3)
    assert found.marks == ["boundary-row"] * 2 + [""] * 3
    assert found.eigenvalues[2:] == pytest.approx(1j * chain(40)[1][:3])


@pytest.mark.collective
@pytest.mark.parametrize("request_", [{"lowest": 3}, {"band": (1, 5)}])
def test_motions_without_stiffness_and_mass_are_set_aside(request_, modes):
    K, omega = chain(40)
    spread = sp.hstack([sp.identity(40), sp.random(40, 5, 0.1, random_state=0)])
    found = modes([spread.T @ K @ spread, spread.T @ spread], **request_)
    assert found.eigenvalues == pytest.approx(1j * omega[: len(found)]) and len(found) >= 3
    assert "5 motions with neither stiffness nor mass" in repr(found)


def test_a_crowd_without_room_does_not_count(modes):
    K, omega = chain(300)
    found = modes([K, sp.identity(300)], 14, rayleigh=(0, 0.1))
    assert np.abs(found.eigenvalues) == pytest.approx(omega[:14]) and "crowd at 1.592 Hz" in repr(found)


def test_a_crowd_does_not_count_beside_a_damper():
    K, M = chain(300)[0], sp.identity(300)
    C = 0.1 * K + sp.diags(np.arange(300) == 100, dtype=float)
    found = pepregion.modes([K, C, M], 14)
    z = scipy.linalg.eigvals(sp.bmat([[None, M], [-K, -C]]).toarray())
    z = z[(z.imag >= 0) & (-z.real < 0.99 * np.abs(z))]
    assert found.eigenvalues == pytest.approx(z[np.argsort(np.abs(z))][:14]) and "crowd at" in repr(found)
    assert found.report.verdict == "complete"


def test_a_crowd_with_room_counts(modes):
    K, omega = chain(8)
    z = np.concatenate([np.roots([1, 0.0105 * w * w, w * w]) for w in omega])
    z = z[z.imag >= 0]
    found = modes([K, sp.identity(8)], 9, rayleigh=(0, 0.0105))
    assert found.eigenvalues == pytest.approx(z[np.argsort(np.abs(z))]) and found.overdamped.sum() == 2


@pytest.mark.parametrize(("limit", "lowest"), list(itertools.product([0, 0.06], [3, 40])))
def test_max_damping(limit, lowest, modes):
    K, omega = chain(80)
    ratios = (2 / omega + 1e-3 * omega) / 2
    found = modes([K, sp.identity(80)], lowest, rayleigh=(2, 1e-3), max_damping=limit)
    assert np.abs(found.eigenvalues) == pytest.approx(omega[ratios <= limit][:lowest])


def test_max_damping_0_gives_the_unstable_and_rigid_modes(modes):
    K = sp.block_diag([chain(40, fixed=False)[0], [[-900]]])
    found = modes([K, sp.identity(41)], 5, rayleigh=(1, 0), max_damping=0)
    assert found.marks == ["rigid-body", "unstable"]


def test_a_very_fine_cantilever_in_a_band():
    K, M = models.cantilever(4096)
    found = pepregion.modes([K, M], band=(0, 10))
    exact = 1.875104**2 * np.sqrt(2.1e11 * 0.05**2 / 16 / 7850) / 4
    assert found.report.verdict == "complete" and found.eigenvalues == pytest.approx([1j * exact], rel=0.05)


def test_the_frequency_convention_is_refused_by_name():
    with pytest.raises(pepregion.InputError, match="mass matrix is negative"):
        pepregion.modes([chain(4)[0], -0.1j * np.eye(4), -np.eye(4)])
