"""Disks on which a split form is shown to be nonsingular without a solve: it is diagonally dominant, or passive."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...factors import inertia
from ...matrices.matrix import Combination
from ...parallel.memory import release_freed_memory
from ...problem.evaluator import Evaluator
from ...problem.functions import ANALYTIC, Functions, circles, defects

_SAMPLES = 512
_GROWTH = np.sqrt(2)
# A term may be singular, so a part of their sum is added to each. In that, the least term is so much of the largest.
_LIFT = 1e-11
_MOST_LIFT = 1e-3


class Exclusion:
    """Collective on the evaluator's team."""

    def __init__(self, evaluator: Evaluator) -> None:
        assert isinstance(evaluator.basis, Functions) and evaluator.basis.weights is not None
        self._evaluator = evaluator
        self._functions = evaluator.basis
        team = evaluator.team
        self._diagonals = np.array([matrix.diagonal for matrix in evaluator.matrices])
        self._used = np.flatnonzero(evaluator.norms)
        are_negative = np.array([team.any(np.any(diagonal.real < 0)) for diagonal in self._diagonals])
        weights = evaluator.basis.weights[self._used]
        sizes = (evaluator.basis.weights * evaluator.norms)[self._used]
        lift = min(_LIFT * sizes.max(initial=0) / sizes.min(initial=np.inf), _MOST_LIFT)
        # Row j has the weights of the matrices in the j-th sum that must be definite.
        self._sums = (np.eye(len(weights)) + lift) * np.where(are_negative[self._used], -weights, weights)
        self._may_be_passive = evaluator.is_symmetric and all(matrix.is_real for matrix in evaluator.matrices)

    def radius(self, center: complex, least: float, most: float) -> float:
        """Of about the largest such disk between these two; 0 if the least is none."""
        radius = 0.0
        trial = min(least, most)
        while radius < trial and self._is_empty(center, trial):
            radius = trial
            trial = min(_GROWTH * trial, most)
        return radius

    def _is_empty(self, center: complex, radius: float) -> bool:
        points = circles(np.array([center]), np.array([radius]), _SAMPLES)[0]
        samples = self._evaluator.team.broadcast(self._functions.values(points))
        return not defects(points, samples).any() and (self._is_dominant(samples) or self._is_passive(samples))

    def _is_dominant(self, samples: np.ndarray) -> bool:
        """Gershgorin's theorem, by rows or by columns."""
        team = self._evaluator.team
        diagonals = self._diagonals
        means = samples.mean(axis=1)
        # Each function is furthest from its mean on the edge; a whole step covers what lies between two samples.
        changes = np.abs(samples - means[:, None]).max(axis=1) + _steps(samples) + ANALYTIC * np.abs(means)
        if not team.all(np.all(np.abs(means @ diagonals) > changes @ np.abs(diagonals))):
            return False
        margins = np.abs(means @ diagonals) + np.abs(means) @ np.abs(diagonals)
        ones = np.ones(diagonals.shape[1])
        sizes = Combination(np.abs(means) + changes, [matrix.moduli for matrix in self._evaluator.matrices])
        return any(team.all(np.all(margins > sums)) for sums in (sizes @ ones, sizes.column_sums(ones)))

    def _is_passive(self, samples: np.ndarray) -> bool:
        """With T = Σ hⱼGⱼ and definite Gⱼ, x*Tx is not 0 while the phases of the hⱼ are less than half a turn apart.

        Where no hⱼ has a zero, the phases are harmonic, and furthest apart on the edge.
        """
        if not (self._may_be_passive and len(self._used)):
            return False
        weights = np.linalg.solve(self._sums.T, samples[self._used])
        turns = np.angle(np.roll(weights, 1, axis=1) / weights)
        spread = np.ptp(np.angle(weights / weights[0]), axis=0).max() + 2 * np.abs(turns).max()
        return bool(np.all(np.abs(turns.sum(axis=1)) < np.pi) and spread < np.pi) and self._are_definite

    @cached_property
    def _are_definite(self) -> bool:
        matrices = [self._evaluator.matrices[k] for k in self._used]
        # No slice is under way, and its factors would double the memory.
        self._evaluator.factors.close()
        release_freed_memory()
        return inertia.can_count(self._evaluator.team) and all(
            inertia.is_semidefinite(list(zip(weights, matrices))) for weights in self._sums
        )


def _steps(samples: np.ndarray) -> np.ndarray:
    return np.abs(samples - np.roll(samples, 1, axis=1)).max(axis=1)
