"""Eigenvalues with what is known of their eigenvectors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..problem.evaluator import SKETCH, Evaluator

# How many neighbours a sketch is compared with; many more would span everything.
NEIGHBOURS = SKETCH // 2
# A unit sketch this far from the span of its neighbours' is independent of them.
INDEPENDENT = 0.02


@dataclass(frozen=True, eq=False)
class Pairs:
    """One row a value. `vectors` has no columns unless the eigenvectors are kept."""

    values: np.ndarray
    errors: np.ndarray
    sketches: np.ndarray
    vectors: np.ndarray

    @classmethod
    def none(cls, vector_length: int = 0) -> Pairs:
        return cls(
            np.empty(0, complex), np.empty(0), np.empty((0, SKETCH), complex), np.empty((0, vector_length), complex)
        )

    @classmethod
    def of(
        cls, evaluator: Evaluator, values: np.ndarray, errors: np.ndarray, vectors: np.ndarray, keep: bool = False
    ) -> Pairs:
        """From the evaluator's own distributed eigenvectors, one a column."""
        kept = evaluator.whole_vectors(vectors) if keep else np.empty((len(values), 0), complex)
        return cls(np.array(values, complex), np.array(errors, float), evaluator.sketches(vectors), kept)

    @classmethod
    def joined(cls, groups: list[Pairs]) -> Pairs:
        return cls(*(np.concatenate(arrays) for arrays in zip(*(vars(group).values() for group in groups))))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: np.ndarray) -> Pairs:
        return Pairs(*(array[which] for array in vars(self).values()))

    def conjugated(self) -> Pairs:
        return Pairs(self.values.conj(), self.errors, self.sketches.conj(), self.vectors.conj())


def novelty(sketches: np.ndarray) -> np.ndarray:
    """The distance of the last sketch from the span of the others, for each stack of sketches."""
    return np.abs(np.linalg.qr(np.swapaxes(sketches, -1, -2), mode="r"))[..., -1, -1]


def nearest(values: np.ndarray, points: np.ndarray, count: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Distances and indices of the `count` values nearest each point; a missing one is infinitely far."""
    if not len(values):
        return np.full((len(points), count), np.inf), np.zeros((len(points), count), int)
    tree = cKDTree(np.column_stack([values.real, values.imag]))
    return tree.query(np.column_stack([points.real, points.imag]), k=list(range(1, count + 1)))
