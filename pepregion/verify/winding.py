"""The number of eigenvalues in a window, as the winding number of det P along its edge.

Equal steps alias, since the phase turns many times between them. Here a step is accepted only when log det P,
known with its derivative at both ends, is nearly a cubic over it, which an eigenvalue nearby rules out.
"""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ..errors import SolverError
from ..geometry.windows import Window, edge_tolerance
from ..problem.evaluator import Evaluator
from ..problem.pool import Pool, choose_group_size
from .multiplicity import log_distances

_SPLIT = 0.46
_MOST_FACTORIZATIONS = 100_000


class _Unresolved(Exception):
    """The edge passes through an eigenvalue, as far as rounding can tell."""


@dataclass(frozen=True)
class Winding:
    """`missed` eigenvalues besides the listed values lie within `margin` of the window."""

    missed: int
    margin: float
    grazes: bool


def edge_margins(window: Window) -> np.ndarray:
    """How far to go around the edge, in turn: defective and ill-conditioned eigenvalues on it need more room."""
    return edge_tolerance(window) * np.array([1, 1e2, 1e4, 1e5])


def wind(pool: Pool, window: Window, listed: np.ndarray, margins: np.ndarray) -> Winding:
    """Dividing out `listed` values, true or not, leaves the sum exact and a smoother function to follow."""
    if pool.group_size > choose_group_size(pool.whole, pool.group_size, needs_phase=True):
        with closing(Pool(pool.whole, 1)) as singles:
            return wind(singles, window, listed, margins)
    for margin in margins:
        try:
            turns, shortest = _Walk(pool, window._grown(margin), listed).turns(margin / 50)
        except _Unresolved:
            continue
        return Winding(turns, float(margin), shortest < 30 * margin or margin > edge_tolerance(window))
    raise SolverError(f"P(z) is singular to working precision along the edge of {window}; move the edge")


class _Walk:
    def __init__(self, pool: Pool, window: Window, listed: np.ndarray) -> None:
        self._pool, self._window, self._listed = pool, window, listed
        self._logs: dict[float, complex] = {}
        self._slopes: dict[float, tuple[complex, float]] = {}
        self._factorizations = 0

    def _point(self, t: float) -> complex:
        return complex(self._window._edge(np.array(t % 1)))

    def _evaluate(self, points: list[complex]) -> np.ndarray:
        self._factorizations += len(points)
        if self._factorizations > _MOST_FACTORIZATIONS:
            raise SolverError(f"counting in {self._window} takes over {_MOST_FACTORIZATIONS} factorizations; split it")
        logs = np.array(self._pool.map(Evaluator.log_determinant, points), complex)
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

    def turns(self, least_length: float) -> tuple[int, float]:
        """The winding number, and the length of the shortest step that was too long."""
        steps, phase, shortest = [(k / 8, (k + 1) / 8) for k in range(8)], 0.0, np.inf
        while steps:
            self._prepare(steps)
            changes, halves = [self._change(a, b) for a, b in steps], []
            for (a, b), change in zip(steps, changes):
                if change is not None:
                    phase += change.imag
                    continue
                shortest = min(shortest, abs(self._point(b) - self._point(a)))
                halves += [(a, a + _SPLIT * (b - a)), (a + _SPLIT * (b - a), b)]
            if shortest < least_length:
                raise _Unresolved
            steps = halves
        return round(phase / (2 * np.pi)), shortest


def _unwrapped(log: complex, guess: complex) -> complex:
    return log - 2j * np.pi * round((log - guess).imag / (2 * np.pi))
