"""What the collective calls do before they search."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bounds.artefacts import artefact_eigenvalues
from ..errors import WITHOUT_FACTORS, InputError, SetupError
from ..matrices.matrix import Matrix
from ..matrices.petsc_matrices import is_mat
from ..parallel import interrupts, runtime
from ..parallel.team import Team
from ..problem.polynomial import Polynomial
from ..problem.solvers import is_solver
from ..problem.split_form import SplitForm
from ..verify.boundary_rows import with_boundary_rows_marked
from ..verify.judging import with_notes
from ..verify.report import Report
from ..wrapping import unwrap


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


def team_of(problem: Any) -> Team:
    """The ranks that a call on this problem is collective on, without a message between them."""
    problem = unwrap(problem)
    if isinstance(problem, SplitForm):
        problem = problem.terms
    if isinstance(problem, Polynomial):
        return problem.layout.team
    if isinstance(problem, list | tuple):
        problem = next(filter(is_mat, problem), None)
    if (is_mat(problem) or is_solver(problem)) and problem.handle:
        return Team(problem.getComm())
    return Team()


def require_agreement(team: Team, **arguments: Any) -> None:
    """Ranks that were asked for different things would wait for one another for ever."""
    of_each_rank = team.gather({name: repr(value) for name, value in arguments.items()})
    for name in arguments:
        if len({texts[name] for texts in of_each_rank}) > 1:
            raise InputError(f"the ranks passed different arguments for {name}; each must pass the same")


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
