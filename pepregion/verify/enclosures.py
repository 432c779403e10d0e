"""Eigenvalues with their error bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..matrices import tall
from ..problem.evaluator import Evaluator
from .nearest import nearest
from .resolution import OVERSTATEMENT, TOO_FAR

# No other value may be within so many error bounds of a mirror image.
_WELL_APART = 10


@dataclass(frozen=True, eq=False)
class Enclosures:
    """The values pair off with distinct exact eigenvalues, each in the disk of its cluster.

    `resolutions` are how far rounding the entries may move them; `errors` are backward errors. `vectors` has a row
    for each value: the own rows of its eigenvector, or nothing.
    """

    values: np.ndarray
    centers: np.ndarray
    radii: np.ndarray
    resolutions: np.ndarray
    errors: np.ndarray
    vectors: np.ndarray

    @classmethod
    def none(cls, rows: int = 0) -> Enclosures:
        points = np.empty(0, complex)
        sizes = np.empty(0)
        return cls(points, points, sizes, sizes, sizes, np.empty((0, rows), complex))

    @classmethod
    def joined(cls, parts: list[Enclosures]) -> Enclosures:
        fields = zip(*(vars(part).values() for part in parts))
        return cls(*(np.concatenate(arrays) for arrays in fields))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: np.ndarray | slice) -> Enclosures:
        return Enclosures(*(array[which] for array in vars(self).values()))

    @property
    def bounds(self) -> np.ndarray:
        return self.radii + np.abs(self.values - self.centers)

    def without_vectors(self) -> Enclosures:
        return replace(self, vectors=np.empty((len(self), 0), complex))

    def conjugated(self) -> Enclosures:
        return Enclosures(
            self.values.conj(), self.centers.conj(), self.radii, self.resolutions, self.errors, self.vectors.conj()
        )

    def meeting(self, center: complex, radius: float) -> np.ndarray:
        return np.abs(self.centers - center) <= radius + self.radii

    def inside(self, center: complex, radius: float) -> np.ndarray:
        return np.abs(self.centers - center) + self.radii <= radius

    def are_true(self, tol: float) -> np.ndarray:
        """A cluster stands or falls as a whole."""
        allowed = np.maximum(TOO_FAR * np.abs(self.values), OVERSTATEMENT * self.resolutions)
        is_true = (self.errors <= tol) & (self.radii <= allowed)
        return ~np.isin(self.centers, self.centers[~is_true])


def with_exact_conjugates(found: Enclosures) -> Enclosures:
    """For a real problem: of two lone values that mirror each other, the one with the wider bound becomes the image."""
    if not len(found):
        return found
    own = np.arange(len(found))
    distances, neighbours = nearest(found.values, found.values.conj(), 2)
    image = neighbours[:, 0]
    bounds = found.bounds
    both_bounds = bounds + bounds[image]
    has_one_image = (distances[:, 0] <= both_bounds) & (distances[:, 1] > _WELL_APART * both_bounds)

    # A lone value that is its own image is real.
    is_real = has_one_image & (image == own) & (found.values == found.centers)
    if is_real.any():
        found = replace(
            found,
            values=np.where(is_real, found.values.real, found.values),
            centers=np.where(is_real, found.values.real, found.centers),
            radii=np.where(is_real, found.radii + distances[:, 0] / 2, found.radii),
        )

    is_mutual = has_one_image & has_one_image[image] & (image[image] == own)
    is_worse = (bounds > bounds[image]) | ((bounds == bounds[image]) & (own > image))
    is_replaced = is_mutual & is_worse
    return Enclosures.joined([found[own[~is_replaced]], found[image[is_replaced]].conjugated()])


def in_users_units(evaluator: Evaluator, vectors: np.ndarray) -> np.ndarray:
    """Unit columns."""
    columns = evaluator.right[:, None] * vectors
    return columns / tall.column_norms(evaluator.team, columns)
