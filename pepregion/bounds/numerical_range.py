"""Numerical ranges: an eigenpair has Σₖ (x*Aₖx) zᵏ = 0, and x*Aₖx lies in a rectangle."""

from __future__ import annotations

import numpy as np

from ..factors import hermitian
from ..geometry.shapes import HalfPlane, Zonotope
from ..matrices.columns import Columns, round_up
from ..matrices.enclosure import Enclosure
from ..matrices.matrix import Matrix
from .bound import Bound


def numerical_range(
    polynomial: Enclosure, left: np.ndarray, right: np.ndarray, steps: int, leading_floor: float, use_inertia: bool
) -> Bound:
    """Of diag(left) P diag(right). A positive `leading_floor` is known to be below the real part of x*Aₙx."""
    sides = Columns.both_sides(polynomial, left, right)
    errors = np.sqrt(np.prod([[side.team.largest(row) for row in side.slack()] for side in sides], axis=0))
    rectangles = []
    for k, matrix in enumerate(polynomial.values):
        known = leading_floor > 0 and k == polynomial.degree
        phase = 1 + 0j if known else _axis(matrix, left * right)
        scaled = matrix.scaled(left / phase if phase != 1 else left, right)
        if matrix.is_diagonal:
            team = matrix.team
            diagonal = scaled.diagonal
            ends = np.array([team.largest(sign * part) for part in (diagonal.real, diagonal.imag) for sign in (-1, 1)])
        else:
            ends = np.array(
                [_end(part, sign, steps, use_inertia) for part in hermitian.parts(scaled) for sign in (-1, 1)]
            )
        ends[0] = min(ends[0], -leading_floor) if known else ends[0]
        low = complex(*-round_up(ends[::2] + errors[k]))
        high = complex(*round_up(ends[1::2] + errors[k]))
        rectangles.append((phase, (low + high) / 2, (high - low) / 2))
    return Bound("numerical-range", (Zonotope(*np.array(rectangles).T),))


def _axis(matrix: Matrix, unit: np.ndarray) -> complex:
    """The direction along which the diagonal lies, so that a multiple of a Hermitian matrix gets a thin rectangle."""
    diagonal = matrix.diagonal * unit
    angle = np.angle(matrix.team.dot(diagonal.conj(), diagonal)) / 2
    return complex(np.exp(1j * angle)) if abs(angle) > 1e-12 else 1 + 0j


def _end(part: Matrix, sign: int, steps: int, use_inertia: bool) -> float:
    """A bound on the largest eigenvalue of sign · part."""
    bound = hermitian.upper_bound(part, sign, steps)
    if use_inertia and not part.is_diagonal:
        flipped = part.mapped(lambda data: -sign * data)
        estimate = -hermitian.lowest_ritz_value(flipped)
        trial = estimate + 0.01 * abs(estimate) + 1e-4 * (bound - estimate)
        if trial < bound and hermitian.exceeds(flipped, -trial):
            return trial
    return bound


def left_half_plane(coefficients: list[Matrix], use_inertia: bool) -> Bound | None:
    """Re z ≤ 0 for a regular K + zC + z²M with K and M Hermitian, and K, C + C* and M semidefinite.

    There Re z · (m + k/|z|²) = −Re c for m, c, k = x*Mx, x*Cx, x*Kx.
    """
    team = coefficients[0].team
    if len(coefficients) > 3:
        return None
    for sign in (1, -1):
        if all(team.smallest(sign * matrix.diagonal.real) >= 0 for matrix in coefficients):
            signed = [matrix if sign == 1 else matrix.mapped(np.negative) for matrix in coefficients]
            # A pencil K + zC is the case c = x*Kx with C in the place of M.
            general = 1 if len(signed) == 3 else 0
            if all(_is_semidefinite(matrix, k != general, use_inertia) for k, matrix in enumerate(signed)):
                return Bound("half-plane", (HalfPlane(0.0),))
    return None


def is_dissipative(matrix: Matrix, use_inertia: bool) -> bool:
    """Whether A + A* is proven semidefinite."""
    return _is_semidefinite(matrix, False, use_inertia)


def _is_semidefinite(matrix: Matrix, must_be_hermitian: bool, use_inertia: bool) -> bool:
    real, imaginary = hermitian.parts(matrix)
    is_hermitian = matrix.team.all(not any(block.data.any() for block in imaginary.blocks))
    if must_be_hermitian and not is_hermitian:
        return False
    # Halving and adding round where an entry has both parts, and then only a margin proves anything.
    mixed = any(np.any((a.data != 0) & (b.data != 0)) for a, b in zip(real.blocks, imaginary.blocks))
    exact = not matrix.team.any(mixed) or real.is_diagonal
    if exact and hermitian.is_weakly_dominant(real):
        return True
    if matrix.team.smallest(real.diagonal.real) <= 0:
        return False
    unit = real.diagonal.real**-0.5
    scaled = real.scaled(unit, unit)
    return hermitian.upper_bound(scaled, -1, 0) < -1e-6 or use_inertia and hermitian.exceeds(scaled, 1e-14)
