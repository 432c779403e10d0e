"""Eigenvalues with too many copies to deflate, as boundary rows and massless unknowns have. Determinants count them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..geometry.windows import Disk
from ..matrices import tall
from ..matrices.matrix import Combination
from ..problem.evaluator import Evaluator
from ..problem.factored import Direct
from ..problem.probing import log_determinant
from .clustering import Grouping
from .enclosures import Enclosures

# From this many copies on, counting is cheaper than finding more.
_CROWDED = 16
# The counting circle, as a part of the way to the nearest other eigenvalue.
_CLEARING = 1e-2
# The radii tried for all copies, in those of the copies found.
_WIDTHS = (4.0, 1e2, 1e4)
_SQUARE = np.exp(2j * np.pi * (np.arange(4) + 0.3) / 4)
# How near a whole number a count must come.
_WHOLE = 0.05


@dataclass(frozen=True)
class Crowd:
    """`count` eigenvalues lie within `radius` of the centre of `clearing`, and no other lies in it.

    The count is 0 if rounding has hidden it.
    """

    clearing: Disk
    radius: float
    count: int


def next_crowd(grouping: Grouping, tried: list[Crowd], reach: float) -> Crowd | None:
    """A cluster within `reach` of the shift that is worth counting, and has not been `tried`."""
    evaluator, shift = grouping.evaluator, grouping.right.shift
    for label, cluster in grouping.clusters.items():
        center, radius = cluster.center, cluster.radius
        is_new = all(abs(center - crowd.clearing.center) > 2 * radius for crowd in tried)
        if is_new and cluster.size >= _CROWDED and abs(center - shift) <= reach:
            others = np.r_[grouping.centers[(grouping.labels != label) & (grouping.labels >= 0)], shift]
            clearing = Disk(center, _CLEARING * float(np.abs(others - center).min()))
            count = _count_within(evaluator, center, clearing.radius)
            for width in _WIDTHS if count else ():
                if 2 * width * radius < clearing.radius and _count_within(evaluator, center, width * radius) == count:
                    return Crowd(clearing, 2 * width * radius, count or 0)
            return Crowd(clearing, radius, 0)
    return None


def _count_within(evaluator: Evaluator, center: complex, radius: float) -> int | None:
    """By Jensen's formula the mean of log |det P| on a circle grows like count · log r."""
    means = [np.mean([log_determinant(evaluator, center + r * z).real for z in _SQUARE]) for r in (radius, 2 * radius)]
    slope = (means[1] - means[0]) / np.log(2)
    return round(slope) if abs(slope - np.round(slope)) < _WHOLE else None


def with_copies(evaluator: Evaluator, found: Enclosures, crowd: Crowd, tol: float, keep_vectors: bool) -> Enclosures:
    """With the crowd's count in the place of the copies that were found."""
    is_member = crowd.clearing.contains(found.centers)
    if not is_member.any():
        return found
    found = found if keep_vectors else found.without_vectors()
    copies = found[np.resize(np.flatnonzero(is_member), crowd.count)]
    if keep_vectors and (vectors := _eigenspace(evaluator, crowd, tol)).shape[1] > is_member.sum():
        vectors = vectors[:, np.arange(crowd.count) % vectors.shape[1]]
        copies = replace(copies, vectors=vectors.T, errors=evaluator.backward_errors(copies.values, vectors))
    ones = np.ones(crowd.count)
    copies = replace(copies, centers=crowd.clearing.center * ones, radii=crowd.radius * ones)
    return Enclosures.joined([found[~is_member], copies])


def _eigenspace(evaluator: Evaluator, crowd: Crowd, tol: float) -> np.ndarray:
    """Orthonormal eigenvectors, by block inverse iteration. A defective eigenvalue has fewer than copies."""
    z, count = crowd.clearing.center, min(crowd.count, evaluator.layout.size)
    block = evaluator.layout.gaussian(5, count) * evaluator.row_sizes(z)[:, None]
    if (factored := Direct.at(evaluator, z + crowd.radius / 8)) is None:
        return block[:, :0]
    with factored:
        block = tall.qr(evaluator.team, factored.solve(block))[0]
        shifted = Combination(evaluator.basis.values(z), evaluator.matrices)
        basis, triangle = tall.qr(evaluator.team, block - factored.solve(shifted @ block))
    vectors = basis @ np.linalg.svd(triangle)[0]
    return vectors[:, evaluator.backward_errors(np.full(count, z), vectors) <= tol]
