"""The ranks that work on a problem together, and which rows each owns. One rank needs no MPI."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import WITHOUT_FACTORS, Error, InputError, SetupError
from . import interrupts

# MPI counts bytes in 32 bits.
LARGEST_MESSAGE = 2**30
_LASTING: dict[tuple[int, ...], Any] = {}


class Team:
    """A communicator. Every method is collective."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm.tompi4py() if hasattr(comm, "tompi4py") else comm
        if comm is not None and not hasattr(self.comm, "Allreduce"):
            raise InputError(f"comm must be an mpi4py or PETSc communicator, not {type(comm).__name__}")
        self.rank: int = 0 if comm is None else self.comm.Get_rank()
        self.size: int = 1 if comm is None else self.comm.Get_size()

    def _reduce(self, value: Any, operation: str) -> Any:
        if self.size == 1:
            return value
        from mpi4py import MPI

        result = np.array(value, order="C")
        self.comm.Allreduce(MPI.IN_PLACE, result, getattr(MPI, operation))
        return result[()]

    def sum(self, value: Any) -> Any:
        return self._reduce(value, "SUM")

    def max(self, value: Any) -> Any:
        return self._reduce(value, "MAX")

    def any(self, flag: Any) -> bool:
        return bool(self.max(int(flag)))

    def all(self, flag: Any) -> bool:
        return not self.any(not flag)

    def largest(self, values: np.ndarray) -> float:
        """The maximum of a distributed array; infinite if it holds a NaN."""
        local = float(np.max(values, initial=-np.inf))
        return float(self.max(np.inf if np.isnan(local) else local))

    def smallest(self, values: np.ndarray) -> float:
        local = float(np.min(values, initial=np.inf))
        return -float(self.max(np.inf if np.isnan(local) else -local))

    def dot(self, x: np.ndarray, y: np.ndarray) -> complex:
        return complex(self.sum(complex(np.vdot(x, y))))

    def norm(self, x: np.ndarray) -> float:
        return float(np.sqrt(self.dot(x, x).real))

    def gather(self, item: Any) -> list[Any]:
        """Every rank's small item, on every rank."""
        return [item] if self.size == 1 else self.comm.allgather(item)

    def broadcast(self, item: Any, root: int = 0) -> Any:
        return item if self.size == 1 else self.comm.bcast(item, root)

    def exchange(self, items: list[Any], largest_message: int = LARGEST_MESSAGE) -> list[Any]:
        """Send items[r], of any size, to rank r."""
        if self.size == 1:
            return items
        parcels = [pickle.dumps(None if rank == self.rank else item, 5) for rank, item in enumerate(items)]
        lengths = np.array(self.comm.alltoall([len(parcel) for parcel in parcels]))
        received = [bytearray() for _ in parcels]
        piece = max(1, largest_message // self.size)
        for start in range(0, int(self.max(lengths.max())), piece):
            outgoing = [memoryview(parcel)[start : start + piece] for parcel in parcels]
            counts = np.clip(lengths - start, 0, piece)
            incoming = np.empty(counts.sum(), np.uint8)
            joined = np.frombuffer(b"".join(outgoing), np.uint8)
            self.comm.Alltoallv([joined, [len(part) for part in outgoing]], [incoming, counts])
            for whole, part in zip(received, np.split(incoming, np.cumsum(counts)[:-1])):
                whole += part.data
        return [items[rank] if rank == self.rank else pickle.loads(whole) for rank, whole in enumerate(received)]

    def lasting(self) -> Team:
        """The same ranks, on a communicator that no owner can free. One is kept for each set of ranks."""
        if self.size == 1:
            return Team()
        from mpi4py import MPI

        members = tuple(self.gather(MPI.COMM_WORLD.Get_rank()))
        if members not in _LASTING:
            _LASTING[members] = self.comm.Dup()
        return Team(_LASTING[members])

    def heed_interrupt(self) -> None:
        """Raise a deferred Ctrl-C on all ranks."""
        if self.any(interrupts.is_pending()):
            raise KeyboardInterrupt

    @contextmanager
    def together(self) -> Iterator[None]:
        """Run rank-local code; if it fails anywhere, raise the first rank's error everywhere."""
        failure: BaseException | None = None
        try:
            yield
        except MemoryError:
            failure = SetupError(f"out of memory: use more ranks, a smaller problem, or {WITHOUT_FACTORS}")
        except (Exception, KeyboardInterrupt) as error:
            if self.size == 1:
                raise
            is_known = isinstance(error, Error | KeyboardInterrupt)
            failure = error if is_known else Error(f"rank {self.rank} failed: {error!r}")
        if self.any(failure is not None):
            raise next(error for error in self.gather(failure) if error is not None)


@dataclass(frozen=True, eq=False)
class Layout:
    """Rank r owns rows starts[r] up to starts[r + 1]."""

    team: Team
    starts: np.ndarray

    @classmethod
    def even(cls, team: Team, size: int) -> Layout:
        """PETSc's default split."""
        ranks = np.arange(team.size + 1, dtype=np.int64)
        return cls(team, ranks * (size // team.size) + np.minimum(ranks, size % team.size))

    @classmethod
    def of_counts(cls, team: Team, local_rows: int) -> Layout:
        return cls(team, np.cumsum([0, *team.gather(local_rows)]))

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    @property
    def rows(self) -> range:
        return range(int(self.starts[self.team.rank]), int(self.starts[self.team.rank + 1]))

    @property
    def has_idle_rank(self) -> bool:
        """SLEPc's Krylov solvers fail on a rank without rows, and leave the others waiting."""
        return not np.diff(self.starts).all()

    def noise(self, seed: int, columns: int | None = None) -> np.ndarray:
        """The own rows of a random array in (−1, 1) that does not depend on the number of ranks."""
        index = scramble(np.arange(self.rows.start, self.rows.stop, dtype=np.uint64))[:, None]
        keys = index + np.arange(columns or 1, dtype=np.uint64) + np.uint64(seed << 20)
        values = (scramble(keys) >> np.uint64(11)) * 2.0**-52 - 1
        return values if columns else values[:, 0]

    def gaussian(self, seed: int, columns: int) -> np.ndarray:
        """Like `noise`, but complex and normal, with E|v|² = 1."""
        uniform = (1 - self.noise(seed, 2 * columns)) / 2
        return np.sqrt(-np.log(uniform[:, :columns])) * np.exp(2j * np.pi * uniform[:, columns:])

    def whole(self, rows: np.ndarray) -> np.ndarray:
        """From each rank's own rows of a complex array, all of it on every rank."""
        if self.team.size == 1:
            return rows
        result = np.empty((self.size, rows.shape[1]), complex)
        result[self.rows.start : self.rows.stop] = rows
        flat = result.reshape(-1)
        piece = LARGEST_MESSAGE // result.itemsize
        ends = self.starts * rows.shape[1]
        for rank in range(self.team.size):
            for start in range(ends[rank], ends[rank + 1], piece):
                self.team.comm.Bcast(flat[start : min(start + piece, ends[rank + 1])], rank)
        return result


def scramble(keys: np.ndarray) -> np.ndarray:
    """The SplitMix64 hash of unsigned 64-bit integers."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))
