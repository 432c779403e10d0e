"""Keeping a point's scaling for the next: balancing an unsymmetric problem costs as much as factoring a small one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..bases import Basis
from ..matrices.matrix import Matrix
from ..problem.evaluator import Evaluator

# A scaling serves as long as no row's size has changed by more than this factor.
_DRIFT = 4.0


class Scaling:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._kept: tuple[np.ndarray, np.ndarray, float, np.ndarray] | None = None

    def evaluator(self, matrices: Sequence[Matrix], basis: Basis) -> Evaluator:
        """Collective."""
        if self._kept:
            left, right, modulus, sizes = self._kept
            evaluator = Evaluator([matrix.narrowed().scaled(left, right) for matrix in matrices], basis, right, modulus)
            evaluator.left = left
            if evaluator.team.largest(np.abs(np.log(evaluator.row_sizes(modulus) / sizes))) <= np.log(_DRIFT):
                return evaluator
        evaluator = Evaluator.equilibrated(matrices, basis)
        self._kept = evaluator.left, evaluator.right, evaluator.modulus, evaluator.row_sizes(evaluator.modulus)
        # Scaling a symmetric problem is cheap, and tells whether the next is symmetric too.
        if evaluator.is_symmetric:
            self.forget()
        return evaluator
