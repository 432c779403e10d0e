"""The ovals: an eigenvalue has a mode whose own polynomial is no larger than the bound on the coupling.

In modal coordinates the centre of the model is diagonal, and so is the bound; this is Cauchy's argument there.
For C up to αM + βK it reads |z² + ω²| ≤ |z|(α + βω²). Both sides are linear in t = ω², so the modes of a whole
interval give the convex hull of the disks at its ends.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...geometry.shapes import Hulls
from .damping import Model


def ovals(model: Model, intervals: Sequence[tuple[float, float]]) -> Hulls:
    """For modes whose squared frequencies lie in these intervals. A mode without mass has an infinite one."""
    rays = [[np.array([t, 1] if t < np.inf else [1, 0]) for t in ends] for ends in intervals]
    centers = [[model.center @ ray for ray in ends] for ends in rays]
    return model.hulls(np.array(centers), np.array([[coupling(model, ray) for ray in ends] for ends in rays]))


def coupling(model: Model, ray: np.ndarray) -> np.ndarray:
    """The coefficients, in |z|, of the bound on all that the centre leaves out."""
    return model.noise_on(ray) + sum(np.abs(units) * max(half @ ray, 0) for units, half in model.spreads)
