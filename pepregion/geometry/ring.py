"""A disk without its middle: a band of frequencies, whatever the damping."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .windows import Disk


@dataclass(frozen=True)
class Ring(Disk):
    """inner ≤ |z − center| ≤ radius.

    Its `_edge` is the outer circle alone. A winding number along that also counts what is missing from the middle,
    so it can leave a count unmet, but never meet it falsely.

    >>> Ring(0, 2, 1).contains([0.5, 1.5j, 3])
    array([False,  True, False])
    """

    inner: float

    def _distance(self, z: np.ndarray) -> np.ndarray:
        moduli = np.abs(z - self.center)
        return np.maximum(moduli - self.radius, self.inner - moduli)

    def _nearest(self, z: np.ndarray) -> np.ndarray:
        offsets = z - self.center
        return self.center + np.clip(np.abs(offsets), self.inner, self.radius) * np.exp(1j * np.angle(offsets))
