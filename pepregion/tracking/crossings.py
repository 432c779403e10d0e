"""Where branches cross a line, such as the imaginary axis; a side counts only if the error bound shows it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .chain import Chain, Solver, Step
from .matching import Scale, link
from .points import Point

# Every third round halves the bracket, whatever interpolation does; so these narrow it by 2⁻⁴⁰ at the very least.
_MOST_ROUNDS = 120
_HALVING_EVERY = 3
# Two points this part of the tolerance to either side of a third are within the tolerance of each other.
_HALF = 0.45
# A branch that stays this many times longer on the line than its slope and bound explain runs along it.
_LINGERS = 10

# How far an eigenvalue is beyond the line, at a parameter. It changes by no more than the eigenvalue does.
Height = Callable[[np.ndarray, float], np.ndarray]


@dataclass(frozen=True)
class Crossing:
    """Branch number `branch` crosses at `parameter`, where it has about the value `eigenvalue`.

    The error bounds show it beyond the line at one end of `bracket`, and short of it at the other; or, if it
    `was_on_line` as undamped modes are on the imaginary axis, within its bound of the line.
    `whirl` is as in `Branches`.
    """

    parameter: float
    branch: int
    eigenvalue: complex
    bracket: tuple[float, float]
    was_on_line: bool
    whirl: int = 0

    @property
    def damping_ratio(self) -> float:
        return 0.0 - self.eigenvalue.real / (abs(self.eigenvalue) or 1)


class _Sample(NamedTuple):
    parameter: float
    value: complex
    height: float
    bound: float
    whirl: int

    @property
    def side(self) -> int:
        return int(np.sign(self.height)) if abs(self.height) > self.bound else 0


class Search:
    """Narrows one crossing. `path` has a point and the branch's index in it, from short of the line to beyond."""

    def __init__(self, branch: int, path: list[tuple[Point, int]], height: Height, is_rising: bool, tol: float) -> None:
        self.branch = branch
        self.is_rising = is_rising
        self.height = height
        self._path = path
        self._tol = tol
        self._way = np.sign(path[-1][0].parameter - path[0][0].parameter)
        self._samples = [self._sample(point, index) for point, index in path]
        self.is_stuck = False

    @property
    def is_from_origin(self) -> bool:
        """Whether the branch is on the line at the parameter 0."""
        return any(sample.parameter == 0 == sample.side for sample in self._samples)

    def _sample(self, point: Point, index: int) -> _Sample:
        value = point.values[index]
        return _Sample(
            point.parameter,
            complex(value),
            float(self.height(value, point.parameter)),
            point.bounds[index],
            point.whirl(index),
        )

    def take(self, point: Point, scale: Scale) -> bool:
        """Whether the branch was found at a point within the path."""
        k = next(k for k, (end, _) in enumerate(self._path) if self._way * (end.parameter - point.parameter) > 0)
        start, first = self._path[k - 1]
        end, last = self._path[k]
        # From the end that is beyond the line: of two that meet on the way, only one gets there.
        part = (point.parameter - end.parameter) / (start.parameter - end.parameter)
        predicted = end.values.copy()
        predicted[last] += part * (start.values[first] - end.values[last])
        partners = np.flatnonzero(link(end, point, predicted, scale).sources == last)
        self._samples += [self._sample(point, index) for index in partners]
        self._samples.sort(key=lambda sample: self._way * sample.parameter)
        return len(partners) > 0

    def _parts(self) -> tuple[list[_Sample], list[_Sample], list[_Sample]]:
        """The samples short of the line, on it and beyond it; none short of it if the branch runs along it."""
        samples = self._samples
        sides = [sample.side for sample in self._samples]
        beyond = sides.index(1)
        on = max((k + 1 for k in range(beyond) if sides[k] < 0), default=0)
        short = samples[:on]
        level = samples[on:beyond]
        if short and level and _width(level[0], level[-1]) > _LINGERS * self._blur(short[-1], level, samples[beyond]):
            short = []
        return short, level, samples[beyond:]

    def _blur(self, short: _Sample, level: list[_Sample], beyond: _Sample) -> float:
        """How far from the crossing the bounds should show the side."""
        slope = (beyond.height - short.height) / _width(short, beyond)
        return max(_HALF * self._tol, 3 * max(sample.bound for sample in level) / slope)

    def wishes(self, must_halve: bool) -> list[float]:
        """The parameters to solve at next; none if the bracket is as narrow as it gets."""
        short, level, beyond = self._parts()
        if short and level:
            step = max(self._blur(short[-1], level, beyond[0]), _width(level[0], level[-1]))
            ends = ((level[0], short[-1], -self._way), (level[-1], beyond[0], self._way))
            is_narrow = _width(short[-1], beyond[0]) <= self._tol
            places = [on.parameter + way * step for on, off, way in ends if _width(on, off) > 1.1 * step]
            return [] if is_narrow else self._untried(places)
        low, high = sorted(((short or level)[-1].parameter, beyond[0].parameter))
        if high - low <= self._tol:
            return []
        if len(level) == 1 and high - low > 2 * self._tol:
            # It may only start on the line.
            return self._untried([level[0].parameter + self._way * _HALF * self._tol])
        guess, doubt = _interpolated(short, beyond)
        doubt = max(doubt, _HALF * self._tol)
        places = [p for p in (guess - doubt, guess + doubt) if low < p < high and doubt < (high - low) / 2]
        return self._untried([*places, (low + high) / 2] if must_halve or not places else places)

    def _untried(self, places: list[float]) -> list[float]:
        return sorted(set(places) - {sample.parameter for sample in self._samples})

    def crossing(self) -> Crossing:
        short, level, beyond = self._parts()
        start = (short or level)[-1]
        end = beyond[0]
        part = start.height / (start.height - end.height) if short else 0.5
        parameter = start.parameter + part * (end.parameter - start.parameter)
        value = start.value + part * (end.value - start.value)
        if short and level:
            parameter, value = min(level, key=lambda sample: abs(sample.height))[:2]
        low, high = sorted((start.parameter, end.parameter))
        return Crossing(float(parameter), self.branch, value, (low, high), not short, end.whirl)


