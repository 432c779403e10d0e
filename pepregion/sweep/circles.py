"""Circles about a shift that pass clear of the eigenvalues' error disks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# Relative changes of the radius, in the order they are tried.
_NUDGES = np.array([1e-6, 1e-4, 1e-3, 3e-3, 1e-2, 2e-2, 3e-2])
# A relative gap this wide is as good as any wider one.
_AMPLE = 1e-3


@dataclass(frozen=True, eq=False)
class Circles:
    """The disks have these `radii`, and centres at these `distances` from the shift."""

    distances: np.ndarray
    radii: np.ndarray

    def beyond(self, least: float) -> float:
        """A radius a little larger."""
        while (radius := self._best(least * (1 + _NUDGES))) is None:
            least = self._crossing(least * (1 + _NUDGES[-1]), 1).max()
        return radius

    def within(self, most: float) -> float:
        """A radius a little smaller, or 0."""
        while most > 0 and (radius := self._best(most * (1 - _NUDGES))) is None:
            most = self._crossing(most * (1 - _NUDGES[-1]), -1).min()
        return radius if most > 0 and radius else 0.0

    def _crossing(self, radius: float, side: int) -> np.ndarray:
        """The outer or inner ends of the disks that the circle crosses."""
        return np.r_[(self.distances + side * self.radii)[np.abs(self.distances - radius) <= self.radii], radius]

    def _best(self, trials: np.ndarray) -> float | None:
        gaps = (np.abs(self.distances - trials[:, None]) - self.radii).min(axis=1, initial=np.inf)
        best = int(np.argmax(np.minimum(gaps, _AMPLE * trials[0])))
        return float(trials[best]) if gaps[best] > 0 or not trials[0] else None
