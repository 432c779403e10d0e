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
        while True:
            trials = least * (1 + _NUDGES)
            radius = self._clearest(trials)
            if radius is not None:
                return radius
            outer_ends = (self.distances + self.radii)[self._are_crossed(trials[-1])]
            least = outer_ends.max(initial=trials[-1])

    def within(self, most: float) -> float:
        """A radius a little smaller, or 0."""
        while most > 0:
            trials = most * (1 - _NUDGES)
            radius = self._clearest(trials)
            if radius is not None:
                return radius
            inner_ends = (self.distances - self.radii)[self._are_crossed(trials[-1])]
            most = inner_ends.min(initial=trials[-1])
        return 0.0

    def _are_crossed(self, radius: float) -> np.ndarray:
        return np.abs(self.distances - radius) <= self.radii

    def _clearest(self, trials: np.ndarray) -> float | None:
        """None if each of these circles crosses a disk."""
        gaps = (np.abs(self.distances - trials[:, None]) - self.radii).min(axis=1, initial=np.inf)
        best = int(np.argmax(np.minimum(gaps, _AMPLE * trials[0])))
        if gaps[best] > 0 or trials[0] == 0:
            return float(trials[best])
        return None
