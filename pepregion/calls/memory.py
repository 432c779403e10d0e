"""What `configure` has learnt of a solver's problem, kept with its matrices for a later `check`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..bases import Basis
from ..matrices.matrix import Matrix
from ..parallel.team import Team
from ..problem.fingerprint import fingerprint
from ..problem.fn import as_function
from ..problem.solvers import kind_of, matrices_of, terms_of
from ..region import Region
from ..search.counter import WindowCounter
from ..search.known import Known

_ATTRIBUTE = "pepregion_memory"


@dataclass(frozen=True, eq=False)
class WindowCount:
    """What the count of a window has established about the problem with this `fingerprint`."""

    known: Known
    fingerprint: str

    @classmethod
    def of(cls, counter: WindowCounter, matrices: list[Matrix], basis: Basis) -> WindowCount:
        return cls(counter.snapshot(), fingerprint(matrices, basis))

    def is_of(self, matrices: list[Matrix], basis: Basis) -> bool:
        """A verdict rests on it, and PETSc does not notice a change through the arrays that a matrix was made from."""
        return fingerprint(matrices, basis) == self.fingerprint


@dataclass(frozen=True, eq=False)
class Memory:
    region: Region
    count: WindowCount | None


def remember(solver: Any, memory: Memory) -> None:
    for mat in matrices_of(solver):
        mat.setAttr(_ATTRIBUTE, (memory, _stamp(solver)))


def remembered(solver: Any, team: Team) -> Memory | None:
    """None if there is none, or if a matrix, a function or the basis has been changed or replaced since."""
    records = [mat.getAttr(_ATTRIBUTE) or (None, None) for mat in matrices_of(solver)]
    memory = records[0][0]
    stamp = _stamp(solver)
    is_current = all(record[0] is memory and record[1] == stamp for record in records)
    return memory if team.all(is_current) else None


def _stamp(solver: Any) -> tuple[Any, ...]:
    """The matrices in their order, with PETSc's counts of the changes made to them; and what they are weighted by."""
    kind = kind_of(solver)
    weights = None
    if kind == "pep":
        weights = solver.getBasis()
    elif kind == "nep":
        weights = [as_function(fn) for fn in terms_of(solver)[1]]
    return kind, weights, [(mat.handle, mat.stateGet()) for mat in matrices_of(solver)]
