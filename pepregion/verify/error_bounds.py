"""How far computed eigenvalues may be from the exact ones: one bound, for a lone value as for a cluster.

With right and left invariant pairs (X, Λ) and (Y, Ω) and their residuals R and S, the eigenvalues are those of
Λ − (Yᵀ P[Ω, Λ] X)⁻¹ YᵀR to first order. The doubt on each entry takes moduli term by term, of S as well as R, and adds
their rounding; no scaling of rows or columns changes it.

Clusters of one size are worked on at once: vectors have the axes (row, cluster, member), and matrices (cluster, ·, ·).
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..bases import PRECISE_ROUNDING
from ..matrices import tall
from ..matrices.matrix import EPS, LONG_EPS, Matrix
from ..problem.evaluator import Evaluator

# First order falls short next to a defective eigenvalue: of k values around it, a Newton step takes each only 1/k of
# the way. From π on, their disks overlap, and so they become a cluster.
SAFETY = 4.0
# The rounding of a residual, in machine epsilons.
ROUNDING = 2.0
# What double precision can resolve is the effect of changing each entry by this much, relatively.
RESOLVABLE = 32 * EPS
# With this gain between its values and its centre, rounding of the entries blurs a cluster into one.
_BLURRED = 0.03
# A radius or a step this small, relative to the centre, is not worth sharpening.
SHARP = 1e-9
_CIRCLE = np.exp(2j * np.pi * (np.arange(8) + 0.3) / 8)
# The radius of a cluster is found to this factor.
_RADIUS_STEP = 1.4


def _times(vectors: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Each cluster's vectors times its matrix."""
    if matrices.shape[-1] == 1:
        return vectors * matrices[:, 0]
    return (vectors.swapaxes(0, 1) @ matrices).swapaxes(0, 1)


