"""Groups of ranks that each hold the whole problem and take independent tasks side by side."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from ..factors.factor import can_share
from ..parallel import runtime
from ..parallel.claims import Claims
from ..parallel.team import Layout, Team
from .evaluator import Evaluator

Task = TypeVar("Task")
Result = TypeVar("Result")

# A factorization of about this many matrix entries is what one rank handles well.
_ENTRIES_PER_RANK = 2_000_000
# From here on, all ranks do a lone task faster than one group.
_WORTH_SHARING = 200_000


def choose_group_size(evaluator: Evaluator, wish: int | None = None) -> int:
    return group_size_for(evaluator.team, evaluator.stored, evaluator.layout.size, wish)


def group_size_for(team: Team, stored: int, rows: int, wish: int | None) -> int:
    with team.together():
        wish = runtime.option("group_size", wish, int)
        if wish is not None and not (isinstance(wish, int | np.integer) and wish >= 1):
            raise InputError(f"the group size must be a whole number of at least 1, not {wish!r}")
    if len(set(team.gather(wish))) > 1:
        raise InputError("the ranks passed different arguments for group_size; each must pass the same")
    if team.size == 1:
        return 1
    if wish is None:
        wish = -(-stored // _ENTRIES_PER_RANK) if can_share() else 1
    wish = int(np.clip(wish, 1, team.size))
    largest_group = -(-team.size // (team.size // wish))
    return wish if largest_group <= rows else 1


class Pool:
    """`evaluator` is the problem on all ranks. The groups get their copies when first needed. Close it after use."""

    def __init__(self, evaluator: Evaluator, group_size: int, may_share: bool = True) -> None:
        self.evaluator = evaluator
        self.team = evaluator.team
        self.group_size = group_size
        self.groups = self.team.size // group_size
        # Whether all ranks work together on a lone task.
        self.is_shared = self.groups == 1 or may_share and evaluator.stored >= _WORTH_SHARING and can_share()
        self.is_shared &= not (evaluator.layout.has_idle_rank and evaluator.may_factor)
        self._group = self.team.rank * self.groups // self.team.size
        self._comm: Any = None
        self._leaders: Any = None

    @cached_property
    def _copy(self) -> Evaluator:
        self._comm = self.team.comm.Split(self._group) if self.group_size > 1 else None
        copy = self.evaluator.replicated(Layout.even(Team(self._comm), self.evaluator.layout.size))
        # The ranks that lead no group get a communicator too, and leave it unused.
        self._leaders = self.team.comm.Split(int(copy.team.rank > 0))
        return copy

    @cached_property
    def singles(self) -> Pool:
        """For work that one rank must do alone."""
        is_so = self.team.size == 1 or self.group_size == 1 and not self.is_shared
        return self if is_so else Pool(self.evaluator, 1, may_share=False)

    def map(self, work: Callable[[Evaluator, Task], Result], tasks: Sequence[Task] | np.ndarray) -> list[Result]:
        """All results, in order, on every rank. `work` must give the same on every rank that runs it.

        Put long tasks first: a group that is through with its share takes over the end of the next group's.
        """
        if not len(tasks) or self.is_shared and (self.groups == 1 or len(tasks) == 1):
            return [work(self.evaluator, task) for task in tasks]
        self.evaluator.close()
        evaluator = self._copy
        done: dict[int, Result] = {}
        may_steal = len(tasks) > self.groups > 1
        claims = Claims(self._leaders if may_steal and evaluator.team.rank == 0 else None)
        own, next_groups = (
            range(group % self.groups, len(tasks), self.groups) for group in (self._group, self._group + 1)
        )
        with self.team.together(), closing(claims):
            for k in (*own, *(next_groups[:0:-1] if may_steal else ())):
                if evaluator.team.broadcast(claims.take(k)):
                    done[k] = work(evaluator, tasks[k])
        for share in self.team.gather(done if evaluator.team.rank == 0 else {}):
            done.update(share)
        return [done[k] for k in range(len(tasks))]

    def map_with_vectors(
        self, work: Callable[[Evaluator, Task], tuple[Result, np.ndarray]], tasks: Sequence[Task]
    ) -> list[tuple[Result, np.ndarray]]:
        """`work` also returns its own rows of some vectors. They come back as the own rows of the whole problem."""
        held: list[tuple[int, range, np.ndarray]] = []

        def keeping(evaluator: Evaluator, k: int) -> tuple[Result, int]:
            result, vectors = work(evaluator, tasks[k])
            held.append((k, evaluator.layout.rows, vectors))
            return result, vectors.shape[1]

        results = self.map(keeping, range(len(tasks)))
        layout = self.evaluator.layout
        kind = complex if self.team.any(any(np.iscomplexobj(block) for _, _, block in held)) else float
        if self.team.size == 1:
            return [(result, block) for (result, _), (_, _, block) in zip(results, held)]
        blocks = [np.empty((len(layout.rows), count), kind) for _, count in results]
        if any(count for _, count in results):
            parcels = [
                [(k, max(rows.start - first, 0), block[_within(rows, first, last)]) for k, rows, block in held]
                for first, last in zip(layout.starts, layout.starts[1:])
            ]
            # In the order of the ranks, so that of two groups that did one task the later counts, as in `map`.
            for parcel in self.team.exchange(parcels):
                for k, offset, piece in parcel:
                    if piece.shape[1] == blocks[k].shape[1]:
                        blocks[k][offset : offset + len(piece)] = piece
        return [(result, block) for (result, _), block in zip(results, blocks)]

    def close(self) -> None:
        if "_copy" in vars(self):
            vars(self).pop("_copy").close()
        if (singles := vars(self).pop("singles", self)) is not self:
            singles.close()
        self.evaluator.close()
        for comm in (self._comm, self._leaders):
            if comm is not None:
                comm.Free()
        self._comm = self._leaders = None


class AllRanks:
    """In the place of a pool, for tasks that all ranks solve together, one after another."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator

    def map_with_vectors(
        self, work: Callable[[Evaluator, Task], tuple[Result, np.ndarray]], tasks: Sequence[Task]
    ) -> list[tuple[Result, np.ndarray]]:
        return [work(self._evaluator, task) for task in tasks]


def _within(rows: range, first: int, last: int) -> slice:
    return slice(max(first - rows.start, 0), max(last - rows.start, 0))
