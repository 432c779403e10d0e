"""Pairing given values off with eigenvalues."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree

from .enclosures import Enclosures
from .nearest import distance_to_nearest, linked_groups
from .resolution import TOO_FAR

# A value may stand for an eigenvalue this many times further off than its nearest. A repeat cannot pass for a
# missing neighbour that way, since it is so much nearer its own.
_DETOUR = 10.0
# A resolution leaves room for the overstatement in a cluster's bound. A lone value is held to this part of it.
_LONE_SHARE = 1 / 8


@dataclass(frozen=True, eq=False)
class Pairing:
    """Each array has an entry for each value."""

    # The index of its eigenvalue, or −1.
    partners: np.ndarray
    bounds: np.ndarray
    # No eigenvalue beyond this distance could be its partner.
    reaches: np.ndarray
    # Values of one group compete for eigenvalues.
    groups: np.ndarray
    # Whether it is as near its partner as double precision resolves.
    is_close: np.ndarray


def paired(values: np.ndarray, rounding: np.ndarray, found: Enclosures) -> Pairing:
    """As many pairs as can be, and then as close as can be. `rounding` is how far printing has moved each value."""
    is_lone = (found.values == found.centers) & (np.abs(found.values) > found.bounds)
    resolutions = np.maximum(found.bounds, found.resolutions * np.where(is_lone, _LONE_SHARE, 1))
    gaps = distance_to_nearest(found.values, values)

    # The pairs that are possible: value rows[k] with eigenvalue columns[k].
    rows, columns = _candidates(values, rounding, found.values, resolutions)
    distances = np.abs(values[rows] - found.values[columns])
    allowed = np.maximum(TOO_FAR * np.abs(found.values) - found.bounds, resolutions)
    is_true = distances - rounding[rows] <= allowed[columns]
    is_fair = distances <= _DETOUR * gaps[rows] + 2 * rounding[rows] + resolutions[columns]
    possible = np.flatnonzero(is_true & is_fair)
    rows = rows[possible]
    columns = columns[possible]
    distances = distances[possible]

    groups = linked_groups(len(values) + len(found), rows, len(values) + columns)[: len(values)]
    partners = np.full(len(values), -1)
    is_contested = np.bincount(groups[rows])[groups[rows]] > 1
    partners[rows[~is_contested]] = columns[~is_contested]
    for pairs in _by_label(np.flatnonzero(is_contested), groups[rows]):
        takers, taken = _assigned(rows[pairs], columns[pairs], distances[pairs])
        partners[takers] = taken

    bounds = np.full(len(values), np.inf)
    is_close = np.zeros(len(values), bool)
    has_partner = partners >= 0
    theirs = partners[has_partner]
    offsets = np.abs(values[has_partner] - found.values[theirs])
    bounds[has_partner] = offsets + found.bounds[theirs]
    is_close[has_partner] = offsets <= 2 * rounding[has_partner] + resolutions[theirs]
    reaches = np.minimum(TOO_FAR * np.abs(values), _DETOUR * gaps) + 2 * rounding
    return Pairing(partners, bounds, reaches, groups, is_close)


def _candidates(
    values: np.ndarray, rounding: np.ndarray, eigenvalues: np.ndarray, resolutions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The indices of values and of eigenvalues that are near each other."""
    if not len(values) or not len(eigenvalues):
        return np.empty(0, int), np.empty(0, int)
    radii = np.maximum(TOO_FAR * np.abs(eigenvalues), resolutions) + rounding.max()
    tree = cKDTree(np.column_stack([values.real, values.imag]))
    neighbours = tree.query_ball_point(np.column_stack([eigenvalues.real, eigenvalues.imag]), radii)
    rows = np.concatenate([np.array(near, int) for near in neighbours])
    columns = np.repeat(np.arange(len(eigenvalues)), [len(near) for near in neighbours])
    return rows, columns


def _by_label(indices: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
    if not len(indices):
        return []
    indices = indices[np.argsort(labels[indices], kind="stable")]
    return np.split(indices, np.flatnonzero(np.diff(labels[indices])) + 1)


def _assigned(rows: np.ndarray, columns: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of these possible pairs, the best choice in which no row and no column comes twice."""
    takers, row_numbers = np.unique(rows, return_inverse=True)
    taken, column_numbers = np.unique(columns, return_inverse=True)
    costs = np.zeros((len(takers), len(taken)))
    # Any pair is worth more than all distances together.
    costs[row_numbers, column_numbers] = distances / (distances.max() or 1) - len(rows) - 1
    row_numbers, column_numbers = linear_sum_assignment(costs)
    is_pair = costs[row_numbers, column_numbers] < 0
    return takers[row_numbers[is_pair]], taken[column_numbers[is_pair]]
