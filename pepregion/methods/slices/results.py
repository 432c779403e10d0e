"""What a slice gives: from its span and its disk to the eigenvalues that count."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...problem.evaluator import Evaluator
from ...problem.probing import sight
from ...search.cover import Disks
from ...search.tasks import LEAST_SIZE
from ...verify.clustering import Grouping
from ...verify.enclosing import enclose, enclose_one_by_one
from ...verify.enclosures import Enclosures
from ...verify.left_vectors import left_vectors_from
from ...verify.multiples import Multiple, with_copies
from .circles import Circles
from .settings import Settings, Solver
from .spans import Span


@dataclass(frozen=True, eq=False)
class SliceResult:
    # Where the slice came to be.
    shift: complex
    # The eigenvalues that were not known. Of a real problem's conjugates, one may stand for both.
    found: Enclosures
    radius: float = 0.0
    # The eigenvalues in the disk, if it is certified.
    count: int | None = None
    # All values that the solver met in the disk.
    seen: np.ndarray = field(default_factory=lambda: np.empty(0, complex))
    # Values without a true bound.
    rough: Enclosures = field(default_factory=Enclosures.none)
    # Rough places of further eigenvalues.
    hints: np.ndarray = field(default_factory=lambda: np.empty(0, complex))
    is_limited_by_rounding: bool = True
    failure: str | None = None
    # The cheapest number of eigenvalues for slices like this one.
    size: int = LEAST_SIZE
    # The one that the slice worked with.
    reach: float = 0.0
    # A column for each of those found, if they are kept.
    left_vectors: np.ndarray | None = None

    @classmethod
    def nothing(cls, evaluator: Evaluator, shift: complex) -> SliceResult:
        return cls(shift, Enclosures.none(len(evaluator.right)))


@dataclass(frozen=True, eq=False)
class Clearing:
    """If it `is_certified`, the disk of this radius holds nothing but the span's eigenvalues and the `multiples`."""

    radius: float
    hints: np.ndarray
    is_certified: bool = False
    is_limited_by_rounding: bool = False
    multiples: Sequence[Multiple] = ()


def circles_of(span: Span, known: Enclosures, multiples: Sequence[Multiple]) -> Circles:
    grouping = span.grouping
    disks = [multiple.clearing for multiple in multiples if multiple.count]
    centers = np.concatenate([grouping.centers[grouping.bounded], known.centers, [disk.center for disk in disks]])
    radii = np.concatenate([grouping.radii[grouping.bounded], known.radii, [disk.radius for disk in disks]])
    return Circles(np.abs(centers - span.shift), radii)


def result_of(span: Span, clearing: Clearing, settings: Settings, known: Enclosures) -> SliceResult:
    grouping = span.grouping
    multiples = [multiple for multiple in clearing.multiples if multiple.count]
    found = _new_eigenvalues(span, clearing.radius, multiples, settings, known)

    # A first-order bound means nothing within the blur of infinite eigenvalues, which no certified disk meets.
    is_cleared = found.inside(span.shift, clearing.radius) & clearing.is_certified
    moduli = np.where(is_cleared, 0, np.abs(found.centers) - found.radii)
    is_true = found.are_true(settings.tol) & (moduli <= sight(grouping.evaluator, moduli))

    # The disk ends before the first value without a true bound.
    radius = clearing.radius
    rough = found.without_vectors()[~is_true]
    if len(rough):
        found = found[is_true]
        nearest_rough = float(np.abs(rough.centers - span.shift).min())
        radius = min(radius, circles_of(span, known, multiples).within(nearest_rough))

    inside = _bounded_within(span, radius)
    count = None
    if clearing.is_certified:
        count = _count_with_multiples(span, radius, multiples)
    hints = np.concatenate([np.delete(grouping.centers, inside), clearing.hints])
    left_vectors = None
    if settings.keeps_left_vectors:
        left_vectors = left_vectors_from(grouping, found)
    return SliceResult(
        span.shift,
        found,
        radius,
        count,
        seen=grouping.right.values[inside],
        rough=rough,
        hints=hints[np.isfinite(hints)],
        is_limited_by_rounding=clearing.is_limited_by_rounding,
        left_vectors=left_vectors,
    )


def _bounded_within(span: Span, radius: float) -> np.ndarray:
    bounded = span.grouping.bounded
    return bounded[np.abs(span.grouping.centers[bounded] - span.shift) < radius]


def _new_eigenvalues(
    span: Span, radius: float, multiples: list[Multiple], settings: Settings, known: Enclosures
) -> Enclosures:
    grouping = span.grouping
    if settings.solver is Solver.DENSE:
        # A dense solve misses nothing, so its values count even where no disk could be certified.
        chosen = grouping.bounded
    else:
        chosen = _bounded_within(span, radius)
    chosen = chosen[~_are_known(grouping, chosen, known, multiples)]
    chosen = chosen[~_are_images(grouping, chosen)]
    found = enclose(grouping, chosen, settings.tol, span.operator.reach, settings.spares_polishing)
    for multiple in multiples:
        found = with_copies(grouping.evaluator, found, multiple, settings.tol, settings.keeps_vectors)
    if settings.solver is Solver.DENSE:
        found = _with_the_rest(grouping, found, known, settings.tol)
    return found


def _are_images(grouping: Grouping, chosen: np.ndarray) -> np.ndarray:
    """Whether each is the conjugate of another of them. What is known of a real problem gets those by itself."""
    originals = grouping.right.originals[chosen]
    return (originals != chosen) & np.isin(originals, chosen[grouping.lone[chosen]]) & grouping.lone[chosen]


def _count_with_multiples(span: Span, radius: float, multiples: list[Multiple]) -> int:
    """A multiple eigenvalue's own count takes the place of its copies in the span."""
    centers = span.grouping.centers[_bounded_within(span, radius)]
    count = len(centers)
    for multiple in multiples:
        if abs(multiple.clearing.center - span.shift) < radius:
            count += multiple.count - int(np.sum(multiple.clearing.contains(centers)))
    return count


def _with_the_rest(grouping: Grouping, found: Enclosures, known: Enclosures, tol: float) -> Enclosures:
    """Of a dense solve, whose gaps are sure, the values that have no true bound are tried one by one."""
    taken = Enclosures.joined([found[found.are_true(tol)].without_vectors(), known])
    is_taken = Disks(taken.centers, 2 * taken.radii).cover(grouping.centers)
    rest = enclose_one_by_one(grouping, np.flatnonzero(np.isfinite(grouping.errors) & ~is_taken))
    meets_taken = Disks(taken.centers, taken.radii).cover(rest.centers, -rest.radii)
    return Enclosures.joined([found, rest[rest.are_true(tol) & ~meets_taken]])


def _are_known(grouping: Grouping, chosen: np.ndarray, known: Enclosures, multiples: list[Multiple]) -> np.ndarray:
    """Whether the known values in each one's cluster are as many as its own, and in no other cluster."""
    centers = grouping.centers[chosen]
    radii = grouping.radii[chosen]
    labels = grouping.labels[chosen]
    shift = grouping.right.shift
    known = known[known.meeting(shift, (np.abs(centers - shift) + radii).max(initial=0))]

    meets = np.abs(centers[:, None] - known.centers) <= radii[:, None] + known.radii
    cluster_sizes = np.bincount(labels, minlength=1)[labels]
    meets_no_other = meets.sum(axis=0) == cluster_sizes[:, None]
    are_known = np.sum(meets & meets_no_other, axis=1) >= cluster_sizes
    for multiple in multiples:
        are_known &= ~multiple.clearing.contains(centers)
    return are_known
