"""K + zG with a definite K and any Hermitian G, as the pencil Gx = μKx. Its μ = −1/z crowd about 0."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..factors import inertia
from ..matrices.block_arnoldi import BlockArnoldi
from ..matrices.matrix import EPS, Matrix
from .pencil import Pencil

# Arnoldi steps that show about where the spectrum ends.
_STEPS = 12
# A row's product is rounded by up to this part of its terms.
_ROUNDING = 64 * EPS


class BucklingPencil(Pencil):
    """Its `mass` is the structure's stiffness, which is large on rough motions and small on the modes."""

    def mass_norms(self, vectors: np.ndarray) -> np.ndarray:
        _, sizes = self.sizes(vectors)
        return np.sqrt(np.abs(self.dots(vectors, self.mass @ vectors)) + _ROUNDING * sizes)

    def row_sizes_at(self, values: np.ndarray) -> np.ndarray:
        of_stiffness, of_mass = self.row_sizes
        return of_stiffness[:, None] + np.outer(of_mass, np.abs(values))


@dataclass(frozen=True)
class Reciprocal:
    """Each μ gives the one eigenvalue z = −1/μ."""

    roots_per_mode = 1
    alpha = beta = eta = rest = misfit = 0.0

    def roots(self, mu: np.ndarray) -> np.ndarray:
        return -1 / mu[None] + 0j

    def root_errors(self, mu: np.ndarray, radii: np.ndarray, rests: np.ndarray) -> np.ndarray:
        moduli = np.abs(mu[None])
        return (radii / np.maximum(moduli - radii, 0) + EPS) / moduli


class Buckling(NamedTuple):
    pencil: Pencil
    # Rough values of μ, from one end of the spectrum to the other.
    samples: np.ndarray


def as_buckling(coefficients: list[Matrix]) -> Buckling | None:
    """None unless both matrices are Hermitian, and the inertia shows the first to be definite."""
    stiffness, geometric = (matrix.narrowed() for matrix in coefficients)
    if not inertia.can_count(stiffness.team) or stiffness.team.smallest(stiffness.diagonal.real) <= 0:
        return None
    pencil = BucklingPencil.of(geometric, stiffness)
    if pencil is None:
        return None
    with inertia.of_sum([(1, stiffness)], -1) as factors:
        if factors is None or factors.negative:
            return None
        return Buckling(pencil, _samples(pencil, factors))


def _samples(pencil: Pencil, factors: inertia.Inertia) -> np.ndarray:
    def apply(block: np.ndarray) -> np.ndarray:
        return factors.solve(pencil.stiffness @ block[:, 0])[:, None]

    first = pencil.random(7, 1)
    arnoldi = BlockArnoldi(pencil.team, apply, first, first[:, :0], _STEPS + 1, pencil.layout.size)
    arnoldi.advance(_STEPS)
    basis = arnoldi.vectors
    # Unlike Arnoldi's own, these Ritz values never lie beyond the ends.
    masses, directions = np.linalg.eigh(pencil.inner(basis, pencil.mass @ basis))
    is_kept = masses > _ROUNDING * masses.max()
    basis = basis @ (directions[:, is_kept] / np.sqrt(masses[is_kept]))
    return np.linalg.eigvalsh(pencil.inner(basis, pencil.stiffness @ basis))
