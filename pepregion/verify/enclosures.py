"""Eigenvalues with their error bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..matrices import tall
from ..problem.evaluator import Evaluator
from .nearest import nearest
from .resolution import OVERSTATEMENT, TOO_FAR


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
        points, sizes = np.empty(0, complex), np.empty(0)
        return cls(points, points, sizes, sizes, sizes, np.empty((0, rows), complex))

    @classmethod
    def joined(cls, groups: list[Enclosures]) -> Enclosures:
        return cls(*(np.concatenate(arrays) for arrays in zip(*(vars(group).values() for group in groups))))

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
        return ~np.isin(self.centers, self.centers[~((self.errors <= tol) & (self.radii <= allowed))])


def with_exact_conjugates(found: Enclosures) -> Enclosures:
    """For a real problem: of two lone values that mirror each other, the one with the wider bound becomes the image."""
    own = np.arange(len(found))
    if not len(found):
        return found
    distances, images = nearest(found.values, found.values.conj(), 2)
    image, bounds = images[:, 0], found.bounds
    is_plain = (distances[:, 0] <= bounds + bounds[image]) & (distances[:, 1] > 10 * (bounds + bounds[image]))
    is_worse = (bounds > bounds[image]) | (bounds == bounds[image]) & (own > image)
    replaced = is_plain & is_plain[image] & (image[image] == own) & is_worse
    is_real = is_plain & (image == own) & (found.values == found.centers)
    if is_real.any():
        values, radii = np.where(is_real, found.values.real, found.values), found.radii + is_real * distances[:, 0] / 2
        found = replace(found, values=values, centers=np.where(is_real, values, found.centers), radii=radii)
    return Enclosures.joined([found[own[~replaced]], found[image[replaced]].conjugated()])


def in_users_units(evaluator: Evaluator, vectors: np.ndarray) -> np.ndarray:
    """Unit columns."""
    columns = evaluator.right[:, None] * vectors
    return columns / tall.column_norms(evaluator.team, columns)
