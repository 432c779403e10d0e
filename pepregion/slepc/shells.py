"""One solve by SLEPc on functions of columns, which it sees as shell matrices and preconditioners."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from ..matrices.matrix import by_real_parts
from ..parallel import interrupts, runtime
from ..parallel.team import Layout
from .converged import run_solver
from .options import hidden_options

Function = Callable[[np.ndarray], np.ndarray]
# The st_ options are meant for the real factorization or preconditioner, not for a shell.
_PREFIX = "pepregion_shell_"


@contextmanager
def shells_on(layout: Layout, is_real: bool) -> Iterator[Shells]:
    """Inside, Ctrl-C waits. All PETSc objects that were made through it end with it."""
    with interrupts.deferred(), ExitStack() as cleanup:
        yield Shells(layout, is_real, cleanup)


class Shells:
    """An exception must not pass through SLEPc, so it is kept until SLEPc has stopped.

    Unless the functions are real, a real PETSc's vectors stand for complex ones of half the length.
    """

    def __init__(self, layout: Layout, is_real: bool, cleanup: ExitStack) -> None:
        self._petsc, self._slepc = runtime.start()
        self._team = layout.team
        self._comm = runtime.petsc_comm(layout.team)
        self._is_real = is_real
        self._is_complex_build = runtime.is_complex()
        self._cleanup = cleanup
        # Of PETSc's scalars in one of the functions' numbers.
        self.copies = 1 if is_real or self._is_complex_build else 2
        self._sizes = (self.copies * len(layout.rows), self.copies * layout.size)
        self._failure: BaseException | None = None
        # After a failure on any rank, or Ctrl-C. A stopping test must then stop.
        self.is_cancelled = False

    def owned(self, item: Any) -> Any:
        self._cleanup.callback(item.destroy)
        return item

    def solver(self, kind: str, type_name: str) -> Any:
        """An "EPS" or a "PEP"."""
        solver = self.owned(getattr(self._slepc, kind)().create(self._comm))
        solver.setType(type_name)
        solver.getST().setOptionsPrefix(_PREFIX)
        return solver

    def matrix(self, function: Function, agrees: bool = False) -> Any:
        """After each product with one that `agrees`, the ranks learn of one another's failures and of Ctrl-C."""
        context = _Context(self, function, agrees)
        mat = self._petsc.Mat().createPython((self._sizes, self._sizes), context, comm=self._comm)
        return self.owned(mat).setUp()

    def precondition(self, st: Any, function: Function) -> None:
        """It takes the place of the ST's linear solver, and the ranks agree after it."""
        ksp = st.getKSP()
        ksp.setType("preonly")
        ksp.pc.setType("python")
        ksp.pc.setPythonContext(_Context(self, function, agrees=True))

    def vector(self, mat: Any, entries: np.ndarray | float = 0.0) -> Any:
        vector = self.owned(mat.createVecRight())
        vector.array_w[:] = entries
        return vector

    def run(self, solver: Any) -> None:
        """Solve, with those of the user's options that apply, and raise what was kept."""
        try:
            with runtime.forced_options(hidden_options()):
                run_solver(solver)
        finally:
            self._team.heed_interrupt()
            with self._team.together():
                if self._failure:
                    raise self._failure

    def basis(self, columns: Any, vector: Any, count: int) -> np.ndarray:
        """Of the span of a BV's first columns, in the functions' arithmetic. They pass through the `vector`."""
        basis = np.empty((count, vector.getLocalSize()), self._petsc.ScalarType)
        for k, row in enumerate(basis):
            columns.copyVec(k, vector)
            row[:] = vector.array_r
        if not self._is_real:
            return basis.view(complex).T
        if not self._is_complex_build:
            return basis.T
        # A complex SLEPc gives the vectors of a real operator arbitrary phases.
        parts = np.vstack([basis.real, basis.imag])
        _, directions = np.linalg.eigh(self._team.sum(parts @ parts.T))
        return parts.T @ directions[:, count:]

    @contextmanager
    def keeping_failure(self) -> Iterator[None]:
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            self._failure = self._failure or error

    def call(self, function: Function, x: Any, y: Any) -> None:
        result = y.array_w
        given = x.array_r
        if self.is_cancelled:
            # Any new direction lets SLEPc get to its stopping test.
            result[:] = np.roll(given, 1)
            return
        result[:] = given
        with self.keeping_failure():
            if not self._is_real:
                result[:] = np.asarray(function(given.view(complex)[:, None])[:, 0], complex).view(result.dtype)
            elif self._is_complex_build and self._team.any(given.imag.any()):
                result[:] = by_real_parts(lambda parts: function(parts).real, given[:, None])[:, 0]
            else:
                # A complex SLEPc keeps a real problem's vectors real until its first restart.
                result[:] = function(np.ascontiguousarray(given.real)[:, None])[:, 0].real

    def agree(self) -> None:
        self.is_cancelled = self._team.any(self._failure is not None or interrupts.is_pending())


class _Context:
    """What petsc4py calls for a shell."""

    def __init__(self, shells: Shells, function: Function, agrees: bool) -> None:
        self._shells = shells
        self._function = function
        self._agrees = agrees

    def mult(self, _: Any, x: Any, y: Any) -> None:
        self._shells.call(self._function, x, y)
        if self._agrees:
            self._shells.agree()

    apply = mult


def stopping_reason(solver: Any, is_done: bool, gives_up: bool) -> int:
    """What a stopping test returns."""
    if is_done:
        return int(solver.ConvergedReason.CONVERGED_TOL)
    if gives_up:
        return int(solver.ConvergedReason.DIVERGED_ITS)
    return 0
