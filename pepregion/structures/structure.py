"""K + zC + z²M as it is solved: with all its damping, and without the unknowns that belong to no mode."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..bases import Basis
from ..bounds.artefacts import decoupled
from ..errors import InputError
from ..matrices.boundary_rows import boundary_rows
from ..matrices.labels import RowLabels
from ..matrices.matrix import Matrix, align, combine
from ..matrices.scaling import typical_modulus
from ..output import PathLike
from ..problem.damping import DampedPencil, Proportional, damped_pencil
from ..problem.fingerprint import fingerprint
from ..region import Region
from ..search.archive import Archive
from ..search.problem import Preconditioning, Problem
from ..text import plural
from ..verify.duals import Terms
from .energies import Quadratic
from .model import Locate, Model
from .rounding import Rounding
from .set_aside import empty_rows, named, restricted, rows_of_null_motions

_POWERS = Basis.named("power", 2)
# A penalty in K and M makes their diagonals agree to this share, and the mass so many times that of any other row.
_ALIKE = 0.1
_HUGE = 1e4


@dataclass(frozen=True, eq=False)
class Structure(Model):
    """The `given` matrices have K first and M last. `matrices` are the same for the own rows that are kept.

    A boundary row is an equation of its own, so the two parts share the eigenvalues out between them.
    """

    given: list[Matrix]
    matrices: list[Matrix]
    added: Proportional
    is_kept: np.ndarray
    is_boundary: np.ndarray
    rounding: Rounding
    labels: RowLabels | None
    holds_null_motions: bool = False
    # Whether a given C may count as αM + βK if the two differ by rounding.
    allows_misfit: bool = True

    @classmethod
    def of(
        cls, given: Sequence[Matrix], added: Proportional, digits: int | None, labels: RowLabels | None = None
    ) -> Structure:
        given = [matrix.narrowed() for matrix in given]
        _require_convention(given[0], given[-1])
        _warn_of_triangle(given[0])
        is_boundary = boundary_rows(given)
        is_kept = ~is_boundary & ~empty_rows(given)
        if not given[0].team.any(is_kept.any()):
            raise InputError("the matrices are all zero")
        matrices = restricted(given, is_kept)
        return cls(given, matrices, added, is_kept, is_boundary, Rounding.of(matrices[0], digits), labels)

    @property
    def stiffness(self) -> Matrix:
        return self.matrices[0]

    @property
    def damping(self) -> Matrix | None:
        return self.matrices[1] if len(self.matrices) > 2 else None

    @property
    def mass(self) -> Matrix:
        return self.matrices[-1]

    @cached_property
    def quadratic(self) -> Quadratic:
        return Quadratic.of(self.matrices, self.added.alpha, self.added.beta, self.added.eta)

    def coefficients(self, matrices: list[Matrix] | None = None) -> list[Matrix]:
        """K, C and M with all the damping: of the kept rows, or of other `matrices` like the given ones."""
        stiffness, *between, mass = matrices or self.matrices
        added = self.added
        if between:
            damping = between[0]
        else:
            damping = stiffness.mapped(lambda data: np.zeros(len(data)))
        if added.alpha or added.beta:
            damping = combine([added.beta, 1, added.alpha], align([stiffness, damping, mass]))
        if added.eta:
            stiffness = combine([1 + 1j * added.eta], [stiffness])
        return [stiffness, damping.pruned(), mass]

    def problem(self, locate: Locate, preconditioning: Preconditioning | None, group_size: int | None) -> Problem:
        if preconditioning is not None:
            preconditioning = replace(preconditioning, motions=preconditioning.motions[self.is_kept])
        return StructureProblem(self, locate, preconditioning, group_size)

    def terms(self, values: np.ndarray) -> Terms:
        """For K, C and M, whether or not there is a C."""
        z = values
        added = self.added
        ones = np.ones(len(z))
        weights = np.array([1 + 1j * added.eta + added.beta * z, z, z * (z + added.alpha)])
        slopes = np.array([added.beta * ones, ones, 2 * z + added.alpha])
        damping = self.given[1] if len(self.given) > 2 else None
        return Terms([self.given[0], damping, self.given[-1]], weights, slopes)

    @cached_property
    def without_null_motions(self) -> Structure:
        """Itself, if no motion is without stiffness, damping and mass."""
        is_held = rows_of_null_motions(self.matrices, typical_modulus([self.stiffness, self.mass], np.eye(2)))
        if not self.mass.team.any(is_held.any()):
            return self
        is_kept = self.is_kept.copy()
        is_kept[is_kept] = ~is_held
        return replace(self, matrices=restricted(self.matrices, ~is_held), is_kept=is_kept, holds_null_motions=True)

    def _penalty_ties(self) -> int:
        """The number of kept rows that a penalty dominates in both matrices."""
        team = self.mass.team
        k = self.stiffness.diagonal
        m = self.mass.diagonal
        is_alike = np.abs(k - m) < _ALIKE * np.abs(m)
        others = np.abs(m[~is_alike])
        if not team.any(len(others)):
            return 0
        return int(team.sum(np.count_nonzero(is_alike & (np.abs(m) > _HUGE * team.largest(others)))))

    def notes(self) -> list[str]:
        layout = self.given[0].layout
        notes = []
        boundary = int(layout.team.sum(np.count_nonzero(self.is_boundary)))
        if boundary:
            notes.append(f"set aside: {plural(boundary, 'boundary row')}, with nothing but diagonal entries")
        ties = self._penalty_ties()
        if ties:
            notes.append(
                f"{plural(ties, 'row')} have the same huge entries in K and M, as an export of penalty constraints "
                "leaves; each such constraint adds a false mode near 1 rad/s, 0.159 Hz"
            )
        is_held = ~self.is_kept & ~self.is_boundary
        held = int(layout.team.sum(np.count_nonzero(is_held)))
        if held:
            notes.append(
                f"set aside: {plural(held, 'motion')} with neither stiffness nor mass, by holding "
                f"{named(layout, is_held, self.labels)}"
            )
        return notes


class NullMotions(Exception):
    """Some motions have neither stiffness nor mass, so det P vanishes. This `structure` holds them fixed."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure


