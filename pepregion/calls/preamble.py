"""What the collective calls do before they search."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

import numpy as np

from ..bounds.artefacts import artefact_eigenvalues
from ..errors import WITHOUT_FACTORS, SetupError
from ..matrices.matrix import Matrix
from ..parallel import interrupts, runtime
from ..parallel.team import Team
from ..problem.polynomial import Polynomial
from ..verify.boundary_rows import with_boundary_rows_marked
from ..verify.judging import with_notes
from ..verify.report import Report


@contextmanager
def guarded(team: Team) -> Iterator[None]:
    """Overflow shows in the results, which are checked, and not as warnings; Ctrl-C ends all ranks together."""
    interrupts_deferred = interrupts.deferred() if team.size > 1 else nullcontext()
    with np.errstate(all="ignore"), interrupts_deferred:
        try:
            with runtime.blaming("a call into PETSc"):
                yield
        except MemoryError:
            raise SetupError(
                f"out of memory: use more ranks, ask for fewer eigenvalues, or try {WITHOUT_FACTORS}"
            ) from None
        team.heed_interrupt()


@contextmanager
def opened(polynomial: Polynomial) -> Iterator[list[Matrix]]:
    """Its matrices, which are valid only inside. Everything collective that a call does runs in here."""
    with guarded(polynomial.layout.team), polynomial.open() as matrices:
        yield matrices


@dataclass(frozen=True, eq=False)
class Remarks:
    """What a report will say that only the given matrices and arguments can tell."""

    notes: list[str]
    # The eigenvalues of the rows that boundary conditions have left, and their multiplicities.
    boundary_values: np.ndarray
    multiplicities: np.ndarray

    @classmethod
    def on(cls, polynomial: Polynomial, matrices: list[Matrix], notes: list[str]) -> Remarks:
        values, multiplicities = artefact_eigenvalues(matrices, polynomial.basis)
        return cls(notes, values, multiplicities)

    def added_to(self, report: Report) -> Report:
        return with_boundary_rows_marked(with_notes(report, *self.notes), self.boundary_values, self.multiplicities)
