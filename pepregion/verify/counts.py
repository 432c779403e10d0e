"""How many eigenvalues there are, and what that number rests on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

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
EDGE = (
    "a certified edge: a winding number, and random probes with a probability of a miss below "
    f"{RISK:g} (numerical evidence)"
)
DEGREE = "the growth of the determinant (numerical evidence)"
WINDING = "a winding number (numerical evidence)"

# In units of the typical modulus: no eigenvalue further out can be told from an infinite one.
HORIZON = 1e16
# A determinant counts if its logarithm is sure to this. An eigenvalue within a third of |z| moves it by log 2.
_SURE = 0.1
_SEEN = 3.0
# The ratio of one radius to the last.
_RUNG = 10.0
# The highest power of z must not overflow.
_LARGEST_POWER = 1e250
_DIRECTIONS = np.exp(2j * np.pi * np.arange(7) / 7)


@dataclass(frozen=True)
class Count:
    # The number of eigenvalues; None if it is not known.
    expected: int | None
    evidence: str
    # Beyond this modulus nothing is known.
    horizon: float | None = None
    # If some are missing, the smallest lies within this modulus.
    search_within: float = np.inf
    # Or it is hidden by rounding, at about this one.
    hidden: float | None = None


class _Rung(NamedTuple):
    """g and its uncertainty, at a point of that modulus."""

    radius: float
    height: float
    doubt: float


def count_by_region(region: Region) -> Count:
    """Of the whole spectrum. An unbounded region's counts include infinite eigenvalues, and so say nothing."""
    if not all(part.bounded for part in region.components):
        return Count(None, DEGREE)
    return Count(region.size * region.degree, THEOREM if region.proven else ALL)


def log_distances(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Σ log(z − λ) at each point: the part of log det P that the listed eigenvalues account for."""
    with np.errstate(divide="ignore"):
        return np.array([np.log(np.abs(z - values)).sum() + 1j * np.angle(z - values).sum() for z in points], complex)


def count_by_determinants(pool: Pool, found: Enclosures) -> Count:
    """Of the finite eigenvalues: g(z) = log |det P(z)| − Σ log |z − λ| is constant if no λ is missing.

    It is followed outward until rounding swamps it. What lies beyond cannot be told from infinity.
    """
    rungs = _ladder(pool, found)
    if len(rungs) < 2:
        return Count(None, DEGREE, search_within=_RUNG * pool.evaluator.modulus)
    rungs += _sure_rungs(pool, found, np.array([_SEEN * rungs[-1].radius]))
    radii, heights, doubts = np.array(rungs).T
    horizon = radii[-1] / _SEEN
    has_changed = np.maximum.accumulate(heights - doubts) > np.minimum.accumulate(heights + doubts)
    if not has_changed.any():
        return Count(len(found), DEGREE, horizon)

    # Inside its modulus, a missing eigenvalue tilts g by about |z / λ|.
    first_change = int(np.argmax(has_changed))
    rises = np.abs(heights - heights[np.argmin(doubts[:first_change])])
    past_it = np.flatnonzero(has_changed & (rises > 1))
    rung = past_it[0] if len(past_it) else first_change
    modulus = radii[rung] / min(rises[rung], 1)
    hidden = modulus if modulus > _SEEN * horizon else None

    # Beyond all that are missing, g grows like their number times log |z|.
    slope = (heights[-1] - heights[-2]) / np.log(radii[-1] / radii[-2])
    expected = None
    if slope > 0.5 and abs(slope - round(slope)) < _SURE:
        expected = len(found) + round(slope)
    return Count(expected, DEGREE, search_within=_SEEN * modulus, hidden=hidden)


def _ladder(pool: Pool, found: Enclosures) -> list[_Rung]:
    """From well inside the smallest value outwards, as long as determinants are sure."""
    typical = pool.evaluator.modulus
    moduli = np.abs(found.values)
    smallest = moduli[moduli > found.bounds].min(initial=np.inf)
    largest = moduli.max(initial=0)
    start = min(typical, smallest) / _RUNG**2
    limit = min(max(HORIZON * typical, _RUNG**2 * largest), _LARGEST_POWER ** (1 / pool.evaluator.degree))
    radii = np.geomspace(start, limit, 2 + int(np.log(limit / start) / np.log(_RUNG)))

    rungs: list[_Rung] = []
    step = 2 * pool.groups
    for first in range(0, len(radii), step):
        batch = _sure_rungs(pool, found, radii[first : first + step])
        rungs += batch
        if not batch and radii[first] > max(typical, largest):
            break
    return rungs


def _sure_rungs(pool: Pool, found: Enclosures, radii: np.ndarray) -> list[_Rung]:
    """At a point of each radius that is far from the values."""
    # The direction changes with the radius, so that no eigenvalue stays at right angles to all.
    circles = radii[:, None] * np.exp(1j * np.log(radii))[:, None] * _DIRECTIONS
    distances, _ = nearest(found.values, circles.ravel())
    room = np.minimum(distances.reshape(circles.shape), radii[:, None] / 2)
    points = circles[np.arange(len(radii)), np.argmax(room, axis=1)]

    logs, clearances = np.array(pool.map(determinant, points), complex).T
    of_found = log_distances(points, found.values).real
    size = pool.evaluator.layout.size
    # Rounding in the factors and in the sums; and the values' own errors.
    doubts = EPS * (10 * np.sqrt(size) / clearances.real + 100 * (size + np.abs(of_found) + np.abs(logs.real)))
    doubts += [np.sum(-np.log1p(-np.minimum(found.bounds / np.abs(z - found.values), 1))) for z in points]
    rungs = map(_Rung, radii, logs.real - of_found, doubts)
    return [rung for rung in rungs if rung.doubt < _SURE]
