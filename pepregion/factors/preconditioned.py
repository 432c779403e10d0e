"""One matrix with PETSc's Krylov solver and preconditioner, by default algebraic multigrid."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix, diags

from ..errors import SolverError
from ..matrices.matrix import Matrix, by_real_parts, csr
from ..matrices.motions import Motions
from ..matrices.petsc_matrices import real_form
from ..parallel import runtime
from ..parallel.memory import release_freed_memory
from ..parallel.team import Layout
from .petsc_direct import USERS_PREFIX

# A trial solve must gain so many digits in so many steps. Multigrid on a solid takes about 15.
_TRIAL_TOLERANCE = 1e-5
_TRIAL_STEPS = 500
# More steps than these are worth a note.
_SLOW = 40
# With these, a cycle is positive definite even if the matrix is not, which the Sturm check relies on.
_DEFINITE = {"mg_levels_pc_jacobi_abs": "", "mg_coarse_sub_pc_type": "cholesky"} | {
    f"{part}pc_factor_shift_type": "positive_definite" for part in ("", "sub_", "mg_coarse_", "mg_coarse_sub_")
}
_INDEFINITE = (-8, -10)


class Stalled(SolverError):
    """The preconditioner is too weak for the problem."""


class Preconditioned:
    """`steps` is what the trial solve took, and `cycles` counts the uses of the preconditioner. Close it after use.

    Rows are padded to whole blocks, so a node may lack some unknowns, or be split between ranks.
    """

    def __init__(self, matrix: Matrix, motions: Motions, is_symmetric: bool, is_dominant: bool = False) -> None:
        self.layout = matrix.layout
        self.team = matrix.team
        self._motions = motions
        self.is_real = matrix.is_real
        self.cycles = 0
        self._is_dominant = is_dominant
        self._is_doubled = not (self.is_real or runtime.is_complex())
        self._owned = ExitStack()
        self._scales = np.sqrt(np.abs(matrix.diagonal))
        chosen = runtime.given_options().get(f"{USERS_PREFIX}ksp_type")
        self.has_users_solver = chosen not in (None, "preonly")
        self._has_users_tolerance = f"{USERS_PREFIX}ksp_rtol" in runtime.given_options()
        try:
            with runtime.blaming("setting up the preconditioner"):
                self._mat = self._padded(matrix)
                del matrix
                release_freed_memory()
                self._set_up(is_symmetric and self.is_real and not is_dominant)
            self.steps = self._trial()
        except BaseException:
            self.close()
            raise

    def _own(self, item: Any) -> Any:
        self._owned.callback(item.destroy)
        return item

    def _padded(self, matrix: Matrix) -> Any:
        PETSc = runtime.start()[0]
        motions = self._motions.doubled() if self._is_doubled else self._motions
        self._places, length = motions.places()
        self._is_plain = np.array_equal(self._places, np.arange(length))
        padded = Layout.of_counts(self.team, length)
        own, far = map(real_form, matrix.blocks) if self._is_doubled else matrix.blocks
        ghosts = matrix.halo.fetch((self._places + padded.rows.start).reshape(-1, 1 + self._is_doubled)).ravel()
        own = own if self._is_plain else self._moved(own, self._places, length, length)
        far = self._moved(far, ghosts, length, padded.size)
        if length > len(self._places):
            filler = np.full(length, np.median(self._scales) ** 2)
            filler[self._places] = 0
            own = csr_matrix(own + diags(filler))

        def arrays(block: csr_matrix) -> tuple[np.ndarray, ...]:
            data = block.data if runtime.is_complex() else block.data.real
            indices = (np.asarray(array, PETSc.IntType) for array in (block.indptr, block.indices))
            return (*indices, np.ascontiguousarray(data, PETSc.ScalarType))

        sizes = (length, padded.size)
        comm = runtime.petsc_comm(self.team)
        parts = arrays(own) if self.team.size == 1 else (arrays(own), arrays(far))
        mat = self._own(PETSc.Mat().createAIJWithArrays((sizes, sizes), parts, motions.width, comm))
        self._x, self._b = map(self._own, mat.createVecs())
        vectors = [self._own(mat.createVecRight()) for _ in motions.vectors.T]
        # PETSc wants them orthonormal.
        squares, directions = np.linalg.eigh(self.team.sum(motions.vectors.T @ motions.vectors))
        mixings = (directions / np.sqrt(squares)).T[squares > 1e-14 * squares[-1]]
        for vector, mixing in zip(vectors, mixings):
            vector.set(0)
            vector.array_w[self._places] = motions.vectors @ mixing
        mat.setNearNullSpace(self._own(PETSc.NullSpace().create(False, vectors[: len(mixings)], comm)))
        return mat

    def _moved(self, block: csr_matrix, columns: np.ndarray, rows: int, width: int) -> csr_matrix:
        """With its rows at their places, and these new numbers of its columns."""
        lengths = np.zeros(rows + 1, np.int64)
        lengths[self._places + 1] = np.diff(block.indptr)
        ordered = block[np.argsort(self._places)]
        moved = csr(ordered.data, columns[ordered.indices], np.cumsum(lengths), width)
        moved.has_sorted_indices = False
        moved.sort_indices()
        return moved

    def _set_up(self, is_symmetric: bool) -> None:
        self._mat.setOption(self._mat.Option.SYMMETRIC, is_symmetric)
        ksp = self._ksp = self._own(runtime.start()[0].KSP().create(self._mat.getComm()))
        ksp.setOptionsPrefix(USERS_PREFIX)
        ksp.setOperators(self._mat)
        ksp.setTolerances(max_it=_TRIAL_STEPS, divtol=1e30)
        ours = {"pc_type": "bjacobi" if self._is_dominant else "gamg", **(_DEFINITE if is_symmetric else {})}
        with runtime.temporary_options({USERS_PREFIX + name: value for name, value in ours.items()}):
            ksp.setFromOptions()
            if not self.has_users_solver:
                self._use("cg" if is_symmetric else "gmres")
            ksp.setUp()
            # The solvers of blocks read their options at their first use.
            self._b.set(0)
            ksp.pc.apply(self._b, self._x)

    def _use(self, kind: str) -> None:
        self._ksp.setType(kind)
        self._ksp.setPCSide(self._ksp.pc.Side.RIGHT if kind == "gmres" else self._ksp.pc.Side.LEFT)
        self._ksp.setNormType(self._ksp.NormType.UNPRECONDITIONED)

    def _trial(self) -> int:
        self._users_tolerance, _, _, most = self._ksp.getTolerances()
        b = (self._scales * self.layout.noise(5))[:, None]
        self.solve(b, _TRIAL_TOLERANCE)
        if self._ksp.getConvergedReason() in _INDEFINITE and not self.has_users_solver:
            self._use("gmres")
            self.solve(b, _TRIAL_TOLERANCE)
        if (reason := self._ksp.getConvergedReason()) < 0:
            why = next((name for name, code in vars(self._ksp.ConvergedReason).items() if code == reason), reason)
            raise self.stalled(f"a trial solve ended with {why} after {self._ksp.getIterationNumber()} steps")
        # Later solves are for up to three times the digits.
        self._ksp.setTolerances(max_it=most if f"{USERS_PREFIX}ksp_max_it" in runtime.given_options() else 3 * most)
        return max(int(self._ksp.getIterationNumber()), 1)

    def _columns(self, action: Callable[[Any, Any], None], b: np.ndarray) -> np.ndarray:
        """A linear `action` on columns of any kind."""
        if self.is_real and np.iscomplexobj(b) and not runtime.is_complex():
            return by_real_parts(lambda parts: self._columns(action, parts), b)
        kind = complex if np.iscomplexobj(b) or not self.is_real else float
        x = np.empty(b.shape, kind, order="F")
        places = slice(None) if self._is_plain else self._places
        for given, result in zip(b.T, x.T):
            self.team.heed_interrupt()
            self._b.array_w[places] = np.ascontiguousarray(given, complex).view(float) if self._is_doubled else given
            with runtime.blaming("the preconditioned solver"):
                action(self._b, self._x)
            own = self._x.array_r[places]
            result[:] = own.view(complex) if self._is_doubled else own if kind is complex else own.real
        return x

    def cycle(self, b: np.ndarray) -> np.ndarray:
        """The preconditioner alone, on real columns: one fixed linear map."""
        self.cycles += b.shape[1]
        if not runtime.is_complex():
            return self._columns(self._ksp.pc.apply, b)
        # A complex build carries two real columns in one.
        pairs = np.zeros((len(b), (b.shape[1] + 1) // 2), complex)
        pairs.view(float)[:, : b.shape[1]] = b
        return np.ascontiguousarray(self._columns(self._ksp.pc.apply, pairs)).view(float)[:, : b.shape[1]]

    def solve(self, b: np.ndarray, tolerance: float | None = None) -> np.ndarray:
        """Columns, to a relative residual, or to the user's if that is less. The caller measures what was reached."""

        def action(given: Any, result: Any) -> None:
            self._ksp.solve(given, result)
            self.cycles += self._ksp.getIterationNumber()

        if tolerance is None or self._has_users_tolerance:
            tolerance = min(tolerance or 1, self._users_tolerance)
        self._ksp.setTolerances(rtol=tolerance)
        return self._columns(action, b)

    def _advice(self) -> list[str]:
        if self._motions.complete or self._is_dominant:
            return []
        wish = "coordinates" if self._motions.width > 1 else "a block size and coordinates"
        return [
            f"for a solid or a shell, {wish} (--mesh, --coordinates) or a near-null space on K would help multigrid"
        ]

    def notes(self) -> list[str]:
        is_worth_it = self._motions.width > 1 or self.steps > _SLOW
        return [f"a solve took {self.steps} steps; {advice}" for advice in self._advice() if is_worth_it]

    def stalled(self, sign: str) -> Stalled:
        remedies = [*self._advice(), 'choose another by -st_pc_type, or use the direct solver (method="auto")']
        return Stalled(
            f"the iterative solver stalls: {sign}. The preconditioner ({self._ksp.pc.getType()}) is too weak here, as "
            "multigrid is on thin shells and beams, nearly incompressible solids, constraint rows, motions without "
            f"stiffness and mass, indefinite masses, and shifts among the eigenvalues. Remedy: {'; '.join(remedies)}"
        )

    def close(self) -> None:
        self._owned.close()
