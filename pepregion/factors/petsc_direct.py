"""Factorizations by one of PETSc's direct solvers, on any number of ranks."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from ..errors import WITHOUT_FACTORS, SetupError, SolverError
from ..matrices.matrix import by_real_parts, csr, row_of_entries
from ..matrices.petsc_matrices import create_aij, petsc_arrays, real_form
from ..parallel import runtime
from ..parallel.memory import release_freed_memory
from ..parallel.team import Layout, Team

USERS_PREFIX = "st_"
OWN_PREFIX = "pepregion_factor_"
PARALLEL_SOLVERS = ("mumps", "superlu_dist", "pastix", "mkl_cpardiso", "strumpack")
# ICNTL(14), the percentage of extra workspace: pivoting at interior shifts outgrows the default.
WORKSPACE = 100
_MOST_WORKSPACE = 10_000
# Values of MUMPS's INFOG(1).
_SINGULAR = (-6, -10)
_OUT_OF_WORKSPACE = (-8, -9, -11, -14, -15, -17, -20)
_OUT_OF_MEMORY = (-5, -7, -13, -19)
# Each right-hand side in a block costs the solver a vector of global length.
_WIDEST_BLOCK = 16


class PetscDirect:
    """Factors matrices of one pattern, keeping the symbolic analysis.

    A real PETSc gets complex entries as the real form of twice the size, whose determinant has no phase.
    MUMPS gets only the upper triangle of a symmetric matrix, for an LDLᵀ of half the cost.
    """

    def __init__(
        self, layout: Layout, pattern: csr_matrix, name: str, prefix: str, is_real: bool, is_symmetric: bool
    ) -> None:
        self.name = name
        self.workspace = WORKSPACE
        self.solves_transposed = name == "mumps"
        self._layout = layout
        self._pattern = pattern
        self._prefix = prefix
        self._is_real = is_real
        self._is_doubled = not (is_real or runtime.is_complex())
        self._is_symmetric = is_symmetric and not self._is_doubled
        self._upper: np.ndarray | None = None
        if self._is_symmetric and name == "mumps":
            self._upper = pattern.indices >= row_of_entries(pattern) + layout.rows.start
            starts = np.r_[0, np.cumsum(self._upper)][pattern.indptr]
            self._pattern = csr(pattern.data[:0], pattern.indices[self._upper], starts, layout.size)
        self._comm: Any = None
        if name == "superlu_dist":
            # PETSc 3.18 keeps its process grid with the communicator, and two factors at once leave that dangling.
            self._comm = runtime.petsc_comm(layout.team).tompi4py().Dup()
            self._layout = Layout(Team(self._comm), layout.starts)
        self._mat: Any = None
        self._ksp: Any = None
        self._factors: Any = None

    def fill(self, data: np.ndarray) -> None:
        pattern = self._pattern
        rows = csr(
            data if self._upper is None else data[self._upper], pattern.indices, pattern.indptr, pattern.shape[1]
        )
        rows = real_form(rows) if self._is_doubled else rows
        if self._mat is None:
            self._mat = create_aij(self._layout, rows)
            self._x, self._b = self._mat.createVecs()
        else:
            self._mat.setValuesCSR(*petsc_arrays(rows))
            self._mat.assemble()
        if self._is_symmetric:
            self._mat.setOption(self._mat.Option.SYMMETRIC, True)

    def factor(self) -> bool:
        """What it was last filled with. False if that is singular."""
        if self._ksp is None:
            release_freed_memory()
        while True:
            with runtime.blaming(f"the factorization by {self._description()}"):
                self._set_up()
            if self.name != "mumps":
                # A zero pivot makes the solves infinite, and they are tested before use.
                return True
            status = self._factors.getMumpsInfog(1)
            detail = self._factors.getMumpsInfog(2)
            if status >= 0:
                return True
            self._discard()
            if status in _SINGULAR:
                return False
            if status in _OUT_OF_MEMORY:
                raise SetupError(
                    f"MUMPS ran out of memory (INFOG(1) = {status}); use more ranks in a group, or {WITHOUT_FACTORS}"
                )
            if status not in _OUT_OF_WORKSPACE or self.workspace >= _MOST_WORKSPACE:
                raise SolverError(f"{self._description()} failed with INFOG(1) = {status}, INFOG(2) = {detail}")
            self.workspace *= 3

    def _description(self) -> str:
        options = [f"-{name}" for name in runtime.given_options() if name.startswith(self._prefix)]
        name = "MUMPS" if self.name == "mumps" else f"PETSc's solver {self.name!r}"
        return f"{name} (with {', '.join(options)})" if options else name

    def _set_up(self) -> None:
        if self.name != "mumps":
            # PETSc would remember a zero pivot, and not every version can be asked about one.
            self._discard()
        if self._ksp is not None:
            self._ksp.pc.setUp()
            return
        ksp = runtime.start()[0].KSP().create(self._mat.getComm())
        ksp.setOptionsPrefix(self._prefix)
        ksp.setOperators(self._mat)
        ksp.setType("preonly")
        forced = {"pc_type": "cholesky" if self._is_symmetric else "lu", "pc_factor_mat_solver_type": self.name}
        if self.name == "mumps":
            forced["mat_mumps_icntl_33"] = "1"  # the determinant
            if self.workspace > WORKSPACE or self._prefix + "mat_mumps_icntl_14" not in runtime.given_options():
                forced["mat_mumps_icntl_14"] = str(self.workspace)
        with runtime.forced_options({self._prefix + name: value for name, value in forced.items()}):
            self._ksp = ksp
            ksp.pc.setFromOptions()
            ksp.setUp()
        self._factors = ksp.pc.getFactorMatrix()

    def solve(self, b: np.ndarray, transposed: bool = False) -> np.ndarray:
        """For a vector, or the columns of an array."""
        if b.ndim == 1:
            return self.solve(b[:, None], transposed)[:, 0]
        if not (runtime.is_complex() or self._is_doubled):
            solve = partial(self._solve_columns, transposed=transposed)
            return by_real_parts(solve, b) if np.iscomplexobj(b) else solve(b)
        if self._is_real and not np.iscomplexobj(b):
            return self._solve_in_pairs(b, transposed)
        b = b.astype(complex, copy=False)
        if runtime.is_complex():
            return self._solve_columns(b, transposed)
        # The transpose of the real form is the real form of the conjugate transpose.
        pairs = np.ascontiguousarray((b.conj() if transposed else b).T).view(float).T
        x = np.ascontiguousarray(self._solve_columns(pairs, transposed).T).view(complex).T
        return x.conj() if transposed else x

    def _solve_in_pairs(self, b: np.ndarray, transposed: bool) -> np.ndarray:
        """Real factors in a complex build carry two real columns in one."""
        pairs = np.zeros((len(b), (b.shape[1] + 1) // 2), complex)
        pairs.view(float)[:, : b.shape[1]] = b
        return np.ascontiguousarray(self._solve_columns(pairs, transposed)).view(float)[:, : b.shape[1]]

    def _solve_columns(self, b: np.ndarray, transposed: bool) -> np.ndarray:
        with runtime.blaming(f"a solve by {self.name}"):
            if b.shape[1] > 1 and not transposed:
                return solve_block(self._factors, b)
            x = np.empty(b.shape, b.dtype, order="F")
            for k in range(b.shape[1]):
                self._b.array_w[:] = b[:, k]
                (self._factors.solveTranspose if transposed else self._factors.solve)(self._b, self._x)
                x[:, k] = self._x.array_r
            return x

    @property
    def entries(self) -> int:
        """Of both factors; 0 unless MUMPS has counted them, which it does in millions once they are many."""
        count = int(self._factors.getMumpsInfog(29)) if self.name == "mumps" else 0
        return (count if count >= 0 else -count * 10**6) * (2 if self._is_symmetric else 1)

    def log_determinant(self) -> complex:
        """MUMPS only."""
        mantissa = complex(self._factors.getMumpsRinfog(12), self._factors.getMumpsRinfog(13))
        modulus = math.log(abs(mantissa) or 5e-324) + self._factors.getMumpsInfog(34) * math.log(2)
        return complex(modulus / 2) if self._is_doubled else complex(modulus, np.angle(mantissa))

    def _discard(self) -> None:
        for item in (self._factors, self._ksp):
            if item is not None:
                item.destroy()
        self._ksp = self._factors = None

    def close(self) -> None:
        self._discard()
        if self._mat is not None:
            for item in (self._x, self._b, self._mat):
                item.destroy()
        if self._comm is not None:
            self._comm.Free()
        self._mat = self._comm = None


def solve_block(factors: Any, b: np.ndarray) -> np.ndarray:
    """Several right-hand sides cost little more than one, since the time goes into reading the factors."""
    PETSc = runtime.start()[0]
    x = np.empty(b.shape, b.dtype, order="F")
    for first in range(0, b.shape[1], _WIDEST_BLOCK):
        block = b[:, first : first + _WIDEST_BLOCK]
        sizes = (factors.getSizes()[0], (PETSc.DECIDE, block.shape[1]))
        right, solution = (PETSc.Mat().createDense(sizes, comm=factors.getComm()).setUp() for _ in range(2))
        if len(b):
            right.getDenseArray()[:] = block
        right.assemble()
        solution.assemble()
        factors.matSolve(right, solution)
        if len(b):
            x[:, first : first + _WIDEST_BLOCK] = solution.getDenseArray()
        right.destroy()
        solution.destroy()
    return x
