"""P at one point, ready to be solved with: by its own factors, or by anybody's solver."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..factors.factor import Factor, users_solver
from ..matrices.matrix import EPS, Combination
from .evaluator import Evaluator

# A matrix is singular to working precision if a relative change of its entries by this much makes it so.
NOISE = 1e-15
# Solves with a larger backward error are refined, at most this often.
ACCURATE_SOLVE = 1e-12
_MOST_REFINEMENTS = 3
# Below this nearness to singularity, a poor scaling of the columns may be all there is to it.
_SUSPECT_NEARNESS = 1e-11

Solve = Callable[[np.ndarray], np.ndarray]


class Factored:
    """`solve` applies the inverse of the evaluator's P(shift) to a vector or to columns. Collective."""

    def __init__(
        self, evaluator: Evaluator, shift: complex, solve: Solve, solve_transposed: Solve | None = None
    ) -> None:
        self.evaluator = evaluator
        self.shift = shift
        self.solve = solve
        self._solve_transposed = solve if evaluator.is_symmetric else solve_transposed

    @classmethod
    def in_users_units(cls, evaluator: Evaluator, shift: complex, solve: Solve, multiple: complex = 1) -> Factored:
        """By a solver of complex columns for P as it was given, divided by `multiple`."""

        def scaled_solve(b: np.ndarray) -> np.ndarray:
            columns = (b if b.ndim == 2 else b[:, None]) / evaluator.left[:, None]
            return (multiple * solve(columns + 0j) / evaluator.right[:, None]).reshape(b.shape)

        return cls(evaluator, shift, scaled_solve)

    @property
    def transposed(self) -> Factored:
        """Pᵀ at the same point, by the same factors."""
        assert self._solve_transposed is not None
        return Factored(self.evaluator.transposed, self.shift, self._solve_transposed, self.solve)

    @property
    def matrix(self) -> Combination:
        return Combination(self.evaluator.basis.values(self.shift), self.evaluator.matrices)

    def trial(self) -> tuple[np.ndarray, float]:
        """The solution for a random right-hand side, and its backward error."""
        team = self.evaluator.team
        sizes = self.evaluator.row_sizes(self.shift)
        b = sizes * self.evaluator.layout.noise(7)
        x = self.solve(b + 0j)
        misfit = team.largest(np.abs(b - self.matrix @ x) / sizes)
        return x, misfit / team.largest(np.abs(x)) if misfit < np.inf else np.inf

    def distance(self, vector: np.ndarray) -> float:
        """To the nearest eigenvalue, roughly: where a higher Taylor term catches up with P(shift)."""
        evaluator = self.evaluator
        products = np.column_stack([matrix @ vector for matrix in evaluator.matrices])
        images = self.solve(products @ evaluator.basis.taylor(self.shift)[1:].T)
        growths = evaluator.team.max(np.abs(images).max(axis=0, initial=0))
        return float(np.min(np.nan_to_num(growths, nan=np.inf) ** (-1 / np.arange(1, evaluator.degree + 1))))

    @property
    def entries(self) -> int:
        """Of the factors, if that is known."""
        return 0

    def close(self) -> None:
        """Another's solver stays as it is."""

    def __enter__(self) -> Any:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Direct(Factored):
    """By factors of its own. Once it is closed, the next one takes over their symbolic analysis."""

    def __init__(self, evaluator: Evaluator, shift: complex, lu: Factor) -> None:
        super().__init__(evaluator, shift, lu.solve, lambda b: lu.solve(b, transposed=True))
        self._lu = lu
        self._is_closed = False

    @classmethod
    def at(cls, evaluator: Evaluator, shift: complex, for_determinant: bool = False) -> Direct | None:
        """None if P(shift) is exactly singular. Not every solver has determinants, so no option applies to those."""
        evaluator.team.heed_interrupt()
        if not evaluator.may_factor:
            return None
        lu = evaluator.factors.take(None if for_determinant else users_solver())
        if lu.factor(evaluator.basis.values(shift)):
            return cls(evaluator, shift, lu)
        evaluator.factors.give_back(lu)
        return None

    def close(self) -> None:
        if not self._is_closed:
            self._is_closed = True
            self.evaluator.factors.give_back(self._lu)

    @property
    def entries(self) -> int:
        return self._lu.solver.entries

    @property
    def _moduli(self) -> Combination:
        evaluator = self.evaluator
        return Combination(np.abs(evaluator.basis.values(self.shift)), [m.moduli for m in evaluator.matrices])

    def best_vector(self, seed: int = 0) -> tuple[np.ndarray, float]:
        """The x of nearly least backward error (one step of Hager's estimator), and that error."""
        layout = self.evaluator.layout
        signs = np.exp(1j * np.angle(self._lu.solve_adjoint(layout.noise(seed))))
        vector = self.solve(self.evaluator.row_sizes(self.shift) * signs)
        growth = layout.team.largest(np.abs(vector))
        return (vector / growth, 1 / growth) if 0 < growth < np.inf else (layout.noise(seed) + 0j, 0.0)

    def clearance(self, vector: np.ndarray, nearness: float) -> float:
        """About the relative change of single entries that makes P(shift) singular, from `best_vector`.

        Far from the typical modulus the columns may be badly scaled again, and `nearness` much too small.
        """
        layout = self.evaluator.layout
        moduli = self._moduli
        for step in range(4 if 0 < nearness < _SUSPECT_NEARNESS else 0):
            old = np.abs(vector) / layout.team.largest(np.abs(vector)) + 1e-100
            signs = np.exp(1j * np.angle(self._lu.solve_adjoint(layout.noise(step) / old)))
            vector = self.solve((moduli @ old) * signs)
            nearness = max(nearness, 1 / max(layout.team.largest(np.abs(vector) / old), 1))
        return nearness

    def make_accurate(self) -> float | None:
        """Refine the solves as they need it. About how far the nearest eigenvalue is; None if the shift is one."""
        x, error = self.trial()
        while ACCURATE_SOLVE < error < np.inf and self._lu.refinements < _MOST_REFINEMENTS:
            self._lu.refinements += 1
            x, error = self.trial()
        if not error <= ACCURATE_SOLVE:
            return None
        growth = self.evaluator.team.largest(np.abs(x))
        if growth * NOISE > 1 and self.clearance(x, 1 / growth) <= NOISE:
            return None
        return self.distance(x / growth)

    def determinant(self) -> tuple[complex, float]:
        """log det P(shift), and about the relative change of entries that makes P(shift) singular."""
        vector, nearness = self.best_vector()
        clearance = self.clearance(vector, nearness)
        if clearance > nearness:
            # Only factors that are right entry by entry have the benefit of that measure.
            clearance = max(nearness, clearance * EPS / max(self._entrywise_error(vector), EPS))
        return self._lu.log_determinant(), clearance

    def _entrywise_error(self, vector: np.ndarray) -> float:
        """The backward error of a solve whose result has entries of the sizes in `vector`."""
        layout = self.evaluator.layout
        moduli = self._moduli
        b = (moduli @ np.abs(vector)) * layout.noise(9) + 0j
        x = self.solve(b)
        return layout.team.largest(np.abs(b - self.matrix @ x) / np.maximum(moduli @ np.abs(x), 1e-300))


def borrowed(evaluator: Evaluator, shift: complex, solve: Solve) -> Factored | None:
    """By another's factorization, if it is an accurate one of a multiple of the given, symmetric P(shift)."""
    team = evaluator.team
    unit = Factored.in_users_units(evaluator, shift, solve)
    b = evaluator.row_sizes(shift) * evaluator.layout.noise(8)
    image = unit.matrix @ unit.solve(b)
    factored = Factored.in_users_units(evaluator, shift, solve, team.dot(image, b) / (team.dot(image, image) or 1))
    x, error = factored.trial()
    return factored if error <= ACCURATE_SOLVE and team.largest(np.abs(x)) * _SUSPECT_NEARNESS < 1 else None
