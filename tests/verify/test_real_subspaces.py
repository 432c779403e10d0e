"""Subspaces of a real operator, and the bounds that conjugates share, against dense LAPACK."""

import numpy as np
import oracle
import pytest

from pepregion import Polynomial
from pepregion.matrices import tall
from pepregion.problem.evaluator import Evaluator
from pepregion.problem.factored import Direct
from pepregion.problem.shift_invert import ShiftInvert
from pepregion.verify.arnoldi import Arnoldi
from pepregion.verify.clustering import grouped
from pepregion.verify.subspace import Subspace
from pepregion.wrapping import unwrap

SIZE, SHIFT = 150, 0.01


@pytest.fixture
def problem(comm):
    """The operator; and nearest first, the eigenvalues with Im z ≥ 0 and their vectors."""
    rng = np.random.default_rng(0)
    K, C = (np.diag(np.linspace(0.02, 3, SIZE) ** 2), np.diag(np.r_[0.2, np.full(SIZE - 1, 0.01)]))
    turn = np.linalg.qr(rng.standard_normal((SIZE, SIZE)))[0]
    K, C = (turn @ matrix @ turn.T for matrix in (K, C))
    K, C, M = (K + K.T) / 2, (C + C.T) / 2, np.eye(SIZE)
    values, vectors = np.linalg.eig(np.block([[0 * M, M], [-K, -C]]))
    order = np.argsort(np.abs(values - SHIFT))
    order = order[values[order].imag >= 0]
    polynomial = unwrap(Polynomial([K, C, M], comm=comm))
    with polynomial.open() as matrices:
        evaluator = Evaluator.equilibrated(matrices, polynomial.basis)
    own = vectors[evaluator.layout.rows][:, order] / evaluator.right[:, None]
    yield ShiftInvert(Direct.at(evaluator, complex(SHIFT)), 0.3), values[order], own
    evaluator.close()


def with_conjugates(values):
    return np.r_[values, values[values.imag > 0].conj()]


def assert_invariant(subspace, values):
    assert oracle.mismatch(subspace.pair.values, values) < 1e-9
    team, schur_vectors = subspace.operator.evaluator.team, subspace.in_complex().basis
    assert np.abs(tall.inner(team, schur_vectors, schur_vectors) - np.eye(len(values))).max() < 1e-12
    assert team.norm(subspace.operator.apply(schur_vectors) - schur_vectors @ subspace.pair.triangle) < 1e-8
    vectors = subspace.pair.eigenvectors(np.arange(len(values)))
    assert subspace.operator.evaluator.backward_errors(subspace.pair.values, vectors).max() < 1e-11


@pytest.mark.collective
def test_a_subspace_stays_real_while_it_holds_its_conjugate(problem):
    operator, values, vectors = problem
    subspace = Subspace.spanned_with_conjugates(operator, values[:12], vectors[:, :12])
    is_outer = np.abs(subspace.pair.values - SHIFT) > abs(values[4] - SHIFT) + 1e-6
    for real, expected in (
        (subspace, values[:12]),
        (subspace.purified(), values[:12]),
        (subspace.only(np.flatnonzero(is_outer)), values[5:12]),
    ):
        assert np.isrealobj(real.basis)
        assert_invariant(real, with_conjugates(expected))
    upper = subspace.only(np.flatnonzero(subspace.pair.values.imag > 1e-6))
    assert_invariant(upper, values[:12][values[:12].imag > 0])


@pytest.mark.collective
def test_it_grows_through_restarts(problem):
    operator, values, vectors = problem
    subspace = Subspace.spanned_with_conjugates(operator, values[:4], vectors[:, :4])
    arnoldi = Arnoldi(subspace, 0)
    arnoldi.advance(1000)
    grown = arnoldi.converge(abs(values[32] - SHIFT) + 1e-3, 100)
    count = np.count_nonzero(grown.pair.values.imag > -1e-6)
    assert arnoldi.steps > 49 and count > 4 and np.isrealobj(arnoldi.vectors)
    assert_invariant(grown, with_conjugates(values[:count]))


@pytest.mark.collective
def test_conjugates_share_the_bounds_that_each_would_get(problem):
    operator, values, vectors = problem
    noise = 1e-9 * operator.evaluator.layout.noise(1, 12)
    subspace = Subspace.spanned_with_conjugates(operator, values[:12], vectors[:, :12] + noise)
    shared, each = (grouped(operator.evaluator, part.pair, part.pair) for part in (subspace, subspace.in_complex()))
    assert len(set(subspace.pair.originals)) == 12 < len(subspace)
    assert shared.radii == pytest.approx(each.radii, rel=0.01) and shared.errors == pytest.approx(each.errors, rel=0.01)
    assert np.all(np.abs(shared.centers[:, None] - with_conjugates(values)).min(axis=1) <= shared.radii)
