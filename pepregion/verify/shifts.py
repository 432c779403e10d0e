"""When a shift is far enough from the eigenvalues, for slices and the hook: from one, rounding drowns the others."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..problem.evaluator import Evaluator
from ..problem.factored import Factored
from ..problem.moves import shifts_clear_of
from ..problem.shift_invert import ShiftInvert
from .arnoldi import Arnoldi
from .subspace import Subspace

# The wanted eigenvalues are taken to lie about this many times as far as the nearest.
GUESSED_REACH = 10
# An eigenvalue within this part of the typical modulus may be far nearer than the next, which a few steps then show.
_SUSPECT = 1e-4
_JUMP = 100
# The move, in the distance of the next eigenvalues. It may reorder the farthest, so it is the least that is safe:
# rounding grows as its inverse at a simple eigenvalue, and as the square of that at a rigid-body mode.
_OFF_SIMPLE = 1e-3
_OFF_MULTIPLE = 0.1
# A move by a smaller factor does not pay for its factorization.
_WORTH_A_MOVE = 3
# Enough to see past the twelve zeros of a free body.
_STEPS = 6
_STRAYS = 2
# A Ritz value this much smaller than the largest is rounding.
_DROWNED = 1e-13
# The relative residual of one that has converged.
_SETTLED = 1e-2

# P at a shift, and about how far the nearest eigenvalue is; None if the shift is one. It ends the one before.
Opener = Callable[[complex], tuple[Factored, float] | None]


@dataclass(frozen=True)
class Opened:
    """`reach` is about how far the nearest eigenvalues are, apart from those that the shift was moved off."""

    factored: Factored
    reach: float
    # Between the distances of one eigenvalue and the next, if they lay evenly on both sides of the shift.
    spacing: float


def opened_near(
    evaluator: Evaluator, open_at: Opener, point: complex, stays_real: bool, expected: float = 0.0, wanted: int = 0
) -> Opened | None:
    """At the point itself if that is safe; None if P is singular all around. Eigenvalues are `expected` that far.

    With the number that are `wanted`, it goes far enough for the farthest of them to keep their digits.
    """
    for shift in shifts_clear_of(evaluator, point, stays_real, expected):
        found = open_at(shift)
        if found is not None and found[1] > _least_distance(point, shift, expected):
            break
    else:
        return None
    factored, distance = found
    scale = abs(point) + evaluator.modulus
    if expected or not distance < _SUSPECT * scale:
        return Opened(factored, distance, distance / 2)

    # From next to an eigenvalue the view is noisy, so look again after each move.
    reach = distance
    # How many eigenvalues the shift has been moved off, and in which direction.
    left_behind = 0
    direction: complex = 1
    while True:
        thetas, residuals = _look(factored, distance)
        beyond = _beyond_the_nearest(thetas, residuals, scale)
        if beyond is None:
            break
        step, count = beyond
        # Once the shift is clear, a jump past the typical modulus leads from the whole spectrum to its infinite part.
        leaves_the_spectrum = distance >= _SUSPECT * scale and abs(step) > scale
        if abs(step) < GUESSED_REACH * reach or leaves_the_spectrum:
            break
        # Across the line of the next eigenvalues, their order changes least.
        across = abs(step) if stays_real else 1j * step
        part = _OFF_SIMPLE if count == 1 else _OFF_MULTIPLE
        found = open_at(complex(point + across * part))
        if found is None:
            return None
        factored, distance = found
        reach = abs(step)
        left_behind = count
        direction = across / reach

    # The last look was a clear one. Its nearer half of the Ritz values stand roughly for as many eigenvalues.
    seen = len(thetas) // 2
    if not left_behind or not 0 < seen < wanted:
        return Opened(factored, reach, reach / 2)
    spacing = min(1 / abs(thetas[seen]) / seen, reach)
    # They lie no more densely than the modes of a solid.
    farthest = min(seen * spacing * (wanted / seen) ** (1 / 3), scale)
    move = farthest * _OFF_MULTIPLE ** (2 if left_behind == 1 else 1)
    if move > _WORTH_A_MOVE * abs(factored.shift - point):
        found = open_at(complex(point + direction * move))
        if found is None:
            return None
        factored, _ = found
    return Opened(factored, reach, spacing)


def _least_distance(point: complex, shift: complex, expected: float) -> float:
    """From the nearest eigenvalue. A shift that has gone far enough from the point may be as near one as it is."""
    if expected:
        has_gone_far = abs(shift - point) > _OFF_MULTIPLE * expected / 2
        return 0.0 if has_gone_far else _OFF_SIMPLE * expected
    if shift == point:
        # From any nearer, the next eigenvalues could not even be seen.
        return np.sqrt(_DROWNED) * abs(point) / _JUMP
    return 0.0


def _look(factored: Factored, distance: float) -> tuple[np.ndarray, np.ndarray]:
    """The Ritz values θ of a few steps, largest first, and their relative residuals; none if the steps fail."""
    arnoldi = Arnoldi(Subspace.empty(ShiftInvert(factored, GUESSED_REACH * distance)), 0)
    with np.errstate(all="ignore"):
        arnoldi.advance(_STEPS)
        if arnoldi.overflowed or not arnoldi.size:
            return np.empty(0, complex), np.empty(0)
        thetas, residuals = arnoldi.ritz()
    is_seen = np.abs(thetas) > _DROWNED * abs(thetas[0])
    return thetas[is_seen], residuals[is_seen]


def _beyond_the_nearest(thetas: np.ndarray, residuals: np.ndarray, scale: float) -> tuple[complex, int] | None:
    """If the nearest few eigenvalues are far nearer than the next: the step to the next, and how many the few are."""
    sizes = np.abs(thetas)
    is_settled = residuals < _SETTLED
    # What stands that far apart has converged; rough values have gaps by chance.
    is_before_gap = (GUESSED_REACH * sizes[1:] < sizes[:-1]) & is_settled[:-1]
    for count in 1 + np.flatnonzero(is_before_gap):
        # Noisy solves put a few stray Ritz values into the jump.
        following = min(count + _STRAYS, len(thetas) - 1)
        if _JUMP * sizes[following] < sizes[0]:
            # Dampers put a slow group between the rigid-body modes and the elastic ones.
            # Past the typical modulus lie only infinite eigenvalues that the noise has blurred.
            further = np.flatnonzero(is_settled & (_JUMP * sizes < sizes[following]) & (sizes * scale > 1))
            if len(further):
                following = further[0]
            return complex(1 / thetas[following]), int(count)
    return None
