"""No eigenvalue outside a region and no count off, for every kind of problem and of leading coefficient."""

import numpy as np
import oracle
import pytest
import scipy.sparse as sp
from random_problems import random_problem

import pepregion
from pepregion import Polynomial, gallery
from pepregion.wrapping import unwrap

pytestmark = pytest.mark.collective


@pytest.mark.parametrize("seed", range(40))
def test_random_problems(seed, comm):
    coefficients, basis, values, _ = random_problem(seed)
    for effort in ("paper", "tight" if seed % 13 == 0 else "default"):
        region = pepregion.locate(Polynomial(coefficients, basis, comm), effort)
        assert region.proven
        oracle.assert_sound(region, values)
        for bound in region.bounds.values():
            assert bound.contains(values).all(), bound.name


def test_a_change_of_units_barely_moves_the_region(comm):
    plain = [oracle.dense(a) for a in oracle.spring(50)]
    left, right = 10 ** np.random.default_rng(1).uniform(-5, 5, (2, 50))
    before, after = (
        pepregion.locate(Polynomial(a, comm=comm)) for a in (plain, [left[:, None] * a * right for a in plain])
    )
    assert [part.count for part in after.components] == [50, 50]
    assert (after.radius, after.area) == pytest.approx((before.radius, before.area), rel=0.03)


def test_pellet_rings_separate_scales(comm):
    rng = np.random.default_rng(2)
    coefficients = [size * (rng.standard_normal((6, 6)) + 4 * np.eye(6)[::-1]) for size in (1e-4, 1, 1, 1e-4)]
    region = pepregion.locate(Polynomial(coefficients, comm=comm))
    oracle.assert_sound(region, oracle.eigenvalues(coefficients))
    assert len(region.components) >= 2 and "pellet" in region.bounds
    assert not region.contains(0) and "reversal" in region.bounds


def mode_roots(*modes):
    """The zeros of k + zc + z²m for each mode of commuting coefficients."""
    k, c, m = np.broadcast_arrays(*modes)
    root = np.sqrt(c * c - 4 * k * m + 0j)
    return np.r_[(-c + root) / (2 * m), (-c - root) / (2 * m)]


@pytest.mark.parametrize("skew", [0, 0.6])
def test_large_consistent_mass_is_proven(skew, comm):
    """Bilinear elements, whose mass matrix is not diagonally dominant; with `skew` it is not definite either."""
    n = 72
    cosines = np.cos(np.pi * np.arange(1, n + 1) / (n + 1))
    line, modes = (6 * sp.identity(n) - oracle.chain(n)) / 6, (4 + 2 * cosines) / 6
    phases = sp.diags(np.exp(1j * skew * np.arange(n * n))) if skew else sp.identity(n * n)
    twist = sp.identity(n * n, format="csr")[::-1] if skew else phases
    stiffness, mass = sp.kron(oracle.chain(n), line) + sp.kron(line, oracle.chain(n)), sp.kron(line, line)
    k = np.ravel(np.outer(2 - 2 * cosines, modes) + np.outer(modes, 2 - 2 * cosines))
    m = np.outer(modes, modes).ravel()
    region = pepregion.locate(
        Polynomial([twist @ phases @ a for a in (stiffness, 0.01 * stiffness + 0.1 * mass, mass)], comm=comm)
    )
    values = mode_roots(k, 0.01 * k + 0.1 * m, m)
    oracle.assert_sound(region, values)
    assert region.proven and region.radius < 4 * np.abs(values).max()


def test_an_estimate_is_marked_as_not_proven(comm):
    n = 3000
    modes = 2 - 2 * np.cos(np.pi * np.arange(1, n + 1) / (n + 1))
    flip = sp.identity(n, format="csr")[::-1]
    region = pepregion.locate(Polynomial([flip, 0 * flip, flip @ oracle.chain(n)], comm=comm))
    oracle.assert_sound(region, mode_roots(1, 0, modes))
    assert not region.proven and "NOT PROVEN" in repr(region) and not region.stable


@pytest.mark.parametrize("size", [40, 3000])
def test_singular_leading_coefficient_gets_an_unbounded_region(size, comm):
    masses = np.arange(size) % 2
    region = pepregion.locate(
        Polynomial([sp.diags(1.0 + np.arange(size) % 3), 0 * sp.identity(size), sp.diags(1.0 * masses)], comm=comm)
    )
    frequencies = np.sqrt(1.0 + np.arange(size) % 3)[masses == 1]
    oracle.assert_sound(region, np.r_[1j * frequencies, -1j * frequencies])
    assert region.radius == region.area == np.inf and region.contains(np.inf) and region.proven


def test_a_vanishing_determinant_is_refused_by_name(comm):
    coefficients = [np.array([[0.0, 0], [1, 0]]), np.eye(2), np.array([[0.0, 1], [0, 0]])]
    for call in (pepregion.locate, pepregion.solve, lambda problem: pepregion.count(problem, pepregion.Disk(0, 1))):
        with pytest.raises(pepregion.InputError, match="determinant vanishes identically"):
            call(Polynomial(coefficients, comm=comm))


@pytest.mark.parametrize(
    "damping, shift, stable", [(0.1, 0, True), (0, 0, True), (-1e-9, 0, False), (0.1, -1e-13, False)]
)
def test_stability_is_stated_only_when_it_holds(damping, shift, stable, comm):
    stiffness = oracle.free_chain(30) + shift * sp.identity(30)
    coefficients = [stiffness, damping * oracle.free_chain(30), sp.identity(30)]
    region = pepregion.locate(Polynomial(coefficients, comm=comm))
    assert region.stable == stable == ("right half plane" in repr(region))
    oracle.assert_sound(region, oracle.eigenvalues(coefficients))


@pytest.mark.three_ranks
def test_rows_left_by_boundary_conditions_are_named(comm):
    coefficients = [sp.block_diag([a, sp.identity(2)]) for a in oracle.spring(6)]
    (note,) = pepregion.locate(Polynomial(coefficients, comm=comm)).notes
    assert "2 decoupled rows (6, 7)" in note and "-0.5+0.866025i" in note and "artefacts" in note


def test_many_columns_merge_into_a_small_region(comm):
    size, rng = 50_000, np.random.default_rng(3)
    stiffness, damping = rng.uniform(1, 2, size) * rng.choice([1, 400], size), rng.uniform(0, 0.3, size)
    region = pepregion.locate(Polynomial([sp.diags(stiffness), sp.diags(damping), sp.identity(size)], comm=comm))
    oracle.assert_sound(region, mode_roots(stiffness, damping, 1))
    assert len(region.components) >= 4 and len(unwrap(region).bounds["gershgorin"].shapes[0].zeros) <= 256
    assert [part.count for part in pepregion.locate(gallery.spring(size)).components] == [size, size]
