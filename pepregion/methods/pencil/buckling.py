"""The buckling factors of one sign, from the lowest outwards. Slices find them, and the inertia passes over the gaps.

A load t > 0 stands for z = side · t, and so for μ = −side/t. K + zG has a negative eigenvalue for each factor below t.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from ...factors import inertia
from ...matrices.matrix import EPS
from ...problem.buckling import BucklingPencil, Reciprocal
from ...problem.evaluator import Evaluator
from ...problem.pencil import Pencil
from ...problem.pool import AllRanks
from ...search.method import Round
from ...search.options import Options
from ...search.problem import Problem
from ...search.requests.nearest import Nearest, Ray
from ...search.requests.request import Request
from ...verify.counts import HORIZON
from .covering import PencilMethod
from .known import KnownIntervals, clearest
from .method import SLICE_SIZE
from .slices import PencilSlice, Piece, inverted_for, solve_slice
from .sturm import STURM

INERTIA = "the inertia of factorizations (numerical evidence)"
# Parts of the way from a shift to the crowd at μ = 0: a slice's radius, and how far it looks for spare values.
_REACH = 0.87
_SIGHT = 0.96
# So a slice gets this many times as far as the load of its shift.
_STRIDE = 1 / (1 - _REACH)
# The first shift is tried at this part of an estimate from above of the lowest factor.
_SHORT = 0.8
# The way to μ and back must not leave a load just short of where it was.
_PAST = 1 + 4 * EPS


class KnownFactors(KnownIntervals):
    def _pencil_of(self, problem: Problem, options: Options) -> tuple[Pencil, Reciprocal]:
        assert problem.buckling is not None
        return problem.buckling.pencil, Reciprocal()

    def _clear_about_zero(self) -> None:
        """Nothing is known of the other sign, so no disk is."""


class BucklingSlices(PencilMethod):
    KNOWN = KnownFactors
    TITLE = "a pencil's slices"
    # The load at which the search ends: that of the request, or the horizon.
    _end = np.inf

    def plan(self, request: Request) -> Iterator[Round]:
        """It gives up after a slice that covers nothing new."""
        assert isinstance(request, Nearest) and request.ray is not None
        ray = request.ray
        self._end = min(ray.end, HORIZON / self.pencil.typical)
        self._pass_to_the_first(ray)
        is_in_a_gap = False
        while (edge := self._edge(ray)) < min(self._end, ray.origin + request.radius_needed_now(request.point)):
            if is_in_a_gap:
                self._pass_over_gap(ray, edge, edge, self._end)
                is_in_a_gap = False
                continue
            known = len(self.known.values)
            yield Round(request, self._slice_at(ray, edge, request.lacking), AllRanks(self.pencil.evaluator))
            if self._edge(ray) <= edge:
                return
            is_in_a_gap = len(self.known.values) == known

        if len(self._too_rough(request)):
            return
        evidence = f"the inertia, and {STURM}" if self.known.slices else INERTIA
        request.conclude(evidence, horizon=self._end if self._end < ray.end else None)

    def _edge(self, ray: Ray) -> float:
        """The load up to which all are known from the ray's start on. Just below the start, if none is."""
        for low, high in self.known.covered():
            first, last = sorted([_load(ray, low), _load(ray, high)])
            if first <= ray.start <= last and first < last:
                return last
        return float(np.nextafter(ray.start, 0))

    def _pass_to_the_first(self, ray: Ray) -> None:
        """From 0, unless the ray begins amid the spectrum."""
        assert self.problem.buckling is not None
        inverse_loads = -ray.side * self.problem.buckling.samples
        least = _SHORT / max(np.abs(inverse_loads).max(), 1 / self._end) / _STRIDE
        likely = self._end
        if inverse_loads.max() * self._end > _SHORT:
            likely = _SHORT / inverse_loads.max()
        if self._edge(ray) < likely:
            self._pass_over_gap(ray, 0.0, least, likely)

    def _pass_over_gap(self, ray: Ray, edge: float, low: float, high: float) -> None:
        """From the `edge` to `high`; or else, by bisection from `low`, to within a slice's reach of the next factor."""
        below = self._count_below(ray, edge)
        start = _mu(ray, edge / _PAST)

        def passes_to(load: float) -> bool:
            if below is None or self._count(ray, load, side=-1) != below:
                return False
            self.known.add_piece(Piece.empty(self.pencil, *sorted([start, _mu(ray, load)])))
            return True

        if passes_to(_PAST * high):
            return
        while high > _STRIDE * low:
            middle = np.sqrt(low * high)
            if passes_to(middle):
                low = middle
            else:
                high = middle
        if self._edge(ray) < low:
            passes_to(low)
        if self._end < ray.end and self._is_only_rounding_left(ray):
            self._end = self._edge(ray)

    def _is_only_rounding_left(self, ray: Ray) -> bool:
        """Whether a change of G by its rounding takes all further factors away, as it does those of a null space."""
        edge = self._edge(ray)
        if not ray.start < edge < self._end:
            return False
        below = self._count_below(ray, edge)
        return below is not None and self._count(ray, self._end, side=1) == below

    def _count_below(self, ray: Ray, edge: float) -> int | None:
        """At least so many factors are."""
        if not edge:
            return 0
        if self._edge(ray._replace(start=0.0)) >= edge:
            inverse_loads = -ray.side * self.known.values
            return int(np.count_nonzero(inverse_loads * edge > 1))
        return self._count(ray, edge, side=1)

    def _count(self, ray: Ray, load: float, side: int) -> int | None:
        """Of the factors up to the load: at least so many for the `side` 1, and at most so many for −1."""
        with inertia.of_sum([(1, self.pencil.mass), (ray.side * load, self.pencil.stiffness)], side) as found:
            return None if found is None else found.negative

    def _slice_at(self, ray: Ray, load: float, lacking: int) -> list[PencilSlice]:
        """It also meets known values, on the side that it comes from."""
        if not load:
            return []
        shift = _mu(ray, load)
        radius = _REACH * abs(shift)
        behind = np.count_nonzero(np.abs(self.known.values - shift) < radius)
        size = int(np.clip(lacking + min(behind, lacking), 1, SLICE_SIZE))
        return [PencilSlice(shift, radius, size, size, further_below=1, sight=_SIGHT * abs(shift))]

    def solve(
        self, evaluator: Evaluator, request: Request, task: PencilSlice, number: int
    ) -> tuple[Piece | None, np.ndarray]:
        nothing = None, np.empty((len(evaluator.right), 0))
        operator = inverted_for(BucklingPencil(evaluator), task)
        if operator is None:
            return nothing
        with closing(operator):
            piece = solve_slice(operator, task, self.tol, number + 1)
        if not piece.is_whole:
            return nothing
        piece = _short_of_the_crowd(piece, task)
        return piece.without_vectors(), piece.pairs.vectors


def _short_of_the_crowd(piece: Piece, task: PencilSlice) -> Piece:
    """A small problem is solved whole, but its μ about 0 stand for no z that could be bounded."""
    if not piece.low <= 0 <= piece.high:
        return piece
    cut = clearest(piece, piece, *sorted([(1 - _REACH) * task.shift, (1 - _SIGHT) * task.shift]))
    if task.shift < 0:
        return piece.between(piece.low, cut)
    return piece.between(cut, piece.high)


def _mu(ray: Ray, load: float) -> float:
    if not load:
        return -ray.side * np.inf
    return -ray.side / load


def _load(ray: Ray, mu: float) -> float:
    """0 for a μ of the other sign."""
    return max(-ray.side / mu, 0.0)
