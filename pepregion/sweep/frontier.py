"""Where to put the next shifts: just past the outermost eigenvalues of the slices so far.

Spectra mostly lie along curves, so following them costs far less than covering the region.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .ledger import Ledger, covers
from .shifts import Slice

# Small slices are cheapest per eigenvalue: orthogonalization grows with the square of their size.
SLICE_SIZE = 28
# The next slice is expected to be as wide as the last, and is set to overlap it a little.
_STRIDE = 0.9
# From one slice's shift to the next when both are planned at once, in strides.
_LEAP = 1.9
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
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.leads: list[Lead] = []

    def covers(self, points: np.ndarray, planned: Sequence[Slice] = ()) -> np.ndarray:
        centers, radii = [task.shift for task in planned], [task.reach for task in planned]
        if self._ledger.mirrored:
            centers, radii = centers + [z.conjugate() for z in centers], radii * 2
        return covers((np.append(self._ledger.centers, centers), np.append(self._ledger.radii, radii)), points)

    def record(self, shift: complex, radius: float, values: np.ndarray) -> None:
        if len(values):
            self.leads += _leads(shift, radius, values)

    def plan(
        self, groups: int, most_each: int, is_wanted: Callable[[np.ndarray, np.ndarray], np.ndarray]
    ) -> list[Slice]:
        """Slices that do not overlap, long ones first, and equally many for each group if possible.

        `is_wanted(values, points)` says where more is needed.
        """
        if not self.leads:
            return []
        values, points = np.array([(lead.value, lead.point) for lead in self.leads], complex).reshape(-1, 2).T
        self.leads = [lead for lead, live in zip(self.leads, is_wanted(values, points) & ~self.covers(points)) if live]

        # Full strides from well-filled slices go first; gaps and stragglers are short, and often not needed at all.
        planned: list[Slice] = []
        recent = self.leads[: -_LEADS_IN_VIEW * groups * most_each - 1 : -1]
        shares = {lead: self._share(lead, []) - lead.is_sparse for lead in recent}
        order = sorted(recent, key=lambda lead: -shares[lead])
        strides = [lead for lead in order if shares[lead] == 1]
        count = groups * int(np.clip(len(strides) // groups, 1, most_each))
        followed = self._follow(strides, count, planned)
        # A group that would be idle takes the slice after the next. Longer leaps miss a curved spectrum.
        for leap in range(1, groups + 1):
            for lead in followed:
                ahead = np.array([lead.point + (_LEAP * leap + 1) * _STRIDE * lead.reach * lead.direction])
                if len(planned) < groups and is_wanted(ahead, ahead)[0] and not self.covers(ahead, planned)[0]:
                    planned.append(Slice(ahead[0], SLICE_SIZE, lead.reach))
        self._follow([lead for lead in order if 0 < shares[lead] < 1], count, planned)
        if followed:
            return planned
        self._follow([lead for lead in order if lead.is_sparse], count, planned)
        return planned

    def _follow(self, leads: list[Lead], count: int, planned: list[Slice]) -> list[Lead]:
        """Plan a full stride along each lead, or the middle of the gap if another slice lies ahead."""
        followed = []
        for lead in leads:
            if len(planned) < count and not self.covers(np.array([lead.point]), planned)[0]:
                share = self._share(lead, planned)
                shift = lead.point + share * _STRIDE * lead.reach * lead.direction * (1 + 0.02j)
                planned.append(
                    Slice(
                        shift,
                        min(SLICE_SIZE, int(SLICE_SIZE * share / (1 + 2 * lead.is_sparse)) + 6),
                        share * lead.reach,
                    )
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
