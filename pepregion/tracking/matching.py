"""Which eigenvalue at one point continues which at the point before, and where that is in doubt.

The distance between two is made of the angle between their vectors and of the miss of the predicted value. A match
is in doubt if it is far, if another is nearly as good, or if two branches seem to cross although their vectors mix.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth
from scipy.optimize import linear_sum_assignment

from .points import Point

# A match further than this is in doubt (an angle of 30 degrees); beyond the second, it is rather two branches.
_FAR = 0.5
_UNRELATED = 0.8
# A match must be this many times nearer than its rivals.
_CLEARLY = 2.0
# Branches that come closer than this part of their modulus are taken to touch.
NARROWEST = 1e-6
# The gap of a veering is estimated from its two ends, so it may be this many times wider.
_GAP_MARGIN = 2.0
# The cosine up to which an angle counts as a right one.
_SQUARE = 1e-4
# A defective eigenvalue's vectors are parallel but for rounding, which must not widen their span.
_PARALLEL = 1e-4
# The weight of the single vectors of a repeated eigenvalue: they only decide what its eigenspace leaves open.
_TIE_BREAK = 0.1
# Distances that differ by less are equal but for rounding.
_TIED = 1e-6


@dataclass(frozen=True)
class Scale:
    """A miss is measured against the values' moduli plus `least`, for those near 0; but against `most` at most."""

    least: float
    most: float


@dataclass(frozen=True, eq=False)
class Link:
    """Value j continues value `sources[j]` of the point before; −1 if it is new.

    If any asked value is in doubt, a solve at the part `split` of the way would tell most.
    """

    sources: np.ndarray
    in_doubt: np.ndarray
    split: float | None


def link(before: Point, after: Point, predicted: np.ndarray, scale: Scale) -> Link:
    """`predicted` is where each value of `before` is expected at `after`."""
    sources = np.full(len(after), -1)
    in_doubt = np.zeros(len(after), bool)
    if not len(before) or not len(after):
        return Link(sources, in_doubt, None)
    overlaps = before.shapes.conj().T @ after.shapes
    sizes = np.minimum(np.abs(before.values)[:, None] + np.abs(after.values) + scale.least, scale.most)
    misses = np.abs(predicted[:, None] - after.values) - before.bounds[:, None] - after.bounds
    distances = np.hypot(_sines(_cosines(before, after, overlaps)), np.clip(misses / sizes, 0, 1))
    old, new = _assign(before, after, predicted, distances, _TIE_BREAK * _sines(np.abs(overlaps)))

    pairs = _Pairs(before, after, old, new, scale)
    new = pairs.with_meetings_in_order()
    matched = distances[np.ix_(old, new)]
    own = matched.diagonal()
    could_swap = (_CLEARLY * (own[:, None] + own) > matched + matched.T) & ~pairs.touch & ~pairs.meet
    may_veer = pairs.may_veer(overlaps)
    is_unsure = (own > _FAR) | (could_swap | may_veer).any(axis=1)
    is_unsure |= _has_unmatched_rival(distances, before, after, old, new)
    is_unsure |= _has_unmatched_rival(distances.T, after, before, new, old)

    # Outside the request nothing is solved for to settle a doubt, so the branch ends there.
    is_asked = before.is_asked[old] | after.is_asked[new]
    is_kept = is_asked | ~is_unsure
    sources[new[is_kept]] = old[is_kept]
    in_doubt[new] = is_unsure & is_asked
    if not in_doubt.any():
        return Link(sources, in_doubt, None)
    return Link(sources, in_doubt, pairs.best_split(may_veer & is_asked[:, None], could_swap & is_asked[:, None]))


def eigenspace(point: Point, members: np.ndarray) -> np.ndarray:
    return orth(point.shapes[:, members], _PARALLEL)


def _sines(cosines: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(1 - cosines**2, 0))


def _cosines(before: Point, after: Point, overlaps: np.ndarray) -> np.ndarray:
    """The vectors of a repeated eigenvalue are any in its eigenspace, so the angle is taken to that."""
    cosines = np.abs(overlaps)
    spaces = [(rows, eigenspace(before, rows).conj().T) for rows in before.repeated]
    for rows, space in spaces:
        cosines[rows] = np.linalg.norm(space @ after.shapes, axis=0)
    for columns in after.repeated:
        other = eigenspace(after, columns)
        cosines[:, columns] = np.linalg.norm(before.shapes.conj().T @ other, axis=1)[:, None]
        for rows, space in spaces:
            cosines[np.ix_(rows, columns)] = np.linalg.svd(space @ other, compute_uv=False).max(initial=0)
    return cosines


