"""Where to put the next shifts: just past the outermost eigenvalues of the slices so far.

Spectra mostly lie along curves, so following them costs far less than covering the region.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .slices import Harvest, Slice

# Small slices are cheapest per eigenvalue: orthogonalization grows with the square of their size.
SLICE_SIZE = 28
# The next slice is expected to be as wide as the last, and is set to overlap it a little.
_STRIDE = 0.9
# From one slice's shift to the next when both are planned at once, in strides.
_LEAP = 1.9
_MOST_RETRIES = 4
_LEADS_IN_VIEW = 8


@dataclass(frozen=True)
class Lead:
    """A slice of this `reach` ended at `point`, and eigenvalues seemed to go on in `direction` from `value`."""

    point: complex
    direction: complex
    reach: float
    value: complex
    is_sparse: bool


class Frontier:
    """With `mirrored`, the spectrum is symmetric about the real axis, and each slice stands for its image too."""

    def __init__(self, mirrored: bool) -> None:
        self.mirrored = mirrored
        self.centers, self.radii = np.empty(0, complex), np.empty(0)
        self.leads: list[Lead] = []
        self.retries: list[Slice] = []

    def covers(self, points: np.ndarray, planned: list[Slice] | None = None) -> np.ndarray:
        centers = np.append(self.centers, [task.shift for task in planned or []])
        radii = np.append(self.radii, [task.reach for task in planned or []])
        folded = [z.real + 1j * np.abs(z.imag) if self.mirrored else z for z in (points, centers)]
        return np.any(np.abs(np.subtract.outer(*folded)) < radii, axis=-1)

    def record(self, task: Slice, harvest: Harvest, was_fruitful: bool) -> None:
        shift, radius = harvest.shift, harvest.radius
        self.centers, self.radii = np.r_[self.centers, shift], np.r_[self.radii, radius]
        if task.depth < _MOST_RETRIES:
            for hint in harvest.hints[: None if was_fruitful else 1]:
                reach = 0.1 * abs(hint - shift)
                self.retries.append(
                    Slice(hint + 0.1 * reach * np.exp(2j + 1j * task.depth), task.nev, reach, task.depth + 1)
                )
        if was_fruitful and radius:
            self.leads += _leads(
                shift, radius, harvest.pairs.values[np.abs(harvest.pairs.values - shift) <= radius * (1 + 1e-9)]
            )

    def plan(
        self, groups: int, most_each: int, nev: int, is_wanted: Callable[[np.ndarray, np.ndarray], np.ndarray]
    ) -> list[Slice]:
        """Slices that do not overlap, long ones first, and equally many for each group if possible.

        `is_wanted(values, points)` says where more is needed.
        """
        self.retries = [task for task in self.retries if not self.covers(np.array(task.shift))]
        places = np.array([task.shift for task in self.retries], complex)
        self.retries = [task for task, wanted in zip(self.retries, is_wanted(places, places)) if wanted]
        values, points = np.array([(lead.value, lead.point) for lead in self.leads], complex).reshape(-1, 2).T
        self.leads = [lead for lead, live in zip(self.leads, is_wanted(values, points) & ~self.covers(points)) if live]

        # Full strides from well-filled slices go first; gaps and stragglers are short, and often not needed at all.
        planned: list[Slice] = []
        recent = self.leads[: -_LEADS_IN_VIEW * groups * most_each - 1 : -1]
        shares = {lead: self._share(lead, []) - lead.is_sparse for lead in recent}
        order = sorted(recent, key=lambda lead: -shares[lead])
        strides = [lead for lead in order if shares[lead] == 1]
        count = groups * int(np.clip(len(strides) // groups, 1, most_each))
        followed = self._follow(strides, count, nev, planned)
        # A group that would be idle takes the slice after the next. Longer leaps miss a curved spectrum.
        for leap in range(1, groups + 1):
            for lead in followed:
                ahead = np.array([lead.point + (_LEAP * leap + 1) * _STRIDE * lead.reach * lead.direction])
                if len(planned) < groups and is_wanted(ahead, ahead)[0] and not self.covers(ahead, planned)[0]:
                    planned.append(Slice(ahead[0], nev, lead.reach))
        self._follow([lead for lead in order if 0 < shares[lead] < 1], count, nev, planned)
        if followed:
            return planned
        self._follow([lead for lead in order if lead.is_sparse], count, nev, planned)
        for task in list(self.retries):
            if len(planned) < count and not any(abs(task.shift - other.shift) < 10 * other.reach for other in planned):
                planned.append(task)
                self.retries.remove(task)
        return planned

    def _follow(self, leads: list[Lead], count: int, nev: int, planned: list[Slice]) -> list[Lead]:
        """Plan a full stride along each lead, or the middle of the gap if another slice lies ahead."""
        followed = []
        for lead in leads:
            if len(planned) < count and not self.covers(np.array(lead.point), planned):
                share = self._share(lead, planned)
                shift = lead.point + share * _STRIDE * lead.reach * lead.direction * (1 + 0.02j)
                planned.append(
                    Slice(shift, min(nev, int(nev * share / (1 + 2 * lead.is_sparse)) + 6), share * lead.reach)
                )
                followed.append(lead)
                self.leads.remove(lead)
        return followed

    def _share(self, lead: Lead, planned: list[Slice]) -> float:
        """How much of a full slice's width is free ahead."""
        fractions = np.linspace(0, 1, 33)[1:]
        blocked = self.covers(lead.point + 2 * _STRIDE * lead.reach * lead.direction * fractions, planned)
        return float(fractions[np.argmax(blocked)]) if blocked.any() else 1.0


def _leads(shift: complex, radius: float, values: np.ndarray) -> list[Lead]:
    """One for each way in which the values reach the slice's edge, aimed along them and not from the shift."""
    middle = complex(np.median(values.real), np.median(values.imag))
    outer = values[np.argsort(-np.abs(values - shift))]
    outer = outer[: max(np.sum(np.abs(outer - shift) > 0.7 * radius), len(outer) // 4)]
    leads = []
    while len(outer):
        is_alike = np.abs(np.angle((outer - middle) * np.conj(outer[0] - middle))) < 0.7
        end = outer[is_alike].mean()
        offset = end - (middle if abs(end - middle) > 0.1 * radius else shift)
        direction = offset / abs(offset) if offset else 1
        along = ((end - shift) / direction).real
        to_edge = np.sqrt(max(along**2 + (1.001 * radius) ** 2 - abs(end - shift) ** 2, 0)) - along
        reach = np.clip(abs(end - middle) + to_edge, 0.3 * radius, radius)
        leads.append(Lead(end + to_edge * direction, direction, reach, outer[0], bool(is_alike.sum() < 3)))
        outer = outer[~is_alike]
    return leads
