"""Running a SLEPc solver, and reading its converged eigenpairs."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from ..errors import SolverError
from ..factors.petsc_direct import solve_block
from ..matrices.matrix import by_real_parts
from ..parallel import runtime
from ..problem.solvers import kind_of, matrices_of
from .options import taken_options


class Breakdown(SolverError):
    """SLEPc was set up, and failed on the way. Other steps may still find the eigenvalues."""


def is_solved(solver: Any) -> bool:
    """SLEPc keeps the reason and the number of its last solve, even when a reset has freed the vectors."""
    return bool(solver.getConvergedReason()) and solver.getBV().getSizes()[1] >= solver.getConverged()


def converged_pairs(solver: Any) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of a solved PEP, EPS or NEP, and the own rows of the eigenvectors, one a column."""
    real, imaginary = matrices_of(solver)[0].createVecs()
    values = np.empty(solver.getConverged(), complex)
    vectors = np.empty((len(values), real.getLocalSize()), complex)
    for k in range(len(values)):
        values[k] = solver.getEigenpair(k, real, imaginary)
        vectors[k] = real.array_r if np.iscomplexobj(real.array_r) else real.array_r + 1j * imaginary.array_r
    real.destroy()
    imaginary.destroy()
    return values, vectors.T


def run_solver(solver: Any) -> None:
    """With the options that it takes."""
    is_set_up = False
    try:
        with runtime.blaming("SLEPc's solver"):
            solver.setFromOptions()
            solver.setUp()
            is_set_up = True
            solver.solve()
    except SolverError as error:
        # Destroying it would fail too, so an extra reference keeps it alive.
        solver.incRef()
        if is_set_up:
            raise Breakdown(str(error)) from None
        options = taken_options()
        raise SolverError(f"{error}; it was given -{', -'.join(options)}" if options else str(error)) from None


def solved_pairs(solver: Any) -> tuple[np.ndarray, np.ndarray]:
    run_solver(solver)
    with runtime.blaming("SLEPc's solver"):
        return converged_pairs(solver)


def factorization_of(solver: Any) -> tuple[complex, Callable[[np.ndarray], np.ndarray]] | None:
    """The shift of a solver's shift-and-invert, and solves by its direct solver; None if it has none."""
    if solver.getType() not in ("toar", "stoar", "qarnoldi", "krylovschur"):
        return None
    st = solver.getST()
    if st.getType() != "sinvert" or solver.getWhichEigenpairs() == solver.Which.ALL:
        return None
    pc = st.getKSP().pc
    if pc.getType() not in ("lu", "cholesky"):
        return None

    def solve(b: np.ndarray) -> np.ndarray:
        with runtime.blaming("a solve by the solver's factorization"), ExitStack() as cleanup:
            factors = pc.getFactorMatrix()
            cleanup.callback(factors.destroy)
            if runtime.is_complex():
                return solve_block(factors, b)
            return by_real_parts(lambda parts: solve_block(factors, parts), b)

    shift = st.getShift() if kind_of(solver) == "eps" else solver.getTarget()
    return complex(shift), solve
