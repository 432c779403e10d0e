"""Ritz pairs of a Hermitian pencil, with bounds on both sides.

With Z = (K − σM)⁻¹(KX − MXΛ), the operator S is [[H, E*], [E, T]] in X and its M-complement, where E = −ZΘ. If T's
spectrum keeps a gap g from θⱼ, the Schur complement puts an eigenvalue within k‖Eⱼ‖²/g of it, for k columns. That is
Lehmann's bound, and knows no special case for copies. The rounding of x*Kx is added.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...matrices import tall
from ...matrices.matrix import EPS, LONG_EPS
from ...problem.pencil import Pencil
from ...verify.enclosing import wished_accuracy
from ...verify.error_bounds import ROUNDING, SAFETY
from .inverted import Inverted

# Of unit vectors, a combination with less than this square of its length is rounding.
_DEPENDENT = 1e-12
# Polishing ends with the first step that gains less than this factor.
_WORTH_A_STEP = 2.0
_MOST_STEPS = 12
_FAR_SMALLER = 1e-6
# A turn by less than this keeps the vectors orthonormal, to its square.
_SMALL_TURN = 1e-7
# So many vectors are worked on at once, to keep the temporaries small.
_BLOCK = 16
# Where a Krylov space has used up the finite eigenvalues, its further vectors are noise that leaks this much.
_NO_EIGENVECTOR = 0.05


@dataclass(frozen=True, eq=False)
class Ritz:
    """Ascending `values` μ, and M-orthonormal `vectors` as columns.

    `errors` are backward errors, and `sizes` are |x|ᵀ|K||x|. Each μ is in doubt by `doubts` within the subspace, and
    by what its `leaks`, the M-norms of the columns of Z, do from outside it.
    """

    values: np.ndarray
    vectors: np.ndarray
    errors: np.ndarray
    sizes: np.ndarray
    doubts: np.ndarray
    leaks: np.ndarray

    @classmethod
    def none(cls, rows: int) -> Ritz:
        nothing = np.empty(0)
        return cls(nothing, np.empty((rows, 0)), nothing, nothing, nothing, nothing)

    @classmethod
    def joined(cls, parts: list[Ritz]) -> Ritz:
        if len(parts) == 1:
            return parts[0]
        fields = zip(*(vars(part).values() for part in parts))
        return cls(*(np.hstack(arrays) for arrays in fields))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: np.ndarray | slice) -> Ritz:
        return Ritz(*(array[..., which] for array in vars(self).values()))

    def without_vectors(self) -> Ritz:
        return replace(self, vectors=np.empty((0, len(self))))

    def radii(self, shift: float, low: float, high: float) -> np.ndarray:
        """How far each value is from its eigenvalue, if the others lie outside the interval from `low` to `high`."""
        thetas = 1 / (self.values - shift)
        gaps = np.minimum(np.abs(thetas - 1 / (low - shift)), np.abs(thetas - 1 / (high - shift)))
        squares = len(self) * (SAFETY * thetas * self.leaks) ** 2
        # Of θ, relatively.
        moves = np.nan_to_num(2 * squares / (gaps + np.sqrt(gaps**2 + 4 * squares))) / np.abs(thetas)
        radii = self.doubts + np.abs(self.values - shift) * moves / np.maximum(1 - moves, 0)
        # The eigenvalues pair off in their order.
        upwards = np.sort(self.values + radii) - self.values
        downwards = self.values - np.sort(self.values - radii)
        return np.maximum(upwards, downwards)


def orthonormalising(gram: np.ndarray) -> np.ndarray:
    """The combinations that are orthonormal, of vectors with these inner products. Dependent ones are left out."""
    norms = np.sqrt(np.maximum(gram.diagonal().real, 0))
    norms = np.where(norms > 0, norms, np.inf)
    squares, directions = np.linalg.eigh(gram / np.outer(norms, norms))
    is_kept = squares > _DEPENDENT
    return directions[:, is_kept] / np.sqrt(squares[is_kept]) / norms[:, None]


def polished(operator: Inverted, vectors: np.ndarray, tol: float) -> Ritz:
    """The Ritz pairs in the span of the `vectors`, which are used up, after the steps of inverse iteration that pay."""
    wish = wished_accuracy(operator.pencil.evaluator.stored, tol)
    # Whether products with K are taken in extended precision.
    is_precise = False
    earlier_shortfall = np.inf
    for _ in range(_MOST_STEPS):
        pairs, corrections = _appraised(operator, vectors, is_precise)
        is_eigenvector = pairs.leaks < _NO_EIGENVECTOR
        if not is_eigenvector.all():
            pairs, corrections = _appraised(operator, (pairs.vectors - corrections)[:, is_eigenvector], is_precise)

        # A value at 0 has no size of its own, so it is measured against the least that rounding leaves clear.
        moduli = np.abs(pairs.values)
        rounding = SAFETY * ROUNDING * EPS * pairs.sizes
        least_clear = moduli[moduli > rounding].min(initial=moduli.max(initial=0))
        allowed = wish * np.maximum(moduli, least_clear)
        leaked = len(pairs) * np.abs(pairs.values - operator.shift) * (SAFETY * pairs.leaks) ** 2
        shortfall = np.nan_to_num(np.append(pairs.errors / tol, leaked / allowed), nan=0).max(initial=0)

        if not is_precise and np.any(rounding > allowed):
            is_precise = True
            earlier_shortfall = np.inf
        elif 1 < shortfall < earlier_shortfall / _WORTH_A_STEP:
            earlier_shortfall = shortfall
        else:
            break
        vectors = np.subtract(pairs.vectors, corrections, out=corrections)
    return pairs


def _appraised(operator: Inverted, x: np.ndarray, is_precise: bool) -> tuple[Ritz, np.ndarray]:
    """With Z. The array `x` is used up."""
    pencil = operator.pencil
    x, residuals = rayleigh_ritz(pencil, x, is_precise)
    values, sizes, rounding, errors = quotients(pencil, x, residuals)
    precision = LONG_EPS if is_precise else EPS
    rounding += precision * sizes

    corrections = np.empty_like(x)
    misfit = pencil.inner(x, residuals)
    leaks = np.empty(len(values))
    for which in blocks(x):
        block = np.ascontiguousarray(operator.solve(residuals[:, which]))
        misfit[which] -= pencil.inner(block, residuals)
        block -= x @ pencil.inner(x, pencil.mass @ block)
        corrections[:, which] = block
        leaks[which] = pencil.mass_norms(block)
    ascending = np.maximum.accumulate(values)
    doubts = SAFETY * (_couplings(misfit, values - operator.shift) + ROUNDING * rounding) + ascending - values
    return Ritz(ascending, x, errors, sizes, doubts, leaks), corrections


def quotients(pencil: Pencil, x: np.ndarray, forces: np.ndarray) -> np.ndarray:
    """Rows of values, sizes, the rounding beside that of Kx, and backward errors. The `forces` Kx become residuals."""
    table = np.empty((4, x.shape[1]))
    values, sizes, rounding, errors = table
    for which in blocks(x):
        block = np.ascontiguousarray(x[:, which])
        inertias = pencil.mass @ block
        # The quotients keep the digits of small values, which the projected problem has lost to the largest.
        values[which] = pencil.dots(block, forces[:, which]) / pencil.dots(block, inertias)
        forces[:, which] -= inertias * values[which]
        moduli = np.abs(block)
        residuals = np.abs(forces[:, which])
        sizes[which], mass_sizes = pencil.sizes(block)
        rounding[which] = EPS * (np.abs(values[which]) * mass_sizes + pencil.dots(moduli, residuals))
        errors[which] = _backward_errors(pencil, values[which], moduli, residuals)
    return table


def _couplings(misfit: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """How far this change of Λ moves each value: in full between close values, and by its square between others."""
    misfit = np.maximum(np.abs(misfit), np.abs(misfit.T))
    distances = np.abs(offsets)
    in_full = misfit * np.sqrt(distances[:, None] / distances)
    by_square = len(offsets) * misfit**2 / np.abs(offsets[:, None] - offsets)
    return np.fmin(in_full, by_square).sum(axis=1)


def blocks(x: np.ndarray) -> list[slice]:
    return [slice(first, min(first + _BLOCK, x.shape[1])) for first in range(0, x.shape[1], _BLOCK)]


def _mass_gram(pencil: Pencil, x: np.ndarray) -> np.ndarray:
    gram = np.empty((x.shape[1],) * 2, x.dtype)
    for which in blocks(x):
        gram[:, which] = pencil.inner(x, pencil.mass @ x[:, which])
    return gram


def rayleigh_ritz(pencil: Pencil, x: np.ndarray, is_precise: bool) -> tuple[np.ndarray, np.ndarray]:
    """X and KX."""
    x = tall.times(x, orthonormalising(_mass_gram(pencil, x)))
    forces = np.empty_like(x)
    basis = orthonormalising(_mass_gram(pencil, x))
    _, directions = np.linalg.eigh(basis.conj().T @ _projected(pencil, x, forces, is_precise) @ basis)
    x = tall.times(x, basis @ directions)
    forces = forces[:, : x.shape[1]]

    # LAPACK mixes all values by the rounding of the largest, so the small ones are parted from one another again.
    limit = np.inf
    while True:
        projected = _projected(pencil, x, forces, is_precise)
        moduli = np.abs(projected.diagonal())
        limit = _FAR_SMALLER * moduli[moduli < limit].max(initial=0)
        small = np.flatnonzero(moduli < limit)
        if len(small) < 2:
            break
        _, directions = np.linalg.eigh(projected[np.ix_(small, small)])
        x[:, small] = x[:, small] @ directions

    # And from the large ones, by one step of perturbation theory.
    values = projected.diagonal().real
    turns = np.where(moduli < moduli[:, None], projected, projected.conj().T) / (values - values[:, None])
    rotation = np.eye(len(values)) + np.where(np.abs(turns) < _SMALL_TURN, turns, 0)
    return tall.times(x, rotation), tall.times(forces, rotation)


def _projected(pencil: Pencil, x: np.ndarray, forces: np.ndarray, is_precise: bool) -> np.ndarray:
    """X*KX, with KX written to `forces`. Turned along with X, those of small values would keep the large's rounding."""
    for which in blocks(x):
        block = np.ascontiguousarray(x[:, which])
        if is_precise:
            forces[:, which] = pencil.stiffness.precise_product(block)
        else:
            forces[:, which] = pencil.stiffness @ block
    return pencil.inner(x, forces)


def _backward_errors(pencil: Pencil, values: np.ndarray, moduli: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Row by row."""
    worst_rows = (residuals / pencil.row_sizes_at(values)).max(axis=0, initial=0)
    largest_entries = (moduli / pencil.units[:, None]).max(axis=0, initial=0)
    return pencil.team.max(worst_rows) / pencil.team.max(largest_entries)
