from fractions import Fraction

import numpy as np
import oracle
import pytest
from random_problems import TO_POWERS

import pepregion
from pepregion import Basis, Polynomial
from pepregion.bases import PRECISE_ROUNDING
from pepregion.wrapping import unwrap


@pytest.mark.parametrize("name", TO_POWERS)
def test_textbook_bases_are_numpys_and_meet_the_condition(name):
    basis, z = Basis.named(name, 7), np.array([0.3 - 0.8j, 2.5])
    expected = [np.polynomial.polynomial.polyval(z, TO_POWERS[name](np.eye(8)[k])) for k in range(8)]
    assert np.allclose(basis.values(z), expected)
    assert Basis.from_zeros(basis.zeros[1:]).gamma == pytest.approx(1)


def test_gamma():
    assert Basis.newton([1j, 2, 2, -3]).gamma == pytest.approx(1)
    assert Basis.three_node(-8, -1.5 + 4.6636895j, -1.5 - 4.6636895j).gamma == pytest.approx(1.7153801)
    assert Basis.three_node(0, 1, 1).gamma == np.inf


def test_the_theorem_in_the_users_own_basis():
    rng = np.random.default_rng(0)
    coefficients = [1e-3 * rng.standard_normal((3, 3)) for _ in range(4)] + [np.eye(3)]
    region = pepregion.locate(Polynomial(coefficients, "chebyshev"), "paper")
    powers = Polynomial(coefficients, "chebyshev").in_basis("power").coefficients
    oracle.assert_sound(region, oracle.eigenvalues(powers))
    assert len(region.bounds["basis"].disks) >= 9 and region.bounds["basis"].disks[0].radius < 0.2


def test_change_of_basis_and_reversal_keep_the_polynomial():
    coefficients = list(np.random.default_rng(1).standard_normal((4, 2, 2)))
    problem, z = Polynomial(coefficients, "laguerre"), 0.7 + 0.2j

    def value(polynomial, point):
        return sum(q * oracle.dense(a) for q, a in zip(polynomial.basis.values(point), polynomial.coefficients))

    for basis in ("hermite", "power", Basis.newton([1, 1j, -2])):
        assert np.allclose(value(problem.in_basis(basis), z), value(problem, z))
    assert np.allclose(value(problem.reversed(2), z), z**3 * value(problem, 2 + 1 / z))


@pytest.mark.parametrize("basis", ["fourier", Basis.newton([1]), 3])
def test_a_basis_that_does_not_fit_is_refused(basis):
    with pytest.raises(pepregion.InputError, match="basis"):
        Polynomial([np.eye(2)] * 3, basis)


@pytest.mark.parametrize("name", ["chebyshev", "legendre"])
def test_precise_values_are_within_their_majorants_of_exact_ones(name):
    points = np.r_[np.random.default_rng(2).uniform(-1, 1, 20), 1, 0.9999, 3.7]
    basis = unwrap(Basis.named(name, 32))
    values = basis.of_matrices(points.astype(np.clongdouble)[:, None, None])[..., 0, 0]
    majorants = basis.majorants(points)
    unit = PRECISE_ROUNDING * float(np.finfo(np.longdouble).eps)
    for j, z in enumerate(map(Fraction, points)):
        exact = [1, z]
        for k in range(1, 32):
            a, g = (2, 1) if name == "chebyshev" else (Fraction(2 * k + 1, k + 1), Fraction(k, k + 1))
            exact.append(a * z * exact[-1] - g * exact[-2])
        for k, q in enumerate(exact):
            assert abs(Fraction(*values[k, j].real.as_integer_ratio()) - q) <= unit * majorants[k, j]
    assert majorants[:, :-1].max() < 2 * 32**2


@pytest.mark.parametrize("z", [0.3 - 2j, np.array([[0.5, 2j]])])
@pytest.mark.parametrize(
    "basis",
    [
        Basis.named("power", 3),
        Basis.named("laguerre", 3),
        Basis.from_zeros([[1j], [1j, 2]], [2, 3j]),
        Basis.from_zeros([[1], [2, 3]], name="chebyshev"),
    ],
)
def test_recurrences_and_zeros_give_the_same_values_and_slopes(basis, z):
    basis = unwrap(basis)
    polynomials = [c * np.poly1d(zeros, r=True) for zeros, c in zip(basis.zeros, basis.leading.tolist())]
    values = basis.of_matrices(np.asarray(z, np.clongdouble)[..., None, None])[..., 0, 0]
    assert values.dtype == np.clongdouble and basis.majorants(z).shape == values.shape
    for found in (values.astype(complex), basis.values(z)):
        assert np.allclose(found, [q(z) for q in polynomials])
    assert np.allclose(basis.slopes(z), [q.deriv()(z) for q in polynomials])
