"""Telling the eigenvalues of an invariant pair apart as far as their errors allow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..problem.evaluator import Evaluator
from .error_bounds import SAFETY, SHARP, Cluster, Clusters, Side
from .nearest import nearest
from .subspace import InvariantPair

# A value with a larger backward error is too rough for its bound to mean anything.
_ROUGH = 1e-6
# P is nonsingular at the shift, so a disk that comes this near it is void.
_TOO_WIDE = 0.5
# A disk of this part of the way to its neighbour may belong to the same defective eigenvalue.
_TROUBLED = 0.1
# Gaps within this factor of each other are closed in one round.
_ALIKE = 4
# Values this close, as a part of their distance from the shift, are joined at once.
_COPIES = 1e-10
_LARGEST_CLUSTER = 300


@dataclass(frozen=True, eq=False)
class Grouping:
    """For each value of `right`: the disk of its cluster, and the cluster's label, which is −1 if there is no bound.

    Resolutions and errors are those of values that stand alone.
    """

    evaluator: Evaluator
    right: InvariantPair
    left: InvariantPair
    labels: np.ndarray
    centers: np.ndarray
    radii: np.ndarray
    resolutions: np.ndarray
    errors: np.ndarray
    clusters: dict[int, Cluster]

    @property
    def bounded(self) -> np.ndarray:
        return np.flatnonzero(self.labels >= 0)

    @property
    def lone(self) -> np.ndarray:
        """Whether each value has a bound and no cluster."""
        return (self.labels >= 0) & ~np.isin(self.labels, list(self.clusters))

    def members(self, label: int) -> np.ndarray:
        return np.flatnonzero(self.labels == label)

    def cluster(self, label: int) -> Cluster:
        return self.clusters.get(label) or self.cluster_of(self.members(label))

    def cluster_of(self, members: np.ndarray) -> Cluster:
        right = side_of(self.evaluator, *self.right.part(members))
        if self.evaluator.is_symmetric:
            return Cluster(right, right)
        partners = np.argsort(np.abs(self.left.values - self.right.values[members].mean()))[: len(members)]
        return Cluster(right, side_of(self.evaluator.transposed, *self.left.part(np.sort(partners))))

    def merge_overlaps(self) -> None:
        """The nearest first, since the disks of a defective eigenvalue's single values are far too wide."""
        merges = self._copies() or self._next_merges()
        while merges:
            for labels in merges:
                members = np.flatnonzero(np.isin(self.labels, labels))
                for label in labels:
                    self.clusters.pop(label, None)
                self.labels[members] = -1
                if len(labels) > 1 and len(members) <= min(np.isfinite(self.left.values).sum(), _LARGEST_CLUSTER):
                    cluster = self.clusters[labels[0]] = self.cluster_of(members)
                    self.labels[members] = labels[0]
                    self.centers[members], self.radii[members] = cluster.center, cluster.radius
            merges = self._next_merges()

    def _copies(self) -> list[list[int]]:
        """Values that agree to nearly all digits, and so need not be joined one by one."""
        members = self.bounded
        centers, radii = self.centers[members], self.radii[members]
        limits = _COPIES * np.abs(centers - self.right.shift)
        close = nearest(centers, centers, 2)[0][:, 1] <= np.minimum(limits, 2 * radii)
        if not close.any():
            return []
        gaps = np.abs(centers[close, None] - centers[close])
        count, groups = connected_components(gaps <= np.minimum(limits[close], radii[close, None] + radii[close]))
        return [labels.tolist() for k in range(count) if len(labels := members[close][groups == k]) > 1]

    def _next_merges(self) -> list[list[int]]:
        """Groups of labels that become one. A label that is listed alone is dropped."""
        labels, first = np.unique(self.labels, return_index=True)
        labels, first = labels[labels >= 0], first[labels >= 0]
        centers, radii = self.centers[first], self.radii[first]
        is_void = ~(radii < _TOO_WIDE * np.abs(centers - self.right.shift))
        partners, steps, lost = np.arange(len(labels)), np.full(len(labels), np.inf), []
        # Of two disks that overlap, the wider reaches half way.
        for k in np.flatnonzero(is_void | (2 * radii >= nearest(centers, centers, 2)[0][:, 1])):
            gaps = np.abs(centers - centers[k])
            gaps[k] = np.nan
            overlaps = (gaps <= radii + radii[k]) & (radii <= radii[k])
            choices = np.flatnonzero((radii >= _TROUBLED * gaps) & (gaps <= 2 * radii[k]))
            if not len(choices) and not is_void[k]:
                choices = np.flatnonzero(overlaps)
            if len(choices) and (is_void[k] or overlaps.any()):
                partners[k] = choices[np.argmin(gaps[choices])]
                steps[k] = gaps[partners[k]]
            elif is_void[k]:
                lost.append(k)
        # A partner that has a much nearer one of its own settles with that first.
        movers = np.flatnonzero((steps <= _ALIKE * steps[partners]) & (steps < np.inf))
        if not len(movers):
            return [[int(labels[k])] for k in lost]
        links = coo_matrix((np.ones(len(movers)), (movers, partners[movers])), (len(labels),) * 2)
        groups = connected_components(links)[1]
        return [labels[groups == group].tolist() for group in np.unique(groups[movers])]


