"""Points on a domain's edge."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...bases import Basis
from ...geometry.domain import Domain

# No panel is longer than this part of the domain's radius.
_LONGEST = 0.4


@dataclass(frozen=True, eq=False)
class Panels:
    """Straight parts of the edge."""

    starts: np.ndarray
    ends: np.ndarray

    @classmethod
    def of(cls, domain: Domain, basis: Basis) -> Panels:
        """Each is so short that the functions are smooth along it."""
        longest = _LONGEST * domain.hull.radius
        starts = domain.starts
        ends = domain.ends
        finished = []
        while len(starts):
            middles = (starts + ends) / 2
            lengths = np.abs(ends - starts)
            is_short = lengths <= longest
            is_short[is_short] = basis.are_regular(middles[is_short], lengths[is_short])
            is_short |= (middles == starts) | (middles == ends)
            finished.append((starts[is_short], ends[is_short]))
            starts = np.concatenate([starts[~is_short], middles[~is_short]])
            ends = np.concatenate([middles[~is_short], ends[~is_short]])
        return cls(*(np.concatenate(points) for points in zip(*finished)))

    @property
    def middles(self) -> np.ndarray:
        return (self.starts + self.ends) / 2

    def quadrature(self, order: int) -> tuple[np.ndarray, np.ndarray]:
        """Gauss's nodes, and their weights for ∮ dz/2πi."""
        nodes, weights = np.polynomial.legendre.leggauss(order)
        halves = (self.ends - self.starts)[:, None] / 2
        return (self.middles[:, None] + halves * nodes).ravel(), (halves * weights).ravel() / (2j * np.pi)
