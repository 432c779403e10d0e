"""A Hermitian pencil, real or complex. Arrays of vectors hold a rank's own rows."""

from __future__ import annotations

import numpy as np

from ..bases import Basis
from ..matrices import tall
from ..matrices.matrix import Matrix
from ..matrices.scaling import is_hermitian, typical_modulus
from .evaluator import Evaluator

# Condensation leaves a matrix this unsymmetric. The residuals are those of the matrix as it is, and so take that in.
_SKEW = 1e-13


class Pencil:
    """Kx = μMx, as the evaluator's K + wM at w = −μ. In the `units`, the unknowns are of one size."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.team = evaluator.team
        self.layout = evaluator.layout
        self.stiffness, self.mass = evaluator.matrices
        self.is_real = evaluator.is_real
        # That of the vectors.
        self.dtype = float if self.is_real else complex
        # A typical μ.
        self.typical = evaluator.modulus
        self.units = units_of(self.stiffness, self.mass, self.typical)
        self.row_sizes = [matrix.row_sums(self.units) for matrix in evaluator.matrices]
        # The number of unknowns with mass. There are no more eigenvalues than that.
        self.masses = int(self.team.sum(np.count_nonzero(self.mass.diagonal)))

    @classmethod
    def of(cls, stiffness: Matrix, mass: Matrix) -> Pencil | None:
        """None unless both are Hermitian, and each unknown has a mass or else a positive stiffness."""
        team = mass.team
        has_mass = mass.diagonal.real > 0
        is_static = (mass.diagonal == 0) & (stiffness.diagonal.real > 0)
        if not (team.any(has_mass.any()) and team.all(np.all(has_mass | is_static))):
            return None
        ones = np.ones(len(has_mass))
        if team.any((mass.moduli @ ones)[is_static].any()):
            return None
        typical = typical_modulus([stiffness, mass], np.eye(2))
        units = units_of(stiffness, mass, typical)
        if not (is_hermitian(stiffness, units, _SKEW) and is_hermitian(mass, units, _SKEW)):
            return None
        is_real = stiffness.is_real and mass.is_real
        return cls(Evaluator([stiffness, mass], Basis.named("power", 1), ones, typical, is_symmetric=is_real))

    def sizes(self, vectors: np.ndarray) -> np.ndarray:
        """Upper bounds on |x|ᵀ|K||x| and on |x|ᵀ|M||x|, as two rows."""
        return self.team.sum(np.array(self.row_sizes) / self.units @ np.abs(vectors) ** 2)

    def mass_norms(self, vectors: np.ndarray) -> np.ndarray:
        """Upper bounds on √(x*Mx)."""
        return np.sqrt(self.sizes(vectors)[1])

    def row_sizes_at(self, values: np.ndarray) -> np.ndarray:
        """Of K − μM, a column for each μ. A row without stiffness is measured at the scale of the others."""
        of_stiffness, of_mass = self.row_sizes
        of_stiffness = np.where(of_stiffness > 0, of_stiffness, self.typical * of_mass)
        return of_stiffness[:, None] + np.outer(of_mass, np.abs(values))

    def inner(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        if self.is_real:
            return self.team.sum(left.T @ right)
        return tall.inner(self.team, left, right)

    def dots(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Of each column with its own. It is the real part, which is all of a Hermitian form."""
        return self.team.sum(np.einsum("ij,ij->j", conjugated(left), right).real)

    def lengths(self, vectors: np.ndarray) -> np.ndarray:
        scaled = vectors / self.units[:, None]
        return np.sqrt(self.dots(scaled, scaled))

    def random(self, seed: int, columns: int) -> np.ndarray:
        """Standard normal in the units; for a complex pencil, both parts are."""
        if not self.is_real:
            return np.sqrt(2) * self.units[:, None] * self.layout.gaussian(seed, columns)
        pairs = np.sqrt(2) * self.layout.gaussian(seed, (columns + 1) // 2)
        return self.units[:, None] * np.hstack([pairs.real, pairs.imag])[:, :columns]


def conjugated(array: np.ndarray) -> np.ndarray:
    """A real one is not copied."""
    if np.iscomplexobj(array):
        return array.conj()
    return array


def units_of(stiffness: Matrix, mass: Matrix, typical: float) -> np.ndarray:
    sizes = np.abs(stiffness.diagonal) + typical * np.abs(mass.diagonal)
    return np.where(sizes > 0, sizes, 1) ** -0.5
