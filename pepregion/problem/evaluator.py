"""P(z) at single points, in equilibrated units: residuals, solves and determinants."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from ..bases import Basis, tropical_roots
from ..factors.factor import Factor
from ..matrices.matrix import Matrix, align, combine, csr
from ..matrices.scaling import balance, equilibrate, typical_modulus
from ..parallel.team import Layout

SKETCH = 32
NOISE = 1e-15


def is_blind(errors: np.ndarray) -> np.ndarray:
    """A backward error far below rounding only shows that the columns are badly scaled at that z."""
    return (errors > 0) & (errors < 1e-19)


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
    """

    def __init__(self, matrices: Sequence[Matrix], basis: Basis, right: np.ndarray, modulus: float) -> None:
        self.matrices, self.basis, self.right, self.modulus = list(matrices), basis, right, modulus
        self.layout, self.team, self.degree = matrices[0].layout, matrices[0].team, len(matrices) - 1
        self._row_sums = np.array([matrix.moduli @ np.ones(len(right)) for matrix in matrices])
        self.norms = np.array([self.team.largest(sums) for sums in self._row_sums])
        self.smallest = float(tropical_roots(basis._taylor_majorant() @ self.norms)[0])
        self.is_real = basis._is_real and all(matrix.is_real for matrix in matrices)
        # A row without a constant term would give an eigenvalue at 0 no scale to be measured against.
        self._unscaled = (self._row_sums[0] == 0) | (basis.name != "power")

    @classmethod
    def equilibrated(cls, matrices: Sequence[Matrix], basis: Basis) -> Evaluator:
        majorant = basis._taylor_majorant()
        modulus = typical_modulus(matrices, majorant)
        weights = modulus ** np.arange(len(matrices)) @ majorant
        left, right = balance(combine(weights, align([matrix.moduli for matrix in matrices])))
        return cls([matrix.narrowed().scaled(left, right) for matrix in matrices], basis, right, modulus)

    def normwise_errors(self, values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """Backward errors of vectors in the user's units, as a solver that scaled no columns would measure them."""
        unscaled = [matrix.scaled(np.ones(len(self.right)), 1 / self.right) for matrix in self.matrices]
        return Evaluator(unscaled, self.basis, self.right, self.modulus).residuals(values, vectors)[0]

    def replicated(self, layout: Layout) -> Evaluator:
        right = Matrix.identity(self.layout).scaled(self.right, np.ones(len(self.right))).replicated(layout).diagonal
        return Evaluator([matrix.replicated(layout) for matrix in self.matrices], self.basis, right, self.modulus)

    @property
    def spread_of_units(self) -> float:
        """The ratio of the largest to the smallest unit among the given problem's unknowns."""
        return self.team.largest(self.right) / self.team.smallest(self.right)

    @cached_property
    def lu(self) -> Factor:
        return Factor(self.matrices)

    def close(self) -> None:
        if "lu" in vars(self):
            vars(self).pop("lu").close()

    def scale_at(self, z: complex | np.ndarray) -> np.ndarray:
        """What distances near z are measured against."""
        return np.abs(z) + 1e-3 * self.smallest

    def factor_at(self, z: complex) -> bool:
        return self.lu.factor(self.basis.values(z))

    def row_sizes(self, z: complex) -> np.ndarray:
        """Σₖ |qₖ(z)| ‖row i of Aₖ‖₁."""
        sizes = np.abs(self.basis.values(z)) @ self._row_sums
        if self._unscaled.any():
            widened = self.smallest ** np.arange(self.degree + 1) @ np.abs(self.basis._taylor(z))
            sizes = np.where(self._unscaled, widened @ self._row_sums, sizes)
        return np.maximum(sizes, 1e-300)

    def residuals(self, values: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each column: the rowwise backward error, and ‖P(z)x‖ / ‖P′(z)x‖, roughly how far z may be off."""
        sizes = np.zeros((4, len(values)))
        for start in range(0, len(values), width := max(1, 2_000_000 // self.layout.size)):
            which = slice(start, start + width)
            block = np.ascontiguousarray(vectors[:, which])
            products = [matrix @ block for matrix in self.matrices]
            residual = np.abs(sum(q * product for q, product in zip(self.basis.values(values[which]), products)))
            slope = sum(q * product for q, product in zip(self.basis._slopes(values[which]), products))
            rows = np.column_stack([self.row_sizes(z) for z in values[which]])
            for row, entries in zip(sizes, (residual / rows, np.abs(block), residual, np.abs(slope))):
                row[which] = entries.max(axis=0, initial=0)
        relative, length, absolute, steepness = self.team.max(np.nan_to_num(sizes, nan=np.inf, posinf=np.inf))
        with np.errstate(all="ignore"):
            return np.nan_to_num(relative / length, nan=np.inf, posinf=np.inf), absolute / np.maximum(steepness, 1e-300)

    def newton_direction(self, z: complex, vector: np.ndarray) -> np.ndarray:
        """P(z)⁻¹P′(z) x, with P(z) factored; about x / (z − λ) near an eigenpair."""
        return self.lu.solve(
            sum(q * (matrix @ vector) for q, matrix in zip(self.basis._slopes(z), self.matrices) if q) + 0j * vector
        )

    def _best_vector(self, z: complex, seed: int) -> tuple[np.ndarray, float]:
        """With P(z) factored: the x of nearly least backward error (one step of Hager's estimator), and that error."""
        with np.errstate(all="ignore"):
            signs = np.exp(1j * np.angle(self.lu.solve_adjoint(self.layout.noise(seed))))
            vector = self.lu.solve(self.row_sizes(z) * signs)
            growth = self.team.largest(np.abs(vector))
            return (vector / growth, 1 / growth) if 0 < growth < np.inf else (self.layout.noise(seed) + 0j, 0.0)

    def _clearance(self, z: complex, vector: np.ndarray, nearness: float) -> float:
        """About the relative change of single entries that makes the factored P(z) singular.

        Far from the typical modulus the columns may be badly scaled again, and `nearness` much too small.
        """
        weights = np.abs(self.basis.values(z))
        for step in range(4 if 0 < nearness < 1e-11 else 0):
            with np.errstate(all="ignore"):
                old = np.abs(vector) / self.team.largest(np.abs(vector)) + 1e-100
                sizes = sum(weight * (matrix.moduli @ old) for weight, matrix in zip(weights, self.matrices))
                signs = np.exp(1j * np.angle(self.lu.solve_adjoint(self.layout.noise(step) / old)))
                vector = self.lu.solve(sizes * signs)
                nearness = max(nearness, 1 / max(self.team.largest(np.abs(vector) / old), 1))
        return nearness

    def probe(self, z: complex, seed: int = 0) -> Probe:
        # An exact eigenvalue leaves nothing to solve with, so step off it.
        for step in (0, 1e-15, 1e-13, 1e-11, 1e-9, 1e-7, 1e-5, 1e-3):
            shift = z + step * (0.6 + 0.8j) * float(self.scale_at(z))
            if self.factor_at(shift):
                vector, nearness = self._best_vector(shift, seed)
                if nearness > 0:
                    error = float(self.residuals(np.array([z]), vector[:, None])[0][0])
                    growth = self.team.largest(np.abs(self.newton_direction(shift, vector)))
                    return Probe(
                        vector, error, 1 / growth if growth else np.inf, self._clearance(shift, vector, nearness)
                    )
        return Probe(self.layout.noise(seed) + 0j, np.inf, np.inf, np.inf)

    def determinant(self, z: complex) -> tuple[complex, float]:
        """log det P(z), and the backward error of z as an eigenvalue."""
        if not self.factor_at(z):
            return complex(np.nan), 0.0
        return self.lu.log_determinant(), self._best_vector(z, 0)[1]

    def is_clear_at(self, z: complex, clearance: float = NOISE) -> bool:
        """Factor P(z), and say whether it is nonsingular by more than rounding."""
        return self.factor_at(z) and self._clearance(z, *self._best_vector(z, 0)) > clearance

    def units_at(self, z: complex) -> np.ndarray | None:
        """A column scaling for the factored P(z), if the fixed one is far off there."""
        if self._best_vector(z, 0)[1] > NOISE:
            return None
        return equilibrate(combine(np.abs(self.basis.values(z)), align([m.moduli for m in self.matrices])), 200, 0.01)[
            1
        ]

    def log_determinant(self, z: complex, clearance: float = NOISE) -> complex:
        """NaN where it would be noise."""
        return self.lu.log_determinant() if self.is_clear_at(z, clearance) else complex(np.nan)

    @cached_property
    def _projection(self) -> csr_matrix:
        count, rows = len(self.right), self.layout.rows
        if self.layout.size <= SKETCH:
            return csr(np.ones(count), np.arange(rows.start, rows.stop), np.arange(count + 1), SKETCH)
        slots = ((self.layout.noise(3, 4) + 1) * (SKETCH // 8)).astype(np.int64) + SKETCH // 4 * np.arange(4)
        return csr(self.layout.noise(4, 4).ravel(), slots.ravel(), 4 * np.arange(count + 1), SKETCH)

    def sketches(self, vectors: np.ndarray) -> np.ndarray:
        """A short real projection of each column, as a unit row. Independent sketches mean independent vectors."""
        sketches = self.team.sum(np.asarray(self._projection.T @ vectors, dtype=complex)).T
        sketches /= np.maximum(np.abs(sketches).max(axis=1, keepdims=True), 1e-300)
        return sketches / np.maximum(np.linalg.norm(sketches, axis=1, keepdims=True), 1e-300)

    def whole_vectors(self, vectors: np.ndarray) -> np.ndarray:
        """The columns in the user's units and at full length, as unit rows."""
        whole = np.concatenate(self.team.gather(self.right[:, None] * vectors)).T
        whole = whole / np.abs(whole).max(axis=1, keepdims=True)
        return whole / np.linalg.norm(whole, axis=1, keepdims=True)
