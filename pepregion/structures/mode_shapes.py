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
    """The masses of the rows; for those without, the least of the others."""
    weights = np.abs(mass.diagonal)
    least = min(mass.team.smallest(weights[weights > 0]), 1.0)
    return np.where(weights > 0, weights, least)


def independent(mass: Matrix, vectors: np.ndarray) -> np.ndarray:
    """A basis of the columns' span. Rows are weighted by their masses, so that their units do not matter."""
    gram = mass.team.sum(vectors.conj().T @ (_weights(mass)[:, None] * vectors))
    norms = np.sqrt(gram.diagonal().real)
    squares, directions = np.linalg.eigh(gram / np.outer(norms, norms))
    is_kept = squares > _INDEPENDENT**2
    return (vectors / norms) @ (directions[:, is_kept] / np.sqrt(squares[is_kept]))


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
        if basis.shape[1] == len(members):
            yield from zip(members, _by_largest_rows(mass.team, _mass_orthonormal(mass, basis)))
        else:
            # A defective eigenvalue, as at critical damping, has fewer shapes than copies.
            is_lone[members] = True
    lone = np.flatnonzero(is_lone)
    for first in range(0, len(lone), _BLOCK):
        which = lone[first : first + _BLOCK]
        yield from zip(which, _each_normalised(mass, vectors[:, columns[which]]).T)


def _each_normalised(mass: Matrix, vectors: np.ndarray) -> np.ndarray:
    """By the Hermitian part of the mass. A motion without mass gets unit length instead."""
    team = mass.team
    vectors = np.ascontiguousarray(vectors)
    squares = np.abs(vectors) ** 2
    masses = np.abs(forms(mass, vectors).real)
    has_mass = masses > EPS * team.sum(_weights(mass) @ squares)
    norms = np.sqrt(np.where(has_mass, masses, team.sum(np.sum(squares, axis=0))))
    pivots = _largest_entries(team, vectors)
    return vectors * (np.abs(pivots) / pivots / norms)


def _largest_entries(team: Team, vectors: np.ndarray) -> np.ndarray:
    """Of each column; of entries that tie, the first."""
    moduli = np.abs(vectors)
    is_largest = moduli >= (1 - _TIED) * team.max(moduli.max(axis=0, initial=0))
    columns = np.arange(vectors.shape[1])
    # 0 on a rank that has none of them.
    own = np.zeros(len(columns), vectors.dtype)
    if len(vectors):
        own = np.where(is_largest.any(axis=0), vectors[is_largest.argmax(axis=0), columns], 0)
    of_each_rank = np.array(team.gather(own))
    return of_each_rank[np.argmax(of_each_rank != 0, axis=0), columns]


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
    basis = basis @ directions
    masses = np.abs(masses)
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
