"""What a slice has of the eigenvalues about its shift: their invariant subspaces on both sides, and their bounds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...problem.shift_invert import ShiftInvert
from ...search.options import Pairs
from ...slepc.converged import Breakdown
from ...slepc.krylov import Needed, Ritz, nearest_pairs
from ...verify.arnoldi import Arnoldi
from ...verify.clustering import Grouping, grouped
from ...verify.enclosing import are_good
from ...verify.resolution import OVERSTATEMENT
from ...verify.subspace import Subspace, whole_space
from .settings import Settings, Solver

# An eigenvalue this near the aim, outside it, slows the certificate more than it costs to find.
MARGIN = 1.1
# The two sides may put an ill conditioned eigenvalue at distances that differ by this factor.
_ALIKE = 1.1
# But the left side need not go beyond the farthest on the right by more than this.
_JUST_BEYOND = 1 + 1e-6
# Apart from the seeds of the certificates, whose vectors must be independent of the span.
_COMPLETING_SEED = 5


@dataclass(frozen=True, eq=False)
class Span:
    # It holds those values of the `grouping` that have bounds.
    right: Subspace
    # None where it is not needed.
    left: Subspace | None
    grouping: Grouping
    # Rough places of further eigenvalues.
    hints: np.ndarray = field(default_factory=lambda: np.empty(0, complex))
    # Whether the solver gave dependent vectors, or nothing.
    is_short: bool = False
    failure: str | None = None

    @property
    def operator(self) -> ShiftInvert:
        return self.right.operator

    @property
    def shift(self) -> complex:
        return self.operator.shift

    @property
    def values(self) -> np.ndarray:
        return self.right.pair.values


def dense_span(operator: ShiftInvert) -> Span | None:
    """Of the whole space. None if the operator overflows."""
    sides = whole_space(operator)
    if sides is None:
        return None
    right, left = sides
    if operator.evaluator.is_symmetric:
        left = right.pair
    grouping = grouped(operator.evaluator, right.pair, left)
    return Span(right.only(grouping.bounded), None, grouping)


def solved_span(
    operator: ShiftInvert, settings: Settings, nev: int, most: int, enough: float, needed: Needed, seed: int
) -> Span:
    """By SLEPc: about `nev` eigenvalues, or up to `most` on the way to the distance `enough`."""
    ritz, failure = _by_slepc(operator, settings, nev, seed, enough, most, needed)
    if not operator.evaluator.is_symmetric:
        # Each one that is kept must be found again on the left.
        ritz = ritz.trimmed(operator.shift, nev, MARGIN * needed(ritz.all_values))
    converged = len(ritz.all_values)
    farthest = np.abs(ritz.values - operator.shift).max(initial=0)
    hints = ritz.hints
    right = _spanned(operator, ritz)
    # Its vectors are as large as the subspace.
    del ritz
    is_short = len(right) < converged or (converged == 0 and len(hints) == 0)
    if 0 < len(right) < converged:
        # Dependent vectors stand for a defective eigenvalue. A certificate would only send the span back for them.
        right = Arnoldi(right, seed + _COMPLETING_SEED).converge(farthest, converged - len(right))
    return replace(bounded_span(right, None, settings, seed), hints=hints, is_short=is_short, failure=failure)


def given_span(operator: ShiftInvert, settings: Settings, given: Pairs, seed: int) -> Span:
    """Anybody's vectors only propose a subspace. What a solve shows not to be invariant is left to be found anew."""
    values, vectors = given
    right = Subspace.spanned(operator, values, vectors).purified(only_invariant=True)
    return replace(bounded_span(right, None, settings, seed), is_short=len(right) < len(values))


def bounded_span(right: Subspace, left: Subspace | None, settings: Settings, seed: int) -> Span:
    """With the left side that error bounds need, which may grow from an earlier `left`."""
    evaluator = right.operator.evaluator
    if len(right) and not evaluator.is_symmetric:
        left = _left_of(right, left, settings, seed)

    if left is not None and not len(left):
        left = None

    grouping = _grouped(right, left)
    if _gains_by_purifying(grouping, settings):
        # It holds the old heads.
        del grouping
        right = right.purified()
        if left is not None:
            left = left.purified()
        grouping = _grouped(right, left)
    return Span(right.only(grouping.bounded), left, grouping)


def _grouped(right: Subspace, left: Subspace | None) -> Grouping:
    return grouped(right.operator.evaluator, right.pair, right.pair if left is None else left.pair)


def _gains_by_purifying(grouping: Grouping, settings: Settings) -> bool:
    """It cannot take a bound below what rounding the entries does."""
    if grouping.left is not grouping.right and not grouping.lone.all():
        # Two sides seldom come clean enough for a cluster.
        return True
    is_at_its_best = (grouping.errors <= settings.tol) & (grouping.radii <= OVERSTATEMENT * grouping.resolutions)
    is_good = are_good(grouping, settings.tol, settings.spares_polishing)
    return not (is_good | is_at_its_best)[grouping.lone].all()


def _left_of(right: Subspace, left: Subspace | None, settings: Settings, seed: int) -> Subspace:
    """With as many eigenvalues as `right` out to each distance, if they can be had."""
    operator = right.operator.transposed
    if left is None:
        ritz, _ = _by_slepc(operator, settings, len(right), seed + 1)
        left = _spanned(operator, ritz)
    needed = _distances(right)
    limits = np.minimum(_ALIKE * needed, needed.max(initial=0) * _JUST_BEYOND)
    while len(unmet := _unmet(limits, _distances(left))):
        before = len(left)
        # With too few it goes all the way; with enough, one of them lies too far out.
        radius = unmet[-1] if before < len(right) else unmet[0]
        left = Arnoldi(left, seed + 2 + before).converge(radius, len(right))
        if not before < len(left) <= 3 * len(right) + 100:
            break
    return left


def _unmet(limits: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Those k-th limits that the k-th distance exceeds. One that is lacking is infinite."""
    padded = np.concatenate([distances, np.inf * limits])[: len(limits)]
    return limits[padded > limits]


def _distances(subspace: Subspace) -> np.ndarray:
    distances = np.abs(subspace.pair.values - subspace.operator.shift)
    return np.sort(distances[np.isfinite(distances)])


def _spanned(operator: ShiftInvert, ritz: Ritz) -> Subspace:
    if ritz.is_halved:
        return Subspace.spanned_with_conjugates(operator, ritz.values, ritz.vectors)
    return Subspace.spanned(operator, ritz.values, ritz.vectors)


def _by_slepc(
    operator: ShiftInvert,
    settings: Settings,
    nev: int,
    seed: int,
    enough: float = np.inf,
    most: int = 0,
    needed: Needed | None = None,
) -> tuple[Ritz, str | None]:
    """With SLEPc's message, if it has broken down."""
    no_values = np.empty(0, complex)
    nothing = Ritz(no_values, np.empty((len(operator.evaluator.right), 0), complex), no_values)
    if not nev or settings.solver is not Solver.SLEPC:
        return nothing, None
    try:
        return nearest_pairs(operator, nev, settings.tol, seed, enough, most, needed), None
    except Breakdown as error:
        return nothing, str(error)
