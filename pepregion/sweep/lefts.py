"""Left eigenvectors of an unsymmetric problem, which its slices have found anyway for the error bounds."""

from __future__ import annotations

import numpy as np

from ..matrices import tall
from ..problem.evaluator import Evaluator
from ..problem.factored import Direct
from ..verify.clustering import Grouping
from ..verify.duals import groups_of, repeated
from ..verify.enclosures import Enclosures
from ..verify.nearest import nearest
from .tasks import Pairs

# Off an eigenvalue by this part of it, a few steps of inverse iteration converge, and the factors are not singular.
_OFFSET, _STEPS = 1e-10, 3


def lefts_of(grouping: Grouping, found: Enclosures) -> np.ndarray:
    """A column for each value, in the evaluator's units; those of a repeated one span its left vectors."""
    left, columns = grouping.left, np.zeros((len(grouping.left.heads), len(found)), complex)
    finite = np.flatnonzero(np.isfinite(left.values))
    if len(finite):
        lone, clusters = groups_of(repeated(found.values, found.bounds))
        columns[:, lone] = left.eigenvectors(finite[nearest(left.values[finite], found.values[lone])[1][:, 0]])
        for members in clusters:
            partners = finite[np.argsort(np.abs(left.values[finite] - found.values[members].mean()))[: len(members)]]
            columns[:, members[: len(partners)]] = left.part(np.sort(partners))[0]
    return columns


def collected(whole: Evaluator, batches: list[Pairs], values: np.ndarray, labels: np.ndarray, tol: float) -> np.ndarray:
    """For these values, in the user's units, from the slices' `batches`.

    Where no slice has them to the tolerance, as after polishing or from a checkpoint, they take a factorization.
    """
    columns, (lone, clusters) = np.zeros((len(whole.left), len(values)), complex), groups_of(labels)
    batches = batches + [(z.conj(), vectors.conj()) for z, vectors in batches if whole.is_real]
    gaps = np.full(len(values), np.inf)
    for z, vectors in batches:
        distances, partners = (array[:, 0] for array in nearest(z, values[lone]))
        is_nearer = distances < gaps[lone]
        columns[:, lone[is_nearer]], gaps[lone[is_nearer]] = vectors[:, partners[is_nearer]], distances[is_nearer]
        for members in (members for members in clusters if len(members) <= len(z)):
            distances = np.abs(z - values[members].mean())
            partners = np.argsort(distances)[: len(members)]
            if distances[partners[-1]] < gaps[members[0]]:
                columns[:, members], gaps[members] = vectors[:, partners], distances[partners[-1]]
    errors = whole.transposed.backward_errors(values, columns)
    for label in np.unique(labels[~(errors <= tol)]):
        members = np.flatnonzero(labels == label)
        if (iterated := _by_inverse_iteration(whole, values[members])) is not None:
            columns[:, members] = iterated
    return whole.left[:, None] * columns


def _by_inverse_iteration(whole: Evaluator, values: np.ndarray) -> np.ndarray | None:
    """Steps with P and its transpose in turn lead to singular vectors, which a defective value has too."""
    center, block = complex(values.mean()), whole.layout.gaussian(3, len(values))
    step = _OFFSET * (abs(center) or whole.smallest)
    if (
        factored := Direct.at(whole, center) or Direct.at(whole, center + step**2) or Direct.at(whole, center + step)
    ) is None:
        return None
    with factored:
        for _ in range(_STEPS):
            right = factored.solve(block.conj())
            left = factored.transposed.solve((right / tall.column_norms(whole.team, right)).conj())
            basis = tall.qr(whole.team, left)[0]
            block[:, : basis.shape[1]] = basis
    errors = whole.transposed.backward_errors(values, block)
    # A defective value has fewer left vectors than copies.
    return np.where(errors <= max(np.sqrt(_OFFSET), errors[0]), block, block[:, :1])
