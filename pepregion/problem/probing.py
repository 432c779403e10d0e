"""What one factorization at a point tells about P there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .evaluator import Evaluator
from .factored import NOISE, Direct
from .moves import shifts_beside

# Two, in case an eigenvalue lies at one.
_OFF_THE_AXES = np.exp([0.8j, -2.1j])


@dataclass(frozen=True, eq=False)
class Probe:
    """The best vector for a value, and its backward error."""

    vector: np.ndarray
    error: float


def probe(evaluator: Evaluator, z: complex) -> Probe:
    for shift in shifts_beside(evaluator, z):
        factored = Direct.at(evaluator, shift)
        if factored is None:
            continue
        with factored, np.errstate(all="ignore"):
            vector, nearness = factored.best_vector()
        # Too near an exact eigenvalue, the solve overflows.
        if nearness > 0:
            return Probe(vector, float(evaluator.backward_errors(np.array([z]), vector[:, None])[0]))
    return Probe(evaluator.layout.noise(0) + 0j, np.inf)


def clearance_at(evaluator: Evaluator, z: complex) -> float:
    """About the relative change of single entries that makes P(z) singular."""
    if (factored := Direct.at(evaluator, z)) is None:
        return 0.0
    with factored:
        return factored.clearance(*factored.best_vector())


def sight(evaluator: Evaluator, moduli: np.ndarray) -> float:
    """Beyond this, the `moduli` lie where rounding has blurred infinite eigenvalues."""
    known = evaluator.is_blurred_at
    for radius in np.unique(2 ** np.ceil(np.log2(moduli[moduli > evaluator.modulus])))[::-1]:
        if radius not in known:
            known[radius] = all(clearance_at(evaluator, z) <= NOISE for z in radius * _OFF_THE_AXES)
        if not known[radius]:
            return radius
    return evaluator.modulus


def determinant(evaluator: Evaluator, z: complex) -> tuple[complex, float]:
    """log det P(z), and about the relative change of entries that makes P(z) singular."""
    if (factored := Direct.at(evaluator, z, for_determinant=True)) is None:
        return complex(np.nan), 0.0
    with factored:
        return factored.determinant()


def log_determinant(evaluator: Evaluator, z: complex) -> complex:
    """NaN where it would be noise."""
    log, clearance = determinant(evaluator, z)
    return log if clearance > NOISE else complex(np.nan)