class StructureProblem(Problem):
    """Its quadratic is formed and located only for a method that needs it; a pencil's methods do not.

    Looking for null motions takes a factorization, so it waits for a sign of them, and then raises `NullMotions`.
    """

    is_structure = True

    def __init__(
        self, structure: Structure, locate: Locate, preconditioning: Preconditioning | None, group_size: int | None
    ) -> None:
        super().__init__(list(structure.matrices), _POWERS, None, preconditioning, group_size)
        self._structure = structure
        self._locate = locate
        self._is_formed = False

    def _coefficients(self) -> list[Matrix]:
        if not self._is_formed:
            self._matrices = self._structure.coefficients()
            self._is_formed = True
        return self._matrices

    def _recognised_pencil(self, tol: float) -> DampedPencil | None:
        structure = self._structure
        damped = damped_pencil(structure.stiffness, structure.damping, structure.mass, structure.added, tol)
        if damped is not None and damped.damping.misfit and not structure.allows_misfit:
            return None
        return damped

    def _default_region(self) -> Region:
        if not self.may_factor:
            return super()._default_region()
        try:
            region = self._locate(self._coefficients(), _POWERS)
        except InputError:
            self._raise_any_null_motions()
            raise
        if region.radius == float("inf"):
            self._raise_any_null_motions()
        return region

    def archive_at(self, path: PathLike) -> Archive:
        own = fingerprint(self._structure.coefficients(), _POWERS)
        archive = Archive(path, self.layout, own)
        if archive.is_of(own):
            return archive
        if archive.is_of(self._older_fingerprint()):
            archive.forget_all_but_values()
            return archive
        self._raise_any_null_motions()
        archive.require_these_matrices()
        return archive

    def _older_fingerprint(self) -> str:
        """Some checkpoints of format 2 are of the rows that are left if every decoupled row is set aside."""
        matrices = self._structure.coefficients(self._structure.given)
        return fingerprint(restricted(matrices, ~decoupled(matrices)), _POWERS)

    def _raise_any_null_motions(self) -> None:
        if not self.may_factor or self._structure.holds_null_motions:
            return
        held = self._structure.without_null_motions
        if held.holds_null_motions:
            raise NullMotions(held)


def _require_convention(stiffness: Matrix, mass: Matrix) -> None:
    team = mass.team
    k = stiffness.diagonal.real
    m = mass.diagonal.real
    if team.largest(m) <= 0 <= team.smallest(k) and team.smallest(k * m) < 0:
        raise InputError(
            "the mass matrix is negative, as in the convention K - i w C - w^2 M for the frequency w; modes takes "
            "K + z C + z^2 M with z = -i w, so pass C and M without their factors -i and -1"
        )


def _warn_of_triangle(stiffness: Matrix) -> None:
    own = stiffness.own
    rows = np.flatnonzero(np.diff(own.indptr))
    first_columns = own.indices[own.indptr[rows]]
    last_columns = own.indices[own.indptr[rows + 1] - 1]
    ghosts = stiffness.halo.ghosts - stiffness.layout.rows.start
    has_lower = np.any(first_columns < rows) or np.any(ghosts < 0)
    has_upper = np.any(last_columns > rows) or np.any(ghosts > 0)
    if stiffness.team.any(has_lower) != stiffness.team.any(has_upper) and not stiffness.is_diagonal:
        warnings.warn(
            "the stiffness is triangular; if it is half of a symmetric matrix, add the other half", stacklevel=6
        )
