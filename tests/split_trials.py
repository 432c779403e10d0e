"""Seeded split forms with known eigenvalues: scalar equations, mixed by orthogonal matrices."""

import numpy as np
from numpy.polynomial import Polynomial as Poly
from scipy.optimize import linear_sum_assignment
from scipy.special import lambertw

import pepregion
from pepregion.wrapping import unwrap


def _delayed(rng, size):
    """z = a + b e^(−τz), by Lambert's W."""
    a, b, tau = rng.uniform(-2, 1, size), rng.uniform(0.2, 2, size) * rng.choice([-1, 1], size), rng.uniform(0.3, 2)

    def roots(k):
        return a[k] + lambertw(b[k] * tau * np.exp(-a[k] * tau), np.arange(-30, 31), 1e-12) / tau

    window = pepregion.Box(rng.uniform(-4, -1), rng.uniform(0, 2), rng.uniform(-6, 1), rng.uniform(3, 20))
    return [a, -np.ones(size), b], [lambda z: 1, lambda z: z, pepregion.Delay(tau)], roots, window


def _rational(rng, size):
    """z² + k + v g(z) with a Prony series g. Some windows end among the eigenvalues that crowd at a pole."""
    k, v, count = rng.uniform(1, 100, size), rng.uniform(0.5, 20, size), rng.integers(1, 5)
    law = pepregion.Prony(rng.uniform(0.1, 1, count), np.sort(10 ** rng.uniform(-2, 0.5, count)))
    factors = [Poly([1, time]) for time in law.times]

    def roots(j):
        total = Poly([k[j] + v[j], 0, 1]) * np.prod(factors)
        for i, (modulus, time) in enumerate(zip(law.moduli, law.times)):
            total += v[j] * modulus * Poly([0, time]) * np.prod([Poly([1]), *factors[:i], *factors[i + 1 :]])
        return _refined(lambda z: z**2 + k[j] + v[j] * law(z), total.roots() + 0j)

    window = pepregion.Box(-rng.uniform(1, 4), 1, rng.uniform(0.2, 2), rng.uniform(5, 15))
    if rng.random() < 0.4:
        window = pepregion.Box(-(1 - 10 ** rng.uniform(-4, -1)) / law.times[-1], 1, -0.3, rng.uniform(1, 8))
    return [k, v, np.ones(size)], [lambda z: 1, law, lambda z: z**2], roots, window


def _fractional(rng, size):
    """z² + k + v g(z) has one root above the axis if g is a fractional Zener solid's."""
    k, v = rng.uniform(1, 100, size), rng.uniform(0.5, 10, size)
    law = pepregion.FractionalZener(1, rng.uniform(1.5, 5), 10 ** rng.uniform(-2, 0), rng.uniform(0.3, 0.9))

    def roots(j):
        z = 1j * np.sqrt(k[j : j + 1] + v[j])
        for _ in range(500):
            z = 1j * np.sqrt(k[j] + v[j] * law(z))
        return _refined(lambda z: z**2 + k[j] + v[j] * law(z), z)

    window = pepregion.Box(-rng.uniform(0.5, 3), 0.5, rng.uniform(0.3, 3), rng.uniform(6, 14))
    return [k, v, np.ones(size)], [lambda z: 1, law, lambda z: z**2], roots, window


def _refined(function, z):
    for _ in range(3):
        step = 1e-9 * np.abs(z)
        z = z - function(z) * 2 * step / (function(z + step) - function(z - step))
    return z


def problem(seed, comm=None):
    """A split form, its eigenvalues, and a window that may have one of them on its edge."""
    rng = np.random.default_rng(seed)
    distinct = int(rng.choice([1, 2, 3, 5, 8, 12, 25]))
    diagonals, functions, roots, window = (_delayed, _rational, _fractional)[seed % 3](rng, distinct)
    rows = np.r_[np.arange(distinct), np.zeros(rng.choice([0, 0, 1, 3]), int)]
    left = np.linalg.qr(rng.normal(size=(len(rows),) * 2))[0]
    right = left.T if rng.random() < 0.5 else np.linalg.qr(rng.normal(size=left.shape))[0]
    exact = np.concatenate([roots(row) for row in rows])
    inside = exact[window.contains(exact) & (exact.imag > window.im_min + 0.1)]
    if len(inside) and rng.random() < 0.3:
        window = pepregion.Box(window.re_min, window.re_max, window.im_min, inside.imag.max())
    return pepregion.SplitForm([left * d[rows] @ right for d in diagonals], functions, comm), exact, window


def verdict_of(seed, comm=None):
    """It fails on a value outside its bound, and on a false "complete"."""
    form, exact, window = problem(seed, comm)
    spectrum = pepregion.solve(form, window=window, method="krylov" if seed % 4 == 0 else "auto")
    return judged(spectrum, exact, window, seed)


def judged(spectrum, exact, window, seed):
    values, slack = spectrum.eigenvalues, 1e-13 * (10 + np.abs(exact))
    excess = np.abs(values[:, None] - exact) - spectrum.error_bounds[:, None] - slack
    found, partners = linear_sum_assignment(np.maximum(excess, 0))
    assert len(found) == len(values) and np.all(excess[found, partners] <= 0), (seed, spectrum)
    assert spectrum.report.verdict != "wrong" and np.all(spectrum.backward_errors <= 1e-11), (seed, spectrum)
    if spectrum.report.verdict == "complete":
        assert not np.any(np.delete(unwrap(window).distance(exact) < -slack, partners)), (seed, spectrum)
    return spectrum.report.verdict
