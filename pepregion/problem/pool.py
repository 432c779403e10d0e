"""Groups of ranks that each hold the whole problem and take independent tasks side by side."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from ..parallel import runtime
from ..parallel.team import Layout, Team
from .evaluator import Evaluator

Task = TypeVar("Task")
Result = TypeVar("Result")

# A factorization of about this many matrix entries is what one rank handles well.
_ENTRIES_PER_RANK = 2_000_000


def choose_group_size(whole: Evaluator, wish: int | None = None, needs_phase: bool = False) -> int:
    wish = runtime.option("group_size", wish, int)
    if wish is not None and not (isinstance(wish, int | np.integer) and wish >= 1):
        raise InputError(f"the group size must be a whole number of at least 1, not {wish!r}")
    if whole.team.size == 1 or needs_phase and not (runtime.has_slepc() and runtime.is_complex()):
        return 1
    if wish is None:
        wish = (
            -(-sum(matrix.stored for matrix in whole.matrices) // _ENTRIES_PER_RANK)
            if runtime.has_package("mumps")
            else 1
        )
    wish = int(np.clip(wish, 1, whole.team.size))
    largest_group = -(-whole.team.size // (whole.team.size // wish))
    return wish if largest_group <= whole.layout.size else 1


class Pool:
    """`whole` is the problem on all ranks, `evaluator` its copy on this rank's group. Close it after use."""

    def __init__(self, whole: Evaluator, group_size: int) -> None:
        self.whole, self.team, self.group_size = whole, whole.team, group_size
        self.groups = self.team.size // group_size
        self._group = self.team.rank * self.groups // self.team.size
        self._comm: Any = None
        self._leaders: Any = None
        self.evaluator = whole
        if self.groups > 1 or whole.layout.has_idle_rank:
            self._comm = self.team.comm.Split(self._group) if group_size > 1 else None
            self.evaluator = whole.replicated(Layout.even(Team(self._comm), whole.layout.size))
            # The ranks that lead no group get a communicator too, and leave it unused.
            self._leaders = self.team.comm.Split(int(self.evaluator.team.rank > 0))

    def map(self, work: Callable[[Evaluator, Task], Result], tasks: Sequence[Task] | np.ndarray) -> list[Result]:
        """All results, in order, on every rank. `work` must give the same on every rank that runs it.

        Put long tasks first: a group that is through with its share takes over the end of the next group's.
        """
        done: dict[int, Result] = {}
        may_steal = len(tasks) > self.groups > 1
        claims = _Claims(self._leaders if may_steal and self.evaluator.team.rank == 0 else None)
        own, next_groups = (
            range(group % self.groups, len(tasks), self.groups) for group in (self._group, self._group + 1)
        )
        with self.team.together(), closing(claims):
            for k in (*own, *(next_groups[:0:-1] if may_steal else ())):
                if self.evaluator.team.broadcast(claims.take(k)):
                    done[k] = work(self.evaluator, tasks[k])
        for share in self.team.gather(done if self.evaluator.team.rank == 0 else {}):
            done.update(share)
        return [done[k] for k in range(len(tasks))]

    def close(self) -> None:
        self.evaluator.close()
        self.whole.close()
        for comm in (self._comm, self._leaders):
            if comm is not None:
                comm.Free()
        self._comm = self._leaders = None


class _Claims:
    """Tells the neighbouring groups' leaders which tasks are taken. Two may take the same; that only wastes time."""

    def __init__(self, leaders: Any) -> None:
        self._comm, self._taken, self._sends = leaders, set[int | None](), list[Any]()
        self._neighbours = {(leaders.rank + step) % leaders.size for step in (1, -1)} if leaders else set()
        self._active = set(self._neighbours)

    def _tell(self, message: int | None) -> None:
        self._sends += [self._comm.isend(message, rank) for rank in self._neighbours]

    def _listen(self, rank: int) -> None:
        message = self._comm.recv(source=rank)
        self._taken.add(message)
        self._active -= {rank} if message is None else set()

    def take(self, task: int) -> bool:
        for rank in self._neighbours:
            # A first probe may only set the library's progress going.
            while rank in self._active and (self._comm.iprobe(rank) or self._comm.iprobe(rank)):
                self._listen(rank)
        if task in self._taken:
            return False
        self._tell(task)
        return True

    def close(self) -> None:
        self._tell(None)
        while self._active:
            self._listen(min(self._active))
        for request in self._sends:
            request.wait()
