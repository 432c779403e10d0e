"""T as a small dense problem, which every rank holds and solves alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import zgetrf, zgetrs

from ...bases import Basis


@dataclass(frozen=True, eq=False)
class SmallFactors:
    lu: np.ndarray
    pivots: np.ndarray

    def solve(self, b: np.ndarray, transposed: bool = False) -> np.ndarray:
        # What was factored is the transpose, which is in Fortran's order.
        return np.asarray(zgetrs(self.lu, self.pivots, b, trans=int(not transposed))[0])

    @property
    def log_determinant(self) -> complex:
        exchanges = np.count_nonzero(self.pivots != np.arange(len(self.pivots)))
        return complex(np.log(self.lu.diagonal()).sum() + 1j * np.pi * exchanges)


@dataclass(frozen=True, eq=False)
class SmallProblem:
    """Σₖ fₖ(z) terms[k], with the functions of the `basis`."""

    terms: np.ndarray
    basis: Basis

    @property
    def size(self) -> int:
        return int(self.terms.shape[1])

    def combined(self, weights: np.ndarray) -> np.ndarray:
        entries = self.terms.reshape(len(self.terms), -1)
        if np.iscomplexobj(entries):
            total = weights @ entries
        else:
            total = (entries.T @ np.column_stack([weights.real, weights.imag])).view(complex)
        return np.asarray(total).reshape(self.size, self.size)

    def factored(self, weights: np.ndarray) -> SmallFactors | None:
        """None if the combination is exactly singular, or not finite."""
        lu, pivots, first_zero = zgetrf(self.combined(weights).T, overwrite_a=True)
        if first_zero or not np.isfinite(lu.diagonal()).all():
            return None
        return SmallFactors(lu, pivots)

    def products(self, columns: np.ndarray, transposed: bool = False) -> np.ndarray:
        """With each term, along the first axis."""
        terms = self.terms.swapaxes(1, 2) if transposed else self.terms
        if np.iscomplexobj(terms):
            return np.asarray(terms @ columns)
        return np.asarray(terms @ np.ascontiguousarray(columns, complex).view(float)).view(complex)
