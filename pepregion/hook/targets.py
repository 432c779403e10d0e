"""The PEP's target: next to what is wanted but off the eigenvalues, since from one SLEPc returns false values."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import SolverError
from ..problem.evaluator import Evaluator
from ..problem.shift_invert import ShiftInvert
from ..region import Component
from ..text import number
from ..verify.scouting import BLIND_MOVES, GUESSED_REACH, scouted
from .trials import Trial

# An eigenvalue within this part of the typical modulus may be far nearer than the next, which a few steps then show.
_SUSPECT, _JUMP = 1e-4, 100
# Noisy solves put rough Ritz values into the jump, and a dense spectrum has only rough ones beyond it.
_RESIDUALS = (1e-2, 1)
# The move, in the distance of the next eigenvalues. It may reorder the farthest, so it is the least that is safe:
# rounding grows as its inverse at a simple eigenvalue, and as the square of that at a rigid-body mode.
_OFF_SIMPLE, _OFF_MULTIPLE = 1e-3, 0.1
_ATTEMPTS = 12


@dataclass(frozen=True)
class Aim:
    """A target, the modulus expected of the eigenvalues there, and the options that MUMPS needs for it."""

    target: complex
    modulus: float
    mumps_options: dict[str, str] = field(default_factory=dict)
    is_off_an_eigenvalue: bool = False


def untried(evaluator: Evaluator, target: complex) -> Aim:
    return Aim(target, max(abs(target), evaluator.smallest))


def exactly_at(trial: Trial, target: complex) -> Aim | None:
    """None if the target is an eigenvalue."""
    distance = trial.distance_at(target)
    return _aim(trial, target, distance) if distance else None


def next_to(trial: Trial, point: complex, may_be_complex: bool) -> Aim:
    """The point itself, unless eigenvalues are so near it that they would drown the others in rounding."""
    evaluator = trial.evaluator
    unit = abs(point) + evaluator.modulus
    # A real shift keeps conjugates together, and a stable structure has no positive eigenvalues.
    stays_real = not may_be_complex or evaluator.is_real and not point.imag
    for move in BLIND_MOVES:
        shift = point + move * unit * (1 if stays_real else np.exp(1.1j))
        if distance := trial.distance_at(shift):
            break
    else:
        raise _singular_around(point)
    # Light damping puts a second group between the rigid-body modes and the elastic ones, so look again after a move.
    reach = distance
    while distance < _SUSPECT * unit and (beyond := _beyond_the_nearest(trial, distance)):
        step, nearest = beyond
        if abs(step) < GUESSED_REACH * reach:
            break
        # Across the line of the next eigenvalues, their order changes least.
        way = abs(step) if stays_real else 1j * step
        shift, reach = point + way * (_OFF_SIMPLE if nearest == 1 else _OFF_MULTIPLE), abs(step)
        if not (distance := trial.distance_at(shift)):
            raise _singular_around(point)
    return replace(_aim(trial, shift, reach), is_off_an_eigenvalue=shift != point)


def _aim(trial: Trial, target: complex, distance: float) -> Aim:
    """The linearization holds powers of z / modulus up to the degree less one, so the guess shrinks with the degree."""
    evaluator = trial.evaluator
    reach = distance * GUESSED_REACH ** (1 / max(evaluator.degree - 1, 1)) if distance < np.inf else evaluator.modulus
    return Aim(complex(target), max(abs(target), reach), trial.mumps_options)


def _beyond_the_nearest(trial: Trial, distance: float) -> tuple[complex, int] | None:
    """If the nearest few eigenvalues are far nearer than the next: the step to the next, and how many the few are."""
    assert trial.factored is not None
    with np.errstate(all="ignore"):
        thetas, residuals = scouted(ShiftInvert(trial.factored, GUESSED_REACH * distance), 0)
    for largest in _RESIDUALS:
        seen = thetas[residuals < largest]
        firsts = 1 + np.flatnonzero(_JUMP * np.abs(seen[1:]) < np.abs(seen[:-1]))
        if len(firsts):
            return complex(1 / seen[firsts[0]]), int(firsts[0])
    return None


def offset(evaluator: Evaluator, part: Component, may_be_complex: bool, attempt: int = 0) -> complex:
    """From the centre, which symmetry often makes an eigenvalue: at first a part of the eigenvalues' spacing."""
    # A few outliers, such as the modes of penalty springs, stretch the box but do not thin the others out.
    extent = min(part.box._hull.radius, abs(part.center) + evaluator.modulus) if part.box else evaluator.modulus
    spacing = max(extent / part.count, 1e-5 * abs(part.center))
    direction = np.exp(1j * (0.9 + 2.4 * attempt)) if may_be_complex else (-1) ** attempt
    return complex(0.23 * 2.7**attempt * spacing * direction)


def within(trial: Trial, part: Component, center: complex, may_be_complex: bool) -> Aim:
    for attempt in range(_ATTEMPTS):
        step = offset(trial.evaluator, part, may_be_complex, attempt)
        if trial.distance_at(center + step) > 0.02 * abs(step) / 2**attempt:
            return Aim(center + step, untried(trial.evaluator, center + step).modulus, trial.mumps_options)
    raise _singular_around(center)


def _singular_around(point: complex) -> SolverError:
    return SolverError(f"P(z) is singular to working precision at every shift tried near {number(point)}")
