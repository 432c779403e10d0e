"""A real symmetric pencil, and its shift-and-invert operator. Arrays of vectors hold a rank's own rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..bases import Basis
from ..matrices.matrix import Matrix
from ..matrices.scaling import is_symmetric, typical_modulus
from ..problem.evaluator import Evaluator
from ..problem.factored import Direct

# Solves are refined until their relative error is below this; by the second, a step gains too little.
_ACCURATE, _HOPELESS = 1e-3, 0.2
# Condensation leaves a matrix this unsymmetric. The residuals are those of the matrix as it is, and so take that in.
_SKEW = 1e-13
# The first shift lies this part of the typical μ below 0: rigid motions then leave the solves five digits.
_BELOW_ZERO = 1e-11
# Modes that are all far nearer to 0 than the shift look alike from there. It is then brought in by such a factor.
_CLOSER = (1e-3, 1e-2, 1e-1)
_LOOKS_ALIKE = (1e-2, 1.0)


class Pencil:
    """Kx = μMx, as the evaluator's K + wM at w = −μ. In the `units`, the unknowns are of one size."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.team, self.layout = evaluator, evaluator.team, evaluator.layout
        self.stiffness, self.mass = evaluator.matrices
        self.typical = evaluator.modulus
        self.units = units_of(self.stiffness, self.mass, self.typical)
        self.row_sizes = [matrix.row_sums(self.units) for matrix in evaluator.matrices]

    @classmethod
    def of(cls, stiffness: Matrix, mass: Matrix) -> Pencil | None:
        """None unless both are real and symmetric, and each unknown has a mass or else a positive stiffness."""
        team, matrices = mass.team, [stiffness, mass]
        if not (stiffness.is_real and mass.is_real):
            return None
        has_mass = mass.diagonal > 0
        if not (
            team.any(has_mass.any()) and team.all(np.all(has_mass | (mass.diagonal == 0) & (stiffness.diagonal > 0)))
        ):
            return None
        if team.any((mass.moduli @ np.ones(len(has_mass)))[~has_mass].any()):
            return None
        typical = typical_modulus(matrices, np.eye(2))
        if not all(is_symmetric(matrix, units_of(stiffness, mass, typical), _SKEW) for matrix in matrices):
            return None
        return cls(Evaluator(matrices, Basis.named("power", 1), np.ones(len(has_mass)), typical, True))

    @property
    def masses(self) -> int:
        """The number of unknowns with mass. There are no more eigenvalues than that."""
        return int(self.team.sum(np.count_nonzero(self.mass.diagonal)))

    def sizes(self, vectors: np.ndarray) -> np.ndarray:
        """Upper bounds on |x|ᵀ|K||x| and on |x|ᵀ|M||x|, as two rows."""
        return self.team.sum(np.array(self.row_sizes) / self.units @ vectors**2)

    def inner(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return self.team.sum(left.T @ right)

    def dots(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Of each column with its own."""
        return self.team.sum(np.einsum("ij,ij->j", left, right))

    def lengths(self, vectors: np.ndarray) -> np.ndarray:
        scaled = vectors / self.units[:, None]
        return np.sqrt(self.dots(scaled, scaled))

    def random(self, seed: int, columns: int) -> np.ndarray:
        """Standard normal in the units."""
        pairs = np.sqrt(2) * self.layout.gaussian(seed, (columns + 1) // 2)
        return self.units[:, None] * np.hstack([pairs.real, pairs.imag])[:, :columns]


def units_of(stiffness: Matrix, mass: Matrix, typical: float) -> np.ndarray:
    sizes = np.abs(stiffness.diagonal) + typical * np.abs(mass.diagonal)
    return np.where(sizes > 0, sizes, 1) ** -0.5


@dataclass(eq=False)
class Inverted:
    """S = (K − shift · M)⁻¹M, whose eigenvalues are θ = 1/(μ − shift). Solves have the relative `error`.

    `start` is a random vector after a product with S. `is_free` says that some μ are far nearer to 0 than the shift.
    Close it after use.
    """

    pencil: Pencil
    shift: float
    factored: Direct
    start: np.ndarray
    error: float = 0.0
    refinements: int = 0
    is_free: bool = False

    @classmethod
    def at(cls, pencil: Pencil, shift: float, may_refine: bool = True) -> Inverted | None:
        """None if K − shift · M is singular, or so nearly that solves cannot be made accurate."""
        if (factored := Direct.at(pencil.evaluator, -shift)) is None:
            return None
        operator = cls(pencil, shift, factored, pencil.random(0, 1))
        b = pencil.mass @ operator.start
        x = operator.start = operator.solve(b)
        # The residual's own rounding is about that of the factors, so double precision measures the error.
        residual = b - pencil.stiffness @ x + shift * (pencil.mass @ x)
        contraction = float(pencil.lengths(operator.solve(residual))[0] / pencil.lengths(x)[0])
        if not contraction <= (_HOPELESS if may_refine else _ACCURATE):
            factored.close()
            return None
        operator.error = contraction
        while operator.error > _ACCURATE:
            operator.error, operator.refinements = operator.error * contraction, operator.refinements + 1
        return operator

    def solve(self, b: np.ndarray) -> np.ndarray:
        pencil, x = self.pencil, self.factored.solve(b).real
        for _ in range(self.refinements):
            x += self.factored.solve(b - pencil.stiffness.precise_product(x) + self.shift * (pencil.mass @ x)).real
        return x

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        return self.solve(self.pencil.mass @ x)

    def close(self) -> None:
        self.factored.close()


def inverted_below_zero(pencil: Pencil) -> Inverted | None:
    """For the lowest modes of a clamped or a free structure. None if some motion has neither stiffness nor mass."""
    shift = -_BELOW_ZERO * pencil.typical
    # The second is for an eigenvalue that happens to lie at the first.
    operator = Inverted.at(pencil, shift, False) or Inverted.at(pencil, 3 * shift, False)
    if operator is None:
        return None
    x = operator @ (operator.start / pencil.lengths(operator.start))
    quotient = pencil.dots(x, pencil.stiffness @ x)[0] / pencil.dots(x, pencil.mass @ x)[0]
    operator.is_free = bool(abs(quotient / shift) <= _LOOKS_ALIKE[0])
    if not _LOOKS_ALIKE[0] < abs(quotient / shift) < _LOOKS_ALIKE[1]:
        return operator
    operator.close()
    return next(filter(None, (Inverted.at(pencil, factor * operator.shift) for factor in (*_CLOSER, 1))), None)
