"""Each test runs as a pencil, and the general way."""

import itertools
import json

import mark_trials
import models
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from models import chain

import pepregion
from pepregion.problem.pencil import Pencil
from pepregion.verify.definiteness import has_semidefinite_mass
from pepregion.wrapping import unwrap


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
    assert found.marks == ["near-zero"] * 2 + [""] * 2 and "may be rigid-body motions" in repr(found)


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


@pytest.mark.parametrize("way", mark_trials.WAYS)
@pytest.mark.parametrize("seed", range(7))
def test_hard_marks_against_closed_forms(seed, way):
    verdict, faults = mark_trials.faults(seed, way)
    assert faults == [] and (verdict == "complete" or way == "iterative")


@pytest.mark.parametrize("seed", [50029, 50456])
def test_a_creep_that_its_bound_cannot_tell_from_0_is_not_rigid(seed):
    assert mark_trials.faults(seed, "iterative") == ("complete", [])


def test_a_rigid_motion_that_a_loose_tolerance_leaves_strained_is_rigid():
    problem = [chain(300, fixed=False)[0], sp.identity(300)]
    found = pepregion.modes(problem, 3, rayleigh=(0.5, 0), method="iterative", tol=1e-5)
    assert found.marks == ["rigid-body", "overdamped", ""]


def test_a_search_that_ends_before_the_jump_calls_no_rigid_motion_unstable():
    _, faults = mark_trials.faults(50630, "iterative")
    assert faults == []


@pytest.mark.parametrize("is_split", [False, True])
@pytest.mark.parametrize(("spring", "mark"), [(0, "overdamped"), (-2, "unstable")])
def test_a_slow_mode_with_strain_energy_is_not_rigid(spring, mark, is_split):
    K, M = models.cantilever(32)
    tip = sp.diags((np.arange(64) == 62) * 1.0)
    stiffness = 1 / np.linalg.inv(K.toarray())[62, 62]
    matrices = [K + spring * stiffness * tip, 1e10 * tip, M]
    problem = pepregion.SplitForm(matrices, [lambda z: 1, lambda z: z, lambda z: z**2]) if is_split else matrices
    found = pepregion.modes(problem, band=(0, 50))
    assert found.marks[0] == mark and found.eigenvalues[0] == pytest.approx(-(1 + spring) * stiffness / 1e10, rel=1e-5)


@pytest.mark.collective
@pytest.mark.parametrize("size", [40, 40_000])
def test_an_indefinite_mass_is_no_pencil(size, comm):
    K, M = chain(size)[0], sp.diags([1.0, 4, 1], [-1, 0, 1], (size, size), "lil")
    M[20, 21] = M[21, 20] = 9
    with unwrap(pepregion.Polynomial([K, M], comm=comm)).open() as matrices:
        for may_factor in (True, False):
            assert not has_semidefinite_mass(Pencil.of(*matrices), may_factor)


def test_the_mode_of_a_negative_mass_is_found():
    K, M = chain(150)[0], sp.identity(150, format="lil")
    M[20, 21] = M[21, 20] = 3
    growing = scipy.linalg.eigh(M.toarray(), K.toarray(), eigvals_only=True)[0]
    found = pepregion.modes([K, M], band=(0, 60), max_damping=0, rayleigh=(0, 1e-9))
    assert found.eigenvalues[found.unstable] == pytest.approx([(-growing) ** -0.5])


def test_a_damper_far_below_beta_k_still_counts():
    K = chain(60)[0].tolil()
    K[29:31, 29:31] += 2.0**44 * np.array([[1, -1], [-1, 1]])
    C = K / 1024
    C[29, 29] -= 2
    found = pepregion.modes([K, C, sp.identity(60)], band=(0, 1), max_damping=0, tol=1e-7)
    assert found.marks == ["unstable"] and found.report.verdict == "complete"


def test_a_damper_within_the_rounding_of_beta_k_is_not_left_out_by_its_damping_ratio():
    def linked(stiffness):
        K = 2 * np.eye(30) - np.eye(30, k=1) - np.eye(30, k=-1)
        K[14:16, 14:16] += stiffness * np.array([[1, -1], [-1, 1]])
        C = K / 8
        C[14, 14] -= 1 / 32
        return pepregion.modes([K, C, np.eye(30)], band=(0.001, 0.02), max_damping=0)

    found = linked(2.0**45)
    assert found.marks == ["unstable"]
    assert abs(found.eigenvalues - linked(2.0**30).eigenvalues) <= found.error_bounds


def test_stated_digits_outrank_the_guess_of_a_condensed_model(modes):
    K, M = condensed(6)
    K[:6, :6] = np.diag(1e-6 * np.pi * np.arange(1, 7))
    assert modes([K, M], 7).marks == ["rigid-body"] * 6 + [""]
    assert modes([K, M], 7, digits=17).marks == [""] * 7


def test_near_zero_is_stored_and_is_not_said_to_grow(tmp_path):
    found = pepregion.modes(condensed(2), 4)
    assert found.eigenvalues.real.max() > found.error_bounds.max() and "UNSTABLE" not in repr(found)
    pepregion.save(found, tmp_path / "modes.json")
    assert pepregion.load(tmp_path / "modes.json").marks == found.marks == ["near-zero"] * 2 + [""] * 2
    # A reader of format 2 would call it unstable.
    assert json.loads((tmp_path / "modes.json").read_text())["format"] == 3


@pytest.mark.parametrize("sign", [1, -1])
def test_a_split_form_keeps_a_rigid_mode_that_rounding_moves_into_the_wedge(sign):
    K = chain(12, fixed=False)[0] + sign * 1e-9 * sp.identity(12)
    problem = pepregion.SplitForm([K, sp.identity(12), sp.identity(12)], [lambda z: 1, lambda z: z, lambda z: z**2])
    found = pepregion.modes(problem, band=(0, 5), max_damping=0.3, digits=12)
    assert found.marks == ["rigid-body", ""] and "#" not in repr(found)


def test_a_heading_claims_no_more_than_was_searched():
    K = chain(30)[0]
    text = repr(pepregion.modes([K, sp.identity(30)], 3, rayleigh=(0, 1)))
    assert text.startswith("0 modes outside the crowd") and "there is no such mode" in text
    text = repr(pepregion.modes([K, sp.identity(30)], 2, rayleigh=(8, 0), max_damping=0.1))
    assert text.startswith("The 2 lowest modes with a damping ratio up to 0.1") and "no such mode below" in text


def test_a_penalty_tie_in_both_matrices_is_named():
    tie = sp.csr_matrix(([1.0, -1], ([0, 0], [3, 8])), (1, 12))
    found = pepregion.modes([chain(12)[0] + 1e12 * tie.T @ tie, sp.identity(12) + 1e12 * tie.T @ tie], 2)
    assert found.eigenvalues[0] == pytest.approx(1j, rel=1e-4) and "penalty constraints" in repr(found)
