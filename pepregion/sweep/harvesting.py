"""From a slice's span and its disk to the eigenvalues that count."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..problem.evaluator import Evaluator
from ..problem.probing import sight
from ..verify.clustering import Grouping, grouped
from ..verify.crowds import Crowd, with_copies
from ..verify.enclosing import enclose, enclose_one_by_one, settled_alone
from ..verify.enclosures import Enclosures
from ..verify.polishing import homed_in
from .circles import Circles
from .ledger import covers
from .lefts import lefts_of
from .spans import Span
from .tasks import Harvest, Standards


@dataclass(frozen=True, eq=False)
class Clearing:
    """If it `is_certified`, the disk of this radius holds nothing but the span's eigenvalues and the `crowds`."""

    radius: float
    hints: np.ndarray
    is_certified: bool = False
    is_limited_by_rounding: bool = False
    crowds: Sequence[Crowd] = ()


def circles_of(span: Span, known: Enclosures, crowds: Sequence[Crowd]) -> Circles:
    grouping, disks = span.grouping, [crowd.clearing for crowd in crowds if crowd.count]
    centers = np.r_[grouping.centers[grouping.bounded], known.centers, [disk.center for disk in disks]]
    radii = np.r_[grouping.radii[grouping.bounded], known.radii, [disk.radius for disk in disks]]
    return Circles(np.abs(centers - grouping.right.shift), radii)


def harvested(span: Span, clearing: Clearing, standards: Standards, known: Enclosures) -> Harvest:
    grouping, evaluator, shift = span.grouping, span.grouping.evaluator, span.grouping.right.shift
    distances, bounded, radius = np.abs(grouping.centers - shift), grouping.bounded, clearing.radius
    crowds, is_dense = [crowd for crowd in clearing.crowds if crowd.count], standards.solver == "dense"
    # A dense solve misses nothing, so its values count even where no disk could be certified.
    chosen = bounded if is_dense else bounded[distances[bounded] < radius]
    chosen = chosen[~_are_known(grouping, chosen, known, crowds)]
    found = enclose(grouping, chosen, standards.tol, span.right.operator.reach, standards.is_content)
    for crowd in crowds:
        found = with_copies(evaluator, found, crowd, standards.tol, standards.keep_vectors)
    if is_dense:
        found = _with_the_rest(grouping, found, known, standards.tol)

    # A first-order bound means nothing within the blur of infinite eigenvalues, which no certified disk meets.
    is_cleared = found.inside(shift, radius) & clearing.is_certified
    moduli = np.where(is_cleared, 0, np.abs(found.centers) - found.radii)
    is_true = found.are_true(standards.tol) & (moduli <= sight(evaluator, moduli))
    rough = found.without_vectors()[~is_true]
    if len(rough):
        found = found[is_true]
        radius = min(radius, circles_of(span, known, crowds).within(float(np.abs(rough.centers - shift).min())))
    inside = bounded[distances[bounded] < radius]
    count = len(inside)
    for crowd in crowds:
        if abs(crowd.clearing.center - shift) < radius:
            count += crowd.count - int(np.sum(crowd.clearing.contains(grouping.centers[inside])))
    hints = np.r_[np.delete(grouping.centers, inside), clearing.hints]
    return Harvest(
        shift,
        found,
        radius,
        count if clearing.is_certified else None,
        grouping.right.values[inside],
        rough,
        hints[np.isfinite(hints)],
        clearing.is_limited_by_rounding,
        lefts=lefts_of(grouping, found) if standards.keep_lefts else None,
    )


def nearest_one(evaluator: Evaluator, z: complex, standards: Standards) -> Enclosures:
    """Or none. Where the resolvent is so large that Krylov steps drown in rounding, two-sided steps still converge."""
    if not (groupings := [grouped(evaluator, *pairs) for pairs in homed_in(evaluator, z)]):
        return Enclosures.none(len(evaluator.right))
    grouping = min(groupings, key=lambda grouping: grouping.radii[0])
    if len(grouping.bounded):
        found = enclose(grouping, grouping.bounded, standards.tol, abs(grouping.centers[0] - grouping.right.shift))
    else:
        found = settled_alone(grouping, 0)
    return found[found.are_true(standards.tol) & (np.abs(found.values) <= sight(evaluator, np.abs(found.values)))]


def _with_the_rest(grouping: Grouping, found: Enclosures, known: Enclosures, tol: float) -> Enclosures:
    """Of a dense solve, whose gaps are sure, the values that have no true bound are tried one by one."""
    taken = Enclosures.joined([found[found.are_true(tol)].without_vectors(), known])
    is_left = np.isfinite(grouping.errors) & ~covers((taken.centers, 2 * taken.radii), grouping.centers)
    rest = enclose_one_by_one(grouping, np.flatnonzero(is_left))
    rest = rest[rest.are_true(tol) & ~covers((taken.centers, taken.radii), rest.centers, -rest.radii)]
    return Enclosures.joined([found, rest])


def _are_known(grouping: Grouping, chosen: np.ndarray, known: Enclosures, crowds: list[Crowd]) -> np.ndarray:
    """Whether the known values in each one's cluster are as many as its own, and in no other cluster."""
    centers, radii, labels = grouping.centers[chosen], grouping.radii[chosen], grouping.labels[chosen]
    shift = grouping.right.shift
    known = known[known.meeting(shift, (np.abs(centers - shift) + radii).max(initial=0))]
    meets = np.abs(centers[:, None] - known.centers) <= radii[:, None] + known.radii
    sizes = np.bincount(labels, minlength=1)[labels]
    are_known = np.sum(meets & (meets.sum(axis=0) == sizes[:, None]), axis=1) >= sizes
    for crowd in crowds:
        are_known &= ~crowd.clearing.contains(centers)
    return are_known
