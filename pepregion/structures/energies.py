"""What an eigenvector says of its motion. Its forms with stiffness, damping and mass have k + zc + z²m = 0."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..matrices.matrix import EPS, Matrix
from .mode_shapes import forms

# So many vectors are worked on at once.
_BLOCK = 16
_ROUNDING_OF_A_FORM = 2 * EPS
# No motion with mass has a frequency so many times that of any single unknown.
_BEYOND_HIGHEST = 10


@dataclass(frozen=True, eq=False)
class Energies:
    """Each array has an entry for each of some eigenvalues."""

    values: np.ndarray
    bounds: np.ndarray
    k: np.ndarray
    c: np.ndarray
    m: np.ndarray
    # |m|; but a motion without mass counts as if it had the least that others can have.
    inertias: np.ndarray
    # About |x|ᵀ|K||x| over the inertia. Rounding in K changes a level by its share of this.
    sizes: np.ndarray

    @property
    def levels(self) -> np.ndarray:
        """The largest of the three terms over the inertia: but for second roots, the undamped frequency's square."""
        z = self.values
        of_damping = np.where(self.may_be_zero, 0, z * self.c / 2)
        terms = np.abs([self.k, of_damping, z * z * self.m])
        return np.nan_to_num(terms.max(axis=0) / self.inertias)

    @property
    def may_be_zero(self) -> np.ndarray:
        return np.abs(self.values) <= self.bounds

    @property
    def is_second_root(self) -> np.ndarray:
        """Whether damping and mass cancel, as at the faster root of an overdamped motion, whatever its stiffness."""
        inertial = self.values * self.m
        return (np.abs(self.c + inertial) < np.abs(inertial) / 2) & ~self.may_be_zero

    @property
    def is_negatively_damped(self) -> np.ndarray:
        """Whether it is the damping that makes the motion grow, which no rounding in K could."""
        return (self.values.real > self.bounds) & ((self.c / self.m).real < -self.values.real)

    @property
    def is_buckled(self) -> np.ndarray:
        """Whether the motion grows without oscillating, for want of stiffness."""
        grows = self.values.real > np.maximum(self.bounds, np.abs(self.values.imag))
        return grows & ~self.is_negatively_damped

    @property
    def has_distant_partner(self) -> np.ndarray:
        """Whether the motion's other root is such a second one."""
        return np.abs(self.c) > 2 * (np.abs(self.values) + self.bounds) * np.abs(self.m)


@dataclass(frozen=True, eq=False)
class Quadratic:
    """T(z) = K + zC + z²M, with K, C and M as sums of the `matrices`. Only a split form's C depends on z."""

    matrices: list[Matrix]
    stiffness_weights: np.ndarray
    # From values to a column of weights for each.
    damping_weights: Callable[[np.ndarray], np.ndarray]
    mass_weights: np.ndarray

    @classmethod
    def of(cls, matrices: list[Matrix], alpha: float = 0.0, beta: float = 0.0, eta: float = 0.0) -> Quadratic:
        """Of [K, C, M] or [K, M], with Rayleigh damping and a loss factor on top."""
        used = [0, 1, 2] if len(matrices) == 3 else [0, 2]
        stiffness = np.array([1 + 1j * eta, 0, 0])[used]
        damping = np.array([beta, 1, alpha])[used]
        mass = np.array([0, 0, 1])[used]
        return cls(matrices, stiffness, lambda z: np.outer(damping, np.ones(len(z))), mass)

    def _diagonal(self, weights: np.ndarray) -> np.ndarray:
        return np.abs(weights) @ np.abs([matrix.diagonal for matrix in self.matrices])

    @cached_property
    def _frequencies(self) -> np.ndarray:
        """Of the own unknowns that have stiffness and mass, each with all others held."""
        k = self._diagonal(self.stiffness_weights)
        m = self._diagonal(self.mass_weights)
        has_both = (k > 0) & (m > 0)
        return np.sqrt(k[has_both] / m[has_both])

    @cached_property
    def highest(self) -> float:
        """About the largest undamped frequency, in rad/s."""
        return max(self.matrices[0].team.largest(self._frequencies), 0.0)

    @cached_property
    def typical(self) -> float:
        """Like `highest`, but a few penalty springs hardly change it."""
        team = self.matrices[0].team
        count = team.sum(len(self._frequencies))
        if not count:
            return 0.0
        return float(np.exp(team.sum(np.log(self._frequencies).sum()) / count))

    @cached_property
    def row_sizes(self) -> np.ndarray:
        """Σ row_sizes · |x|² bounds |x|ᵀ|K||x|, if |K| is symmetric."""
        diagonal = self._diagonal(self.stiffness_weights) + self.typical**2 * self._diagonal(self.mass_weights)
        units = np.where(diagonal > 0, diagonal, 1) ** -0.5
        sizes = np.zeros(len(units))
        for weight, matrix in zip(self.stiffness_weights, self.matrices):
            if weight:
                sizes += abs(weight) * matrix.row_sums(units) / units
        return sizes

    def sizes(self, vectors: np.ndarray) -> np.ndarray:
        return self.matrices[0].team.sum(self.row_sizes @ np.abs(vectors) ** 2)

    def projected(self, weights: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """The Hermitian part of the weighted sum, on the span of the `basis`."""
        total = np.zeros((basis.shape[1],) * 2)
        for weight, matrix in zip(weights, self.matrices):
            if weight:
                total = total + np.real_if_close(weight) * matrix.team.sum(basis.conj().T @ (matrix @ basis))
        return (total + total.conj().T) / 2

    def energies(self, values: np.ndarray, bounds: np.ndarray, vectors: np.ndarray, columns: np.ndarray) -> Energies:
        """The eigenvector of value k is column `columns[k]` of the `vectors`."""
        damping_weights = self.damping_weights(values)
        is_needed = damping_weights.any(axis=1) | (self.mass_weights != 0)
        may_be_zero = np.abs(values) <= bounds
        if may_be_zero.any():
            is_needed |= self.stiffness_weights != 0
        distinct, places = np.unique(columns, return_inverse=True)
        table = np.zeros((len(self.matrices), len(distinct)), complex)
        sizes = np.zeros(len(distinct))
        for first in range(0, len(distinct), _BLOCK):
            which = slice(first, first + _BLOCK)
            block = np.ascontiguousarray(vectors[:, distinct[which]])
            sizes[which] = self.sizes(block)
            for j in np.flatnonzero(is_needed):
                table[j, which] = forms(self.matrices[j], block)

        c = np.sum(damping_weights * table[:, places], axis=0)
        m = self.mass_weights @ table[:, places]
        sizes = sizes[places]
        # From the eigenvalue, k has digits that x*Kx loses to cancellation; unless the eigenvalue has none itself.
        k = -values * (c + values * m)
        direct = self.stiffness_weights @ table[:, places]
        is_more_than_rounding = np.abs(direct) > _ROUNDING_OF_A_FORM * sizes
        k[may_be_zero] = np.where(is_more_than_rounding, direct, 0)[may_be_zero]
        highest = self.highest or np.abs(values).max(initial=0) or 1.0
        inertias = np.maximum(np.abs(m), sizes / (_BEYOND_HIGHEST * highest) ** 2)
        return Energies(values, bounds, k, c, m, inertias, np.nan_to_num(sizes / inertias))
