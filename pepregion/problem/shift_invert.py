"""The shift-and-invert operator S of a linearization of P. Its eigenvalues are θ = 1/(λ − σ), and 0 for infinite λ.

An eigenvector has the blocks φ₀(λ)x … φₙ₋₁(λ)x, with the φₖ from the basis's own recurrence, or else powers.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..bases import Basis
from ..matrices.matrix import Combination
from ..matrices.scaling import equilibrate
from .evaluator import Evaluator
from .factored import Factored

# The columns get units of their own at a shift where their sizes differ by more than this factor.
_UNEVEN = 1e3
_COMPASS = np.exp(2j * np.pi * np.arange(8) / 8)


@dataclass(frozen=True, eq=False)
class ShiftInvert:
    """The blocks are scaled to be of one size for eigenvalues within about `reach`."""

    factored: Factored
    reach: float

    @property
    def evaluator(self) -> Evaluator:
        return self.factored.evaluator

    @property
    def shift(self) -> complex:
        return self.factored.shift

    @cached_property
    def _basis(self) -> Basis:
        given = self.evaluator.basis
        return Basis.newton([0] * given.degree) if given.recurrence is None else given

    @cached_property
    def is_real(self) -> bool:
        """Then it keeps real vectors real."""
        return self.evaluator.is_real and self._basis.is_real and not self.shift.imag

    @cached_property
    def _scales(self) -> np.ndarray:
        return np.abs(self._basis.values(self.shift + self.reach * _COMPASS)).max(axis=1)[:-1]

    @cached_property
    def units(self) -> np.ndarray:
        """Of the unknowns at this shift, relative to the evaluator's."""
        evaluator = self.evaluator
        weights = np.abs(evaluator.basis.values(self.shift + self.reach * _COMPASS)).max(axis=1)
        sizes = Combination(weights, [m.moduli for m in evaluator.matrices])
        ones = np.ones(len(evaluator.right))
        columns = sizes.column_sums(1 / (sizes @ ones))
        if evaluator.team.largest(columns) < _UNEVEN * evaluator.team.smallest(columns):
            return ones
        return equilibrate(sizes, 100, 0.05)[1]

    @property
    def rows(self) -> int:
        return self.evaluator.degree * len(self.evaluator.right)

    @cached_property
    def transposed(self) -> ShiftInvert:
        """That of Pᵀ, whose eigenvectors are P's left ones."""
        return ShiftInvert(self.factored.transposed, self.reach)

    def lifted(self, values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """Eigenvectors of S from those of P."""
        weights = self._basis.values(values)[:-1] / self._scales[:, None]
        lifted = np.empty((self.rows, len(values)), complex, order="F")
        for block, weight in zip(np.vsplit(lifted, len(weights)), weights):
            np.multiply(vectors, weight, out=block)
            block /= self.units[:, None]
        return lifted

    def lifted_parts(self, values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """Real columns that span the same with their conjugates: a real part each, and a nonreal value's imaginary."""
        parts = np.empty((self.rows, len(values) + np.count_nonzero(values.imag)), order="F")
        column = 0
        for k, value in enumerate(values):
            lifted = self.lifted(values[k : k + 1], vectors[:, k : k + 1])
            width = 2 if value.imag else 1
            parts[:, column : column + width] = np.hstack([lifted.real, lifted.imag])[:, :width]
            column += width
        return parts

    def heads(self, vectors: np.ndarray) -> np.ndarray:
        """The first block, which is an eigenvector of P if the whole is one of S."""
        first = vectors[: len(self.units)]
        return first if np.all(self.units == 1) else first * self.units[:, None]

    def gathered(self, vectors: np.ndarray) -> np.ndarray:
        """The transpose of the map from a solve's result to the blocks that it is spread over."""
        weights = self._basis.values(self.shift)[:-1] / self._scales
        blocks = vectors.reshape(len(weights), len(self.units), vectors.shape[1])
        return np.tensordot(weights, blocks, 1) / self.units[:, None]

    def random(self, seed: int, columns: int, is_real: bool = False) -> np.ndarray:
        """With independent normal entries of variance 1."""
        draws = self.evaluator.layout.gaussian(seed, columns * self.evaluator.degree)
        if is_real:
            draws = np.sqrt(2) * draws.real
        return np.vstack(np.hsplit(draws, self.evaluator.degree))

    def apply(self, vectors: np.ndarray, refined: bool = False) -> np.ndarray:
        """S times the columns. If `refined`, the solve's error is corrected, up to a fresh rounding of like size."""
        evaluator = self.evaluator
        units = self.units[:, None]
        stays_real = self.is_real and not np.iscomplexobj(vectors)
        narrowed = np.real if stays_real else np.asarray
        shift = narrowed(complex(self.shift))

        def solved(blocks: list[np.ndarray], first: int) -> np.ndarray:
            return narrowed(self.factored.solve(narrowed(self._last_row(blocks, first))))

        assert self._basis.steps is not None
        # The result's blocks are φₖ(σ) w₀ + tails[k], and P's last row then gives w₀.
        blocks = vectors.reshape(evaluator.degree, len(units), vectors.shape[1])
        below = np.zeros(blocks.shape[1:], float if stays_real else complex)
        tails = [below]
        for (a, b, g), block, scale in zip(self._basis.steps, blocks, self._scales):
            tail = tails[-1]
            tails.append(((shift - b) * tail - g * below + scale * units * block) / a)
            below = tail
        weights = narrowed(self._basis.values(self.shift))
        head = -solved(tails, first=1)
        if refined:
            head -= solved([w * head + tail for w, tail in zip(weights, tails)], first=0)
        return np.vstack([(w * head + tail) / (scale * units) for w, tail, scale in zip(weights, tails, self._scales)])

    def _last_row(self, blocks: list[np.ndarray], first: int) -> np.ndarray:
        given = self.evaluator.basis
        if self._basis is not given:
            blocks = list(np.tensordot(given.taylor().T, blocks, 1))
            first = 0
        products = [matrix @ block for matrix, block in zip(self.evaluator.matrices[first:], blocks[first:])]
        return sum(products[1:], products[0])
