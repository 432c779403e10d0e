"""That a domain holds no eigenvalue beyond a list: a lap around its edge, with the probes' residual at each step."""

from __future__ import annotations

import numpy as np

from ...verify.winding import Lap, Step, Unresolved, lap
from .growth import Growth, Stalled
from .nodes import Panels
from .probes import Probes, allowed_residual, sketched_limit

# The basis aims at this part of what a fresh sketch may show, and then mends what is above the second.
_AIM = 0.7
_MENDED = 0.35
_MOST_LAPS = 20
# A lap may take so many points, and so many more for each panel.
_MOST_POINTS = 5000
_POINTS_PER_PANEL = 20


class EdgeCertificate:
    """Collective. If the probes were drawn after the list was made, it is false with a probability below `risk`."""

    def __init__(self, growth: Growth, probes: Probes, risk: float) -> None:
        self._growth = growth
        self._projection = growth.projection
        self._evaluator = growth.projection.evaluator
        self._probes = probes
        self._risk = risk
        self._limit = sketched_limit(risk)
        # The coordinates of U at the points of the last lap.
        self._solutions: dict[complex, np.ndarray] = {}

    def lap(self, panels: Panels, listed: np.ndarray) -> Lap:
        """Of the small problem's determinant. If it has missed none, then T has no further eigenvalue either."""
        self._growth.reduce(self._probes, panels.middles, _AIM * self._limit)
        for _ in range(_MOST_LAPS):
            around = self._lap(panels, listed)
            if around.missed or self._projection.is_whole_space:
                return around
            points = np.unique(around.points)
            weights = self._evaluator.basis.values(points).T
            solutions = [self._solutions[point] for point in points]
            sketch = self._probes.fresh_sketch(self._risk)
            residuals = np.array([sketch.residual(*each) for each in zip(weights, solutions)])
            if residuals.max() > self._limit:
                self._growth.reduce(self._probes, points[residuals > _MENDED * self._limit], _MENDED * self._limit)
            elif self._has_little_rounding(weights, solutions):
                return around
            elif not self._projection.make_precise():
                break
        raise Stalled

    def _has_little_rounding(self, weights: np.ndarray, solutions: list[np.ndarray]) -> bool:
        """A sketch does not see the rounding of its products, which is greatest where the terms of TU are."""
        k = int(np.argmax([self._growth.size_of_terms(*each) for each in zip(weights, solutions)]))
        residual = self._probes.residual(weights[k], solutions[k])
        gram = self._evaluator.team.sum(residual.conj().T @ residual)
        allowed = allowed_residual(self._risk / 2)
        return bool(np.isfinite(gram).all() and np.linalg.eigvalsh(gram)[-1] <= allowed**2)

    def _lap(self, panels: Panels, listed: np.ndarray) -> Lap:
        self._solutions.clear()
        budget = _MOST_POINTS + _POINTS_PER_PANEL * len(panels.starts)

        def log_determinants(points: list[complex]) -> np.ndarray:
            if len(self._solutions) + len(points) > budget:
                raise Unresolved
            self._evaluator.team.heed_interrupt()
            logs = []
            for point, weights in zip(points, self._evaluator.basis.values(np.array(points)).T):
                self._solutions[point], log = self._probes.solved(weights)
                logs.append(log)
            return np.array(logs)

        steps = [Step.straight(start, end) for start, end in zip(panels.starts, panels.ends)]
        try:
            return lap(steps, log_determinants, listed)
        except Unresolved:
            raise Stalled from None
