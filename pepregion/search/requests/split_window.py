"""The request for every eigenvalue of a split form in a window."""

from __future__ import annotations

import numpy as np

from ...geometry.windows import Window
from ...problem.functions import ANALYTIC, Functions
from ...verify.counts import CERTIFICATE, Count
from ..cover import Area, holes
from ..problem import Problem
from ..singularities import singularities
from ..tasks import Slice
from .in_window import InWindow

EVIDENCE = (
    f"{CERTIFICATE}; it assumes functions that are analytic in the window, and their samples on circles that cover it "
    f"show no negative power above {ANALYTIC:g} of their size"
)


class InSplitWindow(InWindow):
    """With a singularity inside, it is met once the rest is covered, and then has no count."""

    def __init__(self, problem: Problem, window: Window, only_counts: bool, most: float) -> None:
        super().__init__(problem, window, only_counts, most)
        functions = problem.basis
        assert isinstance(functions, Functions)
        found = singularities(functions, window, problem.team)
        self._unsearched = found.zones
        self.singularities = [f"in the window or next to it, {name}" for name in found.names]
        self.notes = [f"the functions: {'; '.join(functions.names)}", *self.singularities]
        if self.singularities:
            self.notes.append(
                "eigenvalues may crowd there, so no list is complete; choose a window that keeps clear of that"
            )

    def seeds(self) -> list[Slice]:
        return []

    def area(self) -> Area:
        return Area(self.window, lambda z, r: ~self._unsearched.cover(z, r))

    def _has_all(self) -> bool:
        is_covered = holes(self.area(), self.known.cleared()) is None
        if is_covered and not self.singularities:
            self.count = Count(self.counted, EVIDENCE)
        else:
            self.count = Count(None, EVIDENCE)
        return is_covered or self.has_too_many


def request_for_window(problem: Problem, window: Window, only_counts: bool = False, most: float = np.inf) -> InWindow:
    if problem.basis.is_polynomial:
        return InWindow(problem, window, only_counts, most)
    return InSplitWindow(problem, window, only_counts, most)
