"""The number of eigenvalues in a window, as the winding number of det P along its edge.

Equal steps alias, since the phase turns many times between them. Here a step is accepted only when log det P,
known with its derivative at both ends, is nearly a cubic over it, which an eigenvalue nearby rules out.
"""

from __future__ import annotations

import numpy as np

from ..geometry.windows import Window
from ..parallel import runtime
from ..problem.pool import Pool
from ..problem.probing import log_determinant
from .census import log_distances

# Irrational, so that no slope which aliases over the short difference also fits the sample in between.
_SPLIT = float(np.sqrt(0.21))
# Slopes are differences over this part of a step. A shorter one would blow the determinant's rounding up.
_DIFFERENCE = 0.013
# Relative to the size of its ends, a step this short is lost in their rounding.
_SHORTEST = 1e-12
# More roots than this are lost in the errors of their power sums.
_MOST_PLACES = 6


class _Unresolved(Exception):
    """The edge passes through an eigenvalue at the given point, as far as rounding can tell; or the budget is spent."""


class Walk:
    """Along the edge of a window. It keeps its determinants, whichever eigenvalues are divided out."""

    def __init__(self, pool: Pool, window: Window) -> None:
        # A real PETSc factors a real form, whose determinant is a modulus.
        self._pool, self.window = pool if runtime.has_slepc() and runtime.is_complex() else pool.singles, window
        self._determinants: dict[complex, complex] = {}
        self._stuck_at: tuple[complex, ...] = ()

    def missed(self, listed: np.ndarray, budget: int) -> int | None:
        """How many eigenvalues the window holds besides the `listed`.

        None if rounding hides the answer, or if it takes more than `budget` further factorizations.
        """
        steps = self._steps(listed, budget)
        return None if steps is None else _turns(steps)

    def places(self, listed: np.ndarray) -> np.ndarray:
        """Roughly, of those that are missed, if they are few: their power sums are integrals along the edge.

        Or of one that is in the way: once it is listed, the walk gets past it.
        """
        steps, hull = self._steps(listed, len(self._determinants) // 4), self.window.hull
        if steps is None:
            return np.array(self._stuck_at, complex)
        count = _turns(steps)
        if not 0 < count <= _MOST_PLACES:
            return np.empty(0, complex)
        start, span, change, first, last = steps.T[:, :, None]
        nodes, weights = np.polynomial.legendre.leggauss(4)
        s = (nodes + 1) / 2
        slopes = 6 * s * (1 - s) * change + (1 - s) * (1 - 3 * s) * first + s * (3 * s - 2) * last
        w, coefficients = (start + s * span - hull.center) / hull.radius, [1 + 0j]
        sums = [np.sum(weights / 2 * slopes * w**power) / (2j * np.pi) for power in range(1, count + 1)]
        # Newton's identities.
        for k in range(1, count + 1):
            coefficients.append(-np.dot(coefficients[::-1], sums[:k]) / k)
        return hull.center + hull.radius * np.roots(coefficients)

    def crowded(self, listed: np.ndarray) -> complex | None:
        """If the missed are too many for `places`: where det P is steepest along the edge."""
        steps = self._steps(listed, len(self._determinants) // 4)
        if steps is None or _turns(steps) <= _MOST_PLACES:
            return None
        start, span = steps[np.argmax(np.abs(steps[:, 2] / steps[:, 1])), :2]
        return complex(start + span / 2)

    def _steps(self, listed: np.ndarray, budget: int) -> np.ndarray | None:
        try:
            return _Round(self._pool, self.window, listed, budget, self._determinants).steps()
        except _Unresolved as error:
            self._stuck_at = error.args
            return None


class _Round:
    def __init__(
        self, pool: Pool, window: Window, listed: np.ndarray, budget: int, determinants: dict[complex, complex]
    ) -> None:
        self._pool, self._window, self._listed = pool, window, listed
        self._budget, self._determinants = budget, determinants
        self._logs: dict[float, complex] = {}
        self._slopes: dict[float, tuple[complex, float]] = {}

    def _point(self, t: float) -> complex:
        return complex(self._window.edge(np.array(t % 1)))

    def _evaluate(self, points: list[complex]) -> np.ndarray:
        new = [point for point in points if point not in self._determinants]
        self._budget -= len(new)
        if self._budget < 0:
            raise _Unresolved
        self._determinants.update(zip(new, self._pool.map(log_determinant, new)))
        logs = np.array([self._determinants[point] for point in points], complex)
        logs -= log_distances(np.array(points), self._listed)
        if not np.isfinite(logs).all():
            raise _Unresolved(points[np.argmin(np.isfinite(logs))])
        return logs

    def _prepare(self, steps: list[tuple[float, float]]) -> None:
        new = sorted({t % 1 for a, b in steps for t in (a, a + _SPLIT * (b - a), b)} - set(self._logs))
        lengths: dict[float, float] = {}
        for a, b in steps:
            for t in (a, b % 1):
                lengths[t] = min(lengths.get(t, np.inf), abs(self._point(b) - self._point(a)))
        stale = {
            t: _DIFFERENCE * length
            for t, length in lengths.items()
            if t not in self._slopes or self._slopes[t][1] > 4 * _DIFFERENCE * length
        }
        logs = self._evaluate([*map(self._point, new), *(self._point(t) + h for t, h in stale.items())])
        self._logs.update(zip(new, logs))
        for (t, h), log in zip(stale.items(), logs[len(new) :]):
            self._slopes[t] = _unwrapped(log - self._logs[t], 0) / h, h

    def _step(self, a: float, b: float) -> tuple[complex, ...] | None:
        """Its start and span, the change of log det P, and the slopes at both ends; None if it is too long."""
        middle, span = a + _SPLIT * (b - a), self._point(b) - self._point(a)
        first, last = self._slopes[a][0] * span, self._slopes[b % 1][0] * span
        change = _unwrapped(self._logs[b % 1] - self._logs[a], (first + last) / 2)
        s = (self._point(middle) - self._point(a)) / span
        cubic = s * (change * s * (3 - 2 * s) + (1 - s) * (first * (1 - s) - last * s))
        misfit = abs(_unwrapped(self._logs[middle] - self._logs[a], cubic) - cubic)
        # One eigenvalue in the disk over the step would alone make the slopes differ by 4.
        is_sure = abs(last - first) < 3 and abs(change - (first + last) / 2) < 0.5 and misfit < 0.1
        return (self._point(a), span, change, first, last) if is_sure else None

    def steps(self) -> np.ndarray:
        pending, taken = [(k / 8, (k + 1) / 8) for k in range(8)], []
        while pending:
            self._prepare(pending)
            halves = []
            for a, b in pending:
                if step := self._step(a, b):
                    taken.append(step)
                elif b - a < _SHORTEST or abs(self._point(b) - self._point(a)) < _SHORTEST * abs(self._point(a)):
                    raise _Unresolved(self._point(a))
                else:
                    halves += [(a, a + _SPLIT * (b - a)), (a + _SPLIT * (b - a), b)]
            pending = halves
        return np.array(taken)


def _turns(steps: np.ndarray) -> int:
    return round(steps[:, 2].imag.sum() / (2 * np.pi))


def _unwrapped(log: complex, guess: complex) -> complex:
    return log - 2j * np.pi * round((log - guess).imag / (2 * np.pi))
