"""Factorizations of linear combinations of fixed matrices, by the user's direct solver or the one that suits them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from ..errors import SetupError, SolverError
from ..matrices.matrix import Combination, Matrix, align
from ..matrices.scaling import power_of_two
from ..parallel import runtime
from ..parallel.team import Team
from .lapack import DenseLU
from .petsc_direct import OWN_PREFIX, PARALLEL_SOLVERS, USERS_PREFIX, PetscDirect
from .superlu import SuperLU

# Up to here SuperLU's factors cost no more than MUMPS's, and its solves are several times cheaper.
_SUPERLU_ROWS = 10_000
_SUPERLU_ENTRIES = 600_000
# In complex arithmetic it has no advantage of its own over a complex MUMPS.
_COMPLEX_SUPERLU_ENTRIES = 300_000
# MUMPS is the faster from fronts of so many unknowns on, if it works in the arithmetic of the matrix.
_WIDE_FRONT = 120
_SOLVER_OPTION = "st_pc_factor_mat_solver_type"

Solver = DenseLU | SuperLU | PetscDirect


def suits_superlu(matrix: Matrix) -> bool:
    return matrix.team.size == 1 and (is_small(matrix) or runtime.running_petsc() is None)


def is_small(matrix: Matrix) -> bool:
    """Whether one rank factors it as fast as several."""
    return matrix.layout.size <= _SUPERLU_ROWS or matrix.stored <= _SUPERLU_ENTRIES


def can_factor(team: Team) -> bool:
    return team.size == 1 or runtime.has_package("mumps")


def users_solver() -> str | None:
    """The direct solver that PETSc's options name, or imply by options of MUMPS."""
    PETSc = runtime.running_petsc()
    if PETSc is None:
        return None
    implied = any(name.startswith("st_mat_mumps_") for name in runtime.given_options())
    return PETSc.Options().getString(_SOLVER_OPTION, "") or ("mumps" if implied else None)


def can_share() -> bool:
    """Whether several ranks can work on one of the solver's factorizations."""
    name = users_solver()
    return runtime.has_package("mumps") if name is None else name in PARALLEL_SOLVERS


def _is_bulky(pattern: csr_matrix) -> bool:
    """Whether a mesh is a solid's: the fronts of a search through it are wide, and so will those of the factors be."""
    size = pattern.shape[0]
    if size < _WIDE_FRONT * 10:
        return False
    order, parents = breadth_first_order(pattern, 0)
    depth = 1
    row = order[-1]
    while row:
        depth = depth + 1
        row = parents[row]
    return len(order) / depth > max(_WIDE_FRONT, np.sqrt(len(order)))


def _common_pattern(matrices: Sequence[Matrix]) -> tuple[Matrix, list[np.ndarray | slice]]:
    """It holds the whole diagonal. With the places of each matrix's entries in its rows."""
    marks = [matrix.mapped(lambda data: np.ones(len(data), np.int8)) for matrix in matrices]
    *aligned, _ = align([*marks, Matrix.identity(matrices[0].layout).mapped(lambda data: data.astype(np.int8))])
    places = [matrix.rows().data != 0 for matrix in aligned]
    return aligned[0], [slice(None) if is_own.all() else is_own for is_own in places]


