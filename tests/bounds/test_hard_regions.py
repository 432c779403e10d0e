"""Regions where rounding matters, against exact roots."""

import exact
import families
import numpy as np
import oracle
import pytest
import scipy.linalg
import scipy.sparse as sp

import pepregion
from pepregion import Basis, Polynomial
from pepregion.bounds.artefacts import artefact_eigenvalues, artefact_polynomials
from pepregion.bounds.bound import Part
from pepregion.bounds.intersection import kept_apart
from pepregion.geometry.shapes import Disks, Rings
from pepregion.wrapping import unwrap


@pytest.mark.parametrize("seed", range(len(families.FAMILIES)))
def test_hard_families(seed):
    coefficients, basis, _ = families.problem(seed)
    region = pepregion.locate(Polynomial(coefficients, basis), "default" if seed % 4 == 0 else "paper")
    assert region.proven
    oracle.assert_sound(region, exact.eigenvalues(coefficients, basis))


@pytest.mark.parametrize("basis", ["chebyshev", "chebyshev2", "legendre", "hermite"])
def test_an_odd_polynomial_has_zero_in_every_bound(basis):
    coefficients = [0 * np.eye(2), np.array([[2.0, 1], [1, 3]]), 0 * np.eye(2), np.eye(2)]
    region = pepregion.locate(Polynomial(coefficients, basis), "default" if basis == "legendre" else "paper")
    assert region.contains(0) and all(bound.contains(0) for bound in region.bounds.values())


@pytest.mark.parametrize("name", ["chebyshev", "legendre"])
def test_stored_zeros_are_within_their_blur_of_the_exact_ones(name):
    for degree in (3, 17, 32):
        basis, zeros = Basis.named(name, degree), exact.eigenvalues(np.eye(degree + 1)[-1][:, None, None], name)
        assert np.abs(np.sort(basis.zeros[-1].real) - np.sort(zeros.real)).max() < unwrap(basis).blur / 4


def test_components_that_touch_once_widened_are_merged():
    disks = tuple(Part(Disks(np.array([center]), 1e-9), 1) for center in (0j, 1e-6j, 1j))
    rings = tuple(Part(Rings(np.array([ring])), 2) for ring in ([0, 1e-9], [1e-6, 0.5], [1, np.inf]))
    assert [[part.count for part in kept_apart(parts, 1e-6)] for parts in (disks, rings)] == [[2, 1], [4, 2]]
    zeros = np.array([0, 1e-30, 1e-10, 1])
    oracle.assert_sound(pepregion.locate([np.diag(-zeros), np.eye(4)]), zeros)


def test_a_disk_of_slack_is_mapped_whole_about_the_pole():
    region = pepregion.locate([np.diag([4.0, 1]), np.zeros((2, 2)), np.diag([1.0, 0])])
    points = unwrap(region).frame.pole + np.array([0, 0.1, 0.5j, -1, 3 + 4j])
    assert np.all(unwrap(region).assign(points, 1.001 * np.abs(points - 2j)) >= 0)


@pytest.mark.collective
@pytest.mark.parametrize("tie", [False, True])
def test_penalty_springs_with_massless_unknowns_are_not_singular(tie, comm):
    stretch = np.eye(6)[0] - tie * np.eye(6)[3]
    stiffness = oracle.chain(6).toarray() + 1e20 * np.outer(stretch, stretch)
    coefficients = [stiffness, np.zeros((6, 6)), np.diag([1.0, 1, 0, 1, 1, 1])]
    region = pepregion.locate(Polynomial(coefficients, comm=comm), "paper")
    oracle.assert_sound(region, exact.eigenvalues(coefficients))


@pytest.mark.collective
def test_a_refusal_names_the_likely_cause(comm):
    stiffness = oracle.chain(4).toarray() + 2.0**53 * scipy.linalg.block_diag([[1, -1], [-1, 1]], 0, 0)
    with pytest.raises(pepregion.InputError, match="too ill conditioned.*penalty springs"):
        pepregion.locate(Polynomial([stiffness, np.diag([0.0, 0, 1, 1])], comm=comm), "paper")
    with pytest.raises(pepregion.InputError, match="column 2 is zero in every coefficient"):
        pepregion.locate(Polynomial([np.ones((3, 3)) * [1, 2, 0], np.diag([1.0, 1, 0])], comm=comm), "paper")


@pytest.mark.collective
@pytest.mark.filterwarnings("error")
def test_the_least_mass_on_the_boundary_does_not_move_the_scale(comm):
    coefficients = [sp.block_diag([a, rim * sp.identity(5)]) for a, rim in zip(oracle.spring(6), (1, 0, 2.3e-308))]
    region = pepregion.locate(Polynomial(coefficients, comm=comm))
    assert region.contains(oracle.spring_eigenvalues(6, 1, 8)).all() and region.contains(1j / np.sqrt(2.3e-308))
    assert not region.contains(100) and "6.5938e+153i" in region.notes[0]


@pytest.mark.collective
def test_artefacts_with_any_constants(comm):
    rims = [[4, 4, 7, 1e30, 0], [0, 0, 2, 0, 0], [1, 1, 0, 0, 3]]
    coefficients = [
        sp.block_diag([a, sp.diags(np.array(rim, float))]).tolil() for a, rim in zip(oracle.spring(4), rims)
    ]
    coefficients[0][0, 0] = 1e30  # a penalty, which hides its neighbours in a sum
    coefficients[1][0, 1] = 0
    coefficients[0][1, 4] = 1  # a column that was not cleared
    for matrices, values, counts in [
        (coefficients, [-3.5, -1.5 - 1e15j, -1.5 + 1e15j, -2j, 0, 2j], [1, 1, 1, 2, 2, 2]),
        ([np.eye(3)] * 3, [], []),
    ]:
        problem = Polynomial(matrices, comm=comm)
        with unwrap(problem).open() as opened:
            found, multiplicities = artefact_eigenvalues(opened, unwrap(problem).basis)
            # The penalty's row is marked, but bounds may not take it for decoupled.
            assert artefact_polynomials(opened)[1].sum() == (4 if values else 0)
        order = np.lexsort((found.imag, found.real.round(9)))
        assert np.allclose(found[order], values) and multiplicities[order].tolist() == counts
