"""Finding where missing eigenvalues are: they are the zeros of det P(z) / ∏ (z − λ) over those already found."""

from __future__ import annotations

import numpy as np

from ..problem.evaluator import Evaluator
from ..verify.multiplicity import log_distances

_RING = np.exp(2j * np.pi * np.arange(5) / 5)
_WIDTH = 0.01


def descend(
    evaluator: Evaluator, start: complex, reach: float, known: np.ndarray, missing: int, to_the_end: bool
) -> tuple[complex, float]:
    """Laguerre's iteration from `start`, on moduli alone. Returns a point, and about how far a zero is from it.

    It stops where a small slice would hold the zero, unless it is to go `to_the_end`, as for a copy of a known one.
    """
    z, lowest, best = start, np.inf, (start, reach)
    for _ in range(16):
        width = _WIDTH * reach
        points = z + width * np.r_[0, _RING]
        heights = ([evaluator.log_determinant(point) for point in points] - log_distances(points, known)).real
        center, ring = heights[0], heights[1:]
        if not np.isfinite(heights).all():
            # P is singular to working precision: this is an eigenvalue, or as far out as one can see.
            return (z, width) if lowest < np.inf and reach < best[1] else best
        if center > lowest + 1e-3:
            z, reach = (z + best[0]) / 2, abs(z - best[0]) / 2
            continue
        lowest, best = center, (z, width)
        if ring.mean() - center > 0.05:
            # By Jensen's formula the ring holds a zero.
            error = reach = width
        else:
            # The height is the real part of an analytic function: its Fourier coefficients are the derivatives.
            first, second = 0.4 * np.fft.fft(ring - center)[1:3] / width ** np.array([1, 2])
            step = _step(first, -2 * second, missing)
            if not np.isfinite(step):
                break
            step *= min(1, 100 * reach / abs(step))
            error, best = abs(step), (z, abs(step))
            z, reach = z - step, max(error / 3, 1e-3 * reach)
        others = np.sort(np.abs(known - z))
        if (
            error < 0.1 * finest_reach(evaluator, z, known)
            or len(known) > 8
            and error < (0.01 * others[0] if to_the_end else 0.3 * others[8])
        ):
            return z, error
    return best


def finest_reach(evaluator: Evaluator, z: complex, known: np.ndarray) -> float:
    """How closely a slice need be aimed at z: closer in a crowd of known values that are not copies of one."""
    scale, nearby = float(evaluator.scale_at(z)), known[np.argsort(np.abs(known - z))[:9]]
    spread = float(np.abs(nearby - nearby[0]).max()) if len(nearby) == 9 else np.inf
    return min(spread, 1e-6 * scale) if spread > 1e-12 * scale else 1e-6 * scale


def _step(g: np.complex128, h: np.complex128, degree: int) -> complex:
    """From g = Σ 1/(z − λ) and h = Σ 1/(z − λ)² over at most `degree` zeros."""
    with np.errstate(all="ignore"):
        multiplicity = g * g / h
        # From afar a cluster is one multiple zero, which Schröder's step hits at once.
        if multiplicity.real > 1.5 and abs(multiplicity.imag) < 0.05 * multiplicity.real:
            return complex(0.999 * g / h)
        root = np.sqrt((degree - 1) * (degree * h - g * g))
        return complex(degree / max(g + root, g - root, key=abs))
