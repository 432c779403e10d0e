"""How many eigenvalues there are, and what that number rests on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..matrices.matrix import EPS
from ..problem.pool import Pool
from ..problem.probing import determinant
from ..region import Region
from .certificate import RISK
from .enclosures import Enclosures
from .nearest import nearest

THEOREM = "the region's counts (a theorem)"
ALL = "the size and the degree (a theorem)"
EXCLUDED = "the region, which leaves the window out (a theorem, so no numerical evidence is needed)"
CERTIFICATE = f"certified disks: a random certificate with a probability of a miss below {RISK:g} (numerical evidence)"
DEGREE = "the growth of the determinant (numerical evidence)"
WINDING = "a winding number (numerical evidence)"

# In units of the typical modulus: no eigenvalue further out can be told from an infinite one.
HORIZON = 1e16
# A determinant counts if its logarithm is sure to this. An eigenvalue within a third of |z| moves it by log 2.
_SURE = 0.1
_SEEN = 3.0
_RUNG = 10.0
_DIRECTIONS = np.exp(2j * np.pi * np.arange(7) / 7)


@dataclass(frozen=True)
class Census:
    """There are `expected` eigenvalues; None if that is not known. Beyond the `horizon` nothing is known.

    If some are missing, the smallest lies inside `search_within`, or is `hidden` by rounding at about that modulus.
    """

    expected: int | None
    evidence: str
    horizon: float | None = None
    search_within: float = np.inf
    hidden: float | None = None


def of_the_region(region: Region) -> Census:
    if not all(part.bounded for part in region.components):
        return Census(None, DEGREE)
    return Census(region.size * region.degree, THEOREM if region.proven else ALL)


def log_distances(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Σ log(z − λ) at each point: the part of log det P that the listed eigenvalues account for."""
    with np.errstate(divide="ignore"):
        return np.array([np.log(np.abs(z - values)).sum() + 1j * np.angle(z - values).sum() for z in points], complex)


def finite_census(pool: Pool, found: Enclosures) -> Census:
    """With a singular leading coefficient: g(z) = log |det P(z)| − Σ log |z − λ| is constant if no λ is missing.

    It is followed outward until rounding swamps it. What lies beyond cannot be told from infinity.
    """
    whole, moduli = pool.whole, np.abs(found.values)
    start = min(whole.modulus, moduli[moduli > found.bounds].min(initial=np.inf)) / _RUNG**2
    limit = min(max(HORIZON * whole.modulus, _RUNG**2 * moduli.max(initial=0)), 1e250 ** (1 / whole.degree))
    radii = np.geomspace(start, limit, 2 + int(np.log(limit / start) / np.log(_RUNG)))
    rungs: list[tuple[float, float, float]] = []
    for first in range(0, len(radii), step := 2 * pool.groups):
        batch = [rung for rung in _rungs(pool, found, radii[first : first + step]) if rung[2] < _SURE]
        rungs += batch
        if not batch and radii[first] > max(whole.modulus, moduli.max(initial=0)):
            break
    if len(rungs) < 2:
        return Census(None, DEGREE, search_within=_RUNG * whole.modulus)
    rungs += [rung for rung in _rungs(pool, found, np.array([_SEEN * rungs[-1][0]])) if rung[2] < _SURE]
    radii, heights, doubts = np.array(rungs).T
    horizon = radii[-1] / _SEEN
    is_off = np.maximum.accumulate(heights - doubts) > np.minimum.accumulate(heights + doubts)
    if not is_off.any():
        return Census(len(found), DEGREE, horizon)
    # Inside its modulus, a missing eigenvalue tilts g by about |z / λ|.
    rises = np.abs(heights - heights[np.argmin(doubts[: np.argmax(is_off)])])
    rung = int(np.argmax(is_off & (rises > 1))) if np.any(is_off & (rises > 1)) else int(np.argmax(is_off))
    modulus = radii[rung] / min(rises[rung], 1)
    slope = (heights[-1] - heights[-2]) / np.log(radii[-1] / radii[-2])
    is_counted = slope > 0.5 and abs(slope - round(slope)) < _SURE
    hidden = modulus if modulus > _SEEN * horizon else None
    return Census(len(found) + round(slope) if is_counted else None, DEGREE, None, _SEEN * modulus, hidden)


def _rungs(pool: Pool, found: Enclosures, radii: np.ndarray) -> list[tuple[float, float, float]]:
    """The radius, g, and its uncertainty, at a point of each radius that is far from the values."""
    # The direction changes with the radius, so that no eigenvalue stays at right angles to all.
    circles = radii[:, None] * np.exp(1j * np.log(radii))[:, None] * _DIRECTIONS
    room = nearest(found.values, circles.ravel())[0].reshape(circles.shape)
    points = circles[np.arange(len(radii)), np.argmax(np.minimum(room, radii[:, None] / 2), axis=1)]
    logs, clearances = np.array(pool.map(determinant, points), complex).T
    known = log_distances(points, found.values).real
    size = pool.whole.layout.size
    doubts = EPS * (10 * np.sqrt(size) / clearances.real + 100 * (size + np.abs(known) + np.abs(logs.real)))
    doubts += [np.sum(-np.log1p(-np.minimum(found.bounds / np.abs(z - found.values), 1))) for z in points]
    return list(zip(radii, logs.real - known, np.nan_to_num(doubts, nan=np.inf)))
