"""The main theorem of A. Melman, *Eigenvalue bounds for matrix polynomials in generalized bases*.

The eigenvalues of Σₖ Aₖ qₖ(z) lie within γρ of the zeros of q₁ … qₙ, with ρ the Cauchy radius of Σₖ Aₖ zᵏ.
A component holds m eigenvalues for each zero of qₙ in it.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..bases import Basis, rounding
from ..geometry.shapes import Disks, Lemniscates
from .bound import PAD, Bound, Part
from .cauchy import cauchy_radius
from .norms import Norm


def disk_radius(gammas: np.ndarray, norms: np.ndarray, floor: float) -> float:
    """γρ for the monic basis, rescaled so that every step has γ = 1; no other scaling gives less."""
    if not np.isfinite(gammas).all():
        return np.inf
    return cauchy_radius(norms * np.cumprod(gammas[::-1] * (1 + rounding(len(gammas))))[::-1], floor)


def norms_in(basis: Basis, norm: Norm) -> np.ndarray:
    """The norms of the lower coefficients after a change from the power basis to the monic `basis`."""
    mix, majorant = basis.from_powers()
    return norm(mix[:-1], majorant[:-1])


def melman(name: str, basis: Basis, norms: np.ndarray, norm: Norm, sharp: bool) -> Bound | None:
    """`norms` are those of the lower coefficients in the monic basis. None if the basis fails the condition.

    `sharp` adds the proof's own inequality, Σₖ ‖Aₖ‖|qₖ(z)| ≥ ‖Aₙ⁻¹‖⁻¹|qₙ(z)|.
    """
    radius = disk_radius(basis.gammas(), norms, norm.floor) + basis.blur
    if not np.isfinite(radius):
        return None
    size = norm.columns.polynomial.layout.size
    top = basis.zeros[-1]
    centers = np.array(list(dict.fromkeys(np.concatenate(basis.zeros))))
    moduli = np.abs(centers) + radius
    touching = np.abs(np.subtract.outer(centers, centers)) <= 2 * radius + 4 * PAD * np.add.outer(moduli, moduli)
    count, labels = connected_components(touching, directed=False)
    groups = [centers[labels == label] for label in range(count)]
    parts = tuple(Part(Disks(group, radius), size * int(np.isin(top, group).sum())) for group in groups)
    disks = Disks(centers, radius)
    if not sharp:
        return Bound(name, (disks,), norm.proven, parts)
    weights = norms[None, :] / norm.floor * (1 + rounding(basis.degree))
    inequality = Lemniscates(top[None, :], weights, basis.zeros[:-1], basis.blur)
    return Bound(name, (disks, inequality), norm.proven, parts, anchors=(top, np.full(len(top), size)))
