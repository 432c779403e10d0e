"""Random right-hand sides Ω, and what the small problem's solutions leave of them: ρ(z) = Ω − T(z)U(z).

Let the eigenvalues of the small problem in a domain be T's, with the invariant pair (X, Λ). If T has a further one
there, λ, then [T(λ), T[λ, Λ]X] has a unit left null vector y, and y*Ω = y*ρ(λ). It depends on X alone, so for probes
that are drawn after X, ‖y*Ω‖ ≤ δ is unlikely. And ρ has no pole in the domain, so it is largest on the edge.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .projection import BLOCK, Projection, normal

# Real probes for a real basis; a complex probe does the work of two.
CERTIFYING = 8
# A sketch of s Gaussian rows shows less than half of a vector's length with a probability below exp(−s times this).
_SKETCH_RATE = (math.log(4) - 0.75) / 2
_SKETCH_MARGIN = 2.0
# ρ is sampled at points that are nearer each other than to its poles. This covers what lies between them.
_SAMPLING_MARGIN = 2.0


def allowed_residual(risk: float) -> float:
    """δ. Whether the probes are real or complex, ‖y*Ω‖ ≤ δ has no more than this probability."""
    return float((risk * math.factorial(CERTIFYING // 2)) ** (1 / CERTIFYING))


def sketched_limit(risk: float) -> float:
    """What a sketch may show of ρ. Half of the risk is the sketch's."""
    return allowed_residual(risk / 2) / (_SKETCH_MARGIN * _SAMPLING_MARGIN)


@dataclass(frozen=True, eq=False)
class Sketch:
    """SΩ and SAₖV for Gaussian rows S. They give about ‖ρ‖ at a cost that does not depend on the size of T."""

    of_probes: np.ndarray
    of_terms: np.ndarray

    def residual(self, weights: np.ndarray, solution: np.ndarray) -> float:
        residual = self.of_probes - np.tensordot(weights, self.of_terms, 1) @ solution
        if not np.isfinite(residual).all():
            return np.inf
        return float(np.linalg.svd(residual, compute_uv=False)[0])


class Probes:
    """`count` real ones, or half as many complex ones. Collective; they do not outlast a restart of the basis."""

    def __init__(self, projection: Projection, count: int, seed: int) -> None:
        self._projection = projection
        self._seed = seed
        self._layout = projection.evaluator.layout
        if projection.is_real:
            self._columns = normal(self._layout, seed, count) / np.sqrt(2)
        else:
            self._columns = self._layout.gaussian(seed, count // 2)
        self._sketched = self._layout.team.sum(projection.rows.T @ self._columns)
        self._coordinates = projection.coordinates(self._columns)
        self._sketches = 0

    def solved(self, weights: np.ndarray) -> tuple[np.ndarray, complex]:
        """The coordinates of U, and the logarithm of the small problem's determinant. NaN if that is singular."""
        projection = self._projection
        if len(self._coordinates) < len(projection):
            further = projection.coordinates(self._columns, len(self._coordinates))
            self._coordinates = np.vstack([self._coordinates, further])
        if not len(projection):
            return self._coordinates, 0j
        factors = projection.small.factored(weights)
        if factors is None:
            return np.full(self._coordinates.shape, np.nan), complex(np.nan)
        return factors.solve(self._coordinates), factors.log_determinant

    def estimate(self, weights: np.ndarray, solution: np.ndarray) -> float:
        """Of ‖ρ‖, to steer by."""
        return Sketch(self._sketched, self._projection.sketched_terms).residual(weights, solution)

    def residual(self, weights: np.ndarray, solution: np.ndarray) -> np.ndarray:
        return np.asarray(self._columns - self._projection.applied(solution, weights))

    def fresh_sketch(self, risk: float) -> Sketch:
        """The basis owes nothing to it, so it understates ρ too much only with a share of this probability."""
        self._sketches += 1
        share = risk / 2 / (self._sketches * (self._sketches + 1))
        blocks = math.ceil(-math.log(share) / _SKETCH_RATE / BLOCK)
        of_probes = []
        of_terms = []
        for block in range(blocks):
            rows = normal(self._layout, self._seed + 100 * self._sketches + block, BLOCK) / np.sqrt(blocks * BLOCK)
            of_probes.append(self._layout.team.sum(rows.T @ self._columns))
            of_terms.append(self._projection.tested(rows))
        return Sketch(np.concatenate(of_probes), np.concatenate(of_terms, axis=1))
