"""Leads: places where eigenvalues are likely to be. Each slice adds those that it has seen beyond its edge."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ...search.cover import Disks
from ...search.tasks import GAP, STRAGGLER, STRIDE, Slice
from .results import SliceResult

# A lead of a later priority is dropped.
_LAST_PRIORITY = 9
# The next slice is expected to be as wide as the last, and is set to overlap it a little.
_STEP = 0.85
# It lies a little to the side, since symmetry puts eigenvalues on the very line.
_ASIDE = 1 + 0.02j
# The parts of a stride at which it looks for a disk in its way.
_PARTS = np.linspace(0, 1, 33)[1:]
# A slice that fills a gap seeks so many more than its share.
_SPARE_IN_GAP = 6
# Values beyond this part of a slice's radius show where the spectrum leaves it.
_OUTER_PART = 0.7
# Those within this angle of one another leave it in one direction.
_ONE_DIRECTION = 0.7
# Fewer than so many in one direction are stragglers.
_A_LINE = 3


@dataclass(frozen=True)
class Lead:
    """The `task` is wanted while `point` is uncovered. Eigenvalues seemed to go on from `value` in the `direction`."""

    task: Slice
    point: complex
    value: complex
    direction: complex = 0

    @classmethod
    def at(cls, task: Slice) -> Lead:
        return cls(task, task.shift, task.shift)

    @classmethod
    def along(cls, priority: int, point: complex, value: complex, direction: complex, reach: float, nev: int) -> Lead:
        shift = point + _STEP * reach * direction * _ASIDE
        return cls(Slice(shift, nev, reach, priority=priority), point, value, direction)

    @property
    def priority(self) -> int:
        return self.task.priority

    def fitted(self, taken: Disks) -> Lead:
        """In the middle of the gap, if another slice lies ahead."""
        if not self.direction:
            return self
        is_blocked = taken.cover(self.point + 2 * _STEP * self.task.reach * self.direction * _PARTS)
        if not is_blocked[:-1].any():
            return self
        part = float(_PARTS[np.argmax(is_blocked)])
        nev = min(int(self.task.nev * part) + _SPARE_IN_GAP, self.task.nev)
        return Lead.along(max(self.priority, GAP), self.point, self.value, self.direction, part * self.task.reach, nev)

    def following(self) -> Lead:
        """The stride after this one."""
        point = self.point + 2 * _STEP * self.task.reach * self.direction
        return Lead.along(self.priority, point, point, self.direction, self.task.reach, self.task.nev)


class Leads:
    """A queue. Of one priority, the newest goes first. If it `is_mirrored`, a slice also stands for its image."""

    def __init__(self, is_mirrored: bool) -> None:
        self._heap: list[tuple[int, int, Lead]] = []
        self._is_mirrored = is_mirrored
        self._added = 0

    def all(self) -> list[Lead]:
        return [lead for _, _, lead in self._heap]

    def add(self, leads: Iterable[Lead]) -> None:
        for lead in leads:
            self._added += 1
            if lead.priority <= _LAST_PRIORITY:
                heapq.heappush(self._heap, (lead.priority, -self._added, lead))

    def drop(self, priority: int) -> None:
        self._heap = sorted(entry for entry in self._heap if entry[0] != priority)

    def take(self, count: int, last_priority: int, taken: Disks, is_wanted: Callable[[Lead], bool]) -> list[Lead]:
        """Up to `count`, apart from one another and from the `taken` disks."""
        chosen: list[Lead] = []
        postponed: list[Lead] = []
        planned = taken
        while self._heap and self._heap[0][0] <= last_priority and len(chosen) < count:
            _, _, lead = heapq.heappop(self._heap)
            if taken.covers(lead.point) or not is_wanted(lead):
                continue
            fitted = lead.fitted(planned)
            if chosen and (planned.covers(lead.point) or fitted.priority > last_priority):
                # The slices of this round may come out otherwise than planned.
                postponed.append(lead)
            elif not chosen and fitted.priority > lead.priority:
                self.add([fitted])
            else:
                chosen.append(fitted)
                planned = planned.joined(self._disks_of(fitted.task))
        self.add(postponed)
        return chosen

    def _disks_of(self, task: Slice) -> Disks:
        shifts = [task.shift]
        if self._is_mirrored:
            shifts.append(task.shift.conjugate())
        return Disks(np.array(shifts), np.full(len(shifts), task.reach))


def strides(result: SliceResult) -> list[Lead]:
    """One for each direction in which the values reach the slice's edge."""
    values = result.seen
    if not len(values):
        return []
    middle = complex(np.median(values.real), np.median(values.imag))
    outer = values[np.argsort(-np.abs(values - result.shift))]
    count = np.sum(np.abs(outer - result.shift) > _OUTER_PART * result.radius)
    outer = outer[: max(count, len(outer) // 4)]
    leads = []
    while len(outer):
        angles = np.angle((outer - middle) * np.conj(outer[0] - middle))
        is_alike = np.abs(angles) < _ONE_DIRECTION
        leads.append(_stride(result, middle, outer[is_alike], outer[0]))
        outer = outer[~is_alike]
    return leads


def _stride(result: SliceResult, middle: complex, ends: np.ndarray, outermost: complex) -> Lead:
    """Aimed along the values, from their `middle` through their `ends`, and not from the shift."""
    radius = result.radius
    end = ends.mean()
    if abs(end - middle) > 0.1 * radius:
        offset = end - middle
    else:
        offset = end - result.shift
    direction = offset / abs(offset) if offset else 1

    # Where the line leaves the disk.
    along = ((end - result.shift) / direction).real
    to_edge = np.sqrt(max(along**2 + (1.001 * radius) ** 2 - abs(end - result.shift) ** 2, 0)) - along
    point = end + to_edge * direction

    half_length = np.clip(abs(end - middle) + to_edge, 0.3 * radius, radius)
    reach = half_length * np.clip(result.size / len(result.seen), 0.5, 1)
    if len(ends) >= _A_LINE:
        return Lead.along(STRIDE, point, outermost, direction, reach, result.size)
    return Lead.along(STRAGGLER, point, outermost, direction, reach, result.size // 2)


def hinted(result: SliceResult, hints: np.ndarray, priority: int) -> list[Lead]:
    """Slices that would settle the rough values and the `hints`, those nearest the shift to go first."""
    centers, first = np.unique(result.rough.centers, return_index=True)
    points = np.concatenate([hints[::-1], centers])
    # Far from the shift, a place is uncertain by a part of its distance; a bounded value, by its bound.
    by_bounds = np.maximum(1e3 * result.rough.radii[first], 1e-6 * np.abs(centers))
    doubts = np.concatenate([np.full(len(hints), np.inf), by_bounds])
    reaches = np.minimum(doubts, 0.1 * np.abs(points - result.shift))
    leads = []
    for point, reach in zip(points, reaches):
        if reach:
            shift = point + 0.1 * reach * np.exp(1j * priority)
            leads.append(Lead(Slice(shift, result.size // 2, reach, priority=priority), point, point))
    return leads
