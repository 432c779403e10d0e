"""Linking points into branches, with further points wherever a link is in doubt."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .matching import Link, Scale, eigenspace, link
from .points import FAILED, Point, unit_columns

# No step is split that is shorter than this part of the given one it lies in.
_SHORTEST = 1e-5
# A slope is taken over at least this part of the step it predicts for, lest it magnify rounding.
_SLOPE_BASE = 0.25

Solver = Callable[[Sequence[float]], list[Point]]


@dataclass(frozen=True, eq=False)
class Step:
    """The arrival at `point` from `origin`."""

    origin: Point | None
    point: Point
    link: Link


class Chain:
    """`steps` lead through all points that did not fail, in the order of the given parameters."""

    def __init__(self, given: list[Point], widest: float) -> None:
        self.given = given
        self.between: list[Point] = []
        self.steps: list[Step] = []
        self._direction = -1 if given[-1].parameter < given[0].parameter else 1
        smallest = [np.abs(p.values[np.abs(p.values) > p.bounds]).min(initial=np.inf) for p in given]
        self.scale = Scale(max((size for size in smallest if size < np.inf), default=1.0), widest)
        self._link_up()

    def settle(self, solve: Solver, most: int) -> None:
        """Solve at up to `most` points in between."""
        while wanted := self._splits()[: most - len(self.between)]:
            self.between += solve(wanted)
            self._link_up()

    def _splits(self) -> list[float]:
        given = np.sort([point.parameter for point in self.given])
        failed = np.array([point.parameter for point in self.between if point.verdict == FAILED])
        tried = {point.parameter for point in (*self.given, *self.between)}
        splits = []
        for step in self.steps:
            if step.origin is None or step.link.split is None:
                continue
            first = step.origin.parameter
            last = step.point.parameter
            low, high = sorted((first, last))
            k = np.searchsorted(given, low, "right")
            is_long = high - low > _SHORTEST * (given[k] - given[k - 1])
            # Where one point has failed a second is tried, away from it; then the family is left alone.
            failures = np.count_nonzero((low < failed) & (failed < high))
            parts = (step.link.split, 0.4, 0.6)
            places = [p for part in parts if low < (p := first + part * (last - first)) < high and p not in tried]
            if is_long and failures < 2:
                splits += places[:1]
        return splits

    def _link_up(self) -> None:
        points = [point for point in (*self.given, *self.between) if point.verdict != FAILED]
        points.sort(key=lambda point: self._direction * point.parameter)
        known = {step.point.parameter: step for step in self.steps}
        self.steps = []
        for point in points:
            origin = self.steps[-1].point if self.steps else None
            step = known.get(point.parameter)
            if step is None or step.origin is not origin or step.link.split is not None:
                step = self._step(origin, point)
            self.steps.append(step)

    def _step(self, origin: Point | None, point: Point) -> Step:
        if origin is None:
            return Step(None, point, Link(np.full(len(point), -1), np.zeros(len(point), bool), None))
        predicted = self._predicted(point.parameter)
        found = link(origin, point, predicted, self.scale)
        step = Step(origin, _with_inherited_shapes(origin, point, found.sources), found)
        return step if point.verdict == "complete" else _with_stand_ins(step, origin, predicted)

    def _predicted(self, parameter: float) -> np.ndarray:
        """The last point's values, carried on along their secants."""
        last = self.steps[-1].point
        slopes = np.zeros(len(last), complex)
        ancestors = np.arange(len(last))
        for step in reversed(self.steps):
            if step.origin is None or not (ancestors >= 0).any():
                break
            ancestors = np.where(ancestors >= 0, step.link.sources[ancestors], -1)
            base = last.parameter - step.origin.parameter
            is_known = ancestors >= 0
            slopes[is_known] = (last.values[is_known] - step.origin.values[ancestors[is_known]]) / base
            if abs(base) >= _SLOPE_BASE * abs(parameter - last.parameter):
                break
        return last.values + slopes * (parameter - last.parameter)

    def branches(self) -> list[np.ndarray]:
        """For each step, the branch of each value. Those asked for at a given point come first, as they appear."""
        labels: list[np.ndarray] = []
        count = 0
        for step in self.steps:
            sources = step.link.sources
            is_new = sources < 0
            own = np.empty(len(sources), int)
            own[is_new] = count + np.arange(is_new.sum())
            if labels:
                own[~is_new] = labels[-1][sources[~is_new]]
            labels.append(own)
            count += int(is_new.sum())
        given = {point.parameter for point in self.given}
        shown = [own[s.point.is_asked] for s, own in zip(self.steps, labels) if s.point.parameter in given]
        order = list(dict.fromkeys(np.concatenate([*shown, np.arange(count)]).tolist()))
        numbers = np.argsort(order)
        return [numbers[own] for own in labels]


def _with_inherited_shapes(origin: Point, point: Point, sources: np.ndarray) -> Point:
    """The copies of a repeated value take the vectors they arrived with, to leave a crossing as they entered it."""
    if not point.repeated:
        return point
    shapes = point.shapes.copy()
    for members in point.repeated:
        if (sources[members] >= 0).all():
            space = eigenspace(point, members)
            inherited = unit_columns(space @ (space.conj().T @ origin.shapes[:, sources[members]]))
            if eigenspace(replace(point, shapes=inherited), np.arange(len(members))).shape == space.shape:
                shapes[:, members] = inherited
    return replace(point, shapes=shapes)


def _with_stand_ins(step: Step, origin: Point, predicted: np.ndarray) -> Step:
    """A point that may lack values gets the predicted ones, unasked, so that their branches outlive it."""
    point = step.point
    lost = np.setdiff1d(np.arange(len(origin)), step.link.sources)
    unmarked = np.zeros(len(lost), bool)
    point = replace(
        point,
        values=np.r_[point.values, predicted[lost]],
        bounds=np.r_[point.bounds, origin.bounds[lost]],
        shapes=np.c_[point.shapes, origin.shapes[:, lost]],
        is_asked=np.r_[point.is_asked, unmarked],
        depths=np.r_[point.depths, origin.depths[lost]],
    )
    return Step(origin, point, Link(np.r_[step.link.sources, lost], np.r_[step.link.in_doubt, unmarked], None))
