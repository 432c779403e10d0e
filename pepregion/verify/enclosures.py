"""Eigenvalues with their error bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import matrix_balance, solve_triangular

from ..matrices import tall
from ..problem.evaluator import Evaluator
from .clustering import Grouping, grouped
from .error_bounds import Cluster
from .nearest import nearest
from .polishing import polished
from .resolution import OVERSTATEMENT, TOO_FAR, confirmed_resolution
from .subspace import InvariantPair, schur

# A value is polished if its relative bound is above this much for each stored entry, within these limits: the larger
# the problem, the more a factorization costs. A loose tolerance asks for fewer digits.
_WISH_PER_ENTRY = 1e-12
_WISH_PER_TOLERANCE = 1e-3
_WISHES = (1e-11, 1e-5)
# Six digits are enough for a curve.
_CONTENT = 1e-6


@dataclass(frozen=True, eq=False)
class Enclosures:
    """The values pair off with distinct exact eigenvalues, each in the disk of its cluster.

    `resolutions` are how far rounding the entries may move them; `errors` are backward errors. `vectors` has a row
    for each value: the own rows of its eigenvector, or nothing.
    """

    values: np.ndarray
    centers: np.ndarray
    radii: np.ndarray
    resolutions: np.ndarray
    errors: np.ndarray
    vectors: np.ndarray

    @classmethod
    def none(cls, rows: int = 0) -> Enclosures:
        points, sizes = np.empty(0, complex), np.empty(0)
        return cls(points, points, sizes, sizes, sizes, np.empty((0, rows), complex))

    @classmethod
    def joined(cls, groups: list[Enclosures]) -> Enclosures:
        return cls(*(np.concatenate(arrays) for arrays in zip(*(vars(group).values() for group in groups))))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: np.ndarray) -> Enclosures:
        return Enclosures(*(array[which] for array in vars(self).values()))

    @property
    def bounds(self) -> np.ndarray:
        return self.radii + np.abs(self.values - self.centers)

    def without_vectors(self) -> Enclosures:
        return replace(self, vectors=np.empty((len(self), 0), complex))

    def conjugated(self) -> Enclosures:
        return Enclosures(
            self.values.conj(), self.centers.conj(), self.radii, self.resolutions, self.errors, self.vectors.conj()
        )

    def meeting(self, center: complex, radius: float) -> np.ndarray:
        return np.abs(self.centers - center) <= radius + self.radii

    def inside(self, center: complex, radius: float) -> np.ndarray:
        return np.abs(self.centers - center) + self.radii <= radius

    def are_true(self, tol: float) -> np.ndarray:
        """A cluster stands or falls as a whole."""
        allowed = np.maximum(TOO_FAR * np.abs(self.values), OVERSTATEMENT * self.resolutions)
        return ~np.isin(self.centers, self.centers[~((self.errors <= tol) & (self.radii <= allowed))])


def are_good(grouping: Grouping, tol: float, is_content: bool = False) -> np.ndarray:
    """Which values need no polishing, as far as those that stand alone can tell.

    If `is_content`, a bound will do that is within what rounding the entries does, and leaves enough digits.
    """
    wish = np.clip(max(_WISH_PER_ENTRY, _WISH_PER_TOLERANCE * tol) * grouping.evaluator.stored, *_WISHES)
    enough = wish * np.abs(grouping.centers)
    if is_content:
        enough = np.maximum(enough, np.minimum(grouping.resolutions, _CONTENT * np.abs(grouping.centers)))
    return (grouping.errors <= tol) & (grouping.radii <= enough)


def enclose(grouping: Grouping, chosen: np.ndarray, tol: float, scale: float, is_content: bool = False) -> Enclosures:
    """The clusters of the `chosen` values, polished where that pays; vectors are in the evaluator's units.

    `scale` stands for the distance to other eigenvalues where none is in sight.
    """
    evaluator, labels = grouping.evaluator, grouping.labels
    is_good = are_good(grouping, tol, is_content)
    plain = chosen[is_good[chosen] & grouping.lone[chosen]]
    values = grouping.centers[plain]
    vectors = grouping.right.eigenvectors(plain).T
    parts = [
        Enclosures(values, values, grouping.radii[plain], grouping.resolutions[plain], grouping.errors[plain], vectors)
    ]
    for label in np.unique(labels[np.setdiff1d(chosen, plain)]):
        members, cluster = grouping.members(label), grouping.cluster(label)
        others = grouping.centers[(labels != label) & (labels >= 0)]
        gap = float(nearest(others, np.array([cluster.center]))[0][0, 0]) if len(others) else scale
        if len(members) > 1:
            found = _of_cluster(cluster, tol, confirmed_resolution(cluster))
            # Polishing gains little on a defective eigenvalue that is already as sharp as double precision has it,
            # and nothing on rigid-body modes, which rounding of the entries alone has moved off 0.
            is_blurred = cluster.radius <= OVERSTATEMENT * found.resolutions[0]
            is_rigid = abs(cluster.center) <= cluster.radius
            is_sharp = is_blurred and (is_rigid or cluster.radius <= _WISHES[1] * abs(cluster.center))
            if found.are_true(tol).all() and (is_sharp or is_good[members].all()):
                parts.append(found)
                continue
        cluster = polished(cluster, gap)
        split = _split(evaluator, cluster, tol, gap) if len(members) > 1 and cluster.radius < np.inf else None
        parts.append(split or _of_cluster(cluster, tol, confirmed_resolution(cluster, gap)))
    return Enclosures.joined(parts)


def _of_cluster(cluster: Cluster, tol: float, resolution: float) -> Enclosures:
    values, vectors, errors = cluster.eigenvectors(tol)
    ones = np.ones(len(values))
    return Enclosures(values, cluster.center * ones, cluster.radius * ones, resolution * ones, errors, vectors.T)


def _split(evaluator: Evaluator, cluster: Cluster, tol: float, gap: float) -> Enclosures | None:
    """From close by, values that were one cluster from afar may stand apart."""
    offset, pairs = 4 * cluster.radius, []
    for side in (cluster.right, cluster.left):
        identity = np.eye(len(side.matrix))
        # A far shift's scale leaves the matrix badly graded.
        balanced, scaling = matrix_balance((side.matrix - cluster.center * identity).astype(complex), permute=False)
        triangle, rotation = schur(balanced)
        inverse = solve_triangular(triangle - offset * identity, identity, check_finite=False)
        if not np.isfinite(inverse).all():
            return None
        heads = (side.vectors @ (scaling @ rotation)).astype(complex)
        pairs.append(InvariantPair(heads, inverse, cluster.center + offset))
    grouping = grouped(evaluator, *pairs)
    if grouping.labels.min() < 0 or len(set(grouping.labels)) == 1:
        return None
    return enclose(grouping, grouping.bounded, tol, gap)


def with_exact_conjugates(found: Enclosures) -> Enclosures:
    """For a real problem: of two lone values that mirror each other, the one with the wider bound becomes the image."""
    own = np.arange(len(found))
    if not len(found):
        return found
    distances, images = nearest(found.values, found.values.conj(), 2)
    image, bounds = images[:, 0], found.bounds
    is_plain = (distances[:, 0] <= bounds + bounds[image]) & (distances[:, 1] > 10 * (bounds + bounds[image]))
    is_worse = (bounds > bounds[image]) | (bounds == bounds[image]) & (own > image)
    replaced = is_plain & is_plain[image] & (image[image] == own) & is_worse
    is_real = is_plain & (image == own) & (found.values == found.centers)
    if is_real.any():
        values, radii = np.where(is_real, found.values.real, found.values), found.radii + is_real * distances[:, 0] / 2
        found = replace(found, values=values, centers=np.where(is_real, values, found.centers), radii=radii)
    return Enclosures.joined([found[own[~replaced]], found[image[replaced]].conjugated()])


def in_users_units(evaluator: Evaluator, vectors: np.ndarray) -> np.ndarray:
    """Unit columns."""
    columns = evaluator.right[:, None] * vectors
    return columns / tall.column_norms(evaluator.team, columns)
