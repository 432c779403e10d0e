"""The number of negative eigenvalues of a Hermitian matrix, from the pivots of an LDLᴴ factorization."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import splu

from ..errors import SetupError
from ..matrices.matrix import EPS, Matrix, align, combine
from ..matrices.petsc_matrices import create_aij, real_form
from ..matrices.scaling import power_of_two
from ..parallel import runtime
from ..parallel.team import Layout, Team

# A real multiple of a Hermitian matrix.
Term = tuple[float, Matrix]

# Up to either size SuperLU's factors cost no more than those of PETSc's solvers.
_SUPERLU_ROWS = 3_000
_SUPERLU_ENTRIES = 200_000
_PREFIX = "pepregion_inertia_"
_OPTIONS = {
    "mat_mumps_icntl_13": "1",  # ScaLAPACK would keep the last pivots out of the count
    "mat_mumps_icntl_14": "200",  # percent of extra workspace, for the pivoting of an indefinite matrix
    "mat_mumps_icntl_24": "1",  # count zero pivots
    "mat_superlu_dist_rowperm": "NOROWPERM",
    "mat_superlu_dist_equil": "0",
    "mat_superlu_dist_replacetinypivot": "0",
}
_MUMPS_SINGULAR = (-6, -10)
# Refinement must shrink a random vector of entries near 1 to this norm, which is also the chance that it hides growth.
_CONTRACTED = 1e-12
_MOST_REFINEMENTS = 12


class _Solver(Protocol):
    # None if a pivot is zero or off the diagonal.
    negative: int | None

    def solve(self, b: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Inertia:
    """A nonsingular Hermitian matrix with `negative` eigenvalues below 0, and its factors."""

    negative: int
    _solver: _Solver
    _scale: np.ndarray

    def solve(self, b: np.ndarray) -> np.ndarray:
        return self._scale * self._solver.solve(self._scale * b)


def diagonal_matrix(layout: Layout, entries: np.ndarray) -> Matrix:
    return Matrix.identity(layout).scaled(entries, np.ones(len(entries)))


def can_count(team: Team) -> bool:
    return team.size == 1 or _petsc_solver() is not None


def is_definite(matrix: Matrix) -> bool:
    """Whether a Hermitian matrix has an LDLᴴ factorization with positive pivots; its rounding is the caller's."""
    with ExitStack() as factors:
        return can_count(matrix.team) and _solver(matrix, factors).negative == 0


def is_semidefinite(terms: Sequence[Term], weights: np.ndarray | None = None) -> bool:
    """Whether the exact sum is proven definite, apart from rows that are empty in every term."""
    diagonal = sum(factor * matrix.diagonal.real for factor, matrix in terms)
    if terms[0][1].team.smallest(np.asarray(diagonal)) < 0:
        return False
    with of_sum(terms, -1, weights) as found:
        return found is not None and found.negative == 0


def margin(terms: Sequence[Term], weights: np.ndarray | None = None) -> np.ndarray:
    """A diagonal that outweighs the rounding in forming the sum, and in a product with it.

    Any positive `weights` are valid. The best bring the diagonal of the sum to 1, which is the default.
    """
    sizes = combine([abs(factor) for factor, _ in terms], align([matrix.moduli for _, matrix in terms]))
    if weights is None:
        weights = np.where(sizes.diagonal > 0, sizes.diagonal, 1) ** -0.5
    longest = sizes.team.largest(np.diff(sizes.own.indptr + sizes.far.indptr).astype(float))
    return (longest + len(terms) + 8) * EPS * (sizes @ weights) / weights


@contextmanager
def of_sum(terms: Sequence[Term], side: int, weights: np.ndarray | None = None) -> Iterator[Inertia | None]:
    """The inertia of the sum plus `side` times its margin; None if that is too near to singular. Collective.

    So with side −1 the exact sum has at most so many eigenvalues that are not positive, and with +1 at least so
    many negative ones. Empty rows count as positive.
    """
    layout = terms[0][1].layout
    allowance = margin(terms, weights)
    sizes = sum(abs(factor) * np.abs(matrix.diagonal) for factor, matrix in terms) + allowance
    empty = sum(matrix.moduli @ np.ones(len(sizes)) for factor, matrix in terms if factor) == 0
    scale = power_of_two(np.where(sizes > 0, sizes, 1) ** -0.5)
    shift = diagonal_matrix(layout, side * allowance + empty)
    total = combine([*(factor for factor, _ in terms), 1], align([*(matrix for _, matrix in terms), shift]))
    total = total.scaled(scale, scale).narrowed()
    with ExitStack() as factors:
        if not total.team.all(all(np.isfinite(block.data).all() for block in total.blocks)):
            yield None
            return
        solver = _solver(total, factors)
        if solver.negative is not None and _contracts(total, solver):
            yield Inertia(solver.negative, solver, scale)
        else:
            yield None


