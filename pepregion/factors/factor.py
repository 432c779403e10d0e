"""LU factorizations of linear combinations of fixed matrices, by whichever solver suits the team and the size."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..matrices.matrix import Matrix, align
from ..parallel import runtime
from ..parallel.team import Team
from .mumps import WORKSPACE, Mumps
from .superlu import SuperLU

# Up to here SuperLU's factors cost no more than MUMPS's, and its solves are several times cheaper.
_SUPERLU_ROWS = 10_000
_SUPERLU_ENTRIES = 600_000


def suits_superlu(matrix: Matrix) -> bool:
    small = matrix.layout.size <= _SUPERLU_ROWS or matrix.stored <= _SUPERLU_ENTRIES
    return matrix.team.size == 1 and (small or runtime.running_petsc() is None)


def can_factor(team: Team) -> bool:
    return team.size == 1 or runtime.has_package("mumps")


class Factor:
    """Factors Σ weights[k] · matrices[k] for one set of weights after another. Collective; close it after use."""

    def __init__(self, matrices: Sequence[Matrix], mumps_workspace: int | None = None) -> None:
        self.layout, self.team = matrices[0].layout, matrices[0].team
        *aligned, _ = align([*matrices, Matrix.identity(self.layout)])
        rows = [matrix.rows() for matrix in aligned]
        self._data = [block.data for block in rows]
        self._lengths = np.diff(rows[0].indptr)
        self._row_sums = np.array([matrix.moduli @ np.ones(len(self._lengths)) for matrix in matrices])
        self._scale = np.ones(len(self._lengths))
        self.solver: SuperLU | Mumps
        if mumps_workspace is None and self._wants_superlu(aligned[0]):
            self.solver = SuperLU(rows[0])
        else:
            self.solver = Mumps(self.layout, rows[0], mumps_workspace or WORKSPACE)

    def _wants_superlu(self, pattern: Matrix) -> bool:
        if self.team.size > 1:
            return False
        PETSc = runtime.running_petsc()
        if PETSc is None or not (runtime.is_complex() and runtime.has_package("mumps")):
            return True
        return suits_superlu(pattern) and PETSc.Options().getString("st_pc_factor_mat_solver_type", "") != "mumps"

    def factor(self, weights: np.ndarray) -> bool:
        """False if the combination is exactly singular or overflows."""
        with np.errstate(all="ignore"):
            # Pivoting compares rows, so they are brought to one size.
            self._scale = 1 / (np.abs(weights) @ self._row_sums)
            data = sum(weight * values for weight, values in zip(weights, self._data)) * self._scale.repeat(
                self._lengths
            )
        return self.team.all(np.isfinite(data).all()) and self.solver.factor(data)

    def solve(self, b: np.ndarray) -> np.ndarray:
        return self.solver.solve((b.T * self._scale).T)

    def solve_adjoint(self, b: np.ndarray) -> np.ndarray:
        return self.solver.solve(b.conj(), transposed=True).conj() * self._scale

    def log_determinant(self) -> complex:
        return self.solver.log_determinant() - float(self.team.sum(np.log(self._scale).sum()))

    def close(self) -> None:
        self.solver.close()
