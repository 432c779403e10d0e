"""Eigenvalues with too many copies to deflate, as boundary rows and massless unknowns have. Determinants count them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..geometry.windows import Disk
from ..matrices import tall
from ..matrices.matrix import Combination
from ..problem.evaluator import Evaluator
from ..problem.moves import factored_beside
from ..problem.probing import log_determinant
from .clustering import Grouping
from .enclosures import Enclosures
from .inverse_iteration import inverse_iteration

# From this many copies on, counting is cheaper than finding more.
_MANY_COPIES = 16
# The counting circle, as a part of the way to the nearest other eigenvalue.
_CLEARING = 1e-2
# The radii tried for all copies, in those of the copies found.
_WIDTHS = (4.0, 1e2, 1e4)
_SQUARE = np.exp(2j * np.pi * (np.arange(4) + 0.3) / 4)
# How near a whole number a count must come.
_WHOLE = 0.05


@dataclass(frozen=True)
class Multiple:
    """`count` eigenvalues lie within `radius` of the centre of `clearing`, and no other lies in it.

    The count is 0 if rounding has hidden it.
    """

    clearing: Disk
    radius: float
    count: int


def next_multiple(grouping: Grouping, tried: list[Multiple], reach: float) -> Multiple | None:
    """A cluster within `reach` of the shift that is worth counting, and has not been `tried`."""
    for label, cluster in grouping.clusters.items():
        is_new = all(abs(cluster.center - other.clearing.center) > 2 * cluster.radius for other in tried)
        if is_new and cluster.size >= _MANY_COPIES and abs(cluster.center - grouping.right.shift) <= reach:
            others = np.append(grouping.centers_beside(label), grouping.right.shift)
            gap = float(np.abs(others - cluster.center).min())
            return multiple_at(grouping.evaluator, cluster.center, cluster.radius, gap)
    return None


def multiple_at(evaluator: Evaluator, center: complex, spread: float, gap: float) -> Multiple:
    """Some of its copies are within `spread` of the centre, and other eigenvalues are `gap` away."""
    clearing = Disk(center, _CLEARING * gap)
    count = _count_within(evaluator, center, clearing.radius)
    if count:
        for width in _WIDTHS:
            radius = width * spread
            if 2 * radius < clearing.radius and _count_within(evaluator, center, radius) == count:
                return Multiple(clearing, 2 * radius, count)
    return Multiple(clearing, spread, 0)


def _count_within(evaluator: Evaluator, center: complex, radius: float) -> int | None:
    """By Jensen's formula the mean of log |det P| on a circle grows like count · log r."""

    def mean_height(r: float) -> float:
        return float(np.mean([log_determinant(evaluator, center + r * z).real for z in _SQUARE]))

    inner = mean_height(radius)
    slope = (mean_height(2 * radius) - inner) / np.log(2)
    if abs(slope - np.round(slope)) < _WHOLE:
        return round(slope)
    return None


def with_copies(
    evaluator: Evaluator, found: Enclosures, multiple: Multiple, tol: float, keeps_vectors: bool
) -> Enclosures:
    """With as many copies as were counted, in the place of those that were found."""
    is_copy = multiple.clearing.contains(found.centers)
    if not is_copy.any():
        return found
    if not keeps_vectors:
        found = found.without_vectors()
    copies = found[np.resize(np.flatnonzero(is_copy), multiple.count)]
    if keeps_vectors:
        vectors = _eigenspace(evaluator, multiple, tol)
        if vectors.shape[1] > is_copy.sum():
            vectors = vectors[:, np.arange(multiple.count) % vectors.shape[1]]
            copies = replace(copies, vectors=vectors.T, errors=evaluator.backward_errors(copies.values, vectors))
    ones = np.ones(multiple.count)
    copies = replace(copies, centers=multiple.clearing.center * ones, radii=multiple.radius * ones)
    return Enclosures.joined([found[~is_copy], copies])


def _eigenspace(evaluator: Evaluator, multiple: Multiple, tol: float) -> np.ndarray:
    """Orthonormal eigenvectors. A defective eigenvalue has fewer than copies."""
    z = multiple.clearing.center
    count = min(multiple.count, evaluator.layout.size)
    start = evaluator.layout.gaussian(5, count) * evaluator.row_sizes(z)[:, None]
    factored = factored_beside(evaluator, z + multiple.radius / 8)
    if factored is None:
        return start[:, :0]
    with factored:
        block = inverse_iteration(evaluator.team, factored.solve, start, steps=1)
        # A step on the residual keeps what P(z) takes to 0, and shrinks the rest.
        residuals = Combination(evaluator.basis.values(z), evaluator.matrices) @ block
        basis, triangle = tall.qr(evaluator.team, block - factored.solve(residuals))
    vectors = basis @ np.linalg.svd(triangle)[0]
    return vectors[:, evaluator.backward_errors(np.full(count, z), vectors) <= tol]
