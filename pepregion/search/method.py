"""What the loop needs of a way to find eigenvalues."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..problem.evaluator import Evaluator
from ..problem.pool import AllRanks, Pool
from ..verify.left_vectors import left_vectors_for
from .known import Known
from .options import Options
from .problem import Problem
from .requests.in_window import InWindow
from .requests.request import Request


@dataclass(frozen=True, eq=False)
class Round:
    """Tasks that the groups of the `pool` solve side by side. A method may work for a `request` of its own making."""

    request: Request
    tasks: Sequence[Any]
    pool: Pool | AllRanks


class Method(ABC):
    """A subclass writes `plan`, `solve` and `learn`. Tasks and results are of whatever types suit it.

    During a long task it may `tell` what it is doing; that also gives the loop a chance to save a checkpoint.
    """

    # What it keeps its findings in. A method with the same class goes on where this one has given up.
    KNOWN: type[Known] = Known
    # As notes call it.
    TITLE = "another method"
    # Whether it gives up early on purpose, for the next to do better. That is worth no note.
    GIVES_WAY = False

    def __init__(self, problem: Problem, options: Options, known: Any, tell: Callable[[str], None]) -> None:
        self.problem = problem
        self.options = options
        self.known = known
        self.tell = tell

    @abstractmethod
    def plan(self, request: Request) -> Iterator[Round]:
        """Yield rounds until `request.check()` says that it is met, or give up by returning.

        Every rank plans alike. When it goes on after a round, that round's results have been learnt.
        """

    @abstractmethod
    def solve(self, evaluator: Evaluator, request: Request, task: Any, number: int) -> tuple[Any, np.ndarray]:
        """One task, on the group of ranks that shares the `evaluator`. It leaves what is known as it is.

        Returns a small result, and the own rows of its vectors as columns. `number` tells the tasks of one search
        apart: it seeds their random vectors, and shares out the risk of a false certificate.
        """

    @abstractmethod
    def learn(self, request: Request, task: Any, result: Any, vectors: np.ndarray) -> None:
        """On every rank, add a task's result to what is known, and count it in `known.slices`."""

    @property
    def name(self) -> str:
        """As a result states it."""
        if self.options.method == "auto":
            return "krylov"
        return self.options.method

    @property
    def pool(self) -> Pool:
        return self.problem.pool

    def obstacle(self, request: Request) -> str:
        """Why it has given up."""
        return f"the search gave up after {self.known.slices} slices and {len(self.known.found)} eigenvalues"

    def why_no_count(self, request: InWindow) -> str | None:
        """The cause, if rounding forbids any answer on a window."""
        return None

    def left_vectors(self, values: np.ndarray, labels: np.ndarray, tol: float) -> np.ndarray | None:
        """Solutions of P(λ)ᵀw = 0 in the user's units, or None if the right vectors are such. Copies share a label."""
        return left_vectors_for(self.problem.evaluator, [], values, labels, tol)

    @property
    def has_conjugate_left_vectors(self) -> bool:
        """Whether, in the place of `left_vectors`, the conjugates of the right vectors solve P(λ)ᵀw = 0."""
        return False

    def notes(self) -> list[str]:
        return []

    def close(self) -> None:  # noqa: B027
        """Free what it holds of its own. It may be called twice."""
