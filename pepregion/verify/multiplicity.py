"""Whether values that lie close together are distinct: by independent eigenvectors, or else by a local count."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..problem.evaluator import NOISE, Evaluator
from ..problem.pool import Pool
from .pairs import INDEPENDENT, NEIGHBOURS, Pairs, nearest, novelty

# Two approximations of one eigenvalue are taken to be no further apart than this, relative to their size.
_CLOSE = 1e-3


@dataclass(frozen=True)
class Cluster:
    """The disk holds `deficit` more eigenvalues than listed values; None if no count could be had.

    The disk is as small as rounding and the values' errors allow; on its edge z has backward error `resolution`.
    `gap` is the mean of the eigenvalues that are lacking.
    """

    center: complex
    radius: float
    deficit: int | None
    resolution: float
    gap: complex = 0j

    def holds(self, values: np.ndarray) -> np.ndarray:
        return np.abs(values - self.center) <= self.radius


def suspects(pairs: Pairs, evaluator: Evaluator) -> np.ndarray:
    """The values whose eigenvectors are not shown to be independent of their close neighbours'."""
    scales = evaluator.scale_at(pairs.values)
    distances, others = nearest(pairs.values, pairs.values, NEIGHBOURS + 2)
    # Itself last, wherever ties have put it.
    itself = others == np.arange(len(pairs))[:, None]
    order = np.argsort(itself, axis=1, kind="stable")[:, :-1]
    distances, others = np.take_along_axis(distances, order, 1), np.take_along_axis(others, order, 1)
    counts = np.sum(distances[:, :-1] <= _CLOSE * (scales[:, None] + evaluator.smallest), axis=1)
    flagged = distances[:, -1] <= 1e-6 * scales
    for count in np.unique(counts[counts > 0]):
        members = np.flatnonzero(counts == count)
        for rows in np.array_split(members, 1 + len(members) // 500):
            flagged[rows] |= novelty(pairs.sketches[np.column_stack([others[rows, :count], rows])]) < INDEPENDENT
    return np.flatnonzero(flagged)


def log_distances(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Σ log(z − λ) at each point: the part of log det P that the listed eigenvalues account for."""
    with np.errstate(divide="ignore"):
        return np.array([np.log(np.abs(z - values)).sum() + 1j * np.angle(z - values).sum() for z in points], complex)


def local_count(evaluator: Evaluator, pairs: Pairs, k: int) -> Cluster:
    """Around value k, on the least circle that is clear of rounding and of the values' own errors."""
    center, scale = complex(pairs.values[k]), float(evaluator.scale_at(pairs.values[k]))
    radius, nearness, growth, attempts = 1e-12 * scale, 0.0, 10.0, 0
    while radius < scale + evaluator.modulus and attempts < 10:
        needed = max(3e-14, 20 * pairs.errors[np.abs(pairs.values - center) <= radius].max())
        # A wider disk would hold eigenvalues that can be told apart, and a miss among them could hide a repeat.
        allowed = max(1e-9, 300 * needed)
        before, nearness = nearness, evaluator.determinant(center + radius * _circle(3)[0])[1]
        if nearness < needed:
            # The backward error grows like a power of the radius: a high one around a defective eigenvalue.
            power = max(1, np.log(nearness / before) / np.log(growth)) if before > 0 and nearness > 0 else 4
            growth = float(
                np.clip((3 * needed / (nearness or needed)) ** (1 / power), 1.2, 10 if nearness > NOISE else 3)
            )
        elif nearness > allowed:
            if needed <= before <= allowed or radius == 1e-12 * scale:
                break
            growth, attempts = max(growth, 1 / growth) ** -0.5, attempts + 1
        else:
            for points, wider in ((3, 3.0), (16, 1.4))[: 1 + (attempts > 0)]:
                circle = center + radius * _circle(points)
                if found := _jensen_count(evaluator, pairs.values, circle, center, wider, (needed / 4, allowed)):
                    return Cluster(center, radius, found[0], nearness, found[1])
            growth, attempts = 1.3 if nearness > allowed / 100 else 2.0, attempts + 1
        radius *= growth
    return Cluster(center, 1e-12 * scale, None, nearness)


def _circle(points: int) -> np.ndarray:
    return np.exp(2j * np.pi * (np.arange(points) / points + 0.071))


def _jensen_count(
    evaluator: Evaluator,
    listed: np.ndarray,
    circle: np.ndarray,
    center: complex,
    wider: float,
    resolution: tuple[float, float],
) -> tuple[int, complex] | None:
    """How many eigenvalues are lacking inside, and their mean: the mean of log |det P| grows like count · log r."""
    offsets = circle - center
    points = np.r_[circle, center + wider * offsets]
    logs, nearness = np.array([evaluator.determinant(z) for z in points]).T
    inner, outer = (logs - log_distances(points, listed)).real.reshape(2, -1)
    deficit = (outer.mean() - inner.mean()) / np.log(wider)
    is_resolved = resolution[0] <= nearness.real.min() and nearness.real[: len(circle)].max() <= resolution[1]
    if not (is_resolved and abs(deficit - np.round(deficit)) < 0.1):
        return None
    # Distant eigenvalues only tilt the plane, which cancels here; noise, or one near the circles, does not.
    level = outer - wider * inner
    if len(circle) == 3:
        steady = np.ptp(level) < 0.8 + 0.2 * abs(deficit)
    else:
        steady = np.abs(np.fft.rfft([inner, outer])[:, -3:]).max() < 0.05 * len(circle)
    moment = np.mean(level * offsets) * 2 / (wider - 1 / wider)
    return (round(deficit), center + moment / max(deficit, 1)) if steady else None


def count_around(pool: Pool, pairs: Pairs, indices: np.ndarray) -> list[Cluster]:
    """Local counts, with none made twice, whose disks hold all the given values."""
    clusters: list[Cluster] = []
    while len(indices):
        # One from each of several places, so that the groups do not all count the same cluster.
        batch = np.unique(indices[np.linspace(0, len(indices) - 1, min(pool.groups, len(indices))).astype(int)])
        for k, cluster in zip(batch, pool.map(lambda evaluator, k: local_count(evaluator, pairs, k), batch)):
            if k in indices:
                clusters.append(cluster)
                indices = indices[~cluster.holds(pairs.values[indices])]
    return clusters
