"""Block inverse iteration."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..matrices import tall
from ..parallel.team import Team

# Next to an eigenvalue each step gains many digits.
_STEPS = 3


def inverse_iteration(
    team: Team, solve: Callable[[np.ndarray], np.ndarray], block: np.ndarray, steps: int = _STEPS
) -> np.ndarray:
    """An orthonormal basis of what `solve` magnifies most, from the columns of the `block`."""
    for _ in range(steps):
        block = tall.qr(team, solve(block))[0]
    return block
