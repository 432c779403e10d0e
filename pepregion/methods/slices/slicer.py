"""One slice: the eigenvalues nearest a shift, with their error bounds, and a disk that holds no others."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...bases import tropical_roots
from ...problem.evaluator import Evaluator
from ...problem.factored import Direct, Factored
from ...problem.shift_invert import ShiftInvert
from ...search.requests.request import Request
from ...search.tasks import LEAST_SIZE, Slice
from ...verify.arnoldi import BLOCK, Arnoldi
from ...verify.certificate import Certificate, certify, share_of_risk
from ...verify.counts import HORIZON
from ...verify.enclosures import Enclosures
from ...verify.multiples import Multiple, next_multiple
from ...verify.shifts import GUESSED_REACH, opened_near
from .results import Clearing, SliceResult, circles_of, result_of
from .settings import Settings, Solver
from .spans import MARGIN, Span, bounded_span, dense_span, given_span, solved_span

# A slice's orthogonalization costs as much as its factorization and certificate when the square of its size is this
# many times the factors' entries in a row.
_SIZE_PER_FILL = 16
# A slice that finishes its request may be so many times that size: it spares the overlaps, and often complex shifts.
_FINISHING = 3
# A slice goes at most this many times further than SLEPc got.
_GROWTH = 1.3
# In a slice's own scale, it sees no further than this.
_SIGHT = HORIZON**0.75


@dataclass(frozen=True, eq=False)
class Slicer:
    """It factors P, gets a span from the solver, and certifies a disk; what the certificate misses joins the span."""

    evaluator: Evaluator
    task: Slice
    settings: Settings
    # The eigenvalues that it need not bound again.
    known: Enclosures
    request: Request
    number: int

    def run(self) -> SliceResult:
        nothing = SliceResult.nothing(self.evaluator, self.task.shift)
        operator = operator_for(self.evaluator, self.task)
        if operator is None:
            return nothing
        size = self._cheapest_size(operator.factored)
        try:
            with operator.factored:
                span = self._first_span(operator, size)
                if span is None:
                    return nothing
                failure = span.failure
                if self._needs_certificate(span):
                    span, clearing = self._certified(span, size)
                else:
                    clearing = self._uncertified(span)
            result = result_of(span, clearing, self.settings, self.known)
        except np.linalg.LinAlgError as error:
            return replace(nothing, failure=f"LAPACK failed on a slice's projected problem: {error}")
        return replace(result, failure=failure, size=size, reach=operator.reach)

    def _seed(self, draw: int) -> int:
        return 10_000 * (self.number + 1) + 10 * draw

    def _cheapest_size(self, factored: Factored) -> int:
        return max(LEAST_SIZE, int(np.sqrt(_SIZE_PER_FILL * factored.entries / self.evaluator.layout.size)))

    def _first_span(self, operator: ShiftInvert, size: int) -> Span | None:
        task = self.task
        if self.settings.solver is Solver.DENSE:
            return dense_span(operator)
        if task.given is not None:
            return given_span(operator, self.settings, task.given, self._seed(0))

        largest = _FINISHING * size
        if operator.is_real:
            # It finds both of each conjugate pair, where another slice finds one and stands for its mirror image.
            largest *= 2
        nev = task.nev if task.nev <= largest else size
        enough = self._far_enough(operator.shift) if task.needs_certificate else np.inf
        found_again = np.count_nonzero(self.known.meeting(operator.shift, enough))
        may_finish = enough < np.inf and nev >= LEAST_SIZE and found_again < size
        most = _FINISHING * size if may_finish else nev
        needed = partial(self.request.radius_needed, operator.shift)
        return solved_span(operator, self.settings, nev, most, enough, needed, self._seed(0))

    def _far_enough(self, shift: complex) -> float:
        """How far a solve need go, before it has seen any eigenvalue."""
        return min(self.request.radius_needed(shift, np.empty(0, complex)), self.task.aim)

    def _needs_certificate(self, span: Span) -> bool:
        if self.task.needs_certificate:
            return True
        # Krylov solvers miss copies, so where there are some, others are likely missing.
        if span.grouping.clusters or span.is_short:
            return True
        # Without SLEPc, it is the certificate that finds the eigenvalues.
        return self.settings.solver is not Solver.SLEPC and self.task.given is None

    def _uncertified(self, span: Span) -> Clearing:
        """A disk that only steers the sweep: it ends before the first value without a bound."""
        distances = np.abs(span.grouping.centers - span.shift)
        first_unbounded = distances[span.grouping.labels < 0].min(initial=np.inf)
        farthest = distances[distances < first_unbounded].max(initial=0)
        if not farthest:
            return Clearing(0.0, span.hints)
        return Clearing(circles_of(span, self.known, []).beyond(farthest), span.hints)

    def _certified(self, span: Span, size: int) -> tuple[Span, Clearing]:
        """Each draw of the certificate either ends the slice, or shows eigenvalues that the span lacks."""
        may_grow = self._may_grow(span)
        multiples: list[Multiple] = []
        farthest_aim = np.inf
        # Eigenvalues that nobody wants, and that are only in the way, are found once.
        may_take_unwanted = True
        draw = 0
        while True:
            draw += 1
            aim, is_final = self._aim(span)
            if is_final:
                farthest_aim = min(farthest_aim, aim)
            circles = circles_of(span, self.known, multiples)
            aim = circles.beyond(min(aim, farthest_aim))
            counted = [multiple.clearing for multiple in multiples if multiple.count]
            arnoldi = Arnoldi(span.right, self._seed(draw))
            certificate = certify(arnoldi, aim, share_of_risk(self.number, draw), circles.within, counted)
            clearing = _clearing_by(certificate, multiples)
            if certificate.radius >= aim or certificate.is_limited_by_rounding or not may_grow:
                return span, clearing

            multiple = next_multiple(span.grouping, multiples, aim)
            if multiple is not None:
                multiples.append(multiple)
                continue

            distance = abs(certificate.nearest - span.shift)
            is_wanted = distance <= aim and self.request.may_want(certificate.nearest, span.values)
            is_in_the_way = may_take_unwanted and distance <= MARGIN * aim
            is_full = len(span.right) >= 2 * _FINISHING * size + self.task.nev
            if is_full or not (is_wanted or is_in_the_way):
                return span, clearing

            more = max(self.task.nev - len(span.right), self.task.nev // 2, BLOCK)
            right = arnoldi.converge(MARGIN * aim, more, counted)
            # Its basis is the slice's largest array.
            del arnoldi
            if not is_wanted:
                may_take_unwanted = False
            if len(right) == len(span.right):
                return span, clearing
            grown = bounded_span(right, span.left, self.settings, self._seed(draw))
            if len(grown.right) <= len(span.right):
                return span, clearing
            span = grown

    def _may_grow(self, span: Span) -> bool:
        if self.task.nev == 0 or self.settings.solver is Solver.DENSE:
            return False
        # Where SLEPc has converged nothing and no certificate is needed, hints are worth more than further steps.
        has_failed = self.settings.solver is Solver.SLEPC and len(span.right) == 0
        return self.task.needs_certificate or not has_failed

    def _aim(self, span: Span) -> tuple[float, bool]:
        """The radius to certify, and whether the slice has stopped growing."""
        sight = _SIGHT * (span.operator.reach + abs(span.shift))
        needed = self.request.radius_needed(span.shift, np.concatenate([span.values, span.hints]))
        needed = min(needed, self.task.aim, sight)
        farthest = np.abs(span.values - span.shift).max(initial=0)
        if self._has_stopped_short(span, needed, sight) and needed > _GROWTH * farthest:
            return farthest, True
        return needed, False

    def _has_stopped_short(self, span: Span, needed: float, sight: float) -> bool:
        """Whether the solver has left eigenvalues within the radius that is needed."""
        if self.settings.solver is Solver.DENSE or len(span.values) == 0:
            return False
        if len(span.values) >= self.task.nev:
            return True
        if self.settings.solver is not Solver.SLEPC:
            return False
        # SLEPc also stops where the next eigenvalues lie beyond what is needed.
        next_distance = np.abs(span.hints - span.shift).min(initial=sight)
        return next_distance < needed or needed == sight


def _clearing_by(certificate: Certificate, multiples: list[Multiple]) -> Clearing:
    hints = certificate.hints
    if not len(hints):
        hints = np.array([certificate.nearest])
    return Clearing(certificate.radius, hints, True, certificate.is_limited_by_rounding, multiples)


def operator_for(evaluator: Evaluator, task: Slice) -> ShiftInvert | None:
    """At the task's shift, or next to it. None if P is singular to working precision all around."""
    if task.factored is not None:
        return ShiftInvert(task.factored, task.reach)
    opener = _DirectOpener(evaluator)
    # A real shift of a real problem keeps the arithmetic real.
    stays_real = evaluator.is_real and not task.shift.imag
    opened = opened_near(evaluator, opener, task.shift, stays_real, task.reach, task.nev)
    if opened is None:
        opener.close()
        return None

    shift = opened.factored.shift
    is_moved = opened.reach > 2 * abs(shift - task.shift) > 0
    if task.reach or is_moved:
        reach = max(task.reach, opened.reach)
    else:
        reach = GUESSED_REACH * opened.reach
    if not task.reach:
        # At too small a scale the linearization is far from normal, and stray Ritz values hold SLEPc up.
        reach = max(reach, min(task.nev * opened.spacing, evaluator.modulus))
    if evaluator.degree > 2:
        # The powers of the linearization's scale must not outgrow the coefficients' own.
        natural = tropical_roots(np.abs(evaluator.basis.taylor(shift)) @ evaluator.norms)[0]
        reach = min(reach, max(opened.reach, natural) * GUESSED_REACH ** (2 / evaluator.degree))
    return ShiftInvert(opened.factored, reach)


class _DirectOpener:
    """It factors P at one shift after another, and holds only the last."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._factored: Direct | None = None

    def __call__(self, shift: complex) -> tuple[Factored, float] | None:
        self.close()
        self._factored = Direct.at(self._evaluator, shift)
        if self._factored is None:
            return None
        distance = self._factored.make_accurate()
        if distance is None:
            return None
        if not 0 < distance < np.inf:
            distance = self._evaluator.modulus
        return self._factored, distance

    def close(self) -> None:
        if self._factored is not None:
            self._factored.close()
            self._factored = None
