"""What the table of modes needs to know of a structure, whether matrices or a split form describe it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..bases import Basis
from ..matrices.matrix import Matrix
from ..problem.damping import Proportional
from ..region import Region
from ..search.problem import Preconditioning, Problem
from ..verify.duals import Terms
from .energies import Quadratic
from .rounding import Rounding

Locate = Callable[[list[Matrix], Basis], Region]


class Model(ABC):
    # With all the user's unknowns.
    given: list[Matrix]
    # Which own rows are solved for, and which are left by boundary conditions.
    is_kept: np.ndarray
    is_boundary: np.ndarray
    # The damping that comes on top of the matrices'.
    added: Proportional
    rounding: Rounding

    @property
    @abstractmethod
    def quadratic(self) -> Quadratic:
        """Of the kept rows."""

    @property
    @abstractmethod
    def mass(self) -> Matrix:
        """Of the kept rows: what shapes are normalised by."""

    @abstractmethod
    def problem(self, locate: Locate, preconditioning: Preconditioning | None, group_size: int | None) -> Problem: ...

    @abstractmethod
    def terms(self, values: np.ndarray) -> Terms:
        """Of the given matrices, at these values."""

    def regular_radius(self, most: float) -> float:
        """Of a disk about 0 without a pole or a cut."""
        return most

    def notes(self) -> list[str]:
        return []
