"""Coefficients known to within entrywise error bounds, and the transformations that keep their eigenvalues."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .matrix import EPS, Matrix, align, combine


class Enclosure:
    """The polynomials whose k-th coefficient differs from values[k] by at most errors[k] in each entry."""

    def __init__(self, values: Sequence[Matrix], errors: Sequence[Matrix] = ()) -> None:
        self.values = list(values)
        self.errors = list(errors)
        self.layout = values[0].layout
        self.team = values[0].team
        self.degree = len(values) - 1

    @cached_property
    def rounding(self) -> float:
        """A bound on the relative error of any sum along a row or column of a combination of the coefficients."""
        longest = sum(self._longest_line(matrix) for matrix in self.values)
        return (longest + 16 * (self.degree + 2) ** 2) * EPS

    def _longest_line(self, matrix: Matrix) -> int:
        # Small enough to matter nowhere, and cheaper than counting columns.
        if self.layout.size <= 10**7:
            return min(self.layout.size, matrix.stored)
        ones = matrix.mapped(lambda data: np.ones(len(data)))
        weights = np.ones(len(self.layout.rows))
        return int(self.team.largest(np.maximum(ones @ weights, ones.column_sums(weights))))

    @cached_property
    def coupled(self) -> dict[int, Matrix]:
        """The coefficients that have off-diagonal entries, by degree, on one pattern."""
        degrees = [k for k, matrix in enumerate(self.values) if not matrix.is_diagonal]
        matrices = [self.values[k] for k in degrees]
        return dict(zip(degrees, align(matrices) if len(matrices) > 1 else matrices))

    @property
    def stored(self) -> int:
        return sum(matrix.stored for matrix in self.values + self.errors)

    def reversed(self) -> Enclosure:
        return Enclosure(self.values[::-1], self.errors[::-1])

    def mixed(self, mix: np.ndarray, majorant: np.ndarray) -> Enclosure:
        """The coefficients Σₗ mix[k, l] Aₗ, where `majorant` is `mix` computed without cancellation."""
        values = []
        errors = []
        for weights, bounds in zip(mix, majorant):
            used = np.flatnonzero(bounds)
            aligned = align([self.values[k] for k in used])
            values.append(combine(weights[used], aligned).narrowed())
            error = combine(16 * (self.degree + 2) * EPS * bounds[used], [matrix.moduli for matrix in aligned])
            if self.errors:
                error = combine([1, *bounds[used]], align([error, *(self.errors[k] for k in used)]))
            errors.append(error)
        return Enclosure(values, errors)
