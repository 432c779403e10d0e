"""The modes of a structure that is a symmetric pencil."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geometry.fan import Fan
from ..pencil.damping import Interval
from ..pencil.job import EVERYWHERE, PencilJob, Roots
from ..region import Region
from ..verify.judging import reaching
from .mode_lists import Findings, ModeList, made_real
from .request import Request
from .rigid_body import Verdict, rigid_motions
from .structure import Structure


def are_motions(mu: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """Which of the two roots of each μ get a row. A buckled mode has only its growing one, and a rigid one one zero."""
    return np.array([np.ones(len(mu), bool), (roots[1].imag == 0) & (roots[1] != 0) & (mu >= 0)])


class ByPencil:
    def __init__(self, structure: Structure, job: PencilJob) -> None:
        self._structure, self._job, self._highest = structure, job, structure.highest
        self.crowd = 1 / job.damping.beta if job.damping.beta and not job.damping.eta else np.inf
        self.has_massless_unknowns = job.pencil.masses < job.pencil.layout.size

    def find(self, request: Request) -> Findings:
        job = self._job
        is_met = job.cover(lambda: self._need(request))
        roots = job.roots()
        verdict, is_rigid = self._rigid(roots)
        modes = self._modes(roots, is_rigid)
        admitted = modes.admitted(request)
        window = replace(request.window, radius=request.radius(admitted.values, admitted.bounds))
        is_reported = reaching(window, roots.values, roots.bounds) | (is_rigid & (request.low == 0))
        region = Region.everywhere(job.pencil.layout.size, 2, np.sqrt(job.pencil.typical))
        report = job.report(region, window, job.enclosures(roots, is_reported), is_met)
        report = replace(report, notes=(*report.notes, *filter(None, [verdict.note])))
        return Findings(admitted, modes.bounds[modes.values == 0], report)

    def _need(self, request: Request) -> tuple[list[Interval], int | None]:
        job, roots = self._job, self._job.roots(with_vectors=False)
        verdict, is_rigid = self._rigid(roots)
        admitted = self._modes(roots, is_rigid).admitted(request)
        radius = request.radius(admitted.values, admitted.bounds)
        needed = job.intervals(replace(request.window, radius=radius), are_motions)
        count = request.lowest and len(roots.pairs) + request.lowest - len(admitted)
        if verdict.is_open and len(roots.pairs) and not job.search.gaps(needed):
            return job.intervals(Fan(0, EVERYWHERE), are_motions), 2 * len(roots.pairs) + 6
        return needed, count

    def _rigid(self, roots: Roots) -> tuple[Verdict, np.ndarray]:
        """By the values that are known from 0 on."""
        pairs, search, rounding = roots.pairs, self._job.search, self._structure.rounding
        is_all, is_rigid = len(pairs) == self._job.pencil.masses, np.zeros(len(pairs), bool)
        low, high = search.about_zero()
        order = np.argsort(np.abs(pairs.values), kind="stable")
        if low < high:
            order = order[(low <= pairs.values[order]) & (pairs.values[order] <= high)]
        levels, totals = np.abs(pairs.values[order]), 1 + np.arange(len(order))
        verdict = rigid_motions(
            levels, roots.radii[order], pairs.sizes[order], totals, rounding, self._highest, is_all, high
        )
        if not low < high:
            return Verdict(0, bool(verdict.count or verdict.is_open or verdict.note)), is_rigid
        is_rigid[order[: verdict.count]] = True
        return verdict, is_rigid

    def _modes(self, roots: Roots, is_rigid: np.ndarray) -> ModeList:
        mu = np.where(is_rigid, 0, roots.pairs.values)
        values = self._job.damping.roots(mu)
        # The bound of a rigid motion covers what was computed.
        offsets = np.abs(values[:, None] - roots.values) + roots.bounds
        bounds = np.where(
            is_rigid, offsets.min(axis=1) if self._job.damping.alpha else offsets.max(axis=1), roots.bounds
        )
        values, bounds = made_real(values, bounds)
        is_row = are_motions(mu, values)
        return ModeList(values[is_row], bounds[is_row], is_row.nonzero()[1], roots.pairs.vectors)
