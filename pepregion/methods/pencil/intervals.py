"""Sets of μ, as lists of closed intervals."""

from __future__ import annotations

import numpy as np

from ...geometry.fan import EVERYWHERE, Fan, UpperFan
from ...problem.damping import Linear, Proportional

# A double root of the polynomials in `crossings` is known to √ε; intervals are widened by more than that.
_PADDING = 1e-7

Interval = tuple[float, float]


def intervals_for(window: Fan, damping: Proportional | Linear) -> list[Interval]:
    """The μ that have a root in the window. That changes only where a root crosses the window's edge."""

    def are_wanted(mu: np.ndarray) -> np.ndarray:
        return np.any(window.distance(damping.roots(mu)) <= 0, axis=0)

    moduli = [window.inner, *(wedge.start for wedge in window.wedges)]
    if isinstance(window, UpperFan):
        moduli.append(window.start)
    if window.radius < EVERYWHERE:
        moduli.append(window.radius)
    crossings = damping.crossings([r for r in moduli if r], [wedge.side for wedge in window.wedges])

    far = 1 + 2 * np.abs(crossings).max()
    ends = np.concatenate([[-np.inf], crossings, [np.inf]])
    middles = np.concatenate([[-far], (crossings[1:] + crossings[:-1]) / 2, [far]])
    wanted = [(ends[k], ends[k + 1]) for k in np.flatnonzero(are_wanted(middles))]
    wanted += [(mu, mu) for mu in crossings[are_wanted(crossings)]]
    return merged([(low - _PADDING * abs(low), high + _PADDING * abs(high)) for low, high in wanted])


def merged(intervals: list[Interval]) -> list[Interval]:
    """Their union, as disjoint ones in ascending order."""
    union: list[Interval] = []
    for low, high in sorted(intervals):
        if union and low <= union[-1][1]:
            union[-1] = (union[-1][0], max(high, union[-1][1]))
        else:
            union.append((low, high))
    return union


def without(intervals: list[Interval], covered: list[Interval]) -> list[Interval]:
    """What the disjoint and ascending `covered` leave of the `intervals`."""
    starts = [-np.inf, *(high for _, high in covered)]
    stops = [*(low for low, _ in covered), np.inf]
    rest = []
    for low, high in intervals:
        for start, stop in zip(starts, stops):
            if low < stop and start < high and start < stop:
                rest.append((max(low, start), min(high, stop)))
    return rest
