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

from .pencil import Pencil
from .sturm import unlikely_length

# Each vector costs a whole run, and a single one would need a residual below rounding.
_VECTORS = 2
# The floor, as a part of the first zero: the higher, the more steps, and the tighter the error bounds.
_FLOOR = 0.2


class Complement:
    """What is M-orthogonal to the M-orthonormal `known`. Both projections work in place."""

    def __init__(self, pencil: Pencil, known: np.ndarray) -> None:
        self.pencil, self._known, self._inertias = pencil, known, pencil.mass @ known

    def motions(self, x: np.ndarray) -> np.ndarray:
        if self._known.shape[1]:
            x -= self._known @ self.pencil.inner(self._inertias, x)
        return x

    def forces(self, f: np.ndarray) -> np.ndarray:
        if self._known.shape[1]:
            f -= self._inertias @ self.pencil.inner(self._known, f)
        return f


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
    pencil, allowed = complement.pencil, unlikely_length(risk, _VECTORS)
    squares = pencil.units[:, None] ** 2

    def times(x: np.ndarray) -> np.ndarray:
        return complement.forces(pencil.stiffness @ x - level * (pencil.mass @ x))

    given = complement.forces(pencil.random(seed, _VECTORS) / squares)
    residuals, solutions, directions = given.copy(), np.zeros_like(given), np.zeros_like(given)
    steps, turns, before = np.empty((0, _VECTORS)), np.empty((0, _VECTORS)), np.full(_VECTORS, np.inf)
    for _ in range(most_steps):
        floor, heights = _floor(steps, turns)
        if np.linalg.norm(pencil.lengths(squares * residuals) / heights) <= allowed:
            # The recurrence drifts from the true residual.
            measured = pencil.lengths(squares * (given - times(solutions)))
            return Outcome(floor if np.linalg.norm(measured / heights) <= allowed else 0.0, directions)
        corrections = complement.motions(cycle(residuals))
        energies = pencil.dots(residuals, corrections)
        directions = corrections + energies / before * directions
        images = times(directions)
        curvatures = pencil.dots(directions, images)
        if not np.all((curvatures > 0) & (energies > 0)):
            break
        steps, turns, before = (
            np.vstack([steps, energies / curvatures]),
            np.vstack([turns, energies / before]),
            energies,
        )
        solutions += steps[-1] * directions
        residuals -= steps[-1] * images
    return Outcome(0.0, directions)


def _floor(steps: np.ndarray, turns: np.ndarray) -> tuple[float, np.ndarray]:
    """And each residual polynomial's value there. Its zeros are those of Lanczos's matrix."""
    if not len(steps):
        return 1.0, np.ones(_VECTORS)
    diagonals, couplings = 1 / steps, np.sqrt(turns[1:]) / steps[:-1]
    diagonals[1:] += turns[1:] / steps[:-1]
    zeros = np.array([eigvalsh_tridiagonal(d, e) if len(e) else d for d, e in zip(diagonals.T, couplings.T)])
    floor = _FLOOR * max(zeros.min(), 0)
    return floor, np.prod(1 - floor / zeros, axis=1)
