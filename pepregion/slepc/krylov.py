"""One shift-and-invert solve by SLEPc, for the eigenvalues nearest a shift.

SLEPc sees Q(μ) = P(σ + sμ) in the power basis, with target 0 and our factorization of P(σ) as its preconditioner.
So the factorization is checked before SLEPc starts and serves the certificate afterwards, and a real PETSc reaches
any complex σ: it takes a complex vector for a real one of twice the length.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from ..matrices.matrix import Combination, align, combine
from ..matrices.petsc_matrices import create_aij, real_form
from ..parallel import runtime
from ..parallel.memory import release_freed_memory
from ..problem.evaluator import Evaluator
from ..problem.shift_invert import ShiftInvert
from .converged import converged_pairs
from .shells import Shells, shells_on, stopping_reason

# s is turned off the axes, so that in the real form no μ meets the conjugate of another.
_TURN = np.exp(0.61j)
# Up to this many eigenvalues in all, the Krylov space is the whole space.
WHOLE_SPACE = 64
# Backward errors come out near SLEPc's tolerance on small problems, and far below it on large ones.
_TOLERANCE = 1e-12
_TOLERANCE_IF_LARGE = 1e-11
# It also stops after so many cycles that converge nothing.
_RESTARTS = 4
_STALLED = 2
# An unconverged Ritz value with this relative residual is worth a look.
_CREDIBLE = 0.02
# Found beyond the distance that is enough, they widen the gap that the certificate works in. Many eigenvalues
# lie densely, so there are as many again for each twenty within it.
_SPARE = 2
_PER_SPARE = 20
# Stored entries from which solves and memory cost more than the calls around them.
_LARGE = 200_000
# A product with so many real matrices costs no more than forming and applying their complex sum.
_MOST_UNFORMED = 3
# Its basis has room to go on to so many times the number that it was set up for.
_STRETCH = 1.5

# The distance from the shift that would finish a request, if these eigenvalues were found.
Needed = Callable[[np.ndarray], float]


@dataclass(frozen=True, eq=False)
class Ritz:
    """Converged pairs, nearest the shift first, and the rough places of further eigenvalues."""

    values: np.ndarray
    vectors: np.ndarray
    hints: np.ndarray
    # If so, each pair off the real axis stands for its conjugate too.
    is_halved: bool = False

    @property
    def all_values(self) -> np.ndarray:
        if self.is_halved:
            return np.concatenate([self.values, self.values[self.values.imag != 0].conj()])
        return self.values

    def trimmed(self, shift: complex, least: int, radius: float) -> Ritz:
        """To the `least` nearest, and all within the radius. The others become hints."""
        radius = np.sort(np.abs(self.all_values - shift))[:least].max(initial=radius)
        count = np.count_nonzero(np.abs(self.values - shift) <= radius)
        others = self.all_values[np.abs(self.all_values - shift) > radius]
        return Ritz(self.values[:count], self.vectors[:, :count], np.append(others, self.hints), self.is_halved)


class _Run:
    """What SLEPc has shown of its Ritz values so far, and when it may stop."""

    def __init__(self, shells: Shells, enough: float, spare: int, count_needed: Callable[[np.ndarray], int]) -> None:
        self._count_needed = count_needed
        self._shells = shells
        self._enough = enough
        self._spare = spare
        # The credible ones among those that have not converged.
        self.thetas = np.empty(0, complex)
        # The number converged after each cycle.
        self._history: list[int] = []

    def monitor(self, _: Any, __: int, converged: int, thetas: list[complex], errors: list[float]) -> None:
        others = np.array(thetas[converged:], complex)
        self.thetas = others[(np.array(errors[converged:]) < _CREDIBLE) & (others != 0)]

    def stop(self, solver: Any, restarts: int, most_restarts: int, converged: int, nev: int) -> int:
        if self._enough < np.inf:
            thetas = _ritz_values(solver)
            inside = int(np.sum(np.abs(thetas) * self._enough >= 1))
            # The nearest few in a wide window are found long before its end.
            inside = min(inside, self._count_needed(thetas) or inside)
            nev = min(nev, inside + self._spare * max(1, inside // _PER_SPARE))
        elif converged >= nev:
            # A shift that was moved off the request's point needs more. Any other way to them costs more than a cycle.
            needed = self._count_needed(_ritz_values(solver))
            if converged < needed <= _STRETCH * nev:
                nev = needed
        self._history.append(converged)
        has_stalled = len(self._history) > _STALLED and self._history[-1 - _STALLED] == converged
        is_done = converged >= nev or self._shells.is_cancelled
        return stopping_reason(solver, is_done, restarts >= most_restarts or has_stalled)


def _ritz_values(solver: Any) -> np.ndarray:
    """From the projected problem: SLEPc shows them to a monitor only after it has asked whether to stop."""
    projected = solver.getDS()
    mat = projected.getMat(projected.MatType.A)
    schur_form = np.array(mat.getDenseArray())
    projected.restoreMat(projected.MatType.A, mat)
    return np.linalg.eigvals(np.nan_to_num(schur_form[: schur_form.shape[1]], posinf=0, neginf=0))


def nearest_pairs(
    operator: ShiftInvert,
    nev: int,
    tol: float,
    seed: int,
    enough: float = np.inf,
    most: int = 0,
    needed: Needed | None = None,
) -> Ritz:
    """About `nev` of them; maybe none. It stops at the distance `enough`, and takes up to `most` to get there.

    Where that distance is not known yet, it goes on to what turns out to be `needed`, if that is near.
    """
    evaluator = operator.evaluator
    is_real = evaluator.is_real and not operator.shift.imag
    is_large = evaluator.stored > _LARGE
    most = max(nev, most)
    release_freed_memory()
    with shells_on(evaluator.layout, is_real) as shells:
        is_real_form = shells.copies == 2
        step = operator.reach * _TURN if is_real_form else operator.reach
        # An EPS solves Q₀x = μQ₁x.
        unit = -step if evaluator.degree == 1 else step
        mats = _coefficients(shells, operator, step)
        solver = _solver_for(shells, mats)
        _size(solver, shells.copies * evaluator.dimension, shells.copies, nev, most, evaluator.degree, is_large)
        tol = min(_TOLERANCE_IF_LARGE if is_large else _TOLERANCE, tol)
        solver.setTolerances(tol, _RESTARTS * most // nev)

        def count_needed(thetas: np.ndarray) -> int:
            if needed is None or is_real_form:
                return 0
            offsets = unit / thetas[thetas != 0]
            return int(np.count_nonzero(np.abs(offsets) <= needed(operator.shift + offsets)))

        run = _Run(shells, enough / abs(step), _SPARE, count_needed)
        solver.setStoppingTest(run.stop)
        solver.setMonitor(run.monitor)
        shells.precondition(solver.getST(), lambda b: operator.factored.solve(b) / operator.units[:, None])
        solver.setInitialSpace([shells.vector(mats[0], start) for start in _starts(evaluator, is_real, seed)])
        shells.run(solver)
        with runtime.blaming("SLEPc's solver"):
            values, vectors = converged_pairs(solver)

    # Of a real form's Ritz values, half are mirror images that nothing tells from the others.
    hints = np.empty(0, complex)
    if is_real_form:
        values, vectors = _from_real_form(operator, values, vectors)
    else:
        hints = operator.shift + unit / run.thetas
    order = np.argsort(np.abs(values))[: np.sum(np.isfinite(values))]
    # Only real arithmetic gives exact conjugates.
    is_halved = operator.is_real and not runtime.is_complex()
    if is_halved:
        order = order[values[order].imag >= 0]
    vectors = vectors[:, order]
    vectors *= operator.units[:, None]
    return Ritz(operator.shift + unit * values[order], vectors, hints, is_halved)


def _coefficients(shells: Shells, operator: ShiftInvert, step: complex) -> list[Any]:
    """Those of Q, times diag(units). Forming one saves time at each step, but a large one costs memory."""
    evaluator = operator.evaluator
    taylor = evaluator.basis.taylor(operator.shift) * step ** np.arange(evaluator.degree + 1)[:, None]

    def coefficient(weights: np.ndarray) -> Any:
        terms = np.count_nonzero(weights)
        if terms > _MOST_UNFORMED or (terms and evaluator.stored <= _LARGE):
            rows = _formed(evaluator, weights, operator.units)
            return shells.owned(create_aij(evaluator.layout, real_form(rows) if shells.copies == 2 else rows))
        combination = Combination(weights, evaluator.matrices)
        return shells.matrix(lambda x: combination @ (operator.units[:, None] * x))

    # Q₀ is only ever solved with.
    return [coefficient(0 * taylor[0]), *map(coefficient, taylor[1:])]


def _solver_for(shells: Shells, mats: list[Any]) -> Any:
    """By shift-and-invert at 0."""
    if len(mats) == 2:
        solver = shells.solver("EPS", "krylovschur")
        solver.setOperators(*mats)
        solver.setProblemType(solver.ProblemType.GNHEP)
        solver.setPurify(False)
    else:
        solver = shells.solver("PEP", "toar")
        solver.setOperators(mats)
        solver.setExtract(solver.Extract.NONE)
    solver.setTarget(0)
    solver.setWhichEigenpairs(solver.Which.TARGET_MAGNITUDE)
    st = solver.getST()
    st.setType("sinvert")
    st.setMatMode(st.MatMode.SHELL)
    return solver


def _starts(evaluator: Evaluator, is_real: bool, seed: int) -> list[np.ndarray]:
    """A random vector for each degree, in PETSc's scalars."""
    PETSc, _ = runtime.start()
    count = min(evaluator.degree, evaluator.layout.size)
    pairs_of_columns = np.hsplit(evaluator.layout.noise(seed, 2 * count), count)
    if is_real:
        return [pair[:, 0] for pair in pairs_of_columns]
    return [pair.ravel().view(PETSc.ScalarType) for pair in pairs_of_columns]


