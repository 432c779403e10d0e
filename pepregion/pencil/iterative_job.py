"""A pencil's job without a factorization. It can also stand in for the slices of a sweep."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.fan import Fan
from ..sweep.archive import Archive
from ..sweep.job import Manner
from ..sweep.one_shift import MOST_FROM_ONE_POINT
from ..sweep.sweep import Sweep
from ..text import plural
from .damping import Interval, Law
from .iterative import IterativeSearch
from .job import EVERYWHERE, PencilJob
from .pencil import Pencil

FORMAT = 4
# A disk ends this much short of the eigenvalues that are not known.
_SHORT = 1 - 1e-5


class IterativeJob(PencilJob):
    """Its checkpoint holds vectors alone, which are refined and checked anew."""

    search: IterativeSearch

    def __init__(self, pencil: Pencil, damping: Law, manner: Manner) -> None:
        super().__init__(pencil, damping, replace(manner, group_size=pencil.team.size))
        assert manner.motions is not None
        self.search = IterativeSearch(self.pool, self.search.tol, manner.motions, self._watch)
        self._saved, self._radius = 0, 0.0

    def keep_in(self, archive: Archive | None) -> None:
        self._archive = archive
        if archive is None or not archive.version:
            return
        if archive.version != FORMAT:
            raise InputError(f"{archive.path} is a checkpoint of a direct solve; use that method, or name another file")
        self._saved = int(archive.stored["count"])
        self.search.start_from(archive.read_vectors(self._saved, float))
        self._notes.append(f"resumed with {plural(self._saved, 'mode')} from the checkpoint")

    def _watch(self, doing: str, count: int, vectors: Callable[[], np.ndarray], force: bool = False) -> None:
        def content() -> tuple[dict[str, Any], np.ndarray]:
            columns = vectors()
            self._saved = columns.shape[1]
            return {"count": self._saved, "tol": self._tol}, columns

        self._meter.say(f"{doing}; {self.search.cycles} preconditioner steps")
        if self._archive and count >= self._saved + (not force):
            self._archive.save(FORMAT, content, force)

    def cover(self, need: Callable[[], tuple[list[Interval], int | None]]) -> bool:
        is_met, vectors = self.search.cover(need), self.search.vectors
        self._watch("checked", vectors.shape[1], lambda: vectors, force=True)
        return is_met

    def notes(self) -> list[str]:
        return [*self._notes, *self.search.notes()]

    def _below(self, radius: float) -> list[Interval]:
        return self.intervals(Fan(0, min(radius, EVERYWHERE)), lambda mu, z: np.ones(z.shape, bool))

    def __call__(self, sweep: Sweep) -> bool:
        """A sweep's `widen`: it gets all that is known, and the disk about 0 that holds no more."""
        search, law = self.search, self.damping
        (radius, asked), known = sweep.goal.outlook(0j), len(search.values)
        limit = _SHORT / law.beta if law.beta else EVERYWHERE
        if self._radius >= _SHORT * limit or known == self.pencil.masses:
            if law.beta:
                sweep.failures.append(f"the iterative method stops at |z| = {limit:g}, where overdamped motions crowd")
            return False
        search.most = min(max(MOST_FROM_ONE_POINT, 2 * asked) // law.per_mode, self.pencil.masses)
        if known >= search.most:
            sweep.failures.append(f"the iterative method stops at {law.per_mode * known} eigenvalues")
            return False
        count = None if radius < np.inf else max(-(-asked // law.per_mode), 2 * known)
        radius = min(max(radius, self._radius) / _SHORT**2, limit)
        if not self.cover(lambda: ([] if len(search.values) >= (count or search.most) else self._below(radius), count)):
            return False
        high, before = search.about_zero()[1], self._radius
        reach = _SHORT * min(np.abs(law.roots(np.array([high]))).min(), limit) if high < np.inf else _SHORT * limit
        self._radius = before if search.gaps(self._below(reach)) else reach
        roots, keeps = self.roots(), sweep.standards.keep_vectors
        found = self.enclosures(roots, np.ones(roots.values.shape, bool), keeps)
        sweep.ledger.add(found)
        sweep.ledger.add_disk(0j, self._radius, int(np.sum(found.inside(0, self._radius))), np.nan)
        sweep.slices += 1
        sweep.goal.update(sweep.ledger.found)
        return len(search.values) > known or self._radius > before

    def close(self) -> None:
        self.search.close()
        super().close()
