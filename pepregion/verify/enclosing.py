"""From grouped values to their enclosures, with as much polishing as pays."""

from __future__ import annotations

from itertools import takewhile

import numpy as np
from scipy.linalg import matrix_balance, solve_triangular

from ..problem.evaluator import Evaluator
from ..problem.probing import probe
from .clustering import Grouping, grouped
from .enclosures import Enclosures
from .error_bounds import Cluster
from .nearest import nearest
from .polishing import polished, settled
from .resolution import OVERSTATEMENT, confirmed_resolution
from .subspace import InvariantPair, schur

# A value is polished if its relative bound is above this much for each stored entry, within these limits: the larger
# the problem, the more a factorization costs. A loose tolerance asks for fewer digits.
_WISH_PER_ENTRY = 1e-12
_WISH_PER_TOLERANCE = 1e-3
_WISHES = (1e-11, 1e-5)
# Six digits are enough for a curve.
_CONTENT = 1e-6
# A cluster about 0 that reaches further towards the next eigenvalue may be the first mode of a very fine mesh.
_CLEARLY_RIGID = 0.01


def wished_accuracy(stored: int, tol: float) -> float:
    """The relative bound that needs no polishing, in a problem of so many stored entries."""
    return float(np.clip(max(_WISH_PER_ENTRY, _WISH_PER_TOLERANCE * tol) * stored, *_WISHES))


def are_good(grouping: Grouping, tol: float, is_content: bool = False) -> np.ndarray:
    """Which values need no polishing, as far as those that stand alone can tell.

    If `is_content`, a bound will do that is within what rounding the entries does, and leaves enough digits.
    """
    enough = wished_accuracy(grouping.evaluator.stored, tol) * np.abs(grouping.centers)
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
            is_sharp = is_blurred and (_is_rigid(cluster, gap) or cluster.radius <= _WISHES[1] * abs(cluster.center))
            if found.are_true(tol).all() and (is_sharp or is_good[members].all()):
                parts.append(found)
                continue
        cluster = polished(cluster, gap)
        split = _split(evaluator, cluster, tol, gap) if len(members) > 1 and cluster.radius < np.inf else None
        found = split or _of_cluster(cluster, tol, confirmed_resolution(cluster, gap))
        is_wide = cluster.radius > _WISHES[1] * abs(cluster.center) and not _is_rigid(cluster, gap)
        if not split and (is_wide or found.errors.max() > tol):
            singles = list(takewhile(bool, (settled_alone(grouping, member) for member in members)))
            found = Enclosures.joined(singles) if len(singles) == len(members) else found
        parts.append(found)
    return Enclosures.joined(parts)


def _is_rigid(cluster: Cluster, gap: float) -> bool:
    return abs(cluster.center) <= cluster.radius <= _CLEARLY_RIGID * gap


def enclose_one_by_one(grouping: Grouping, chosen: np.ndarray) -> Enclosures:
    """Those of the `chosen` values that extended precision tells from their neighbours, though double does not."""
    # This spares the infinite eigenvalues that rounding has made finite.
    distances = np.abs(grouping.right.values - grouping.right.shift)
    hopeful = [member for member in chosen if grouping.cluster_of(np.array([member])).radius < distances[member]]
    singles = [settled_alone(grouping, member) for member in hopeful]
    return Enclosures.joined([Enclosures.none(len(grouping.evaluator.right)), *singles])


def settled_alone(grouping: Grouping, member: int) -> Enclosures:
    """Empty if the value does not settle."""
    single, values = grouping.cluster_of(np.array([member])), grouping.right.values
    gap = float(np.abs(np.delete(values, member) - values[member]).min(initial=abs(values[member])))
    if (disk := settled(single, gap)) is None:
        return Enclosures.none(len(grouping.evaluator.right))
    best, center = probe(grouping.evaluator, disk.center), np.array([disk.center])
    radius, resolution, error = np.array([[disk.radius], [min(single.resolution(), gap)], [best.error]])
    return Enclosures(center, center, radius, resolution, error, best.vector[None])


def _of_cluster(cluster: Cluster, tol: float, resolution: float) -> Enclosures:
    values, vectors, errors = cluster.eigenvectors(tol)
    ones = np.ones(len(values))
    return Enclosures(values, cluster.center * ones, cluster.radius * ones, resolution * ones, errors, vectors.T)


def _split(evaluator: Evaluator, cluster: Cluster, tol: float, gap: float) -> Enclosures | None:
    """From close by, values that were one cluster from afar may stand apart."""
    offset, pairs = 4 * cluster.radius, []
    for side in (cluster.right, cluster.left):
        identity = np.eye(cluster.size)
        # A far shift's scale leaves the matrix badly graded.
        balanced, scaling = matrix_balance(
            (side.matrices[0] - cluster.center * identity).astype(complex), permute=False
        )
        triangle, rotation = schur(balanced)
        inverse = solve_triangular(triangle - offset * identity, identity, check_finite=False)
        if not np.isfinite(inverse).all():
            return None
        heads = (side.vectors[:, 0] @ (scaling @ rotation)).astype(complex)
        pairs.append(InvariantPair(heads, inverse, cluster.center + offset))
    grouping = grouped(evaluator, *pairs)
    if grouping.labels.min() < 0 or len(set(grouping.labels)) == 1:
        return None
    return enclose(grouping, grouping.bounded, tol, gap)
