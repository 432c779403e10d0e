"""From a structure and a request to its table of modes, by the way that suits it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from ..bases import Basis
from ..errors import InputError
from ..matrices.matrix import Matrix
from ..output import PathLike
from ..pencil.iterative_job import IterativeJob
from ..pencil.job import PencilJob, recognised
from ..problem.evaluator import Evaluator
from ..problem.fingerprint import fingerprint
from ..public.windows import Disk
from ..region import Region
from ..sweep.archive import Archive
from ..sweep.job import Job, Manner
from ..sweep.one_shift import OneShift, not_located
from ..sweep.sweep import DENSE_LIMIT
from ..text import plural
from ..verify.duals import Duals, repeated
from ..verify.report import Report
from ..wrapping import unwrap
from . import crowd
from .by_pencil import ByPencil
from .by_sweep import BySweep
from .mode_lists import Findings, boundary_modes
from .mode_shapes import normalised
from .released_rows import released_fingerprint
from .request import Request
from .structure import Structure

# A band has room for this many members of the crowd.
_ROOM_IN_A_BAND = 200
_POWERS = Basis.named("power", 2)

Locate = Callable[[list[Matrix], Basis], Region]


@dataclass(frozen=True, eq=False)
class Table:
    """By frequency. `shapes` are the own rows of columns, and `boundary_rows` is 0 for a physical mode."""

    values: np.ndarray
    bounds: np.ndarray
    boundary_rows: np.ndarray
    shapes: np.ndarray | None
    report: Report
    duals: Duals | None


class Accountant:
    """`locate` gives the region of a problem that is no pencil."""

    def __init__(self, structure: Structure, manner: Manner, checkpoint: PathLike | None, locate: Locate) -> None:
        self.structure, self._manner, self._checkpoint, self._locate = structure, manner, checkpoint, locate
        self._is_searched_for_hollow = False

    def findings(self, request: Request) -> Findings:
        found = self._by_pencil(request)
        if self._manner.motions:
            return found or self._by_one_shift(request)
        # Dense LAPACK and determinants can settle what a pencil's slices leave, as the number of finite modes.
        if found is None or found.report.verdict != "complete" and 2 * self.structure.mass.layout.size <= DENSE_LIMIT:
            other = self._by_sweep(request)
            return other if found is None or other.report.verdict == "complete" else found
        return found

    def _sets_hollow_aside(self) -> bool:
        """Whether there was anything to set aside. It takes a factorization, so it waits for a sign."""
        before = self.structure
        if not (self._is_searched_for_hollow or self._manner.motions):
            self.structure, self._is_searched_for_hollow = before.without_hollow_motions(), True
        return self.structure is not before

    def _archive(self) -> Archive | None:
        if not self._checkpoint:
            return None
        structure = self.structure
        own = fingerprint(structure.quadratic(), _POWERS)
        archive = Archive(self._checkpoint, structure.mass.layout, own)
        if not archive.is_of(own) and archive.is_of(released_fingerprint(structure)):
            archive.forget_all_but_values()
        else:
            archive.require_these_matrices()
        return archive

    def _by_pencil(self, request: Request) -> Findings | None:
        structure = self.structure
        form = recognised(structure.stiffness, structure.damping, structure.mass, structure.added, self._manner.tol)
        if form is None:
            return None
        with closing((IterativeJob if self._manner.motions else PencilJob)(*form, self._manner)) as job:
            # A band far from 0 needs no factors there, so it learns of hollow motions only by failing.
            if request.low or job.search.is_regular():
                archive = self._archive()
                if archive and archive.version in (1, 2):
                    return None
                job.keep_in(archive)
                found = self._past_the_crowd(ByPencil(structure, job), request)
                if found is None or found.report.verdict == "complete" or not request.low:
                    return found
        return self._by_pencil(request) if self._sets_hollow_aside() else None

    def _by_sweep(self, request: Request) -> Findings:
        matrices = self.structure.quadratic()
        try:
            region = self._locate(matrices, _POWERS)
        except InputError:
            if not self._sets_hollow_aside():
                raise
            return self._by_sweep(request)
        if region.radius == np.inf and self._sets_hollow_aside():
            return self._by_sweep(request)
        return self._swept(matrices, Evaluator.equilibrated(matrices, _POWERS), region, request)

    def _by_one_shift(self, request: Request) -> Findings:
        matrices, manner = self.structure.quadratic(), self._manner
        whole = Evaluator.equilibrated(matrices, _POWERS)
        assert manner.motions is not None
        widener = OneShift(whole, 0j, manner.motions, manner.progress)
        return self._swept(matrices, whole, not_located(whole), request, widener)

    def _swept(
        self,
        matrices: list[Matrix],
        whole: Evaluator,
        region: Region,
        request: Request,
        widener: OneShift | None = None,
    ) -> Findings:
        with closing(Job(whole, region, self._manner, True, self._archive(), widener)) as job:
            found = self._past_the_crowd(BySweep(self.structure, matrices, job), request)
            assert found is not None
            values, bounds = found.modes.values, found.modes.bounds
            return replace(found, lefts=job.lefts(values, repeated(values, bounds))) if self._manner.lefts else found

    def _past_the_crowd(self, way: ByPencil | BySweep, request: Request) -> Findings | None:
        """First without the crowd; then with it, if the request gets that far and has room for it."""
        if way.crowd == np.inf or request.high < way.crowd / 2:
            return way.find(request)
        wedge = crowd.wedge_over(way.crowd)
        found = way.find(replace(request, wedges=(*request.wedges, wedge)))
        modes = found.modes
        if request.radius(modes.values, modes.bounds) < wedge.start or any(
            w.ratio <= wedge.ratio for w in request.wedges
        ):
            return found
        room = request.lowest - int(np.sum(np.abs(modes.values) < wedge.start)) if request.lowest else _ROOM_IN_A_BAND
        # Counting the crowd takes a factorization.
        if self._manner.motions or crowd.is_larger(self._at(-2 * way.crowd), room):
            return replace(found, report=_noted(found.report, crowd.crowd_note(way.crowd)))
        # Unknowns without mass have motions at −1/β, which are none of the pencil's.
        return None if isinstance(way, ByPencil) and way.has_massless_unknowns else way.find(request)

    def _at(self, z: float) -> list[tuple[float, Matrix]]:
        """The terms of P(z), without the loss factor."""
        structure, added = self.structure, self.structure.added
        terms = [(1 + z * added.beta, structure.stiffness), (z * (z + added.alpha), structure.mass)]
        return [*terms, (z, structure.damping)] if structure.damping else terms

    def table(self, request: Request, with_shapes: bool) -> Table:
        found = self.findings(request)
        structure, modes, report = self.structure, found.modes, found.report
        labels = repeated(modes.values, modes.bounds)
        count = min(request.lowest or len(modes), len(modes))
        if count and (copies := np.count_nonzero(labels[count:] == labels[count - 1])):
            report = _noted(report, f"the last mode is repeated: the list leaves out {copies} more of that frequency")
        if request.low and len(found.rigid):
            reach, left_out = found.rigid.max() / (2 * np.pi), plural(len(found.rigid), "rigid-body mode")
            report = _noted(report, f"left out: {left_out}, which rounding leaves within {reach:.1e} Hz of 0")
        top = abs(modes.values[count - 1]) if count == request.lowest else request.high
        others, rows = boundary_modes(structure, replace(request, high=top))

        values, bounds = np.r_[modes.values[:count], others.values], np.r_[modes.bounds[:count], others.bounds]
        order = np.argsort(np.abs(values), kind="stable")
        shapes, duals, places = None, None, np.argsort(order)
        if with_shapes:
            # Copies that the list leaves out come last. The derivatives of a repeated mode need them.
            hidden = count + np.flatnonzero(np.isin(labels[count:], labels[:count]))
            where = np.zeros(len(modes), int)
            where[:count], where[hidden] = places[:count], len(order) + np.arange(len(hidden))
            shapes = np.zeros((len(structure.is_kept), len(order) + len(hidden)), complex, order="F")
            taken = np.r_[np.arange(count), hidden]
            for k, shape in normalised(structure.mass, modes.vectors, modes.columns[taken], labels[taken]):
                shapes[structure.is_kept, where[taken[k]]] = shape
            shapes[np.ix_(structure.is_boundary, places[count:])] = others.vectors
            lefts = None if found.lefts is None else shapes.copy()
            if lefts is not None and found.lefts is not None:
                lefts[np.ix_(structure.is_kept, where[taken])] = found.lefts[:, taken]
            groups = np.r_[np.r_[labels[:count], len(modes) + np.arange(len(others))][order], labels[hidden]]
            z, (shapes, unlisted) = np.r_[values[order], modes.values[hidden]], np.hsplit(shapes, [len(order)])
            duals = structure.duals(z, groups, (shapes, unlisted), lefts)
        report = _noted(with_plain_window(report, request), *structure.notes())
        return Table(values[order], bounds[order], np.r_[np.zeros(count, int), rows][order], shapes, report, duals)


def with_plain_window(report: Report, request: Request) -> Report:
    """Reports know disks and boxes, and neither would be true of a window with parts left out."""
    window, unmarked = unwrap(report.window), np.zeros(len(report.eigenvalues), bool)
    is_disk = window is not None and not request.low and not request.wedges and window.hull.radius < Request(None).high
    report = replace(
        report, window=Disk(0, window.hull.radius) if window and is_disk else None, on_boundary_rows=unmarked
    )
    return _noted(report, f"only {request.low:g} <= |z| <= {request.high:g} was searched") if request.low else report


def _noted(report: Report, *notes: str) -> Report:
    return replace(report, notes=(*report.notes, *notes))
