"""From converged Ritz pairs to eigenvalues with their error bounds, which are those of the slices."""

from __future__ import annotations

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from ...geometry.domain import Domain
from ...geometry.windows import Disk
from ...problem.evaluator import Evaluator
from ...search.options import Options
from ...verify.clustering import Grouping, grouped
from ...verify.enclosing import enclose, settled_alone
from ...verify.enclosures import Enclosures
from ...verify.multiples import multiple_at, with_copies
from ...verify.nearest import distance_to_nearest
from ...verify.polishing import by_rayleigh_iteration
from ...verify.subspace import InvariantPair
from .eigenpairs import Eigenpairs, side_of
from .ritz import RitzPair

# The bounds see the values from a point so many radii from the domain's middle.
_VIEWPOINT = 2.0
# Nearer the real axis than this part of the domain's radius, a value may be in one cluster with its image.
_OFF_THE_AXIS = 1e-3
# Copies are counted on a circle of a hundredth of their gap, which must lie in the domain.
_GAP_PER_DEPTH = 50


def grouping_of(evaluator: Evaluator, eigenpairs: Eigenpairs, hull: Disk) -> Grouping | None:
    """Images are left out, for what is known mirrors all that it gets. None if there are no values."""
    pairs = [
        each.pair
        for each in eigenpairs.tracked
        if not each.is_image or abs(each.pair.center.imag) < _OFF_THE_AXIS * hull.radius
    ]
    if not pairs:
        return None
    return _grouped(evaluator, eigenpairs, pairs, hull)


def counted_copies(
    evaluator: Evaluator, eigenpairs: Eigenpairs, pair: RitzPair, domain: Domain, options: Options
) -> tuple[Disk, Enclosures] | None:
    """A disk in the domain about the pair, and all its eigenvalues; None if determinants do not show them as copies."""
    grouping = _grouped(evaluator, eigenpairs, [pair], domain.hull)
    found = enclose(grouping, grouping.bounded, options.tol, pair.gap)
    if len(found) < len(pair) or not found.are_true(options.tol).all():
        return None
    spread = float(np.max(np.abs(found.centers - pair.center) + found.radii))
    depth = float(domain.depth(np.array([pair.center]))[0])
    multiple = multiple_at(evaluator, pair.center, spread, min(pair.gap, _GAP_PER_DEPTH * depth))
    if multiple.count <= len(pair):
        return None
    copies = with_copies(evaluator, found, multiple, options.tol, options.keeps_vectors)
    return multiple.clearing, copies


def _grouped(evaluator: Evaluator, eigenpairs: Eigenpairs, pairs: list[RitzPair], hull: Disk) -> Grouping:
    shift = hull.center + _VIEWPOINT * hull.radius
    right = _invariant_pair(eigenpairs, pairs, False, shift)
    if evaluator.is_symmetric:
        return grouped(evaluator, right, right)
    return grouped(evaluator, right, _invariant_pair(eigenpairs, pairs, True, shift))


def _invariant_pair(eigenpairs: Eigenpairs, pairs: list[RitzPair], is_left: bool, shift: complex) -> InvariantPair:
    matrix = block_diag(*(side_of(pair, is_left).matrix for pair in pairs))
    identity = np.eye(len(matrix))
    triangle = solve_triangular(matrix - shift * identity, identity, check_finite=False)
    return InvariantPair(eigenpairs.vectors(pairs, is_left), triangle, shift)


def enclosures_of(
    grouping: Grouping, tol: float, scale: float, spares_polishing: bool
) -> tuple[Enclosures, np.ndarray]:
    """Those with true bounds, and the other values."""
    found = enclose(grouping, grouping.bounded, tol, scale, spares_polishing)
    found = found[found.are_true(tol)]
    if len(found) == len(grouping.centers):
        return found, np.empty(0, complex)

    # Those that are furthest from the true ones are left.
    values = grouping.right.values
    rough = values[np.argsort(distance_to_nearest(found.values, values), kind="stable")[len(found) :]]
    left = []
    for value in rough:
        single = _refined(grouping.evaluator, value, tol)
        if len(single) and not found.meeting(single.centers[0], single.radii[0]).any():
            found = Enclosures.joined([found, single])
        else:
            left.append(value)
    return found, np.array(left, complex)


def _refined(evaluator: Evaluator, z: complex, tol: float) -> Enclosures:
    """Or none. Far from normal, a bound needs the small entries of the vectors, which an orthonormal basis loses."""
    groupings = [grouped(evaluator, right, left) for right, left in by_rayleigh_iteration(evaluator, z)]
    if not groupings:
        return Enclosures.none(len(evaluator.right))
    grouping = min(groupings, key=lambda grouping: grouping.radii[0])
    if len(grouping.bounded):
        found = enclose(grouping, grouping.bounded, tol, abs(grouping.centers[0] - grouping.right.shift))
    else:
        found = settled_alone(grouping, 0)
    return found[found.are_true(tol)]
