"""Telling the eigenvalues of an invariant pair apart as far as their errors allow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..problem.evaluator import Evaluator
from .error_bounds import SAFETY, SHARP, Cluster, Clusters, Side
from .nearest import distance_to_next, linked_groups, nearest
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


class _Alone(NamedTuple):
    """Of values that are each bounded as if it had no close neighbour."""

    centers: np.ndarray
    radii: np.ndarray
    resolutions: np.ndarray
    errors: np.ndarray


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

    def centers_beside(self, label: int) -> np.ndarray:
        """Those of the other values that have bounds."""
        return self.centers[(self.labels != label) & (self.labels >= 0)]

    def cluster(self, label: int) -> Cluster:
        return self.clusters.get(label) or self.cluster_of(self.members(label))

    def cluster_of(self, members: np.ndarray) -> Cluster:
        right = _side_of(self.evaluator, self.right, members)
        if self.evaluator.is_symmetric:
            return Cluster(right, right)
        distances = np.abs(self.left.values - self.right.values[members].mean())
        partners = np.sort(np.argsort(distances)[: len(members)])
        return Cluster(right, _side_of(self.evaluator.transposed, self.left, partners))

    def merge_overlaps(self) -> None:
        """The nearest first, since the disks of a defective eigenvalue's single values are far too wide."""
        merges = self._copies() or self._next_merges()
        while merges:
            for labels in merges:
                self._merge(labels)
            merges = self._next_merges()

    def _merge(self, labels: list[int]) -> None:
        """The values lose their bounds if the label is alone, or if they are too many."""
        members = np.flatnonzero(np.isin(self.labels, labels))
        for label in labels:
            self.clusters.pop(label, None)
        most = min(np.isfinite(self.left.values).sum(), _LARGEST_CLUSTER)
        if len(labels) == 1 or len(members) > most:
            self.labels[members] = -1
            return
        cluster = self.cluster_of(members)
        self.clusters[labels[0]] = cluster
        self.labels[members] = labels[0]
        self.centers[members] = cluster.center
        self.radii[members] = cluster.radius

    def _copies(self) -> list[list[int]]:
        """Values that agree to nearly all digits, and so need not be joined one by one."""
        members = self.bounded
        limits = _COPIES * np.abs(self.centers - self.right.shift)
        is_close = distance_to_next(self.centers[members]) <= np.minimum(limits, 2 * self.radii)[members]
        members = members[is_close]
        if not len(members):
            return []
        centers = self.centers[members]
        radii = self.radii[members]
        are_linked = np.abs(centers[:, None] - centers) <= np.minimum(limits[members], radii[:, None] + radii)
        count, groups = connected_components(are_linked)
        merges = [members[groups == group].tolist() for group in range(count)]
        return [labels for labels in merges if len(labels) > 1]

    def _next_merges(self) -> list[list[int]]:
        """Groups of labels that become one. A label that is listed alone is dropped."""
        labels, firsts = np.unique(self.labels, return_index=True)
        firsts = firsts[labels >= 0]
        labels = labels[labels >= 0]
        centers = self.centers[firsts]
        radii = self.radii[firsts]
        is_void = ~(radii < _TOO_WIDE * np.abs(centers - self.right.shift))

        partners = np.arange(len(labels))
        steps = np.full(len(labels), np.inf)
        # Of two disks that overlap, the wider reaches half way.
        for k in np.flatnonzero(is_void | (2 * radii >= distance_to_next(centers))):
            partner = _partner_of(k, centers, radii, is_void[k])
            if partner is not None:
                partners[k] = partner
                steps[k] = np.abs(centers - centers[k])[partner]

        # A partner that has a much nearer one of its own settles with that first.
        movers = np.flatnonzero((steps <= _ALIKE * steps[partners]) & (steps < np.inf))
        if not len(movers):
            lost = is_void & (partners == np.arange(len(labels)))
            return [[int(label)] for label in labels[lost]]
        groups = linked_groups(len(labels), movers, partners[movers])
        return [labels[groups == group].tolist() for group in np.unique(groups[movers])]


