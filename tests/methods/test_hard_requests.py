"""Requests on which a sweep could stall or give up without need."""

import numpy as np
import oracle
import pytest
import scipy.sparse as sp

import pepregion
from pepregion import Disk
from pepregion.methods.edge.bounding import _refined
from pepregion.problem.evaluator import Evaluator
from pepregion.problem.pool import Pool
from pepregion.verify.winding import WindingNumber
from pepregion.wrapping import unwrap


def tridiagonal(size, below=-1.0, above=-1.0):
    return sp.diags([below, 2.0, above], [-1, 0, 1], (size, size), "csr")


def evaluator_of(problem):
    problem = unwrap(problem)
    with problem.open() as matrices:
        return Evaluator.equilibrated(matrices, problem.basis)


@pytest.mark.collective
@pytest.mark.parametrize("mode", [1, 7])
def test_near_an_eigenvalue(comm, mode):
    K, exact = tridiagonal(400), 2j * np.sin(np.arange(1, 401) * np.pi / 802)
    exact, point = np.r_[exact, -exact], exact[mode - 1]
    found = pepregion.solve(pepregion.Polynomial([K, 0 * K, sp.identity(400)], comm=comm), nev=5, near=point)
    assert found.report.verdict == "complete" and len(found.eigenvalues) >= 5
    nearest = exact[np.argsort(np.abs(exact - point))[: len(found.eigenvalues)]]
    assert oracle.mismatch(found.eigenvalues, nearest) < 1e-9


def test_an_exact_multiple_zero_is_counted():
    size, empty = 40, 15
    hopping = np.diag(np.r_[np.zeros(empty), np.ones(size - empty)])
    found = pepregion.solve([sp.csr_matrix(hopping), tridiagonal(size) + sp.identity(size), sp.identity(size)])
    assert found.report.verdict == "complete" and len(found.eigenvalues) == 2 * size
    assert np.sum(np.abs(found.eigenvalues) < 1e-14) == empty


def test_the_slice_does_not_grow_into_a_crowd_beyond_the_request():
    """(z² + 9)(K + z²) + z²/2 has a crowd at 3i."""
    size = 300
    K, one = tridiagonal(size) * (size / 2) ** 2, sp.identity(size, format="csr")
    squares = [np.roots([1, 9.5 + k, 9 * k]) for k in (size * np.sin(np.arange(1, size + 1) * np.pi / 602)) ** 2]
    exact = 1j * np.sqrt(-np.ravel(squares))
    found = pepregion.solve([9 * K, 0 * K, K + 9.5 * one, 0 * K, one], nev=2, near=1.9j)
    assert found.report.verdict == "complete" and found.settings["slices"] <= 2
    assert oracle.mismatch(found.eigenvalues, exact[np.argsort(np.abs(exact - 1.9j))[:2]]) < 1e-8


def test_a_degree_above_the_krylov_space(options):
    options["pep_max_it"] = 50
    size, degree = 60, 18
    K = tridiagonal(size) * size**2
    found = pepregion.solve([-K, *[0 * K] * (degree - 1), sp.identity(size)], nev=1, near=1.1)
    assert found.report.verdict == "complete" and not found.report.notes
    assert found.eigenvalues[0] == pytest.approx((2 * size * np.sin(np.pi / 122)) ** (2 / degree), rel=1e-9)


def test_a_window_where_the_resolvent_is_large():
    """Convection: the eigenvalues are those of a symmetric matrix, but the resolvent is 1.4²⁰⁰ times as large."""
    size, ratio = 200, 1.4
    K = tridiagonal(size, -ratio, -1 / ratio)
    exact = 1j * np.sqrt(2 - 2 * np.cos(np.arange(1, size + 1) * np.pi / (size + 1)))
    found = pepregion.solve([K, 0 * K, sp.identity(size)], window=Disk(1j, 0.05))
    assert found.report.verdict == "complete"
    assert oracle.mismatch(found.eigenvalues, exact[np.abs(exact - 1j) < 0.05]) < 1e-8


@pytest.mark.parametrize("coupling", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize("size", [30, 200])
def test_modes_of_the_parts_do_not_pass_for_those_of_the_whole(size, coupling):
    """The residual of each lies outside its own support."""
    K = sp.block_diag([tridiagonal(size), 1.0001 * tridiagonal(size)], "lil") * size**2
    squares, vectors = np.linalg.eigh(K.toarray())
    K[size // 2, size + size // 2] = K[size + size // 2, size // 2] = -coupling * size
    given, exact = 1j * np.sqrt(squares[:4]), 1j * np.sqrt(np.linalg.eigvalsh(K.toarray()))
    problem = [K.tocsr(), 0 * K.tocsr(), sp.identity(2 * size)]
    report = pepregion.check(problem, np.r_[given, -given], np.tile(vectors[:, :4], 2), near=0)
    errors = np.abs(report.eigenvalues[:, None] - np.r_[exact, -exact]).min(axis=1)
    assert report.verdict != "complete" or np.all(errors <= report.error_bounds + 1e-11)
    assert report.verdict == "complete" or coupling > 1e-7


@pytest.mark.parametrize("ratio", [1.0, 1.3])
def test_rayleigh_iteration_bounds_the_nearest_eigenvalue(ratio):
    size = 80
    K, exact = tridiagonal(size, -ratio, -1 / ratio), 2j * np.sin(20 * np.pi / 162)
    evaluator = evaluator_of(pepregion.Polynomial([K, 0 * K, sp.identity(size)]))
    found = _refined(evaluator, exact * (1 + 1e-3j), 1e-10)
    evaluator.close()
    assert len(found) == 1 and abs(found.values[0] - exact) <= found.bounds[0] + 1e-14 < 1e-8


def test_the_walk_along_the_edge_says_where_the_missed_are():
    roots = np.r_[0.9 + 0.01 * np.arange(8), -0.5j, 0.2 + 0.3j, 1.7]
    pool = Pool(evaluator_of(pepregion.Polynomial([-np.diag(roots), np.eye(len(roots))])), 1)
    walk, through = WindingNumber(pool, unwrap(Disk(0, 1))), WindingNumber(pool, unwrap(Disk(0, 1.7)))
    assert walk.missed(roots[:0], 2000) == 10 and abs(walk.places(roots[:0]) - 1) < 0.1
    assert walk.missed(roots[:8], 2000) == 2 and oracle.mismatch(walk.places(roots[:8]), roots[8:10]) < 0.05
    assert through.missed(roots[:0], 2000) is None and through.places(roots[:0]) == pytest.approx([1.7])
    pool.close()