def _width(one: _Sample, other: _Sample) -> float:
    return abs(one.parameter - other.parameter)


def _interpolated(short: list[_Sample], beyond: list[_Sample]) -> tuple[float, float]:
    """The parameter at height 0, and by how much a cruder estimate differs.

    A branch that ran along the line leaves it like a square root, so there the parameter is even in the height.
    """
    if short:
        spare = sorted([*short[-2:-1], *beyond[1:2]], key=lambda sample: abs(sample.height))
        samples = [short[-1], beyond[0], *spare[:1]]
        power = 1
    else:
        samples = beyond[:3]
        power = 2
    heights = np.array([sample.height for sample in samples]) ** power
    parameters = np.array([sample.parameter for sample in samples])
    if len(set(heights)) < 3:
        return parameters[0], np.inf
    slopes = np.diff(parameters) / np.diff(heights)
    correction = heights[0] * heights[1] * (slopes[1] - slopes[0]) / (heights[2] - heights[0])
    return parameters[0] - heights[0] * slopes[0] + correction, abs(correction)


def searches(chain: Chain, labels: list[np.ndarray], height: Height, tol: float) -> Iterator[Search]:
    """One for each step in which a branch of the request gets beyond the line or returns."""
    steps = chain.steps
    are_beyond = [height(s.point.values, s.point.parameter) > s.point.bounds for s in steps]
    for k, step in enumerate(steps):
        if step.origin is None:
            continue
        new = np.flatnonzero(step.link.sources >= 0)
        old = step.link.sources[new]
        is_known = _is_solved(step.point, new) & _is_solved(step.origin, old)
        is_asked = step.point.is_asked[new] | step.origin.is_asked[old]
        for j in new[is_known & is_asked & (are_beyond[k][new] != are_beyond[k - 1][old])]:
            is_rising = bool(are_beyond[k][j])
            branch = int(labels[k][j])
            backwards = range(k, max(k - 3, -1), -1) if is_rising else range(k - 1, min(k + 2, len(steps)))
            yield Search(branch, _path(steps, labels, branch, backwards, height), height, is_rising, tol)


def _is_solved(point: Point, which: np.ndarray) -> np.ndarray:
    """Whether each is no stand-in."""
    return point.is_asked[which] | (point.verdict == "complete")


def _path(
    steps: list[Step], labels: list[np.ndarray], branch: int, backwards: range, height: Height
) -> list[tuple[Point, int]]:
    """The two points about a crossing; and a third, if one of them is on the line and the third short of it."""
    path = [(steps[k].point, int(j)) for k in backwards for j in np.flatnonzero(labels[k] == branch)]
    are_short = [height(p.values[j], p.parameter) < -p.bounds[j] and _is_solved(p, np.array(j)) for p, j in path]
    return path[::-1] if are_short[1:] == [False, True] else path[1::-1]


def narrow(pending: list[Search], solve: Solver, scale: Scale) -> int:
    """All searches side by side. Returns the number of solves."""
    solves = 0
    for number in range(1, _MOST_ROUNDS + 1):
        wishes = [(s, s.wishes(number % _HALVING_EVERY == 0)) for s in pending if not s.is_stuck]
        places = sorted({place for _, own in wishes for place in own})
        if not places:
            break
        points = dict(zip(places, solve(places)))
        solves = solves + len(places)
        for search, own in wishes:
            taken = [search.take(points[place], scale) for place in own]
            search.is_stuck = not any(taken)
    return solves
