"""One shift-and-invert solve by SLEPc, for the eigenvalues nearest a shift.

SLEPc sees Q(μ) = P(σ + sμ) in the power basis, with target 0 and our factorization of P(σ) as its preconditioner.
So the factorization is checked before SLEPc starts and serves the certificate afterwards, and a real PETSc reaches
any complex σ: it takes a complex vector for a real one of twice the length.
"""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from ..matrices.matrix import Combination, align, combine
from ..matrices.petsc_matrices import create_aij, real_form
from ..parallel import interrupts, runtime
from ..problem.evaluator import Evaluator
from ..problem.shift_invert import ShiftInvert
from .converged import solved_pairs
from .options import hidden_options
from .shells import Callbacks

# s is turned off the axes, so that in the real form no μ meets the conjugate of another.
_TURN = np.exp(0.61j)
# Up to this many eigenvalues in all, the Krylov space is the whole space.
WHOLE_SPACE = 64
# Backward errors come out near SLEPc's tolerance on small problems, and far below it on large ones.
_TOLERANCES = (1e-12, 1e-11)
# It also stops after so many cycles that converge nothing.
_RESTARTS, _STALLED = 4, 2
# An unconverged Ritz value with this relative residual is worth a look.
_CREDIBLE = 0.02
# Found beyond the distance that is enough, they widen the gap that the certificate works in. Many eigenvalues
# lie densely, so there are as many again for each twenty within it.
_SPARE, _PER_SPARE = 2, 20
# Stored entries from which solves and memory cost more than the calls around them.
_LARGE = 200_000
# A product with so many real matrices costs no more than forming and applying their complex sum.
_MOST_UNFORMED = 3


@dataclass(frozen=True, eq=False)
class Ritz:
    """Converged pairs, nearest the shift first, and the rough places of further eigenvalues."""

    values: np.ndarray
    vectors: np.ndarray
    hints: np.ndarray


