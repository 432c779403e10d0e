"""Moving a shift off the eigenvalues, for the sweep and the hook: from one, rounding drowns all the others."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..problem.evaluator import Evaluator
from ..problem.factored import Factored
from ..problem.shift_invert import ShiftInvert
from .arnoldi import Arnoldi
from .subspace import Subspace

# Off a point at which P is singular, in the typical modulus; a double eigenvalue is blurred by about the first.
_BLIND_MOVES = np.r_[0, np.logspace(-7, 0, 8)]
# The wanted eigenvalues are taken to lie about this many times as far as the nearest.
GUESSED_REACH = 10
# An eigenvalue within this part of the typical modulus may be far nearer than the next, which a few steps then show.
_SUSPECT, _JUMP = 1e-4, 100
# The move, in the distance of the next eigenvalues. It may reorder the farthest, so it is the least that is safe:
# rounding grows as its inverse at a simple eigenvalue, and as the square of that at a rigid-body mode.
_OFF_SIMPLE, _OFF_MULTIPLE = 1e-3, 0.1
# Enough to see past the twelve zeros of a free body.
_STEPS, _STRAYS = 6, 2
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


def opened_near(
    evaluator: Evaluator, open_at: Opener, point: complex, stays_real: bool, expected: float = 0.0
) -> Opened | None:
    """At the point itself if that is safe; None if P is singular all around. Eigenvalues are `expected` that far."""
    # A real shift keeps conjugates together, and a stable structure has no positive eigenvalues.
    way, unit = 1 if stays_real else np.exp(1.1j), abs(point) + evaluator.modulus
    moves = expected * np.array([0, 0.03, 0.1, 0.3, 1, 3]) if expected else unit * _BLIND_MOVES
    for move in moves:
        least = _OFF_SIMPLE * expected if move < _OFF_MULTIPLE * expected else 0.0
        if not (move or expected):
            least = np.sqrt(_DROWNED) * abs(point) / _JUMP
        if (found := open_at(complex(point + move * way))) and found[1] > least:
            break
    else:
        return None
    factored, distance = found
    reach, is_suspect = distance, not expected and distance < _SUSPECT * unit
    # From next to an eigenvalue the view is noisy, so look again after a move.
    while is_suspect and (beyond := _beyond_the_nearest(factored, distance)):
        step, nearest = beyond
        if abs(step) < GUESSED_REACH * reach:
            break
        # Once the shift is clear, a jump past the typical modulus leads from the whole spectrum to its infinite part.
        if distance >= _SUSPECT * unit and abs(step) > unit:
            break
        # Across the line of the next eigenvalues, their order changes least.
        across = abs(step) if stays_real else 1j * step
        if not (found := open_at(complex(point + across * (_OFF_SIMPLE if nearest == 1 else _OFF_MULTIPLE)))):
            return None
        (factored, distance), reach = found, abs(step)
    return Opened(factored, reach)


def _beyond_the_nearest(factored: Factored, distance: float) -> tuple[complex, int] | None:
    """If the nearest few eigenvalues are far nearer than the next: the step to the next, and how many the few are."""
    arnoldi = Arnoldi(Subspace.empty(ShiftInvert(factored, GUESSED_REACH * distance)), 0)
    with np.errstate(all="ignore"):
        arnoldi.advance(_STEPS)
        if arnoldi.overflowed or not arnoldi.size:
            return None
        thetas, residuals = arnoldi.ritz()
    is_seen = np.abs(thetas) > _DROWNED * abs(thetas[0])
    thetas, sizes, is_settled = thetas[is_seen], np.abs(thetas[is_seen]), residuals[is_seen] < _SETTLED
    # What stands that far apart has converged; rough values have gaps by chance.
    for count in 1 + np.flatnonzero((GUESSED_REACH * sizes[1:] < sizes[:-1]) & is_settled[:-1]):
        # Noisy solves put a few stray Ritz values into the jump.
        following = min(count + _STRAYS, len(thetas) - 1)
        if _JUMP * sizes[following] < sizes[0]:
            # Dampers put a slow group between the rigid-body modes and the elastic ones.
            further = np.flatnonzero(is_settled & (_JUMP * sizes < sizes[following]))
            return complex(1 / thetas[further[0] if len(further) else following]), int(count)
    return None
