"""Pairing given values off with eigenvalues."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from .enclosures import Enclosures
from .nearest import nearest
from .resolution import TOO_FAR

# A value may stand for an eigenvalue this many times further off than its nearest. A repeat cannot pass for a
# missing neighbour that way, since it is so much nearer its own.
_DETOUR = 10.0
# A resolution leaves room for the overstatement in a cluster's bound. A lone value is held to this part of it.
_LONE_SHARE = 1 / 8


@dataclass(frozen=True, eq=False)
class Pairing:
    """For each value: its eigenvalue's index or −1, and its error bound.

    No eigenvalue beyond its `reach` could be a value's partner. Values of one `group` compete for eigenvalues.
    `is_close` means as near its partner as double precision resolves.
    """

    partners: np.ndarray
    bounds: np.ndarray
    reaches: np.ndarray
    groups: np.ndarray
    is_close: np.ndarray


def paired(values: np.ndarray, rounding: np.ndarray, found: Enclosures) -> Pairing:
    """As many pairs as can be, and then as close as can be. `rounding` is how far printing has moved each value."""
    gaps = nearest(found.values, values)[0][:, 0]
    is_lone = (found.values == found.centers) & (np.abs(found.values) > found.bounds)
    found = replace(found, resolutions=found.resolutions * np.where(is_lone, _LONE_SHARE, 1))
    reaches = np.minimum(TOO_FAR * np.abs(values), _DETOUR * gaps) + 2 * rounding
    rows, columns = _candidates(values, rounding, found)
    distances, bounds = np.abs(values[rows] - found.values[columns]), found.bounds[columns]
    resolutions = np.maximum(bounds, found.resolutions[columns])
    is_true = distances - rounding[rows] <= np.maximum(TOO_FAR * np.abs(found.values[columns]) - bounds, resolutions)
    is_fair = distances <= _DETOUR * gaps[rows] + 2 * rounding[rows] + resolutions
    rows, columns, distances = (array[is_true & is_fair] for array in (rows, columns, distances))

    size = len(values) + len(found)
    groups = connected_components(coo_matrix((np.ones(len(rows)), (rows, len(values) + columns)), (size, size)))[1]
    partners, is_contested = np.full(len(values), -1), np.bincount(groups[rows])[groups[rows]] > 1
    partners[rows[~is_contested]] = columns[~is_contested]
    contested = np.flatnonzero(is_contested)
    contested = contested[np.argsort(groups[rows[contested]], kind="stable")]
    for edges in np.split(contested, np.flatnonzero(np.diff(groups[rows[contested]])) + 1) if len(contested) else ():
        (takers, row), (taken, column) = (np.unique(ends[edges], return_inverse=True) for ends in (rows, columns))
        # Any pair is worth more than all distances together.
        costs = np.zeros((len(takers), len(taken)))
        costs[row, column] = distances[edges] / (distances[edges].max() or 1) - len(edges) - 1
        row, column = linear_sum_assignment(costs)
        partners[takers[row]] = np.where(costs[row, column] < 0, taken[column], -1)

    has_partner, errors, is_close = partners >= 0, np.full(len(values), np.inf), np.zeros(len(values), bool)
    theirs = found.without_vectors()[partners[has_partner]]
    offsets = np.abs(values[has_partner] - theirs.values)
    errors[has_partner] = offsets + theirs.bounds
    is_close[has_partner] = offsets <= 2 * rounding[has_partner] + np.maximum(theirs.bounds, theirs.resolutions)
    return Pairing(partners, errors, reaches, groups[: len(values)], is_close)


def _candidates(values: np.ndarray, rounding: np.ndarray, found: Enclosures) -> tuple[np.ndarray, np.ndarray]:
    if not len(values) or not len(found):
        return np.empty(0, int), np.empty(0, int)
    radii = np.max([TOO_FAR * np.abs(found.values), found.bounds, found.resolutions], axis=0) + rounding.max()
    tree = cKDTree(np.column_stack([values.real, values.imag]))
    lists = tree.query_ball_point(np.column_stack([found.values.real, found.values.imag]), radii)
    columns = np.repeat(np.arange(len(found)), [len(near) for near in lists])
    return np.concatenate([np.array(near, int) for near in lists]), columns
