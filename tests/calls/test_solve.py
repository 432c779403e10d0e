import numpy as np
import oracle
import pytest
import scipy.linalg
import scipy.sparse as sp
from random_problems import random_problem

import pepregion
from pepregion import Box, Disk, Polynomial, gallery

pytestmark = pytest.mark.collective
CONTOUR = pytest.param("contour", marks=pytest.mark.complex_build)


def assert_complete(spectrum, expected, accuracy=1e-9):
    assert spectrum.report.verdict == "complete", spectrum.report
    assert oracle.mismatch(spectrum.eigenvalues, np.asarray(expected, complex)) < accuracy
    assert spectrum.backward_errors.max(initial=0) <= 1e-11


@pytest.mark.parametrize("seed", [*range(10), 17, 23, 28])
def test_random_problems(seed, comm):
    coefficients, basis, values, structure = random_problem(seed + 40)
    assert_complete(
        pepregion.solve(Polynomial(coefficients, basis, comm)), values, 1e-3 if structure == "defective" else 1e-6
    )


@pytest.mark.parametrize("method", ["krylov", "dense", CONTOUR])
@pytest.mark.parametrize("size", [50, 51])
def test_spring(method, size):
    spectrum = pepregion.solve(gallery.spring(size), method=method)
    assert_complete(spectrum, oracle.spring_eigenvalues(size, 1, 8))
    assert (spectrum.method, spectrum.report.components, spectrum.report.notes) == (method, ((size, size),) * 2, ())
    assert np.array_equal(np.sort_complex(spectrum.eigenvalues), np.sort_complex(spectrum.eigenvalues.conj()))


@pytest.mark.three_ranks
@pytest.mark.parametrize("group_size", [1, 2])
def test_groups_and_vectors(group_size):
    spectrum = pepregion.solve(gallery.spring(40), vectors=True, group_size=group_size)
    assert_complete(spectrum, oracle.spring_eigenvalues(40, 1, 8))
    stiffness, damping, mass = (a @ spectrum.vectors for a in oracle.spring(40))
    assert np.abs(stiffness + damping * spectrum.eigenvalues + mass * spectrum.eigenvalues**2).max() < 1e-9
    assert np.allclose(np.linalg.norm(spectrum.vectors, axis=0), 1)


@pytest.mark.parametrize("size, copies", [(50, 4), (3, 30)])
def test_copies_come_with_independent_vectors(size, copies, comm):
    problem = Polynomial([sp.block_diag([a] * copies) for a in oracle.spring(size)], comm=comm)
    spectrum = pepregion.solve(problem, vectors=True)
    assert_complete(spectrum, np.tile(oracle.spring_eigenvalues(size, 1, 8), copies))
    stacked = np.vstack([spectrum.vectors, spectrum.vectors * spectrum.eigenvalues])
    assert np.linalg.matrix_rank(stacked, 1e-6) == 2 * size * copies


@pytest.mark.parametrize("damping", [0, 0.1])
def test_a_free_chain_has_its_double_zero(damping, comm):
    coefficients = [oracle.free_chain(60), damping * oracle.free_chain(60), sp.identity(60)]
    spectrum = pepregion.solve(Polynomial(coefficients, comm=comm))
    assert_complete(spectrum, oracle.eigenvalues(coefficients), 1e-3)
    assert np.sum(np.abs(spectrum.eigenvalues) < 1e-6) == 2


def test_a_jordan_block_in_a_pencil(comm):
    others = 3 + np.arange(80) / 10
    basis = np.linalg.qr(np.random.default_rng(0).standard_normal((84, 84)))[0]
    matrix = basis @ scipy.linalg.block_diag(2 * np.eye(4) + np.eye(4, k=1), np.diag(others)) @ basis.T
    assert_complete(pepregion.solve(Polynomial([matrix, -np.eye(84)], comm=comm)), np.r_[[2] * 4, others], 1e-3)