class Factor:
    """Factors Σ weights[k] · matrices[k] for one set of weights after another. Collective; close it after use.

    With no `solver` named, no option of the user's applies, and determinants can be had.
    Each solve is followed by `refinements` steps of iterative refinement.
    """

    def __init__(self, matrices: Sequence[Matrix], solver: str | None = None, is_symmetric: bool = False) -> None:
        self.layout = matrices[0].layout
        self.team = matrices[0].team
        self.refinements = 0
        self._matrices = matrices
        self._name = solver
        self._is_symmetric = is_symmetric
        self._pattern, self._places = _common_pattern(matrices)
        self._rows = self._pattern.rows()
        self._data = [matrix.rows().data for matrix in matrices]
        self._row_sums = np.array([matrix.row_sums() for matrix in matrices])
        self._solvers: dict[bool, Solver] = {}
        self._transposed: Factor | None = None
        self._weights = self._transposed_weights = np.empty(0)

    def _new_solver(self, is_real: bool) -> Solver:
        if self._name is not None:
            by_halves = self._is_symmetric and runtime.given_options().get("st_pc_type") == "cholesky"
            return PetscDirect(self.layout, self._rows, self._name, USERS_PREFIX, is_real, by_halves)
        if self._pattern.is_tiny:
            return DenseLU(self._rows)
        if self.team.size == 1:
            # In a real PETSc only SuperLU has complex arithmetic.
            is_cheap = suits_superlu(self._pattern) and (is_real or self._pattern.stored <= _COMPLEX_SUPERLU_ENTRIES)
            if is_cheap and runtime.running_petsc() and is_real != runtime.is_complex():
                is_cheap = not _is_bulky(self._rows)
            is_available = (
                runtime.running_petsc() and runtime.has_package("mumps") and (is_real or runtime.is_complex())
            )
            if is_cheap or not is_available:
                return SuperLU(self._rows)
        elif not runtime.has_package("mumps"):
            raise SetupError(
                f"factoring a matrix on {self.team.size} ranks needs a PETSc with MUMPS; "
                "run on one rank, or solve with one rank a group"
            )
        return PetscDirect(self.layout, self._rows, "mumps", OWN_PREFIX, is_real, self._is_symmetric)

    def factor(self, weights: np.ndarray) -> bool:
        """False if the combination is exactly singular or overflows."""
        self._weights = weights if weights.imag.any() else weights.real
        self.refinements = 0
        with np.errstate(all="ignore"):
            data = self._scaled_entries()
        if not self.team.all(np.isfinite(data).all()):
            return False
        is_real = not np.iscomplexobj(data)
        if is_real not in self._solvers:
            self._close_solvers()
            self._solvers[is_real] = self._new_solver(is_real)
        self.solver = self._solvers[is_real]
        with runtime.phase("Factor"):
            if not isinstance(self.solver, PetscDirect):
                return self.solver.factor(data)
            self.solver.fill(data)
            del data
            return self.solver.factor()

    def _scaled_entries(self) -> np.ndarray:
        """Pivoting compares rows, so they are brought to one size; by powers of two, which round nothing."""
        terms = [term for term in zip(self._weights, self._places, self._data) if term[0]]
        data = np.zeros(len(self._rows.indices), np.result_type(float, self._weights, *(term[2] for term in terms)))
        for weight, places, entries in terms:
            data[places] += entries if weight == 1 else weight * entries
        sizes = np.abs(self._weights) @ self._row_sums
        self._left = power_of_two(sizes ** (-0.5 if self._is_symmetric else -1))
        self._right = self._left if self._is_symmetric else np.ones(len(sizes))
        data *= self._left.repeat(np.diff(self._rows.indptr))
        if self._is_symmetric:
            data *= self._pattern.at_columns(self._right, self._rows.indices)
        return data

    def solve(self, b: np.ndarray, transposed: bool = False) -> np.ndarray:
        """For a vector, or the columns of an array. The result may be real if the matrix and `b` are."""
        transposed = transposed and not self._is_symmetric
        if transposed and (self.refinements or not self.solver.solves_transposed):
            return self._transpose().solve(b)
        x = self._solve_once(b, transposed)
        for _ in range(self.refinements):
            x += self._solve_once(b - Combination(self._weights, self._matrices) @ x, False)
        return x

    def _solve_once(self, b: np.ndarray, transposed: bool) -> np.ndarray:
        before, after = (self._right, self._left) if transposed else (self._left, self._right)
        return (after * self.solver.solve((before * b.T).T, transposed).T).T

    def _transpose(self) -> Factor:
        """A factorization of its own, since not all of PETSc's solvers have transposed solves."""
        if self._transposed is None:
            self._transposed = Factor([matrix.transposed() for matrix in self._matrices], self._name)
        if self._transposed_weights is not self._weights:
            if not self._transposed.factor(self._weights):
                raise SolverError(f"the solver {self._name!r} factors P(z), but breaks down on its transpose")
            self._transposed_weights = self._weights
        self._transposed.refinements = self.refinements
        return self._transposed

    def solve_adjoint(self, b: np.ndarray) -> np.ndarray:
        return self.solve(b.conj(), transposed=True).conj()

    def log_determinant(self) -> complex:
        scaling = np.log(self._left).sum() + np.log(self._right).sum()
        return self.solver.log_determinant() - float(self.team.sum(scaling))

    def _close_solvers(self) -> None:
        while self._solvers:
            self._solvers.popitem()[1].close()

    def close(self) -> None:
        self._close_solvers()
        if self._transposed is not None:
            self._transposed.close()


class FactorStock:
    """The `Factor`s of one list of matrices. One that is given back keeps its symbolic analysis for the next taker."""

    def __init__(self, matrices: Sequence[Matrix], is_symmetric: bool) -> None:
        self._matrices = matrices
        self._is_symmetric = is_symmetric
        self._solvers: dict[Factor, str | None] = {}
        self._idle: list[Factor] = []

    def take(self, solver: str | None) -> Factor:
        for factor in self._idle:
            if self._solvers[factor] == solver:
                self._idle.remove(factor)
                return factor
        factor = Factor(self._matrices, solver, self._is_symmetric)
        self._solvers[factor] = solver
        return factor

    def give_back(self, factor: Factor) -> None:
        if factor in self._solvers:
            self._idle.append(factor)

    def close(self) -> None:
        """Those that are still taken too."""
        self._idle.clear()
        while self._solvers:
            self._solvers.popitem()[0].close()