def _partner_of(k: int, centers: np.ndarray, radii: np.ndarray, is_void: bool) -> int | None:
    """The disk that disk k should join: the nearest that is troubled itself, or else the nearest that it overlaps."""
    gaps = np.abs(centers - centers[k])
    gaps[k] = np.nan
    overlaps = (gaps <= radii + radii[k]) & (radii <= radii[k])
    if not is_void and not overlaps.any():
        return None
    choices = np.flatnonzero((radii >= _TROUBLED * gaps) & (gaps <= 2 * radii[k]))
    if not len(choices) and not is_void:
        choices = np.flatnonzero(overlaps)
    if not len(choices):
        return None
    return int(choices[np.argmin(gaps[choices])])


def _side_of(evaluator: Evaluator, pair: InvariantPair, members: np.ndarray) -> Side:
    vectors, matrix = pair.part(members)
    return Side(evaluator, vectors[:, None], matrix[None])


def _each_alone(evaluator: Evaluator, right: InvariantPair, left: InvariantPair, members: np.ndarray) -> _Alone:
    """Of two conjugates only one is worked on."""
    originals, sources = np.unique(right.originals[members], return_inverse=True)
    is_image = originals[sources] != members
    values = right.values[originals]
    x = right.eigenvectors(originals)
    y = x
    if not evaluator.is_symmetric:
        finite_left = np.flatnonzero(np.isfinite(left.values))
        _, partners = nearest(left.values[finite_left], values)
        y = left.eigenvectors(finite_left[partners[:, 0]])

    count = len(values)
    alone = _Alone(np.empty(count, complex), np.empty(count), np.empty(count), np.empty(count))
    inverse_grams = np.empty(count, complex)
    residuals = np.empty_like(x)
    for which in evaluator.blocks(count):
        lone = _after_a_newton_step(evaluator, values[which], x[:, which], y[:, which])
        residuals[:, which] = lone.residuals[0][..., 0]
        alone.centers[which] = lone.centers
        alone.radii[which] = lone.radii
        alone.resolutions[which] = lone.resolutions()
        alone.errors[which] = evaluator.relative_residuals(
            lone.centers, np.abs(x[:, which]), np.abs(residuals[:, which])
        )
        inverse_grams[which] = lone.inverse_grams.ravel()
    forms = [y.T @ residuals]
    if is_image.any():
        forms.append(y.T @ np.conjugate(residuals, out=residuals))
    alone = _Alone(*(array[sources] for array in alone))
    alone.centers[is_image] = alone.centers[is_image].conj()

    # The entries off the diagonal count in full between close values, and by their product between others.
    couplings = np.abs(inverse_grams[:, None] * evaluator.team.sum(np.array(forms)))
    is_across = is_image[:, None] != is_image
    couplings = couplings[is_across.view(np.int8), sources[:, None], sources]
    products = np.nan_to_num(couplings * couplings.T, posinf=0) * (alone.errors <= _ROUGH)
    np.fill_diagonal(products, 0)
    gaps = np.abs(alone.centers[:, None] - alone.centers)
    alone.radii[:] += SAFETY * np.fmin(np.sqrt(products), products / gaps).sum(axis=1)
    return alone


def _after_a_newton_step(evaluator: Evaluator, values: np.ndarray, x: np.ndarray, y: np.ndarray) -> Clusters:
    right = Side(evaluator, x[:, :, None], values[:, None, None])
    left = right
    if not evaluator.is_symmetric:
        left = Side(evaluator.transposed, y[:, :, None], right.matrices)
    steps, _ = Clusters(right, left).newton_steps()
    # A longer step is a sign of a cluster.
    steps = np.where(np.abs(steps) <= 10 * SHARP * np.abs(right.matrices), steps, 0)
    right = right.less(steps)
    if evaluator.is_symmetric:
        return Clusters(right, right)
    return Clusters(right, left.less(steps))


def grouped(evaluator: Evaluator, right: InvariantPair, left: InvariantPair) -> Grouping:
    """Each value is bounded alone, and then those whose disks overlap are bounded together."""
    centers = right.values.copy()
    radii, resolutions, errors = np.full((3, len(centers)), np.inf)
    finite = np.flatnonzero(np.isfinite(centers))
    if len(finite) and np.isfinite(left.values).any():
        alone = _each_alone(evaluator, right, left, finite)
        centers[finite] = alone.centers
        radii[finite] = alone.radii
        resolutions[finite] = alone.resolutions
        errors[finite] = alone.errors
    labels = np.where(errors <= _ROUGH, np.arange(len(centers)), -1)
    grouping = Grouping(evaluator, right, left, labels, centers, radii, resolutions, errors, {})
    grouping.merge_overlaps()
    return grouping
