"""A Sturm check by conjugate gradients: that an interval about the shift holds no eigenvalue beyond known ones.

Lanczos steps with T, which is S without the known vectors, give qₖ(T)v for a Gaussian v and a polynomial qₖ with real
zeros. If T had an eigenvalue θ beyond these zeros, with the unit left eigenvector y, then |y*v| ≤ ‖T qₖ(T)v‖/|θ qₖ(θ)|.
But y*v is a standard normal number, and is seldom small for several v at once. This is CG on K − ρM for both ends ρ
of the interval, preconditioned by the factorization. It holds for any coefficients of the recurrence.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...verify.certificate import RISK
from ...verify.definiteness import Outcome, by_gradients, unlikely_length
from .complement import Complement
from .inverted import Inverted

STURM = f"a Sturm check by conjugate gradients, with a probability of a miss below {RISK:g} (numerical evidence)"
# A direct solver takes eight right-hand sides in the time of two.
_VECTORS = 8
_MOST_STEPS = 60
# Without factors each vector costs a whole run, and a single one would need a residual below rounding.
_VECTORS_WITHOUT_FACTORS = 2


def holds_no_other(operator: Inverted, known: np.ndarray, low: float, high: float, risk: float, seed: int) -> bool:
    """Whether the interval is shown to hold nothing but the `known`; wrongly with a probability of at most `risk`."""
    pencil = operator.pencil
    deflated = Complement(pencil, known).motions
    allowed = unlikely_length(risk, _VECTORS)
    ends = 1 / (np.array([[low], [high]]) - operator.shift)

    vectors = deflated(pencil.random(seed, _VECTORS))
    inertias = pencil.mass @ vectors
    earlier_vectors = np.zeros_like(vectors)
    # The values of qₖ at both ends.
    heights = np.ones((2, _VECTORS))
    earlier_heights = np.zeros((2, _VECTORS))
    for _ in range(_MOST_STEPS):
        pencil.team.heed_interrupt()
        # The heights and the vectors are kept in one common scale for each column.
        coupling = np.sqrt(np.maximum(np.abs(pencil.dots(vectors, inertias)), np.finfo(float).tiny))
        vectors = vectors / coupling
        heights = heights / coupling
        inertias /= coupling
        images = deflated(operator.solve(inertias))
        bounds = np.linalg.norm(pencil.lengths(images) / np.abs(ends * heights), axis=1)
        if bounds.max() <= allowed:
            return True

        diagonal = pencil.dots(images, inertias)
        next_heights = (ends - diagonal) * heights - coupling * earlier_heights
        # Negative curvature: a zero of the polynomial has passed an end.
        if not np.all(next_heights * heights * ends > 0):
            return False
        next_vectors = deflated(images - diagonal * vectors - coupling * earlier_vectors)
        earlier_vectors = vectors
        earlier_heights = heights
        vectors = next_vectors
        heights = next_heights
        inertias = pencil.mass @ vectors
    return False


def sturm_check(
    complement: Complement,
    cycle: Callable[[np.ndarray], np.ndarray],
    level: float,
    risk: float,
    seed: int,
    most_steps: int,
) -> Outcome:
    """Without a factorization: that K − level · M is definite on the complement, and so has no eigenvalue below."""
    pencil = complement.pencil

    def times(x: np.ndarray) -> np.ndarray:
        return complement.forces(pencil.stiffness @ x - level * (pencil.mass @ x))

    given = complement.forces(pencil.random(seed, _VECTORS_WITHOUT_FACTORS) / pencil.units[:, None] ** 2)
    return by_gradients(pencil, times, lambda r: complement.motions(cycle(r)), given, pencil.units, risk, most_steps)
