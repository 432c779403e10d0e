"""P at one point, solved with by a preconditioned Krylov method."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial

import numpy as np

from ..factors.preconditioned import Preconditioned
from ..matrices.matrix import Combination, align, combine
from ..matrices.motions import Motions
from .evaluator import Evaluator
from .factored import Factored

# Each pass solves for what the measured residual has left. One that gains less than this has met rounding.
_PASSES = 4
_WORTH_A_PASS = 10.0
# The recurrence may stop at this many times less than what is then measured, in other units.
_SLACK = 3.0
# The residual of a certificate's first solves, for one unknown; and the most of any solve.
_ROUGHLY = 1e-2
# Where the diagonal outweighs the rest of each row by this factor, multigrid is not needed.
_DOMINANT = 1.05


def is_dominant(evaluator: Evaluator, z: complex) -> bool:
    weights = evaluator.basis.values(z)
    diagonal = sum(weight * matrix.diagonal for weight, matrix in zip(weights, evaluator.matrices))
    rests = [matrix.row_sums() - np.abs(matrix.diagonal) for matrix in evaluator.matrices]
    return evaluator.team.all(np.all(np.abs(diagonal) > _DOMINANT * (np.abs(weights) @ rests)))


class Iterated(Factored):
    """Solves reach the relative residual `tolerance`, or rounding. It serves many slices, and lasts until `release`."""

    def __init__(
        self,
        evaluator: Evaluator,
        shift: complex,
        motions: Motions,
        tolerance: float,
        is_dominant: bool,
        on_solve: Callable[[], None],
    ) -> None:
        super().__init__(evaluator, shift, partial(self._solve, False), partial(self._solve, True))
        self.tolerance = tolerance
        self._motions = motions
        self._is_dominant = is_dominant
        self._on_solve = on_solve
        self._first_tolerance = tolerance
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
        if b.ndim == 1:
            return self._solve(transposed, b[:, None])[:, 0]
        is_real = self.solver(transposed).is_real
        x = np.zeros(b.shape, b.dtype if is_real else complex, order="F")
        for given, result in zip(b.T, x.T):
            self._on_solve()
            allowed = self.tolerance * self.evaluator.team.norm(given)
            if is_real and np.iscomplexobj(b):
                # A part that is only rounding then costs nothing.
                result.real, result.imag = (
                    self._within(part, allowed, transposed) for part in (given.real, given.imag)
                )
            else:
                result[:] = self._within(given, allowed, transposed)
        return x

    def _within(self, b: np.ndarray, allowed: float, transposed: bool) -> np.ndarray:
        evaluator = self.evaluator
        solver = self.solver(transposed)
        before, after = (evaluator.right, evaluator.left) if transposed else (evaluator.left, evaluator.right)
        matrices = (evaluator.transposed if transposed else evaluator).matrices
        matrix = Combination(evaluator.basis.values(self.shift), matrices)
        x = np.zeros_like(b)
        residual = b
        size = evaluator.team.norm(b)
        for _ in range(_PASSES):
            if size <= _SLACK * allowed:
                break
            x = x + solver.solve((residual / before)[:, None], allowed / size)[:, 0] / after
            residual = b - matrix @ x
            earlier = size
            size = evaluator.team.norm(residual)
            if not size < earlier / _WORTH_A_PASS:
                break
        return x

    def roughly(self) -> AbstractContextManager[None]:
        """The random vectors grow with the size, and the residual that they must reach does not."""
        return self.loosened(_ROUGHLY / np.sqrt(self.evaluator.dimension) / self._first_tolerance)

    @contextmanager
    def loosened(self, factor: float) -> Iterator[None]:
        tolerance = self.tolerance
        self.tolerance = max(tolerance, min(factor * tolerance, _ROUGHLY))
        try:
            yield
        finally:
            self.tolerance = tolerance

    def release(self) -> None:
        while self._solvers:
            self._solvers.popitem()[1].close()
