"""The energy norm of K + R²M: estimates by Lanczos, which only suggest, and inertia tests, which prove."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import cached_property

import numpy as np
from scipy.linalg import eigh_tridiagonal

from ...factors import hermitian, inertia
from ...factors.inertia import Inertia, Term, diagonal_matrix
from .form import Form, Unprovable

Operator = Callable[[np.ndarray], np.ndarray]

# Lanczos steps for the ends of a spectrum to a percent, and for its size to a factor of 2.
STEPS = 30
FEW_STEPS = 8
_BREAKDOWN = 1e-12
# How far below its estimate the lowest squared frequency is tested.
_HOLE_SHARES = (0.98, 0.5)
# Multiples of R² by which the stiffness may fail to be semidefinite, as when it was printed with few digits.
_SAGS = (1e-4, 0.1)


class Energy:
    """The pencil (K, M). A pair (k, m) stands for kK + mM, and t for a squared frequency."""

    def __init__(self, form: Form, radius: float, factors: ExitStack) -> None:
        self.stiffness = form.stiffness
        self.mass = form.mass
        self.weights = form.weights
        self.layout = form.mass.layout
        self.team = form.mass.team
        self.size = form.size
        self.pair = np.array([1, radius * radius])
        found = factors.enter_context(inertia.of_sum(self.terms(self.pair), -1, self.weights))
        if found is None or found.negative:
            raise Unprovable(
                "K + R²M is not definite beyond rounding: the stiffness A0 is indefinite or far from Hermitian, or R "
                "is too small to resolve beside its largest entries, as with penalty springs or a very fine mesh"
            )
        self._factors = found

    def terms(self, pair: np.ndarray) -> list[Term]:
        return [(float(pair[0]), self.stiffness), (float(pair[1]), self.mass)]

    def exceeds(self, pair: np.ndarray, terms: Sequence[Term]) -> bool:
        """Whether kK + mM is proven to be at least the sum of the terms."""
        negated = [(-factor, matrix) for factor, matrix in terms]
        return inertia.is_semidefinite([*self.terms(pair), *negated], self.weights)

    def shifted(self, t: float, side: int) -> AbstractContextManager[Inertia | None]:
        """K − tM: at least so many modes lie below t with side +1, and at most so many up to t with −1."""
        return inertia.of_sum(self.terms(np.array([1, -t])), side, self.weights)

    def extremes(self, terms: Sequence[Term], steps: int = STEPS) -> tuple[float, float]:
        """Estimates, from inside, of the least and the largest ratio of the sum to K + R²M."""
        values, _ = self._ritz(lambda x: self._factors.solve(_product(terms, x)), self.terms(self.pair), steps)
        return float(values[0]), float(values[-1])

    def resolution(self, terms: Sequence[Term]) -> float:
        """The multiple of K + R²M that it takes to pass a test of these terms, for their rounding alone."""
        allowance = diagonal_matrix(self.layout, inertia.margin(terms, self.weights))
        return 4 * self.extremes([(1, allowance)], FEW_STEPS)[1]

    @cached_property
    def _own_resolution(self) -> float:
        return self.resolution(self.terms(self.pair))

    def blur(self, t: float) -> float:
        """How far from a mode at t a test must stay."""
        return self._own_resolution * (abs(t) + self.pair[1])

    def modes_near(self, factors: Inertia, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """Ascending estimates of 1/(t − shift) from the factors of K − shift·M, and their residuals."""
        return self._ritz(lambda x: factors.solve(self.mass @ x), [(1, self.mass)], steps)

    def lowest(self) -> float:
        """A proven lower bound on t, which for a free structure is a little below 0."""
        exactly_semidefinite = hermitian.is_weakly_dominant(self.stiffness)
        for sag in (self.blur(0), *(share * self.pair[1] for share in _SAGS)):
            with self.shifted(-sag, -1) as found:
                if found is None or found.negative:
                    continue
                estimate = 1 / self.modes_near(found, STEPS)[0][-1]
            for share in _HOLE_SHARES:
                level = share * estimate - sag
                if 0 < level < np.inf and self.exceeds(np.array([1, -level]), []):
                    return float(level)
            return 0.0 if exactly_semidefinite else -sag
        raise Unprovable("the Hermitian part of the stiffness A0 is not semidefinite")

    def _ritz(self, operator: Operator, inner: Sequence[Term], steps: int) -> tuple[np.ndarray, np.ndarray]:
        """Ritz values and residuals of an operator that is self-adjoint in the inner product of `inner`."""
        vector = self.weights * self.layout.noise(4)
        vector[(self.stiffness.diagonal == 0) & (self.mass.diagonal == 0)] = 0
        length = np.sqrt(self.team.dot(vector, _product(inner, vector)).real)
        basis = []
        diagonal = []
        coupling = []
        for _ in range(min(steps, self.size)):
            basis.append(vector / length)
            vector = operator(basis[-1])
            stacked = np.array(basis)
            projection = 0.0
            for _ in range(2):
                parts = self.team.sum(stacked.conj() @ _product(inner, vector))
                vector = vector - parts @ stacked
                projection = projection + parts[-1].real
            length = np.sqrt(max(self.team.dot(vector, _product(inner, vector)).real, 0))
            diagonal.append(projection)
            coupling.append(length)
            if not length > _BREAKDOWN * np.abs(diagonal).max():
                break
        size = np.abs([*diagonal, *coupling]).max() or 1
        if not np.isfinite(size):
            raise Unprovable("the scales of the coefficients and of R are too far apart for double precision")
        if len(diagonal) == 1:
            return np.array(diagonal), np.array(coupling)
        values, vectors = eigh_tridiagonal(np.array(diagonal) / size, np.array(coupling[:-1]) / size)
        return values * size, coupling[-1] * np.abs(vectors[-1])


def _product(terms: Sequence[Term], x: np.ndarray) -> np.ndarray:
    return np.asarray(sum(factor * (matrix @ x) for factor, matrix in terms))