def _contracts(matrix: Matrix, solver: _Solver) -> bool:
    """Whether iterative refinement converges, which checks the growth of factors made without pivoting.

    If it does, F + t(A − F) is nonsingular for t from 0 to 1, so A has the inertia of its factors F.
    """
    error = matrix.layout.noise(3)
    for _ in range(_MOST_REFINEMENTS):
        error = error - solver.solve(matrix @ error)
        if matrix.team.norm(error) <= _CONTRACTED:
            return True
    return False


def _petsc_solver() -> str | None:
    """MUMPS counts negative pivots in real arithmetic only."""
    if not runtime.has_slepc():
        return None
    name = "superlu_dist" if runtime.is_complex() else "mumps"
    return name if runtime.has_package(name) else None


def _solver(matrix: Matrix, factors: ExitStack) -> _Solver:
    small = matrix.layout.size <= _SUPERLU_ROWS or matrix.stored <= _SUPERLU_ENTRIES
    rows = matrix.rows().copy()
    rows.eliminate_zeros()
    if matrix.team.size == 1 and (small or runtime.running_petsc() is None or _petsc_solver() is None):
        return _ByScipy(rows)
    return _ByPetsc(matrix, rows, factors)


class _ByScipy:
    def __init__(self, rows: csr_matrix) -> None:
        self.negative: int | None = None
        self._is_real = not np.iscomplexobj(rows)
        try:
            self._lu = splu(rows.tocsc(), "MMD_AT_PLUS_A", 0, relax=1, panel_size=4, options={"SymmetricMode": True})
        except RuntimeError:
            return
        pivots = self._lu.U.diagonal().real
        if np.array_equal(self._lu.perm_r, self._lu.perm_c) and np.all(np.abs(pivots) > 0):
            self.negative = int(np.count_nonzero(pivots < 0))

    def solve(self, b: np.ndarray) -> np.ndarray:
        if self._is_real and np.iscomplexobj(b):
            return self._lu.solve(b.real.copy()) + 1j * self._lu.solve(b.imag.copy())
        return self._lu.solve(b)


class _ByPetsc:
    """A complex matrix is factored in its real form, which has each eigenvalue twice."""

    def __init__(self, matrix: Matrix, rows: csr_matrix, factors: ExitStack) -> None:
        def owned(item: Any) -> Any:
            factors.callback(item.destroy)
            return item

        PETSc = runtime.start()[0]
        name = _petsc_solver()
        self.negative: int | None = None
        self._is_real = matrix.is_real
        # PETSc 3.18 keeps SuperLU_DIST's grid with the communicator, and two factors at once leave it dangling.
        comm = runtime.petsc_comm(matrix.team).tompi4py().Dup()
        factors.callback(comm.Free)
        mat = owned(create_aij(Layout(Team(comm), matrix.layout.starts), rows if self._is_real else real_form(rows)))
        mat.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        mat.setOption(PETSc.Mat.Option.HERMITIAN, True)
        self._x, self._b = map(owned, mat.createVecs())
        ksp = owned(PETSc.KSP().create(mat.getComm()))
        ksp.setOptionsPrefix(_PREFIX)
        ksp.setOperators(mat)
        ksp.setType("preonly")
        ksp.pc.setType("cholesky")
        ksp.pc.setFactorSolverType(name)
        with runtime.temporary_options({_PREFIX + option: value for option, value in _OPTIONS.items()}):
            ksp.setUp()
        self._factors = owned(ksp.pc.getFactorMatrix())
        if name == "mumps" and (status := self._factors.getMumpsInfog(1)) < 0 and status not in _MUMPS_SINGULAR:
            raise SetupError(f"MUMPS failed in an inertia test, with INFOG(1) = {status}")
        if matrix.team.all(ksp.getConvergedReason() >= 0):
            negative, _, positive = self._factors.getInertia()
            copies = 1 if self._is_real else 2
            if negative + positive == mat.getSize()[0] and negative % copies == 0:
                self.negative = negative // copies

    def solve(self, b: np.ndarray) -> np.ndarray:
        if not self._is_real:
            return self._solve_real(np.array(b, complex).view(float)).view(complex)
        if np.iscomplexobj(b):
            return self._solve_real(b.real) + 1j * self._solve_real(b.imag)
        return self._solve_real(b)

    def _solve_real(self, b: np.ndarray) -> np.ndarray:
        self._b.array_w[:] = b
        self._factors.solve(self._b, self._x)
        return self._x.array_r.real.copy()