def _assign(
    before: Point, after: Point, predicted: np.ndarray, distances: np.ndarray, tie_breaks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The matched indices of both points. The others have left or entered."""
    # All else being equal, a branch stays in the request.
    costs = distances + tie_breaks + _TIED * (before.is_asked[:, None] != after.is_asked)
    costs[distances >= _UNRELATED] = _UNRELATED + _TIE_BREAK + _TIED
    old, new = linear_sum_assignment(costs)
    is_related = distances[old, new] < _UNRELATED
    old = old[is_related]
    new = new[is_related]
    # Values too deep inside to have crossed the edge must continue one another, however unlike they look.
    stride = np.abs(after.values[new] - before.values[old]).max(initial=0)
    is_lost = before.depths > stride + 2 * np.abs(predicted - before.values)
    is_found = after.depths > stride
    is_lost[old] = is_found[new] = False
    lost = np.flatnonzero(is_lost)
    found = np.flatnonzero(is_found)
    rows, columns = linear_sum_assignment(distances[np.ix_(lost, found)])
    return np.concatenate([old, lost[rows]]), np.concatenate([new, found[columns]])


def _has_unmatched_rival(
    distances: np.ndarray, here: Point, there: Point, own: np.ndarray, partners: np.ndarray
) -> np.ndarray:
    """Whether a value `there` that has no match is nearly as near to each of `own` as its partner."""
    rivals = np.setdiff1d(np.arange(len(there)), partners)
    is_near = distances[np.ix_(own, rivals)] < _CLEARLY * distances[own, partners][:, None]
    is_copy = there.clusters[partners, None] == there.clusters[rivals]
    # Halfway between the two, it has met a branch from outside, and continues as either.
    to_partner = np.abs(here.values[own] - there.values[partners])[:, None]
    is_halfway = np.abs(np.abs(here.values[own, None] - there.values[rivals]) - to_partner) <= NARROWEST * to_partner
    return np.any(is_near & ~is_copy & ~is_halfway, axis=1)


class _Pairs:
    """Every two matched branches, by their differences `first` and `last` at the two points."""

    def __init__(self, before: Point, after: Point, old: np.ndarray, new: np.ndarray, scale: Scale) -> None:
        self._before = before
        self._after = after
        self._old = old
        self._new = new.copy()
        self._narrowest = NARROWEST * np.minimum(np.abs(before.values[old]) + scale.least, scale.most)[:, None]
        self._measure()

    def _measure(self) -> None:
        self.first, touch_first, blur_first = self._differences(self._before, self._old)
        self.last, touch_last, blur_last = self._differences(self._after, self._new)
        self.touch = touch_first | touch_last
        self._turn = self.last * self.first.conj()
        # Two that meet part at right angles, like the roots of a number that changes sign; either continues either.
        is_square = np.abs(self._turn.real) <= (_SQUARE + blur_first + blur_last) * np.abs(self._turn)
        shapes = self._before.shapes[:, self._old]
        self._gram = shapes.conj().T @ shapes
        self.meet = is_square & ~self.touch

    def _differences(self, point: Point, which: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Also whether the two touch, and the difference's relative error."""
        values = point.values[which]
        bounds = point.bounds[which]
        clusters = point.clusters[which]
        differences = values[:, None] - values
        touch = (clusters[:, None] == clusters) | (np.abs(differences) <= self._narrowest)
        return differences, touch, (bounds[:, None] + bounds) / np.where(touch, np.inf, np.abs(differences))

    def with_meetings_in_order(self) -> np.ndarray:
        """The matched indices of the later point. So that rounding does not choose, the higher turns to the right."""
        values = self._before.values[self._old]
        shapes = self._after.shapes[:, self._new]
        middles = values[:, None] + values
        is_below = middles.imag < -self._narrowest
        is_reversed = np.triu(self.meet & ((self._turn.imag > 0) != is_below))
        swapped: set[int] = set()
        for j, k in zip(*np.nonzero(is_reversed)):
            # Branches with unlike vectors may pass at right angles without meeting.
            cosines = np.abs(self._before.shapes[:, self._old[[j, k]]].conj().T @ shapes[:, [j, k]])
            sines = _sines(cosines)
            is_tied = sines[0, 1] + sines[1, 0] <= np.trace(sines) + _TIE_BREAK**2
            is_near = abs(self.first[j, k]) + abs(self.last[j, k]) >= self._moves[[j, k]].max()
            were_asked = self._before.is_asked[self._old[[j, k]]]
            are_asked = self._after.is_asked[self._new[[j, k]]]
            would_leave = were_asked.sum() == 1 and np.array_equal(were_asked, are_asked)
            if is_tied and is_near and not would_leave and not swapped & {j, k}:
                swapped |= {j, k}
                self._new[[j, k]] = self._new[[k, j]]
        if swapped:
            self._measure()
        return self._new

    @property
    def _moves(self) -> np.ndarray:
        return np.abs(self._after.values[self._new] - self._before.values[self._old])

    def _closest_approach(self) -> np.ndarray:
        """The part of the way at which the two would be nearest, if they moved evenly."""
        change = np.where(self.last == self.first, 1, self.last - self.first)
        return -(self.first / change).real

    def may_veer(self, overlaps: np.ndarray) -> np.ndarray:
        """Whether two that seem to pass each other are coupled enough to have turned away instead.

        A coupling c mixes their vectors by the angle c / difference, and keeps them 2c apart.
        """
        passes = (self._turn.real < 0) & ~self.touch & ~self.meet
        if not passes.any():
            return passes
        overlaps = overlaps[np.ix_(self._old, self._new)]
        gram = self._gram
        own = overlaps.diagonal()
        # But for a common factor, the later vector k is kept[j, k] times the earlier k plus taken[j, k] times j.
        taken = np.abs(overlaps - gram * own)
        kept = np.abs(own - gram.conj() * overlaps)
        mixing = np.sqrt(np.fmin(taken * taken.T / (kept * kept.T), 1))
        mixing[_sines(np.abs(gram)) < _PARALLEL] = 1
        gap = 2 * mixing * np.abs(self._turn / (self.last - self.first))
        clearance = np.abs(self.first + self._closest_approach() * (self.last - self.first))
        return passes & (gap > self._narrowest) & (_GAP_MARGIN * gap > clearance)

    def best_split(self, may_veer: np.ndarray, could_swap: np.ndarray) -> float:
        if may_veer.any():
            parts = self._closest_approach()[may_veer]
            return float(parts[np.argmin(np.abs(parts - 0.5))])
        if not could_swap.any():
            return 0.5
        # Vectors turn fastest where the two are nearest, so the difference is brought to its geometric mean.
        first = np.sqrt(np.abs(self.first[could_swap]))
        last = np.sqrt(np.abs(self.last[could_swap]))
        parts = first / (first + last)
        return float(parts[np.argmin(np.abs(parts - 0.5))])
