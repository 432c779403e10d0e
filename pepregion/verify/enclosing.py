"""From grouped values to their enclosures, with as much polishing as pays."""

from __future__ import annotations

import numpy as np
from scipy.linalg import matrix_balance, solve_triangular

from ..problem.evaluator import Evaluator
from ..problem.probing import probe
from .clustering import Grouping, grouped
from .enclosures import Enclosures
from .error_bounds import SAFETY, Cluster, Side
from .polishing import polished, settled
from .resolution import OVERSTATEMENT, confirmed_resolution
from .subspace import InvariantPair, schur

# A value is polished if its relative bound is above this much for each stored entry, within these limits: the larger
# the problem, the more a factorization costs. A loose tolerance asks for fewer digits.
_WISH_PER_ENTRY = 1e-12
_WISH_PER_TOLERANCE = 1e-3
_WISHES = (1e-11, 1e-5)
# Eight digits for the default tolerance: no value is polished whose relative bound is within so many tolerances.
_BOUND_PER_TOLERANCE = 1e3
_EIGHT_DIGITS = 1e-8
# Six digits are enough for a curve.
_FOR_A_CURVE = 1e-6
# A cluster about 0 that reaches further towards the next eigenvalue may be the first mode of a very fine mesh.
_CLEARLY_RIGID = 0.01


def wished_accuracy(stored: int, tol: float) -> float:
    """The relative bound that needs no polishing, in a problem of so many stored entries."""
    return float(np.clip(max(_WISH_PER_ENTRY, _WISH_PER_TOLERANCE * tol) * stored, *_WISHES))


def _asked_accuracy(tol: float) -> float:
    """The relative bound at which polishing ends."""
    return min(_BOUND_PER_TOLERANCE * tol, _EIGHT_DIGITS)


def are_good(grouping: Grouping, tol: float, spares_polishing: bool = False) -> np.ndarray:
    """Which values need no polishing, as far as those that stand alone can tell.

    If it `spares_polishing`, a bound will do that is within what rounding the entries does, and leaves enough digits.
    """
    moduli = np.abs(grouping.centers)
    enough = max(wished_accuracy(grouping.evaluator.stored, tol), _asked_accuracy(tol)) * moduli
    if spares_polishing:
        enough = np.maximum(enough, np.minimum(grouping.resolutions, _FOR_A_CURVE * moduli))
    return (grouping.errors <= tol) & (grouping.radii <= enough)


def enclose(
    grouping: Grouping, chosen: np.ndarray, tol: float, scale: float, spares_polishing: bool = False
) -> Enclosures:
    """The clusters of the `chosen` values, polished where that pays; vectors are in the evaluator's units.

    `scale` stands for the distance to other eigenvalues where none is in sight.
    """
    is_good = are_good(grouping, tol, spares_polishing)
    plain = chosen[is_good[chosen] & grouping.lone[chosen]]
    values = grouping.centers[plain]
    vectors = grouping.right.eigenvectors(plain).T
    parts = [
        Enclosures(values, values, grouping.radii[plain], grouping.resolutions[plain], grouping.errors[plain], vectors)
    ]
    for label in np.unique(grouping.labels[np.setdiff1d(chosen, plain)]):
        members = grouping.members(label)
        cluster = grouping.cluster(label)
        others = grouping.centers_beside(label)
        gap = float(np.abs(cluster.center - others).min()) if len(others) else scale
        found = None
        if len(members) > 1:
            found = _unpolished(cluster, tol, gap, bool(is_good[members].all()))
        if found is None:
            found = _polished(grouping, members, cluster, tol, gap)
        parts.append(found)
    if len(parts) == 1:
        # Joining would copy the vectors.
        return parts[0]
    return Enclosures.joined(parts)


def _unpolished(cluster: Cluster, tol: float, gap: float, is_good: bool) -> Enclosures | None:
    """None if the cluster needs polishing.

    That gains little on a defective eigenvalue that is already as sharp as double precision has it, and nothing on
    rigid-body modes, which rounding of the entries alone has moved off 0.
    """
    found = _of_cluster(cluster, tol, confirmed_resolution(cluster))
    is_blurred = cluster.radius <= OVERSTATEMENT * found.resolutions[0]
    if found.are_true(tol).all() and (is_good or (is_blurred and _is_sharp(cluster, gap))):
        return found
    return None


