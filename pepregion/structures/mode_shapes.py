"""Mode shapes that do not depend on how they were computed. Arrays of shapes hold a rank's own rows."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..matrices.matrix import EPS, Matrix
from ..parallel.team import Team

# Modes this close, relatively, are one repeated mode: rounding in the assembly of a symmetric body parts them.
_REPEATED = 1e-9
# A unit vector with less than this outside the span of others adds no motion to them.
_INDEPENDENT = 1e-4
# Entries this close to the largest tie with it, as those of a symmetric body do, and the first is taken.
_TIED = 1e-6


def repeated(values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """A label for each value, shared by those that cannot be told apart."""
    reach = bounds + _REPEATED * np.abs(values)
    return connected_components(np.abs(values[:, None] - values) <= reach[:, None] + reach, directed=False)[1]


def forms(matrix: Matrix, vectors: np.ndarray) -> np.ndarray:
    """x*Ax for each column x."""
    return matrix.team.sum(np.einsum("ij,ij->j", vectors.conj(), matrix @ vectors))


def independent(mass: Matrix, vectors: np.ndarray) -> np.ndarray:
    """A basis of the columns' span. Rows are weighted by their masses, so that their units do not matter."""
    team, weights = mass.team, np.abs(mass.diagonal)
    weights = np.where(weights > 0, weights, min(team.smallest(weights[weights > 0]), 1.0))
    gram = team.sum(vectors.conj().T @ (weights[:, None] * vectors))
    norms = np.sqrt(gram.diagonal().real)
    squares, directions = np.linalg.eigh(gram / np.outer(norms, norms))
    counts = squares > _INDEPENDENT**2
    return (vectors / norms) @ (directions[:, counts] / np.sqrt(squares[counts]))


def normalised(mass: Matrix, vectors: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """With x*Mx = 1 and the largest entry positive; M-orthogonal among those with one label."""
    shapes = np.empty(vectors.shape, complex)
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        basis = independent(mass, vectors[:, members])
        if basis.shape[1] == len(members):
            shapes[:, members] = _by_largest_rows(mass.team, _mass_orthonormal(mass, basis))
        else:
            # A defective eigenvalue, as at critical damping, has fewer shapes than copies.
            shapes[:, members] = normalised(mass, vectors[:, members], members)
    return shapes


def _mass_orthonormal(mass: Matrix, basis: np.ndarray) -> np.ndarray:
    """A motion without mass gets unit length instead."""
    team = mass.team
    gram = team.sum(basis.conj().T @ (mass @ basis))
    masses, directions = np.linalg.eigh((gram + gram.conj().T) / 2)
    basis, masses = basis @ directions, np.abs(masses)
    lengths = team.sum(np.sum(np.abs(basis) ** 2, axis=0))
    # The weights of `independent` have made the masses about 1, unless there is none.
    return basis / np.sqrt(np.where(masses > EPS, masses, lengths))


def _by_largest_rows(team: Team, basis: np.ndarray) -> np.ndarray:
    """The same span and inner products. Each column in turn takes all the motion of the row that can move most.

    This depends on the span alone, and so gives real shapes wherever there are such.
    """
    shapes = np.empty(basis.shape, complex)
    for k in range(shapes.shape[1]):
        reach = np.linalg.norm(basis, axis=1)
        candidates = np.flatnonzero(reach >= (1 - _TIED) * team.largest(reach))
        row = np.concatenate(team.gather(basis[candidates[:1]]))[0]
        direction = row.conj() / np.linalg.norm(row)
        shapes[:, k] = basis @ direction
        basis = basis - np.outer(shapes[:, k], direction.conj())
    return shapes