def side_of(evaluator: Evaluator, vectors: np.ndarray, matrix: np.ndarray) -> Side:
    return Side(evaluator, vectors[:, None], matrix[None])


def _each_alone(evaluator: Evaluator, values: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Four rows: each value after a Newton step, its radius, its resolution and its backward error."""
    table, couplings = np.empty((5, len(values)), complex), np.empty((len(values),) * 2, complex)
    for which in evaluator.blocks(len(values)):
        right = left = Side(evaluator, x[:, which, None], values[which, None, None])
        if not evaluator.is_symmetric:
            left = Side(evaluator.transposed, y[:, which, None], right.matrices)
        steps = Clusters(right, left).newton_steps()[0]
        # A longer step is a sign of a cluster.
        steps = np.where(np.abs(steps) <= 10 * SHARP * np.abs(right.matrices), steps, 0)
        right = right.less(steps)
        lone = Clusters(right, right if evaluator.is_symmetric else left.less(steps))
        residuals = lone.residuals[0][..., 0]
        errors = evaluator.relative_residuals(lone.centers, np.abs(x[:, which]), np.abs(residuals))
        table[:, which] = lone.centers, lone.radii, lone.resolutions(), errors, lone.inverse_grams.ravel()
        couplings[:, which] = y.T @ residuals
    # The entries off the diagonal count in full between close values, and by their product between others.
    couplings = np.abs(table[4][:, None] * evaluator.team.sum(couplings))
    products = np.nan_to_num(couplings * couplings.T, posinf=0) * (table[3].real <= _ROUGH)
    np.fill_diagonal(products, 0)
    table[1] += SAFETY * np.fmin(np.sqrt(products), products / np.abs(table[0][:, None] - table[0])).sum(axis=1)
    return table[:4]


def grouped(evaluator: Evaluator, right: InvariantPair, left: InvariantPair) -> Grouping:
    values, count = right.values.copy(), len(right.values)
    radii, resolutions, errors = np.full((3, count), np.inf)
    finite, partners = np.flatnonzero(np.isfinite(values)), np.flatnonzero(np.isfinite(left.values))
    if len(finite) and len(partners):
        x = y = right.eigenvectors(finite)
        if not evaluator.is_symmetric:
            y = left.eigenvectors(partners[nearest(left.values[partners], values[finite])[1][:, 0]])
        table = _each_alone(evaluator, values[finite], x, y)
        values[finite], (radii[finite], resolutions[finite], errors[finite]) = table[0], table[1:].real
    labels = np.where(errors <= _ROUGH, np.arange(count), -1)
    grouping = Grouping(evaluator, right, left, labels, values, radii, resolutions, errors, {})
    grouping.merge_overlaps()
    return grouping
