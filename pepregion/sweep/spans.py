"""What a slice has of the eigenvalues about its shift: their invariant subspaces on both sides, and their bounds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..problem.shift_invert import ShiftInvert
from ..slepc.converged import Breakdown
from ..slepc.krylov import Ritz, nearest_pairs
from ..verify.arnoldi import Arnoldi
from ..verify.clustering import Grouping, grouped
from ..verify.enclosing import are_good
from ..verify.subspace import Subspace, whole_space
from .tasks import Pairs, Standards

# The two sides may put an ill conditioned eigenvalue at distances that differ by this factor.
_ALIKE = 1.1


@dataclass(frozen=True, eq=False)
class Span:
    """`right` holds the values of the `grouping` that have bounds. `left` is None where it is not needed.

    `hints` are rough places of further eigenvalues. It `is_short` if the solver gave dependent vectors, or nothing.
    """

    right: Subspace
    left: Subspace | None
    grouping: Grouping
    hints: np.ndarray = field(default_factory=lambda: np.empty(0, complex))
    is_short: bool = False
    failure: str | None = None


def dense_span(operator: ShiftInvert, limit: float) -> Span | None:
    """Of the whole space, or its eigenvalues within the `limit`. None if the operator overflows."""
    if (whole := whole_space(operator)) is None:
        return None
    right, left = whole
    right = right.only(np.flatnonzero(~(np.abs(right.pair.values - operator.shift) > limit)))
    grouping = grouped(operator.evaluator, right.pair, right.pair if operator.evaluator.is_symmetric else left)
    return Span(right.only(grouping.bounded), None, grouping)


def solved_span(operator: ShiftInvert, standards: Standards, nev: int, most: int, enough: float, seed: int) -> Span:
    """By SLEPc: about `nev` eigenvalues, or up to `most` on the way to the distance `enough`."""
    ritz, failure = _by_slepc(operator, standards, nev, seed, enough, most)
    count, hints, right = len(ritz.values), ritz.hints, Subspace.spanned(operator, ritz.values, ritz.vectors)
    del ritz
    is_short = len(right) < count or not (count or len(hints))
    return replace(bounded_span(right, None, standards, seed), hints=hints, is_short=is_short, failure=failure)


def given_span(operator: ShiftInvert, standards: Standards, given: Pairs, seed: int) -> Span:
    """Anybody's vectors only propose a subspace. What a solve shows not to be invariant is left to be found anew."""
    right = Subspace.spanned(operator, *given).purified(only_invariant=True)
    return replace(bounded_span(right, None, standards, seed), is_short=len(right) < len(given[0]))


def bounded_span(right: Subspace, left: Subspace | None, standards: Standards, seed: int) -> Span:
    evaluator = right.operator.evaluator
    if len(right) and not evaluator.is_symmetric:
        left = _left_of(right, left, standards, seed)
    # Two sides seldom come clean enough, and bounding them twice costs more than the solves.
    grouping = None if left else grouped(evaluator, right.pair, right.pair)
    if grouping is None or not are_good(grouping, standards.tol, standards.is_content)[grouping.lone].all():
        right, left = right.purified(), left.purified() if left else None
        grouping = grouped(evaluator, right.pair, (left or right).pair)
    return Span(right.only(grouping.bounded), left, grouping)


def _left_of(right: Subspace, left: Subspace | None, standards: Standards, seed: int) -> Subspace:
    """With as many eigenvalues as `right` out to each distance, if they can be had."""
    operator, needed = right.operator.transposed, _distances(right)
    if left is None:
        ritz = _by_slepc(operator, standards, len(right), seed + 1)[0]
        left = Subspace.spanned(operator, ritz.values, ritz.vectors)
    limits = np.minimum(_ALIKE * needed, needed.max(initial=0) * (1 + 1e-6))
    while len(unmet := limits[np.r_[_distances(left), np.inf * limits][: len(limits)] > limits]):
        before, radius = len(left), unmet[0 if len(left) >= len(right) else -1]
        left = Arnoldi(left, seed + 2 + before).converge(radius, len(right))
        if not before < len(left) <= 3 * len(right) + 100:
            break
    return left


def _distances(subspace: Subspace) -> np.ndarray:
    distances = np.abs(subspace.pair.values - subspace.operator.shift)
    return np.sort(distances[np.isfinite(distances)])


def _by_slepc(
    operator: ShiftInvert, standards: Standards, nev: int, seed: int, enough: float = np.inf, most: int = 0
) -> tuple[Ritz, str | None]:
    """With SLEPc's message, if it has broken down."""
    none = np.empty(0, complex)
    nothing = Ritz(none, np.empty((len(operator.evaluator.right), 0), complex), none)
    if not nev or standards.solver != "slepc":
        return nothing, None
    try:
        return nearest_pairs(operator, nev, standards.tol, seed, enough, most), None
    except Breakdown as error:
        return nothing, str(error)
