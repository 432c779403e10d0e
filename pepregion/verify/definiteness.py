"""That a Hermitian matrix A is definite, by conjugate gradients; and that a pencil's mass is semidefinite.

With a definite preconditioner B, let ν be the least eigenvalue of BA, and y its unit vector. From a Gaussian v the
residual is q(AB)v, so |y*v| ≤ ‖r‖/|q(ν)|. While all curvatures are positive, q falls towards its first zero. So a small
residual shows that ν is above a floor short of that zero: A is definite, and A⁻¹ is at most B/floor.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from ..factors import inertia
from ..factors.hermitian import is_weakly_dominant
from ..problem.pencil import Pencil
from .certificate import share_of_risk

# The floor, as a part of the first zero: the higher, the more steps, and the tighter the error bounds.
_FLOOR = 0.2
# A singular mass is semidefinite if this part of its diagonal makes it definite: for a factorization, and for CG.
_LIFT = 1e-11
_LIFT_FOR_GRADIENTS = 1e-8
_FEW_STEPS = 200
_MOST_STEPS = 5000
_VECTORS_FOR_MASS = 4
# In stored entries.
_LARGE = 100_000

Function = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A positive `floor`; or else 0, and the `leads` are rich in the motions that were in the way."""

    floor: float
    leads: np.ndarray


def unlikely_length(risk: float, count: int) -> float:
    """`count` standard normal numbers are shorter than this with a probability of at most `risk`."""
    return math.sqrt(2) * (risk * math.gamma(count / 2 + 1)) ** (1 / count)


def by_gradients(
    pencil: Pencil,
    times: Function,
    precondition: Function,
    given: np.ndarray,
    units: np.ndarray,
    risk: float,
    most_steps: int,
) -> Outcome:
    """A false floor has a probability of at most `risk`. The `given` forces times the `units` are standard normal."""
    count = given.shape[1]
    allowed = unlikely_length(risk, count)

    def is_unlikely(residuals: np.ndarray, heights: np.ndarray) -> bool:
        scaled = units[:, None] * residuals
        return bool(np.linalg.norm(np.sqrt(pencil.dots(scaled, scaled)) / heights) <= allowed)

    residuals = given.copy()
    solutions = np.zeros_like(given)
    directions = np.zeros_like(given)
    # The two coefficients of each step, for each vector.
    alphas = np.empty((0, count))
    betas = np.empty((0, count))
    earlier_energies = np.full(count, np.inf)
    for _ in range(most_steps):
        # The polynomials are below 1 at the floor, so until then it is not worth finding.
        if is_unlikely(residuals, np.ones(count)):
            floor, heights = _floor(alphas, betas)
            if is_unlikely(residuals, heights):
                # The recurrence drifts from the true residual.
                if is_unlikely(given - times(solutions), heights):
                    return Outcome(floor, directions)
                break
        corrections = precondition(residuals)
        energies = pencil.dots(residuals, corrections)
        beta = energies / earlier_energies
        directions = corrections + beta * directions
        images = times(directions)
        curvatures = pencil.dots(directions, images)
        if not np.all((curvatures > 0) & (energies > 0)):
            break
        alpha = energies / curvatures
        solutions += alpha * directions
        residuals -= alpha * images
        alphas = np.vstack([alphas, alpha])
        betas = np.vstack([betas, beta])
        earlier_energies = energies
    return Outcome(0.0, directions)


def _floor(alphas: np.ndarray, betas: np.ndarray) -> tuple[float, np.ndarray]:
    """And each residual polynomial's value there. Its zeros are those of Lanczos's matrix."""
    if not len(alphas):
        return 1.0, np.ones(alphas.shape[1])
    diagonals = 1 / alphas
    diagonals[1:] += betas[1:] / alphas[:-1]
    couplings = np.sqrt(betas[1:]) / alphas[:-1]
    zeros = diagonals.T
    if len(couplings):
        zeros = np.array([eigvalsh_tridiagonal(d, e) for d, e in zip(diagonals.T, couplings.T)])
    floor = _FLOOR * max(zeros.min(), 0)
    return floor, np.prod(1 - floor / zeros, axis=1)


def has_semidefinite_mass(pencil: Pencil, may_factor: bool) -> bool:
    """Whether that can be shown. A motion with a negative mass is unstable, and no Sturm check would see it."""
    mass = pencil.mass
    if is_weakly_dominant(mass):
        return True
    if not may_factor or not inertia.can_count(pencil.team):
        return _floor_of_mass(pencil, _LIFT_FOR_GRADIENTS, _MOST_STEPS) > 0
    # Most masses are definite and well conditioned, and the factors of a large one cost more than those few steps.
    if mass.stored > _LARGE and has_definite_mass(pencil):
        return True
    return inertia.is_semidefinite([(1, mass), (_LIFT, inertia.diagonal_matrix(pencil.layout, mass.diagonal.real))])


def has_definite_mass(pencil: Pencil) -> bool:
    """Whether a few steps show that, apart from the unknowns without mass. It needs no lift, and so is sure."""
    return is_weakly_dominant(pencil.mass) or _floor_of_mass(pencil, 0, _FEW_STEPS) > 0


def _floor_of_mass(pencil: Pencil, lift: float, most_steps: int) -> float:
    diagonal = pencil.mass.diagonal.real[:, None]
    has_mass = diagonal > 0
    units = np.where(has_mass, diagonal, 1) ** -0.5

    def times(x: np.ndarray) -> np.ndarray:
        pencil.team.heed_interrupt()
        return pencil.mass @ x + lift * diagonal * x

    given = np.where(has_mass, pencil.random(5, _VECTORS_FOR_MASS) / pencil.units[:, None], 0) / units
    # A pencil's slices are numbered from 1, which leaves this share.
    risk = share_of_risk(0, 1)
    return by_gradients(pencil, times, lambda r: units**2 * r, given, units[:, 0], risk, most_steps).floor
