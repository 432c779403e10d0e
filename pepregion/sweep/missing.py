"""Where the missing eigenvalues are, by the deflated determinant.

g(z) = log |det P(z)| − Σ log |z − λ| over the found λ is a constant plus Σ log |z − μ| over the missing μ, and so has
its only local minima at these. The shift at which it is least is near one, and Laguerre's steps get there from afar.
"""

from __future__ import annotations

import numpy as np

from ..problem.evaluator import Evaluator
from ..problem.probing import height_at
from ..verify.census import log_distances
from ..verify.nearest import nearest
from .ledger import Ledger
from .tasks import Slice

_CIRCLE = np.exp(2j * np.pi * (np.arange(5) + 0.15) / 5)
_MOST_STEPS = 16
# The circle on which g is sampled has about this part of the distance to go.
_SAMPLED = 0.1
# More than the five samples can err by, with none of the missing inside.
_JENSEN = 0.15


def lowest_shifts(ledger: Ledger, spent: list[complex], count: int) -> list[int]:
    """The disks at whose centres g is least, but for those that a search has started from."""
    depths = ledger.heights - log_distances(ledger.centers, ledger.found.values).real
    usable = np.flatnonzero(np.isfinite(depths) & ~np.isin(ledger.centers, spent))
    return usable[np.argsort(depths[usable], kind="stable")][:count].tolist()


def slice_at_missing(
    evaluator: Evaluator, found: np.ndarray, missing: int, z: complex, reach: float, size: int
) -> Slice | None:
    """From z, where a slice had that `reach`. None if rounding hides the way."""
    radius = _SAMPLED * reach
    for _ in range(_MOST_STEPS):
        points = z + radius * np.r_[_CIRCLE, 0]
        *g, central = np.array([height_at(evaluator, point) for point in points]) - log_distances(points, found).real
        if not np.isfinite(g).all():
            return None
        # By Jensen's formula g is less at the centre than on the circle only if that holds some.
        if not central > np.mean(g) - _JENSEN:
            step, radius = complex(radius), _SAMPLED * radius
        elif abs(step := _laguerre_step(np.array(g), radius, missing)) * _SAMPLED**3 < radius:
            z, radius = z - step, _SAMPLED**2 * abs(step)
        else:
            radius /= _SAMPLED**2
            continue
        # From here a slice reaches it, if no more than half of its values lie nearer.
        crowding = nearest(found, np.array([z]), size // 2)[0][0]
        if abs(step) < min(crowding[-1], abs(z) + evaluator.smallest) / 2:
            return Slice(z + _SAMPLED * step * 1j, size // 2, 2 * abs(step), aim=np.inf)
    return None


def _laguerre_step(g: np.ndarray, radius: float, missing: int) -> complex:
    """The first two Fourier coefficients of g on the circle give Σ 1/(z − μ) and Σ 1/(z − μ)²."""
    first, second = (2 * k * (-1) ** (k + 1) * np.mean(g * _CIRCLE**-k) / radius**k for k in (1, 2))
    root = np.sqrt((missing - 1) * (missing * second - first**2))
    return complex(missing / max(first + root, first - root, key=abs))
