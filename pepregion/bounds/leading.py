"""Lower bounds on 1/‖Aₙ⁻¹‖ for every kind of leading coefficient."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..factors import hermitian
from ..factors.inverse import divided
from ..matrices.columns import Columns
from ..matrices.enclosure import Enclosure
from ..matrices.matrix import Matrix, moduli
from ..matrices.scaling import equilibrate
from .norms import Norm
from .weights import power_step

# An equilibrated matrix whose least singular value is below this is singular to working precision.
_SINGULAR = 1e-14


@dataclass(frozen=True, eq=False)
class Spectral:
    """diag(left) Aₙ diag(right) has no singular value below `floor`; if `definite`, no Re x*Aₙx either."""

    left: np.ndarray
    right: np.ndarray
    floor: float
    definite: bool = False
    proven: bool = True

    def norm(self, polynomial: Enclosure, scale: float = 1.0) -> Norm:
        """The 2-norm of a polynomial whose leading coefficient is `scale` times Aₙ, in modulus."""
        columns, rows = Columns.both_sides(polynomial, self.left, self.right)
        error = np.sqrt(np.prod([side.team.largest(side.slack()[-1]) for side in (columns, rows)]))
        return Norm(columns, scale * self.floor - float(error), rows, self.proven)


@dataclass(frozen=True, eq=False)
class Leading:
    """What is known of Aₙ: a dominant `form`, a `spectral` floor, or both.

    `form` has the same eigenvalues, and in `weights` its leading coefficient is dominant by `margin`.
    """

    form: Enclosure | None
    weights: np.ndarray
    margin: float
    spectral: Spectral | None = None


def examine(polynomial: Enclosure, may_invert: bool, may_test_inertia: bool) -> Leading | None:
    """None if Aₙ is singular to working precision."""
    leading = polynomial.values[-1]
    team = polynomial.team
    sizes = moduli(leading.diagonal)
    has_diagonal = team.smallest(sizes) > 1e-290
    ones = np.broadcast_to(1.0, len(sizes))
    if leading.is_diagonal and not has_diagonal or not leading.is_diagonal and leading.has_empty_line:
        return None
    if leading.is_diagonal and not polynomial.errors:
        return Leading(polynomial, ones, 1.0)
    units = units_of(leading)
    form = divided(polynomial, -1) if may_invert and not leading.is_diagonal else polynomial
    margin, weights = _dominance(form, (ones, units)) if form else (0.0, ones)
    if margin <= 1e-3:
        if may_invert or leading.is_diagonal:
            return None
        spectral = definite_floor(leading) or general_floor(leading)
        return Leading(None, units, 0.0, spectral) if spectral else None
    wanted = not leading.is_diagonal and (margin < 0.3 or may_test_inertia)
    return Leading(form, weights, margin, definite_floor(leading) if wanted else None)


def units_of(leading: Matrix) -> np.ndarray:
    """Weights that undo a scaling of rows and columns alike."""
    sizes = moduli(leading.diagonal)
    return np.sqrt(sizes) if leading.team.smallest(sizes) > 1e-290 else 1 / equilibrate(leading.moduli)[1]


def _dominance(polynomial: Enclosure, starts: tuple[np.ndarray, ...], steps: int = 10) -> tuple[float, np.ndarray]:
    """The best margin of dominance of Aₙ met in power steps from the given weights, and its weights."""
    alone = Enclosure(polynomial.values[-1:], polynomial.errors[-1:])
    best = (0.0, starts[0])
    for start in starts if alone.team.smallest(moduli(alone.values[0].diagonal)) > 1e-290 else ():
        factors = np.ones(len(start))
        for _ in range(steps):
            columns = Columns.monic(alone, start * factors)
            best = max(best, (columns.floor, start * factors), key=lambda entry: entry[0])
            if best[0] > 0.99:
                return best
            if not np.isfinite(columns.floor):
                break
            factors = power_step(factors, columns.total[0] - 1, 1 - columns.floor)
    return best


def definite_floor(leading: Matrix) -> Spectral | None:
    """For a mass matrix and its like: Lanczos suggests a floor, and one inertia test proves it."""
    team = leading.team
    sizes = moduli(leading.diagonal)
    if team.smallest(sizes) < 1e-290:
        return None
    right = sizes**-0.5
    left = right * sizes / leading.diagonal
    real_part = hermitian.parts(leading.scaled(left, right))[0]
    estimate = hermitian.lowest_ritz_value(real_part)
    for level in (0.9 * estimate, 0.3 * estimate) if estimate > 0 else ():
        level = float(np.float32(level))
        if hermitian.exceeds(real_part, level):
            return Spectral(left, right, level, definite=True)
    return None


def general_floor(leading: Matrix) -> Spectral | None:
    """Half an estimate of the least singular value, proven by the inertia of AᴴA if that works. None if singular."""
    left, right = equilibrate(leading.moduli)
    scaled = leading.scaled(left, right)
    level = float(np.float32(hermitian.least_singular_value(scaled) / 2))
    if level < _SINGULAR:
        return None
    # Equilibrated, |A|ᴴ|A| has a norm near 1, and so rounds to within about m ε.
    rounding = (
        leading.layout.size
        * hermitian.EPS
        * leading.team.largest(scaled.moduli.column_sums(scaled.moduli @ np.ones(len(left))))
    )
    return Spectral(
        left, right, level, proven=level > 1e-7 and hermitian.exceeds(hermitian.gram(scaled), level**2 + rounding)
    )