def test_convection_is_balanced_away(comm):
    """As it stands, this matrix has eigenvalue condition numbers near 1e20."""
    matrix, modes = sp.diags([-1.3, 2, -0.7], [-1, 0, 1], (150, 150)), np.cos(np.pi * np.arange(1, 151) / 151)
    assert_complete(pepregion.solve(Polynomial([matrix, -sp.identity(150)], comm=comm)), 2 + 2 * np.sqrt(0.91) * modes)


def test_constraints_give_finite_and_infinite_eigenvalues(comm):
    ties, nothing = sp.random(5, 40, 0.2, random_state=1) + sp.eye(5, 40), sp.csr_matrix((5, 5))
    stiffness, damping, mass = oracle.spring(40)
    problem = Polynomial(
        [sp.bmat([[stiffness, ties.T], [ties, nothing]]), *(sp.block_diag([a, nothing]) for a in (damping, mass))],
        comm=comm,
    )
    free = scipy.linalg.null_space(ties.toarray())
    expected, window = oracle.eigenvalues([free.T @ a @ free for a in (stiffness, damping, mass)]), Disk(-1.5 + 4.6j, 1)
    spectrum = pepregion.solve(problem)
    assert_complete(spectrum, expected)
    assert spectrum.report.infinite == 20 and "20 more are infinite" in repr(spectrum)
    assert_complete(pepregion.solve(problem, window=window), expected[window.contains(expected)])


@pytest.mark.parametrize("size, light_mass, damping", [(6, 1e-7, 0.1), (6, 3e-8, 0.1), (7, 1e-6, 1), (6, 1e-12, 0.1)])
def test_infinite_eigenvalues_do_not_pass_for_large_finite_ones(size, light_mass, damping, comm):
    coefficients, expected = oracle.tied_chain(size, light_mass, damping)
    problem = Polynomial(coefficients, comm=comm)
    spectrum = pepregion.solve(problem)
    assert_complete(spectrum, expected, 1e-7)
    assert spectrum.report.infinite == 4 and pepregion.check(problem, spectrum.eigenvalues).verdict == "complete"
    scattered = np.r_[spectrum.eigenvalues, 2.3e6 * 1j ** np.arange(4)]
    assert pepregion.check(problem, scattered).verdict == "wrong"


@pytest.mark.parametrize("coupling", [1e-6, 1e-9])
def test_a_cluster_wider_than_a_slice(coupling, comm):
    """Many weakly coupled copies, like the blades of a turbine."""
    stiffness = sp.block_diag([sp.identity(60) + coupling * oracle.chain(60), sp.diags(2.0 + np.arange(9))])
    expected = np.r_[1 + coupling * (2 - 2 * np.cos(np.pi * np.arange(1, 61) / 61)), 2 + np.arange(9)]
    assert_complete(pepregion.solve(Polynomial([stiffness, -sp.identity(69)], comm=comm)), expected, 1e-12)


def test_dense_resolves_a_spectrum_of_many_orders_of_magnitude():
    stiffness = oracle.chain(8).toarray() + np.diag([1e30] + [0] * 7)
    lower = np.sqrt(2 - 2 * np.cos(np.pi * np.arange(1, 8) / 8))
    spectrum = pepregion.solve([stiffness, np.zeros((8, 8)), np.eye(8)], method="dense")
    assert spectrum.report.verdict == "complete"
    assert np.sort(spectrum.eigenvalues.imag)[8:] == pytest.approx([*lower, 1e15])


@pytest.mark.parametrize("name", ["critical", "one mode critical", "free"])
def test_a_defective_eigenvalue_on_the_edge_keeps_all_its_copies(name, comm):
    chain, one = oracle.chain(12), sp.identity(12)
    coefficients, window, expected = {
        "critical": ([one, 2 * one, one], Box(-2, 0, 0, 2), 24),
        "one mode critical": ([chain, 4 * np.sin(3 * np.pi / 26) * one, one], Box(-2, 0, 0, 0.7), 7),
        "free": ([1e6 * oracle.free_chain(12), 0 * one, one], Box(-1, 0, 0, 1), 2),
    }[name]
    problem = Polynomial(coefficients, comm=comm)
    report = pepregion.solve(problem, window=window).report
    assert (report.verdict, report.found) == ("complete", expected)
    assert pepregion.check(problem, report.eigenvalues, window=window).verdict == "complete"


