"""Slices by SLEPc's shift-and-invert Krylov solvers: the usual way for a polynomial."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..search.method import Round
from ..search.requests.at_values import AtValues
from ..search.requests.request import Request
from .slices.sweep import FIRST_PATIENCE, PATIENCE, Sweep

# So many eigenvalues that nobody has asked for cost about as much as a window's edge, and each in the window so many.
_WASTE = 24
_WASTE_PER_WANTED = 4
# And so do so many slices that find nothing.
_FRUGAL_PATIENCE = 8


class Krylov(Sweep):
    TITLE = "Krylov slices"

    def plan(self, request: Request) -> Iterator[Round]:
        yield from self._bound_stored_values(request)
        yield from self._first_slice(request)
        yield from self._pursue(request)

    def _pursue(self, request: Request) -> Iterator[Round]:
        yield from self._sweep_and_count(request)

    def _first_slice(self, request: Request) -> Iterator[Round]:
        task = request.first_slice
        if task is None:
            return
        # Given vectors are spread over all ranks.
        if task.given is not None and not self.pool.is_shared:
            return
        if self.known.slices and request.check():
            return
        yield Round(request, [task], self.pool)

    def _bound_stored_values(self, request: Request) -> Iterator[Round]:
        """A checkpoint of the first format only says where to look."""
        values = self.known.unbounded
        if len(values):
            values = values[request.is_wanted(values, values)]
        if len(values):
            yield from self._sweep(AtValues(self.problem, values, np.zeros(len(values))), PATIENCE)
            request.update()


class BriefKrylov(Krylov):
    """It gives up early, for a problem that dense LAPACK can finish cheaply."""

    def _pursue(self, request: Request) -> Iterator[Round]:
        yield from self._sweep(request, FIRST_PATIENCE)


class FrugalKrylov(Krylov):
    """It gives way once its disks take in far more eigenvalues than a window does, or meet rounding."""

    GIVES_WAY = True

    def plan(self, request: Request) -> Iterator[Round]:
        before = len(self.known.found) - request.counted
        for round_ in super().plan(request):
            yield round_
            unwanted = len(self.known.found) - request.counted - before
            if self.known.defeats or unwanted >= _WASTE + _WASTE_PER_WANTED * request.counted:
                request.check()
                return

    def _pursue(self, request: Request) -> Iterator[Round]:
        yield from self._sweep(request, _FRUGAL_PATIENCE)
