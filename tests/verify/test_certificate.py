"""Eigenvalues are withheld from subspaces of matrices whose spectra are known by construction."""

import numpy as np
import pytest
import scipy.linalg
import scipy.stats

from pepregion import Polynomial
from pepregion.problem.evaluator import Evaluator
from pepregion.problem.factored import Direct
from pepregion.problem.shift_invert import ShiftInvert
from pepregion.verify.arnoldi import Arnoldi
from pepregion.verify.certificate import RISK, allowed_residual, certify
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
    operator = operator_of(vectors @ jordan @ np.linalg.inv(vectors))
    return operator, values[:INSIDE], vectors[:, :INSIDE] / operator.evaluator.right[:, None] + 0j


def planted_in_a_real_matrix(kind, is_pair, rng):
    """The operator, one of each conjugate pair inside the unit disk but for the last, and that eigenvalue."""
    count, last = SIZE // 2, INSIDE // 2
    moduli = np.r_[rng.uniform(0.1, 0.9, last + 1), rng.uniform(1.6, 9, count - last - 1)]
    values = moduli * np.exp(1j * rng.uniform(0.2, 3, count))
    if not is_pair:
        values[last] = -moduli[last]
    if kind == "one copy of many":
        values[last - 4 : last] = values[last]
    if kind == "defective":
        values[last - 1] = values[last]
    if kind == "just inside the edge":
        values[last] *= (1 - 10 ** rng.uniform(-9, -3)) / moduli[last]
    blocks = [[[z.real, z.imag], [-z.imag, z.real]] if z.imag else [[z.real]] for z in values]
    starts = np.cumsum([0, *map(len, blocks)])
    jordan = scipy.linalg.block_diag(*blocks)
    before, withheld = (slice(starts[k], starts[k + 1]) for k in (last - 1, last))
    if kind == "defective":
        jordan[before, withheld] = np.eye(len(blocks[last]))
    columns = np.linalg.qr(rng.standard_normal(jordan.shape))[0]
    if kind == "nonnormal":
        columns[:, withheld] *= 10 ** rng.uniform(-4, -2)
        columns[:, withheld] += columns[:, : starts[last]] @ rng.standard_normal((starts[last], len(blocks[last])))
    operator = operator_of(columns @ jordan @ np.linalg.inv(columns))
    vectors = columns[:, starts[:last]] + 1j * columns[:, starts[:last] + 1] * (values[:last].imag != 0)
    return operator, values[:last], vectors / operator.evaluator.right[:, None], values[last]


def operator_of(matrix):
    size = len(matrix)
    # (z − 50)(z − matrix), a quadratic with the same eigenvectors
    polynomial = Polynomial([50 * matrix, -matrix - 50 * np.eye(size), np.eye(size)])
    polynomial = unwrap(polynomial)
    with polynomial.open() as matrices:
        evaluator = Evaluator.equilibrated(matrices, polynomial.basis)
    return ShiftInvert(Direct.at(evaluator, 0j), RADIUS)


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


@pytest.mark.parametrize("is_pair", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_real_probes_catch_planted_misses(kind, is_pair):
    rng = np.random.default_rng(KINDS.index(kind))
    for problem in range(4):
        operator, values, vectors, withheld = planted_in_a_real_matrix(kind, is_pair, rng)
        short = Subspace.spanned_with_conjugates(operator, values, vectors)
        for draw in range(5):
            arnoldi, certificate = attempt(short, 5 * problem + draw)
            assert np.isrealobj(arnoldi.vectors) and certificate.radius < abs(withheld)
        grown = arnoldi.converge(1.1 * RADIUS, 4)
        assert np.abs(grown.pair.values[len(short) :] - withheld).min() < 1e-5
        assert attempt(grown, 1000 + problem)[1].radius == RADIUS


@pytest.mark.parametrize("is_real", [False, True])
def test_probes_are_as_rarely_small_as_stated(is_real):
    """Each row of the probes is y*V for a unit vector y; two rows give that for a complex y."""
    operator = operator_of(np.diag(np.linspace(1, 2, SIZE)))
    probes = np.vstack([operator.random(seed, 4, is_real) for seed in range(400)])
    for products in (probes, (probes[::2] + 1j * probes[1::2]) / np.sqrt(2)):
        assert np.mean(np.linalg.norm(products, axis=1) <= allowed_residual(probes, 0.01)) <= 0.01
    freedom, variance = (4, 1) if is_real else (8, 0.5)
    assert np.mean(np.abs(probes) ** 2) == pytest.approx(1, rel=0.02)
    assert scipy.stats.chi2.cdf(allowed_residual(probes, RISK) ** 2 / variance, freedom) <= RISK


def test_a_wrong_subspace_is_not_certified():
    """It takes the missing eigenvalue out of the deflated operator, but is not invariant."""
    rng = np.random.default_rng(9)
    operator, values, vectors = planted("simple", rng)
    values[-1] = 5.0
    assert attempt(Subspace.spanned(operator, values, vectors + 0.05 * rng.random(vectors.shape)), 0)[1].radius < RADIUS
