"""Work stealing between neighbouring groups of ranks."""

from __future__ import annotations

from typing import Any


class Claims:
    """Tells the neighbouring groups' leaders which tasks are taken. Two may take the same; that only wastes time."""

    def __init__(self, leaders: Any) -> None:
        self._comm = leaders
        self._taken = set[int | None]()
        self._sends: list[Any] = []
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
