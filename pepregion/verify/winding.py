"""The number of eigenvalues inside an edge, as the winding number of a determinant along it.

Equal steps alias, since the phase turns many times between them. Here a step is accepted only when the logarithm,
known with its derivative at both ends, is nearly a cubic over it, which an eigenvalue nearby rules out.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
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


class Unresolved(Exception):
    """The edge passes through an eigenvalue at the given point, as far as rounding can tell; or the budget is spent."""


class Step(NamedTuple):
    """Along a curve, from one value of its parameter to another."""

    curve: Callable[[float], complex]
    first: float
    last: float

    @classmethod
    def straight(cls, start: complex, end: complex) -> Step:
        return cls(lambda t: complex((1 - t) * start + t * end), 0.0, 1.0)

    @property
    def _between(self) -> float:
        return self.first + _SPLIT * (self.last - self.first)

    @property
    def points(self) -> tuple[complex, complex, complex]:
        """Its start, a point near its middle, and its end."""
        return self.curve(self.first), self.curve(self._between), self.curve(self.last)

    def parts(self) -> list[Step]:
        return [Step(self.curve, self.first, self._between), Step(self.curve, self._between, self.last)]


@dataclass(frozen=True, eq=False)
class Lap:
    # A row of `Step.points` for each step. Each is shorter than its distance from any eigenvalue that is not listed.
    points: np.ndarray
    # A row for each step: the change of the logarithm, and its slopes at both ends times the step.
    cubics: np.ndarray

    @property
    def missed(self) -> int:
        """The eigenvalues inside the edge besides the listed ones."""
        return round(float(self.cubics[:, 0].imag.sum()) / (2 * np.pi))


def lap(steps: list[Step], log_determinants: Callable[[list[complex]], np.ndarray], listed: np.ndarray) -> Lap:
    """Once around an edge, with the `listed` eigenvalues divided out. It raises `Unresolved` if it gets stuck."""
    logs = _Logs(log_determinants, listed)
    taken = []
    cubics = []
    while steps:
        points = [step.points for step in steps]
        logs.prepare(points)
        shorter = []
        for step, (start, middle, end) in zip(steps, points):
            cubic = logs.cubic(start, middle, end)
            if cubic is not None:
                cubics.append(cubic)
                taken.append((start, middle, end))
            elif step.last - step.first < _SHORTEST or abs(end - start) < _SHORTEST * abs(start):
                raise Unresolved(start)
            else:
                shorter += step.parts()
        steps = shorter
    return Lap(np.array(taken), np.array(cubics))


class WindingNumber:
    """Of det P about one window. It keeps its determinants, whichever eigenvalues are divided out."""

    def __init__(self, pool: Pool, window: Window) -> None:
        self.window = window
        # A real PETSc factors a real form, whose determinant is a modulus.
        self._pool = pool if runtime.has_slepc() and runtime.is_complex() else pool.singles
        self._determinants: dict[complex, complex] = {}
        self._budget = 0
        self._stuck_at: tuple[complex, ...] = ()

    def missed(self, listed: np.ndarray, budget: int) -> int | None:
        """How many eigenvalues the window holds besides the `listed`.

        None if rounding hides the answer, or if it takes more than `budget` further factorizations.
        """
        around = self._lap(listed, budget)
        if around is None:
            return None
        return around.missed

    def places(self, listed: np.ndarray) -> np.ndarray:
        """Roughly, of those that are missed, if they are few: their power sums are integrals along the edge.

        If they are many, where det P is steepest along the edge. Or of one that is in the way: once it is listed, the
        steps get past it.
        """
        around = self._lap(listed, len(self._determinants) // 4)
        if around is None:
            return np.array(self._stuck_at, complex)
        count = around.missed
        if count <= 0:
            return np.empty(0, complex)
        if count > _MOST_PLACES:
            starts, _, ends = around.points.T
            return (starts + ends)[[np.argmax(np.abs(around.cubics[:, 0] / (ends - starts)))]] / 2

        # Gauss's rule on each step, for the derivative of its cubic.
        start, _, end = around.points.T[:, :, None]
        change, first, last = around.cubics.T[:, :, None]
        nodes, weights = np.polynomial.legendre.leggauss(4)
        s = (nodes + 1) / 2
        slopes = 6 * s * (1 - s) * change + (1 - s) * (1 - 3 * s) * first + s * (3 * s - 2) * last
        hull = self.window.hull
        w = (start + s * (end - start) - hull.center) / hull.radius
        sums = [np.sum(weights / 2 * slopes * w**power) / (2j * np.pi) for power in range(1, count + 1)]

        # Newton's identities.
        coefficients = [1 + 0j]
        for k in range(1, count + 1):
            coefficients.append(-np.dot(coefficients[::-1], sums[:k]) / k)
        return hull.center + hull.radius * np.roots(coefficients)

    def _lap(self, listed: np.ndarray, budget: int) -> Lap | None:
        self._budget = budget
        steps = [Step(self._point, k / _FIRST_STEPS, (k + 1) / _FIRST_STEPS) for k in range(_FIRST_STEPS)]
        try:
            return lap(steps, self._log_determinants, listed)
        except Unresolved as error:
            self._stuck_at = error.args
            return None

    def _point(self, t: float) -> complex:
        return complex(self.window.edge(np.array(t % 1)))

    def _log_determinants(self, points: list[complex]) -> np.ndarray:
        new = [point for point in points if point not in self._determinants]
        self._budget -= len(new)
        if self._budget < 0:
            raise Unresolved
        self._determinants.update(zip(new, self._pool.map(log_determinant, new)))
        return np.array([self._determinants[point] for point in points], complex)


class _Logs:
    """The logarithm of the determinant without the listed eigenvalues, at the points that steps have asked for."""

    def __init__(self, log_determinants: Callable[[list[complex]], np.ndarray], listed: np.ndarray) -> None:
        self._log_determinants = log_determinants
        self._listed = listed
        self._logs: dict[complex, complex] = {}
        # At the ends of steps: the slope, and the difference that it was taken over.
        self._slopes: dict[complex, complex] = {}
        self._differences: dict[complex, float] = {}

    def prepare(self, steps: list[tuple[complex, complex, complex]]) -> None:
        """All the determinants that these steps need, in one batch."""
        new = list(dict.fromkeys(point for points in steps for point in points if point not in self._logs))
        shortest: dict[complex, float] = {}
        for start, _, end in steps:
            for point in (start, end):
                shortest[point] = min(shortest.get(point, np.inf), abs(end - start))
        stale = [z for z, length in shortest.items() if self._differences.get(z, np.inf) > 4 * _DIFFERENCE * length]
        for z in stale:
            self._differences[z] = _DIFFERENCE * shortest[z]

        points = new + [z + self._differences[z] for z in stale]
        if not points:
            return
        logs = self._log_determinants(points) - log_distances(np.array(points), self._listed)
        if not np.isfinite(logs).all():
            raise Unresolved(points[np.argmin(np.isfinite(logs))])
        self._logs.update(zip(new, logs))
        for z, log in zip(stale, logs[len(new) :]):
            self._slopes[z] = _unwrapped(log - self._logs[z], 0) / self._differences[z]

    def cubic(self, start: complex, middle: complex, end: complex) -> tuple[complex, complex, complex] | None:
        """None if the step is too long."""
        span = end - start
        first = self._slopes[start] * span
        last = self._slopes[end] * span
        change = _unwrapped(self._logs[end] - self._logs[start], (first + last) / 2)

        s = (middle - start) / span
        cubic = s * (change * s * (3 - 2 * s) + (1 - s) * (first * (1 - s) - last * s))
        misfit = abs(_unwrapped(self._logs[middle] - self._logs[start], cubic) - cubic)
        is_smooth = abs(last - first) < _SLOPE_CHANGE and abs(change - (first + last) / 2) < _OFF_THE_SLOPES
        if is_smooth and misfit < _OFF_THE_CUBIC:
            return change, first, last
        return None


def _unwrapped(log: complex, guess: complex) -> complex:
    return log - 2j * np.pi * round((log - guess).imag / (2 * np.pi))
