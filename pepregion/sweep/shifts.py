"""Factoring P at a slice's shift, or next to it: a shift on an eigenvalue drowns the others in rounding."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..bases import tropical_roots
from ..problem.evaluator import Evaluator
from ..problem.factored import Direct
from ..problem.shift_invert import ShiftInvert
from ..verify.scouting import BLIND_MOVES, GUESSED_REACH, scouted

# The moves tried, in the slice's reach if that is known.
_MOVES = (0, 0.03, 0.1, 0.3, 1, 3)
# An eigenvalue is too near at this part of the reach; and where that is unknown, suspect at this part of the modulus.
_TOO_NEAR = 1e-3
_SUSPECT = 1e-5
# The jump in distance that shows the nearest few eigenvalues to be behind.
_JUMP = 300
# Light damping puts a second group between the rigid-body modes and the elastic ones.
_MOST_GROUPS = 2


@dataclass(frozen=True)
class Slice:
    """Find `nev` eigenvalues near `shift`, expected within about `reach` (0: unknown); `aim` would be far enough.

    With no `nev`, the disk is expected to be empty. `depth` counts slices that followed one another's hints.
    """

    shift: complex
    nev: int
    reach: float
    certify: bool = True
    aim: float = np.inf
    depth: int = 0


def opened(evaluator: Evaluator, task: Slice, seed: int) -> ShiftInvert | None:
    """None if P is singular to working precision all around."""
    # A real shift of a real problem keeps the arithmetic real; and stable structures have no positive eigenvalues.
    stays_real = evaluator.is_real and not task.shift.imag
    operator, distance = _factored_near(evaluator, task, stays_real)
    is_suspect = not task.reach and distance < _SUSPECT * (abs(task.shift) + evaluator.modulus)
    for _ in range(_MOST_GROUPS if is_suspect else 0):
        if not (operator and (beyond := _past_the_nearest(operator, seed))):
            break
        operator.factored.close()
        shift = task.shift + (1 if stays_real else np.exp(1.1j)) * beyond / 10
        operator, _ = _factored_near(evaluator, replace(task, shift=shift, reach=beyond), stays_real)
    return operator


def _factored_near(evaluator: Evaluator, task: Slice, stays_real: bool) -> tuple[ShiftInvert | None, float]:
    """With the distance of the nearest eigenvalue."""
    unit = task.reach or abs(task.shift) + evaluator.modulus
    for attempt, move in enumerate(_MOVES if task.reach else BLIND_MOVES):
        shift = complex(task.shift + move * unit * (1 if stays_real else np.exp(1j * (1.1 + 2.4 * attempt))))
        if (factored := Direct.at(evaluator, shift)) is None:
            continue
        distance = factored.make_accurate()
        if distance is not None and not (attempt < 2 and distance < _TOO_NEAR * task.reach):
            return ShiftInvert(factored, _reach(evaluator, shift, distance, task.reach)), distance
        factored.close()
    return None, np.inf


def _reach(evaluator: Evaluator, shift: complex, distance: float, expected: float) -> float:
    """The scale of the linearization. At a high degree, its powers must not outgrow the coefficients' own."""
    if not 0 < distance < np.inf:
        distance = evaluator.modulus
    reach = max(expected, distance) if expected else GUESSED_REACH * distance
    if evaluator.degree <= 2:
        return reach
    natural = tropical_roots(np.abs(evaluator.basis._taylor(shift)) @ evaluator.norms)[0]
    return min(reach, max(distance, natural) * GUESSED_REACH ** (2 / evaluator.degree))


def _past_the_nearest(operator: ShiftInvert, seed: int) -> float | None:
    """The distance of the next eigenvalues, if the nearest few are far nearer."""
    thetas, residuals = scouted(operator, seed)
    sizes = np.abs(thetas)
    further = sizes[(residuals < 1) & (_JUMP * sizes < sizes.max(initial=0))]
    return 1 / further[0] if len(further) else None
