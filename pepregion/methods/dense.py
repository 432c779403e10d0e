"""Dense LAPACK: one slice that sees the whole spectrum, and further ones where that has left values too rough."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..problem.pool import Pool
from ..search.method import Round
from ..search.requests.components import Components
from ..search.requests.request import Request
from ..search.tasks import HINT, Slice
from .slices.leads import Lead, hinted
from .slices.results import SliceResult
from .slices.settings import Settings, Solver
from .slices.sweep import FIRST_PATIENCE, PATIENCE, Sweep

# The most eigenvalues that it takes.
DENSE_LIMIT = 4000
# Up to here a dense slice costs no more than another.
CHEAP_DENSE = 300
# The first shift's modulus, in the typical one: no round number, which might be an eigenvalue.
_CENTRAL = 0.37


class Dense(Sweep):
    TITLE = "dense LAPACK"
    STARTS_SLEPC = False
    _has_solved = False

    @property
    def name(self) -> str:
        return "dense"

    @property
    def pool(self) -> Pool:
        return self.problem.pool.singles

    @property
    def _is_cheap(self) -> bool:
        return self.problem.dimension <= CHEAP_DENSE

    def plan(self, request: Request) -> Iterator[Round]:
        if not self._has_solved and self.known.region.is_located:
            # A dense solve gives the whole spectrum, whatever was asked for.
            if isinstance(request, Components) and request.is_whole_spectrum:
                yield from self._whole_spectrum(request)
                return
            yield from self._whole_spectrum(Components(self.problem))
            request.update()
        yield from self._sweep_and_count(request)

    def _whole_spectrum(self, request: Components) -> Iterator[Round]:
        request.begin(self.known)
        yield Round(request, [self._central_slice()], self.pool)
        yield from self._sweep(request, PATIENCE if self._is_cheap else FIRST_PATIENCE)
        self.known.whole_count = request.count if request.is_met else None

    def _central_slice(self) -> Slice:
        """Off the axes; but on the positive one for a real problem, whose Schur form is then four times cheaper."""
        evaluator = self.problem.evaluator
        shift = complex(_CENTRAL * evaluator.modulus)
        if not evaluator.is_real:
            shift *= complex(np.exp(0.4j))
        return Slice(shift, evaluator.dimension, evaluator.modulus)

    def _solver(self) -> Solver:
        if self._has_solved and not self._is_cheap:
            return Solver.ARNOLDI
        return Solver.DENSE

    def _settings(self) -> Settings:
        return replace(super()._settings(), spares_polishing=False)

    def _record(self, request: Request, task: Slice, result: SliceResult) -> None:
        super()._record(request, task, result)
        self._has_solved = True

    def _leads_after_success(self, result: SliceResult) -> list[Lead]:
        """Every eigenvalue that it has not bounded is among its hints."""
        return hinted(result, self._new_hints(result), HINT)
