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

_SPLIT = 0.46
# Relative to the size of its ends, a step this short is lost in their rounding.
_SHORTEST = 1e-12


class _Unresolved(Exception):
    """The edge passes through an eigenvalue, as far as rounding can tell; or the budget is spent."""


def missed_in(pool: Pool, window: Window, listed: np.ndarray, budget: int) -> int | None:
    """How many eigenvalues the window holds besides the `listed`, whose factors are divided out of the determinant.

    None if rounding hides the answer, or if it takes more than `budget` factorizations.
    """
    # A real PETSc factors a real form, whose determinant is a modulus.
    if not (runtime.has_slepc() and runtime.is_complex()):
        pool = pool.singles
    try:
        return _Walk(pool, window, listed, budget).turns()
    except _Unresolved:
        return None


class _Walk:
    def __init__(self, pool: Pool, window: Window, listed: np.ndarray, budget: int) -> None:
        self._pool, self._window, self._listed = pool, window, listed
        self._logs: dict[float, complex] = {}
        self._slopes: dict[float, tuple[complex, float]] = {}
        self._budget = budget

    def _point(self, t: float) -> complex:
        return complex(self._window._edge(np.array(t % 1)))

    def _evaluate(self, points: list[complex]) -> np.ndarray:
        self._budget -= len(points)
        if self._budget < 0:
            raise _Unresolved
        logs = np.array(self._pool.map(log_determinant, points), complex)
        logs -= log_distances(np.array(points), self._listed)
        if not np.isfinite(logs).all():
            raise _Unresolved
        return logs

    def _prepare(self, steps: list[tuple[float, float]]) -> None:
        new = sorted({t % 1 for a, b in steps for t in (a, a + _SPLIT * (b - a), b)} - set(self._logs))
        lengths: dict[float, float] = {}
        for a, b in steps:
            for t in (a, b % 1):
                lengths[t] = min(lengths.get(t, np.inf), abs(self._point(b) - self._point(a)))
        stale = {
            t: 1e-3 * length
            for t, length in lengths.items()
            if t not in self._slopes or self._slopes[t][1] > length / 50
        }
        logs = self._evaluate([*map(self._point, new), *(self._point(t) + h for t, h in stale.items())])
        self._logs.update(zip(new, logs))
        for (t, h), log in zip(stale.items(), logs[len(new) :]):
            self._slopes[t] = _unwrapped(log - self._logs[t], 0) / h, h

    def _change(self, a: float, b: float) -> complex | None:
        """Of log det P from a to b, if the step is short enough to be sure of it."""
        middle, span = a + _SPLIT * (b - a), self._point(b) - self._point(a)
        first, last = self._slopes[a][0] * span, self._slopes[b % 1][0] * span
        change = _unwrapped(self._logs[b % 1] - self._logs[a], (first + last) / 2)
        s = (self._point(middle) - self._point(a)) / span
        cubic = s * (change * s * (3 - 2 * s) + (1 - s) * (first * (1 - s) - last * s))
        misfit = abs(_unwrapped(self._logs[middle] - self._logs[a], cubic) - cubic)
        # One eigenvalue in the disk over the step would alone make the slopes differ by 4.
        return change if abs(last - first) < 3 and abs(change - (first + last) / 2) < 0.5 and misfit < 0.1 else None

    def turns(self) -> int:
        steps, phase = [(k / 8, (k + 1) / 8) for k in range(8)], 0.0
        while steps:
            self._prepare(steps)
            changes, halves = [self._change(a, b) for a, b in steps], []
            for (a, b), change in zip(steps, changes):
                if change is not None:
                    phase += change.imag
                elif b - a < _SHORTEST or abs(self._point(b) - self._point(a)) < _SHORTEST * abs(self._point(a)):
                    raise _Unresolved
                else:
                    halves += [(a, a + _SPLIT * (b - a)), (a + _SPLIT * (b - a), b)]
            steps = halves
        return round(phase / (2 * np.pi))


def _unwrapped(log: complex, guess: complex) -> complex:
    return log - 2j * np.pi * round((log - guess).imag / (2 * np.pi))
