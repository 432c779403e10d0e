"""Invariant subspaces of the shift-and-invert operator, in Schur form.

The eigenvalues of one subspace are distinct however close they lie, and the form survives defective ones. A real
operator's subspace that holds its own conjugate has a real basis, and only its small matrices are complex.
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
from .nearest import nearest

# A unit eigenvector this near the span of others adds more rounding than direction to a basis.
_INDEPENDENT = 1e-3
# What S takes out of a subspace moves its eigenvalues by the square of this, which is rounding.
_INVARIANT = 1e-7
# A span that is this near its conjugate is taken for real.
_REAL = 1e-13
# Relative to their distance from the shift, conjugate values agree to the first, and have no other within the second.
_MIRRORED = 1e-10
_ALONE = 1e-6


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


def real_span(columns: np.ndarray) -> np.ndarray | None:
    """As many real orthonormal columns that span the same as these orthonormal ones; None if there are none."""
    rows, count = columns.shape
    if count in (0, rows):
        return np.eye(rows, count)
    directions, sizes, _ = np.linalg.svd(np.hstack([columns.real, columns.imag]), full_matrices=False)
    if sizes[count] > _REAL:
        return None
    return directions[:, :count]


@dataclass(frozen=True, eq=False)
class InvariantPair:
    """Σₖ Aₖ X qₖ(Λ) ≈ 0 with Λ = shift + triangle⁻¹. X is `heads`, or real `heads` times a unitary `rotation`."""

    heads: np.ndarray
    triangle: np.ndarray
    shift: complex
    rotation: np.ndarray | None = None

    def turned(self, coefficients: np.ndarray) -> np.ndarray:
        """Those of the columns of `heads`, from those of X."""
        if self.rotation is None:
            return coefficients
        return self.rotation @ coefficients

    def turned_back(self, coefficients: np.ndarray) -> np.ndarray:
        if self.rotation is None:
            return coefficients
        return self.rotation.conj().T @ coefficients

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

    @cached_property
    def originals(self) -> np.ndarray:
        """For each value the index of the one above the real axis whose conjugate it is, or else its own."""
        originals = np.arange(len(self.values))
        finite = np.flatnonzero(np.isfinite(self.values))
        if self.rotation is None or len(finite) < 2:
            return originals
        values = self.values[finite]
        distances, neighbours = nearest(values, values.conj(), 2)
        scales = np.abs(values - self.shift)
        is_image = (distances[:, 0] <= _MIRRORED * scales) & (distances[:, 1] > _ALONE * scales)
        is_image &= (values.imag < 0) & is_image[neighbours[:, 0]]
        originals[finite[is_image]] = finite[neighbours[is_image, 0]]
        return originals

    def eigenvectors(self, members: np.ndarray) -> np.ndarray:
        originals = self.originals[members]
        coefficients = self.turned(self._directions[:, originals])
        return tall.combined(self.heads, np.where(originals == members, coefficients, coefficients.conj()))

    def part(self, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The vectors and the matrix Λ of some of the eigenvalues."""
        directions, mixing = np.linalg.qr(self._directions[:, members])
        if np.linalg.cond(mixing) < 1 / _INDEPENDENT:
            matrix = mixing * self.values[members] @ np.linalg.inv(mixing)
        else:
            triangle, directions = leading(self.triangle, members)
            identity = np.eye(len(members))
            matrix = self.shift * identity + scipy.linalg.solve_triangular(triangle, identity)
        return tall.combined(self.heads, self.turned(directions)), matrix


