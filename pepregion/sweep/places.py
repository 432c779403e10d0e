"""The queue of places where eigenvalues are likely to be. Each slice adds those that it has seen beyond its edge."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from .ledger import Disks, covers
from .tasks import Harvest, Slice

# What goes first. Spectra mostly lie along curves, so strides along them cost far less than covering the region. Gaps
# and stragglers are short, and often not needed at all. Hints that follow from hints rank ever later.
STRIDE, SEED, GAP, STRAGGLER, HINT, _LAST = 0, 1, 2, 3, 4, 9
# The next slice is expected to be as wide as the last, and is set to overlap it a little.
_STEP = 0.85


@dataclass(frozen=True)
class Place:
    """A slice is wanted if `point` is still uncovered. Eigenvalues seemed to go on from `value` in the `direction`."""

    rank: int
    task: Slice
    point: complex
    value: complex
    direction: complex = 0

    @classmethod
    def at(cls, rank: int, task: Slice) -> Place:
        return cls(rank, task, task.shift, task.shift)

    @classmethod
    def along(cls, rank: int, point: complex, value: complex, direction: complex, reach: float, nev: int) -> Place:
        # A little to the side, since symmetry puts eigenvalues on the very line.
        return cls(rank, Slice(point + _STEP * reach * direction * (1 + 0.02j), nev, reach), point, value, direction)

    def fitted(self, taken: Disks) -> Place:
        """In the middle of the gap, if another slice lies ahead."""
        parts = np.linspace(0, 1, 33)[1:]
        is_blocked = covers(taken, self.point + 2 * _STEP * self.task.reach * self.direction * parts)
        if not is_blocked[:-1].any():
            return self
        part = float(parts[np.argmax(is_blocked)])
        nev = min(int(self.task.nev * part) + 6, self.task.nev)
        return Place.along(max(self.rank, GAP), self.point, self.value, self.direction, part * self.task.reach, nev)

    def leap(self) -> Place:
        """The stride after this one."""
        point = self.point + 2 * _STEP * self.task.reach * self.direction
        return Place.along(self.rank, point, point, self.direction, self.task.reach, self.task.nev)


class Queue:
    """Of one rank, the newest goes first. With `mirrored`, a planned slice also stands for its mirror image."""

    def __init__(self, mirrored: bool) -> None:
        self._heap: list[tuple[int, int, Place]] = []
        self._mirrored, self._added = mirrored, 0

    @property
    def places(self) -> list[Place]:
        return [place for _, _, place in self._heap]

    def add(self, places: Iterable[Place]) -> None:
        for place in places:
            self._added += 1
            if place.rank <= _LAST:
                heapq.heappush(self._heap, (place.rank, -self._added, place))

    def drop(self, rank: int) -> None:
        self._heap = sorted(entry for entry in self._heap if entry[0] != rank)

    def take(self, count: int, worst: int, taken: Disks, is_wanted: Callable[[Place], bool]) -> list[Place]:
        """Up to `count` of no worse a rank, apart from one another and from the `taken` disks."""
        chosen, waiting, planned = list[Place](), list[Place](), taken
        while self._heap and self._heap[0][0] <= worst and len(chosen) < count:
            place = heapq.heappop(self._heap)[2]
            point = np.array([place.point])
            if covers(taken, point)[0] or not is_wanted(place):
                continue
            fitted = place.fitted(planned) if place.direction else place
            if chosen and (covers(planned, point)[0] or fitted.rank > max(place.rank, worst)):
                waiting.append(place)
            elif fitted.rank > place.rank and not chosen:
                self.add([fitted])
            else:
                chosen.append(fitted)
                shifts = [fitted.task.shift, np.conj(fitted.task.shift)][: 1 + self._mirrored]
                planned = np.append(planned[0], shifts), np.append(planned[1], [fitted.task.reach] * len(shifts))
        self.add(waiting)
        return chosen


def strides(harvest: Harvest) -> list[Place]:
    """One for each way in which the values reach the slice's edge, aimed along them and not from the shift."""
    shift, radius, values = harvest.shift, harvest.radius, harvest.seen
    if not len(values):
        return []
    middle = complex(np.median(values.real), np.median(values.imag))
    outer = values[np.argsort(-np.abs(values - shift))]
    outer = outer[: max(np.sum(np.abs(outer - shift) > 0.7 * radius), len(outer) // 4)]
    places = []
    while len(outer):
        is_alike = np.abs(np.angle((outer - middle) * np.conj(outer[0] - middle))) < 0.7
        end = outer[is_alike].mean()
        offset = end - (middle if abs(end - middle) > 0.1 * radius else shift)
        direction = offset / abs(offset) if offset else 1
        along = ((end - shift) / direction).real
        to_edge = np.sqrt(max(along**2 + (1.001 * radius) ** 2 - abs(end - shift) ** 2, 0)) - along
        reach = np.clip(abs(end - middle) + to_edge, 0.3 * radius, radius) * np.clip(harvest.size / len(values), 0.5, 1)
        rank, nev = (STRIDE, harvest.size) if is_alike.sum() >= 3 else (STRAGGLER, harvest.size // 2)
        places.append(Place.along(rank, end + to_edge * direction, outer[0], direction, reach, nev))
        outer = outer[~is_alike]
    return places


def hinted(harvest: Harvest, hints: np.ndarray, rank: int) -> list[Place]:
    """Slices that would settle the rough values and the `hints`, those nearest the shift to go first."""
    # Far from the shift, a place is uncertain by a part of its distance; a bounded value, by its bound.
    centers, first = np.unique(harvest.rough.centers, return_index=True)
    points = np.r_[hints[::-1], centers]
    bounds = np.r_[np.full(len(hints), np.inf), np.maximum(1e3 * harvest.rough.radii[first], 1e-6 * np.abs(centers))]
    reaches = np.minimum(bounds, 0.1 * np.abs(points - harvest.shift))
    tasks = (Slice(z + 0.1 * r * np.exp(1j * rank), harvest.size // 2, r) for z, r in zip(points, reaches))
    return [replace(Place.at(rank, task), point=z, value=z) for z, task in zip(points, tasks) if task.reach]
