"""From a request for modes to requests for eigenvalues, and back. It knows nothing of the method that answers them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry.fan import EVERYWHERE, Fan, UpperFan, Wedge
from ..problem.damping import Proportional
from ..search.answer import Answer, answer
from ..search.loop import Search
from ..search.requests.nearest import Nearest
from ..search.requests.split_window import request_for_window
from ..verify.judging import with_notes
from ..verify.report import Report
from ..wrapping import unwrap
from . import crowd
from .energies import Energies
from .mode_lists import ModeList, RigidMotions, moving_modes
from .model import Model
from .request import ModeRequest
from .rigid_body import rigidity_of
from .structure import Structure

# A band has room for this many members of the crowd.
_ROOM_IN_A_BAND = 200
# Rounding in a condensed model moves a rigid motion by up to this share of the highest frequency.
_CONDENSED_NOISE = 1e-5
# A frequency this many times the typical one is that of a penalty spring, which no rigid motion strains.
_PENALTY = 100
# So many eigenvalues reach past those of a free body.
_PAST_A_BODY = 14


@dataclass(frozen=True, eq=False)
class Findings:
    """The `modes` that a request admits, by frequency; maybe more than it has room for."""

    modes: ModeList
    rigid: RigidMotions
    report: Report


class ModeSearch:
    def __init__(self, model: Model, search: Search) -> None:
        self._model = model
        self._search = search
        self._problem = search.problem

    def find(self, request: ModeRequest) -> Findings:
        """First without the crowd of βK; then with it, if the request gets that far and has room for it."""
        if self._crowd == np.inf or request.high < self._crowd / 2:
            return self._find(request, self._window(request, None))
        wedge = crowd.wedge_over(self._crowd)
        without_crowd = replace(request, wedges=(*request.wedges, wedge))
        found = self._find(without_crowd, self._window(request, wedge))
        is_left_out_anyway = any(other.ratio <= wedge.ratio for other in request.wedges)
        if is_left_out_anyway or request.radius(found.modes.values, found.modes.bounds) < wedge.start:
            return found

        room = _ROOM_IN_A_BAND
        if request.lowest:
            room = request.lowest - np.count_nonzero(np.abs(found.modes.values) < wedge.start)
        assert isinstance(self._model, Structure)
        # Counting the crowd takes a factorization.
        if not self._problem.may_factor or crowd.is_larger(self._model, self._crowd, room):
            return replace(found, report=with_notes(found.report, crowd.crowd_note(self._crowd)))
        return self._find(request, self._window(request, None))

    def _find(self, request: ModeRequest, window: Fan) -> Findings:
        if not request.lowest:
            return self._findings(request, answer(self._search, request_for_window(self._problem, window)), np.inf)
        # A mode has two eigenvalues at most, unless the matrices are complex: then any number may have Im z < 0.
        roots_per_mode = 1 if isinstance(window, UpperFan) else 2
        nev = roots_per_mode * request.lowest
        while True:
            nearest = self._nearest(nev, window)
            found = self._findings(request, nearest, nev)
            lacking = request.lowest - len(found.modes)
            if lacking <= 0 or found.report.verdict != "complete" or self._are_all(nearest, nev):
                return found
            nev = len(nearest.pairs) + roots_per_mode * lacking

    def _findings(self, request: ModeRequest, found: Answer, nev: float) -> Findings:
        """`found` is the answer to a request for so many eigenvalues; for a band, infinitely many."""
        energies = self._energies(found)
        seen = self._seen(request, found)
        if request.lowest and not request.wedges and self._are_all(found, nev):
            seen = np.inf
        rigid = self._rigid_among(found, energies, seen)
        report = found.report

        # Rounding may have moved them out of a very low band.
        may_be_outside = not len(found.pairs) and not request.low and request.high < self._noise
        if (rigid.rigidity.is_open or may_be_outside) and report.verdict == "complete" and self._is_polynomial:
            rigid, from_zero = self.rigid_motions(len(found.pairs))
            if from_zero.verdict != "complete":
                report = _as_partial(report, *from_zero.notes)
        report = with_notes(report, *rigid.rigidity.notes)
        if not rigid.is_consistent:
            mismatch = f"{rigid.zeros} eigenvalues are 0, but their eigenvectors show {rigid.count} rigid motions"
            report = _as_partial(report, mismatch)

        modes = rigid.modes(self._model, self._proportional.alpha)
        modes = modes.followed_by(moving_modes(found.pairs, energies, rigid.rigidity))
        return Findings(modes.admitted(request), rigid, report)

    def rigid_motions(self, known: int = 0) -> tuple[RigidMotions, Report]:
        """They are told from 0 upwards, by more than so many eigenvalues, and as many as it takes."""
        wedge = crowd.wedge_over(self._crowd) if self._crowd < np.inf else None
        window = self._window(ModeRequest(None), wedge)
        nev = _more_than(known) if known else 2
        while True:
            found = self._nearest(nev, window)
            seen = np.inf if self._are_all(found, nev) else _radius_of(found)
            rigid = self._rigid_among(found, self._energies(found), seen)
            if not rigid.rigidity.is_open or found.report.verdict != "complete":
                return rigid, found.report
            nev = _more_than(len(found.pairs))

    def _rigid_among(self, found: Answer, energies: Energies, seen: float) -> RigidMotions:
        model = self._model
        errors = found.pairs.found.errors
        is_cut_short = found.report.verdict != "complete"
        rigidity = rigidity_of(energies, errors, model.rounding, model.quadratic.highest, seen, is_cut_short)
        return RigidMotions.of(model, found.pairs, energies, rigidity)

    def _nearest(self, nev: int, window: Fan) -> Answer:
        is_whole_plane = not window.wedges and not isinstance(window, UpperFan)
        return answer(self._search, Nearest(self._problem, 0j, nev, None if is_whole_plane else window))

    def _are_all(self, found: Answer, nev: float) -> bool:
        is_exhausted = len(found.pairs) < nev or len(found.pairs) == self._problem.dimension
        return is_exhausted and found.report.verdict == "complete"

    def _energies(self, found: Answer) -> Energies:
        pairs = found.pairs
        return self._model.quadratic.energies(pairs.found.values, pairs.found.bounds, pairs.vectors, pairs.columns)

    def _seen(self, request: ModeRequest, found: Answer) -> float:
        """The modulus up to which no motion has been left out."""
        if request.low:
            return 0.0
        if not self._is_polynomial:
            return request.high
        return min([_radius_of(found), *(max(wedge.start, self._noise) for wedge in request.wedges)])

    def _window(self, request: ModeRequest, over_crowd: Wedge | None) -> Fan:
        """What is searched. Rounding splits a zero in any direction, so nothing near 0 is left out."""
        wedges = [Wedge(wedge.ratio, max(wedge.start, self._noise)) for wedge in request.wedges]
        if over_crowd is not None:
            wedges.append(over_crowd)
        if not self._is_polynomial:
            return UpperFan(0, request.high, request.low, tuple(wedges), self._noise)
        damping = self._proportional
        # A loss factor puts each mode's other root below the axis, where no wedge keeps it out, and the crowd too.
        if damping.eta > 0 and (request.wedges or damping.beta):
            return UpperFan(0, request.high, request.low, tuple(wedges), self._noise + abs(damping.alpha))
        return Fan(0, request.high, request.low, tuple(wedges))

    @property
    def _is_polynomial(self) -> bool:
        return self._problem.basis.is_polynomial

    @cached_property
    def _noise(self) -> float:
        """How far from 0 rounding may have moved a rigid motion, and a search can follow it."""
        quadratic = self._model.quadratic
        highest = min(quadratic.highest, _PENALTY * quadratic.typical)
        return self._model.regular_radius(highest * max(np.sqrt(self._model.rounding.apparent), _CONDENSED_NOISE))

    @cached_property
    def _proportional(self) -> Proportional:
        """All of the damping, if it is proportional; or else the part that is known to be."""
        pencil = self._problem.pencil(self._search.options.tol)
        if pencil is not None and isinstance(pencil.damping, Proportional):
            return pencil.damping
        return self._model.added

    @cached_property
    def _crowd(self) -> float:
        """1/β; infinite if there is no crowd on the negative axis."""
        if not isinstance(self._model, Structure):
            return np.inf
        is_proportional = self._problem.pencil(self._search.options.tol) is not None
        place = np.inf if is_proportional else crowd.crowd_place(self._model)
        if place == np.inf and self._proportional.beta > 0 and not self._proportional.eta:
            return 1 / self._proportional.beta
        return place


def _radius_of(found: Answer) -> float:
    return min(unwrap(found.report.window).hull.radius, EVERYWHERE)


def _more_than(count: int) -> int:
    return max(count + max(count // 2, 2), _PAST_A_BODY)


def _as_partial(report: Report, *notes: str) -> Report:
    if report.verdict == "complete":
        report = replace(report, verdict="partial")
    return with_notes(report, *(note for note in notes if note not in report.notes))
