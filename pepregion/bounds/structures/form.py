"""Recognising K + sC + s²M in a problem, and splitting each coefficient into Hermitian parts and rounding."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...bases import Basis
from ...factors import hermitian, inertia
from ...factors.inertia import diagonal_matrix
from ...matrices.matrix import EPS, Matrix, align, combine
from ..artefacts import decoupled

# A part this much smaller than its coefficient, in every row, is rounding: a diagonal bounds it well enough.
_NEGLIGIBLE = 1e-12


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
    """The problem in s = turn · z. `weights` bring the diagonal of K + R²M near 1."""

    matrices: list[Matrix]
    coefficients: list[Coefficient]
    stiffness: Matrix
    mass: Matrix
    turn: complex
    weights: np.ndarray


def recognise(matrices: list[Matrix], basis: Basis, radius: float) -> Form:
    """With a mass that is proven semidefinite."""
    if len(matrices) != 3 or not np.array_equal(basis._taylor(), np.eye(3)):
        raise Unprovable("the problem is not a quadratic in the power basis")
    matrices = _without_idle_columns([matrix.narrowed() for matrix in matrices])
    sign = _sign(matrices[0], "the stiffness A0", ", as with Lagrange multipliers")
    # Acoustics has K + izC − z²M, which is a structure in s = iz.
    turn = 1 if _sign(matrices[2], "the mass A2") == sign else 1j
    factors = [sign, sign / turn, sign * (turn**2).real]
    matrices = [combine([factor], [matrix]).narrowed() for factor, matrix in zip(factors, matrices)]
    energies = matrices[0].diagonal.real + radius * radius * matrices[2].diagonal.real
    team = matrices[0].team
    if team.largest(energies) == np.inf:
        raise Unprovable("R² times the mass overflows")
    if team.smallest(energies) <= 0:
        raise Unprovable("an unknown has neither stiffness nor mass, as with Lagrange multipliers")
    weights = energies**-0.5
    coefficients = [_split(matrix, weights) for matrix in matrices]
    stiffness, mass = coefficients[0].real, coefficients[2].real
    if stiffness is None or mass is None:
        raise Unprovable("the stiffness A0 or the mass A2 has no Hermitian part")
    if not is_semidefinite(mass):
        coefficients[2] = _lifted(coefficients[2], mass)
    return Form(matrices, coefficients, stiffness, coefficients[2].real or mass, turn, weights)


def is_semidefinite(matrix: Matrix) -> bool:
    """Of a Hermitian matrix without any rounding."""
    return hermitian.is_weakly_dominant(matrix) or inertia.is_semidefinite([(1, matrix)])


def _without_idle_columns(matrices: list[Matrix]) -> list[Matrix]:
    """A boundary condition may clear a row and leave its column, which does not enter the determinant."""
    rows = decoupled(matrices)
    if not matrices[0].team.any(rows.any()):
        return matrices
    ones = np.ones(len(rows))
    return [combine([1, 1], [m.scaled(ones, ones * ~rows), m.scaled(ones * rows, ones)]) for m in matrices]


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
