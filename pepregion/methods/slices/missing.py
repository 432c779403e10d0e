"""Where the missing eigenvalues are, by the deflated determinant.

g(z) = log |det P(z)| − Σ log |z − λ| over the found λ is a constant plus Σ log |z − μ| over the missing μ, and so has
its only local minima at these. The shift at which it is least is near one, and Laguerre's steps get there from afar.
"""

from __future__ import annotations

import numpy as np

from ...problem.evaluator import Evaluator
from ...problem.probing import height_at
from ...search.tasks import Slice
from ...verify.counts import log_distances
from ...verify.nearest import nearest
from .known import KnownSlices

_CIRCLE = np.exp(2j * np.pi * (np.arange(5) + 0.15) / 5)
_MOST_STEPS = 16
# The circle on which g is sampled has about this part of the distance to go.
_SAMPLED = 0.1
# More than the five samples can err by, with none of the missing inside.
_JENSEN = 0.15


def lowest_shifts(known: KnownSlices, count: int) -> list[int]:
    """The disks at whose centres g is least, but for those that a search has started from."""
    depths = known.heights - log_distances(known.centers, known.found.values).real
    usable = np.flatnonzero(np.isfinite(depths) & ~np.isin(known.centers, known.searched_from))
    return usable[np.argsort(depths[usable], kind="stable")][:count].tolist()


def slice_at_missing(
    evaluator: Evaluator, found: np.ndarray, missing: int, z: complex, reach: float, size: int
) -> Slice | None:
    """From z, where a slice had that `reach`. None if rounding hides the way."""
    radius = _SAMPLED * reach
    for _ in range(_MOST_STEPS):
        points = z + radius * np.append(_CIRCLE, 0)
        heights = np.array([height_at(evaluator, point) for point in points])
        g = heights - log_distances(points, found).real
        on_circle = g[:-1]
        if not np.isfinite(on_circle).all():
            return None

        # By Jensen's formula g is less at the centre than on the circle only if that holds some.
        if not g[-1] > np.mean(on_circle) - _JENSEN:
            step = complex(radius)
            radius = _SAMPLED * radius
        else:
            step = _laguerre_step(on_circle, radius, missing)
            if not abs(step) * _SAMPLED**3 < radius:
                # So small a circle cannot show so long a way.
                radius /= _SAMPLED**2
                continue
            z = z - step
            radius = _SAMPLED**2 * abs(step)

        # From here a slice reaches it, if no more than half of its values lie nearer.
        distances, _ = nearest(found, np.array([z]), size // 2)
        if abs(step) < min(distances[0, -1], abs(z) + evaluator.smallest) / 2:
            return Slice(z + _SAMPLED * step * 1j, size // 2, 2 * abs(step))
    return None


def _laguerre_step(g: np.ndarray, radius: float, missing: int) -> complex:
    """The first two Fourier coefficients of g on the circle give Σ 1/(z − μ) and Σ 1/(z − μ)²."""
    first = 2 * np.mean(g * _CIRCLE**-1) / radius
    second = -4 * np.mean(g * _CIRCLE**-2) / radius**2
    root = np.sqrt((missing - 1) * (missing * second - first**2))
    return complex(missing / max(first + root, first - root, key=abs))
