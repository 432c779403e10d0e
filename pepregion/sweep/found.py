"""The eigenpairs found so far, merged without repeats.

The values of one solve belong to one invariant subspace, so they are distinct however close they lie. Between
solves, a value is new if its eigenvector is independent of its known neighbours', or if no known value is left
to pair it with. In doubt it counts as known: the sweep can recover a miss, but must not count one twice.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..problem.evaluator import NOISE, Evaluator
from ..verify.multiplicity import Cluster
from ..verify.pairs import INDEPENDENT, NEIGHBOURS, Pairs, nearest, novelty

_SAME = 1e-6
# Assumed of crowded eigenvalues. Where it is too low, local counts remove the repeats that it lets in.
_CONDITION = 100
# A known value that a solve should have found again may be this far off, as a part of the solve's radius.
_DRIFT = 0.05
# Copies of a value are made only if a local count pins them down to this backward error; and, while Krylov
# solves still bring something, to this relative distance.
_FINE_ENOUGH = 1e-9
_NARROW = 1e-7


class Found:
    """`pairs`, and `clusters`: the disks whose contents a local count has settled."""

    def __init__(self, evaluator: Evaluator, keep_vectors: bool) -> None:
        self._evaluator = evaluator
        self.pairs = Pairs.none(evaluator.layout.size * keep_vectors)
        self.clusters: list[Cluster] = []
        self._widest = _NARROW

    def allow_wide_copies(self) -> None:
        if self._widest < np.inf:
            self._widest = np.inf
            self._replace(self.pairs)

    def is_settled(self, values: np.ndarray) -> np.ndarray:
        disks = np.array([(c.center, c.radius) for c in self.clusters if c.deficit == 0], complex).reshape(-1, 2)
        distances, which = nearest(disks[:, 0], values, 3)
        return np.any(distances <= np.r_[disks[:, 1].real, 0][which], axis=1)

    def merge(self, batch: Pairs, shift: complex) -> int:
        """Add the new ones among one solve's pairs, and return their number."""
        if not len(batch):
            return 0
        radius = np.abs(batch.values - shift).max()
        batch = batch[~self.is_settled(batch.values)]
        drift = max(_DRIFT * radius, 2 * _SAME * float(self._evaluator.scale_at(abs(shift) + radius)))
        old = self.pairs[np.flatnonzero(np.abs(self.pairs.values - shift) <= radius + drift)]
        new = self._newcomers(batch, old, drift) if len(old) and len(batch) else np.arange(len(batch))
        if len(new):
            self._replace(Pairs.joined([self.pairs, batch[new]]))
        return len(new)

    def _replace(self, pairs: Pairs) -> None:
        """A count that settled nothing may well do so with other values known."""
        self.pairs, self.clusters = pairs, [cluster for cluster in self.clusters if cluster.deficit == 0]

    def remove(self, indices: np.ndarray) -> None:
        self._replace(self.pairs[np.setdiff1d(np.arange(len(self.pairs)), indices)])

    def remove_unconfirmed(self) -> None:
        doubtful = [cluster.holds(self.pairs.values) for cluster in self.clusters if cluster.deficit is None]
        if doubtful:
            self.remove(np.flatnonzero(np.any(doubtful, axis=0)))

    def _newcomers(self, batch: Pairs, old: Pairs, drift: float) -> np.ndarray:
        distances = np.abs(np.subtract.outer(batch.values, old.values))
        scales = self._evaluator.scale_at(batch.values)
        same = distances <= _SAME * scales[:, None]
        orphans = ~same.any(axis=0) & ~self.is_settled(old.values)
        linked = same | (orphans & (distances <= drift) & ~same.any(axis=1, keepdims=True))
        new = ~linked.any(axis=1)
        for k in np.flatnonzero(~new):
            known = np.flatnonzero(linked[k])
            # Those of this batch that have just been let in are neighbours too.
            added = np.flatnonzero(new & linked[:, known].any(axis=1))
            others = Pairs.joined([old[known], batch[added]])
            gaps = np.abs(others.values - batch.values[k])
            order = np.argsort(gaps, kind="stable")
            # In a crowd, its twin would be among the nearest if the others are further off than errors reach.
            reach = min(_SAME, _CONDITION * (batch.errors[k] + others.errors.max() + NOISE)) * scales[k]
            if np.all(gaps[order[NEIGHBOURS:]] > reach):
                new[k] = novelty(np.vstack([others.sketches[order[:NEIGHBOURS]], batch.sketches[k]])) > 5 * INDEPENDENT
        rest = np.flatnonzero(~new)
        rows, columns = linear_sum_assignment(np.where(linked, distances / drift, 1e6)[rest])
        new[np.delete(rest, rows[linked[rest[rows], columns]])] = True
        return np.flatnonzero(new)

    def settle(self, clusters: list[Cluster]) -> int:
        """Give each cluster as many values as its local count says, and return the change."""
        before = len(self.pairs)
        changed: list[Cluster] = []
        for cluster in clusters:
            members = np.flatnonzero(cluster.holds(self.pairs.values))
            members = members[np.argsort(self.pairs.errors[members], kind="stable")]
            # A count made before a neighbour's was acted on is out of date.
            if any(abs(other.center - cluster.center) <= 3 * (other.radius + cluster.radius) for other in changed):
                continue
            deficit, scale = cluster.deficit, self._evaluator.scale_at(cluster.center)
            if deficit and deficit < 0:
                self.remove(members[deficit:])
            elif deficit and cluster.resolution <= _FINE_ENOUGH and cluster.radius <= self._widest * scale:
                distances = np.abs(self.pairs.values[members] - cluster.gap)
                members = members[distances <= 1.5 * distances.min() + 1e-14 * scale]
                self._replace(Pairs.joined([self.pairs, self.pairs[np.resize(members, deficit)]]))
            elif deficit:
                self.clusters.append(cluster)
                continue
            changed += [cluster] if deficit else []
            self.clusters.append(Cluster(cluster.center, cluster.radius, deficit and 0, cluster.resolution))
        return len(self.pairs) - before

    def unchecked(self, indices: np.ndarray) -> np.ndarray:
        """Those of the values that no local count has looked at."""
        for cluster in self.clusters:
            indices = indices[~cluster.holds(self.pairs.values[indices])]
        return indices


def with_exact_conjugates(pairs: Pairs, evaluator: Evaluator) -> Pairs:
    """For a real problem: of two simple eigenvalues that mirror each other, the less accurate becomes the image."""
    values, own = pairs.values, np.arange(len(pairs))
    distances, images = nearest(values, values.conj(), 2)
    image = images[:, 0]
    is_plain = (distances[:, 0] <= _SAME * evaluator.scale_at(values)) & (distances[:, 1] > 1e3 * distances[:, 0])
    is_worse = (pairs.errors > pairs.errors[image]) | (pairs.errors == pairs.errors[image]) & (own > image)
    replaced = is_plain & is_plain[image] & (image[image] == own) & is_worse
    return Pairs.joined([pairs[own[~replaced]], pairs[image[replaced]].conjugated()])
