"""The problem as the methods see it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ..bases import Basis
from ..matrices.matrix import Matrix
from ..matrices.motions import Motions
from ..output import PathLike
from ..problem.buckling import Buckling, as_buckling
from ..problem.damping import DampedPencil, as_pencil
from ..problem.evaluator import Evaluator
from ..problem.fingerprint import fingerprint
from ..problem.iterated import Iterated, is_dominant
from ..problem.pool import Pool, choose_group_size
from ..region import Region
from ..verify.definiteness import has_semidefinite_mass
from .archive import Archive


@dataclass(frozen=True)
class Preconditioning:
    """P is never factored. It is preconditioned at or next to the `point`, by multigrid that knows the `motions`."""

    motions: Motions
    point: complex = 0j
    is_known_dominant: bool = False


class Problem:
    """P, and the forms of it that methods work on. Each form is made when it is first needed. Close it after use.

    It takes the list of `matrices` over, and empties it once the evaluator has their scaled copies.
    """

    # Whether it is that of `modes`.
    is_structure = False

    def __init__(
        self,
        matrices: list[Matrix],
        basis: Basis,
        region: Region | None = None,
        preconditioning: Preconditioning | None = None,
        group_size: int | None = None,
    ) -> None:
        self._matrices = matrices
        self.basis = basis
        self.layout = matrices[0].layout
        self.team = self.layout.team
        self.given_region = region
        self.preconditioning = preconditioning
        self._group_size = group_size
        self._pencils: dict[float, DampedPencil | None] = {}

    @classmethod
    def of_evaluator(cls, evaluator: Evaluator, region: Region | None, group_size: int | None = None) -> Problem:
        """For a caller that has scaled the matrices already."""
        problem = cls(list(evaluator.matrices), evaluator.basis, region, None, group_size)
        problem.evaluator = evaluator
        problem.forget_unscaled_matrices()
        return problem

    @property
    def may_factor(self) -> bool:
        return self.preconditioning is None

    @property
    def dimension(self) -> int:
        """The number of eigenvalues, infinite ones included."""
        if self.basis.is_polynomial:
            return self.basis.degree * self.layout.size
        return self.evaluator.dimension

    @cached_property
    def evaluator(self) -> Evaluator:
        evaluator = Evaluator.equilibrated(self._coefficients(), self.basis)
        evaluator.may_factor = self.may_factor
        return evaluator

    @cached_property
    def region(self) -> Region:
        """The whole plane, if the problem has not been located."""
        if self.given_region is not None:
            return self.given_region
        return self._default_region()

    @cached_property
    def pool(self) -> Pool:
        return self.pool_for(self.evaluator)

    def pool_for(self, evaluator: Evaluator) -> Pool:
        """Groups of ranks that factor side by side. A preconditioner takes all ranks together."""
        if not self.may_factor:
            return Pool(evaluator, self.team.size)
        return Pool(evaluator, choose_group_size(evaluator, self._group_size))

    def pencil(self, tol: float) -> DampedPencil | None:
        """The problem as a Hermitian pencil, if it can be shown to be one that has this tolerance within reach."""
        if tol not in self._pencils:
            damped = self._recognised_pencil(tol)
            if damped is not None and not has_semidefinite_mass(damped.pencil, self.may_factor):
                damped = None
            self._pencils[tol] = damped
        return self._pencils[tol]

    @cached_property
    def buckling(self) -> Buckling | None:
        """The problem as K + zG with a definite K, if a factorization shows it to be that."""
        if len(self._matrices) != 2 or self.basis.name != "power":
            return None
        return as_buckling(self._matrices)

    @cached_property
    def is_dominant(self) -> bool:
        """Whether P is diagonally dominant at the point of its preconditioning."""
        assert self.preconditioning is not None
        return self.preconditioning.is_known_dominant or is_dominant(self.evaluator, self.preconditioning.point)

    def preconditioned_at(self, shift: complex, on_solve: Callable[[int], None]) -> Iterated:
        assert self.preconditioning is not None
        return Iterated(self.evaluator, shift, self.preconditioning.motions, self.is_dominant, on_solve)

    def archive_at(self, path: PathLike) -> Archive:
        """The file of a checkpoint. If it exists, it must be one of this problem."""
        archive = Archive(path, self.layout, fingerprint(self._coefficients(), self.basis))
        archive.require_these_matrices()
        return archive

    def forget_unscaled_matrices(self) -> None:
        """To save their memory, if the evaluator has been made."""
        if "evaluator" in vars(self):
            self._matrices.clear()

    def close(self) -> None:
        if "pool" in vars(self):
            self.pool.close()

    def _coefficients(self) -> list[Matrix]:
        return self._matrices

    def _default_region(self) -> Region:
        return Region.everywhere(self.layout.size, self.basis.degree, self.evaluator.modulus)

    def _recognised_pencil(self, tol: float) -> DampedPencil | None:
        if not self._matrices or self.basis.name != "power":
            return None
        return as_pencil(self._matrices, tol)
