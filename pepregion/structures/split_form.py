"""A structure that a split form describes, such as a viscoelastic one."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..errors import InputError
from ..geometry.fan import UpperFan
from ..matrices.matrix import Matrix, align, combine
from ..problem.damping import Proportional
from ..problem.functions import Functions
from ..search.problem import Preconditioning, Problem
from ..search.singularities import singularities
from ..verify.duals import Terms
from .energies import Quadratic
from .model import Locate, Model
from .request import ModeRequest
from .rounding import Rounding


class SplitStructure(Model):
    """Its stiffness is T(0), its mass the terms that grow like z², and the rest is damping. No row is set aside."""

    def __init__(self, matrices: list[Matrix], functions: Functions, digits: int | None) -> None:
        self.given = matrices
        self._functions = functions
        layout = matrices[0].layout
        self.is_kept = np.ones(len(layout.rows), bool)
        self.is_boundary = ~self.is_kept
        self.added = Proportional()
        self._at_zero = _finite(layout.team.broadcast(functions.values(0j)))
        self._inertias = functions.inertias()
        largest_entries = [layout.team.largest(np.abs(matrix.diagonal)) for matrix in matrices]
        stiffest = matrices[np.argmax(np.abs(self._at_zero) * largest_entries)]
        self.rounding = Rounding.of(stiffest, digits)

    @property
    def has_mass(self) -> bool:
        return bool(self._inertias.any())

    @cached_property
    def mass(self) -> Matrix:
        """The identity, if there is none."""
        if not self.has_mass:
            return Matrix.identity(self.given[0].layout)
        used = np.flatnonzero(self._inertias)
        return combine(self._inertias[used], align([self.given[k] for k in used]))

    @cached_property
    def quadratic(self) -> Quadratic:
        return Quadratic(self.given, self._at_zero, self._damping_weights, self._inertias)

    def _damping_weights(self, z: np.ndarray) -> np.ndarray:
        rest = self._functions.values(z) - self._at_zero[:, None] - np.outer(self._inertias, z * z)
        return self.given[0].team.broadcast(_finite(rest / z))

    def problem(self, locate: Locate, preconditioning: Preconditioning | None, group_size: int | None) -> Problem:
        return Problem(list(self.given), self._functions, group_size=group_size)

    def terms(self, values: np.ndarray) -> Terms:
        return Terms(self.given, self._functions.values(values), self._functions.slopes(values))

    def regular_radius(self, most: float) -> float:
        radius = self._functions.radii(np.zeros(1, complex), np.array([most]))[0]
        for k in range(len(self.given)):
            radius = min(radius, np.abs(self._functions.known_poles(k)).min(initial=np.inf) / 2)
        return float(self.given[0].team.broadcast(radius))

    def require_regular_band(self, request: ModeRequest) -> None:
        if request.wedges:
            return
        found = singularities(self._functions, upper_window(request), self.given[0].team)
        if found:
            raise InputError(
                f"in the band, {found[0].name}, and overdamped modes crowd there; leave them out by max_damping"
            )


def upper_window(request: ModeRequest) -> UpperFan:
    return UpperFan(0, request.high, request.low, request.wedges)


def _finite(weights: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(weights), weights, 0)
