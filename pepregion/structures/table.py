"""The one table of modes: from a model and a request, whatever method finds the eigenvalues."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..geometry.fan import Fan
from ..public.windows import Disk
from ..search.loop import Search
from ..search.options import Options
from ..search.problem import Preconditioning
from ..text import plural
from ..verify.duals import Duals, repeated
from ..verify.judging import with_notes
from ..verify.report import Report
from ..wrapping import unwrap
from .boundary_modes import boundary_modes
from .mode_lists import ModeList
from .mode_search import Findings, ModeSearch
from .mode_shapes import normalised
from .model import Locate, Model
from .request import ModeRequest
from .rigid_body import near_zero_note
from .structure import NullMotions

# Left vectors that only serve for derivatives may have this backward error.
_FOR_DERIVATIVES = 1e-8

Result = TypeVar("Result")


@dataclass(frozen=True)
class Means:
    """How the eigenvalues are sought. `locate` gives the region, if a method needs one."""

    options: Options
    locate: Locate
    preconditioning: Preconditioning | None = None
    group_size: int | None = None

    def apply(self, model: Model, work: Callable[[Model, Search], Result]) -> Result:
        """With a search of the model; or, if that turns out to have null motions, of one that holds them fixed."""
        problem = model.problem(self.locate, self.preconditioning, self.group_size)
        try:
            with closing(Search(problem, replace(self.options, keeps_vectors=True))) as search:
                return work(model, search)
        except NullMotions as found:
            model = found.structure
        return self.apply(model, work)


@dataclass(frozen=True, eq=False)
class Table:
    """By frequency. `shapes` are the own rows of columns, and `boundary_rows` is 0 for a physical mode."""

    values: np.ndarray
    bounds: np.ndarray
    boundary_rows: np.ndarray
    is_near_zero: np.ndarray
    report: Report
    shapes: np.ndarray | None = None
    duals: Duals | None = None


def table_of(model: Model, request: ModeRequest, means: Means, with_shapes: bool) -> Table:
    def find(model: Model, search: Search) -> tuple[Model, Findings, np.ndarray | None]:
        found = ModeSearch(model, search).find(request)
        if not search.options.keeps_left_vectors:
            return model, found, None
        if search.method.has_conjugate_left_vectors:
            return model, found, found.modes.vectors[:, found.modes.columns].conj()
        values = found.modes.values
        tol = max(_FOR_DERIVATIVES, search.options.tol)
        return model, found, search.method.left_vectors(values, repeated(values, found.modes.bounds), tol)

    model, found, left_vectors = means.apply(model, find)
    listing = _Listing(model, request, found.modes)
    report = _report(model, request, found, listing.copies_of_last)
    table = Table(*listing.columns(), report)
    if not with_shapes:
        return table
    shapes, duals = listing.shapes(left_vectors)
    return replace(table, shapes=shapes, duals=duals)


class _Listing:
    """The modes that there is room for, merged with those of the boundary rows among them."""

    def __init__(self, model: Model, request: ModeRequest, modes: ModeList) -> None:
        self._model = model
        self._modes = modes
        self._labels = repeated(modes.values, modes.bounds)
        count = min(request.lowest or len(modes), len(modes))
        self._listed = np.arange(count)
        # Copies that the list leaves out. The derivatives of a repeated mode need them.
        self._hidden = count + np.flatnonzero(np.isin(self._labels[count:], self._labels[:count]))

        if count == request.lowest:
            request = replace(request, high=abs(modes.values[count - 1]))
        self._boundary, self._rows_in_each = boundary_modes(model, request)
        self._order = np.argsort(np.abs(np.append(modes.values[:count], self._boundary.values)), kind="stable")

    @property
    def copies_of_last(self) -> int:
        """Those that are left out."""
        if not len(self._listed):
            return 0
        return int(np.count_nonzero(self._labels[self._hidden] == self._labels[self._listed[-1]]))

    def _merged(self, of_modes: np.ndarray, of_boundary: np.ndarray) -> np.ndarray:
        return np.concatenate([of_modes[self._listed], of_boundary])[self._order]

    def columns(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The values, their bounds, the number of boundary rows in each, and which are near zero."""
        values = self._merged(self._modes.values, self._boundary.values)
        bounds = self._merged(self._modes.bounds, self._boundary.bounds)
        rows = self._merged(np.zeros(len(self._modes), int), self._rows_in_each)
        return values, bounds, rows, self._merged(self._modes.is_near_zero, self._boundary.is_near_zero)

    def shapes(self, left_vectors: np.ndarray | None) -> tuple[np.ndarray, Duals]:
        """`left_vectors` has a column for each of the modes, unless the model is symmetric."""
        model = self._model
        modes = self._modes
        length = len(self._order)
        # Each one's column: its place in the table, and for the hidden ones after that.
        of_listed, of_boundary = np.split(np.argsort(self._order), [len(self._listed)])
        physical = np.concatenate([self._listed, self._hidden])
        of_physical = np.concatenate([of_listed, length + np.arange(len(self._hidden))])

        right = np.zeros((len(model.is_kept), length + len(self._hidden)), complex, order="F")
        for k, shape in normalised(model.mass, modes.vectors, modes.columns[physical], self._labels[physical]):
            right[model.is_kept, of_physical[k]] = shape
        right[np.ix_(model.is_boundary, of_boundary)] = self._boundary.vectors
        left = None
        if left_vectors is not None:
            left = right.copy()
            left[np.ix_(model.is_kept, of_physical)] = left_vectors[:, physical]

        boundary_labels = len(modes) + np.arange(len(self._boundary))
        labels = np.append(self._merged(self._labels, boundary_labels), self._labels[self._hidden])
        values = np.append(self._merged(modes.values, self._boundary.values), modes.values[self._hidden])
        shapes, hidden = np.hsplit(right, [length])
        return shapes, Duals.of(model.terms(values), values, labels, shapes, hidden, left)


def _report(model: Model, request: ModeRequest, found: Findings, copies_of_last: int) -> Report:
    notes = []
    if found.modes.is_near_zero.any():
        notes.append(near_zero_note(found.modes.values[found.modes.is_near_zero]))
    if copies_of_last:
        notes.append(f"the last mode is repeated: the list leaves out {copies_of_last} more of that frequency")
    if request.low and found.rigid.count:
        hertz = found.rigid.reach / (2 * np.pi)
        left_out = plural(found.rigid.count, "rigid-body mode")
        notes.append(f"left out: {left_out}, which rounding leaves within {hertz:.1e} Hz of 0")
    if request.low:
        notes.append(f"only {request.low:g} <= |z| <= {request.high:g} was searched")
    report = with_notes(found.report, *notes, *model.notes())
    unmarked = np.zeros(len(report.eigenvalues), bool)
    return replace(report, window=_as_disk(report), on_boundary_rows=unmarked)


def _as_disk(report: Report) -> Disk | None:
    """Reports know disks and boxes, and neither would be true of a window with parts left out."""
    window = unwrap(report.window)
    if isinstance(window, Fan) and not window.is_disk:
        return None
    return Disk(0, window.radius)
