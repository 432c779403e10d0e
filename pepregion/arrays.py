"""Small things on arrays that NumPy lacks."""

from __future__ import annotations

import numpy as np


def leading_count(flags: np.ndarray) -> int:
    """How many are true before the first that is false."""
    return int(np.argmin(np.append(flags, False)))
