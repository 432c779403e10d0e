"""Invariant subspaces of the shift-and-invert operator, in Schur form.

The eigenvalues of one subspace are distinct however close they lie, and the form survives defective ones.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import ztrsen

from ..arrays import leading_count
from ..matrices import tall
from ..problem.shift_invert import ShiftInvert

# A unit eigenvector this near the span of others adds more rounding than direction to a basis.
_INDEPENDENT = 1e-3
# What S takes out of a subspace moves its eigenvalues by the square of this, which is rounding.
_INVARIANT = 1e-7


def schur(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The complex triangle, and the unitary matrix."""
    if not len(matrix):
        return matrix, matrix
    if matrix.imag.any():
        return scipy.linalg.schur(matrix, "complex", check_finite=False)
    return scipy.linalg.rsf2csf(*scipy.linalg.schur(matrix.real, check_finite=False), check_finite=False)


def leading(triangle: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Schur form of the chosen diagonal entries alone, and its basis."""
    count = len(chosen)
    size = int(chosen.max(initial=-1)) + 1
    rotation = np.eye(len(triangle), size, dtype=complex)
    if count < size:
        is_chosen = np.isin(np.arange(size), chosen).astype(np.int32)
        triangle, rotation[:size], *_ = ztrsen(is_chosen, triangle[:size, :size], rotation[:size], job="N")
    return triangle[:count, :count], rotation[:, :count]


@dataclass(frozen=True, eq=False)
class InvariantPair:
    """Σₖ Aₖ heads qₖ(Λ) ≈ 0 with Λ = shift + triangle⁻¹."""

    heads: np.ndarray
    triangle: np.ndarray
    shift: complex

    @cached_property
    def values(self) -> np.ndarray:
        thetas = self.triangle.diagonal()
        return np.where(thetas == 0, np.inf, self.shift + 1 / np.where(thetas == 0, 1, thetas))

    @cached_property
    def _directions(self) -> np.ndarray:
        """The triangle's unit eigenvectors, in the order of its diagonal."""
        thetas, vectors = np.linalg.eig(self.triangle)
        ordered = np.empty_like(self.triangle)
        ordered[:, np.argsort(self.triangle.diagonal())] = vectors[:, np.argsort(thetas)]
        return ordered

    def eigenvectors(self, members: np.ndarray) -> np.ndarray:
        return self.heads @ self._directions[:, members]

    def part(self, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The vectors and the matrix Λ of some of the eigenvalues."""
        rotation, mixing = np.linalg.qr(self._directions[:, members])
        if np.linalg.cond(mixing) < 1 / _INDEPENDENT:
            return self.heads @ rotation, mixing * self.values[members] @ np.linalg.inv(mixing)
        triangle, rotation = leading(self.triangle, members)
        identity = np.eye(len(members))
        return self.heads @ rotation, self.shift * identity + scipy.linalg.solve_triangular(triangle, identity)


@dataclass(frozen=True, eq=False)
class Subspace:
    """S basis ≈ basis triangle, with orthonormal columns."""

    operator: ShiftInvert
    basis: np.ndarray
    pair: InvariantPair

    @classmethod
    def of(cls, operator: ShiftInvert, basis: np.ndarray, triangle: np.ndarray) -> Subspace:
        return cls(operator, basis, InvariantPair(operator.heads(basis), triangle, operator.shift))

    @classmethod
    def empty(cls, operator: ShiftInvert) -> Subspace:
        return cls.of(operator, np.empty((operator.rows, 0), complex), np.empty((0, 0), complex))

    @classmethod
    def spanned(cls, operator: ShiftInvert, values: np.ndarray, vectors: np.ndarray) -> Subspace:
        """By eigenpairs of P. Vectors that nearly depend on earlier ones are left out."""
        team = operator.evaluator.team
        lifted = operator.lifted(values, vectors)
        lengths = tall.column_norms(team, lifted)
        usable = np.flatnonzero((lengths > 0) & np.isfinite(lengths) & (values != operator.shift))
        if len(usable) < len(values):
            lifted = lifted[:, usable]
        lifted /= lengths[usable]
        basis, mixing = tall.qr(team, lifted, overwrite=True)
        kept = _independent(mixing)
        if len(kept) < len(usable):
            rotation, mixing = np.linalg.qr(mixing[:, kept])
            basis = basis @ rotation
        if not len(kept):
            return cls.empty(operator)
        thetas = 1 / (values[usable[kept]] - operator.shift)
        inverse = scipy.linalg.solve_triangular(mixing, np.eye(len(kept)))
        return cls.of(operator, basis, np.triu(mixing * thetas @ inverse))

    def __len__(self) -> int:
        return len(self.pair.triangle)

    def only(self, members: np.ndarray) -> Subspace:
        if len(members) == len(self):
            return self
        triangle, rotation = leading(self.pair.triangle, members)
        pair = InvariantPair(self.pair.heads @ rotation, triangle, self.pair.shift)
        return Subspace(self.operator, self.basis @ rotation, pair)

    def extended(self, basis: np.ndarray, coupling: np.ndarray, triangle: np.ndarray) -> Subspace:
        """By further Schur vectors: S basis ≈ self.basis coupling + basis triangle."""
        whole = np.block([[self.pair.triangle, coupling], [np.zeros(coupling.T.shape), triangle]])
        heads = np.hstack([self.pair.heads, self.operator.heads(basis)])
        return Subspace(self.operator, np.hstack([self.basis, basis]), InvariantPair(heads, whole, self.pair.shift))

    def purified(self, only_invariant: bool = False) -> Subspace:
        """After one more product with S, which damps what the vectors hold of distant eigenvalues.

        With `only_invariant`, it ends before the first vector that S takes out of it.
        """
        operator = self.operator
        evaluator = operator.evaluator
        heads = np.empty_like(self.pair.heads)
        projected = np.empty_like(self.pair.triangle)
        leaks = np.zeros(len(self))
        for which in evaluator.blocks(len(self)):
            image = operator.apply(self.basis[:, which])
            heads[:, which] = operator.heads(image)
            projected[:, which] = tall.inner(evaluator.team, self.basis, image)
            if only_invariant:
                outside = image - self.basis @ projected[:, which]
                leaks[which] = tall.column_norms(evaluator.team, outside) / np.abs(self.pair.triangle.diagonal()[which])
        count = leading_count(leaks <= _INVARIANT)
        if count < len(self):
            return self.only(np.arange(count)).purified(only_invariant)
        if not (len(self) and np.isfinite(projected).all()):
            return self
        triangle, rotation = schur(projected)
        if not triangle.diagonal().all():
            return self
        # Divided by the triangle, the image is again the head of the basis, which later vectors are coupled to.
        mixing = rotation @ scipy.linalg.solve_triangular(triangle, np.eye(len(self)))
        return Subspace(operator, self.basis @ rotation, InvariantPair(heads @ mixing, triangle, operator.shift))


def _independent(columns: np.ndarray) -> np.ndarray:
    """Of unit columns, those that stand clear of the span of the earlier such ones."""
    if columns.shape[0] == columns.shape[1] and np.all(np.abs(columns.diagonal()) > _INDEPENDENT):
        return np.arange(len(columns))
    kept = []
    rest = columns.copy()
    for k in range(columns.shape[1]):
        length = np.linalg.norm(rest[:, k])
        if length > _INDEPENDENT:
            kept.append(k)
            direction = rest[:, k] / length
            rest -= np.outer(direction, direction.conj() @ rest)
    return np.array(kept, int)


def whole_space(operator: ShiftInvert) -> tuple[Subspace, InvariantPair] | None:
    """By dense LAPACK, on one rank: all of it, and the left pair. None if the operator overflows."""
    evaluator = operator.evaluator
    matrix = np.eye(operator.rows, dtype=complex)
    for which in evaluator.blocks(operator.rows):
        matrix[:, which] = operator.apply(matrix[:, which])
    if not np.isfinite(matrix).all():
        return None
    triangle, basis = schur(matrix)
    right = Subspace.of(operator, basis, triangle)
    if evaluator.is_symmetric:
        return right, right.pair
    # Sᵀ has the conjugate Schur vectors in reverse order. The left vectors of P are what its solves make of them.
    heads = operator.factored.transposed.solve(operator.gathered(basis.conj()[:, ::-1]))
    return right, InvariantPair(heads, triangle.T[::-1, ::-1], operator.shift)
