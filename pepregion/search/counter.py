"""Counting the eigenvalues in one window after another, each time from what the earlier ones have shown."""

from __future__ import annotations

import numpy as np

from ..errors import SolverError
from ..geometry.windows import Window
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..region import Region
from ..verify.counts import Count
from ..verify.enclosures import Enclosures
from ..verify.report import describe
from .known import Known
from .loop import Search
from .options import CHEAPEST, Options
from .problem import Problem
from .requests.in_window import InWindow
from .requests.split_window import request_for_window
from .tasks import LEAST_SIZE, Slice

_TOLERANCE = 1e-8


class WindowCounter:
    """Close it after use; what it has found stays."""

    def __init__(self, evaluator: Evaluator, region: Region | None) -> None:
        self.evaluator = evaluator
        self._problem = Problem.of_evaluator(evaluator, region)
        self._search = Search(self._problem, Options(_TOLERANCE, CHEAPEST))

    @property
    def found(self) -> Enclosures:
        """All that has been found, in the windows and about them."""
        return self._search.known.found

    def snapshot(self) -> Known:
        """What has been established, without any hold on the matrices."""
        known = Known(self._problem, self._search.options)
        known.take_over(self._search.known)
        return known

    def count(self, window: Window) -> Count:
        """A winding number may give it without the eigenvalues."""
        request = request_for_window(self._problem, window, only_counts=True)
        self._run(request)
        self._search.require_a_count(request)
        return request.count

    def all_in(self, window: Window, most: int) -> Enclosures | None:
        """None if they are more than `most`."""
        request = request_for_window(self._problem, window, most=most)
        if request.singularities:
            raise _uncountable(window, "; ".join(request.singularities))
        self._run(request)
        if request.has_too_many:
            return None
        self._search.require_a_count(request)
        if not request.is_met:
            raise _uncountable(window, self._search.method.obstacle(request))
        return self.found[request.select()]

    def search(self, window: Window, most: int) -> int:
        """How many it finds there, which may not be all. It stops soon after `most`."""
        request = request_for_window(self._problem, window, most=most)
        # Earlier slices leave holes all along a window's edge, and one more slice is cheaper than one for each.
        request.first_slice = Slice(window.hull.center, LEAST_SIZE, window.hull.radius)
        self._run(request)
        return int(np.count_nonzero(window.contains(self.found.values)))

    def _run(self, request: InWindow) -> None:
        with runtime.phase("Count"):
            self._search.run(request)

    def close(self) -> None:
        self._search.close()


def _uncountable(window: Window, cause: str) -> SolverError:
    return SolverError(f"the eigenvalues in {describe(window)} cannot be counted: {cause}")
