"""A sweep with all that goes around it: its ranks, progress, checkpoint and report."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..geometry.fan import Wedge
from ..geometry.windows import Window
from ..matrices.motions import Motions
from ..problem.evaluator import Evaluator
from ..problem.pool import Pool, choose_group_size
from ..region import Region
from ..text import plural
from ..verify.duals import repeated
from ..verify.enclosures import Enclosures, with_exact_conjugates
from ..verify.judging import accuracy_notes, judge
from ..verify.report import Report
from .archive import Archive
from .around import Around
from .checkpoint import Checkpoint
from .contour import contour_sweep
from .goals import Components, Goal, InWindow, Nearest
from .lefts import collected
from .methods import by_slices, is_tiny, obstacle, pursue, require_a_count
from .progress import Progress
from .split import sweep_for, window_goal
from .sweep import Sweep
from .tasks import Standards

# Left vectors that only serve for derivatives may have this backward error.
_FOR_DERIVATIVES = 1e-8


@dataclass(frozen=True)
class Manner:
    """How a call wants its eigenvalues found. `method` is what runs; if `is_auto`, dense LAPACK may take its place."""

    tol: float
    method: str
    is_auto: bool = True
    group_size: int | None = None
    progress: bool = False
    lefts: bool = False
    # For the iterative method.
    motions: Motions | None = None

    def is_dense(self, size: int, degree: int) -> bool:
        return self.method == "dense" or self.is_auto and is_tiny(size, degree)


class Widener(Protocol):
    """What a sweep's `widen` is."""

    def __call__(self, sweep: Sweep) -> bool: ...

    def notes(self) -> list[str]: ...

    def close(self) -> None: ...


def pool_for(whole: Evaluator, widener: Widener | None, group_size: int | None = None) -> Pool:
    """With a widener all ranks work together, and nothing is factored."""
    whole.may_factor = widener is None
    return Pool(whole, whole.team.size if widener else choose_group_size(whole, group_size))


