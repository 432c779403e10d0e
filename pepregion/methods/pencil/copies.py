"""The eigenvectors that a single Krylov sequence misses: above all, copies."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import leading_count
from ...matrices.block_arnoldi import BlockArnoldi
from .complement import Complement
from .inverted import Inverted

# Blocks between two looks at the Ritz values, and in a basis before it is restarted.
_STEPS = 3
_MOST_BLOCKS = 12
_MOST_LOOKS = 40
# Beside a θ that is so much larger, rounding costs a vector the digits that it needs.
_DOMINANT = 1e3
# Where the θ crowd, every step cancels a little, and over so many steps that would cost all orthogonality.
_CANCELLATION = 0.5


def product_in_units(operator: Inverted, known: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """With S without the `known` vectors, for columns in the pencil's units."""
    deflated = Complement(operator.pencil, known).motions
    units = operator.pencil.units[:, None]
    return lambda block: deflated(operator @ deflated(units * block)) / units


def nearest_others(
    operator: Inverted, known: np.ndarray, width: int, radius: float, tol: float, seed: int, or_one: bool = True
) -> np.ndarray:
    """Eigenvectors nearest the shift that are M-orthogonal to the `known`: those within the `radius`, `or_one` beyond.

    It is content with `width` of them, and may return fewer.
    """
    pencil = operator.pencil
    units = pencil.units[:, None]
    left = pencil.masses - known.shape[1]
    if not left:
        return known[:, :0]
    apply = product_in_units(operator, known)
    # One product takes out what has no mass.
    first = apply(pencil.random(seed, min(width, left)) / units)
    # Rounding may add directions without mass, so it is the size that limits the space.
    room = min(_MOST_BLOCKS * width, pencil.layout.size) + (_STEPS + 1) * first.shape[1]
    arnoldi = BlockArnoldi(pencil.team, apply, first, first[:, :0], room, pencil.layout.size, _CANCELLATION)

    for look in range(1, _MOST_LOOKS + 1):
        arnoldi.advance(arnoldi.steps + _STEPS)
        if not arnoldi.size or arnoldi.overflowed:
            return known[:, :0]
        _, projected, rest = arnoldi.matrices()
        thetas, directions = _eigenvectors(projected)
        sizes = np.abs(thetas)
        nearest = directions[:, : np.sum(_DOMINANT * sizes[: 2 * width] >= sizes[0])]
        residuals = np.linalg.norm(rest @ nearest, axis=0)
        converged = leading_count(residuals <= tol * np.linalg.norm(projected @ nearest, axis=0))
        inside = int(np.sum(sizes[: nearest.shape[1]] * radius >= 1))
        wanted = min(max(inside, 1 if or_one else 0), width)
        if converged >= wanted or arnoldi.is_exhausted or look == _MOST_LOOKS:
            break
        if arnoldi.size >= _MOST_BLOCKS * width:
            half = arnoldi.size // 2
            if pencil.is_real and thetas[half - 1].imag > 0:
                # A conjugate pair stays together.
                half += 1
            kept, _ = np.linalg.qr(directions[:, :half])
            arnoldi.restart(kept, kept.conj().T @ projected @ kept)
    count = converged if or_one else min(converged, inside)
    return units * arnoldi.images(nearest[:, :count])


def _eigenvectors(projected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The largest θ first. Rounding makes conjugate pairs of a real matrix's copies: each gets one of the parts."""
    thetas, vectors = np.linalg.eig(projected)
    order = np.argsort(-np.abs(thetas), kind="stable")
    if not np.iscomplexobj(projected):
        vectors = np.where(thetas.imag < 0, vectors.imag, vectors.real)
    return thetas[order], vectors[:, order]