@dataclass(frozen=True, eq=False)
class Subspace:
    """S Q ≈ Q triangle. Q is the orthonormal `basis`; if that is real, it is turned by the pair's rotation."""

    operator: ShiftInvert
    basis: np.ndarray
    pair: InvariantPair

    @classmethod
    def of(
        cls, operator: ShiftInvert, basis: np.ndarray, triangle: np.ndarray, rotation: np.ndarray | None = None
    ) -> Subspace:
        return cls(operator, basis, InvariantPair(operator.heads(basis), triangle, operator.shift, rotation))

    @classmethod
    def empty(cls, operator: ShiftInvert) -> Subspace:
        nothing = np.empty((0, 0), complex)
        if operator.is_real:
            return cls.of(operator, np.empty((operator.rows, 0)), nothing, nothing)
        return cls.of(operator, np.empty((operator.rows, 0), complex), nothing)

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
        return cls.of(operator, basis, _triangle(mixing, values[usable[kept]] - operator.shift))

    @classmethod
    def spanned_with_conjugates(cls, operator: ShiftInvert, values: np.ndarray, vectors: np.ndarray) -> Subspace:
        """Of a real operator, by the eigenpairs that are given and their conjugates. Real values have real vectors."""
        team = operator.evaluator.team
        if not len(values):
            return cls.empty(operator)
        basis, mixing = tall.qr(team, operator.lifted_parts(values, vectors), overwrite=True)
        offsets = np.repeat(values - operator.shift, np.where(values.imag, 2, 1))
        mixing = mixing.astype(complex)
        firsts = np.flatnonzero(offsets.imag)[::2]
        for first in firsts:
            mixing[:, first] += 1j * mixing[:, first + 1]
            mixing[:, first + 1] = mixing[:, first].conj()
            offsets[first + 1] = offsets[first].conjugate()
        if not (np.isfinite(mixing).all() and offsets.all()):
            return cls.empty(operator)

        mixing /= np.maximum(np.linalg.norm(mixing, axis=0), 1e-300)
        is_kept = np.isin(np.arange(len(offsets)), _independent(np.linalg.qr(mixing)[1]))
        # Half a pair would leave the span without a real basis.
        is_kept[firsts] &= is_kept[firsts + 1]
        is_kept[firsts + 1] = is_kept[firsts]
        kept = np.flatnonzero(is_kept)
        if not len(kept):
            return cls.empty(operator)
        directions, mixing = np.linalg.qr(mixing[:, kept])
        return cls._along(operator, basis, operator.heads(basis), directions, _triangle(mixing, offsets[kept]))

    @classmethod
    def _along(
        cls, operator: ShiftInvert, basis: np.ndarray, heads: np.ndarray, directions: np.ndarray, triangle: np.ndarray
    ) -> Subspace:
        """With Q = basis · directions, and a real basis if it has one."""
        mixing = directions
        rotation = None
        span = None if np.iscomplexobj(basis) else real_span(directions)
        if span is not None:
            if len(span) == len(triangle):
                return cls(operator, basis, InvariantPair(heads, triangle, operator.shift, directions))
            mixing = span
            rotation = span.T @ directions
        pair = InvariantPair(tall.combined(heads, mixing), triangle, operator.shift, rotation)
        return cls(operator, tall.combined(basis, mixing), pair)

    def __len__(self) -> int:
        return len(self.pair.triangle)

    @property
    def is_real(self) -> bool:
        return self.pair.rotation is not None

    def in_complex(self) -> Subspace:
        """With the Schur vectors themselves for its basis."""
        pair = self.pair
        if pair.rotation is None:
            return self
        heads = tall.combined(pair.heads, pair.rotation)
        basis = tall.combined(self.basis, pair.rotation)
        return Subspace(self.operator, basis, InvariantPair(heads, pair.triangle, pair.shift))

    def only(self, members: np.ndarray) -> Subspace:
        if len(members) == len(self):
            return self
        triangle, directions = leading(self.pair.triangle, members)
        return self._along(self.operator, self.basis, self.pair.heads, self.pair.turned(directions), triangle)

    def extended(
        self, vectors: np.ndarray, directions: np.ndarray, coupling: np.ndarray, triangle: np.ndarray
    ) -> Subspace:
        """By the further Schur vectors W = vectors · directions, with S W ≈ basis coupling + W triangle."""
        if not len(triangle):
            return self
        more = self._along(self.operator, vectors, self.operator.heads(vectors), directions, triangle)
        whole = np.block(
            [[self.pair.triangle, self.pair.turned_back(coupling)], [np.zeros(coupling.T.shape), triangle]]
        )
        parts = [self, more]
        rotation = None
        if self.is_real and more.is_real:
            rotation = scipy.linalg.block_diag(self.pair.rotation, more.pair.rotation)
        else:
            parts = [part.in_complex() for part in parts]
        pair = InvariantPair(np.hstack([part.pair.heads for part in parts]), whole, self.pair.shift, rotation)
        return Subspace(self.operator, np.hstack([part.basis for part in parts]), pair)

    def purified(self, only_invariant: bool = False) -> Subspace:
        """After one more product with S, which damps what the vectors hold of distant eigenvalues.

        With `only_invariant`, it ends before the first Schur vector that S takes out of it.
        """
        if only_invariant and self.is_real:
            return self.in_complex().purified(only_invariant)
        if not (len(self) and self.pair.triangle.diagonal().all()):
            return self
        operator = self.operator
        evaluator = operator.evaluator
        # A solve's error grows with its result. So S gets Q triangle⁻¹, whose images have one length, and not Q.
        preimages = self._in_basis(scipy.linalg.solve_triangular(self.pair.triangle, np.eye(len(self))))
        # In the place of the preimages come their images.
        images = (preimages.T @ self.basis.T).T
        for which in evaluator.blocks(len(self)):
            images[:, which] = operator.apply(images[:, which])
        overlaps = tall.inner(evaluator.team, self.basis, images)
        heads = operator.heads(images).copy()
        leaks = np.zeros(len(self))
        if only_invariant:
            tall.subtract(images, self.basis, overlaps)
            leaks = tall.column_norms(evaluator.team, images)
        del images
        count = leading_count(leaks <= _INVARIANT)
        if count < len(self):
            return self.only(np.arange(count)).purified(only_invariant)

        projected = overlaps @ self._in_basis(self.pair.triangle)
        if not np.isfinite(projected).all():
            return self
        triangle, rotation = schur(projected)
        if not triangle.diagonal().all():
            return self
        # Divided by the overlaps, the image is again the head of the basis, which later vectors are coupled to.
        if self.is_real:
            heads = tall.times(heads, np.linalg.inv(overlaps))
            return Subspace(operator, self.basis, InvariantPair(heads, triangle, operator.shift, rotation))
        heads = tall.times(heads, np.linalg.solve(overlaps, rotation))
        return Subspace(operator, self.basis @ rotation, InvariantPair(heads, triangle, operator.shift))

    def _in_basis(self, matrix: np.ndarray) -> np.ndarray:
        """A real function of the triangle, as it acts on the columns of the basis."""
        rotation = self.pair.rotation
        if rotation is None:
            return matrix
        return (rotation @ matrix @ rotation.conj().T).real


def _triangle(mixing: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Of S in a basis in which the triangular `mixing` has the eigenvectors, of values so far from the shift."""
    inverse = scipy.linalg.solve_triangular(mixing, np.eye(len(offsets)))
    return np.triu(mixing * (1 / offsets) @ inverse)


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
