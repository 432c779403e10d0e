"""The strip: x*P(z)x = 0, where the form lies in a cone spanned by the lowest mode and by an infinitely high one.

For Hermitian C between 0 and αM + βK this is −(α + β|z|²)/2 ≤ Re z ≤ 0 and |z| ≥ ω₁ off the real axis.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from ...geometry.shapes import Hulls
from .damping import Model


def strip(model: Model) -> Hulls:
    centers = []
    radii = []
    for ray in np.array([[model.lowest, 1], [1, 0]]):
        for signs in product((-1, 1), repeat=len(model.spreads)):
            offsets = [sign * units * (half @ ray) for sign, (units, half) in zip(signs, model.spreads)]
            centers.append(model.center @ ray + sum(offsets))
            radii.append(model.noise_on(ray))
    return model.hulls(np.array([centers]), np.array([radii]))
