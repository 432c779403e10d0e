"""One slice: the eigenvalues nearest a shift, with their error bounds, and a disk that holds no others."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..bases import tropical_roots
from ..problem.evaluator import Evaluator
from ..problem.factored import Direct, Factored
from ..problem.shift_invert import ShiftInvert
from ..verify.arnoldi import BLOCK, Arnoldi
from ..verify.census import HORIZON
from ..verify.certificate import certify, share_of_risk
from ..verify.crowds import Crowd, next_crowd
from ..verify.enclosures import Enclosures
from ..verify.shifts import GUESSED_REACH, opened_near
from .goals import Goal
from .harvesting import Clearing, circles_of, harvested, nearest_one
from .spans import Span, bounded_span, dense_span, given_span, solved_span
from .tasks import LEAST_SIZE, Harvest, Pairs, Slice, Standards

# A slice's orthogonalization costs as much as its factorization and certificate when the square of its size is this
# many times the factors' entries in a row.
_SIZE_PER_FILL = 16
# A slice that finishes its request may be so many times that size: it spares the overlaps, and often complex shifts.
_FINISHING = 3
# An eigenvalue this near the aim, outside it, slows the certificate more than it costs to find.
_MARGIN = 1.1
# A slice goes at most this many times further than SLEPc got.
_GROWTH = 1.3
# SLEPc's cycles are no shorter than for so many eigenvalues.
_FEWEST = 10


@dataclass(frozen=True, eq=False)
class Slicer:
    """`number` tells the slices of one call apart: it seeds their random vectors and shares the risk out."""

    evaluator: Evaluator
    task: Slice
    standards: Standards
    known: Enclosures
    goal: Goal
    number: int

    def run(self, given: Pairs | None = None, factored: Factored | None = None) -> Harvest:
        """From the `given` eigenpairs, or the solver's. P may come `factored` at the shift."""
        nothing = Harvest(self.task.shift, Enclosures.none(len(self.evaluator.right)))
        if self.task.aim == 0:
            return replace(nothing, found=nearest_one(self.evaluator, self.task.shift, self.standards))
        operator = ShiftInvert(factored, self.task.reach) if factored else opened(self.evaluator, self.task)
        if operator is None:
            return nothing
        size = max(LEAST_SIZE, int(np.sqrt(_SIZE_PER_FILL * operator.factored.entries / self.evaluator.layout.size)))
        size = size if self.evaluator.may_factor else max(size, self.task.nev)
        try:
            with operator.factored:
                height = np.nan if self.task.certify else operator.factored.height()
                if (span := self._first_span(operator, given, size)) is None:
                    return nothing
                failure = span.failure
                span, clearing = self._cleared(span, size, given is not None)
            harvest = harvested(span, clearing, self.standards, self.known)
        except np.linalg.LinAlgError as error:
            return replace(nothing, failure=f"LAPACK failed on a slice's projected problem: {error}")
        return replace(harvest, failure=failure, height=height, size=size, reach=operator.reach)

    def _seed(self, draw: int) -> int:
        return 10_000 * (self.number + 1) + 10 * draw

    def _first_span(self, operator: ShiftInvert, given: Pairs | None, size: int) -> Span | None:
        task, seed = self.task, self._seed(0)
        if self.standards.solver == "dense":
            return dense_span(operator, task.limit)
        if given:
            return given_span(operator, self.standards, given, seed)
        if task.expected is not None:
            return self._solved_for(task.expected, operator, size)
        return self._solved(operator, task.nev if task.nev <= _FINISHING * size else size, size, seed)

    def _solved(self, operator: ShiftInvert, nev: int, size: int, seed: int) -> Span:
        enough = self._enough(operator.shift) if self.task.certify else np.inf
        most = _FINISHING * size if enough < np.inf and nev >= LEAST_SIZE else nev
        return solved_span(operator, self.standards, nev, most, enough, seed)

    def _solved_for(self, expected: int, operator: ShiftInvert, size: int) -> Span:
        """Up to the aim, in cycles that suit so many eigenvalues."""
        nev = min(_FEWEST + expected, LEAST_SIZE) if expected else 0
        return solved_span(operator, self.standards, nev, size, self._enough(operator.shift), self._seed(0))

    def _enough(self, shift: complex) -> float:
        """How far a solve need go, before it has seen any eigenvalue."""
        return min(self.goal.need(shift, np.empty(0, complex)), self.task.aim)

    def _cleared(self, span: Span, size: int, is_given: bool) -> tuple[Span, Clearing]:
        # Krylov solvers miss copies, so where there are some, others are likely missing.
        is_suspect = bool(span.grouping.clusters) or span.is_short
        if self.task.certify or is_suspect or self.standards.solver != "slepc" and not is_given:
            return self._certified(span, size)
        # Such a disk only steers the sweep.
        distances = np.abs(span.grouping.centers - span.right.operator.shift)
        farthest = distances[distances < distances[span.grouping.labels < 0].min(initial=np.inf)].max(initial=0)
        return span, Clearing(circles_of(span, self.known, []).beyond(farthest) if farthest else 0.0, span.hints)

    def _aim(self, span: Span) -> tuple[float, bool]:
        """The radius to certify, and whether the slice has stopped growing."""
        operator, values = span.right.operator, span.right.pair.values
        task, solver, sight = self.task, self.standards.solver, HORIZON**0.75 * (operator.reach + abs(operator.shift))
        need = min(self.goal.need(operator.shift, np.r_[values, span.hints]), task.aim, sight)
        farthest = np.abs(values - operator.shift).max(initial=0)
        # SLEPc stops early only where the next eigenvalues lie beyond the need.
        has_stopped = (
            len(values) >= max(task.nev, 1)
            or solver == "slepc"
            and len(values) > 0
            and (np.abs(span.hints - operator.shift).min(initial=sight) < need or need == sight)
        )
        if has_stopped and solver != "dense" and need > _GROWTH * farthest:
            return farthest, True
        return need, False

    def _certified(self, span: Span, size: int) -> tuple[Span, Clearing]:
        """What the certificate finds missing joins the span. Eigenvalues that are only in the way do so once."""
        task, standards = self.task, self.standards
        # Where SLEPc has converged nothing and no certificate is needed, hints are worth more than further steps.
        has_failed = standards.solver == "slepc" and not len(span.right) and not task.certify
        may_grow = task.nev > 0 and standards.solver != "dense" and not has_failed
        crowds, limit, may_spare, draw = list[Crowd](), np.inf, True, 0
        while True:
            aim, is_final = self._aim(span)
            limit, draw = min(limit, aim) if is_final else limit, draw + 1
            circles, counted = circles_of(span, self.known, crowds), [crowd.clearing for crowd in crowds if crowd.count]
            aim, arnoldi = circles.beyond(min(aim, limit)), Arnoldi(span.right, self._seed(draw))
            risk = share_of_risk(self.number, draw)
            with span.right.operator.factored.roughly():
                certificate = certify(arnoldi, aim, risk, circles.within, counted)
            hints = certificate.hints if len(certificate.hints) else np.array([certificate.nearest])
            clearing = Clearing(certificate.radius, hints, True, certificate.is_limited_by_rounding, crowds)
            if certificate.radius >= aim or certificate.is_limited_by_rounding or not may_grow:
                return span, clearing
            if crowd := next_crowd(span.grouping, crowds, aim):
                crowds.append(crowd)
                continue
            distance = abs(certificate.nearest - span.right.operator.shift)
            is_needed = distance <= aim and self.goal.may_want(certificate.nearest, span.right.pair.values)
            is_worth_it = is_needed or may_spare and distance <= _MARGIN * aim
            if not is_worth_it or len(span.right) >= 2 * _FINISHING * size + task.nev:
                return span, clearing
            if task.expected == 0 and draw == 1 and standards.solver == "slepc":
                del arnoldi
                seen = np.count_nonzero(np.abs(hints - span.right.operator.shift) < aim)
                span = self._solved_for(max(seen, 1), span.right.operator, size)
                continue
            more = max(task.nev - len(span.right), task.nev // 2, BLOCK)
            if span.right.operator.factored.tolerance:
                # Its steps were too rough for eigenvectors.
                arnoldi = Arnoldi(span.right, self._seed(draw))
            right = arnoldi.converge(_MARGIN * aim, more, counted)
            del arnoldi
            may_spare &= is_needed
            if len(right) == len(span.right):
                return span, clearing
            grown = bounded_span(right, span.left, standards, self._seed(draw))
            if len(grown.right) <= len(span.right):
                return span, clearing
            span = grown


def opened(evaluator: Evaluator, task: Slice) -> ShiftInvert | None:
    """P factored at the shift, or next to it. None if it is singular to working precision all around."""
    tried: list[Direct] = []

    def open_at(shift: complex) -> tuple[Factored, float] | None:
        while tried:
            tried.pop().close()
        tried.extend(filter(None, [Direct.at(evaluator, shift)]))
        distance = tried[0].make_accurate() if tried else None
        return None if distance is None else (tried[0], distance if 0 < distance < np.inf else evaluator.modulus)

    # A real shift of a real problem keeps the arithmetic real.
    near = opened_near(evaluator, open_at, task.shift, evaluator.is_real and not task.shift.imag, task.reach)
    if near is None:
        while tried:
            tried.pop().close()
        return None
    is_moved = near.reach > 2 * abs(near.factored.shift - task.shift) > 0
    reach = max(task.reach, near.reach) if task.reach or is_moved else GUESSED_REACH * near.reach
    if evaluator.degree > 2:
        # The powers of the linearization's scale must not outgrow the coefficients' own.
        natural = tropical_roots(np.abs(evaluator.basis.taylor(near.factored.shift)) @ evaluator.norms)[0]
        reach = min(reach, max(near.reach, natural) * GUESSED_REACH ** (2 / evaluator.degree))
    return ShiftInvert(near.factored, reach)
