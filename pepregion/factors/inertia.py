"""The signs of the pivots of a Hermitian matrix, by whichever solver suits the team and the size."""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import splu

from ..matrices.matrix import Matrix
from ..matrices.petsc_matrices import create_aij, real_form
from ..parallel import runtime

# Up to either size SuperLU's factors cost no more than those of PETSc's solvers.
_SUPERLU_ROWS = 10_000
_SUPERLU_ENTRIES = 600_000
_PREFIX = "pepregion_inertia_"
_OPTIONS = {
    "mat_mumps_icntl_13": "1",  # ScaLAPACK would keep the last pivots out of the count
    "mat_mumps_icntl_14": "100",  # percent of extra workspace
    "mat_mumps_icntl_24": "1",  # count zero pivots
    "mat_superlu_dist_rowperm": "NOROWPERM",
    "mat_superlu_dist_equil": "0",
    "mat_superlu_dist_replacetinypivot": "0",
}


def is_definite(matrix: Matrix) -> bool:
    """Whether a Hermitian matrix has an LDLᴴ factorization with positive pivots. Collective."""
    small = matrix.layout.size <= _SUPERLU_ROWS or matrix.stored <= _SUPERLU_ENTRIES
    serial = matrix.team.size == 1
    if not (serial and (small or runtime.running_petsc() is None)) and runtime.has_slepc():
        # MUMPS counts negative pivots in real arithmetic only.
        solver = "superlu_dist" if runtime.is_complex() else "mumps"
        if runtime.has_package(solver):
            return _by_petsc(matrix, solver)
    return serial and _by_scipy(matrix)


def _by_scipy(matrix: Matrix) -> bool:
    try:
        lu = splu(matrix.own.tocsc(), "MMD_AT_PLUS_A", 0, relax=1, panel_size=4, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return np.array_equal(lu.perm_r, lu.perm_c) and bool(np.all(lu.U.diagonal().real > 0))


def _by_petsc(matrix: Matrix, solver: str) -> bool:
    PETSc = runtime.start()[0]
    mat = create_aij(matrix.layout, matrix.rows() if matrix.is_real else real_form(matrix.rows()))
    mat.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    mat.setOption(PETSc.Mat.Option.HERMITIAN, True)
    ksp = PETSc.KSP().create(mat.getComm())
    ksp.setOptionsPrefix(_PREFIX)
    ksp.setOperators(mat)
    ksp.setType("preonly")
    ksp.pc.setType("cholesky")
    ksp.pc.setFactorSolverType(solver)
    with runtime.temporary_options({_PREFIX + name: value for name, value in _OPTIONS.items()}):
        ksp.setUp()
    factors = ksp.pc.getFactorMatrix()
    definite = matrix.team.all(ksp.getConvergedReason() >= 0) and factors.getInertia()[2] == mat.getSize()[0]
    for item in (factors, ksp, mat):
        item.destroy()
    return definite
