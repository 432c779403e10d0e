"""The Sturm check without a factorization: conjugate gradients on A = K − ρM, among motions M-orthogonal to known ones.

With a definite preconditioner B, let ν be the least eigenvalue of BA, and y its unit vector. From a Gaussian v the
residual is q(AB)v, so |y*v| ≤ ‖r‖/|q(ν)|. While all curvatures are positive, q falls towards its first zero. So a small
residual shows that ν is above a floor short of that zero: A is definite, and A⁻¹ is at most B/floor.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from .complement import Complement
from .sturm import unlikely_length

# Each vector costs a whole run, and a single one would need a residual below rounding.
_VECTORS = 2
# The floor, as a part of the first zero: the higher, the more steps, and the tighter the error bounds.
_FLOOR = 0.2


@dataclass(frozen=True, eq=False)
class Outcome:
    """A positive `floor`; or else 0, and the `leads` are rich in the motions that were in the way."""

    floor: float
    leads: np.ndarray


def sturm_check(
    complement: Complement,
    cycle: Callable[[np.ndarray], np.ndarray],
    level: float,
    risk: float,
    seed: int,
    most_steps: int,
) -> Outcome:
    """That all other eigenvalues are above the `level`; wrongly with a probability of at most `risk`."""
    pencil = complement.pencil
    allowed = unlikely_length(risk, _VECTORS)
    squares = pencil.units[:, None] ** 2

    def times(x: np.ndarray) -> np.ndarray:
        return complement.forces(pencil.stiffness @ x - level * (pencil.mass @ x))

    def is_unlikely(residuals: np.ndarray, heights: np.ndarray) -> bool:
        return bool(np.linalg.norm(pencil.lengths(squares * residuals) / heights) <= allowed)

    given = complement.forces(pencil.random(seed, _VECTORS) / squares)
    residuals = given.copy()
    solutions = np.zeros_like(given)
    directions = np.zeros_like(given)
    # The two coefficients of each step, for each vector.
    alphas = np.empty((0, _VECTORS))
    betas = np.empty((0, _VECTORS))
    earlier_energies = np.full(_VECTORS, np.inf)
    for _ in range(most_steps):
        floor, heights = _floor(alphas, betas)
        if is_unlikely(residuals, heights):
            # The recurrence drifts from the true residual.
            if is_unlikely(given - times(solutions), heights):
                return Outcome(floor, directions)
            break
        corrections = complement.motions(cycle(residuals))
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
        return 1.0, np.ones(_VECTORS)
    diagonals = 1 / alphas
    diagonals[1:] += betas[1:] / alphas[:-1]
    couplings = np.sqrt(betas[1:]) / alphas[:-1]
    zeros = diagonals.T
    if len(couplings):
        zeros = np.array([eigvalsh_tridiagonal(d, e) for d, e in zip(diagonals.T, couplings.T)])
    floor = _FLOOR * max(zeros.min(), 0)
    return floor, np.prod(1 - floor / zeros, axis=1)
