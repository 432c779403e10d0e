"""Neighbours among points of the complex plane."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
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


def distance_to_nearest(values: np.ndarray, points: np.ndarray) -> np.ndarray:
    distances, _ = nearest(values, points)
    return distances[:, 0]


def distance_to_next(values: np.ndarray) -> np.ndarray:
    """From each value to the nearest of the others."""
    distances, _ = nearest(values, values, 2)
    return distances[:, 1]


def linked_groups(size: int, one_end: np.ndarray, other_end: np.ndarray) -> np.ndarray:
    """A label for each of `size` things, shared by those that a chain of these links joins."""
    links = coo_matrix((np.ones(len(one_end)), (one_end, other_end)), (size, size))
    _, labels = connected_components(links, directed=False)
    return labels