def _inner(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """leftᵀ right for each cluster, over the own rows."""
    if left.shape[-1] == 1:
        return np.einsum("mgs,mgs->gs", left, right)[..., None]
    return left.transpose(1, 2, 0) @ right.swapaxes(0, 1)


def _product(matrix: Matrix, vectors: np.ndarray) -> np.ndarray:
    return (matrix @ vectors.reshape(len(vectors), np.prod(vectors.shape[1:]))).reshape(vectors.shape)


class Side:
    """Invariant pairs of P or of its transpose, in double or in extended precision."""

    def __init__(self, evaluator: Evaluator, vectors: np.ndarray, matrices: np.ndarray) -> None:
        self.evaluator = evaluator
        self.vectors = np.ascontiguousarray(vectors)
        self.matrices = matrices
        self.products = [_product(coefficient, self.vectors) for coefficient in evaluator.matrices]

    def less(self, steps: np.ndarray) -> Side:
        """With these taken from its matrices."""
        other = copy(self)
        other.matrices = self.matrices - steps
        return other

    def residuals(self) -> np.ndarray:
        weights = self.evaluator.basis.of_matrices(self.matrices.astype(np.clongdouble)).astype(self.matrices.dtype)
        total = _times(self.products[0], weights[0])
        for product, weight in zip(self.products[1:], weights[1:]):
            total += _times(product, weight)
        return total.astype(complex, copy=False)


@dataclass(frozen=True, eq=False)
class Clusters:
    """As many eigenvalues as a pair has columns lie within its one of the `radii` about its one of the `centers`."""

    right: Side
    left: Side

    @cached_property
    def centers(self) -> np.ndarray:
        return self.right.matrices.diagonal(0, 1, 2).mean(axis=1).astype(complex)

    def _centered(self, matrices: np.ndarray) -> np.ndarray:
        return (matrices - self.centers[:, None, None] * np.eye(matrices.shape[-1])).astype(complex)

    @cached_property
    def offsets(self) -> np.ndarray:
        """Λ − center."""
        return self._centered(self.right.matrices)

    @cached_property
    def _taylor(self) -> np.ndarray:
        """Of the basis, with the axes (power, term, cluster). A lone value is its own centre, and needs two powers."""
        basis = self.right.evaluator.basis
        if self.offsets.shape[-1] == 1:
            return np.array([basis.values(self.centers), basis.slopes(self.centers)])
        return np.stack([basis.taylor(center) for center in self.centers], axis=-1)

    @cached_property
    def inverse_grams(self) -> np.ndarray:
        """Of Yᵀ P[Ω, Λ] X, with the divided difference of P between the left and the right matrix."""
        y = self.left.vectors.astype(complex, copy=False)
        projected = np.array([_inner(y, product.astype(complex, copy=False)) for product in self.right.products])
        left_offsets = self._centered(self.left.matrices).swapaxes(1, 2)
        horner = np.zeros_like(self.offsets)
        gram = np.zeros_like(self.offsets)
        for term in np.einsum("pkg,kgst->pgst", self._taylor[:0:-1], self.right.evaluator.team.sum(projected)):
            horner = term + horner @ self.offsets
            gram = horner + left_offsets @ gram
        if gram.shape[-1] == 1:
            return 1 / gram
        try:
            return np.linalg.inv(gram)
        except np.linalg.LinAlgError:
            return np.full_like(gram, np.nan)

    @cached_property
    def residuals(self) -> tuple[np.ndarray, np.ndarray]:
        right = self.right.residuals()
        if self.left is self.right:
            return right, right
        return right, self.left.residuals()

    @cached_property
    def _duals(self) -> np.ndarray:
        return _times(self.left.vectors.astype(complex, copy=False), self.inverse_grams.swapaxes(1, 2))

    def newton_steps(self) -> tuple[np.ndarray, np.ndarray]:
        """What to take from the right and from the left matrices."""
        team = self.right.evaluator.team
        right, left = self.residuals
        step = team.sum(_inner(self._duals, right))
        if self.left is self.right:
            return step, step
        return step, team.sum(_inner(_times(self.right.vectors.astype(complex), self.inverse_grams), left))

    @cached_property
    def _moduli(self) -> tuple[np.ndarray, np.ndarray]:
        """Of Y made dual to X, and of X."""
        return np.abs(self._duals), np.abs(self.right.vectors).astype(float, copy=False)

    @cached_property
    def _sizes(self) -> np.ndarray:
        """|Y|ᵀ |Aₖ| |X| for each k."""
        evaluator = self.right.evaluator
        y, x = self._moduli
        return evaluator.team.sum(np.array([_inner(y, _product(matrix.moduli, x)) for matrix in evaluator.matrices]))

    def _sensitivity(self, table: np.ndarray, spread: np.ndarray) -> np.ndarray:
        """How Λ moves with a relative change of the entries, where the eigenvalues are `spread` about the centre.

        `table` has the sizes of the basis's Taylor coefficients.
        """
        total = np.zeros(spread.shape)
        for term in np.einsum("pkg,kgst->pgst", table[::-1], self._sizes):
            total = term + total @ spread
        return total

    @cached_property
    def _misfits(self) -> np.ndarray:
        """How far the residuals move Λ."""
        right, left = self.residuals
        y, x = self._moduli
        of_left = np.abs(_times(left, self.inverse_grams.swapaxes(1, 2)))
        return self.right.evaluator.team.sum(_inner(y, np.abs(right)) + _inner(of_left, x))

    @cached_property
    def roundings(self) -> np.ndarray:
        """How far the rounding of the residuals moves Λ. The basis is evaluated in extended precision."""
        precision = float(np.finfo(self.right.vectors.dtype).eps)
        table = np.abs(self._taylor)
        majorants = self.right.evaluator.basis.majorants(self.centers)
        table[0] = np.maximum(table[0], min(1, PRECISE_ROUNDING * LONG_EPS / precision) * majorants)
        return ROUNDING * precision * self._sensitivity(table, np.abs(self.offsets)) + self._approximation

    @cached_property
    def _approximation(self) -> np.ndarray | float:
        """How far the errors of the terms' weights move Λ. Each scales a whole matrix, so the forms keep signs."""
        evaluator = self.right.evaluator
        errors = evaluator.basis.errors(self.centers)
        if errors is None:
            return 0.0
        forms = np.array([_inner(self._duals, product.astype(complex)) for product in self.right.products])
        of_values, of_slopes = np.einsum("pkg,kgst->pgst", errors, np.abs(evaluator.team.sum(forms)))
        return of_values + of_slopes @ np.abs(self.offsets)

    @property
    def own_rounding(self) -> np.ndarray:
        """An exact 0 has no size to be rounded at, and would be polished down to underflow."""
        return 2 * EPS * (np.abs(self.centers) + EPS * self.right.evaluator.smallest)

    @cached_property
    def radii(self) -> np.ndarray:
        return self._reaches(SAFETY * (self._misfits + self.roundings)) + self.own_rounding

    def _reaches(self, doubts: np.ndarray) -> np.ndarray:
        """Gershgorin's radii, which a cluster's resolvent can sharpen."""
        radii = np.nan_to_num((np.abs(self.offsets) + doubts).sum(axis=2).max(axis=1), nan=np.inf, posinf=np.inf)
        if doubts.shape[-1] == 1:
            return radii
        is_wide = (radii > SHARP * np.abs(self.centers)) & (radii < np.inf)
        for k in np.flatnonzero(is_wide):
            radii[k] = _reach(self.offsets[k], doubts[k], radii[k])
        return radii

    def resolutions(self, scale: float = 0.0) -> np.ndarray:
        """What double precision resolves. With a `scale`, the higher terms of P count as at that distance.

        Values that a better solve would tell apart get none.
        """
        own_rounding = self.own_rounding
        identity = np.eye(self.offsets.shape[-1])
        doubts = RESOLVABLE * self._sensitivity(np.abs(self._taylor), np.abs(self.offsets) + scale * identity)
        doubts += own_rounding[:, None, None] * identity + SAFETY * self._approximation
        resolutions = self._reaches(doubts)
        if len(identity) == 1:
            return resolutions
        for k in np.flatnonzero(self.radii > SHARP * np.abs(self.centers)):
            if not self._is_blurred(k, doubts[k]):
                resolutions[k] = own_rounding[k]
        return resolutions

    def _is_blurred(self, k: int, doubts: np.ndarray) -> bool:
        """Whether it is these doubts, and not the residuals, that make one cluster of the values."""
        offsets = self.offsets[k]
        circle = _RADIUS_STEP * self.radii[k] * _CIRCLE
        if not _gain(offsets, self._misfits[k], circle) <= SAFETY * _gain(offsets, doubts, circle):
            return False
        outermost = sorted(np.linalg.eigvals(offsets), key=abs)[-4:]
        return all(_gain(offsets, doubts, np.array([offset / 2])) > _BLURRED for offset in outermost)


class Cluster(Clusters):
    """Just one."""

    @property
    def center(self) -> complex:
        return complex(self.centers[0])

    @property
    def radius(self) -> float:
        return float(self.radii[0])

    @property
    def size(self) -> int:
        return self.offsets.shape[-1]

    def resolution(self, scale: float = 0.0) -> float:
        return float(self.resolutions(scale)[0])

    def eigenvectors(self, tol: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Values, vectors and backward errors. The vectors are orthonormal if they can be so within `tol`."""
        evaluator = self.right.evaluator
        x = self.right.vectors[:, 0].astype(complex)
        offsets, directions = np.linalg.eig(self.offsets[0])
        values = self.center + offsets
        if 1 < len(values) <= evaluator.layout.size:
            vectors = tall.qr(evaluator.team, x)[0]
            errors = evaluator.backward_errors(values, vectors)
            if errors.max() <= tol:
                return values, vectors, errors
        vectors = x @ directions
        return values, vectors, evaluator.backward_errors(values, vectors)


def _reach(matrix: np.ndarray, doubt: np.ndarray, safe: float) -> float:
    """A radius about 0, up to the `safe` one, that holds the eigenvalues of matrix + E for all |E| ≤ doubt.

    None of them crosses a circle on which the gain is below 1.
    """
    least = max(np.abs(np.linalg.eigvals(matrix)).max(), doubt.diagonal().max(), EPS**2 * safe)
    # Next to a defective pair the gain grows like 1/r², which puts the first trial close.
    guess = _RADIUS_STEP * (least + np.sqrt(np.sum(np.abs(matrix) * doubt.T)))
    if len(matrix) == 2 and guess < safe and _gain(matrix, doubt, guess * _CIRCLE) < 1:
        return float(guess)
    if safe <= 4 * least:
        return safe
    # A little more than the values' own radius keeps the resolvent smooth between the samples.
    while safe > _RADIUS_STEP * least:
        trial = max(np.sqrt(safe) * np.sqrt(least), _RADIUS_STEP * least)
        if _gain(matrix, doubt, trial * _CIRCLE) < 1:
            safe = trial
        else:
            least = trial
    return float(safe)


def _gain(matrix: np.ndarray, doubt: np.ndarray, points: np.ndarray) -> float:
    """The spectral radius of |(z − matrix)⁻¹| doubt, at its worst over the points."""
    try:
        resolvents = np.abs(np.linalg.inv(points[:, None, None] * np.eye(len(matrix)) - matrix))
        return float(np.abs(np.linalg.eigvals(resolvents.max(axis=0) @ doubt)).max())
    except np.linalg.LinAlgError:
        return np.inf
