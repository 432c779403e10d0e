"""How far computed eigenvalues may be from the exact ones, by their left and right vectors.

To first order a simple eigenvalue is off by y·P(λ)x / y·P′(λ)x. The bound takes moduli entry by entry, of the left
residual as well as the right, and adds their rounding; no scaling of rows or columns changes it. A cluster is bounded
as a whole, by the same formula for an invariant pair.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..bases import PRECISE_ROUNDING
from ..matrices import tall
from ..matrices.matrix import EPS, LONG_EPS
from ..problem.evaluator import Evaluator

# First order falls short next to a defective eigenvalue: of k values around it, a Newton step takes each only 1/k of
# the way. From π on, their disks overlap, and so they become a cluster.
SAFETY = 4.0
# The rounding of a residual, in machine epsilons.
_ROUNDING = 2.0
# What double precision can resolve is the effect of changing each entry by this much, relatively.
RESOLVABLE = 32 * EPS
# With this gain between its values and its centre, rounding of the entries blurs a cluster into one.
_BLURRED = 0.03
# A radius this small, relative to the centre, is not worth sharpening.
_SHARP = 1e-9
# A longer Newton step, relatively, is a sign of a cluster and is not taken.
_SMALL_STEP = 1e-8
_CIRCLE = np.exp(2j * np.pi * (np.arange(8) + 0.3) / 8)
# The radius of a cluster is found to this factor.
_RADIUS_STEP = 1.4


def appraise_singly(
    evaluator: Evaluator, values: np.ndarray, right: np.ndarray, left: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each value taken as simple: itself after a Newton step, its error bound, its resolution, its backward error."""
    blocks = [_appraise(evaluator, values[k], right[:, k], left[:, k]) for k in evaluator.blocks(len(values))]
    values, bounds, resolutions, errors = map(np.concatenate, zip(*blocks))
    return values, np.where(np.isnan(bounds), np.inf, bounds), resolutions, errors