def _size(solver: Any, dimension: int, copies: int, nev: int, most: int, degree: int, is_large: bool) -> None:
    if dimension <= copies * WHOLE_SPACE:
        solver.setDimensions(dimension, dimension)
        return
    steps = 2 * nev + 12
    if most > nev:
        # With the number in doubt, short cycles stop close to it.
        steps = 2 * nev
    elif is_large:
        # Where solves are what costs, one long cycle takes fewer than two short ones. Later values lie denser.
        steps = max(steps, int(nev * min(2.5 + nev / 800, 3)))
    # The start vectors, one for each degree, must fit in.
    steps = max(steps, nev + 2 * degree)
    ncv = min(dimension, copies * (steps if most == nev else steps + most))
    solver.setDimensions(min(copies * most, ncv - 1), ncv, min(copies * steps, ncv))


def _formed(evaluator: Evaluator, weights: np.ndarray, units: np.ndarray) -> csr_matrix:
    used = np.flatnonzero(weights)
    total = combine(weights[used], align([evaluator.matrices[k] for k in used]))
    return total.scaled(np.ones(len(units)), units).rows()


def _from_real_form(operator: ShiftInvert, values: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The real form has each μ and its conjugate; μ itself is the one whose vector (a, b) has b = −ia."""
    ours, theirs = (vectors[0::2] + sign * 1j * vectors[1::2] for sign in (1, -1))
    is_ours = operator.evaluator.team.sum(np.sum(np.abs(ours) ** 2 - np.abs(theirs) ** 2, axis=0)) > 0
    return values[is_ours], ours[:, is_ours]