def _polished(grouping: Grouping, members: np.ndarray, cluster: Cluster, tol: float, gap: float) -> Enclosures:
    """As one cluster; or as smaller ones, if it falls apart; or else each value settled alone."""

    def is_enough(current: Cluster) -> bool:
        # A cluster may yet fall apart.
        if current.size > 1:
            return False
        if current.radius > max(_asked_accuracy(tol) * abs(current.center), 2 * SAFETY * current.roundings.item()):
            return False
        _, _, errors = current.eigenvectors(tol)
        return bool(errors[0] <= tol)

    cluster = polished(cluster, gap, is_enough)
    if len(members) > 1 and cluster.radius < np.inf:
        split = _split(grouping.evaluator, cluster, tol, gap)
        if split is not None and len(split):
            return split
    found = _of_cluster(cluster, tol, confirmed_resolution(cluster, gap))
    if _is_sharp(cluster, gap) and not found.errors.max() > tol:
        return found
    singles = []
    for member in members:
        single = settled_alone(grouping, member)
        if not len(single):
            return found
        singles.append(single)
    return Enclosures.joined(singles)


def _is_sharp(cluster: Cluster, gap: float) -> bool:
    is_rigid = abs(cluster.center) <= cluster.radius <= _CLEARLY_RIGID * gap
    return is_rigid or cluster.radius <= _WISHES[1] * abs(cluster.center)


def enclose_one_by_one(grouping: Grouping, chosen: np.ndarray) -> Enclosures:
    """Those of the `chosen` values that extended precision tells from their neighbours, though double does not."""
    distances = np.abs(grouping.right.values - grouping.right.shift)
    singles = [Enclosures.none(len(grouping.evaluator.right))]
    for member in chosen:
        # This spares the infinite eigenvalues that rounding has made finite.
        if grouping.cluster_of(np.array([member])).radius < distances[member]:
            singles.append(settled_alone(grouping, member))
    return Enclosures.joined(singles)


def settled_alone(grouping: Grouping, member: int) -> Enclosures:
    """Empty if the value does not settle."""
    single = grouping.cluster_of(np.array([member]))
    values = grouping.right.values
    gap = float(np.abs(np.delete(values, member) - values[member]).min(initial=abs(values[member])))
    disk = settled(single, gap)
    if disk is None:
        return Enclosures.none(len(grouping.evaluator.right))
    best = probe(grouping.evaluator, disk.center)
    center = np.array([disk.center])
    resolution = min(single.resolution(), gap)
    return Enclosures(
        center, center, np.array([disk.radius]), np.array([resolution]), np.array([best.error]), best.vector[None]
    )


def _of_cluster(cluster: Cluster, tol: float, resolution: float) -> Enclosures:
    values, vectors, errors = cluster.eigenvectors(tol)
    ones = np.ones(len(values))
    return Enclosures(values, cluster.center * ones, cluster.radius * ones, resolution * ones, errors, vectors.T)


def _split(evaluator: Evaluator, cluster: Cluster, tol: float, gap: float) -> Enclosures | None:
    """From close by, values that were one cluster from afar may stand apart."""
    right = _seen_from_close_by(cluster, cluster.right)
    left = _seen_from_close_by(cluster, cluster.left)
    if right is None or left is None:
        return None
    grouping = grouped(evaluator, right, left)
    if grouping.labels.min() < 0 or len(set(grouping.labels)) == 1:
        return None
    return enclose(grouping, grouping.bounded, tol, gap)


def _seen_from_close_by(cluster: Cluster, side: Side) -> InvariantPair | None:
    offset = 4 * cluster.radius
    identity = np.eye(cluster.size)
    centered = (side.matrices[0] - cluster.center * identity).astype(complex)
    # A far shift's scale leaves the matrix badly graded.
    balanced, scaling = matrix_balance(centered, permute=False)
    triangle, rotation = schur(balanced)
    inverse = solve_triangular(triangle - offset * identity, identity, check_finite=False)
    if not np.isfinite(inverse).all():
        return None
    heads = (side.vectors[:, 0] @ (scaling @ rotation)).astype(complex)
    return InvariantPair(heads, inverse, cluster.center + offset)
