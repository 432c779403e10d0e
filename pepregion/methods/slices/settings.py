"""How one slice is solved."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto


class Solver(Enum):
    SLEPC = auto()
    DENSE = auto()
    # The certificate's own iteration, which needs no PETSc.
    ARNOLDI = auto()


@dataclass(frozen=True)
class Settings:
    """The search's options, as a method has adapted them to a slice."""

    solver: Solver
    tol: float
    keeps_vectors: bool
    keeps_left_vectors: bool
    spares_polishing: bool
