"""What all requests have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from ...verify.component_counts import ComponentCounts
from ...verify.counts import CERTIFICATE, Count
from ..cover import Area
from ..known import Known
from ..problem import Problem
from ..tasks import LEAST_SIZE, Slice

# A slice is wanted at a point if the area comes within this part of the point's modulus.
_CLOSE_BY = 1e-3


class Request(ABC):
    """It follows one `Known`, from `begin` on, and says which of its values are asked for and whether they are all."""

    # Whether slices must certify their disks. They need not while a count is known from elsewhere.
    needs_certificates = True
    # Whether the number alone will do, without the eigenvalues.
    only_counts = False
    # Whether it is for the eigenvalues nearest 0.
    is_nearest_zero = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        # What is known of the number of eigenvalues asked for.
        self.count = Count(None, CERTIFICATE)
        # So many of them have been found.
        self.counted = 0
        # As of the last `check`.
        self.is_met = False
        # What the report says of the request itself.
        self.notes: list[str] = []
        # Where the caller knows a good place to begin.
        self.first_slice: Slice | None = None
        self._known: Known | None = None

    @property
    def known(self) -> Known:
        assert self._known is not None
        return self._known

    def begin(self, known: Known) -> None:
        if known is not self._known:
            self._known = known
            self._start_afresh()
        self.update()

    def _start_afresh(self) -> None:
        self.count = self._first_count()
        self._components = ComponentCounts(self.known.region)

    def _first_count(self) -> Count:
        return Count(None, CERTIFICATE)

    def update(self) -> None:
        """After what is known has changed."""
        self._components.update(self.known.found)
        self.counted = len(self.select())

    def check(self) -> bool:
        """Whether nothing is missing; if so, `count` says what that rests on. It may take factorizations."""
        self.is_met = self._has_all()
        return self.is_met

    def conclude(self, evidence: str) -> None:
        """For a method that shows in a way of its own that nothing is missing."""
        self.count = Count(self.counted, evidence)
        self.is_met = True

    @abstractmethod
    def _has_all(self) -> bool: ...

    @abstractmethod
    def select(self) -> np.ndarray:
        """The indices of the found values that were asked for."""

    @abstractmethod
    def area(self) -> Area | None:
        """Where eigenvalues may still be missing."""

    def order(self, values: np.ndarray) -> np.ndarray:
        """By component and modulus. Single precision lets the upper of two conjugates lead."""
        components = self.known.region.labels(values)
        moduli = np.abs(values).astype(np.float32)
        return np.lexsort((values.real, -values.imag.astype(np.float32), moduli, components))

    @property
    def has_too_many(self) -> bool:
        """Whether its caller has no use for the rest."""
        return False

    @property
    def at_least(self) -> int:
        """So many eigenvalues it surely holds, where its caller could not know that in advance."""
        return 0

    def closing_notes(self) -> list[str]:
        return []

    # The rest is advice to methods on where to look. A verdict never rests on it.

    @property
    def missing(self) -> int | None:
        """How many eigenvalues have not been found, if that is known and all are wanted."""
        return None

    def seeds(self) -> list[Slice]:
        """Good places to begin, best first."""
        return []

    def needs_seed(self, seed: Slice) -> bool:
        """Whether one of its seeds is still wanted."""
        return True

    def open_areas(self) -> list[Area]:
        """Where eigenvalues may still be missing, for a method that takes any shape."""
        area = self.area()
        return [] if area is None else [area]

    def closer_looks(self) -> Iterator[Area]:
        """Once it is met: areas that it has left out, and that are worth one try each."""
        return iter(())

    def further_tasks(self) -> list[Slice]:
        """Those of its own choice, once no likely place is left."""
        return []

    def is_wanted(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Whether a slice is needed at each point, which lies next to the found value."""
        area = self.area()
        if area is None:
            return np.zeros(len(points), bool)
        return area.meets(points, np.abs(points - values) / 2 + _CLOSE_BY * np.abs(points))

    def may_want(self, z: complex, values: np.ndarray) -> bool:
        """Whether an eigenvalue there may be one that was asked for, if these others were found."""
        return True

    def radius_needed(self, shift: complex, values: np.ndarray) -> float:
        """The radius about `shift` that would finish the request, if these eigenvalues were found."""
        return np.inf

    def radius_needed_now(self, shift: complex) -> float:
        """The radius about `shift` that would finish the request as things stand; infinite if that is not known."""
        return self.radius_needed(shift, np.empty(0, complex))

    @property
    def size(self) -> int:
        """How many eigenvalues are asked for; a guess, if that is not known."""
        return LEAST_SIZE

    def places_of_the_missing(self) -> np.ndarray:
        """Rough ones, if a count has shown any."""
        return np.empty(0, complex)

    def check_by_winding_number(self, slices: int) -> bool:
        """Like `check`, by a count that may cost as much as so many slices."""
        return False
