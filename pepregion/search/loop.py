"""The one loop: for each method that the table offers, run its rounds until the request is met."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..errors import SolverError
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..verify.report import describe
from .known import Known
from .method import Method, Round
from .monitor import Monitor
from .options import Options
from .problem import Problem
from .requests.in_window import InWindow
from .requests.request import Request
from .table import Case, choose


class Search:
    """A later request builds on what the earlier ones have found. Closing it closes the problem too."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem = problem
        self.options = options
        # On the checkpoint, and on methods that took over.
        self.notes: list[str] = []
        self._monitor = Monitor(problem, options)
        self._method: Method | None = None
        self._knowns: dict[type[Known], Known] = {}
        # A method that has been replaced gets no later request either.
        self._replaced: set[type[Method]] = set()

    def run(self, request: Request) -> bool:
        """Whether the request was met."""
        # Those that have given up, with the number that each had found.
        stalled: dict[Method, int] = {}
        for kind in self._methods_for(request):
            if stalled:
                self._replace_by(kind, request)
            method = self._started(kind)
            request.begin(method.known)
            self._monitor.require_room(request)
            for round_ in method.plan(request):
                self._solve(method, round_)
            self._monitor.save(method.known, is_final=True)
            if request.is_met:
                return True
            stalled[method] = request.counted
        self._return_to_best(stalled, request)
        return False

    def look_up(self, request: Request) -> None:
        """Only hold the request against what is known."""
        if self._method is None:
            self._started(next(self._methods_for(request)))
        request.begin(self.known)

    def _methods_for(self, request: Request) -> Iterator[type[Method]]:
        for kind in choose(Case(self.problem, request, self.options, self._monitor.stored_format)):
            if kind not in self._replaced:
                yield kind

    def _solve(self, method: Method, round_: Round) -> None:
        request = round_.request
        first_number = method.known.slices

        def solve_one(evaluator: Evaluator, k: int) -> tuple[Any, np.ndarray]:
            return method.solve(evaluator, request, round_.tasks[k], first_number + k)

        with runtime.phase("Slices"):
            outcomes = round_.pool.map_with_vectors(solve_one, range(len(round_.tasks)))
        for task, (result, vectors) in zip(round_.tasks, outcomes):
            method.learn(request, task, result, vectors)
        request.update()
        self._monitor.watch(method.known, request)

    def _replace_by(self, successor: type[Method], request: Request) -> None:
        if self.method.GIVES_WAY:
            return
        self._replaced.add(type(self.method))
        if successor.KNOWN is self.method.KNOWN:
            self.notes.append(f"the slices stalled with {request.counted} found, so {successor.TITLE} took over")

    def _return_to_best(self, stalled: dict[Method, int], request: Request) -> None:
        """A method with another kind of `Known` has begun anew, and may have got less far."""
        best = max(stalled, key=lambda method: stalled[method])
        if best.known is not self.known and stalled[best] > request.counted:
            self.method.close()
            self._method = best
            request.begin(best.known)

    def _started(self, kind: type[Method]) -> Method:
        if type(self._method) is not kind:
            if self._method is not None:
                self._method.close()
            known = self._known_of(kind.KNOWN)
            self._method = kind(self.problem, self.options, known, partial(self._monitor.tell, known))
            self.problem.forget_unscaled_matrices()
        return self.method

    def _known_of(self, kind: type[Known]) -> Known:
        if kind not in self._knowns:
            known = kind(self.problem, self.options)
            if self.options.earlier is not None:
                known.take_over(self.options.earlier)
            self.notes += self._monitor.restore(known)
            self._knowns[kind] = known
        return self._knowns[kind]

    @property
    def method(self) -> Method:
        """The one that has run last."""
        assert self._method is not None
        return self._method

    @property
    def known(self) -> Known:
        return self.method.known

    def require_a_count(self, request: InWindow) -> None:
        """Where rounding forbids any answer on a window, an error is plainer than a list that means nothing."""
        cause = self.method.why_no_count(request)
        if cause is not None:
            raise SolverError(f"the eigenvalues in {describe(request.window)} cannot be counted: {cause}")

    def close(self) -> None:
        self._monitor.close()
        if self._method is not None:
            self._method.close()
        self.problem.close()
