"""Left eigenvectors of an unsymmetric problem, which its slices have found anyway for the error bounds."""

from __future__ import annotations

import numpy as np

from ..matrices import tall
from ..problem.evaluator import Evaluator
from ..problem.moves import factored_beside
from .clustering import Grouping
from .duals import groups_of, repeated
from .enclosures import Enclosures
from .inverse_iteration import inverse_iteration
from .nearest import nearest

# A direction with a larger backward error is no left vector.
_NO_VECTOR = 1e-5


def left_vectors_from(grouping: Grouping, found: Enclosures) -> np.ndarray:
    """A column for each value, in the evaluator's units; those of a repeated one span its left vectors."""
    left = grouping.left
    columns = np.zeros((len(left.heads), len(found)), complex)
    finite = np.flatnonzero(np.isfinite(left.values))
    if not len(finite):
        return columns
    lone, clusters = groups_of(repeated(found.values, found.bounds))
    _, partners = nearest(left.values[finite], found.values[lone])
    columns[:, lone] = left.eigenvectors(finite[partners[:, 0]])
    for members in clusters:
        distances = np.abs(left.values[finite] - found.values[members].mean())
        partners = finite[np.argsort(distances)[: len(members)]]
        vectors, _ = left.part(np.sort(partners))
        columns[:, members[: len(partners)]] = vectors
    return columns


def left_vectors_for(
    evaluator: Evaluator,
    batches: list[tuple[np.ndarray, np.ndarray]],
    values: np.ndarray,
    labels: np.ndarray,
    tol: float,
) -> np.ndarray | None:
    """In the user's units, from the slices' `batches` of values and left vectors. None for a symmetric problem.

    Where no slice has them to the tolerance, as after polishing or from a checkpoint, they take a factorization.
    """
    if evaluator.is_symmetric:
        return None
    if evaluator.is_real:
        batches = batches + [(z.conj(), vectors.conj()) for z, vectors in batches]
    columns = _from_nearest_batches(len(evaluator.left), batches, values, labels)
    is_good = evaluator.transposed.backward_errors(values, columns) <= tol
    for label in np.unique(labels[~is_good]):
        members = np.flatnonzero(labels == label)
        iterated = _by_inverse_iteration(evaluator, values[members])
        if iterated is not None:
            columns[:, members] = iterated
    return evaluator.left[:, None] * columns


def _from_nearest_batches(
    rows: int, batches: list[tuple[np.ndarray, np.ndarray]], values: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """The copies of a value take their vectors from one batch, in which they are independent."""
    columns = np.zeros((rows, len(values)), complex)
    gaps = np.full(len(values), np.inf)
    lone, clusters = groups_of(labels)
    for z, vectors in batches:
        distances, partners = nearest(z, values[lone])
        is_nearer = distances[:, 0] < gaps[lone]
        columns[:, lone[is_nearer]] = vectors[:, partners[is_nearer, 0]]
        gaps[lone[is_nearer]] = distances[is_nearer, 0]
        for members in clusters:
            if len(members) > len(z):
                continue
            distances = np.abs(z - values[members].mean())
            partners = np.argsort(distances)[: len(members)]
            if distances[partners[-1]] < gaps[members[0]]:
                columns[:, members] = vectors[:, partners]
                gaps[members] = distances[partners[-1]]
    return columns


def _by_inverse_iteration(evaluator: Evaluator, values: np.ndarray) -> np.ndarray | None:
    """Steps with P and its transpose in turn lead to singular vectors, which a defective value has too."""
    factored = factored_beside(evaluator, complex(values.mean()))
    if factored is None:
        return None

    def solve(block: np.ndarray) -> np.ndarray:
        right = factored.solve(block.conj())
        return factored.transposed.solve((right / tall.column_norms(evaluator.team, right)).conj())

    with factored:
        basis = inverse_iteration(evaluator.team, solve, evaluator.layout.gaussian(3, len(values)))
    vectors = basis[:, np.arange(len(values)) % basis.shape[1]]
    errors = evaluator.transposed.backward_errors(values, vectors)
    # A defective value has fewer left vectors than copies.
    return np.where(errors <= max(_NO_VECTOR, errors[0]), vectors, vectors[:, :1])
