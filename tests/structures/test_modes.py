import models
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from models import chain

import pepregion


def dense_modes(K, C, M):
    K, C, M = (sp.csr_matrix(matrix).toarray() for matrix in (K, C, M))
    z = np.linalg.eigvals(np.block([[0 * K, np.eye(len(K))], [-np.linalg.solve(M, K), -np.linalg.solve(M, C)]]))
    z = z[z.imag >= 0]
    return z[np.argsort(np.abs(z))]


def complete_modes(matrices, comm=None, **request):
    found = pepregion.modes(pepregion.Polynomial(matrices, comm=comm), **request)
    assert found.report.verdict == "complete"
    return found


def assert_are_shapes(found, K, C, M):
    for z, x in zip(found.eigenvalues, found.shapes.T):
        assert np.linalg.norm((K + z * C + z * z * M) @ x) <= 1e-9 * np.linalg.norm(abs(K) @ np.abs(x))
        assert np.vdot(x, M @ x) == pytest.approx(1)
        assert x[np.abs(x) >= (1 - 1e-6) * np.abs(x).max()][0] == pytest.approx(np.abs(x).max())


@pytest.mark.collective
def test_rayleigh_damping_against_the_closed_form(comm):
    (K, omega), M = chain(80), sp.identity(80)
    found = complete_modes([K, M], comm, rayleigh=(0.5, 1e-3))
    ratios = (0.5 / omega + 1e-3 * omega)[:10] / 2
    assert found.frequencies == pytest.approx(omega[:10] / (2 * np.pi), rel=1e-9)
    assert found.damping_ratios == pytest.approx(ratios, rel=1e-7)
    assert found.damped_frequencies == pytest.approx(found.frequencies * np.sqrt(1 - ratios**2))
    assert found.marks == [""] * 10
    assert_are_shapes(found, K, 0.5 * M + 1e-3 * K, M)


@pytest.mark.collective
def test_a_loss_factor_works_in_any_build(comm):
    K, omega = chain(80)
    found = complete_modes([K, sp.identity(80)], comm, lowest=4, loss_factor=0.1)
    assert found.eigenvalues == pytest.approx(1j * omega[:4] * np.sqrt(1 + 0.1j))
    assert not found.unstable.any()


def test_complex_matrices_may_put_the_nearest_eigenvalues_below_the_axis():
    roots = np.array([[-1j, -2j], [-3j, -4j], [-5j, 6j], [7j, 8j]])
    found = complete_modes([np.diag(roots.prod(axis=1)), -np.diag(roots.sum(axis=1)), np.eye(4)], lowest=2)
    assert found.eigenvalues == pytest.approx([6j, 7j])


@pytest.mark.collective
@pytest.mark.parametrize("alpha", [0, 3])
def test_a_free_beam_has_two_rigid_motions(alpha, comm):
    K, M = models.beam(24)
    found = complete_modes([K, M], comm, lowest=5, rayleigh=(alpha, 0))
    assert found.marks == ["rigid-body"] * 2 + ["overdamped" if alpha else ""] * 2 + [""]
    assert found.frequencies[4 if alpha else 2] == pytest.approx(57.5539, rel=1e-5)
    assert found.shapes[:, :2].T @ M @ found.shapes[:, :2] == pytest.approx(np.eye(2), abs=1e-7)
    assert_are_shapes(found, K, alpha * M, M)


@pytest.mark.parametrize("sign", [1, -1])
def test_rounding_may_split_the_zero_either_way(sign):
    K, omega = chain(8, fixed=False)
    K = K + sp.diags(sign * 4e-16 * K.diagonal())
    found = complete_modes([K, sp.identity(8)], lowest=2)
    assert found.marks == ["rigid-body", ""] and found.eigenvalues == pytest.approx(1j * omega[:2])


@pytest.mark.collective
@pytest.mark.parametrize("stored", ["{:.6e}".format, "{:.9e}".format, np.float32], ids=["7", "10", "single"])
def test_a_stiffness_exported_with_few_digits(stored, comm):
    K, M = models.beam(7)
    K.data = np.array([float(stored(entry)) for entry in K.data])
    assert complete_modes([K, M], comm, lowest=3).marks == ["rigid-body", "rigid-body", ""]
    assert complete_modes([K, M], comm, lowest=1).marks == ["rigid-body"]


@pytest.mark.parametrize("digits", [6, 11])
def test_a_free_damped_solid_has_six_rigid_motions(digits):
    K, C, M = models.steel_bar((3, 1, 1), clamped=False)
    K.data = np.array([float(f"{entry:.{digits - 1}e}") for entry in K.data])
    found = complete_modes([K, C, M], lowest=7)
    assert found.rigid_body.tolist() == [True] * 6 + [False] and not found.unstable.any()


