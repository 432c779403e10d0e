"""K + zC + z²M as it is solved: with all its damping, and without the unknowns that belong to no mode."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..matrices.labels import RowLabels
from ..matrices.matrix import Matrix, align, combine
from ..matrices.scaling import typical_modulus
from ..parallel.team import Layout
from ..pencil.damping import Proportional
from ..text import plural
from ..verify.duals import Duals
from .rounding import Rounding
from .set_aside import boundary_rows, empty_rows, hollow_rows, named


@dataclass(frozen=True, eq=False)
class Structure:
    """The `given` matrices have K first and M last. `matrices` are the same for the own rows that are kept.

    A boundary row is an equation of its own, so the two parts share the eigenvalues out between them.
    `added` is the damping that comes on top of the matrices'.
    """

    given: list[Matrix]
    matrices: list[Matrix]
    added: Proportional
    is_kept: np.ndarray
    is_boundary: np.ndarray
    rounding: Rounding
    labels: RowLabels | None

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
    def layout(self) -> Layout:
        """Of the user's unknowns."""
        return self.given[0].layout

    @property
    def stiffness(self) -> Matrix:
        return self.matrices[0]

    @property
    def damping(self) -> Matrix | None:
        return self.matrices[1] if len(self.matrices) > 2 else None

    @property
    def mass(self) -> Matrix:
        return self.matrices[-1]

    @property
    def highest(self) -> float:
        """About the largest undamped frequency, in rad/s."""
        k, m = np.abs(self.stiffness.diagonal), np.abs(self.mass.diagonal)
        return float(np.sqrt(max(self.layout.team.largest(k[m > 0] / m[m > 0]), 0)))

    def without_hollow_motions(self) -> Structure:
        """Itself, if no motion is without stiffness, damping and mass."""
        is_hollow = hollow_rows(self.matrices, typical_modulus([self.stiffness, self.mass], np.eye(2)))
        if not self.layout.team.any(is_hollow.any()):
            return self
        is_kept = self.is_kept.copy()
        is_kept[is_kept] = ~is_hollow
        return replace(self, matrices=restricted(self.matrices, ~is_hollow), is_kept=is_kept)

    def quadratic(self, matrices: list[Matrix] | None = None) -> list[Matrix]:
        """K, C and M with all the damping: of the kept rows, or of other `matrices` like the given ones."""
        matrices, added = matrices or self.matrices, self.added
        stiffness, mass = matrices[0], matrices[-1]
        damping = matrices[1] if len(matrices) > 2 else stiffness.mapped(lambda data: np.zeros(len(data)))
        if added.alpha or added.beta:
            damping = combine([added.beta, 1, added.alpha], align([stiffness, damping, mass]))
        return [combine([1 + 1j * added.eta], [stiffness]) if added.eta else stiffness, damping.pruned(), mass]

    def duals(
        self, z: np.ndarray, labels: np.ndarray, shapes: tuple[np.ndarray, np.ndarray], lefts: np.ndarray | None
    ) -> Duals:
        """With weights for K, C and M, whether or not there is a C."""
        added, used = self.added, slice(None, None, 1 if self.damping else 2)
        weights = np.array([1 + 1j * added.eta + added.beta * z, z, z * (z + added.alpha)])
        slopes = np.array([added.beta + 0 * z, 1 + 0 * z, 2 * z + added.alpha])
        return replace(Duals.of(self.given, z, labels, (weights[used], slopes[used]), shapes, lefts), weights=weights)

    def notes(self) -> list[str]:
        team, notes = self.layout.team, []
        if count := int(team.sum(np.count_nonzero(self.is_boundary))):
            notes.append(f"set aside: {plural(count, 'boundary row')}, with nothing but diagonal entries")
        is_hollow = ~self.is_kept & ~self.is_boundary
        if count := int(team.sum(np.count_nonzero(is_hollow))):
            notes.append(
                f"set aside: {plural(count, 'motion')} with neither stiffness nor mass, by holding "
                f"{named(self.layout, is_hollow, self.labels)}"
            )
        return notes


def _require_convention(stiffness: Matrix, mass: Matrix) -> None:
    team, k, m = mass.team, stiffness.diagonal.real, mass.diagonal.real
    if team.largest(m) <= 0 <= team.smallest(k) and team.smallest(k * m) < 0:
        raise InputError(
            "the mass matrix is negative, as in the convention K - i w C - w^2 M for the frequency w; modes takes "
            "K + z C + z^2 M with z = -i w, so pass C and M without their factors -i and -1"
        )


def _warn_of_triangle(stiffness: Matrix) -> None:
    own, first = stiffness.own, stiffness.layout.rows.start
    rows = np.flatnonzero(np.diff(own.indptr))
    ghosts = stiffness.halo.ghosts
    has_lower = np.any(own.indices[own.indptr[rows]] < rows) or np.any(ghosts < first)
    has_upper = np.any(own.indices[own.indptr[rows + 1] - 1] > rows) or np.any(ghosts > first)
    if stiffness.team.any(has_lower) != stiffness.team.any(has_upper) and not stiffness.is_diagonal:
        warnings.warn(
            "the stiffness is triangular; if it is half of a symmetric matrix, add the other half", stacklevel=5
        )


def restricted(matrices: list[Matrix], kept: np.ndarray) -> list[Matrix]:
    """The rows and columns that are `kept`, each on the rank that had it."""
    team = matrices[0].team
    if team.all(kept.all()):
        return matrices
    layout, parts = Layout.of_counts(team, int(kept.sum())), []
    numbers = np.where(kept, layout.rows.start + np.cumsum(kept) - 1, -1)
    for matrix in matrices:
        rows = matrix.rows()[np.flatnonzero(kept)]
        columns = matrix.at_columns(numbers, rows.indices)
        rows.data, rows.indices = np.where(columns < 0, 0, rows.data), columns.astype(rows.indices.dtype)
        rows.eliminate_zeros()
        parts.append(Matrix.from_rows(layout, rows).narrowed())
    return parts
