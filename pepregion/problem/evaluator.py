"""P in equilibrated units, and the residuals of its eigenpairs."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..bases import Basis, tropical_roots
from ..factors.factor import FactorStock
from ..matrices.matrix import Combination, Matrix, align, summed
from ..matrices.scaling import balance, equilibrate, is_symmetric, typical_modulus
from ..parallel.team import Layout
from .functions import Functions

# Entries of the blocks of vectors that are worked on at once.
_BLOCK_ENTRIES = 60_000


class Evaluator:
    """Works on diag(left) P diag(right); an eigenvector x of that is `right` · x for P. Collective on its team.

    `modulus` is a typical |z|, and `smallest` the least scale at which eigenvalues tend to lie.
    `is_symmetric` means that P equals its transpose, so that left eigenvectors are right ones.
    """

    def __init__(
        self, matrices: Sequence[Matrix], basis: Basis, right: np.ndarray, modulus: float, is_symmetric: bool = False
    ) -> None:
        self.matrices = list(matrices)
        self.basis = basis
        self.right = right
        self.modulus = modulus
        self.left = right
        self.layout = matrices[0].layout
        self.team = matrices[0].team
        self.degree = basis.degree
        self._row_sums = np.array([matrix.row_sums() for matrix in matrices])
        self.norms = np.array([self.team.largest(sums) for sums in self._row_sums])
        self.smallest = float(tropical_roots(basis.taylor_majorant() @ self.norms)[0])
        self.is_real = basis.is_real and all(matrix.is_real for matrix in matrices)
        self.is_symmetric = is_symmetric
        self.stored = sum(matrix.stored for matrix in matrices)
        # A row without a constant term would give an eigenvalue at 0 no scale to be measured against.
        self._unscaled = (self._row_sums[0] == 0) | (basis.name != "power")
        # Without it, no point can be factored at.
        self.may_factor = True
        self.factors = FactorStock(self.matrices, is_symmetric)
        # By modulus, where it has been tried: whether rounding has blurred infinite eigenvalues there.
        self.is_blurred_at: dict[float, bool] = {}

    @classmethod
    def equilibrated(cls, matrices: Sequence[Matrix], basis: Basis) -> Evaluator:
        matrices = [matrix.narrowed() for matrix in matrices]
        majorant = basis.taylor_majorant()
        modulus = typical_modulus(matrices, majorant)
        weights = modulus ** np.arange(len(majorant)) @ majorant
        moduli = [matrix.moduli for matrix in matrices]
        left = right = equilibrate(Combination(weights, moduli))[1]
        symmetric = all(is_symmetric(matrix, right) for matrix in matrices)
        if not symmetric:
            left, right = balance(summed(weights, moduli))
        evaluator = cls([matrix.scaled(left, right) for matrix in matrices], basis, right, modulus, symmetric)
        evaluator.left = left
        return evaluator

    def agreeing(self) -> Evaluator:
        """With the first rank's values of a split form's functions, which may fail on some ranks alone."""
        if self.team.size == 1 or not isinstance(self.basis, Functions):
            return self
        other = copy(self)
        other.basis = replace(self.basis, team=self.team)
        other.transposed = other
        if not self.is_symmetric:
            other.transposed = copy(self.transposed)
            other.transposed.basis = other.basis
        return other

    def normwise_errors(self, values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """Backward errors of vectors in the user's units, as a solver that scaled no columns would measure them."""
        unscaled = [matrix.scaled(np.ones(len(self.right)), 1 / self.right) for matrix in self.matrices]
        return Evaluator(unscaled, self.basis, self.right, self.modulus).backward_errors(values, vectors)

    def replicated(self, layout: Layout) -> Evaluator:
        right = Matrix.identity(self.layout).scaled(self.right, np.ones(len(self.right))).replicated(layout).diagonal
        copies = [matrix.replicated(layout) for matrix in self.matrices]
        return Evaluator(copies, self.basis, right, self.modulus, self.is_symmetric)

    @cached_property
    def transposed(self) -> Evaluator:
        """For left eigenvectors."""
        if self.is_symmetric:
            return self
        return Evaluator([matrix.transposed() for matrix in self.matrices], self.basis, self.right, self.modulus)

    @cached_property
    def aligned(self) -> list[Matrix]:
        return align(self.matrices)

    @property
    def dimension(self) -> int:
        """The number of eigenvalues, infinite ones included."""
        return self.degree * self.layout.size if self.basis.is_polynomial else sys.maxsize

    @property
    def spread_of_units(self) -> float:
        """The ratio of the largest to the smallest unit among the given problem's unknowns."""
        return self.team.largest(self.right) / self.team.smallest(self.right)

    def close(self) -> None:
        self.factors.close()

    def blocks(self, count: int) -> list[slice]:
        """Columns of an array of vectors, few enough at a time to keep the temporaries small."""
        width = max(8, _BLOCK_ENTRIES // self.layout.size)
        return [slice(first, first + width) for first in range(0, count, width)]

    def row_sizes(self, z: complex | np.ndarray) -> np.ndarray:
        """Σₖ |qₖ(z)| ‖row i of Aₖ‖₁; a column for each of several points."""
        points = np.atleast_1d(z)
        sizes = self._row_sums.T @ np.abs(self.basis.values(points))
        if self._unscaled.any():
            widened = self.basis.widened(points, self.smallest)
            sizes[self._unscaled] = self._row_sums.T[self._unscaled] @ widened
        return np.maximum(sizes if np.ndim(z) else sizes[:, 0], 1e-300)

    def relative_residuals(self, values: np.ndarray, vectors: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """The rowwise backward errors, from the moduli of the vectors and of their residuals."""
        sizes = np.array([part.max(axis=0, initial=0) for part in (residuals / self.row_sizes(values), vectors)])
        relative, length = self.team.max(np.where(np.isnan(sizes), np.inf, sizes))
        with np.errstate(all="ignore"):
            return np.nan_to_num(relative / length, nan=np.inf, posinf=np.inf)

    def backward_errors(self, values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        errors = np.zeros(len(values))
        for which in self.blocks(len(values)):
            block = np.ascontiguousarray(vectors[:, which])
            residual = sum(q * (matrix @ block) for q, matrix in zip(self.basis.values(values[which]), self.matrices))
            errors[which] = self.relative_residuals(values[which], np.abs(block), np.abs(residual))
        return errors
