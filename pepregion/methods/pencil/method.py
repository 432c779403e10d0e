"""A Hermitian pencil by slices of the real axis of μ, which groups of ranks take side by side."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

import numpy as np

from ...factors import inertia
from ...problem.evaluator import Evaluator
from ...problem.pencil import Pencil
from ...problem.pool import AllRanks
from ...search.method import Round
from ...search.requests.in_window import InWindow
from ...search.requests.request import Request
from ...verify.counts import HORIZON
from .covering import FanCovering
from .intervals import Interval, merged
from .inverted import Inverted, has_many_below, inverted_below_zero
from .known import KnownIntervals
from .slices import PencilSlice, Piece, inverted_for, solve_slice

# Orthogonalization grows with the square of a slice's size, and each slice pays for a factorization and a check.
SLICE_SIZE = 80
_LARGEST_SLICE = 128
# Where nothing is known of the spectrum.
_GUESSED_COUNT = 16
# Slices reach this part of their width past both ends, so that a cut can be made between neighbours.
_OVERLAP = 0.005
# A little more than the count is planned for, since a further slice costs more than a few values.
_SURPLUS = 1.04
# By Weyl's law the count below μ grows like a power of μ, from that of a beam to that of a solid or more.
_POWERS = (0.25, 2.0)
# An interval that begins below this part of its end is covered from 0.
_FROM_ZERO = 0.01
# The ends of a slice in unknown parts differ by at most this factor.
_WIDEST = 1 / _FROM_ZERO
# In the typical μ: that of the horizon.
_FURTHEST = HORIZON**2
# Beside the slices for so many modes, two factorizations more cost little.
_WORTH_COUNTING = 50 * SLICE_SIZE
# With βK, the decaying root −r belongs to μ = −r²/(1 − βr). Up to the crowd's wedge that is within this many times r².
_FURTHER_BELOW_WITH_BETA = 10.5


class PencilSlices(FanCovering):
    KNOWN = KnownIntervals
    TITLE = "a pencil's slices"
    # That of the lowest slice, from its planning to its solve.
    _below_zero: Inverted | None = None
    # A μ that many eigenvalues are known to lie below.
    _above_many = np.inf
    _has_counted = False

    def _round(self, request: Request, gaps: list[Interval], count: int | None) -> Round:
        """From 0 upwards first: what is found there says how far down to look."""
        above = [(low, high) for low, high in gaps if high >= 0]
        if not above:
            return Round(request, self._slices_below_zero(*gaps[-1]), self.pool)
        if self._are_all_below(above[-1][0]):
            self.known.add_piece(Piece.empty(self.pencil, above[-1][0], np.inf))
            return Round(request, [], self.pool)
        low, high = above[0]
        if self._begins_from_zero(low, high):
            # All ranks share it, since it tells where the others go.
            return Round(request, self._lowest_slice(high, count), AllRanks(self.pencil.evaluator))
        self._count_if_long(request, above)
        slices = [task for low, high in above for task in self._slices_over(low, high, count)]
        return Round(request, slices[: self.pool.groups], self.pool)

    def _are_all_below(self, mu: float) -> bool:
        """Whether the inertia shows that. The diagonals alone nearly always say no."""
        pencil = self.pencil
        return inertia.can_count(pencil.team) and inertia.is_semidefinite([(-1, pencil.stiffness), (mu, pencil.mass)])

    def _begins_from_zero(self, low: float, high: float) -> bool:
        """If so, the operator for that is ready. A null space below the interval, or another crowd, is passed over."""
        if low > _FROM_ZERO * high or self.known.about_zero() is not None or low >= self._above_many:
            return False
        self._below_zero = inverted_below_zero(self.pencil)
        if self._below_zero is None or low <= 0 or not has_many_below(self._below_zero, low):
            return True
        self._below_zero.close()
        self._below_zero = None
        self._above_many = low
        return False

    def _count_if_long(self, request: Request, gaps: list[Interval]) -> None:
        """Two inertias tell whether a band is past the limit on one request, long before its slices would."""
        law = self._weyl_law()
        if not isinstance(request, InWindow) or not request.has_fixed_window or self._has_counted or law is None:
            return
        factor, power = law
        low, high = gaps[-1]
        expected = min(factor * (high**power - max(low, 0) ** power), self.pencil.masses)
        if expected < _WORTH_COUNTING or not inertia.can_count(self.pencil.team):
            return
        # At least so many lie below the end, and at most so many below the start.
        below_end = self._count_below(high, side=1)
        below_start = self._count_below(low, side=-1)
        self._has_counted = True
        if below_end is not None and below_start is not None:
            # Conjugates are in the window together. Else only one root is sure to be.
            damping = self.known.damping
            roots_per_mode = 1 if damping.alpha or damping.beta or damping.eta else 2
            request.shown_to_hold = roots_per_mode * (below_end - below_start)

    def _count_below(self, mu: float, side: int) -> int | None:
        if mu == np.inf:
            return None
        with inertia.of_sum([(1, self.pencil.stiffness), (-mu, self.pencil.mass)], side) as found:
            return None if found is None else found.negative

    def _lowest_slice(self, high: float, count: int | None) -> list[PencilSlice]:
        """No slice, if the pencil is singular."""
        if self._below_zero is None:
            return []
        shift = self._below_zero.shift
        task = PencilSlice(shift, high - shift, _GUESSED_COUNT, _LARGEST_SLICE)
        if count is not None:
            size = count if count <= _LARGEST_SLICE else SLICE_SIZE
            task = replace(task, expected=size, most=size)
        if self.known.damping.beta:
            task = replace(task, further_below=_FURTHER_BELOW_WITH_BETA)
        return [task]

    def _slices_below_zero(self, low: float, high: float) -> list[PencilSlice]:
        """Usually the inertia shows that there is nothing, and no slice is needed."""
        if inertia.is_semidefinite([(1, self.pencil.stiffness), (-high, self.pencil.mass)]):
            self.known.add_piece(Piece.empty(self.pencil, -np.inf, high))
            return []
        return [_blind_slice(max(low, _WIDEST * high), high)]

    def _slices_over(self, low: float, high: float, count: int | None) -> list[PencilSlice]:
        """One for each group, of about equal counts."""
        law = self._weyl_law()
        if law is None:
            return self._usable([_blind_slice(low, min(high, _WIDEST * low))])
        factor, power = law
        # The numbers of the eigenvalues at the two ends.
        first = factor * max(low, 0) ** power
        last = min(factor * high**power, first + self.pencil.masses)
        lacking = (count or 0) - len(self.known.values)
        if lacking > 0:
            last = min(last, first + lacking * _SURPLUS + 2)

        groups = self.pool.groups
        rounds = int(np.ceil((last - first) / (groups * SLICE_SIZE) - 0.2))
        parts = groups * rounds or 1
        ends = (np.linspace(first, last, parts + 1) / factor) ** (1 / power)
        ends[0] = low
        expected = int((last - first) / parts) + 1
        most = max(3 * expected // 2, _GUESSED_COUNT)
        slices = [_slice_between(start, stop, expected, most) for start, stop in zip(ends, ends[1 : groups + 1])]
        return self._usable(slices)

    def _usable(self, slices: list[PencilSlice]) -> list[PencilSlice]:
        return [task for task in slices if 0 < task.radius < _FURTHEST * self.pencil.typical]

    def _weyl_law(self) -> tuple[float, float] | None:
        """f and p such that about f · μᵖ, less a constant, are below μ; from the highest that have been found."""
        positive = merged([(piece.low, piece.high) for piece in self.known.pieces if 0 < piece.high < np.inf])
        if not positive:
            return None
        low, high = positive[-1]
        values = self.known.values
        values = values[values > low]
        if low > 0 and not len(values):
            return None
        half = len(values) // 2
        if low > 0 or not len(values) or not 0 < values[half] < high:
            return (len(values) + 1) / (high - max(low, 0)), 1.0
        power = np.log((len(values) + 0.5) / (half + 0.5)) / np.log(high / values[half])
        power = float(np.clip(power, *_POWERS))
        return (len(values) + 0.5) / high**power, power

    def solve(
        self, evaluator: Evaluator, request: Request, task: PencilSlice, number: int
    ) -> tuple[Piece | None, np.ndarray]:
        operator = self._below_zero or inverted_for(Pencil(evaluator), task)
        self._below_zero = None
        if operator is None:
            return None, np.empty((len(evaluator.right), 0))
        with closing(operator):
            piece = solve_slice(operator, task, self.tol, number + 1)
        return piece.without_vectors(), piece.pairs.vectors


def _slice_between(low: float, high: float, expected: int, most: int) -> PencilSlice:
    """It never gets across 0, where a null space may lie."""
    overlap = min(_OVERLAP * (high - low), abs(low) / 2, abs(high) / 2)
    return PencilSlice((low + high) / 2, (high - low) / 2 + overlap, expected, most)


def _blind_slice(low: float, high: float) -> PencilSlice:
    """Where nothing is known of the spectrum."""
    return _slice_between(low, high, _GUESSED_COUNT, _LARGEST_SLICE)
