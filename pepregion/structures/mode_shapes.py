"""Mode shapes that do not depend on how they were computed. Arrays of shapes hold a rank's own rows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..matrices.matrix import EPS, Matrix
from ..parallel.team import Layout, Team

# A unit vector with less than this outside the span of others adds no motion to them.
_INDEPENDENT = 1e-4
# Entries this close to the largest tie with it, as those of a symmetric body do, and the first is taken.
_TIED = 1e-6
# So many shapes are worked on at once.
_BLOCK = 16


def forms(matrix: Matrix, vectors: np.ndarray) -> np.ndarray:
    """x*Ax for each column x."""
    return matrix.team.sum(np.einsum("ij,ij->j", vectors.conj(), matrix @ vectors))


def _weights(mass: Matrix) -> np.ndarray:
    weights = np.abs(mass.diagonal)
    return np.where(weights > 0, weights, min(mass.team.smallest(weights[weights > 0]), 1.0))


def independent(mass: Matrix, vectors: np.ndarray) -> np.ndarray:
    """A basis of the columns' span. Rows are weighted by their masses, so that their units do not matter."""
    team, weights = mass.team, _weights(mass)
    gram = team.sum(vectors.conj().T @ (weights[:, None] * vectors))
    norms = np.sqrt(gram.diagonal().real)
    squares, directions = np.linalg.eigh(gram / np.outer(norms, norms))
    counts = squares > _INDEPENDENT**2
    return (vectors / norms) @ (directions[:, counts] / np.sqrt(squares[counts]))


def normalised(
    mass: Matrix, vectors: np.ndarray, columns: np.ndarray, labels: np.ndarray
) -> Iterator[tuple[int, np.ndarray]]:
    """The `columns`, each with its number: x*Mx = 1, and the largest entry is positive.

    Those with one label are M-orthogonal.
    """
    is_lone = np.bincount(labels)[labels] == 1
    for label in np.unique(labels[~is_lone]):
        members = np.flatnonzero(labels == label)
        basis = independent(mass, vectors[:, columns[members]])
        # A defective eigenvalue, as at critical damping, has fewer shapes than copies.
        is_lone[members] = basis.shape[1] < len(members)
        if basis.shape[1] == len(members):
            yield from zip(members, _by_largest_rows(mass.team, _mass_orthonormal(mass, basis)))
    lone = np.flatnonzero(is_lone)
    for first in range(0, len(lone), _BLOCK):
        which = lone[first : first + _BLOCK]
        yield from zip(which, _each_normalised(mass, vectors[:, columns[which]]).T)


def _each_normalised(mass: Matrix, vectors: np.ndarray) -> np.ndarray:
    """A motion without mass gets unit length instead."""
    team, moduli, vectors = mass.team, np.abs(vectors), np.ascontiguousarray(vectors)
    masses, weights = np.abs(forms(mass, vectors)), team.sum(_weights(mass) @ moduli**2)
    norms = np.sqrt(np.where(masses > EPS * weights, masses, team.sum(np.sum(moduli**2, axis=0))))
    is_largest = moduli >= (1 - _TIED) * team.max(moduli.max(axis=0, initial=0))
    own = (vectors * is_largest)[is_largest.argmax(axis=0), np.arange(len(norms))] if len(vectors) else 0 * norms
    entries = np.array(team.gather(own))
    pivots = entries[np.argmax(entries != 0, axis=0), np.arange(len(norms))]
    return vectors * (np.abs(pivots) / pivots / norms)


def largest_rows(layout: Layout, basis: np.ndarray) -> np.ndarray:
    """Which own rows, one for each column, the span moves most independently."""
    is_chosen = np.zeros(len(basis), bool)
    for shape in _by_largest_rows(layout.team, basis):
        is_largest = np.abs(shape) >= (1 - _TIED) * layout.team.largest(np.abs(shape))
        first = layout.team.smallest(np.flatnonzero(is_largest) + float(layout.rows.start))
        is_chosen |= np.arange(layout.rows.start, layout.rows.stop) == first
    return is_chosen


def _mass_orthonormal(mass: Matrix, basis: np.ndarray) -> np.ndarray:
    """A motion without mass gets unit length instead."""
    team = mass.team
    gram = team.sum(basis.conj().T @ (mass @ basis))
    masses, directions = np.linalg.eigh((gram + gram.conj().T) / 2)
    basis, masses = basis @ directions, np.abs(masses)
    lengths = team.sum(np.sum(np.abs(basis) ** 2, axis=0))
    # The weights of `independent` have made the masses about 1, unless there is none.
    return basis / np.sqrt(np.where(masses > EPS, masses, lengths))


def _by_largest_rows(team: Team, basis: np.ndarray) -> Iterator[np.ndarray]:
    """The same span and inner products. Each column in turn takes all the motion of the row that can move most.

    This depends on the span alone, and so gives real shapes wherever there are such.
    """
    for _ in range(basis.shape[1]):
        reach = np.linalg.norm(basis, axis=1)
        candidates = np.flatnonzero(reach >= (1 - _TIED) * team.largest(reach))
        row = np.concatenate(team.gather(basis[candidates[:1]]))[0]
        direction = row.conj() / np.linalg.norm(row)
        shape = basis @ direction
        basis = basis - np.outer(shape, direction.conj())
        yield shape
