"""P(z) at single points, in equilibrated units: residuals, solves and determinants."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..bases import Basis, tropical_roots
from ..factors.factor import Factor, users_solver
from ..matrices.matrix import EPS, Combination, Matrix, align, combine
from ..matrices.scaling import balance, equilibrate, is_symmetric, typical_modulus
from ..parallel.team import Layout

# A matrix is singular to working precision if a relative change of its entries by this much makes it so.
NOISE = 1e-15
# Solves with a larger backward error are refined, at most this often.
ACCURATE_SOLVE = 1e-12
_MOST_REFINEMENTS = 3
# Below this nearness to singularity, a poor scaling of the columns may be all there is to it.
_SUSPECT_NEARNESS = 1e-11
# Entries of the blocks of vectors that are worked on at once.
_BLOCK_ENTRIES = 60_000
# Two, in case an eigenvalue lies at one.
_OFF_THE_AXES = np.exp([0.8j, -2.1j])


@dataclass(frozen=True, eq=False)
class Probe:
    """What one factorization at z tells: the best vector, its backward error, and the way to the nearest eigenvalue."""

    vector: np.ndarray
    error: float
    distance: float
    clearance: float


class Evaluator:
    """Works on diag(left) P diag(right); an eigenvector x of that is `right` · x for P. Collective on its team.

    `modulus` is a typical |z|, and `smallest` the least scale at which eigenvalues tend to lie.
    `is_symmetric` means that P equals its transpose, so that left eigenvectors are right ones.
    """

    def __init__(
        self, matrices: Sequence[Matrix], basis: Basis, right: np.ndarray, modulus: float, is_symmetric: bool = False
    ) -> None:
        self.matrices, self.basis, self.right, self.modulus = list(matrices), basis, right, modulus
        self.left = right
        self.layout, self.team, self.degree = matrices[0].layout, matrices[0].team, len(matrices) - 1
        self._row_sums = np.array([matrix.moduli @ np.ones(len(right)) for matrix in matrices])
        self.norms = np.array([self.team.largest(sums) for sums in self._row_sums])
        self.smallest = float(tropical_roots(basis._taylor_majorant() @ self.norms)[0])
        self.is_real = basis._is_real and all(matrix.is_real for matrix in matrices)
        self.is_symmetric = is_symmetric
        self.stored = sum(matrix.stored for matrix in matrices)
        # A row without a constant term would give an eigenvalue at 0 no scale to be measured against.
        self._unscaled = (self._row_sums[0] == 0) | (basis.name != "power")
        # Solves with P at the point last factored.
        self.solve: Callable[[np.ndarray], np.ndarray] = lambda b: self.lu.solve(b)
        self._is_blurred_at: dict[float, bool] = {}

    @classmethod
    def equilibrated(cls, matrices: Sequence[Matrix], basis: Basis) -> Evaluator:
        matrices, majorant = [matrix.narrowed() for matrix in matrices], basis._taylor_majorant()
        modulus = typical_modulus(matrices, majorant)
        weights, moduli = modulus ** np.arange(len(matrices)) @ majorant, [matrix.moduli for matrix in matrices]
        left = right = equilibrate(Combination(weights, moduli))[1]
        symmetric = all(is_symmetric(matrix, right) for matrix in matrices)
        if not symmetric:
            left, right = balance(combine(weights, align(moduli)))
        evaluator = cls([matrix.scaled(left, right) for matrix in matrices], basis, right, modulus, symmetric)
        evaluator.left = left
        return evaluator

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
        """For left eigenvectors. It solves by this one's factorization."""
        if self.is_symmetric:
            return self
        other = Evaluator([matrix.transposed() for matrix in self.matrices], self.basis, self.right, self.modulus)
        other.solve = lambda b: self.lu.solve(b, transposed=True)
        return other

    @cached_property
    def aligned(self) -> list[Matrix]:
        return align(self.matrices)

    @property
    def dimension(self) -> int:
        """The number of eigenvalues, infinite ones included."""
        return self.degree * self.layout.size

    @property
    def spread_of_units(self) -> float:
        """The ratio of the largest to the smallest unit among the given problem's unknowns."""
        return self.team.largest(self.right) / self.team.smallest(self.right)

    @cached_property
    def lu(self) -> Factor:
        return Factor(self.matrices, users_solver(), self.is_symmetric)

    @cached_property
    def _plain_lu(self) -> Factor:
        """For determinants, which not every solver has and no option may change."""
        return self.lu if users_solver() is None else Factor(self.matrices, None, self.is_symmetric)

    def close(self) -> None:
        for name in ("lu", "_plain_lu"):
            if name in vars(self):
                vars(self).pop(name).close()

    def blocks(self, count: int) -> list[slice]:
        """Columns of an array of vectors, few enough at a time to keep the temporaries small."""
        width = max(8, _BLOCK_ENTRIES // self.layout.size)
        return [slice(first, first + width) for first in range(0, count, width)]

    def factor_at(self, z: complex) -> bool:
        self.team.heed_interrupt()
        self.solve = self.lu.solve
        return self.lu.factor(self.basis.values(z))

    def row_sizes(self, z: complex | np.ndarray) -> np.ndarray:
        """Σₖ |qₖ(z)| ‖row i of Aₖ‖₁; a column for each of several points."""
        points = np.atleast_1d(z)
        sizes = self._row_sums.T @ np.abs(self.basis.values(points))
        if self._unscaled.any():
            widened = np.abs(self.basis.values(points)) + np.abs(self.basis.values(points + 1j * self.smallest))
            if self.basis.name != "power":
                # Such a basis has zeros away from 0, where the rounding of z itself is all that is left.
                widened += np.abs(points * self.basis._slopes(points)) / self.degree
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

    def _best_vector(self, lu: Factor, z: complex, seed: int = 0) -> tuple[np.ndarray, float]:
        """With P(z) factored: the x of nearly least backward error (one step of Hager's estimator), and that error."""
        signs = np.exp(1j * np.angle(lu.solve_adjoint(self.layout.noise(seed))))
        vector = lu.solve(self.row_sizes(z) * signs)
        growth = self.team.largest(np.abs(vector))
        return (vector / growth, 1 / growth) if 0 < growth < np.inf else (self.layout.noise(seed) + 0j, 0.0)

    def _clearance(self, lu: Factor, z: complex, vector: np.ndarray, nearness: float) -> float:
        """About the relative change of single entries that makes the factored P(z) singular.

        Far from the typical modulus the columns may be badly scaled again, and `nearness` much too small.
        """
        moduli = Combination(np.abs(self.basis.values(z)), [matrix.moduli for matrix in self.matrices])
        for step in range(4 if 0 < nearness < _SUSPECT_NEARNESS else 0):
            old = np.abs(vector) / self.team.largest(np.abs(vector)) + 1e-100
            signs = np.exp(1j * np.angle(lu.solve_adjoint(self.layout.noise(step) / old)))
            vector = lu.solve((moduli @ old) * signs)
            nearness = max(nearness, 1 / max(self.team.largest(np.abs(vector) / old), 1))
        return nearness

    def _distance(self, z: complex, vector: np.ndarray) -> float:
        """From the factored z to the nearest eigenvalue, roughly: where a higher Taylor term catches up with P(z)."""
        products = np.column_stack([matrix @ vector for matrix in self.matrices])
        growths = self.team.max(np.abs(self.solve(products @ self.basis._taylor(z)[1:].T)).max(axis=0, initial=0))
        return float(np.min(np.nan_to_num(growths, nan=np.inf) ** (-1 / np.arange(1, self.degree + 1))))

    def probe(self, z: complex, seed: int = 0) -> Probe:
        # An exact eigenvalue leaves nothing to solve with, so step off it.
        for step in (0, 1e-15, 1e-13, 1e-11, 1e-9, 1e-7, 1e-5, 1e-3):
            shift = z + step * (0.6 + 0.8j) * (abs(z) + 1e-3 * self.smallest)
            with np.errstate(all="ignore"):
                if not self.factor_at(shift):
                    continue
                vector, nearness = self._best_vector(self.lu, shift, seed)
                if nearness > 0:
                    error = float(self.backward_errors(np.array([z]), vector[:, None])[0])
                    clearance = self._clearance(self.lu, shift, vector, nearness)
                    return Probe(vector, error, self._distance(shift, vector), clearance)
        return Probe(self.layout.noise(seed) + 0j, np.inf, np.inf, np.inf)

    def sight(self, moduli: np.ndarray) -> float:
        """Beyond this, the `moduli` lie where rounding has blurred infinite eigenvalues. The factorization is lost."""
        for radius in np.unique(2 ** np.ceil(np.log2(moduli[moduli > self.modulus])))[::-1]:
            if radius not in self._is_blurred_at:
                self._is_blurred_at[radius] = all(self.clearance_at(z) <= NOISE for z in radius * _OFF_THE_AXES)
            if not self._is_blurred_at[radius]:
                return radius
        return self.modulus

    def clearance_at(self, z: complex) -> float:
        """About the relative change of single entries that makes P(z) singular. The factorization is lost."""
        return self._clearance(self.lu, z, *self._best_vector(self.lu, z)) if self.factor_at(z) else 0.0

    def solve_error(self, z: complex) -> tuple[np.ndarray, float]:
        """A trial solution with the factored P(z), and its backward error."""
        sizes = self.row_sizes(z)
        b = sizes * self.layout.noise(7)
        x = self.solve(b + 0j)
        misfit = self.team.largest(np.abs(b - Combination(self.basis.values(z), self.matrices) @ x) / sizes)
        return x, misfit / self.team.largest(np.abs(x)) if misfit < np.inf else np.inf

    def open_at(self, z: complex) -> float | None:
        """Factor P(z) for accurate solves, and return about how far the nearest eigenvalue is; None if z is one."""
        if not self.factor_at(z):
            return None
        x, error = self.solve_error(z)
        while ACCURATE_SOLVE < error < np.inf and self.lu.refinements < _MOST_REFINEMENTS:
            self.lu.refinements += 1
            x, error = self.solve_error(z)
        if not error <= ACCURATE_SOLVE:
            return None
        growth = self.team.largest(np.abs(x))
        if growth * NOISE > 1 and self._clearance(self.lu, z, x, 1 / growth) <= NOISE:
            return None
        return self._distance(z, x / growth)

    def borrow(self, solve: Callable[[np.ndarray], np.ndarray], z: complex) -> bool:
        """Solve by another's factorization, if it is an accurate one of a multiple of the given, symmetric P(z)."""
        multiple = 1 + 0j

        def scaled_solve(b: np.ndarray) -> np.ndarray:
            columns = (b if b.ndim == 2 else b[:, None]) / self.left[:, None]
            return (multiple * solve(columns + 0j) / self.right[:, None]).reshape(b.shape)

        b = self.row_sizes(z) * self.layout.noise(8)
        image = Combination(self.basis.values(z), self.matrices) @ scaled_solve(b)
        multiple = self.team.dot(image, b) / (self.team.dot(image, image) or 1)
        self.solve = scaled_solve
        x, error = self.solve_error(z)
        return error <= ACCURATE_SOLVE and self.team.largest(np.abs(x)) * _SUSPECT_NEARNESS < 1

    def determinant(self, z: complex) -> tuple[complex, float]:
        """log det P(z), and about the relative change of entries that makes P(z) singular."""
        self.team.heed_interrupt()
        lu = self._plain_lu
        if not lu.factor(self.basis.values(z)):
            return complex(np.nan), 0.0
        vector, nearness = self._best_vector(lu, z)
        clearance = self._clearance(lu, z, vector, nearness)
        if clearance > nearness:
            # Only factors that are right entry by entry have the benefit of that measure.
            clearance = max(nearness, clearance * EPS / max(self._entrywise_error(lu, z, vector), EPS))
        return lu.log_determinant(), clearance

    def _entrywise_error(self, lu: Factor, z: complex, vector: np.ndarray) -> float:
        """The backward error of a solve whose result has entries of the sizes in `vector`."""
        weights = self.basis.values(z)
        moduli = Combination(np.abs(weights), [matrix.moduli for matrix in self.matrices])
        b = (moduli @ np.abs(vector)) * self.layout.noise(9) + 0j
        x = lu.solve(b)
        misfit = np.abs(b - Combination(weights, self.matrices) @ x)
        return self.team.largest(misfit / np.maximum(moduli @ np.abs(x), 1e-300))

    def log_determinant(self, z: complex) -> complex:
        """NaN where it would be noise."""
        log, clearance = self.determinant(z)
        return log if clearance > NOISE else complex(np.nan)
