"""How the methods that work by slices solve one, and learn from it. They differ in where they put their slices."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...parallel import runtime
from ...problem.evaluator import Evaluator
from ...search.method import Method
from ...search.options import Options
from ...search.problem import Problem
from ...search.requests.in_window import InWindow
from ...search.requests.request import Request
from ...search.tasks import Slice
from ...verify.enclosures import in_users_units
from ...verify.left_vectors import left_vectors_for
from .known import KnownSlices
from .obstacles import ill_conditioned, listed, obstacle
from .results import SliceResult
from .settings import Settings, Solver
from .slicer import Slicer


class SliceMethod(Method):
    KNOWN = KnownSlices
    known: KnownSlices
    STARTS_SLEPC = True

    def __init__(self, problem: Problem, options: Options, known: KnownSlices, tell: Callable[[str], None]) -> None:
        super().__init__(problem, options, known, tell)
        if self.STARTS_SLEPC:
            self._start_slepc()

    def _start_slepc(self) -> None:
        if runtime.has_slepc():
            runtime.start()

    def _solver(self) -> Solver:
        if runtime.has_slepc() and runtime.running_petsc():
            return Solver.SLEPC
        return Solver.ARNOLDI

    def _settings(self) -> Settings:
        options = self.options
        keeps_left_vectors = options.keeps_left_vectors and not self.problem.evaluator.is_symmetric
        return Settings(
            self._solver(), options.tol, options.keeps_vectors, keeps_left_vectors, options.spares_polishing
        )

    def solve(self, evaluator: Evaluator, request: Request, task: Slice, number: int) -> tuple[SliceResult, np.ndarray]:
        """The columns are the right vectors, and then the left ones."""
        result = self._result(evaluator, request, task, number)
        vectors = result.found.vectors.T
        if self.options.keeps_vectors:
            vectors = in_users_units(evaluator, vectors)
        else:
            vectors = vectors[:, :0]
        if result.left_vectors is not None:
            vectors = np.hstack([vectors, result.left_vectors])
        return replace(result, found=result.found.without_vectors(), left_vectors=None), vectors

    def _result(self, evaluator: Evaluator, request: Request, task: Slice, number: int) -> SliceResult:
        return Slicer(evaluator, task, self._settings(), self.known.found.without_vectors(), request, number).run()

    def learn(self, request: Request, task: Slice, result: SliceResult, vectors: np.ndarray) -> None:
        right_vectors, left_vectors = np.hsplit(vectors, [len(result.found)])
        if self.options.keeps_vectors:
            result = replace(result, found=replace(result.found, vectors=right_vectors.T))
        if left_vectors.shape[1]:
            result = replace(result, left_vectors=left_vectors.copy())
        self._record(request, task, result)

    def _record(self, request: Request, task: Slice, result: SliceResult) -> None:
        self.known.record(task, result)

    def left_vectors(self, values: np.ndarray, labels: np.ndarray, tol: float) -> np.ndarray | None:
        return left_vectors_for(self.problem.evaluator, self.known.left_pairs, values, labels, tol)

    def obstacle(self, request: Request) -> str:
        return obstacle(self.problem.evaluator, self.known, request.count, self.options.tol)

    def why_no_count(self, request: InWindow) -> str | None:
        if request.singularities:
            # A list of what was found is still of use.
            return "; ".join(request.singularities) if request.only_counts else None
        blurred = request.blurred_places()
        if len(blurred):
            return ill_conditioned(f"near {listed(list(blurred))}")
        is_unknown = not request.is_met and request.count.expected is None
        if is_unknown and (self.known.defeats or request.only_counts):
            return self.obstacle(request)
        return None
