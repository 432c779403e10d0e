"""The bounds that `below` adds, against dense LAPACK and closed forms."""

import models
import numpy as np
import oracle
import pytest
import scipy.linalg
import scipy.sparse as sp

import pepregion
from pepregion import Polynomial
from pepregion.factors import inertia
from pepregion.wrapping import unwrap

pytestmark = pytest.mark.collective

KINDS = ["local", "rayleigh", "gyroscopic", "free", "lumped", "hysteretic", "acoustic", "hermitian", "rounded", "heavy"]


def structure(seed):
    """K, C and M of a network of springs, and a radius among its modes."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    size = int(rng.integers(4, 16))

    def network(links):
        ends = np.eye(size)[rng.integers(0, size, (2, links))]
        return (ends[0] - ends[1]).T * rng.uniform(0.5, 2, links) @ (ends[0] - ends[1])

    def noise():
        return rng.standard_normal((size, size))

    stiffness = oracle.free_chain(size).toarray() + network(3)
    if kind != "free" and rng.random() < 0.8:
        stiffness[0, 0] += 1
    mass, level = np.diag(rng.uniform(0.5, 2, size)), 10 ** rng.uniform(-4, -1.3)
    if kind == "lumped":
        mass[1::3] = 0
    elif rng.random() < 0.5:
        mass += np.abs(network(size)) / 4
    damping = level * (network(1) + np.diag(rng.random(size) < 0.2))
    damping += level * (rng.choice([0, 1]) * stiffness + rng.choice([0, 1]) * mass)
    if kind in ("rayleigh", "heavy"):
        damping = damping * (kind == "heavy") * 30 + rng.uniform(0, 0.3) * stiffness + rng.uniform(0, 0.3) * mass
    if kind == "gyroscopic":
        skew = level * noise()
        damping = rng.choice([0, 1]) * damping + skew - skew.T
    if kind == "hysteretic":
        stiffness = stiffness * (1 + 1j * rng.uniform(0, 0.3)) + 1j * level * network(2)
        mass = mass + 1j * level * rng.choice([0, 1]) * np.diag(rng.random(size))
    stack = np.array([stiffness, damping, mass])
    if kind == "acoustic":
        stack = stack * np.array([1, rng.choice([1j, -1j, 0.3 + 1j]), -1])[:, None, None]
    if kind in ("local", "acoustic", "heavy") and rng.random() < 0.5:
        stack[:, 0] = np.outer([rng.choice([1, 3]), *rng.choice([0, 1, -1], 2)], np.eye(size)[0])
    if kind in ("hermitian", "rounded"):
        turn = np.linalg.qr(noise() + 1j * noise() if kind == "hermitian" else noise())[0]
        stack = turn.conj().T @ stack @ turn
    units, time = 2.0 ** rng.integers(-6, 7, size), 2.0 ** rng.integers(-8, 9)
    values = oracle.eigenvalues(stack)
    stack = rng.choice([1, -1]) * units[:, None] * stack * units / (time ** np.arange(3))[:, None, None]
    return list(stack), time * values[np.abs(values) < 1e7], time * rng.uniform(0.2, 2.6)


def assert_holds(region, values):
    oracle.assert_sound(region, values)
    if region.stable:
        assert np.all(values.real <= 1e-7 * np.median(np.abs(values)))
    assert region.proven and "strip" in region.bounds, region.notes
    assert ("gap" in region.bounds) != any("gives no count" in note for note in region.notes)


@pytest.mark.parametrize("seed", range(2 * len(KINDS)))
def test_random_structures(seed, comm):
    coefficients, values, radius = structure(seed)
    region = pepregion.locate(Polynomial(coefficients, comm=comm), "paper", below=radius)
    assert_holds(region, values)
    if "gap" in region.bounds and (inside := np.count_nonzero(np.abs(values) <= radius)):
        parts = [part for part in region.components if part.contains(values[np.abs(values) <= radius]).any()]
        assert all(part.bounded for part in parts) and sum(part.count for part in parts) >= inside


@pytest.fixture(scope="module")
def bar():
    coefficients = models.steel_bar((8, 2, 1))
    return coefficients, oracle.eigenvalues(coefficients)


def test_a_bar_gets_a_count_a_strip_and_stability(bar, comm, monkeypatch, owned):
    coefficients, values = bar
    # As for a large problem, the factorizations are PETSc's.
    monkeypatch.setattr(inertia, "_SUPERLU_ROWS", 0)
    monkeypatch.setattr(inertia, "_SUPERLU_ENTRIES", 0)
    moduli = np.sort(np.abs(values))
    radius = (moduli[11] + moduli[12]) / 2
    region = pepregion.locate(owned(Polynomial(coefficients, comm=comm).to_petsc()), "paper", below=radius)
    assert_holds(region, values)
    low = region.components[0]
    assert region.stable and low.count == 12 and not region.notes
    assert not region.contains(0.9j * moduli[0])
    # Re z ≥ −(400 + 2e-7 |z|²)/2, and a disk meets the strip only if it reaches it.
    edge = -(400 + 2e-7 * 1e8) / 2 + 1e4j
    assert unwrap(low).claims(np.full(2, edge - 100), np.array([80, 110])).tolist() == [False, True]
    assert unwrap(region).assign(np.full(2, edge - 4000), np.array([3500, 4010])).tolist() == [-1, 0]
    assert low.box.re_max - low.box.re_min < 0.05 * radius and low.box.im_max < 1.02 * radius


def test_massless_unknowns_leave_a_bounded_part_that_is_saved(comm, tmp_path):
    coefficients = [oracle.chain(30), 1e-3 * sp.diags(1.0 * (np.arange(30) == 4)), sp.diags(np.arange(30.0) % 2)]
    values = oracle.eigenvalues(coefficients)
    values = values[np.abs(values) < 1e9]
    region = pepregion.locate(Polynomial(coefficients, comm=comm), below=0.5)
    pepregion.save(region, tmp_path / "region.json")
    for copy in (region, pepregion.load(tmp_path / "region.json")):
        assert_holds(copy, values)
        assert copy.components[0].count == np.count_nonzero(np.abs(values) < 0.5)
        assert copy.components[0].box.im_max < 0.6 and not copy.components[-1].bounded
        assert not copy.contains([0.01j, 0.3, -0.1 + 0.3j]).any()
    assert region.components[0].source == "gap"


def test_the_split_moves_out_to_the_first_gap(comm, options):
    """Modes at 1, 2, 2.001, 2.002 and 3, whose bandwidth is 0.01."""
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((5, 5)))[0]
    damping = np.diag([0.01, 0, 0, 0, 0])
    coefficients = [turn.T @ np.diag([1, 2, 2.001, 2.002, 3]) ** 2 @ turn, damping, np.eye(5)]
    options["pepregion_below"] = 2.0005
    region = pepregion.locate(Polynomial(coefficients, comm=comm), "paper")
    assert_holds(region, oracle.eigenvalues(coefficients))
    assert [part.count for part in region.bounds["gap"].components] == [8, 2]


@pytest.mark.parametrize("rim, inside, stable", [((1, 0, 0), 0, True), ((1, 1, 0), 3, True), ((1, 0, -1), 6, False)])
def test_boundary_rows_are_set_aside_and_counted(rim, inside, stable, bar, comm):
    coefficients = [sp.block_diag([a, constant * sp.identity(3)]) for a, constant in zip(bar[0], rim)]
    radius = np.sort(np.abs(bar[1]))[3:5].mean()
    region = pepregion.locate(Polynomial(coefficients, comm=comm), "paper", below=radius)
    assert_holds(region, np.r_[bar[1], np.roots(rim[::-1]).repeat(3)])
    assert (region.components[0].count, region.stable) == (4 + inside, stable) and not region.contains(100j)


def test_rows_cleared_without_their_columns_do_no_harm(comm):
    stiffness, mass = 1e6 * oracle.chain(12).toarray(), np.eye(12)
    stiffness[0], mass[0] = np.eye(12)[0], 0
    region = pepregion.locate(Polynomial([stiffness, 0.1 * mass, mass], comm=comm), "paper", below=600)
    assert region.stable and region.components[0].count == 4


@pytest.mark.parametrize("flaw", ["skew", "sag", "feedback"])
def test_an_instability_as_small_as_rounding_is_not_called_stable(flaw, comm):
    stiffness, damping = scipy.linalg.block_diag(np.eye(2), oracle.chain(4).toarray()), np.diag([0.0, 0, 1, 1, 1, 1])
    if flaw == "skew":
        stiffness[0, 1], stiffness[1, 0] = 1e-17, -1e-17
    elif flaw == "sag":
        stiffness[:2, :2] = [[1, -1], [-1, 1 - 2.0**-53]]
    else:
        damping[:2, :2] = [[1, -1], [-1, 1 - 2.0**-53]]
    region = pepregion.locate(
        Polynomial([stiffness, 0.01 * damping if flaw != "feedback" else damping, np.eye(6)], comm=comm),
        "paper",
        below=0.3,
    )
    assert "strip" in region.bounds and not region.stable
    assert any("does not prove stability" in note for note in region.notes)


@pytest.mark.parametrize(
    "coefficients, reason",
    [
        ([np.eye(3)] * 4, "not a quadratic"),
        ([np.diag([1.0, -1, 1]), np.eye(3), np.eye(3)], "stiffness A0 is not semidefinite"),
        ([oracle.chain(3, 0.1), np.eye(3), np.eye(3)], "A0 is indefinite"),
        ([np.eye(3), np.eye(3), oracle.chain(3, 0.1)], "mass A2 is not semidefinite"),
        (oracle.tied_chain(4, 1)[0], "Lagrange multipliers"),
        ([oracle.chain(9), np.diag(9.0 * (np.arange(9) == 0)), np.eye(9)], "bandwidth of the damping"),
    ],
)
def test_a_failed_condition_is_named(coefficients, reason, comm):
    region = pepregion.locate(Polynomial(coefficients, comm=comm), "paper", below=1)
    assert any(reason in note for note in region.notes) and "gap" not in region.bounds
    values = oracle.eigenvalues(coefficients)
    assert region.contains(values[np.abs(values) < 1e3]).all()


@pytest.mark.parametrize("below", [0, -1, np.nan, np.inf, "3", 1j, True])
def test_a_bad_radius_is_refused(below):
    with pytest.raises(pepregion.InputError, match="below must be"):
        pepregion.locate([np.eye(2)] * 3, below=below)


def test_pivots_with_ruinous_growth_are_not_believed():
    """Without pivoting, the first pivot swamps the rest; a count may be refused, but never wrong."""
    rng, believed = np.random.default_rng(5), 0
    for tiny in 10.0 ** -np.arange(2, 40):
        matrix = rng.standard_normal((6, 6))
        matrix = matrix + matrix.T
        matrix[np.diag_indices(6)] = tiny
        with unwrap(Polynomial([matrix, matrix])).open() as (stored, _), inertia.of_sum([(1, stored)], 0) as found:
            if found is not None:
                believed += 1
                assert found.negative == np.count_nonzero(np.linalg.eigvalsh(matrix) < 0)
    assert 5 < believed < 30
