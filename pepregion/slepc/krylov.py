"""One shift-and-invert solve by SLEPc, for the eigenvalues nearest a shift.

SLEPc sees Q(μ) = P(σ + sμ) in the power basis, as shell matrices, with target 0 and our factorization of P(σ) as
its preconditioner. So the factorization is checked before SLEPc starts and keeps its symbolic analysis, and a real
PETSc reaches any complex σ: it takes a complex vector for a real one of twice the length.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from ..bases import tropical_roots
from ..matrices.matrix import align, combine
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from .converged import solved_pairs

# s is turned off the axes, so that in the real form no μ meets the conjugate of another.
_TURN = np.exp(0.61j)
# Up to this many eigenvalues in all, the Krylov space is the whole space.
WHOLE_SPACE = 64


class _Shell:
    """A function of complex arrays as a PETSc shell matrix or preconditioner."""

    def __init__(self, function: Callable[[np.ndarray], np.ndarray]) -> None:
        self._function = function

    def mult(self, _: Any, x: Any, y: Any) -> None:
        result = y.array_w
        result[:] = self._function(x.array_r.view(complex)).view(result.dtype)

    apply = mult


def nearest_pairs(
    evaluator: Evaluator, shift: complex, nev: int, tol: float, restarts: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """With P(shift) factored: about `nev` Ritz values, nearest first, and their vectors. Maybe none."""
    PETSc, SLEPc = runtime.start()
    taylor = evaluator.basis._taylor(shift)
    step = tropical_roots(np.abs(taylor) @ evaluator.norms)[0] * _TURN
    copies = 1 if runtime.is_complex() else 2
    dimension = copies * evaluator.degree * evaluator.layout.size
    sizes, comm = (copies * len(evaluator.right), copies * evaluator.layout.size), runtime.petsc_comm(evaluator.team)

    with ExitStack() as cleanup:

        def owned(item: Any) -> Any:
            cleanup.callback(item.destroy)
            return item

        shells, units = [], evaluator.units_at(shift)
        for power, weights in enumerate(taylor):
            used = np.flatnonzero(weights) if power else [0]
            # Q₀ is only ever solved with.
            matrix = combine((weights * step**power)[used], align([evaluator.matrices[k] for k in used]))
            matrix = matrix if units is None else matrix.scaled(np.ones(len(units)), units)
            shells.append(owned(PETSc.Mat().createPython((sizes, sizes), _Shell(matrix.__matmul__), comm=comm)).setUp())
        if evaluator.degree == 1:
            solver, sign = owned(SLEPc.EPS().create(comm)), -1
            solver.setOperators(*shells)
            solver.setProblemType(SLEPc.EPS.ProblemType.GNHEP)
            solver.setPurify(False)
        else:
            solver, sign = owned(SLEPc.PEP().create(comm)), 1
            solver.setOperators(shells)
            solver.setExtract(SLEPc.PEP.Extract.NONE)
        ncv = dimension if dimension <= copies * WHOLE_SPACE else min(dimension, copies * (2 * nev + 12))
        solver.setDimensions(min(copies * nev, ncv if ncv == dimension else ncv - 1), ncv)
        solver.setTolerances(tol, restarts)
        _invert_by(solver.getST(), evaluator.lu.solve if units is None else lambda b: evaluator.lu.solve(b) / units)
        solver.getRG().setOptionsPrefix("pepregion_shell_")
        start = owned(shells[0].createVecRight())
        start.array_w[:] = evaluator.layout.noise(100 + seed, 2).view(complex).ravel().view(PETSc.ScalarType)
        solver.setInitialSpace([start])
        solver.setFromOptions()
        _insist(solver, evaluator.degree)
        values, vectors = solved_pairs(solver, sizes[0])

    if copies == 2:
        values, vectors = _from_real_form(evaluator, values, vectors)
    vectors = vectors if units is None else units[:, None] * vectors
    with np.errstate(all="ignore"):
        values = sign * step * values
        order = np.argsort(np.abs(values))[: np.sum(np.abs(values) < 1e12 * abs(step))]
    return shift + values[order], vectors[:, order]


def _insist(solver: Any, degree: int) -> None:
    """What the user's options must not change, since the solver sees a shifted problem."""
    solver.setTarget(0)
    solver.setWhichEigenpairs(solver.Which.TARGET_MAGNITUDE)
    solver.setType("toar" if degree > 1 else "krylovschur")
    if degree > 1:
        solver.setBasis(solver.Basis.MONOMIAL)
        solver.setScale(solver.Scale.NONE)


def _invert_by(st: Any, solve: Callable[[np.ndarray], np.ndarray]) -> None:
    # The st_ options are meant for the real factorization, not for this shell.
    st.setOptionsPrefix("pepregion_shell_")
    st.setType("sinvert")
    st.setMatMode(st.MatMode.SHELL)
    ksp = st.getKSP()
    ksp.setType("preonly")
    ksp.pc.setType("python")
    ksp.pc.setPythonContext(_Shell(solve))


def _from_real_form(evaluator: Evaluator, values: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The real form has each μ and its conjugate; μ itself is the one whose vector (a, b) has b = −ia."""
    ours, theirs = (vectors[0::2] + sign * 1j * vectors[1::2] for sign in (1, -1))
    is_ours = evaluator.team.sum(np.sum(np.abs(ours) ** 2 - np.abs(theirs) ** 2, axis=0)) > 0
    return values[is_ours], ours[:, is_ours]
