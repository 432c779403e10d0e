"""Whether each value is an eigenvalue, by backward errors computed here."""

from __future__ import annotations

import numpy as np

from ..problem.evaluator import Evaluator, is_blind
from ..problem.pool import Pool
from ..text import number
from .pairs import Pairs

# In an ill-conditioned problem a small backward error proves little. A value this far from any eigenvalue,
# relative to its size, is false, unless P is so near singular there that no solver could do better, or it stands for 0.
_TOO_FAR = 1e-3
_ROUNDING_LEVEL = 1e-12
# Errors of the tolerance's size scatter defective infinite eigenvalues down to a small multiple of the typical modulus.
_OUTSKIRTS = 4


def may_be_infinite(evaluator: Evaluator, values: np.ndarray) -> np.ndarray:
    """Given that some eigenvalues are: the values that only Newton's method can vouch for."""
    return np.abs(values) > _OUTSKIRTS * evaluator.modulus


def is_adrift(z: complex, distance: float) -> bool:
    """Whether a Newton step of this length shows that z is no eigenvalue."""
    return not distance <= _TOO_FAR * abs(z)


def weigh(
    pool: Pool, values: np.ndarray, vectors: np.ndarray | None, tol: float, rounding: float, has_infinite: bool
) -> tuple[Pairs, dict[int, str]]:
    """The pairs, and why each false one is false. `vectors` are the own rows, in the user's units.

    `rounding` is how far printing may have moved a value.
    """
    whole, faults = pool.whole, {}
    pairs, doubtful = (
        Pairs.of(whole, values, np.full(len(values), np.inf), np.zeros((len(whole.right), 0))),
        np.arange(len(values)),
    )
    outlying = may_be_infinite(whole, values) & has_infinite
    if vectors is not None:
        scaled = vectors / whole.right[:, None]
        errors, distances = whole.residuals(values, scaled)
        pairs = Pairs.of(whole, values, errors, scaled)
        # A poor vector does not condemn a good value, but a vector that has nothing to do with it does.
        foreign = errors > max(np.sqrt(tol), 10 * tol)
        if foreign.any():
            foreign[foreign] = whole.normwise_errors(values[foreign], vectors[:, foreign]) > max(np.sqrt(tol), 10 * tol)
        far = (distances > _TOO_FAR / 10 * np.abs(values)) | is_blind(errors) | outlying
        doubtful = np.flatnonzero(~foreign & ((errors > tol) | far))
        for k in np.flatnonzero(foreign):
            faults[int(k)] = f"{number(values[k])} has backward error {errors[k]:.1e} with its vector"

    def probe(evaluator: Evaluator, k: int) -> tuple[Pairs, float, float]:
        found = evaluator.probe(values[k], seed=10 + int(k))
        return (
            Pairs.of(evaluator, values[k : k + 1], np.array([found.error]), found.vector[:, None]),
            found.distance,
            found.clearance,
        )

    probed = pool.map(probe, doubtful)
    fresh = Pairs.joined([Pairs.none(), *(pair for pair, _, _ in probed)])
    if vectors is None:
        pairs = fresh
    pairs.errors[doubtful], pairs.sketches[doubtful] = fresh.errors, fresh.sketches
    for k, (_, distance, clearance) in zip(doubtful, probed):
        z, error = values[k], pairs.errors[k]
        if distance <= 2 * rounding and error < np.inf:
            continue
        if not error <= tol:
            faults[int(k)] = f"{number(z)} has backward error {error:.1e}, above the tolerance {tol:.0e}"
        elif (
            (clearance > _ROUNDING_LEVEL or outlying[k])
            and is_adrift(z, distance)
            and abs(z) > min(10 * distance, 1e-3 * whole.smallest)
        ):
            faults[int(k)] = f"{number(z)} is about {distance:.1e} from the nearest eigenvalue"
    return pairs, faults
