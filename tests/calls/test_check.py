import numpy as np
import oracle
import pytest
import scipy.sparse as sp
from random_problems import random_problem

import pepregion
from pepregion import Box, Disk, Polynomial, gallery

pytestmark = pytest.mark.collective


def verdicts(problem, values, **more):
    """Of the list as it is, with one dropped, with one dropped and another doubled, and with one moved by 1%."""
    lists = values, values[1:], np.r_[values[-1], values[1:]], np.r_[1.01 * values[0], values[1:]]
    region = pepregion.locate(problem)
    return [pepregion.check(problem, each, region=region, **more).verdict for each in lists]


RIGHT = ["complete", "partial", "wrong", "wrong"]


@pytest.mark.three_ranks
def test_tampered_lists():
    assert verdicts(gallery.spring(20), oracle.spring_eigenvalues(20, 1, 8)) == RIGHT


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 7, 8, 9, 17, 27])
def test_tampered_lists_of_random_problems(seed, comm):
    coefficients, basis, values, _ = random_problem(seed)
    values = values[np.argsort(np.abs(values))]
    assert verdicts(Polynomial(coefficients, basis, comm), values) == RIGHT


def test_a_huge_row_hides_nothing(comm):
    scale = sp.diags([1e14] + [1.0] * 19)
    assert (
        verdicts(Polynomial([scale @ a for a in oracle.spring(20)], comm=comm), oracle.spring_eigenvalues(20, 1, 8))
        == RIGHT
    )


def test_a_low_mode_of_a_stiff_problem_cannot_move_unseen(comm):
    """Moved by 1%, its backward error is still 1e-10."""
    modes = (2 - 2 * np.cos(np.pi * np.arange(1, 151) / 151)) ** 2
    problem = Polynomial([oracle.chain(150) @ oracle.chain(150), 0 * sp.identity(150), sp.identity(150)], comm=comm)
    lowest = 1j * np.sqrt(modes[:3])
    assert [pepregion.check(problem, lowest * factor).verdict for factor in (1, [1.01, 1, 1])] == ["partial", "wrong"]


@pytest.mark.parametrize("coupling", [0, 1])
def test_multiplicities_by_vectors_or_by_local_count(coupling, comm):
    problem = Polynomial([np.array([[2.0, coupling, 0], [0, 2, 0], [0, 0, 5]]), -np.eye(3)], comm=comm)
    assert pepregion.check(problem, [2, 2, 5]).verdict == "complete"
    assert "given 3 times, but its multiplicity is 2" in pepregion.check(problem, [2, 2, 2]).faults[0]
    assert pepregion.check(problem, [2, 5, 5]).verdict == "wrong"


def test_vectors(comm):
    problem, values = gallery.spring(10), oracle.spring_eigenvalues(10, 1, 8)
    vectors = np.tile(np.sin(np.outer(np.arange(1, 11), np.arange(1, 11)) * np.pi / 11), 2)
    assert pepregion.check(problem, values, vectors).verdict == "complete"
    assert pepregion.check(problem, values, vectors[:, ::-1]).verdict == "wrong"
    doubled = np.r_[1, 1:20]
    assert (
        pepregion.check(problem, values[doubled] * (1 + 1e-12 * np.arange(20)), vectors[:, doubled]).verdict == "wrong"
    )
    with pytest.raises(pepregion.InputError, match="columns of a 10 x 20"):
        pepregion.check(problem, values, vectors.T)


def test_printed_values_are_allowed_their_rounding():
    problem, values = gallery.spring(10), oracle.spring_eigenvalues(10, 1, 8).round(5)
    assert pepregion.check(problem, values).verdict == "wrong"
    assert pepregion.check(problem, values, rounding=7.1e-6).verdict == "complete"
    assert pepregion.check(problem, np.r_[values[1], values[1:]], rounding=7.1e-6).verdict == "wrong"


def test_a_finite_eigenvalue_far_out_is_not_taken_for_infinite(comm):
    problem = Polynomial([np.diag([1.0, 1, 1]), np.diag([-1, -1e-9, 0])], comm=comm)
    assert pepregion.check(problem, [1]).verdict == "partial"
    report = pepregion.check(problem, [1, 1e9, np.inf])
    assert (report.verdict, report.infinite) == ("complete", 1)


@pytest.mark.parametrize("window", [Disk(-1.5 + 4.6j, 0.9), Box(-2.1, -0.9, 3, 5)])
def test_windows(window):
    values = oracle.spring_eigenvalues(50, 1, 8)
    assert verdicts(gallery.spring(), values[window.contains(values)], window=window) == RIGHT
    assert pepregion.count(gallery.spring(), window) == window.contains(values).sum()


def test_count_does_not_alias():
    """Equal steps give 2, −2, −3 and 6 here before they give the truth."""
    assert pepregion.count(gallery.acoustic(32), Disk(6, 0.8)) == 72


def test_count_warns_of_an_eigenvalue_on_the_edge(comm):
    problem = Polynomial([np.diag(np.arange(1.0, 9)), -np.eye(8)], comm=comm)
    with pytest.warns(UserWarning, match="edge"):
        assert pepregion.count(problem, Disk(4, 2)) == 5
    assert pepregion.count(problem, Box(2.5, 9, 1, 2)) == 0
