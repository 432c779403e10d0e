"""How the basis grows: by T(σ)⁻¹ of residuals. They are true residuals, so the solves may be rough."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...matrices import tall
from ...matrices.matrix import EPS
from ...problem.factored import Factored
from .eigenpairs import Residuals
from .probes import CERTIFYING, Probes
from .projection import BLOCK, Projection

# Progress is slow if the last few steps have not gained this factor, and has ended if that lasts for many.
_GAIN = 4.0
RECENT = 3
PATIENCE = 40
# Of the residuals at hand, directions that are weaker than this part of the strongest wait for a later step.
_WEAK_PROBES = 0.25
_WEAK_PAIRS = 0.1
# Points of the edge that are looked at in a step, besides the one that was worst.
_GLANCE = 4
# A factorization is taken to cost so many solves, and one more for so many of the factors' entries in a row. Each
# vector of the basis adds as much to a solve as such an entry does.
_LEAST_SOLVES = 24
_ENTRIES_PER_SOLVE = 3
# The next one is likely complex.
_COMPLEX_PER_REAL = 3
# Measuring and solving for a Ritz pair costs about this part of adding a vector.
_PAIR_PER_VECTOR = 0.3
_MOST_KRYLOV_STEPS = 3
# A residual within this factor of its own rounding needs extended precision.
_NEAR_ROUNDING = 2.0


class Crowded(Exception):
    """The domain holds too many eigenvalues, or has too many next to it."""


class Stalled(Exception):
    """Rounding, or the solver, keeps the domain from being cleared."""


def is_slow(history: list[float], steps: int) -> bool:
    return len(history) > steps and _GAIN * min(history[-steps:]) > min(history[:-steps])


class Growth:
    """It holds T at one shift, unless the basis is the whole space. Collective; close it after use.

    `opener` gives T at or next to another shift, if that may be had. No stage adds more than `most` vectors.
    """

    def __init__(
        self,
        projection: Projection,
        factored: Factored | None,
        opener: Callable[[complex], Factored | None] | None,
        most: int,
    ) -> None:
        self.projection = projection
        self.most = most
        self._evaluator = projection.evaluator
        self._factored = factored
        self._opener = opener
        # Since the last factorization.
        self._solves = 0

    def reduce(self, probes: Probes, points: np.ndarray, target: float, enough: float = np.inf) -> None:
        """Until the probes' residual is below the target at all the points, or the basis has `enough` vectors."""
        projection = self.projection
        limit = len(projection) + self.most
        weights = self._evaluator.basis.values(points).T
        history: list[float] = []
        queue = np.random.default_rng(0).permutation(len(points)).tolist()
        while queue and not projection.is_whole_space and len(projection) < enough:
            # Each step looks at a few: the point that was worst, and those that have waited longest.
            failing: dict[int, tuple[float, np.ndarray]] = {}
            while queue and len(failing) <= _GLANCE:
                k = queue.pop(0)
                solution, _ = probes.solved(weights[k])
                estimate = probes.estimate(weights[k], solution)
                if estimate > target:
                    failing[k] = (estimate, solution)
            if not failing:
                return
            worst = max(failing, key=lambda k: failing[k][0])
            estimate, solution = failing.pop(worst)
            queue = [worst, *queue, *failing]

            history.append(estimate)
            if len(projection) >= limit:
                raise Crowded
            # While eigenvalues are still being found, the residual stays above 1.
            if is_slow(history, PATIENCE) and min(history[:-PATIENCE]) < 1:
                raise Stalled
            is_rounding = estimate < _NEAR_ROUNDING * EPS * self.size_of_terms(weights[worst], solution)
            if is_rounding and projection.make_precise():
                continue
            if is_slow(history, RECENT):
                self.move_if_it_pays(points[worst])
            residual = probes.residual(weights[worst], np.nan_to_num(solution, posinf=0, neginf=0))
            # Where T is far from definite, the correction can lie in the basis. The residual never does.
            if not (self._add(residual, _WEAK_PROBES) or projection.extend(residual)):
                raise Stalled

    def size_of_terms(self, weights: np.ndarray, solution: np.ndarray) -> float:
        """Of TU, before they cancel."""
        return float((np.abs(weights) @ self._evaluator.norms) * np.linalg.norm(solution))

    def correct(self, residuals: Residuals, slowest: complex) -> int:
        """Add the corrections of Ritz pairs. Returns by how many vectors the basis has grown."""
        growth = 0
        for columns, are_left in ((residuals.right, False), (residuals.left, True)):
            pairs = len(columns)
            if not pairs:
                continue
            block = np.hstack(columns)
            columns.clear()
            added = self._add(block, _WEAK_PAIRS, are_left)
            growth += added
            # After accurate solves all residuals lie in a few directions. Krylov steps then cost less than a new look.
            steps = min(int(_PAIR_PER_VECTOR * pairs / max(added, 1) + 0.5), _MOST_KRYLOV_STEPS)
            for _ in range(steps):
                added = self._add(self._applied_to_last(added, slowest, are_left), _WEAK_PAIRS, are_left)
                growth += added
        return growth

    def _applied_to_last(self, count: int, point: complex, are_left: bool) -> np.ndarray:
        """T(point) − T(σ) on the newest vectors."""
        assert self._factored is not None
        basis = self._evaluator.basis
        weights = basis.values(point) - basis.values(self._factored.shift)
        vectors = self.projection.last(count)
        if are_left:
            return self.projection.transposed_terms.applied(vectors.conj(), weights)
        return self.projection.terms.applied(vectors, weights)

    def _add(self, residuals: np.ndarray, weak: float, are_left: bool = False) -> int:
        """Left vectors are held as their conjugates."""
        assert self._factored is not None
        projection = self.projection
        team = self._evaluator.team
        team.heed_interrupt()
        residuals = projection.in_own_numbers(residuals)
        if not team.all(np.isfinite(residuals).all()):
            return 0
        strongest = tall.column_norms(team, residuals).max(initial=0)
        directions = projection.main_directions(residuals, weak * strongest)
        self._solves += directions.shape[1]
        growth = 0
        for first in range(0, directions.shape[1], BLOCK):
            block = directions[:, first : first + BLOCK]
            if are_left:
                growth += projection.extend(self._factored.transposed.solve(block).conj())
            else:
                growth += projection.extend(self._factored.solve(block))
        return growth

    def move_if_it_pays(self, point: complex) -> None:
        """For when progress is slow there: once the solves have cost as much as a factorization."""
        assert self._factored is not None
        if self._opener is None or self._solves < self._solves_per_factorization():
            return
        earlier = self._factored.shift
        self._factored.close()
        self._factored = self._opener(point) or self._opener(earlier)
        self._solves = 0
        if self._factored is None:
            raise Stalled

    def _solves_per_factorization(self) -> float:
        assert self._factored is not None
        entries = self._factored.entries / self._evaluator.layout.size
        factorization = entries * (_LEAST_SOLVES + entries / _ENTRIES_PER_SOLVE)
        if self.projection.is_real:
            factorization *= _COMPLEX_PER_REAL
        return max(factorization / (entries + len(self.projection)), CERTIFYING)

    def close(self) -> None:
        if self._factored is not None:
            self._factored.close()
