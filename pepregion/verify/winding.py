"""The number of eigenvalues in a window, as the winding number of det P along its edge.

Equal steps alias, since the phase turns many times between them. Here a step is accepted only when log det P,
known with its derivative at both ends, is nearly a cubic over it, which an eigenvalue nearby rules out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.windows import Window
from ..parallel import runtime
from ..problem.pool import Pool
from ..problem.probing import log_determinant
from .counts import log_distances

# Irrational, so that no slope which aliases over the short difference also fits the sample in between.
_SPLIT = float(np.sqrt(0.21))
# Slopes are differences over this part of a step. A shorter one would blow the determinant's rounding up.
_DIFFERENCE = 0.013
# Relative to the size of its ends, a step this short is lost in their rounding.
_SHORTEST = 1e-12
# More roots than this are lost in the errors of their power sums.
_MOST_PLACES = 6
_FIRST_STEPS = 8
# One eigenvalue in the disk over a step would alone make its slopes differ by 4.
_SLOPE_CHANGE = 3.0
# How far a step's change may be from what its slopes foretell, and its sample from its cubic.
_OFF_THE_SLOPES = 0.5
_OFF_THE_CUBIC = 0.1


class _Unresolved(Exception):
    """The edge passes through an eigenvalue at the given point, as far as rounding can tell; or the budget is spent."""


class _Step(NamedTuple):
    start: complex
    span: complex
    # Of log det P: its change, and its slopes at both ends times the span.
    change: complex
    first: complex
    last: complex


class WindingNumber:
    """About one window. It keeps its determinants, whichever eigenvalues are divided out."""

    def __init__(self, pool: Pool, window: Window) -> None:
        self.window = window
        # A real PETSc factors a real form, whose determinant is a modulus.
        self._pool = pool if runtime.has_slepc() and runtime.is_complex() else pool.singles
        self._determinants: dict[complex, complex] = {}
        self._stuck_at: tuple[complex, ...] = ()

    def missed(self, listed: np.ndarray, budget: int) -> int | None:
        """How many eigenvalues the window holds besides the `listed`.

        None if rounding hides the answer, or if it takes more than `budget` further factorizations.
        """
        steps = self._steps(listed, budget)
        if steps is None:
            return None
        return _turns(steps)

    def places(self, listed: np.ndarray) -> np.ndarray:
        """Roughly, of those that are missed, if they are few: their power sums are integrals along the edge.

        Or of one that is in the way: once it is listed, the steps get past it.
        """
        steps = self._steps(listed, len(self._determinants) // 4)
        if steps is None:
            return np.array(self._stuck_at, complex)
        count = _turns(steps)
        if not 0 < count <= _MOST_PLACES:
            return np.empty(0, complex)

        # Gauss's rule on each step, for the derivative of its cubic.
        start, span, change, first, last = np.array(steps).T[:, :, None]
        nodes, weights = np.polynomial.legendre.leggauss(4)
        s = (nodes + 1) / 2
        slopes = 6 * s * (1 - s) * change + (1 - s) * (1 - 3 * s) * first + s * (3 * s - 2) * last
        hull = self.window.hull
        w = (start + s * span - hull.center) / hull.radius
        sums = [np.sum(weights / 2 * slopes * w**power) / (2j * np.pi) for power in range(1, count + 1)]

        # Newton's identities.
        coefficients = [1 + 0j]
        for k in range(1, count + 1):
            coefficients.append(-np.dot(coefficients[::-1], sums[:k]) / k)
        return hull.center + hull.radius * np.roots(coefficients)

    def place_of_many(self, listed: np.ndarray) -> complex | None:
        """If the missed are too many for `places`: where det P is steepest along the edge."""
        steps = self._steps(listed, len(self._determinants) // 4)
        if steps is None or _turns(steps) <= _MOST_PLACES:
            return None
        steepest = max(steps, key=lambda step: abs(step.change / step.span))
        return complex(steepest.start + steepest.span / 2)

    def _steps(self, listed: np.ndarray, budget: int) -> list[_Step] | None:
        try:
            return _Lap(self._pool, self.window, listed, budget, self._determinants).steps()
        except _Unresolved as error:
            self._stuck_at = error.args
            return None


class _Lap:
    """Once around the edge, whose points are numbered by t from 0 to 1."""

    def __init__(
        self, pool: Pool, window: Window, listed: np.ndarray, budget: int, determinants: dict[complex, complex]
    ) -> None:
        self._pool = pool
        self._window = window
        self._listed = listed
        self._budget = budget
        self._determinants = determinants
        # By t: log det P without the listed eigenvalues; its slope; and the difference that the slope was taken over.
        self._logs: dict[float, complex] = {}
        self._slopes: dict[float, complex] = {}
        self._differences: dict[float, float] = {}

    def steps(self) -> list[_Step]:
        pending = [(k / _FIRST_STEPS, (k + 1) / _FIRST_STEPS) for k in range(_FIRST_STEPS)]
        taken = []
        while pending:
            self._prepare(pending)
            shorter = []
            for a, b in pending:
                step = self._step(a, b)
                if step is not None:
                    taken.append(step)
                elif b - a < _SHORTEST or self._length(a, b) < _SHORTEST * abs(self._point(a)):
                    raise _Unresolved(self._point(a))
                else:
                    shorter += [(a, _between(a, b)), (_between(a, b), b)]
            pending = shorter
        return taken

    def _point(self, t: float) -> complex:
        return complex(self._window.edge(np.array(t % 1)))

    def _length(self, a: float, b: float) -> float:
        return abs(self._point(b) - self._point(a))

    def _prepare(self, intervals: list[tuple[float, float]]) -> None:
        """All the determinants that these steps need, in one batch."""
        needed = {t % 1 for a, b in intervals for t in (a, _between(a, b), b)}
        new = sorted(needed - set(self._logs))
        shortest: dict[float, float] = {}
        for a, b in intervals:
            for t in (a, b % 1):
                shortest[t] = min(shortest.get(t, np.inf), self._length(a, b))
        stale = [t for t, length in shortest.items() if self._differences.get(t, np.inf) > 4 * _DIFFERENCE * length]
        for t in stale:
            self._differences[t] = _DIFFERENCE * shortest[t]

        beside = [self._point(t) + self._differences[t] for t in stale]
        logs = self._evaluate([*map(self._point, new), *beside])
        self._logs.update(zip(new, logs))
        for t, log in zip(stale, logs[len(new) :]):
            self._slopes[t] = _unwrapped(log - self._logs[t], 0) / self._differences[t]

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

    def _step(self, a: float, b: float) -> _Step | None:
        """None if it is too long."""
        start = self._point(a)
        span = self._point(b) - start
        first = self._slopes[a] * span
        last = self._slopes[b % 1] * span
        change = _unwrapped(self._logs[b % 1] - self._logs[a], (first + last) / 2)

        middle = _between(a, b)
        s = (self._point(middle) - start) / span
        cubic = s * (change * s * (3 - 2 * s) + (1 - s) * (first * (1 - s) - last * s))
        misfit = abs(_unwrapped(self._logs[middle] - self._logs[a], cubic) - cubic)
        is_smooth = abs(last - first) < _SLOPE_CHANGE and abs(change - (first + last) / 2) < _OFF_THE_SLOPES
        if is_smooth and misfit < _OFF_THE_CUBIC:
            return _Step(start, span, change, first, last)
        return None


def _between(a: float, b: float) -> float:
    return a + _SPLIT * (b - a)


def _turns(steps: list[_Step]) -> int:
    return round(sum(step.change.imag for step in steps) / (2 * np.pi))


def _unwrapped(log: complex, guess: complex) -> complex:
    return log - 2j * np.pi * round((log - guess).imag / (2 * np.pi))
