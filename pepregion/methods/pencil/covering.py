"""What a pencil's methods share: they cover the μ that a request needs, and then say that it is met."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...geometry.fan import EVERYWHERE, Fan, UpperFan
from ...problem.damping import MISFIT_SHARE
from ...problem.pool import Pool
from ...search.method import Method, Round
from ...search.options import Options
from ...search.problem import Problem
from ...search.requests.in_window import InWindow
from ...search.requests.nearest import Nearest
from ...search.requests.request import Request
from ...text import number, plural
from ...verify.counts import ALL, THEOREM
from .intervals import Interval
from .known import KnownIntervals
from .slices import Piece
from .sturm import STURM


class PencilMethod(Method):
    known: KnownIntervals

    def __init__(self, problem: Problem, options: Options, known: KnownIntervals, tell: Callable[[str], None]) -> None:
        super().__init__(problem, options, known, tell)
        self.pencil = known.pencil
        self.pencil.stiffness.forget_moduli()
        self.pencil.mass.forget_moduli()
        # What the damping's misfit leaves of the tolerance.
        self.tol = (1 - MISFIT_SHARE) * options.tol
        self._pool = problem.pool_for(self.pencil.evaluator)

    @property
    def pool(self) -> Pool:
        return self._pool

    def _too_rough(self, request: Request) -> np.ndarray:
        found = self.known.found[request.select()]
        return found.values[found.errors > self.options.tol]

    def learn(self, request: Request, task: object, result: Piece | None, vectors: np.ndarray) -> None:
        self.known.slices += 1
        if result is not None:
            self.known.add_piece(result.with_vectors(vectors))

    def obstacle(self, request: Request) -> str:
        rough = self._too_rough(request)
        if len(rough):
            tol = self.options.tol
            return f"the eigenvalue near {number(rough[0], 4)} could not be brought to a backward error of {tol:g}"
        return f"the search gave up after {plural(self.known.slices, 'slice')}: rounding spoils the solves"

    def left_vectors(self, values: np.ndarray, labels: np.ndarray, tol: float) -> None:
        """They follow from the right ones."""

    @property
    def has_conjugate_left_vectors(self) -> bool:
        return not self.pencil.is_real

    def close(self) -> None:
        self._pool.close()


class FanCovering(PencilMethod):
    """It covers the μ that have a root in a fan about 0."""

    def plan(self, request: Request) -> Iterator[Round]:
        """It gives up after a round that covers nothing new."""
        while self._is_within_reach(request):
            gaps = self.known.gaps_in(_fan_about_zero(request))
            if not gaps:
                self._conclude(request)
                return
            before = self.known.covered()
            yield self._round(request, gaps, self._modes_needed(request))
            if self.known.covered() == before:
                return

    def _is_within_reach(self, request: Request) -> bool:
        """Not if it gets to the crowd of βK, which takes all μ. But `modes` counts the crowd before it asks for it."""
        if not self._gets_to_the_crowd(request):
            return True
        # Unknowns without mass have roots there too, which are none of the pencil's.
        return self.problem.is_structure and self.pencil.masses == self.pencil.layout.size

    def _gets_to_the_crowd(self, request: Request) -> bool:
        damping = self.known.damping
        is_open_ended = isinstance(request, Nearest) and request.lacking > 0
        if not damping.beta or (is_open_ended and not self.known.has_all):
            return False
        crowd = -(1 + 1j * damping.eta) / damping.beta
        return bool(_fan_about_zero(request).contains(crowd))

    @abstractmethod
    def _round(self, request: Request, gaps: list[Interval], count: int | None) -> Round:
        """One that covers some of the `gaps`. The lowest `count` of all μ would do, if that is given."""

    def _modes_needed(self, request: Request) -> int | None:
        if not isinstance(request, Nearest):
            return None
        roots_per_mode = self.known.damping.roots_per_mode
        if isinstance(request.window, UpperFan):
            roots_per_mode = 1
        return len(self.known.values) + math.ceil(request.lacking / roots_per_mode)

    def _conclude(self, request: Request) -> None:
        if len(self._too_rough(request)):
            return
        if self.known.has_all:
            request.conclude(ALL)
        elif isinstance(request, InWindow) and request.is_settled_by_region():
            request.conclude(THEOREM)
        else:
            request.conclude(STURM)


def _fan_about_zero(request: Request) -> Fan:
    """It holds all that the request may need."""
    radius = min(request.radius_needed_now(0j), EVERYWHERE)
    if isinstance(request, InWindow) and isinstance(request.window, Fan):
        return replace(request.window, radius=radius)
    return Fan(0, radius)