def _appraise(evaluator: Evaluator, values: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
    def dots(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->j", left, right)

    basis, team = evaluator.basis, evaluator.team
    x, y = np.ascontiguousarray(x), np.ascontiguousarray(y)
    products = [matrix @ x for matrix in evaluator.matrices]
    forms = team.sum(np.array([dots(y, product) for product in products]))
    steps = dots(basis.values(values), forms) / dots(basis._slopes(values), forms)
    values = values - np.where(np.abs(steps) <= _SMALL_STEP * np.abs(values), steps, 0)

    weights, slopes, majorants = basis._precise(values)
    weights, slope = weights.astype(complex), np.abs(dots(slopes.astype(complex), forms))
    x_sizes, y_sizes = np.abs(x), np.abs(y)
    residual = left_residual = np.abs(sum(q * product for q, product in zip(weights, products)))
    if not evaluator.is_symmetric:
        left_residual = np.abs(sum(q * (matrix @ y) for q, matrix in zip(weights, evaluator.transposed.matrices)))
    misfit = team.sum(dots(y_sizes, residual) + dots(left_residual, x_sizes))
    sizes = team.sum(np.array([dots(y_sizes, matrix.moduli @ x_sizes) for matrix in evaluator.matrices]))
    size = dots(np.abs(weights) + PRECISE_ROUNDING * LONG_EPS / EPS * majorants, sizes)
    own_rounding = EPS * np.abs(values)
    bounds = SAFETY * (misfit + _ROUNDING * EPS * size) / slope + own_rounding
    errors = evaluator.relative_residuals(values, x_sizes, residual)
    return values, bounds, RESOLVABLE * size / slope + own_rounding, errors


class Side:
    """An invariant pair of P or of its transpose, in double or in extended precision."""

    def __init__(self, evaluator: Evaluator, vectors: np.ndarray, matrix: np.ndarray) -> None:
        self.evaluator, self.vectors, self.matrix = evaluator, vectors, matrix
        self.products = [coefficient @ vectors for coefficient in evaluator.matrices]

    def residual(self, matrix: np.ndarray) -> np.ndarray:
        weights = self.evaluator.basis._of_matrix(matrix)
        return sum((product @ weight for product, weight in zip(self.products, weights)), np.zeros_like(self.vectors))


@dataclass(frozen=True, eq=False)
class Cluster:
    """As many eigenvalues as the pairs have columns lie within `radius` of `center`."""

    right: Side
    left: Side

    @cached_property
    def center(self) -> complex:
        return complex(self.right.matrix.diagonal().mean())

    @cached_property
    def offsets(self) -> np.ndarray:
        """Λ − center."""
        return _centered(self.right.matrix, self.center)

    @cached_property
    def values(self) -> np.ndarray:
        return self.center + np.linalg.eigvals(self.offsets)

    @cached_property
    def _taylor(self) -> np.ndarray:
        return self.right.evaluator.basis._taylor(self.center)

    @cached_property
    def _inverse_gram(self) -> np.ndarray:
        """Of Yᵀ P[Ω, Λ] X, with the divided difference of P between the left and the right matrix."""
        team, y = self.right.evaluator.team, self.left.vectors.astype(complex)
        projected = team.sum(np.array([y.T @ product.astype(complex) for product in self.right.products]))
        left_offsets = _centered(self.left.matrix, self.center).T
        horner = gram = np.zeros_like(self.offsets)
        for term in np.tensordot(self._taylor, projected, 1)[:0:-1]:
            horner = term + horner @ self.offsets
            gram = horner + left_offsets @ gram
        try:
            return np.linalg.inv(gram)
        except np.linalg.LinAlgError:
            return np.full_like(gram, np.nan)

    @cached_property
    def _residuals(self) -> tuple[np.ndarray, np.ndarray]:
        right = self.right.residual(self.right.matrix).astype(complex)
        return right, right if self.left is self.right else self.left.residual(self.left.matrix).astype(complex)

    @cached_property
    def _duals(self) -> np.ndarray:
        return self.left.vectors.astype(complex) @ self._inverse_gram.T

    def newton_steps(self) -> tuple[np.ndarray, np.ndarray]:
        """What to take from the right and from the left matrix."""
        team, x = self.right.evaluator.team, self.right.vectors.astype(complex)
        right, left = self._residuals
        return team.sum(self._duals.T @ right), team.sum((x @ self._inverse_gram).T @ left)

    @cached_property
    def _sizes(self) -> np.ndarray:
        """|Y|ᵀ |Aₖ| |X| for each k, with Y dual to X."""
        evaluator, x = self.right.evaluator, np.abs(self.right.vectors).astype(float)
        duals = np.abs(self._duals).T
        return evaluator.team.sum(np.array([duals @ (matrix.moduli @ x) for matrix in evaluator.matrices]))

    def _sensitivity(self, table: np.ndarray, spread: np.ndarray) -> np.ndarray:
        """How Λ moves with a relative change of the entries, where the eigenvalues are `spread` about the centre.

        `table` has the sizes of the basis's Taylor coefficients.
        """
        total = np.zeros(spread.shape)
        for term in np.tensordot(table, self._sizes, 1)[::-1]:
            total = term + total @ spread
        return total

    @cached_property
    def _misfit(self) -> np.ndarray:
        """How far the residuals move Λ."""
        right, left = self._residuals
        x, team = np.abs(self.right.vectors).astype(float), self.right.evaluator.team
        return team.sum(np.abs(self._duals).T @ np.abs(right) + np.abs(left @ self._inverse_gram.T).T @ x)

    @cached_property
    def rounding(self) -> np.ndarray:
        """How far the rounding of the residuals moves Λ."""
        precision = float(np.finfo(self.right.vectors.dtype).eps)
        table = np.abs(self._taylor)
        table[0] = np.maximum(table[0], self.right.evaluator.basis._majorants(self.center))
        return _ROUNDING * precision * self._sensitivity(table, np.abs(self.offsets))

    @cached_property
    def radius(self) -> float:
        return self._reach(SAFETY * (self._misfit + self.rounding)) + 2 * EPS * abs(self.center)

    def _reach(self, doubt: np.ndarray) -> float:
        return _reach(self.offsets, doubt, _SHARP * abs(self.center))

    def resolution(self, scale: float = 0.0) -> float:
        """What double precision resolves. With a `scale`, the higher terms of P count as at that distance.

        Values that a better solve would tell apart get none.
        """
        own_rounding = 2 * EPS * abs(self.center)
        spread = np.abs(self.offsets) + scale * np.eye(len(self.offsets))
        doubt = RESOLVABLE * self._sensitivity(np.abs(self._taylor), spread)
        doubt += own_rounding * np.eye(len(doubt))
        if len(doubt) > 1 and self.radius > _SHARP * abs(self.center):
            circle = _RADIUS_STEP * self.radius * _CIRCLE
            is_accurate = _gain(self.offsets, self._misfit, circle) <= SAFETY * _gain(self.offsets, doubt, circle)
            halfway = (self.values - self.center)[np.argsort(-np.abs(self.values - self.center))[:4]] / 2
            if not (is_accurate and all(_gain(self.offsets, doubt, np.array([z])) > _BLURRED for z in halfway)):
                return own_rounding
        return self._reach(doubt)

    def eigenvectors(self, tol: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Values, vectors and backward errors. The vectors are orthonormal if they can be so within `tol`."""
        evaluator, x = self.right.evaluator, self.right.vectors.astype(complex)
        offsets, directions = np.linalg.eig(self.offsets)
        values = self.center + offsets
        if 1 < len(values) <= evaluator.layout.size:
            vectors = tall.qr(evaluator.team, x)[0]
            if (errors := evaluator.backward_errors(values, vectors)).max() <= tol:
                return values, vectors, errors
        return values, x @ directions, evaluator.backward_errors(values, x @ directions)


def _centered(matrix: np.ndarray, center: complex) -> np.ndarray:
    return (matrix - center * np.eye(len(matrix))).astype(complex)


def _reach(matrix: np.ndarray, doubt: np.ndarray, small_enough: float) -> float:
    """A radius about 0 that holds the eigenvalues of matrix + E for all |E| ≤ doubt.

    None of them crosses a circle on which the gain is below 1.
    """
    if not (np.isfinite(matrix).all() and np.isfinite(doubt).all()):
        return np.inf
    safe = float((np.abs(matrix) + doubt).sum(axis=1).max())
    if len(matrix) == 1 or safe <= small_enough:
        return safe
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
        safe, least = (trial, least) if _gain(matrix, doubt, trial * _CIRCLE) < 1 else (safe, trial)
    return float(safe)


def _gain(matrix: np.ndarray, doubt: np.ndarray, points: np.ndarray) -> float:
    """The spectral radius of |(z − matrix)⁻¹| doubt, at its worst over the points."""
    try:
        resolvents = np.abs(np.linalg.inv(points[:, None, None] * np.eye(len(matrix)) - matrix))
        return float(np.abs(np.linalg.eigvals(resolvents.max(axis=0) @ doubt)).max())
    except np.linalg.LinAlgError:
        return np.inf
