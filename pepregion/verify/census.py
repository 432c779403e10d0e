"""Whether any eigenvalue is missing from a list of true and distinct ones.

With g(z) = log |det P(z)| − Σ log |z − λ| over the list, g is harmonic wherever nothing is missing,
and constant if nothing is missing at all.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.windows import Window
from ..problem.evaluator import Evaluator
from ..problem.pool import Pool
from ..region import Region
from .multiplicity import log_distances
from .pairs import Pairs, nearest
from .winding import edge_margins, wind

THEOREM = "the region's counts (a theorem)"
ESTIMATE = "the region's counts, which rest on an estimate, and a constant determinant ratio (numerical evidence)"
DEGREE = "the growth of the determinant (numerical evidence)"
JENSEN = "Jensen's formula (numerical evidence)"
WINDING = "a winding number (numerical evidence)"

# In units of the typical modulus: no eigenvalue further out can be told from an infinite one.
HORIZON = 1e16
_FLAT = 0.02
_CHEAP_TO_FACTOR = 20_000
_JENSEN_RADIUS = 1.1


@dataclass(frozen=True)
class Census:
    """There are `expected` eigenvalues (None: unknown, but not these), within `margin` of the window if there is one.

    `agrees` is False if the determinant contradicts a list of that length. Finite eigenvalues end before `horizon`.
    """

    expected: int | None
    evidence: str
    agrees: bool = True
    margin: float = 0.0
    horizon: float = np.inf


def deflated(pool: Pool, points: np.ndarray, values: np.ndarray, clearance: float) -> np.ndarray:
    """g at the points; NaN where P is within `clearance` of singular."""
    return (
        pool.map(lambda evaluator, z: evaluator.log_determinant(z, clearance), points) - log_distances(points, values)
    ).real


def whole_census(pool: Pool, region: Region, pairs: Pairs, doubts: np.ndarray, is_sample: bool) -> Census:
    """`doubts` are how far the values may be off, where that is known to be more than a little.

    If the values may be a mere sample, a large problem is not factored just to learn how many more there are.
    """
    total, values = region.size * region.degree, pairs.values
    bounded = all(part.bounded for part in region.components)
    evidence = (THEOREM if region.proven else ESTIMATE) if bounded else DEGREE
    if bounded and len(values) != total:
        return Census(total, evidence)
    if is_sample and region.size > _CHEAP_TO_FACTOR and len(values) < region.size / 10:
        return Census(None, evidence)
    points = _open_points(values, pool.whole.modulus)
    logs, nearness = np.array(pool.map(Evaluator.determinant, points), complex).T
    g = (logs - log_distances(points, values)).real
    allowed = _FLAT + np.array([np.sum(doubts / np.abs(z - values)) for z in points])
    # Only well outside the values' own uncertainty.
    clear = nearness.real > max(1e-12, min(1e3 * pairs.errors.max(initial=0), 1e-6))
    if not clear.any():
        return Census(total if bounded else None, evidence)
    flat = bool(np.max((g - allowed / 2)[clear]) <= np.min((g + allowed / 2)[clear]))
    if bounded:
        return Census(total, evidence, flat)
    return _finite_census(pool, values, float(np.median(g[clear])), float(allowed[clear].max()), flat)


def _open_points(values: np.ndarray, modulus: float) -> np.ndarray:
    """Points at the moduli of the values, as far from them as may be."""
    moduli = np.abs(values[values != 0]) if values.any() else np.array([modulus])
    radii = np.r_[
        np.quantile(moduli, [0, 0.25, 0.5, 0.75, 1]) * [0.7, 0.9, 1, 1.1, 1.3], 3 * max(moduli.max(), modulus)
    ]
    points = radii[:, None] * np.exp(2j * np.pi * (np.arange(12) + np.arange(1, 7)[:, None] / 7) / 12)
    room = nearest(values, points.ravel())[0].reshape(points.shape)
    # Not always the very best, or all would line up on one ray, blind to a value mirrored in it.
    good = room >= 0.5 * room.max(axis=1, keepdims=True)
    return np.array([row[mask][5 * k % mask.sum()] for k, (row, mask) in enumerate(zip(points, good))])


def _finite_census(pool: Pool, values: np.ndarray, level: float, allowed: float, flat: bool) -> Census:
    """Follow g outward until rounding swamps it. What lies beyond cannot be told from infinity."""
    radius = 3 * max(np.abs(values).max(initial=0), pool.whole.modulus)
    limit = min(HORIZON * pool.whole.modulus, 1e250 ** (1 / pool.whole.degree))
    ladder: list[float] = []
    while radius < limit:
        # A second point very near the first has every entry rounded anew, and so shows the noise.
        g = deflated(pool, radius * np.exp(0.9j) * np.array([1, 1 + 1.1e-9 + 1e-9j]), values, 0)
        if not abs(g[1] - g[0]) < _FLAT / 20 + 2e-9 * pool.whole.degree * pool.whole.layout.size:
            break
        ladder.append(g[0] - level)
        radius *= 10
    if flat and all(abs(height) <= allowed for height in ladder):
        return Census(len(values), DEGREE, horizon=radius)
    missing = round((ladder[-1] - ladder[-2]) / np.log(10)) if len(ladder) > 1 else 0
    return Census(len(values) + missing if missing else None, DEGREE, agrees=False, horizon=radius)


def window_census(pool: Pool, window: Window, values: np.ndarray, doubts: np.ndarray, try_jensen: bool) -> Census:
    """Jensen's formula is worth a try if the values reach well beyond the window."""
    margins = _margins(pool, window, values, doubts)
    if try_jensen and _jensen_finds_none_missing(pool, window, values):
        return Census(int(np.sum(window._distance(values) <= margins[0])), JENSEN, margin=float(margins[0]))
    winding = wind(pool, window, values, margins)
    return Census(
        int(np.sum(window._distance(values) <= winding.margin)) + winding.missed, WINDING, margin=winding.margin
    )


