"""Neighbours among points of the complex plane."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

# Up to this many pairs, comparing all is faster than building a tree.
_FEW_PAIRS = 20_000


def nearest(values: np.ndarray, points: np.ndarray, count: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Distances and indices of the `count` values nearest each point; a missing one is infinitely far."""
    if len(values) * len(points) <= _FEW_PAIRS:
        distances = np.hstack([np.abs(points[:, None] - values), np.full((len(points), count), np.inf)])
        indices = np.argsort(distances, axis=1, kind="stable")[:, :count]
        return np.take_along_axis(distances, indices, 1), np.minimum(indices, len(values))
    tree = cKDTree(np.column_stack([values.real, values.imag]))
    return tree.query(np.column_stack([points.real, points.imag]), k=list(range(1, count + 1)))
