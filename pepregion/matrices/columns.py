"""Weighted column sums of the coefficients and of their linear combinations: what every bound is made from."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .enclosure import Enclosure
from .matrix import CHUNK, Matrix, moduli


def round_up(values: np.ndarray) -> np.ndarray:
    """Up to 32 bits, so that the order of summation, and with it the number of ranks, hardly ever shows."""
    mantissas, exponents = np.frexp(values)
    return np.ldexp(np.ceil(np.ldexp(mantissas, 32)), exponents - 32)


class Columns:
    """The columns of the matrices Bₖ with entries of modulus left[i] |aᵢⱼ| right[j] and diagonal unit[j] aⱼⱼ.

    With `by_rows`, the same for the transposes. Arrays have one row a coefficient and one column an own column:
    `diagonal`; `off`, the sums of the other entries; `slack`, a bound on the error of the two together.
    """

    def __init__(
        self,
        polynomial: Enclosure,
        left: np.ndarray,
        right: np.ndarray,
        unit: np.ndarray,
        by_rows: bool,
        pivot: int | None = None,
    ) -> None:
        self.polynomial = polynomial
        self.team = polynomial.team
        self.degree = polynomial.degree
        self.left = left
        self.right = right
        self.unit = unit
        self.by_rows = by_rows
        self._made_one = None if pivot is None else polynomial.values[pivot]

    @classmethod
    def monic(
        cls, polynomial: Enclosure, weights: np.ndarray | None = None, by_rows: bool = False, pivot: int = -1
    ) -> Columns:
        """Of D⁻¹P, with D the diagonal of coefficient `pivot`, in the 1-norm or ∞-norm with these weights."""
        unit = 1 / polynomial.values[pivot].diagonal
        sizes = moduli(unit)
        if weights is None:
            return cls(polynomial, sizes, np.broadcast_to(1.0, len(unit)), unit, False, pivot)
        left, right = (weights, sizes / weights) if by_rows else (weights * sizes, 1 / weights)
        return cls(polynomial, left, right, unit, by_rows, pivot)

    @classmethod
    def both_sides(cls, polynomial: Enclosure, left: np.ndarray, right: np.ndarray) -> tuple[Columns, Columns]:
        """The columns and the rows of diag(left) P diag(right)."""
        sizes = (moduli(left), moduli(right))
        unit = left * right
        return cls(polynomial, sizes[0], sizes[1], unit, False), cls(polynomial, sizes[1], sizes[0], unit, True)

    def sums(self, entries: Matrix, left: np.ndarray | None = None) -> np.ndarray:
        left = self.left if left is None else left
        sums = entries @ left if self.by_rows else entries.column_sums(left)
        sums *= self.right
        return sums

    @cached_property
    def total(self) -> np.ndarray:
        """Upper bounds on the whole column sums."""
        total = np.empty((self.degree + 1, len(self.unit)))
        for row, matrix in zip(total, self.polynomial.values):
            np.multiply(self.sums(matrix.moduli), 1 + self.polynomial.rounding, out=row)
        return total + self._errors if self.polynomial.errors else total

    @cached_property
    def _errors(self) -> np.ndarray:
        return np.array([self.sums(error) * (1 + 1e-6) for error in self.polynomial.errors])

    @cached_property
    def diagonal(self) -> list[np.ndarray]:
        ones = np.broadcast_to(1.0, len(self.unit))
        return [ones if matrix is self._made_one else matrix.diagonal * self.unit for matrix in self.polynomial.values]

    def slack(self) -> np.ndarray:
        slack = 2 * self.polynomial.rounding * self.total
        return slack + self._errors if self.polynomial.errors else slack

    def off(self, k: int, which: slice = slice(None)) -> np.ndarray:
        """Upper bounds on the off-diagonal sums of coefficient k, its errors included."""
        return np.maximum(self.total[k, which] - moduli(self.diagonal[k][which]), 0)

    def off_of(self, weights: np.ndarray) -> np.ndarray:
        """The off-diagonal sums of Σ weights[k] Bₖ, to within Σ |weights[k]| slack[k]."""
        used = {k: matrix for k, matrix in self.polynomial.coupled.items() if weights[k]}
        if len(used) <= 1:
            return sum((abs(weights[k]) * self.off(k) for k in used), np.zeros(len(self.unit)))
        factors = weights[list(used)]
        blocks = zip(*(matrix.blocks for matrix in used.values()))
        sizes = [_combined_moduli(factors, [block.data for block in group]) for group in blocks]
        sums = self.sums(next(iter(used.values())).with_data(*sizes))
        sums -= _combined_moduli(factors, [self.diagonal[k] for k in used])
        return np.maximum(sums, 0, out=sums)

    def norms(self, mix: np.ndarray, majorant: np.ndarray) -> np.ndarray:
        """Upper bounds on the norms of the combinations Σₖ mix[r, k] Bₖ; `majorant` bounds mix and its rounding."""
        largest = np.zeros(len(mix))
        for r, (weights, bounds) in enumerate(zip(mix, majorant)):
            used = [k for k in self.polynomial.coupled if weights[k]]
            mixed = self.off_of(weights) if len(used) > 1 else None
            of_totals = 2 * self.polynomial.rounding * bounds
            for start in range(0, len(self.unit), CHUNK):
                which = slice(start, start + CHUNK)
                sums = _combined_moduli(weights, [diagonal[which] for diagonal in self.diagonal])
                sums += of_totals @ self.total[:, which]
                if used:
                    sums += abs(weights[used[0]]) * self.off(used[0], which) if mixed is None else mixed[which]
                if self.polynomial.errors:
                    sums += bounds @ self._errors[:, which]
                largest[r] = np.maximum(largest[r], sums.max())
        return round_up(self.team.max(np.nan_to_num(largest, nan=np.inf, posinf=np.inf)))

    @cached_property
    def plain_norms(self) -> np.ndarray:
        return round_up(np.array([self.team.largest(sums) for sums in self.total]))

    @cached_property
    def floor(self) -> float:
        """A lower bound on 1 / ‖Bₙ⁻¹‖; not positive unless Bₙ is dominant."""
        shortfall = moduli(self.diagonal[-1])
        shortfall *= -2
        shortfall += self.total[-1]
        return -float(round_up(np.array(self.team.largest(shortfall))))


def _combined_moduli(weights: np.ndarray, arrays: list[np.ndarray]) -> np.ndarray:
    """|Σ weights[k] arrays[k]|, a cache's worth at a time."""
    result = np.zeros(len(arrays[0]))
    terms = [(weight if weight.imag else weight.real, array) for weight, array in zip(weights, arrays) if weight]
    for start in range(0, len(result) if terms else 0, CHUNK):
        which = slice(start, start + CHUNK)
        pieces = [weight * array[which] for weight, array in terms]
        total = sum(pieces[1:], pieces[0])
        if np.iscomplexobj(total):
            # Several times faster than hypot, which is kept for squares that overflow or underflow.
            squares = total.real**2 + total.imag**2
            if 1e-200 < squares.max() < 1e300:
                np.sqrt(squares + 1e-307, out=result[which])
                continue
        np.abs(total, out=result[which])
    return result