def _margins(pool: Pool, window: Window, values: np.ndarray, doubts: np.ndarray) -> np.ndarray:
    """The edge's margins, from the least that takes in each value that lies outside by less than its own error."""
    margins, gaps = edge_margins(window), window._distance(values)
    near = (gaps > margins[0]) & (gaps <= margins[-1])
    steps = np.array(pool.map(lambda evaluator, z: evaluator.probe(z).distance, values[near]))
    on_edge = gaps[near] <= doubts[near] + 30 * steps
    return margins[margins >= gaps[near][on_edge].max(initial=0)]


def _jensen_finds_none_missing(pool: Pool, window: Window, values: np.ndarray) -> bool:
    """The mean of g on a circle, less g at the centre, is Σ log(R / |λ − c|) over the eigenvalues missed inside."""
    hull = window._hull
    # Off the middle, where users and symmetry like to have an eigenvalue.
    center = hull.center + 0.004 * hull.radius * np.exp(0.77j)
    radius, least_miss = _JENSEN_RADIUS * hull.radius, np.log(_JENSEN_RADIUS / 1.004)
    circle = center + radius * np.exp(2j * np.pi * (np.arange(34) + 0.29) / 34)
    g = deflated(pool, np.r_[center, circle[::2]], values, 1e-14)
    middle, rim = g[0], g[1:]
    for last_try in (False, True):
        if not np.isfinite(rim + middle).all():
            break
        # The quadrature's error is a Fourier coefficient twice as far out as the last that can be seen.
        tail = np.abs(np.fft.rfft(rim)[-2:]).max() / len(rim)
        if abs(rim.mean() - middle) < least_miss / 10 and tail < least_miss:
            return True
        if not last_try:
            rim = np.column_stack([rim, deflated(pool, circle[1::2], values, 1e-14)]).ravel()
    return False
