"""One shift-and-invert solve by SLEPc, for the eigenvalues nearest a shift.

SLEPc sees Q(μ) = P(σ + sμ) in the power basis, as shell matrices, with target 0 and our factorization of P(σ) as
its preconditioner. So the factorization is checked before SLEPc starts and serves the certificate afterwards, and a
real PETSc reaches any complex σ: it takes a complex vector for a real one of twice the length.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..matrices.matrix import Combination, combine
from ..parallel import interrupts, runtime
from ..problem.shift_invert import ShiftInvert
from .converged import solved_pairs
from .options import hidden_options

# s is turned off the axes, so that in the real form no μ meets the conjugate of another.
_TURN = np.exp(0.61j)
# Up to this many eigenvalues in all, the Krylov space is the whole space.
WHOLE_SPACE = 64
_TOLERANCE = 1e-12
_RESTARTS = 4
# An unconverged Ritz value with this relative residual is worth a look.
_CREDIBLE = 0.02


@dataclass(frozen=True, eq=False)
class Ritz:
    """Converged pairs, nearest the shift first, and the rough places of further eigenvalues."""

    values: np.ndarray
    vectors: np.ndarray
    hints: np.ndarray


class _Run:
    """The callbacks of one solve. An exception must not pass through SLEPc, so it is kept until SLEPc has stopped."""

    def __init__(self, operator: ShiftInvert, is_real: bool) -> None:
        self._team, self._is_real = operator.evaluator.team, is_real
        self.failure: Exception | None = None
        self.is_cancelled = False
        self.thetas = np.empty(0, complex)

    def call(self, function: Callable[[np.ndarray], np.ndarray], x: Any, y: Any) -> None:
        result, given = y.array_w, x.array_r
        if self.is_cancelled:
            result[:] = np.roll(given, 1)
            return
        try:
            image = function(given if self._is_real else given.view(complex))
            result[:] = image.real if self._is_real else np.ascontiguousarray(image).view(result.dtype)
        except Exception as error:
            self.failure, result[:] = error, given

    def agree(self) -> None:
        self.is_cancelled = self._team.any(self.failure is not None or interrupts.is_pending())

    def monitor(self, _: Any, __: int, converged: int, thetas: list[complex], errors: list[float]) -> None:
        ritz = np.array(thetas[converged:], complex)
        self.thetas = ritz[(np.array(errors[converged:]) < _CREDIBLE) & (ritz != 0)]


class _Shell:
    """A function of arrays as a PETSc shell matrix or preconditioner."""

    def __init__(self, run: _Run, function: Callable[[np.ndarray], np.ndarray]) -> None:
        self._run, self._function = run, function

    def mult(self, _: Any, x: Any, y: Any) -> None:
        self._run.call(self._function, x, y)

    def apply(self, _: Any, x: Any, y: Any) -> None:
        self._run.call(self._function, x, y)
        self._run.agree()


def nearest_pairs(operator: ShiftInvert, nev: int, tol: float, seed: int) -> Ritz:
    """About `nev` of them; maybe none."""
    PETSc, SLEPc = runtime.start()
    evaluator, shift, units = operator.evaluator, operator.shift, operator.units
    is_real = not runtime.is_complex() and evaluator.is_real and not shift.imag
    copies = 1 if runtime.is_complex() or is_real else 2
    step = operator.reach * (_TURN if copies == 2 else 1)
    taylor = evaluator.basis._taylor(shift) * step ** np.arange(evaluator.degree + 1)[:, None]
    sizes, comm = (copies * len(units), copies * evaluator.layout.size), runtime.petsc_comm(evaluator.team)
    run = _Run(operator, is_real)

    with interrupts.deferred(), ExitStack() as cleanup:

        def owned(item: Any) -> Any:
            cleanup.callback(item.destroy)
            return item

        def shell(weights: np.ndarray) -> Any:
            # At a high degree, one product for each term would cost more than forming their sum.
            is_long = np.count_nonzero(weights) > 3
            matrix = combine(weights, evaluator.aligned) if is_long else Combination(weights, evaluator.matrices)
            context = _Shell(run, lambda x: matrix @ (units * x))
            return owned(PETSc.Mat().createPython((sizes, sizes), context, comm=comm)).setUp()

        shells = [shell(weights) for weights in taylor]
        if evaluator.degree == 1:
            solver, sign = owned(SLEPc.EPS().create(comm)), -1
            solver.setOperators(*shells)
            solver.setType("krylovschur")
            solver.setProblemType(SLEPc.EPS.ProblemType.GNHEP)
            solver.setPurify(False)
        else:
            solver, sign = owned(SLEPc.PEP().create(comm)), 1
            solver.setOperators(shells)
            solver.setType("toar")
            solver.setExtract(SLEPc.PEP.Extract.NONE)
        dimension = copies * evaluator.dimension
        ncv = dimension if dimension <= copies * WHOLE_SPACE else min(dimension, copies * (2 * nev + 12))
        solver.setDimensions(ncv if ncv == dimension else min(copies * nev, ncv - 1), ncv)
        solver.setTolerances(min(_TOLERANCE, tol), _RESTARTS)
        solver.setTarget(0)
        solver.setWhichEigenpairs(solver.Which.TARGET_MAGNITUDE)
        solver.setMonitor(run.monitor)
        _invert_by(solver.getST(), _Shell(run, lambda b: evaluator.solve(b) / units))
        start = owned(shells[0].createVecRight())
        noise = evaluator.layout.noise(seed, 2)
        start.array_w[:] = noise[:, 0] if is_real else noise.ravel().view(PETSc.ScalarType)
        solver.setInitialSpace([start])
        try:
            with runtime.forced_options(hidden_options()):
                values, vectors = solved_pairs(solver)
        finally:
            evaluator.team.heed_interrupt()
            with evaluator.team.together():
                if run.failure:
                    raise run.failure

    if copies == 2:
        values, vectors = _from_real_form(operator, values, vectors)
    order = np.argsort(np.abs(values))[: np.sum(np.isfinite(values))]
    # Of a real form's Ritz values, half are mirror images that nothing tells from the others.
    hints = shift + sign * step / run.thetas if copies == 1 else np.empty(0, complex)
    return Ritz(shift + sign * step * values[order], units[:, None] * vectors[:, order], hints)


def _invert_by(st: Any, shell: _Shell) -> None:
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
