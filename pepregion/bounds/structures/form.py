"""Recognising K + sC + s²M in a problem, and splitting each coefficient into Hermitian parts and rounding."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...bases import Basis
from ...factors import hermitian, inertia
from ...factors.inertia import diagonal_matrix
from ...matrices.matrix import EPS, Matrix, align, combine
from ..artefacts import artefact_polynomials, decoupled

# A part this much smaller than its coefficient, in every row, is rounding: a diagonal bounds it well enough.
_NEGLIGIBLE = 1e-12
# Up to this many kinds of decoupled row are taken out of the structure, and get a point of the set for each zero.
_MOST_ARTEFACTS = 16
# Guesses of the least eigenvalue of the mass when its diagonal is 1; that of a trilinear brick is 1/8.
_MASS_FLOORS = (0.03, 1e-5)


class Unprovable(Exception):
    """A condition of a theorem fails, on all ranks alike. The text names it, for a note."""


@dataclass(frozen=True, eq=False)
class Coefficient:
    """real + i·imaginary + Δ, with Hermitian parts, |y*Δx|² ≤ (x*Dx)(y*Dy) and D = diag(rest).

    A part that is None is in Δ. `beside_real` is such a diagonal for all but `real`.
    """

    real: Matrix | None
    imaginary: Matrix | None
    rest: np.ndarray
    beside_real: np.ndarray


@dataclass(frozen=True, eq=False)
class Form:
    """The problem in s = turn · z. `weights` bring the diagonal of K + R²M near 1.

    `artefacts` are the polynomials in z of the rows that were emptied, with their counts, and `size` counts the other
    rows. The form of the mass differs from that of its Hermitian part by at most `mass_skew` times the latter.
    """

    matrices: list[Matrix]
    coefficients: list[Coefficient]
    stiffness: Matrix
    mass: Matrix
    turn: complex
    weights: np.ndarray
    artefacts: tuple[np.ndarray, np.ndarray]
    size: int
    mass_skew: float


def recognise(matrices: list[Matrix], basis: Basis, radius: float) -> Form:
    """With a mass that is proven semidefinite."""
    if len(matrices) != 3 or not np.array_equal(basis.taylor(), np.eye(3)):
        raise Unprovable("the problem is not a quadratic in the power basis")
    idle = decoupled(matrices)
    artefacts = artefact_polynomials(matrices)
    emptied = idle
    if len(artefacts[0]) > _MOST_ARTEFACTS:
        emptied = np.zeros_like(idle)
        artefacts = (artefacts[0][:0], artefacts[1][:0])
    matrices = [_without(matrix.narrowed(), emptied, idle) for matrix in matrices]
    sign = _sign(matrices[0], "the stiffness A0", ", as with Lagrange multipliers")
    # Acoustics has K + izC − z²M, which is a structure in s = iz.
    turn = 1 if _sign(matrices[2], "the mass A2") == sign else 1j
    factors = [sign, sign / turn, sign * (turn**2).real]
    matrices = [combine([factor], [matrix]).narrowed() for factor, matrix in zip(factors, matrices)]
    energies = matrices[0].diagonal.real + radius * radius * matrices[2].diagonal.real + emptied
    team = matrices[0].team
    if team.largest(energies) == np.inf:
        raise Unprovable("R² times the mass overflows")
    if team.smallest(energies) <= 0:
        raise Unprovable("an unknown has neither stiffness nor mass, as with Lagrange multipliers")
    weights = energies**-0.5
    coefficients = [_split(matrix, weights) for matrix in matrices]
    stiffness = coefficients[0].real
    mass = coefficients[2].real
    if stiffness is None or mass is None:
        raise Unprovable("the stiffness A0 or the mass A2 has no Hermitian part")
    skew = _mass_skew(mass, coefficients[2].beside_real)
    if skew is None:
        coefficients[2] = _lifted(coefficients[2], mass)
        skew = np.inf
    size = int(team.sum(np.count_nonzero(~emptied)))
    return Form(matrices, coefficients, stiffness, coefficients[2].real or mass, turn, weights, artefacts, size, skew)


def _mass_skew(mass: Matrix, rest: np.ndarray) -> float | None:
    """A multiple of the mass that exceeds diag(rest), if any is small. None unless the mass is proven semidefinite."""
    ratio = max(mass.team.largest(rest[rest > 0] / mass.diagonal.real[rest > 0]), 0)
    for floor in _MASS_FLOORS:
        if 0 < ratio < floor and inertia.is_semidefinite(
            [(ratio / floor, mass), (-1, diagonal_matrix(mass.layout, rest))]
        ):
            return ratio / floor
    if hermitian.is_weakly_dominant(mass) or inertia.is_semidefinite([(1, mass)]):
        return np.inf if ratio else 0.0
    return None


def _without(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> Matrix:
    """With these decoupled rows emptied. The columns of decoupled rows do not enter the determinant either."""
    if not matrix.team.any(columns.any()):
        return matrix
    ones = np.ones(len(rows))
    return combine([1, 1], [matrix.scaled(ones, ones * ~columns), matrix.scaled(ones * (columns & ~rows), ones)])


def _sign(matrix: Matrix, name: str, hint: str = "") -> int:
    for sign in (1, -1):
        if matrix.team.smallest(sign * matrix.diagonal.real) >= 0:
            return sign
    raise Unprovable(f"{name} is not semidefinite: its diagonal has both signs{hint}")


def _split(matrix: Matrix, weights: np.ndarray) -> Coefficient:
    def majorant(sizes: Matrix) -> np.ndarray:
        return (sizes @ weights) / weights * (1 + (matrix.layout.size + 8) * EPS)

    real, imaginary = (part.narrowed() for part in hermitian.parts(matrix))
    # Where either part is zero, the other is exact.
    pairs = zip(real.moduli.blocks, imaginary.moduli.blocks)
    rest = majorant(real.with_data(*(EPS * (a.data + b.data) * (a.data > 0) * (b.data > 0) for a, b in pairs)))
    sizes = [majorant(part.moduli) for part in (real, imaginary)]
    kept: list[Matrix | None] = []
    beside_real = rest + sizes[1]
    for part, size in zip((real, imaginary), sizes):
        if matrix.team.all(np.all(size <= _NEGLIGIBLE * sum(sizes))):
            kept.append(None)
            rest = rest + size
        else:
            kept.append(part)
    return Coefficient(kept[0], kept[1], rest, beside_real)


def _lifted(coefficient: Coefficient, mass: Matrix) -> Coefficient:
    """A mass of deficient rank is semidefinite only up to rounding, so it is raised by that much."""
    lift = 4 * inertia.margin([(1, mass)])
    lifted = combine([1, 1], align([mass, diagonal_matrix(mass.layout, lift)]))
    if not inertia.is_semidefinite([(1, lifted)]):
        raise Unprovable("the Hermitian part of the mass A2 is not semidefinite")
    return Coefficient(lifted, coefficient.imaginary, coefficient.rest + 2 * lift, coefficient.beside_real + 2 * lift)