def test_a_mass_held_only_by_a_damper():
    K, C = np.diag([0.0, 4, 9]), 0.1 * np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]])
    found = complete_modes([K, C, np.eye(3)])
    assert found.marks == ["rigid-body", "overdamped", "", ""]
    assert found.eigenvalues == pytest.approx(dense_modes(K, C, np.eye(3)))


def test_few_digits_do_not_make_a_fine_cantilever_rigid():
    K, M = models.cantilever(47)
    K.data = np.array([float(f"{entry:.6e}") for entry in K.data])
    assert not complete_modes([K, M], lowest=2).rigid_body.any()


@pytest.mark.parametrize(("tip_mass", "beta"), [(300, 0), (0, 1e-2)], ids=["a wide gap", "overdamped values"])
def test_round_entries_do_not_make_a_cantilever_rigid(tip_mass, beta):
    K, M = models.cantilever(40)
    K.data = np.array([float(f"{entry:.6e}") for entry in K.data])
    M = M + sp.diags(np.r_[np.zeros(78), tip_mass, 0])
    omega = scipy.linalg.eigh(M.toarray(), K.toarray())[0][-1] ** -0.5
    for request in ({"lowest": 1}, {"band": (0.1, 15)}):
        found = complete_modes([K, M], rayleigh=(0, beta), **request)
        assert found.marks == [""] and abs(found.eigenvalues[0]) == pytest.approx(omega, rel=1e-6)


def test_soft_mounts_under_a_very_fine_mesh():
    def frequencies(elements):
        K, M = models.beam(elements)
        mounts = sp.diags(np.r_[3e3, np.zeros(2 * elements - 1), 3e3, 0])
        return complete_modes([K + mounts, M], band=(1, 70)).frequencies

    assert frequencies(1600) == pytest.approx(frequencies(16), rel=0.05)


def test_half_a_stiffness_matrix_is_named():
    K, _ = chain(3)
    with pytest.warns(UserWarning, match="stiffness is triangular"):
        pepregion.modes([sp.triu(K), np.eye(3)])


def test_a_soft_mount_is_no_rigid_body():
    K = chain(8, fixed=False)[0] + 1e-6 * sp.identity(8)
    found = complete_modes([K, sp.identity(8)], lowest=1)
    assert found.marks == [""] and found.eigenvalues == pytest.approx([1e-3j], rel=1e-4)


def test_a_free_rotor_nutates():
    G = np.array([[0, 5.0], [-5, 0]])
    found = complete_modes([np.zeros((2, 2)), G, np.eye(2)])
    assert found.marks == ["rigid-body", "rigid-body", ""] and found.eigenvalues[2] == pytest.approx(5j)


@pytest.mark.collective
def test_repeated_modes_are_real_and_mass_orthogonal(comm):
    K, M = (sp.kron(matrix, [[2, 1], [1, 3]]).tocsr() for matrix in models.cantilever(12))
    found = complete_modes([K, M], comm, lowest=5)
    assert len(found) == 5 and "leaves out 1 more" in repr(found)
    assert found.shapes.T @ M @ found.shapes == pytest.approx(np.eye(5), abs=1e-7)
    assert_are_shapes(found, K, 0 * K, M)


def test_critical_damping_gives_two_modes_of_one_shape():
    found = complete_modes([np.diag([4.0, 100]), np.diag([4.0, 0]), np.eye(2)])
    assert found.marks == ["overdamped", "overdamped", ""]
    assert found.shapes == pytest.approx(np.array([[1, 1, 0], [0, 0, 1]]), abs=1e-6)


@pytest.mark.collective
def test_boundary_rows_do_not_crowd_out_the_modes(comm):
    K, omega = chain(60)
    diagonal = sp.diags(np.linspace(1, 2, 300))
    K, M = (sp.block_diag([matrix, diagonal, last]).tocsr() for matrix, last in ((K, [[1]]), (sp.identity(60), [[0]])))
    found = complete_modes([K, M], comm, lowest=3)
    assert found.eigenvalues == pytest.approx(1j * np.r_[1, omega[:3]])
    assert found.boundary_rows.tolist() == [300, 0, 0, 0] and "boundary-row (300 rows)" in repr(found)
    assert_are_shapes(found, K, 0 * K, M)


@pytest.mark.collective
def test_the_uncoupled_translations_of_a_spinning_disk_stay_two_modes(comm):
    K, G, M = np.diag([8.0, 50, 50, 8]), np.zeros((4, 4)), 2 * np.eye(4)
    G[1, 2], G[2, 1] = 3, -3
    found = complete_modes([K, G, M], comm)
    assert found.eigenvalues == pytest.approx(dense_modes(K, G, M))
    assert found.shapes[:, :2] == pytest.approx(np.eye(4)[:, [0, 3]] / np.sqrt(2))


