"""Covering intervals of μ with slices, which groups of ranks take side by side."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import numpy as np

from ..factors import inertia
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.pool import Pool
from .damping import Interval, merged
from .pencil import Inverted, Pencil, inverted_below_zero
from .ritz import Ritz, without_vectors
from .slices import Piece, Task, inverted_for, solve_slice

# Orthogonalization grows with the square of a slice's size, and each slice pays for a factorization and a check.
SLICE_SIZE, _LARGEST_SLICE = 80, 128
# Where nothing is known of the spectrum.
_GUESSED_COUNT = 16
# Slices reach this far past their share of an interval, so that a cut can be made between neighbours.
_OVERLAP = 1.01
# A little more than the count is planned for, since a further slice costs more than a few values.
_SURPLUS = 1.04
# By Weyl's law the count below μ grows like a power of μ, from that of a beam to that of a solid or more.
_POWERS = (0.25, 2.0)
# An interval that begins below this part of its end is covered from 0.
_FROM_ZERO = 0.01
# The ends of a slice in unknown parts differ by at most this factor.
_WIDEST = 1 / _FROM_ZERO

# The intervals that are needed, given what has been found; and about how many values from 0 up, if that is known.
Need = Callable[[], tuple[list[Interval], int | None]]


class Search:
    """`pieces` are disjoint and ascending, and `strays` are true values from slices that cleared nothing."""

    def __init__(self, pool: Pool, tol: float, on_progress: Callable[[Search], None]) -> None:
        self.pool, self.pencil, self.tol, self._on_progress = pool, Pencil(pool.whole), tol, on_progress
        self.pieces: list[Piece] = []
        self.strays: list[Piece] = []
        self.slices = 0
        self._none = Ritz(np.empty(0), np.empty((len(self.pencil.units), 0)), *np.empty((4, 0)))
        self._first: Inverted | None = None

    def is_regular(self) -> bool:
        """Whether the pencil can be factored just below 0. The factors are kept for the lowest slice."""
        self._first = self._first or inverted_below_zero(self.pencil)
        return self._first is not None

    @property
    def values(self) -> np.ndarray:
        return np.concatenate([np.empty(0), *(piece.pairs.values for piece in self.pieces)])

    def found(self, with_vectors: bool = True) -> tuple[Ritz, np.ndarray]:
        """All pairs, and their radii."""
        pieces = self.pieces or self.strays[:1] or [Piece(0, 0, self._none, np.empty(0))]
        if not with_vectors:
            pieces = [replace(piece, pairs=without_vectors(piece.pairs)) for piece in pieces]
        if len(pieces) == 1:
            return pieces[0].pairs, pieces[0].radii
        fields = zip(*(vars(piece.pairs).values() for piece in pieces))
        return Ritz(*map(np.hstack, fields)), np.concatenate([piece.radii for piece in pieces])

    def gaps(self, needed: list[Interval]) -> list[Interval]:
        """What the pieces leave of these intervals."""
        if len(self.values) == self.pencil.masses:
            return []
        ends = np.ravel([-np.inf, *np.ravel(self._covered()), np.inf])
        return [
            (max(low, start), min(high, stop))
            for low, high in needed
            for start, stop in ends.reshape(-1, 2)
            if low < stop and start < high and start < stop
        ]

    def about_zero(self) -> Interval:
        """As far as the pieces reach from 0 without a gap."""
        return next(((low, high) for low, high in self._covered() if low < 0 < high), (0.0, 0.0))

    def _covered(self) -> list[Interval]:
        return merged([(piece.low, piece.high) for piece in self.pieces])

    def cover(self, need: Need) -> bool:
        """Whether all that is needed gets covered. It gives up after a round that covers nothing new."""
        while True:
            needed, count = need()
            if not (gaps := self.gaps(needed)):
                return True
            before = self._covered()
            with runtime.phase("Slices"):
                pieces = self._round(gaps, count)
            for piece in pieces:
                self._add(piece)
            self._on_progress(self)
            if self._covered() == before:
                return False

    def _round(self, gaps: list[Interval], count: int | None) -> list[Piece]:
        """From 0 upwards first: what is found there says how far down to look."""
        above = [(low, high) for low, high in gaps if high >= 0]
        if above and above[0][0] <= _FROM_ZERO * above[0][1] and self.about_zero() == (0, 0):
            return self._lowest(above[0][1], count)
        if self._first is not None:
            self._first.close()
            self._first = None
        if above:
            return self._side_by_side(self._tasks(above, count))
        low, high = gaps[-1]
        if inertia.is_semidefinite([(1, self.pencil.stiffness), (-high, self.pencil.mass)]):
            return [Piece(-np.inf, high, self._none, np.empty(0))]
        return self._side_by_side([_over(max(low, _WIDEST * high), high)])

    def _lowest(self, reach: float, count: int | None) -> list[Piece]:
        """All ranks share it, since it tells where the others go."""
        most = _LARGEST_SLICE if count is None else count if count <= _LARGEST_SLICE else SLICE_SIZE
        if not self.is_regular():
            return []
        assert self._first is not None
        task = Task(self._first.shift, reach - self._first.shift, most if count else _GUESSED_COUNT, most)
        with closing(self._first) as operator:
            self._first, self.slices = None, self.slices + 1
            return [solve_slice(operator, task, self.tol, self.slices)]

    def _tasks(self, gaps: list[Interval], count: int | None) -> list[Task]:
        """One for each group, of about equal counts."""
        tasks, groups = list[Task](), self.pool.groups
        for low, high in gaps:
            if not (law := self._weyl_law()):
                tasks.append(_over(low, min(high, _WIDEST * low)))
                continue
            factor, power = law
            first, last = factor * max(low, 0) ** power, factor * high**power
            if count and count > len(self.values):
                last = min(last, first + (count - len(self.values)) * _SURPLUS + 2)
            last = min(last, first + self.pencil.masses)
            parts = groups * int(np.ceil((last - first) / (groups * SLICE_SIZE) - 0.2)) or 1
            ends = (np.linspace(first, last, parts + 1) / factor) ** (1 / power)
            ends[0], expected = low, int((last - first) / parts) + 1
            for start, stop in zip(ends, ends[1 : groups + 1]):
                tasks.append(
                    Task(
                        (start + stop) / 2,
                        _OVERLAP * (stop - start) / 2,
                        expected,
                        max(3 * expected // 2, _GUESSED_COUNT),
                    )
                )
        return [task for task in tasks if np.isfinite(task.radius) and task.radius > 0][:groups]

    def _weyl_law(self) -> tuple[float, float] | None:
        """f and p such that about f · μᵖ, less a constant, are below μ; from the highest that have been found."""
        highest = merged([(piece.low, piece.high) for piece in self.pieces if piece.high > 0])[-1:]
        if not highest or highest[0][1] == np.inf:
            return None
        (low, high), values = highest[0], self.values
        values = values[values > low]
        recent = values[len(values) // 2 :]
        if low > 0 or not len(recent) or not 0 < recent[0] < high:
            return (len(values) + 1) / (high - max(low, 0)), 1.0
        power = float(
            np.clip(np.log((len(values) + 0.5) / (len(values) // 2 + 0.5)) / np.log(high / recent[0]), *_POWERS)
        )
        return (len(values) + 0.5) / high**power, power

    def _side_by_side(self, tasks: list[Task]) -> list[Piece]:
        first, self.slices = self.slices + 1, self.slices + len(tasks)

        def work(evaluator: Evaluator, k: int) -> tuple[Piece | None, np.ndarray]:
            if (operator := inverted_for(Pencil(evaluator), tasks[k])) is None:
                return None, np.empty((len(evaluator.right), 0))
            with closing(operator):
                piece = solve_slice(operator, tasks[k], self.tol, first + k)
            return replace(piece, pairs=without_vectors(piece.pairs)), piece.pairs.vectors

        results = self.pool.map_with_vectors(work, range(len(tasks)))
        return [replace(piece, pairs=replace(piece.pairs, vectors=x)) for piece, x in results if piece]

    def _add(self, new: Piece) -> None:
        """Where two pieces overlap, they are cut at the point that is furthest from the values of both."""
        if not new.is_whole:
            self.strays.append(new)
            return
        kept = []
        for old in self.pieces:
            if old.low <= new.low and new.high <= old.high:
                return
            if old.low < new.low <= old.high:
                cut = _clearest(old, new, new.low, old.high)
                old, new = old.between(old.low, cut), new.between(cut, new.high)
            elif old.low <= new.high < old.high:
                cut = _clearest(old, new, old.low, new.high)
                old, new = old.between(cut, old.high), new.between(new.low, cut)
            if not (new.low <= old.low and old.high <= new.high):
                kept.append(old)
        self.pieces = sorted([*kept, new], key=lambda piece: piece.low)


def _over(low: float, high: float) -> Task:
    """Where nothing is known of the spectrum."""
    return Task((low + high) / 2, _OVERLAP * (high - low) / 2, _GUESSED_COUNT, _LARGEST_SLICE)


def _clearest(one: Piece, other: Piece, low: float, high: float) -> float:
    """Both ends are clear of their own piece's values, so some point between is clear of all."""
    values, radii = np.r_[one.pairs.values, other.pairs.values], np.r_[one.radii, other.radii]
    stops = np.unique(np.clip(np.r_[values, low, high], low, high))
    points = np.r_[low, high, (stops[1:] + stops[:-1]) / 2]
    return float(points[np.argmax((np.abs(points[:, None] - values) - radii).min(axis=1, initial=np.inf))])