class _Run:
    """What SLEPc has shown of its Ritz values so far, and when it may stop."""

    def __init__(self, callbacks: Callbacks, enough: float, spare: int) -> None:
        self._callbacks, self._enough, self._spare = callbacks, enough, spare
        self.thetas, self._history = np.empty(0, complex), list[int]()

    def monitor(self, _: Any, __: int, converged: int, thetas: list[complex], errors: list[float]) -> None:
        ritz = np.array(thetas, complex)
        self.thetas = ritz[converged:][(np.array(errors[converged:]) < _CREDIBLE) & (ritz[converged:] != 0)]

    def stop(self, solver: Any, restarts: int, most_restarts: int, converged: int, nev: int) -> int:
        if self._enough < np.inf:
            inside = int(np.sum(np.abs(_ritz_values(solver)) * self._enough >= 1))
            nev = min(nev, inside + self._spare * max(1, inside // _PER_SPARE))
        if converged >= nev or self._callbacks.is_cancelled:
            return int(solver.ConvergedReason.CONVERGED_TOL)
        self._history.append(converged)
        has_stalled = len(self._history) > _STALLED and self._history[-1 - _STALLED] == converged
        return int(solver.ConvergedReason.DIVERGED_ITS if restarts >= most_restarts or has_stalled else 0)


def _ritz_values(solver: Any) -> np.ndarray:
    """From the projected problem: SLEPc shows them to a monitor only after it has asked whether to stop."""
    projected = solver.getDS()
    mat = projected.getMat(projected.MatType.A)
    schur_form = np.array(mat.getDenseArray())
    projected.restoreMat(projected.MatType.A, mat)
    return np.linalg.eigvals(np.nan_to_num(schur_form[: schur_form.shape[1]], posinf=0, neginf=0))


def nearest_pairs(
    operator: ShiftInvert, nev: int, tol: float, seed: int, enough: float = np.inf, most: int = 0
) -> Ritz:
    """About `nev` of them; maybe none. It stops at the distance `enough`, and takes up to `most` to get there."""
    PETSc, SLEPc = runtime.start()
    evaluator, shift, units = operator.evaluator, operator.shift, operator.units
    is_real = evaluator.is_real and not shift.imag
    copies = 1 if runtime.is_complex() or is_real else 2
    step = operator.reach * (_TURN if copies == 2 else 1)
    taylor = evaluator.basis.taylor(shift) * step ** np.arange(evaluator.degree + 1)[:, None]
    sizes, comm = (copies * len(units), copies * evaluator.layout.size), runtime.petsc_comm(evaluator.team)
    most = max(nev, most)
    callbacks = Callbacks(evaluator.team, is_real)
    # Just outside an approximation's disk, its poles' eigenvalues crowd, and none converges.
    run = _Run(callbacks, enough / abs(step), _SPARE if evaluator.basis.errors is None else 0)

    with interrupts.deferred(), ExitStack() as cleanup:

        def owned(item: Any) -> Any:
            cleanup.callback(item.destroy)
            return item

        def coefficient(weights: np.ndarray) -> Any:
            """Σ weights[k] Aₖ diag(units). Forming it saves time at each step, but a large one costs memory."""
            terms = np.count_nonzero(weights)
            if terms > _MOST_UNFORMED or terms and evaluator.stored <= _LARGE:
                rows = _formed(evaluator, weights, units)
                return owned(create_aij(evaluator.layout, real_form(rows) if copies == 2 else rows))
            combination = Combination(weights, evaluator.matrices)
            context = callbacks.shell(lambda x: combination @ (units[:, None] * x))
            return owned(PETSc.Mat().createPython((sizes, sizes), context, comm=comm)).setUp()

        # Q₀ is only ever solved with.
        mats = [coefficient(weights) for weights in (0 * taylor[0], *taylor[1:])]
        if evaluator.degree == 1:
            solver, sign = owned(SLEPc.EPS().create(comm)), -1
            solver.setOperators(*mats)
            solver.setType("krylovschur")
            solver.setProblemType(SLEPc.EPS.ProblemType.GNHEP)
            solver.setPurify(False)
        else:
            solver, sign = owned(SLEPc.PEP().create(comm)), 1
            solver.setOperators(mats)
            solver.setType("toar")
            solver.setExtract(SLEPc.PEP.Extract.NONE)
        dimension = copies * evaluator.dimension
        _size(solver, dimension, copies, nev, most, evaluator.degree, evaluator.stored > _LARGE)
        tol = max(min(_TOLERANCES[evaluator.stored > _LARGE], tol), operator.factored.tolerance)
        solver.setTolerances(tol, _RESTARTS * most // nev)
        solver.setStoppingTest(run.stop)
        solver.setTarget(0)
        solver.setWhichEigenpairs(solver.Which.TARGET_MAGNITUDE)
        solver.setMonitor(run.monitor)
        _invert_by(solver.getST(), callbacks.shell(lambda b: operator.factored.solve(b) / units[:, None], agrees=True))
        starts = [owned(mats[0].createVecRight()) for _ in range(min(evaluator.degree, evaluator.layout.size))]
        for start, noise in zip(starts, np.hsplit(evaluator.layout.noise(seed, 2 * len(starts)), len(starts))):
            start.array_w[:] = noise[:, 0] if is_real else noise.ravel().view(PETSc.ScalarType)
        solver.setInitialSpace(starts)
        with callbacks.raising(), runtime.forced_options(hidden_options()):
            values, vectors = solved_pairs(solver)

    if copies == 2:
        values, vectors = _from_real_form(operator, values, vectors)
    order = np.argsort(np.abs(values))[: np.sum(np.isfinite(values))]
    vectors *= units[:, None]
    # Of a real form's Ritz values, half are mirror images that nothing tells from the others.
    hints = shift + sign * step / run.thetas if copies == 1 else np.empty(0, complex)
    return Ritz(shift + sign * step * values[order], vectors[:, order], hints)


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


def _invert_by(st: Any, shell: Any) -> None:
    # The st_ options are meant for the real factorization, not for this shell.
    st.setOptionsPrefix("pepregion_shell_")
    st.setType("sinvert")
    st.setMatMode(st.MatMode.SHELL)
    ksp = st.getKSP()
    ksp.setType("preonly")
    ksp.pc.setType("python")
    ksp.pc.setPythonContext(shell)


def _from_real_form(operator: ShiftInvert, values: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The real form has each μ and its conjugate; μ itself is the one whose vector (a, b) has b = −ia."""
    ours, theirs = (vectors[0::2] + sign * 1j * vectors[1::2] for sign in (1, -1))
    is_ours = operator.evaluator.team.sum(np.sum(np.abs(ours) ** 2 - np.abs(theirs) ** 2, axis=0)) > 0
    return values[is_ours], ours[:, is_ours]
