"""A symmetric pencil without a factorization: one interval of μ that grows from below."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...problem.evaluator import Evaluator
from ...problem.pool import AllRanks
from ...search.method import Round
from ...search.options import Options
from ...search.problem import Problem
from ...search.requests.request import Request
from ..edge.iterative import MOST_FROM_ONE_POINT, iterative_obstacle
from .covering import FanCovering
from .intervals import Interval
from .known_vectors import KnownVectors
from .lowest import LowestModes
from .slices import Piece


@dataclass(frozen=True)
class _Growth:
    """Until `count` values are known, or all below `top`. If it `is_counted`, the count is expected to come first."""

    top: float
    count: int
    is_counted: bool


class IterativePencil(FanCovering):
    KNOWN = KnownVectors
    TITLE = "the iterative method"
    known: KnownVectors

    def __init__(self, problem: Problem, options: Options, known: KnownVectors, tell: Callable[[str], None]) -> None:
        super().__init__(problem, options, known, tell)
        assert problem.preconditioning is not None
        self._lowest = LowestModes(self.pencil, self.tol, problem.preconditioning.motions, self._watch)
        if options.guesses is not None:
            self._lowest.start_from(options.guesses[1])
        elif known.restored is not None:
            self._lowest.start_from(known.restored)
            known.restored = None

    def _most(self, request: Request) -> int:
        """So many modes it seeks at most. From one end, more take too long, unless they were asked for."""
        if self.problem.is_structure:
            return self.pencil.masses
        eigenvalues = max(MOST_FROM_ONE_POINT, 2 * request.size)
        return min(eigenvalues // self.known.damping.roots_per_mode, self.pencil.masses)

    def _round(self, request: Request, gaps: list[Interval], count: int | None) -> Round:
        _, top = gaps[-1]
        known = len(self.known.values)
        tasks = []
        if count is not None and known < count <= self._most(request):
            tasks.append(_Growth(top, count, is_counted=True))
        elif known < self._most(request):
            tasks.append(_Growth(top, self._most(request), is_counted=False))
        return Round(request, tasks, AllRanks(self.pencil.evaluator))

    def solve(self, evaluator: Evaluator, request: Request, task: _Growth, number: int) -> tuple[Piece, np.ndarray]:
        piece = self._lowest.up_to(task.top, task.count, task.is_counted, number + 1)
        vectors = self._lowest.vectors
        self.known.note_draft(vectors.shape[1], lambda: vectors)
        return piece.without_vectors(), piece.pairs.vectors

    def _watch(self, doing: str, count: int, vectors: Callable[[], np.ndarray]) -> None:
        self.known.note_draft(count, vectors)
        self.tell(f"{doing}; {self._lowest.cycles} preconditioner steps")

    def obstacle(self, request: Request) -> str:
        obstacle = iterative_obstacle(len(self.known.found), self._too_rough(request).tolist())
        if self._gets_to_the_crowd(request):
            return (
                f"{obstacle}; the iterative method stops at |z| = {self.known.crowd:g}, where overdamped motions crowd"
            )
        if len(self.known.values) >= self._most(request):
            return f"{obstacle}; the iterative method stops at {len(self.known.found)} eigenvalues"
        return obstacle

    def notes(self) -> list[str]:
        return self._lowest.notes()

    def close(self) -> None:
        self._lowest.close()
        super().close()
