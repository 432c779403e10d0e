"""Counting the eigenvalues in one window after another, each time from what the earlier ones have shown."""

from __future__ import annotations

import numpy as np

from ..errors import SolverError
from ..geometry.windows import Window
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.pool import Pool, choose_group_size
from ..region import Region
from ..verify.census import Census
from ..verify.enclosures import Enclosures
from ..verify.report import describe
from .goals import InWindow
from .methods import checking_solver, obstacle, pursue, require_a_count
from .split import sweep_for, window_goal
from .tasks import LEAST_SIZE, Slice, Standards

_TOLERANCE = 1e-8


class WindowCounter:
    """Close it after use; what it has found stays."""

    def __init__(self, evaluator: Evaluator, region: Region | None) -> None:
        self.evaluator = evaluator
        self._region = region
        self._pool = Pool(evaluator, choose_group_size(evaluator))
        self.sweep = sweep_for(self._pool, Standards(_TOLERANCE, False, checking_solver(evaluator)))

    @property
    def known(self) -> Enclosures:
        """All that has been found, in the windows and about them."""
        return self.sweep.ledger.found

    def census(self, window: Window) -> Census:
        """A winding number may give it without the eigenvalues."""
        goal = window_goal(self._pool, self._region, window, only_counts=True)
        require_a_count(self.sweep, goal, self._pursue(goal))
        return goal.census

    def all_in(self, window: Window, most: int) -> Enclosures | None:
        """None if they are more than `most`."""
        goal = self._goal(window, most)
        is_met = not goal.singular and self._pursue(goal)
        if goal.has_too_many:
            return None
        require_a_count(self.sweep, goal, is_met)
        if not is_met:
            cause = "; ".join(goal.singular) or obstacle(self.sweep)
            raise SolverError(f"the eigenvalues in {describe(window)} cannot be counted: {cause}")
        return self.known[goal.select(self.known)]

    def search(self, window: Window, most: int) -> int:
        """How many it finds there, which may not be all. It stops soon after `most`."""
        goal = self._goal(window, most)
        self._clear_from_the_middle(goal)
        self._pursue(goal)
        return int(np.count_nonzero(window.contains(self.known.values)))

    def _clear_from_the_middle(self, goal: InWindow) -> None:
        """Earlier slices leave holes all along a window's edge, and one more slice is cheaper than one for each."""
        sweep = self.sweep
        sweep.aim_at(goal)
        if sweep.has_one_way or sweep.dense_slices or goal.is_met(sweep.ledger):
            return
        hull = goal.window.hull
        with runtime.phase("Count"):
            sweep.solve([Slice(hull.center, LEAST_SIZE, hull.radius)])

    def _goal(self, window: Window, most: int) -> InWindow:
        goal = window_goal(self._pool, self._region, window)
        goal.most = most
        return goal

    def _pursue(self, goal: InWindow) -> bool:
        with runtime.phase("Count"):
            return pursue(self.sweep, self._region, goal, True, [])

    def close(self) -> None:
        self._pool.close()