def test_options_meant_for_a_plain_pep_do_not_derail_the_slices(options):
    options.insertString("-pep_target 5 -pep_type jd -rg_type ellipse -pep_scale both -pep_basis hermite")
    spectrum = pepregion.solve(gallery.spring(40))
    assert_complete(spectrum, oracle.spring_eigenvalues(40, 1, 8))
    assert "-pep_target is ignored" in spectrum.report.notes[0]


@pytest.mark.parametrize("method", ["krylov", CONTOUR])
@pytest.mark.parametrize("window", [Disk(-1.5 + 4.6j, 0.9), Box(-2, -1, -5, 5), Disk(3, 1), Box(-0.4, 3, 0, 9)])
def test_windows(window, method):
    values = oracle.spring_eigenvalues(120, 1, 8)
    spectrum = pepregion.solve(gallery.spring(120), window=window, method=method)
    assert_complete(spectrum, values[window.contains(values)])
    assert "numerical evidence" in spectrum.report.evidence


def test_eigenvalues_on_the_edge_are_counted_and_reported(comm):
    spectrum = pepregion.solve(
        Polynomial([sp.diags(np.arange(1.0, 100)), -sp.identity(99)], comm=comm), window=Disk(10, 3)
    )
    assert_complete(spectrum, np.arange(7, 14))
    assert np.sort(spectrum.report.on_edge.real) == pytest.approx([7, 13]) and "on the edge" in repr(spectrum)


@pytest.mark.complex_build
def test_contours_split_a_crowded_component():
    spectrum = pepregion.solve(gallery.spring(130), method="contour")
    assert_complete(spectrum, oracle.spring_eigenvalues(130, 1, 8))
    assert spectrum.settings["slices"] > 2


def test_nev_from_each_component(options):
    spectrum = pepregion.solve(gallery.spring(300), nev=10)
    assert (spectrum.report.verdict, spectrum.report.components) == ("partial", ((10, 300),) * 2)
    options["pepregion_nev"] = 3
    assert len(pepregion.solve(gallery.spring(300), nev=10).eigenvalues) == 6


def test_an_unreachable_tolerance_ends_as_partial():
    spectrum = pepregion.solve(gallery.spring(4), tol=1e-30)
    assert spectrum.report.verdict == "partial" and "missing eigenvalues near" in spectrum.report.notes[0]


def test_mumps_is_given_more_workspace_until_it_is_enough(options):
    options.insertString("-st_pc_factor_mat_solver_type mumps -st_mat_mumps_icntl_14 0")
    spectrum = pepregion.solve(gallery.acoustic(30), window=Disk(9.55, 0.02), group_size=2)
    assert spectrum.report.verdict == "complete" and len(spectrum.eigenvalues) == pepregion.count(
        gallery.acoustic(30), Disk(9.55, 0.02)
    )


def test_a_hopeless_request_is_refused_at_once():
    for size, vectors in ((10**6, False), (45_000, True)):
        with pytest.raises(pepregion.SetupError, match="window.*nev"):
            pepregion.solve(gallery.spring(size), vectors=vectors)


def test_checkpoints(shared_path):
    path = shared_path / "run.checkpoint"
    pepregion.solve(gallery.spring(100), nev=20, checkpoint=path)
    spectrum = pepregion.solve(gallery.spring(100), checkpoint=path)
    assert_complete(spectrum, oracle.spring_eigenvalues(100, 1, 8))
    assert "resumed with" in spectrum.report.notes[0]
    with pytest.raises(pepregion.InputError, match="other matrices"):
        pepregion.solve(gallery.spring(100, kappa=8.000001), checkpoint=path)
