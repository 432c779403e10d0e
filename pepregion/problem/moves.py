"""The one rule for where a shift goes that lies on an eigenvalue: along one line, in growing steps."""

from __future__ import annotations

import numpy as np

from .evaluator import Evaluator
from .factored import Direct

# To solve for other eigenvalues, in the distance at which those are expected.
_IN_REACH = np.array([0, 0.03, 0.1, 0.3, 1, 3])
# If that is not known, in the typical modulus; a double eigenvalue is blurred by about the first.
_BLIND = np.append(0, np.logspace(-7, 0, 8))
# To work on the eigenvalue itself, in its own modulus: the shift stays as near as can be factored.
_LEAST = np.append(0, np.logspace(-15, -3, 7))
# An eigenvalue at 0 takes this part of the problem's smallest scale for its modulus.
_AT_ZERO = 1e-3
_OFF_THE_AXES = np.exp(1.1j)


def _along_the_line(point: complex, moves: np.ndarray, stays_real: bool) -> list[complex]:
    """A real shift keeps conjugates together, and a stable structure has no positive eigenvalues."""
    direction = 1 if stays_real else _OFF_THE_AXES
    return [complex(point + move * direction) for move in moves]


def shifts_clear_of(evaluator: Evaluator, point: complex, stays_real: bool, expected: float) -> list[complex]:
    """The point, and then ever further ones. Eigenvalues are `expected` that far away; 0 if that is not known."""
    if expected:
        return _along_the_line(point, expected * _IN_REACH, stays_real)
    return _along_the_line(point, (abs(point) + evaluator.modulus) * _BLIND, stays_real)


def shifts_beside(evaluator: Evaluator, point: complex) -> list[complex]:
    """The point, and then others that barely differ from it."""
    scale = abs(point) + _AT_ZERO * evaluator.smallest
    return _along_the_line(point, scale * _LEAST, evaluator.is_real and not point.imag)


def factored_beside(evaluator: Evaluator, point: complex) -> Direct | None:
    """P at the point, or as near as it is not exactly singular."""
    for shift in shifts_beside(evaluator, point):
        factored = Direct.at(evaluator, shift)
        if factored is not None:
            return factored
    return None
