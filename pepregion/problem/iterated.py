"""P at one point, solved with by a preconditioned Krylov method."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..factors.preconditioned import Preconditioned
from ..matrices.matrix import align, combine
from ..matrices.motions import Motions
from .evaluator import Evaluator
from .factored import Factored

# The relative residual of the solves. They only propose vectors for a basis.
_ROUGH = 0.03
# Where the diagonal outweighs the rest of each row by this factor, multigrid is not needed.
_DOMINANT = 1.05


def is_dominant(evaluator: Evaluator, z: complex) -> bool:
    weights = evaluator.basis.values(z)
    diagonal = sum(weight * matrix.diagonal for weight, matrix in zip(weights, evaluator.matrices))
    rests = [matrix.row_sums() - np.abs(matrix.diagonal) for matrix in evaluator.matrices]
    return evaluator.team.all(np.all(np.abs(diagonal) > _DOMINANT * (np.abs(weights) @ rests)))


class Iterated(Factored):
    """Its solves are rough. It serves many searches, and lasts until `release`."""

    def __init__(
        self,
        evaluator: Evaluator,
        shift: complex,
        motions: Motions,
        is_dominant: bool,
        on_solve: Callable[[int], None],
    ) -> None:
        super().__init__(evaluator, shift, partial(self._solve, False), partial(self._solve, True))
        self._motions = motions
        self._is_dominant = is_dominant
        self._on_solve = on_solve
        self._solvers: dict[bool, Preconditioned] = {}

    def solver(self, transposed: bool = False) -> Preconditioned:
        """Of P in the user's units, which some preconditioners count on."""
        if transposed not in self._solvers:
            evaluator = self.evaluator
            matrix = combine(evaluator.basis.values(self.shift), align(evaluator.matrices))
            matrix = matrix.scaled(1 / evaluator.left, 1 / evaluator.right)
            self._solvers[transposed] = Preconditioned(
                matrix.transposed() if transposed else matrix, self._motions, evaluator.is_symmetric, self._is_dominant
            )
        return self._solvers[transposed]

    def _solve(self, transposed: bool, b: np.ndarray) -> np.ndarray:
        before = self.evaluator.left
        after = self.evaluator.right
        if transposed:
            before, after = after, before
        self._on_solve(b.shape[1])
        return np.asarray(self.solver(transposed).solve(b / before[:, None], _ROUGH) / after[:, None])

    def release(self) -> None:
        while self._solvers:
            self._solvers.popitem()[1].close()
