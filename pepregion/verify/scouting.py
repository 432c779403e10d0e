"""A first look at the eigenvalues about a shift, for the sweep and the hook to move off those that are too near."""

from __future__ import annotations

import numpy as np

from ..problem.shift_invert import ShiftInvert
from .arnoldi import Arnoldi
from .subspace import Subspace

# Off a point at which P is singular, in the typical modulus; a double eigenvalue is blurred by about the first.
BLIND_MOVES = (0, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1)
# The wanted eigenvalues are taken to lie about this many times as far as the nearest.
GUESSED_REACH = 10
# Enough to see past the twelve zeros of a free body.
_STEPS = 6
# A Ritz value this much smaller than the largest is rounding.
_DROWNED = 1e-13


def scouted(operator: ShiftInvert, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The Ritz values θ that stand above rounding, largest first, and their relative residuals. Maybe none."""
    arnoldi = Arnoldi(Subspace.empty(operator), seed)
    while arnoldi.steps < _STEPS and not arnoldi.is_full:
        arnoldi.step()
    if arnoldi.overflowed or not arnoldi.size:
        return np.empty(0, complex), np.empty(0)
    thetas, residuals = arnoldi.ritz()
    stands_out = np.abs(thetas) > _DROWNED * abs(thetas[0])
    return thetas[stands_out], residuals[stands_out]