@pytest.mark.collective
def test_a_band_has_its_overdamped_and_unstable_modes(comm):
    K, C, M = chain(70)[0].tolil(), sp.lil_matrix((70, 70)), sp.identity(70)
    K[0, 0], C[0, 0], C[40, 40], C[20, 20] = -1800, 1, 215, -10
    everything = dense_modes(K, C, M)
    wanted = everything[(np.abs(everything) >= 2 * np.pi * 10) & (np.abs(everything) <= 2 * np.pi * 15)]
    # The buckled mode grows at 79.5, and this root is the same motion.
    wanted = wanted[np.abs(wanted + 80.3158) > 1e-3]
    found = complete_modes([K, C, M], comm, band=(10, 15))
    assert found.eigenvalues == pytest.approx(wanted)
    assert found.unstable.tolist() == (wanted.real > 0).tolist() and "UNSTABLE" in repr(found)
    assert found.overdamped.any() and (found.unstable & (found.damped_frequencies == 0)).any()


def test_bands_from_zero_and_without_modes():
    (K, omega), M = chain(8, fixed=False), sp.identity(8)
    assert complete_modes([K, M], band=(0, 7)).eigenvalues == pytest.approx(1j * omega[:2])
    assert complete_modes([K, M], band=(1e-12, 7)).eigenvalues == pytest.approx(1j * omega[1:2])
    empty = pepregion.modes([K, None, M], band=(1, 2))
    assert empty.shapes.shape == (8, 0) and empty.report.verdict == "complete" and "0 modes" in repr(empty)


def test_massless_unknowns_leave_fewer_modes():
    K, M = chain(5)[0].toarray(), np.diag([1.0, 0, 2, 0, 3])
    found = complete_modes([K, M])
    assert found.eigenvalues == pytest.approx(1j / np.sqrt(scipy.linalg.eigvalsh(M, K)[:1:-1]))
    assert repr(found).startswith("The model's 3 modes")


@pytest.mark.collective
def test_petsc_matrices_and_local_shapes(comm, owned):
    (K, omega), M = chain(12), sp.identity(12)
    mats = owned(pepregion.Polynomial([K, M], comm=comm).to_petsc())
    found = pepregion.modes(mats, 2, shapes="local")
    whole = np.sqrt(2 / 13) * np.sin(np.outer(np.arange(1, 13), [1, 2]) * np.pi / 13)
    assert found.shapes == pytest.approx(whole[slice(*mats[0].getOwnershipRange())])
    assert found.eigenvalues == pytest.approx(1j * omega[:2])


def test_an_empty_row_is_set_aside_and_named_as_a_file_counts():
    K = sp.block_diag([sp.identity(3), chain(4)[0], [[0]]])
    found = complete_modes([K, sp.diags([1.0] * 7 + [0])])
    assert found.eigenvalues[found.boundary_rows == 0] == pytest.approx(1j * chain(4)[1])
    assert "1 motion with neither stiffness nor mass, by holding row 8, counting from 1" in repr(found)


def test_an_option_cannot_turn_the_lowest_modes_into_others(options):
    options["pepregion_near"] = "150i"
    with pytest.raises(pepregion.InputError, match="pepregion_near"):
        pepregion.modes([chain(8)[0], sp.identity(8)], 1)


@pytest.mark.parametrize(
    "request_, words",
    [
        ({"lowest": 0}, "at least 1"),
        ({"lowest": 2.5}, "whole number"),
        ({"lowest": 2, "band": (1, 2)}, "not both"),
        ({"band": (2, 1)}, "low < high"),
        ({"band": 5}, "two finite"),
        ({"band": (0, np.inf)}, "two finite"),
        ({"rayleigh": (1, np.nan)}, "alpha"),
        ({"loss_factor": 1j}, "real number"),
        ({"max_damping": 2}, "from 0 to 1"),
        ({"digits": 0}, "at least 1"),
        ({"shapes": "all"}, "local"),
        ({"problem": [np.eye(2)] * 4}, "use solve"),
        ({"problem": pepregion.Polynomial([np.eye(2)] * 3, "chebyshev")}, "basis"),
    ],
)
def test_bad_requests(request_, words):
    with pytest.raises(pepregion.InputError, match=words):
        pepregion.modes(**{"problem": [np.eye(2)] * 2, **request_})


def test_an_unsymmetric_mass_normalises_by_its_symmetric_part():
    M = np.eye(4) + 0.3 * np.eye(4, k=1)
    shapes = pepregion.modes([chain(4)[0], 20 * np.diag([1.0, 0, 0, 3]), M]).shapes
    assert np.einsum("ij,ij->j", shapes.conj(), M @ shapes).real == pytest.approx(1)
