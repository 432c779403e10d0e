"""Factorizations distributed by PETSc: LU by MUMPS, and the inertia of a Hermitian matrix."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from ..errors import SetupError
from ..matrices.matrix import Matrix, csr
from ..matrices.petsc_matrices import create_aij, petsc_arrays, real_form
from ..parallel import runtime
from ..parallel.team import Layout

# ICNTL(14), the percentage of extra workspace: pivoting at interior shifts outgrows the default.
WORKSPACE = 100
_MOST_WORKSPACE = 10_000
_OUT_OF_WORKSPACE = (-8, -9, -11, -14, -15, -17, -20)
_OUT_OF_MEMORY = (-5, -7, -13, -19)
_INERTIA_OPTIONS = {
    "mat_mumps_icntl_13": "1",  # ScaLAPACK would keep the last pivots out of the count
    "mat_mumps_icntl_14": str(WORKSPACE),
    "mat_mumps_icntl_24": "1",  # count zero pivots
    "mat_superlu_dist_rowperm": "NOROWPERM",
    "mat_superlu_dist_equil": "0",
    "mat_superlu_dist_replacetinypivot": "0",
}


def _factored(mat: Any, kind: str, solver: str, prefix: str, settings: dict[str, str]) -> Any:
    """A KSP that has tried to factor `mat`."""
    ksp = runtime.start()[0].KSP().create(mat.getComm())
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(mat)
    ksp.setType("preonly")
    ksp.pc.setType(kind)
    ksp.pc.setFactorSolverType(solver)
    with runtime.temporary_options({prefix + name: value for name, value in settings.items()}):
        ksp.setUp()
    return ksp


class Mumps:
    """Factors matrices of one pattern, keeping the symbolic analysis. Options have the prefix st_.

    A real PETSc gets the real form of twice the size, whose determinant has no phase.
    """

    def __init__(self, layout: Layout, pattern: csr_matrix, workspace: int = WORKSPACE) -> None:
        if not runtime.has_package("mumps"):
            raise SetupError(
                f"factoring a matrix on {layout.team.size} ranks needs a PETSc with MUMPS; "
                "run on one rank, or solve with one rank a group"
            )
        self.has_phase, self.workspace = runtime.is_complex(), workspace
        self._pattern, self._team = pattern, layout.team
        self._mat = create_aij(layout, self._rows(pattern.data))
        self._x, self._b = self._mat.createVecs()
        self._ksp: Any = None
        self._factors: Any = None

    def _rows(self, data: np.ndarray) -> csr_matrix:
        rows = csr(data, self._pattern.indices, self._pattern.indptr, self._pattern.shape[1])
        return rows if self.has_phase else real_form(rows)

    def factor(self, data: np.ndarray) -> bool:
        self._mat.setValuesCSR(*petsc_arrays(self._rows(data)))
        self._mat.assemble()
        while True:
            if self._ksp is None:
                # The first attempt honours the user's -st_mat_mumps_ options; they would undo a larger workspace.
                prefix = "st_" if self.workspace <= WORKSPACE else "pepregion_retry_"
                settings = {"mat_mumps_icntl_14": str(self.workspace), "mat_mumps_icntl_33": "1"}
                self._ksp = _factored(self._mat, "lu", "mumps", prefix, settings)
                self._factors = self._ksp.pc.getFactorMatrix()
            else:
                self._ksp.pc.setUp()
            status = self._factors.getMumpsInfog(1)
            if status >= 0:
                return True
            self._discard()
            if status in _OUT_OF_MEMORY:
                raise SetupError(f"MUMPS ran out of memory (INFOG(1) = {status}); use more ranks in a group")
            if status not in _OUT_OF_WORKSPACE or self.workspace >= _MOST_WORKSPACE:
                return False
            self.workspace = max(3 * self.workspace, 50)

    def solve(self, b: np.ndarray, transposed: bool = False) -> np.ndarray:
        if b.ndim == 2:
            return self._solve_block(b)
        # The transpose of the real form is the real form of the conjugate transpose.
        flip = transposed and not self.has_phase
        self._b.array_w[:] = np.array(b.conj() if flip else b, complex).view(self._b.array_r.dtype)
        (self._factors.solveTranspose if transposed else self._factors.solve)(self._b, self._x)
        x = self._x.array_r.copy().view(complex)
        return x.conj() if flip else x

    def _solve_block(self, b: np.ndarray) -> np.ndarray:
        PETSc = runtime.start()[0]
        sizes = (self._mat.getSizes()[0], (PETSc.DECIDE, b.shape[1]))
        right, solution = (PETSc.Mat().createDense(sizes, comm=self._mat.getComm()).setUp() for _ in range(2))
        if len(b):
            right.getDenseArray()[:] = np.array(b.T, complex, order="C").view(PETSc.ScalarType).T
        right.assemble()
        solution.assemble()
        self._factors.matSolve(right, solution)
        x = np.array(solution.getDenseArray().T, order="C").view(complex).T if len(b) else b.astype(complex)
        right.destroy()
        solution.destroy()
        return x

    def log_determinant(self) -> complex:
        mantissa = complex(self._factors.getMumpsRinfog(12), self._factors.getMumpsRinfog(13))
        modulus = math.log(abs(mantissa) or 5e-324) + self._factors.getMumpsInfog(34) * math.log(2)
        return complex(modulus, np.angle(mantissa)) if self.has_phase else complex(modulus / 2)

    def _discard(self) -> None:
        if self._ksp is not None:
            self._factors.destroy()
            self._ksp.destroy()
        self._ksp = self._factors = None

    def close(self) -> None:
        self._discard()
        for item in (self._x, self._b, self._mat):
            item.destroy()


def inertia_solver() -> str | None:
    """MUMPS counts negative pivots in real arithmetic only."""
    name = "superlu_dist" if runtime.is_complex() else "mumps"
    return name if runtime.has_package(name) else None


def is_definite(matrix: Matrix) -> bool:
    """Whether a Hermitian matrix has an LDLᵀ factorization with positive pivots."""
    PETSc, solver = runtime.start()[0], inertia_solver()
    assert solver is not None
    mat = create_aij(matrix.layout, matrix.rows() if matrix.is_real else real_form(matrix.rows()))
    mat.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    mat.setOption(PETSc.Mat.Option.HERMITIAN, True)
    ksp = _factored(mat, "cholesky", solver, "pepregion_inertia_", _INERTIA_OPTIONS)
    factors = ksp.pc.getFactorMatrix()
    definite = matrix.team.all(ksp.getConvergedReason() >= 0) and factors.getInertia()[2] == mat.getSize()[0]
    for item in (factors, ksp, mat):
        item.destroy()
    return definite