class Job:
    """A later request builds on what the earlier ones have found. Close it after use."""

    def __init__(
        self,
        whole: Evaluator,
        region: Region,
        manner: Manner,
        keep_vectors: bool,
        archive: Archive | None,
        widener: Widener | None = None,
    ) -> None:
        self._region, self._manner, self._notes = region, manner, list[str]()
        is_dense = manner.is_dense(whole.layout.size, whole.degree)
        self._widener = widener
        self.pool = Pool(whole, 1) if is_dense else pool_for(whole, widener, manner.group_size)
        self._meter = Progress(manner.progress and whole.team.rank == 0)
        self._store = Checkpoint(archive) if archive else None
        solver = "arnoldi" if widener and whole.layout.has_idle_rank else "slepc"
        standards = Standards(manner.tol, keep_vectors, "dense" if is_dense else solver)
        standards = replace(standards, keep_lefts=manner.lefts and not whole.is_symmetric)
        self.sweep = sweep_for(self.pool, standards, self._on_progress)
        self.sweep.widen = widener
        if self._store and (resumed := self._store.restore(self.sweep)):
            self._notes.append(f"resumed with {plural(resumed, 'eigenvalue')} from the checkpoint")

    def _on_progress(self, sweep: Sweep) -> None:
        self._meter.show(sweep.goal.counted, sweep.goal.census.expected, sweep.slices)
        if self._store:
            self._store.save(sweep)

    def find(
        self, nev: int | None, near: complex | None, window: Window | None, wedges: tuple[Wedge, ...] = ()
    ) -> tuple[Enclosures, Report]:
        """The request of `solve`. Values in the `wedges` do not count among those `near` 0."""
        sweep, region, goal = self.sweep, self._region, self._goal(nev, near, window, wedges)
        self._bound_old_values(goal)
        is_met = self._by_contours(goal) if self._manner.method == "contour" else self._by_slices(goal)
        if self._store:
            self._store.save(sweep, force=True)
        found, notes = self._in_order(goal, near), [*self._notes, *goal.notes]
        if window and isinstance(goal, InWindow):
            require_a_count(sweep, goal, is_met)
        if not is_met:
            notes.append(obstacle(sweep))
        notes += [
            *(self._widener.notes() if self._widener else ()),
            *sweep.failures,
            *accuracy_notes(found.values, found.bounds),
        ]
        if is_met and near is not None and not wedges and len(found) < (nev or 0):
            notes.append(f"the problem has only {plural(len(found), 'finite eigenvalue')}")
        return found, judge(region, goal.window if isinstance(goal, InWindow) else None, found, goal.census, (), notes)

    def _goal(self, nev: int | None, near: complex | None, window: Window | None, wedges: tuple[Wedge, ...]) -> Goal:
        if nev and near is not None:
            return Nearest(self.pool, self._region, near, nev, wedges)
        return window_goal(self.pool, self._region, window) if window else Components(self.pool, self._region, nev)

    def _bound_old_values(self, goal: Goal) -> None:
        old = self._store.unbounded if self._store else np.empty(0, complex)
        self.sweep.aim_at(goal)
        if len(old) and len(wanted := old[goal.is_wanted(old, old)]):
            self._notes.append(
                "the checkpoint is of a format without error bounds, so its values were solved for once more"
            )
            if self.sweep.standards.solver != "dense":
                self.sweep.run(Around(self.pool, self._region, wanted, np.zeros(len(wanted))))

    def _by_slices(self, goal: Goal) -> bool:
        return pursue(self.sweep, self._region, goal, self._manner.is_auto, self._notes)

    def _by_contours(self, goal: Goal) -> bool:
        sweep = self.sweep
        sweep.aim_at(goal)
        contour_sweep(sweep, self._region, goal.window if isinstance(goal, InWindow) else None)
        contours, found = sweep.slices, goal.counted
        is_met = by_slices(sweep, goal)
        if goal.counted > found:
            self._notes.append(
                f"Krylov slices found {goal.counted - found} that {plural(contours, 'contour')} had left"
            )
        return is_met

    def _in_order(self, goal: Goal, near: complex | None) -> Enclosures:
        """Nearest first, or by component and modulus. Single precision lets the upper of two conjugates lead."""
        ledger = self.sweep.ledger
        found = ledger.found[goal.select(ledger.found)]
        found = with_exact_conjugates(found) if ledger.mirrored else found
        z = found.values
        if near is not None:
            return found[nearest_first(z, near)]
        keys = z.real, -z.imag.astype(np.float32), np.abs(z).astype(np.float32), self._region.labels(z)
        return found[np.lexsort(keys)]

    def lefts(self, values: np.ndarray, labels: np.ndarray, tol: float = _FOR_DERIVATIVES) -> np.ndarray | None:
        """Solutions of P(λ)ᵀw = 0, in the user's units; None if the right vectors are such."""
        whole = self.pool.whole
        return (
            None
            if whole.is_symmetric
            else collected(whole, self.sweep.lefts, values, labels, max(tol, self._manner.tol))
        )

    def copies_beside(self, listed: Enclosures) -> Enclosures:
        """Those that a request for so many has left out."""
        known = self.sweep.ledger.found
        labels = repeated(np.r_[listed.values, known.values], np.r_[listed.bounds, known.bounds])
        counts, theirs = np.bincount(labels[: len(listed)], minlength=len(labels)), labels[len(listed) :]
        cut = np.flatnonzero((counts > 0) & (np.bincount(theirs, minlength=len(labels)) > counts))
        is_listed = np.isin(known.values, listed.values) & np.isin(known.errors, listed.errors)
        return known[np.isin(theirs, cut) & ~is_listed]

    def close(self) -> None:
        self._meter.close()
        self.pool.close()
        if self._widener:
            self._widener.close()


def nearest_first(values: np.ndarray, point: complex) -> np.ndarray:
    return np.lexsort((values.real, -values.imag, np.abs(values - point)))
