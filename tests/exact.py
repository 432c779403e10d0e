"""Certified roots of the exact determinant of stored matrices. Nothing here rounds before the last step.

A polynomial with Gaussian integer coefficients is a pair of integer polynomials: its real and imaginary parts.
"""

import hashlib
import os
from functools import lru_cache
from pathlib import Path

import flint
import numpy as np
from flint import acb, acb_poly, fmpq, fmpq_poly, fmpz_mat, fmpz_poly

BASES = {
    "power": lambda k: fmpq_poly([0] * k + [1]),
    "chebyshev": lambda k: fmpq_poly(fmpz_poly.chebyshev_t(k)),
    "legendre": fmpq_poly.legendre_p,
}
# Of each root's ball, relative to its modulus: more than a double holds.
_BITS = 64


def eigenvalues(coefficients, basis="power", cache=None):
    """The finite ones, each as often as its multiplicity and rounded once, by modulus. `cache` is a folder."""
    stored = np.array(coefficients, dtype=complex)
    if cache is None:
        return roots(*determinant(stored, basis))
    key = hashlib.sha256(f"{basis}{stored.shape}".encode() + stored.tobytes()).hexdigest()[:32]
    path = Path(cache, f"{key}.npy")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f"{key}-{os.getpid()}.npy")
        np.save(draft, eigenvalues(stored, basis))
        draft.replace(path)
    return np.load(path)


def determinant(stored, basis="power"):
    """A positive multiple of det P, from its values at integers."""
    real, imaginary = _integer_coefficients(stored, basis)
    size = stored.shape[1]
    count = size * (len(stored) - 1) + 1
    values = [_gaussian_determinant(_horner(real, z), _horner(imaginary, z)) for z in _nodes(count)]
    return tuple(_interpolate(part) for part in zip(*values))


def roots(real, imaginary):
    """Of real + i·imaginary."""
    if real == 0 and imaginary == 0:
        raise ValueError("the determinant vanishes identically")
    common = real.gcd(imaginary)
    with flint.ctx.workprec(_BITS):
        found = common.complex_roots()
    found += _nonreal_roots(real // common, imaginary // common)
    assert all(ball == 0 or ball.rel_accuracy_bits() >= _BITS - 4 for ball, _ in found)
    values = np.array([_rounded(ball) for ball, times in found for _ in range(times)], dtype=complex)
    assert len(values) == max(real.degree(), imaginary.degree())
    return values[np.lexsort((values.imag, np.abs(values)))]


def _rounded(ball):
    return complex(*(0.0 if part.contains(0) else float(part) for part in (ball.real, ball.imag)))


def _nonreal_roots(real, imaginary):
    """(ball, multiplicity) for coprime parts, so that no root is real or the conjugate of another."""
    norm = real**2 + imaginary**2
    if norm.degree() == 0:
        return []
    is_squarefree = norm.gcd(norm.derivative()).degree() == 0
    exact = acb_poly([acb(real[k], imaginary[k]) for k in range(norm.degree() // 2 + 1)])
    bits = 2 * _BITS
    while True:
        with flint.ctx.workprec(bits):
            if is_squarefree:
                found = [(ball, 1) for ball in exact.roots(tol=flint.arb(2) ** -bits, maxprec=1 << 16)]
            else:
                # The norm has each root and its conjugate. Once half of them are ruled out, the rest are the roots.
                found = [(ball, times) for ball, times in norm.complex_roots() if exact(ball).contains(0)]
        is_sharp = all(ball.rel_accuracy_bits() >= _BITS for ball, _ in found)
        if is_sharp and sum(times for _, times in found) == exact.degree():
            return found
        bits *= 2


def _integer_coefficients(stored, basis):
    """Real and imaginary parts of the power coefficients, each row multiplied by its common denominator."""
    terms, size = stored.shape[:2]
    change = flint.fmpq_mat([[BASES[basis](k)[power] for k in range(terms)] for power in range(terms)])
    rows = []
    for i in range(size):
        parts = np.hstack([stored[:, i].real, stored[:, i].imag]).tolist()
        row = flint.fmpq_mat([[fmpq(*entry.as_integer_ratio()) for entry in term] for term in parts])
        rows.append((change * row).numer_denom()[0].tolist())
    halves = slice(None, size), slice(size, None)
    return [[fmpz_mat([row[power][half] for row in rows]) for power in range(terms)] for half in halves]


def _horner(matrices, z):
    value = matrices[-1]
    for matrix in reversed(matrices[:-1]):
        value = value * z + matrix
    return value


def _gaussian_determinant(real, imaginary):
    """FLINT has no matrices of Gaussian integers, so det(real + t·imaginary) is interpolated, and taken at t = i."""
    if imaginary.is_zero():
        return real.det(), 0
    in_t = _interpolate([(real + imaginary * t).det() for t in _nodes(real.nrows() + 1)])
    remainder = in_t % fmpz_poly([1, 0, 1])
    return remainder[0], remainder[1]


def _nodes(count):
    return range(-(count // 2), count - count // 2)


@lru_cache
def _lagrange(count):
    """An integer matrix and a denominator that take values at the nodes to coefficients."""
    product = fmpz_poly([1])
    for node in _nodes(count):
        product *= fmpz_poly([-node, 1])
    denominator = flint.fmpz.fac_ui(count - 1)
    columns = []
    for node in _nodes(count):
        others = product // fmpz_poly([-node, 1])
        columns.append((others * (denominator // others(node))).coeffs())
    return fmpz_mat(columns).transpose(), denominator


def _interpolate(values):
    matrix, denominator = _lagrange(len(values))
    return fmpz_poly((matrix * fmpz_mat(len(values), 1, list(values))).entries()) // denominator
