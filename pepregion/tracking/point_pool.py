"""Groups of ranks that take parameter values side by side, and how a family's matrices get to them.

A family whose matrices live on several ranks is collective: all of them call it for every value, and its matrices are
sent to the group whose turn it is. Any other family is called only by that group.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import Error, InputError
from ..geometry.windows import Window
from ..parallel.team import Layout, Team
from ..problem.evaluator import Evaluator
from ..problem.polynomial import Polynomial
from ..problem.pool import group_size_for
from ..problem.split_form import as_problem
from ..text import printable
from .points import Point

# A group is sent matrices of about this many entries before it starts, so that it seldom waits for the others.
_ENTRIES_IN_ADVANCE = 1_000_000
# After so many points each, the groups meet, and heed a Ctrl-C.
_MOST_TURNS = 12

Family = Callable[[float], Any]


class PointPool:
    """`team` are all ranks and `group` is this rank's. `units` are the scales of its own unknowns. Close it after use.

    The first of the `parameters` at which the family works tells where its matrices live.
    """

    def __init__(
        self, family: Family, parameters: Sequence[float], comm: Any, group_size: int | None, window: Window | None
    ) -> None:
        self._window = window
        self._family = family
        self.team = Team(comm)
        self._comms: list[Any] = []
        self._size = 0
        first = self._first(parameters)
        self.basis = first.basis
        self._size = first.size
        self._is_collective = first.layout.team.size > 1
        if self._is_collective:
            if comm is not None and self.team.size != first.layout.team.size:
                raise InputError("the family's matrices must live on the ranks of comm, or on one rank each")
            # The matrices' own communicator may go when they do.
            self._comms.append(first.layout.team.comm.Dup())
            self.team = Team(self._comms[-1])
        elif len(set(self.team.gather(first.size))) > 1:
            raise InputError("the family gave the ranks matrices of different sizes")
        with first.open() as matrices:
            stored = sum(matrix.stored for matrix in matrices)
        self.group_size = group_size_for(self.team, stored, first.size, group_size)
        self.groups = self.team.size // self.group_size
        self._number = self.team.rank * self.groups // self.team.size
        self.group = Team()
        if self.team.size > self.groups:
            self._comms.append(self.team.comm.Split(self._number))
            self.group = Team(self._comms[-1])
        self._turns = _MOST_TURNS
        if self._is_collective:
            self._turns = int(np.clip(_ENTRIES_IN_ADVANCE // max(stored, 1), 1, _MOST_TURNS))
        self._layout = Layout.even(self.group, first.size)
        own = self._on_group(first)
        with own.open() as matrices:
            self.units = Evaluator.equilibrated(matrices, own.basis).right

    def _first(self, parameters: Sequence[float]) -> Polynomial:
        errors = []
        for parameter in parameters:
            try:
                problem = self._problem(parameter, self.team)
                with self.team.together(), problem.open():
                    return problem
            except Error as error:
                errors.append(error)
        raise InputError(f"the family fails at every parameter; at {parameters[0]:g}: {errors[0]}") from errors[0]

    def _problem(self, parameter: float, callers: Team) -> Polynomial:
        with callers.together():
            try:
                given = self._family(parameter)
            except Exception as error:
                raise InputError(f"the family raised {type(error).__name__}: {printable(str(error))}") from error
        with callers.together():
            problem = as_problem(given, self._window)
            if self._size not in (0, problem.size):
                raise InputError(f"the matrices have size {problem.size}, but {self._size} at the first parameter")
        return problem

    def _on_group(self, problem: Polynomial, is_mine: bool = True) -> Any:
        """The problem on this rank's group, split evenly; None if it is for other groups."""
        starts = problem.layout.starts
        if self.groups == 1 and np.array_equal(starts, self._layout.starts) or len(starts) == 2 == self.group.size + 1:
            return problem
        own = self._layout.rows
        with problem.open() as matrices:
            if self._is_collective:
                layout = self._layout if is_mine else Layout.even(Team(), 0)
                rows = [matrix.replicated(layout).rows() for matrix in matrices]
            else:
                rows = [matrix.rows()[own.start : own.stop] for matrix in matrices]
        return Polynomial.from_rows(rows, self.group.comm, problem.basis) if is_mine else None

    def map(
        self, solve: Callable[[float, Polynomial], Point], parameters: Sequence[float], on_done: Callable[[int], None]
    ) -> list[Point]:
        """All points, on every rank. `on_done` is told about how many are through."""
        points: dict[float, Point] = {}
        size = self.groups * self._turns
        for start in range(0, len(parameters), size):
            batch = parameters[start : start + size]
            done: dict[float, Point] = {}
            sent = self._send(batch) if self._is_collective and self.groups > 1 else {}
            with self.team.together():
                for parameter in batch[self._number :: self.groups]:
                    done[parameter] = self._point(solve, parameter, sent.pop(parameter, None))
                    on_done(min(start + len(done) * self.groups, len(parameters)))
            for share in self.team.gather(done if self.group.rank == 0 else {}):
                points.update(share)
            self.team.heed_interrupt()
        return [points[parameter] for parameter in parameters]

    def _send(self, batch: Sequence[float]) -> dict[float, Polynomial | Error | None]:
        sent: dict[float, Polynomial | Error | None] = {}
        for k, parameter in enumerate(batch):
            try:
                sent[parameter] = self._on_group(self._problem(parameter, self.team), k % self.groups == self._number)
            except Error as error:
                sent[parameter] = error
        return sent

    def _point(
        self, solve: Callable[[float, Polynomial], Point], parameter: float, sent: Polynomial | Error | None
    ) -> Point:
        if isinstance(sent, Error):
            return Point.failed(parameter, str(sent))
        try:
            return solve(parameter, sent or self._on_group(self._problem(parameter, self.group)))
        except Error as error:
            return Point.failed(parameter, str(error))

    def close(self) -> None:
        while self._comms:
            self._comms.pop().Free()
