"""Which modes are asked for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.fan import EVERYWHERE, Fan, Wedge
from ..verify.judging import reaching


@dataclass(frozen=True)
class ModeRequest:
    """The `lowest` so many, or else all with low ≤ |z| ≤ high; without those in the `wedges`."""

    lowest: int | None
    low: float = 0.0
    high: float = EVERYWHERE
    wedges: tuple[Wedge, ...] = ()

    @property
    def window(self) -> Fan:
        return Fan(0, self.high, self.low, self.wedges)

    def admits(self, values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        """Rigid-body modes are at 0, whatever their bounds."""
        return reaching(self.window, values, np.where(values == 0, 0, bounds))

    def radius(self, values: np.ndarray, bounds: np.ndarray) -> float:
        """Out to where the request goes, if these admitted modes are known."""
        if self.lowest is None or len(values) < self.lowest:
            return self.high
        chosen = np.argsort(np.abs(values), kind="stable")[: self.lowest]
        return float(np.max(np.abs(values[chosen]) + bounds[chosen]))
