"""One slice: the eigenvalues nearest a shift, with their error bounds, and a disk that holds no others."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..problem.evaluator import Evaluator
from ..problem.factored import Factored
from ..problem.probing import sight
from ..problem.shift_invert import ShiftInvert
from ..slepc.converged import Breakdown
from ..slepc.krylov import nearest_pairs
from ..verify.arnoldi import BLOCK, Arnoldi
from ..verify.certificate import RISK, certify
from ..verify.clustering import Grouping, grouped
from ..verify.crowds import CROWDED, Crowd, counted_crowd, with_copies
from ..verify.enclosing import are_good, enclose, enclose_one_by_one
from ..verify.enclosures import Enclosures
from ..verify.subspace import InvariantPair, Subspace, whole_space
from .circles import Circles
from .frontier import SLICE_SIZE
from .ledger import covers
from .shifts import Slice, opened

# Where a factorization is dear, a slice grows to this many eigenvalues on its way to finishing the request.
_DEAR = 200_000
_WORTH_GROWING = 72
# Elsewhere it grows by at most this factor. Only copies take it further.
_GROWTH = 1.3
_LARGEST = 240
_RESTARTS = 3
# An eigenvalue this near the aim, outside it, slows the certificate more than it costs to find.
_MARGIN = 1.1
# No shift sees further than this many times its own scale.
_HORIZON = 1e12
_PRESUMED = 0.85
_MOST_HINTS = 24

# Values, and their vectors as columns.
Pairs = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Standards:
    """`solver` is "slepc", "dense", or "arnoldi": the certificate's own iteration, which needs no PETSc.

    If `is_content`, values are not polished beyond what rounding the entries does to them.
    """

    tol: float
    keep_vectors: bool
    solver: str
    is_content: bool = False


@dataclass(frozen=True, eq=False)
class Harvest:
    """`found` are the eigenvalues that were not known. `seen` are all that the solver met within `radius`.

    If the disk is certified, it holds `count` eigenvalues. `hints` are slices at the rough places of others.
    """

    shift: complex
    radius: float
    count: int | None
    found: Enclosures
    seen: np.ndarray
    hints: list[Slice] = field(default_factory=list)
    is_limited_by_rounding: bool = False
    failure: str | None = None
    too_rough: list[complex] = field(default_factory=list)


class Slicer:
    """`need(shift, values)` is the radius that would finish the request, given these eigenvalues.

    `number` tells the slices of one call apart: it seeds their random vectors and shares the risk out.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        task: Slice,
        standards: Standards,
        known: Enclosures,
        need: Callable[[complex, np.ndarray], float],
        number: int,
    ) -> None:
        self._evaluator, self._task, self._standards = evaluator, task, standards
        self._known, self._need, self._number = known, need, number
        self._draws, self._hints = 0, np.empty(0, complex)
        self._crowds: dict[complex, Crowd | None] = {}
        self._failure: str | None = None
        self._left: Subspace | None = None
        self._dense_left: InvariantPair | None = None

    def run(self, given: Pairs | None = None, factored: Factored | None = None, left: Pairs | None = None) -> Harvest:
        """From the `given` and `left` eigenpairs, or the solver's. It closes P `factored` at the shift."""
        try:
            return self._run(given, factored, left)
        except np.linalg.LinAlgError as error:
            self._failure = f"LAPACK failed on a slice's projected problem: {error}"
            return self._nothing()

    def _nothing(self) -> Harvest:
        found = Enclosures.none(len(self._evaluator.right))
        return Harvest(self._task.shift, 0.0, None, found, found.values, [], True, self._failure)

    def _run(self, given: Pairs | None, factored: Factored | None, left: Pairs | None) -> Harvest:
        task, evaluator = self._task, self._evaluator
        operator = ShiftInvert(factored, task.reach) if factored else opened(evaluator, task, self._seed())
        if operator is None:
            return self._nothing()
        with operator.factored:
            disk = self._disk(operator, given, left)
        return self._harvest(*disk) if disk else self._nothing()

    def _disk(self, operator: ShiftInvert, given: Pairs | None, left: Pairs | None) -> tuple[float, bool, bool] | None:
        task = self._task
        if (subspace := self._start(operator, given)) is None:
            return None
        self._operator, self._shift = operator, operator.shift
        self._left = Subspace.spanned(operator.transposed, *left) if left else None
        self._take(subspace)
        # Krylov solvers miss copies, so where there are some, others are likely missing.
        is_suspect = bool(self._grouping.clusters) or self._is_short
        if task.certify or is_suspect or self._standards.solver != "slepc" and given is None:
            return self._certified()
        distances = np.abs(self._grouping.centers - self._shift)
        first_bad = distances[self._grouping.labels < 0].min(initial=np.inf)
        farthest = distances[distances < first_bad].max(initial=0)
        # Such a disk only steers the sweep, so it may reach most of the way to the next Ritz value.
        first_unknown = min(first_bad, np.abs(self._hints - self._shift).min(initial=np.inf))
        radius = max(farthest, _PRESUMED * first_unknown if first_unknown < np.inf else 0)
        return self._circles().beyond(radius) if radius else 0.0, False, False

    def _seed(self) -> int:
        self._draws += 1
        return 1000 * (self._number + 1) + self._draws

    def _start(self, operator: ShiftInvert, given: Pairs | None) -> Subspace | None:
        self._is_short = False
        if self._standards.solver == "dense":
            subspace, self._dense_left = whole_space(operator) or (None, None)
            return subspace
        values, vectors = given or self._by_slepc(operator, self._task.nev, self._enough(operator.shift))
        subspace = Subspace.spanned(operator, values, vectors)
        self._is_short = len(subspace) < len(values) or not (len(values) or len(self._hints))
        return subspace

    def _enough(self, shift: complex) -> float:
        return min(self._need(shift, np.empty(0, complex)), self._task.aim) if self._task.certify else np.inf

    def _by_slepc(self, operator: ShiftInvert, nev: int, enough: float = np.inf) -> Pairs:
        most = _WORTH_GROWING if self._evaluator.stored >= _DEAR and enough < np.inf and nev >= SLICE_SIZE else nev
        if nev and self._standards.solver == "slepc":
            try:
                ritz = nearest_pairs(operator, nev, self._standards.tol, self._seed(), enough, most)
            except Breakdown as error:
                self._failure = str(error)
            else:
                self._hints = ritz.hints
                return ritz.values, ritz.vectors
        return np.empty(0, complex), np.empty((len(self._evaluator.right), 0), complex)

    def _take(self, subspace: Subspace) -> None:
        """Bound the subspace's eigenvalues, and keep of it what has bounds."""
        grouping = grouped(self._evaluator, subspace.pair, self._left_pair(subspace))
        tol, is_content = self._standards.tol, self._standards.is_content
        if self._dense_left is None and not are_good(grouping, tol, is_content)[grouping.lone].all():
            subspace, self._left = subspace.purified(), self._left and self._left.purified()
            grouping = grouped(self._evaluator, subspace.pair, self._left_pair(subspace))
        self._grouping: Grouping = grouping
        self._subspace = subspace.only(grouping.bounded)

    def _left_pair(self, right: Subspace) -> InvariantPair:
        """With at least as many eigenvalues as `right` out to its farthest, if they can be had."""
        if self._dense_left is not None or self._evaluator.is_symmetric or not len(right):
            return self._dense_left or right.pair
        operator, distances = self._operator.transposed, np.abs(right.pair.values - self._shift)
        radius = distances[np.isfinite(distances)].max(initial=0) * (1 + 1e-6)
        if self._left is None:
            self._left = Subspace.spanned(operator, *self._by_slepc(operator, len(right)))
        while np.sum(np.abs(self._left.pair.values - self._shift) <= radius) < len(right):
            before = len(self._left)
            self._left = Arnoldi(self._left, self._seed()).converge(radius, len(right), _RESTARTS)
            if not before < len(self._left) < 2 * _LARGEST:
                break
        return self._left.pair

    def _circles(self) -> Circles:
        grouping, known = self._grouping, self._known
        clearings = [crowd.clearing for crowd in self._crowds.values() if crowd]
        centers = np.r_[grouping.centers[grouping.bounded], known.centers, [disk.center for disk in clearings]]
        radii = np.r_[grouping.radii[grouping.bounded], known.radii, [disk.radius for disk in clearings]]
        return Circles(np.abs(centers - self._shift), radii)

    def _limit(self) -> float:
        return _HORIZON * (self._operator.reach + abs(self._shift))

    def _aim(self) -> tuple[float, bool]:
        """The radius to certify, and whether the slice has stopped growing."""
        task, values = self._task, self._grouping.right.values[self._grouping.bounded]
        need = min(self._need(self._shift, values), task.aim, self._limit())
        farthest = np.abs(values - self._shift).max(initial=0)
        is_full = len(values) >= (1 if self._standards.solver == "slepc" else max(task.nev, 1))
        if is_full and self._dense_left is None and need > _GROWTH * farthest:
            # SLEPc stops early only where the next eigenvalues lie beyond the need.
            beyond = np.abs(self._hints - self._shift).min(initial=np.inf)
            if len(values) >= task.nev or beyond < need or need == self._limit():
                return farthest, True
        return need, False

    def _certified(self) -> tuple[float, bool, bool]:
        """The radius, that it is certified, and whether rounding limits it. What is missing joins the subspace."""
        limit = np.inf
        while True:
            aim, is_final = self._aim()
            limit = min(limit, aim) if is_final else limit
            circles = self._circles()
            aim = circles.beyond(min(aim, limit))
            risk = RISK / ((self._number + 1) * (self._number + 2) * (self._draws + 1) * (self._draws + 2))
            arnoldi = Arnoldi(self._subspace, self._seed())
            clearings = [crowd.clearing for crowd in self._crowds.values() if crowd]
            certificate = certify(arnoldi, aim, risk, circles.within, clearings)
            self._hints = certificate.hints
            outcome = certificate.radius, True, certificate.is_limited_by_rounding
            if certificate.radius >= aim or certificate.is_limited_by_rounding or not self._may_grow():
                return outcome
            if self._count_crowd(aim):
                continue
            before = len(self._subspace)
            if before >= _LARGEST:
                return outcome
            more = max(self._task.nev - before, self._task.nev // 2, BLOCK)
            grown = arnoldi.converge(_MARGIN * aim, more, _RESTARTS, clearings)
            earlier = self._grouping, self._subspace
            if len(grown) > before:
                self._take(grown)
            if len(self._subspace) <= before:
                self._grouping, self._subspace = earlier
                return outcome

    def _may_grow(self) -> bool:
        """Where SLEPc has converged nothing and no certificate is needed, hints are worth more than further steps."""
        has_failed = self._standards.solver == "slepc" and not len(self._subspace) and not self._task.certify
        return self._task.nev > 0 and self._dense_left is None and not has_failed

    def _count_crowd(self, aim: float) -> bool:
        grouping = self._grouping
        for label, cluster in grouping.clusters.items():
            is_new = all(abs(cluster.center - center) > 2 * cluster.radius for center in self._crowds)
            if is_new and len(cluster.values) >= CROWDED and abs(cluster.center - self._shift) <= aim:
                others = np.r_[grouping.centers[(grouping.labels != label) & (grouping.labels >= 0)], self._shift]
                gap = float(np.abs(others - cluster.center).min())
                self._crowds[cluster.center] = counted_crowd(self._evaluator, cluster.center, cluster.radius, gap)
                return True
        return False

    def _harvest(self, radius: float, is_certified: bool, is_limited_by_rounding: bool) -> Harvest:
        grouping, shift, tol = self._grouping, self._shift, self._standards.tol
        distances, bounded = np.abs(grouping.centers - shift), grouping.bounded
        crowds = [crowd for crowd in self._crowds.values() if crowd]
        # A dense solve misses nothing, so its values count even where no disk could be certified.
        chosen = bounded if self._dense_left else bounded[distances[bounded] < radius]
        chosen = chosen[~self._are_known(chosen, crowds)]
        found = enclose(grouping, chosen, tol, self._operator.reach, self._standards.is_content)
        for crowd in crowds:
            found = with_copies(self._evaluator, found, crowd, tol, self._standards.keep_vectors)
        if self._dense_left:
            found = self._with_the_rest(found)
        is_true = found.are_true(tol) & self._are_in_sight(found, radius if is_certified else 0.0)
        rough = found[~is_true]
        if len(rough):
            radius = min(radius, self._circles().within(float(np.abs(rough.centers - shift).min())))
        inside = bounded[distances[bounded] < radius]
        count = len(inside)
        for crowd in crowds:
            if abs(crowd.clearing.center - shift) < radius:
                count += crowd.count - int(np.sum(crowd.clearing.contains(grouping.centers[inside])))
        places = np.r_[grouping.centers[np.setdiff1d(np.arange(len(distances)), inside)], self._hints]
        return Harvest(
            shift,
            radius,
            count if is_certified else None,
            found[is_true],
            grouping.right.values[inside],
            self._as_slices(rough, places[np.isfinite(places)]),
            is_limited_by_rounding,
            self._failure,
            list(rough.values),
        )

    def _with_the_rest(self, found: Enclosures) -> Enclosures:
        """Of a dense solve, whose gaps are sure, the values that have no true bound are tried one by one."""
        grouping, tol = self._grouping, self._standards.tol
        taken = Enclosures.joined([found[found.are_true(tol)].without_vectors(), self._known])
        is_left = np.isfinite(grouping.errors) & ~covers((taken.centers, 2 * taken.radii), grouping.centers)
        rest = enclose_one_by_one(grouping, np.flatnonzero(is_left))
        rest = rest[rest.are_true(tol) & ~covers((taken.centers, taken.radii), rest.centers, -rest.radii)]
        return Enclosures.joined([found, rest])

    def _are_in_sight(self, found: Enclosures, certified: float) -> np.ndarray:
        """A first-order bound means nothing within the blur of infinite eigenvalues, which no certified disk meets."""
        nearest_moduli = np.abs(found.centers) - found.radii
        moduli = np.where(found.inside(self._shift, certified), 0, nearest_moduli)
        return moduli <= sight(self._evaluator, moduli)

    def _are_known(self, chosen: np.ndarray, crowds: list[Crowd]) -> np.ndarray:
        """Whether the known values in each one's cluster are as many as its own, and in no other cluster."""
        grouping = self._grouping
        centers, radii, labels = grouping.centers[chosen], grouping.radii[chosen], grouping.labels[chosen]
        known = self._known[self._known.meeting(self._shift, (np.abs(centers - self._shift) + radii).max(initial=0))]
        meets = np.abs(centers[:, None] - known.centers) <= radii[:, None] + known.radii
        sizes = np.bincount(labels, minlength=1)[labels]
        are_known = np.sum(meets & (meets.sum(axis=0) == sizes[:, None]), axis=1) >= sizes
        for crowd in crowds:
            are_known &= ~crowd.clearing.contains(centers)
        return are_known

    def _as_slices(self, rough: Enclosures, places: np.ndarray) -> list[Slice]:
        """Slices that would settle the values which this one could not."""
        task, shift = self._task, self._shift
        # Far from the shift, a place is uncertain by a part of its distance; a bounded value, by its bound.
        centers, first = np.unique(rough.centers, return_index=True)
        reaches = np.minimum(
            np.maximum(1e3 * rough.radii[first], 1e-6 * np.abs(centers)), 0.1 * np.abs(centers - shift)
        )
        places = np.unique(places)
        places = places[np.argsort(np.abs(places - shift))]
        places = places if self._dense_left else places[:_MOST_HINTS]
        hinted = zip(np.r_[centers, places], np.r_[reaches, 0.1 * np.abs(places - shift)])
        return [replace(task, shift=z, reach=reach, depth=task.depth + 1, aim=np.inf) for z, reach in hinted if reach]
