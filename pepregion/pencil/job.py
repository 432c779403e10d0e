"""A search with all that goes around it: recognising the pencil, ranks, progress, the checkpoint, and eigenvalues z."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..geometry.fan import Fan
from ..geometry.windows import Disk
from ..matrices.matrix import Matrix
from ..problem.pool import Pool, choose_group_size
from ..region import Region
from ..slepc.options import taken_options
from ..sweep.archive import Archive
from ..sweep.cover import Area, holes
from ..sweep.job import Manner, nearest_first
from ..sweep.progress import Progress
from ..text import number, plural
from ..verify.census import ALL, THEOREM, Census
from ..verify.enclosures import Enclosures
from ..verify.judging import accuracy_notes, at_most_tied, judge
from ..verify.report import Report
from ..verify.tallies import Tallies
from .damping import Interval, Law, Proportional, fitted, intervals_where
from .pencil import Pencil
from .ritz import Ritz
from .search import Search
from .slices import Piece
from .sturm import STURM

FORMAT = 3
_STORED = ("values", "errors", "sizes", "doubts", "leaks")
# What a damping matrix has beside αM + βK adds to the backward errors, so it may be this part of their tolerance.
_MISFIT_SHARE = 0.1
# Beyond every frequency whose square is a number.
EVERYWHERE = 1e70


@dataclass(frozen=True, eq=False)
class Roots:
    """Two eigenvalues z for each of the `pairs`, as two rows: first the one above the axis, or further right."""

    pairs: Ritz
    radii: np.ndarray
    values: np.ndarray
    bounds: np.ndarray


def recognised(
    stiffness: Matrix, damping: Matrix | None, mass: Matrix, added: Proportional, tol: float
) -> tuple[Pencil, Proportional] | None:
    """None unless the problem is a pencil with proportional damping. `added` comes on top of the given damping."""
    if any(name.startswith("pep_") for name in taken_options()) or not (pencil := Pencil.of(stiffness, mass)):
        return None
    total = added
    if damping is not None and damping.team.largest(damping.moduli @ pencil.units) > 0:
        if not (fit := fitted(damping, stiffness, mass, pencil.units, _MISFIT_SHARE * tol)):
            return None
        total = replace(fit, alpha=fit.alpha + added.alpha, beta=fit.beta + added.beta, eta=added.eta)
    return (pencil, total) if total.is_ordinary else None


def _is_settled_by(region: Region, window: Disk, found: Enclosures) -> bool:
    """Whether the window meets only components that have all their eigenvalues."""
    if not region.proven or len(region.components) == 1:
        return False
    tallies = Tallies(region)
    tallies.update(found)
    lacking = tallies.lacking()
    area = Area(window, lambda z, r: tallies.may_hold(lacking, z, r))
    return holes(area, (np.empty(0, complex), np.empty(0))) is None


class PencilJob:
    """A later request builds on what the earlier ones have found. Close it after use."""

    def __init__(self, pencil: Pencil, damping: Law, manner: Manner) -> None:
        self.pencil, self.damping, self._tol = pencil, damping, manner.tol
        self.pool = Pool(pencil.evaluator, choose_group_size(pencil.evaluator, manner.group_size))
        pencil.stiffness.forget_moduli()
        pencil.mass.forget_moduli()
        self._meter = Progress(manner.progress and pencil.team.rank == 0)
        self.search = Search(self.pool, (1 - _MISFIT_SHARE) * manner.tol, self._on_progress)
        self._notes: list[str] = []
        self._archive: Archive | None = None

    def keep_in(self, archive: Archive | None) -> None:
        """Take up what it holds, and save to it from now on."""
        self._archive = archive and archive.for_a_direct_solve()
        if archive is None or archive.version != FORMAT:
            return
        archive.require_tolerance(self._tol)
        stored, count = archive.stored, len(archive.stored["values"])
        pairs = Ritz(vectors=archive.read_vectors(count, float), **{name: stored[name] for name in _STORED})
        everything = Piece(-np.inf, np.inf, pairs, stored["radii"])
        self.search.pieces = [everything.between(low, high) for low, high in stored["intervals"]]
        self.search.slices = int(stored["slices"])
        self._notes.append(f"resumed with {plural(2 * count, 'eigenvalue')} from the checkpoint")

    def _on_progress(self, search: Search, force: bool = False) -> None:
        self._meter.show(2 * len(search.values), None, search.slices)
        if self._archive and search.pieces:
            self._archive.save(FORMAT, self._content, force)

    def _content(self) -> tuple[dict[str, Any], np.ndarray]:
        search = self.search
        (pairs, radii), intervals = search.found(), [(piece.low, piece.high) for piece in search.pieces]
        arrays = {"radii": radii, "intervals": intervals, "slices": search.slices, "tol": self._tol}
        return arrays | {name: getattr(pairs, name) for name in _STORED}, pairs.vectors

    def cover(self, need: Callable[[], tuple[list[Interval], int | None]]) -> bool:
        """Whether all that is needed was found."""
        is_met = self.search.cover(need)
        self._on_progress(self.search, force=True)
        return is_met

    def roots(self, with_vectors: bool = True) -> Roots:
        pairs, radii = self.search.found(with_vectors or bool(self.damping.misfit))
        rests = np.zeros(len(pairs))
        if self.damping.misfit:
            rests = self.pencil.team.sum(np.einsum("i,ij,ij->j", self.damping.rest, pairs.vectors, pairs.vectors))
        return Roots(
            pairs, radii, self.damping.roots(pairs.values), self.damping.root_errors(pairs.values, radii, rests)
        )

    def intervals(self, window: Fan, counts: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> list[Interval]:
        """The μ that have a root in the window. `counts(μ, roots)` says which roots count."""

        def is_wanted(mu: np.ndarray) -> np.ndarray:
            z = self.damping.roots(mu)
            return np.any(counts(mu, z) & (window.distance(z) <= 0), axis=0)

        is_finite = window.radius < EVERYWHERE
        moduli = [window.inner, *(wedge.start for wedge in window.wedges), *([window.radius] if is_finite else [])]
        crossings = self.damping.crossings([r for r in moduli if r], [wedge.side for wedge in window.wedges])
        return intervals_where(is_wanted, crossings)

    def nearest_zero(self, nev: int, region: Region) -> tuple[Enclosures, Report] | None:
        """The request of `solve`. None if it cannot be met, or reaches the overdamped motions of βK."""

        def chosen(roots: Roots) -> tuple[np.ndarray, float]:
            moduli, bounds = np.abs(roots.values), roots.bounds
            order = np.argsort(moduli.ravel(), kind="stable")[:nev]
            is_chosen = at_most_tied(moduli.ravel(), bounds.ravel(), order).reshape(moduli.shape)
            return is_chosen, float((moduli + bounds)[is_chosen].max()) if len(order) == nev else EVERYWHERE

        def need() -> tuple[list[Interval], int | None]:
            radius = chosen(self.roots(with_vectors=False))[1]
            if radius < EVERYWHERE and radius * self.damping.beta >= 1:
                return [], None
            return self.intervals(Fan(0, radius), lambda mu, z: np.ones(z.shape, bool)), (nev + 1) // 2

        if nev > 2 * self.pencil.masses or not self.cover(need):
            return None
        is_chosen, radius = chosen(roots := self.roots())
        if radius * self.damping.beta >= 1:
            return None
        found = self.enclosures(roots, is_chosen, with_vectors=True)
        return found, self.report(region, Disk(0, radius), found, True)

    def enclosures(self, roots: Roots, is_chosen: np.ndarray, with_vectors: bool = False) -> Enclosures:
        """Nearest 0 first."""
        order = nearest_first(roots.values[is_chosen], 0)
        values, bounds, columns = (
            a[order] for a in (roots.values[is_chosen], roots.bounds[is_chosen], is_chosen.nonzero()[1])
        )
        vectors = np.empty((len(values), 0), complex)
        if with_vectors:
            x = roots.pairs.vectors
            vectors = (x / np.sqrt(self.pencil.dots(x, x))).T[columns]
        return Enclosures(values, values, bounds, bounds, roots.pairs.errors[columns] + self.damping.misfit, vectors)

    def notes(self) -> list[str]:
        return self._notes

    def report(self, region: Region, window: Disk, found: Enclosures, is_met: bool) -> Report:
        notes = [*self.notes(), *accuracy_notes(found.values, found.bounds)]
        if not is_met:
            notes.append(f"the search gave up after {plural(self.search.slices, 'slice')}: rounding spoils the solves")
        if len(rough := found.values[found.errors > self._tol]):
            is_met = False
            notes.append(
                f"the eigenvalue near {number(rough[0], 4)} could not be brought to a backward error of {self._tol:g}"
            )
        is_all = len(self.search.values) == self.pencil.masses
        evidence = ALL if is_all else THEOREM if _is_settled_by(region, window, found) else STURM
        census = Census(len(found) if is_met else None, evidence)
        return replace(judge(region, window, found, census, (), notes), infinite=None)

    def close(self) -> None:
        self._meter.close()
        self.pool.close()
