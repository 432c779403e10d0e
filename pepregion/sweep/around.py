"""The goal of a check: the eigenvalues that given values stand for."""

from __future__ import annotations

import numpy as np

from ..problem.pool import Pool
from ..region import Region
from ..verify.enclosures import Enclosures
from ..verify.nearest import nearest
from ..verify.pairing import Pairing, paired
from .cover import Area
from .goals import Goal
from .ledger import Ledger, covers
from .tasks import LEAST_SIZE, Slice

_MOST_TRIES = 3
# A slice is meant to take in this many of the values.
_VALUES_PER_SLICE = 20


class Around(Goal):
    """Each value gets an eigenvalue of its own, or a certified disk that shows there is none for it."""

    def __init__(self, pool: Pool, region: Region, values: np.ndarray, rounding: np.ndarray) -> None:
        super().__init__(pool, region)
        self._values, self._rounding, self._tries = values, rounding, np.zeros(len(values), int)
        self.certifies = False

    def update(self, found: Enclosures) -> None:
        self._found = found
        self.pairing: Pairing = paired(self._values, self._rounding, found)
        self.counted = len(self.select(found))

    def select(self, found: Enclosures) -> np.ndarray:
        return self.pairing.partners[self.pairing.partners >= 0]

    def undecided(self, ledger: Ledger) -> np.ndarray:
        """Whether more eigenvalues could change what is said of each value."""
        pairing = self.pairing
        if len(self._found) == self._pool.whole.dimension:
            return np.zeros(len(self._values), bool)
        is_open = np.isin(pairing.groups, pairing.groups[pairing.partners < 0])
        is_open[is_open] = ~covers(ledger.cleared(), self._values[is_open], pairing.reaches[is_open])
        if ledger.whole:
            return is_open & (np.abs(self._values) + pairing.reaches >= (ledger.whole.horizon or np.inf))
        # A value far from any slice may have paired with the neighbour of its own eigenvalue.
        return is_open | ~pairing.is_close & ~covers(ledger.visited(), self._values)

    def further(self, ledger: Ledger) -> list[Slice]:
        pending = np.flatnonzero(self.undecided(ledger) & (self._tries < _MOST_TRIES))
        pending, tasks = pending[np.argsort(self._values[pending].real, kind="stable")], list[Slice]()
        while len(pending) and len(tasks) < self._pool.groups:
            # Groups begin at opposite ends.
            k = pending[-(len(tasks) % 2)]
            tasks.append(self._slice_for(k, pending, ledger))
            self._tries[k] += 1
            pending = pending[(np.abs(self._values[pending] - tasks[-1].shift) > tasks[-1].reach) & (pending != k)]
        return tasks

    def _slice_for(self, k: int, pending: np.ndarray, ledger: Ledger) -> Slice:
        value, turn = self._values[k : k + 1], np.exp(1j * (0.9 + 2.4 * self._tries[k]))
        if self._tries[k] or covers(ledger.visited(), value)[0]:
            reach = 3 * float(self.pairing.reaches[k])
            shift = complex(value[0] + 0.3 * reach * turn)
            return Slice(shift, LEAST_SIZE // 2, reach, aim=reach or np.inf)
        distances, neighbours = nearest(self._values[pending], value, min(_VALUES_PER_SLICE, len(pending)))
        # Values at other orders of magnitude are left to slices of their own.
        is_alike = distances[0] <= abs(value[0])
        group = self._values[pending[neighbours[0, is_alike]]]
        reach = float(np.abs(group - group.mean()).max())
        reach = reach if reach > 1e-6 * abs(value[0]) else 0.0
        return Slice(complex(group.mean() + 0.013 * reach * turn), min(len(group) + 8, LEAST_SIZE), reach, False)

    def outlook(self, shift: complex) -> tuple[float, int]:
        return float(np.max(np.abs(self._values - shift) + self.pairing.reaches)), len(self._values)

    def area(self) -> Area | None:
        return None

    def is_met(self, ledger: Ledger) -> bool:
        return not self.undecided(ledger).any()
