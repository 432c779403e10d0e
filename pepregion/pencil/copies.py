"""Block Arnoldi, for the eigenvectors that a single Krylov sequence misses: above all, copies."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..matrices import tall
from .pencil import Inverted
from .sturm import deflation

# Blocks between two looks at the Ritz values, and in a full basis.
_STEPS, _MOST_BLOCKS = 3, 12
_MOST_LOOKS = 40
# Of its own length, a new direction this short is rounding.
_BREAKDOWN = 1e-14
# Beside a θ that is so much larger, rounding costs a vector the digits that it needs.
_DOMINANT = 1e3


def product_in_units(operator: Inverted, known: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """With S without the `known` vectors, for columns in the pencil's units."""
    deflated, units = deflation(operator, known), operator.pencil.units[:, None]
    return lambda block: deflated(operator @ deflated(units * block)) / units


class _Arnoldi:
    """An orthonormal `basis` V in the pencil's units, and its `images` under S without the known vectors."""

    def __init__(self, operator: Inverted, known: np.ndarray, width: int, seed: int) -> None:
        self._pencil, self._times = operator.pencil, product_in_units(operator, known)
        units, room = self._pencil.units[:, None], self._pencil.masses - known.shape[1]
        # One product takes out what has no mass.
        self._next = self._times(self._pencil.random(seed, min(width, room)) / units)
        self.basis = self.images = self._next[:, :0]

    def _fresh(self, block: np.ndarray) -> np.ndarray:
        team = self._pencil.team
        block = block / np.sqrt(np.maximum(self._pencil.dots(block, block), np.finfo(float).tiny))
        for least in (_BREAKDOWN, 0.5):
            if block.shape[1]:
                basis, triangle = tall.qr(team, block - self.basis @ self._pencil.inner(self.basis, block))
                rotation, sizes, _ = np.linalg.svd(triangle, full_matrices=False)
                block = basis @ rotation[:, sizes > least]
        return block

    def step(self) -> bool:
        """False if the basis spans an invariant subspace."""
        self._pencil.team.heed_interrupt()
        block = self._fresh(self._next)
        if block.shape[1]:
            self._next = self._times(block)
            self.basis, self.images = np.hstack([self.basis, block]), np.hstack([self.images, self._next])
        return block.shape[1] > 0

    def restart(self, directions: np.ndarray) -> None:
        self._next, kept = self._fresh(self._next), np.linalg.qr(directions)[0]
        self.basis, self.images = self.basis @ kept, self.images @ kept


def nearest_others(
    operator: Inverted, known: np.ndarray, width: int, radius: float, tol: float, seed: int, or_one: bool = True
) -> np.ndarray:
    """Eigenvectors nearest the shift that are M-orthogonal to the `known`: those within the `radius`, `or_one` beyond.

    It is content with `width` of them, and may return fewer.
    """
    pencil, found = operator.pencil, known[:, :0]
    if known.shape[1] == pencil.masses:
        return found
    arnoldi = _Arnoldi(operator, known, width, seed)
    for _ in range(_MOST_LOOKS):
        is_exhausted = not all(arnoldi.step() for _ in range(_STEPS))
        if not arnoldi.basis.shape[1]:
            break
        projected = pencil.inner(arnoldi.basis, arnoldi.images)
        thetas, directions = np.linalg.eig(projected)
        order = np.argsort(-np.abs(thetas), kind="stable")
        # Rounding makes conjugate pairs of copies.
        sizes, directions = np.abs(thetas[order]), np.where(thetas.imag < 0, directions.imag, directions.real)[:, order]
        nearest = directions[:, : np.sum(_DOMINANT * sizes[: 2 * width] >= sizes[0])]
        images = arnoldi.images @ nearest
        misfits = images - arnoldi.basis @ (projected @ nearest)
        converged = int(np.argmin(np.r_[pencil.dots(misfits, misfits) <= tol**2 * pencil.dots(images, images), False]))
        inside = int(np.sum(sizes[: nearest.shape[1]] * radius >= 1))
        found = pencil.units[:, None] * images[:, : converged if or_one else min(converged, inside)]
        if is_exhausted or converged >= np.clip(inside, or_one, width):
            break
        if len(order) >= _MOST_BLOCKS * width:
            half = len(order) // 2
            arnoldi.restart(directions[:, : half + (thetas[order[half - 1]].imag > 0)])
    return found
