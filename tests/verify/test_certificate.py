"""Eigenvalues are withheld from subspaces of matrices whose spectra are known by construction."""

import numpy as np
import pytest

from pepregion import Polynomial
from pepregion.problem.evaluator import Evaluator
from pepregion.problem.factored import Direct
from pepregion.problem.shift_invert import ShiftInvert
from pepregion.verify.arnoldi import Arnoldi
from pepregion.verify.certificate import RISK, certify
from pepregion.verify.subspace import Subspace
from pepregion.wrapping import unwrap

SIZE, INSIDE, RADIUS = 48, 10, 1.0
KINDS = ["simple", "one copy of many", "defective", "just inside the edge", "nonnormal"]


def planted(kind, rng):
    """The operator, the eigenpairs inside the unit disk but for the last, and that eigenvalue."""
    moduli = np.r_[rng.uniform(0.1, 0.9, INSIDE), rng.uniform(1.6, 9, SIZE - INSIDE)]
    values, last = moduli * np.exp(2j * np.pi * rng.random(SIZE)), INSIDE - 1
    if kind == "one copy of many":
        values[last - 5 : last] = values[last]
    if kind == "defective":
        values[last - 1] = values[last]
    if kind == "just inside the edge":
        values[last] *= (1 - 10 ** rng.uniform(-9, -3)) / moduli[last]
    jordan = np.diag(values)
    jordan[last - 1, last] = kind == "defective"
    vectors = np.linalg.qr(rng.standard_normal((SIZE, SIZE)))[0]
    if kind == "nonnormal":
        # The withheld vector lies almost in the span of the others.
        vectors[:, last] = vectors[:, :last] @ rng.standard_normal(last) + 10 ** rng.uniform(-4, -2) * vectors[:, last]
    matrix = vectors @ jordan @ np.linalg.inv(vectors)
    # (z − 50)(z − matrix), a quadratic with the same eigenvectors
    polynomial = Polynomial([50 * matrix, -matrix - 50 * np.eye(SIZE), np.eye(SIZE)])
    polynomial = unwrap(polynomial)
    with polynomial.open() as matrices:
        evaluator = Evaluator.equilibrated(matrices, polynomial.basis)
    scaled = vectors / evaluator.right[:, None] + 0j
    return ShiftInvert(Direct.at(evaluator, 0j), RADIUS), values[:INSIDE], scaled[:, :INSIDE]


def attempt(subspace, seed):
    arnoldi = Arnoldi(subspace, seed)
    return arnoldi, certify(arnoldi, RADIUS, RISK, lambda radius: radius)


@pytest.mark.parametrize("kind", KINDS)
def test_each_of_a_hundred_planted_misses_is_caught(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for problem in range(20):
        operator, values, vectors = planted(kind, rng)
        short = Subspace.spanned(operator, values[:-1], vectors[:, :-1])
        for draw in range(5):
            arnoldi, certificate = attempt(short, 5 * problem + draw)
            assert certificate.radius < abs(values[-1])
        grown = arnoldi.converge(1.1 * RADIUS, 4)
        assert grown.pair.values[len(short)] == pytest.approx(values[-1], rel=1e-5)
        assert attempt(grown, 1000 + problem)[1].radius == RADIUS


def test_a_wrong_subspace_is_not_certified():
    """It takes the missing eigenvalue out of the deflated operator, but is not invariant."""
    rng = np.random.default_rng(9)
    operator, values, vectors = planted("simple", rng)
    values[-1] = 5.0
    assert attempt(Subspace.spanned(operator, values, vectors + 0.05 * rng.random(vectors.shape)), 0)[1].radius < RADIUS
