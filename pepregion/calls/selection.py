"""Which eigenvalues a caller asks for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.clipped import clipped
from ..geometry.windows import Disk, Window
from ..search.answer import Answer, answer
from ..search.loop import Search
from ..search.requests.components import Components
from ..search.requests.nearest import Nearest, nearest_first, nearest_with_ties, note_on_fewer
from ..search.requests.split_window import request_for_window
from ..verify.counts import Count
from ..verify.judging import judge
from ..wrapping import unwrap
from .arguments import checked_integer, checked_point, optional_window


@dataclass(frozen=True)
class Selection:
    """The `nev` nearest the point `near`, or all, of those in any `window`; or else `nev` from each component."""

    nev: int | None
    near: complex | None
    window: Window | None

    @property
    def is_whole_spectrum(self) -> bool:
        return self.nev is None and self.window is None

    @property
    def is_local(self) -> bool:
        """Whether it can be met without the region's help."""
        return self.near is not None or (self.window is not None and self.window.is_finite)

    def answer(self, search: Search) -> Answer:
        problem = search.problem
        if self.near is None:
            if self.window is None:
                return answer(search, Components(problem, self.nev))
            return answer(search, request_for_window(problem, self.window))
        assert self.nev is not None
        if problem.basis.is_polynomial:
            return answer(search, Nearest(problem, self.near, self.nev, self.window))
        assert self.window is not None
        return _nearest_of(answer(search, request_for_window(problem, self.window)), self.near, self.nev)

    def settings(self) -> dict[str, object]:
        """As a result states it."""
        near = None if self.near is None else [self.near.real, self.near.imag]
        return {"nev": self.nev, "near": near}


def _nearest_of(whole: Answer, near: complex, nev: int) -> Answer:
    """From the answer on a whole window. If any of that is missing, it is not known which are nearest."""
    found = whole.pairs.found
    chosen = nearest_with_ties(found.values, found.bounds, near, nev)
    pairs = whole.pairs[chosen[nearest_first(found.values[chosen], near)]]
    report = whole.report
    is_complete = report.verdict == "complete"
    region = unwrap(report.region)
    window = unwrap(report.window)
    notes = list(report.notes[len(region.notes) :])
    if len(pairs) < len(found):
        farthest = np.max(np.abs(pairs.found.values - near) + pairs.found.bounds)
        window = clipped(window, Disk(near, farthest))
    if is_complete and len(pairs) < nev:
        notes.append(note_on_fewer(len(pairs)))
    count = Count(len(pairs) if is_complete else None, report.evidence)
    return Answer(pairs, judge(region, window, pairs.found, count, report.faults, notes))


def checked_selection(nev: Any, near: Any, window: Any) -> Selection:
    window = optional_window(window)
    nev = checked_integer("nev", nev, 1)
    near = checked_point(near)
    if window is not None and nev is not None and near is None:
        raise InputError("with a window, nev needs near: the point that so many of its eigenvalues are nearest to")
    if near is not None and nev is None:
        raise InputError("near needs nev, the number of eigenvalues nearest that point")
    return Selection(nev, near, window)
