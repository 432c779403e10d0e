"""Judging given values: a search finds the eigenvalues at and between them, and the two lists are paired off."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..geometry.clipped import clipped
from ..geometry.windows import Disk, Window
from ..matrices.matrix import EPS
from ..problem.factored import Factored, borrowed
from ..search.known import Known
from ..search.loop import Search
from ..search.options import CHEAPEST, Options, Pairs
from ..search.problem import Problem
from ..search.requests.at_values import AtValues
from ..search.requests.in_window import InWindow, seem_inside
from ..search.requests.nearest import Nearest
from ..search.requests.request import Request
from ..search.requests.split_window import request_for_window
from ..search.tasks import Slice
from ..slepc.converged import factorization_of
from ..text import plural
from ..verify.counts import ALL, Count, count_by_determinants, count_by_region
from ..verify.judging import accuracy_notes, judge, reaching
from ..verify.report import Report, listed
from .claims import Claim
from .faults import Faults

# The search's own values are held to no less than this, whatever is asked of the given ones.
_OWN_TOLERANCE = 1e-9
# An iterative search's vectors must show the given values' backward errors: it is held to this part of their
# tolerance, and to this at least.
_ITERATIVE_SHARE = 1 / 4
_ITERATIVE_TOLERANCE = 1e-8
# Eigenvectors are kept up to this many entries in all. Beyond, each backward error takes a factorization.
_MOST_ENTRIES = 50_000_000
# Up to this many given pairs make one slice.
_MOST_GIVEN = 200
# A solver's factorization is not used if a value is nearer to its shift than this part of the farthest's distance.
_TOO_NEAR_THE_SHIFT = 1e-4
# A larger problem is not factored just to learn how many more finite eigenvalues there are than a few given.
_CHEAP_TO_FACTOR = 20_000
_LITTLE_FURTHER = 1.5
_MANY_MISSING = 100


@dataclass(frozen=True, eq=False)
class _Reckoning:
    """Of what the verdict speaks. `given` and `missing` are indices of eigenvalues that the search has found."""

    window: Window | None
    count: Count
    given: np.ndarray
    missing: np.ndarray


class CrossCheck:
    """`earlier` is what a count of the same problem has established. Close it after use."""

    def __init__(self, problem: Problem, claim: Claim, earlier: Known | None) -> None:
        self._problem = problem
        self._claim = claim
        self._search = Search(problem, _options_for(problem, claim, earlier))
        self._faults = Faults(problem, claim)
        self._at_values = AtValues(problem, self._faults.values, self._faults.rounding)

    def report(self, window: Window | None, near: complex | None, gives_up_early: bool = False) -> Report:
        """If it `gives_up_early`, a window is not counted to its end once many are missing."""
        search = self._search
        faults = self._faults
        faults.weigh_given_vectors()

        # First all that should have been given; then whatever else the given values stand for.
        request = self._request(window, near, gives_up_early)
        first = request or self._at_values
        first.first_slice = self._slice_of_given(first, window, near)
        shortfall = [] if request is None else self._run(request)
        if len(faults.values):
            search.run(self._at_values)
        search.look_up(self._at_values)
        if isinstance(request, Nearest):
            request = self._out_to_farthest(request, window)

        pairing = self._at_values.pairing
        is_undecided = self._at_values.undecided()
        if search.options.keeps_vectors:
            faults.weigh_by_partners(pairing, search.known)
        if self._problem.may_factor:
            faults.weigh_by_factorizations(pairing)
        faults.find(pairing, is_undecided, search.known.found.values)
        is_true = (pairing.partners >= 0) & ~faults.is_false
        is_open = is_undecided & ~is_true & ~faults.is_false & ~faults.is_infinite

        reckoning = self._reckoning(request, window, near, pairing.partners[is_true])
        notes = [*search.notes, *self._notes(reckoning, near, is_true, is_open), *shortfall, *search.known.failures]
        notes += accuracy_notes(faults.values[is_true], pairing.bounds[is_true])
        given = search.known.found.without_vectors()[reckoning.given]
        texts = self._fault_texts()
        report = judge(self._problem.region, reckoning.window, given, reckoning.count, texts, notes)
        if is_open.any() and not texts:
            report = replace(report, verdict="partial")
        is_finite = ~faults.is_infinite
        return replace(
            report,
            eigenvalues=faults.values[is_finite],
            backward_errors=faults.errors[is_finite],
            error_bounds=pairing.bounds[is_finite],
        )

    def _request(self, window: Window | None, near: complex | None, gives_up_early: bool) -> InWindow | None:
        """None for the whole spectrum, whose count needs no search."""
        given = len(self._faults.values)
        if near is not None and self._problem.basis.is_polynomial:
            if window is not None:
                given = int(np.count_nonzero(seem_inside(window, self._faults.values)))
            return Nearest(self._problem, near, max(given, 1), window)
        if window is None:
            return None
        return request_for_window(self._problem, window, most=given + _MANY_MISSING if gives_up_early else np.inf)

    def _run(self, request: Request) -> list[str]:
        """Returns the notes on it."""
        if self._search.run(request):
            return request.notes
        return [*request.notes, self._search.method.obstacle(request)]

    def _slice_of_given(self, request: Request, window: Window | None, near: complex | None) -> Slice | None:
        """The given pairs stand in for the first slice's solve."""
        faults = self._faults
        earlier = self._search.options.earlier
        if faults.vectors is None or not self._problem.may_factor or (earlier is not None and earlier.slices):
            return None
        usable = np.flatnonzero(~faults.is_false)
        if not 0 < len(usable) <= _MOST_GIVEN:
            return None

        values = faults.values[usable]
        center = window.hull.center if window is not None and near is None else near
        factored = self._solvers_factorization(values, center)
        if factored is not None:
            shift = factored.shift
        elif center is not None:
            shift = center
        else:
            shift = complex(values.mean())
        distances = np.abs(values - shift)
        order = usable[np.argsort(distances, kind="stable")]
        given = (faults.values[order], faults.vectors[:, order])
        reach = float(distances.max())
        return Slice(shift, len(order), reach, request.needs_certificates, given=given, factored=factored)

    def _solvers_factorization(self, values: np.ndarray, center: complex | None) -> Factored | None:
        """If its shift is near the `center` of the request, and clear of the values."""
        if self._claim.solver is None or not self._problem.evaluator.is_symmetric:
            return None
        lent = factorization_of(self._claim.solver)
        if lent is None:
            return None
        target, solve = lent
        distances = np.abs(values - target)
        is_central = center is None or abs(target - center) <= distances.max() / 4
        if is_central and distances.min() > _TOO_NEAR_THE_SHIFT * distances.max():
            return borrowed(self._problem.evaluator, target, solve)
        return None

    def _out_to_farthest(self, request: Nearest, window: Window | None) -> InWindow:
        """With some values missing, the farthest lies beyond as many nearest. A little further tells how many."""
        given = self._search.known.found.values[self._inside(window, self._at_values.select())]
        farthest = np.abs(given - request.point).max(initial=0)
        radius = request.radius
        # An iterative search has one disk, which has passed all the values already.
        is_cheap = not self._problem.may_factor or farthest <= _LITTLE_FURTHER * radius
        if not (request.is_met and radius < farthest and is_cheap):
            return request
        farther = InWindow(self._problem, clipped(window, Disk(request.point, farthest)))
        self._search.run(farther)
        self._at_values.update()
        return farther

    def _inside(self, window: Window | None, indices: np.ndarray) -> np.ndarray:
        """Those of these found values that lie in the window, if there is one."""
        if window is None:
            return indices
        found = self._search.known.found
        return indices[reaching(window, found.values[indices], found.bounds[indices])]

    def _reckoning(
        self, request: InWindow | None, window: Window | None, near: complex | None, given: np.ndarray
    ) -> _Reckoning:
        found = self._search.known.found
        if request is None:
            return _Reckoning(None, self._whole_count(len(given)), given, np.setdiff1d(np.arange(len(found)), given))
        if near is not None:
            return self._reckoning_near(request, window, near, self._inside(window, given))
        request.update()
        return _Reckoning(
            request.window, request.count, self._inside(request.window, given), np.setdiff1d(request.select(), given)
        )

    def _whole_count(self, given: int) -> Count:
        known = self._search.known
        region = self._problem.region
        count = count_by_region(region)
        if count.expected is not None:
            return count
        if region.size > _CHEAP_TO_FACTOR and given < region.size / 10:
            return count
        if len(known.found) == self._problem.dimension:
            return Count(len(known.found), ALL)
        return known.whole_count or count_by_determinants(self._problem.pool, known.found)

    def _reckoning_near(self, request: InWindow, window: Window | None, near: complex, given: np.ndarray) -> _Reckoning:
        """Of the disk out to the farthest value. Only an eigenvalue that is surely nearer is missing."""
        known = self._search.known
        distances = np.abs(known.found.values - near)
        at_least = distances - known.found.bounds
        at_most = distances + known.found.bounds
        farthest = np.max(at_least[given], initial=0)
        missing = np.setdiff1d(self._inside(window, np.flatnonzero(at_most < farthest * (1 - 4 * EPS))), given)
        # Any other request was for a window that holds the values.
        is_far_enough = not isinstance(request, Nearest) or farthest <= request.radius
        has_count = request.is_met and request.count.expected is not None
        is_cleared = has_count and (is_far_enough or known.whole_count is not None)
        count = replace(request.count, expected=len(given) + len(missing) if is_cleared else None)
        return _Reckoning(clipped(window, Disk(near, np.max(at_most[given], initial=0))), count, given, missing)

    def _notes(
        self, reckoning: _Reckoning, near: complex | None, is_true: np.ndarray, is_open: np.ndarray
    ) -> list[str]:
        faults = self._faults
        notes = []
        repeated = faults.with_dependent_vectors(np.where(is_true, self._at_values.pairing.groups, -1))
        if len(repeated):
            notes.append(
                f"the vectors of the copies of {listed(repeated)} are not independent: "
                "the eigenvalue is defective, or the solver has repeated one vector and skipped another"
            )
        if len(reckoning.missing):
            missing = self._search.known.found.values[reckoning.missing]
            nearest_first = np.argsort(np.abs(missing - (near or 0)), kind="stable")
            notes.append(f"missing: {listed(missing[nearest_first])}")
        if self._infinite and self._problem.region.radius == np.inf:
            notes.append(f"{plural(self._infinite, 'value')} taken as infinite")
        if is_open.any():
            obstacle = self._search.method.obstacle(self._at_values)
            notes.append(f"rounding hides whether {listed(faults.values[is_open])} are eigenvalues: {obstacle}")
        return notes

    @property
    def _infinite(self) -> int:
        return self._faults.beyond_horizon + int(self._faults.is_infinite.sum())

    def _fault_texts(self) -> list[str]:
        texts = self._faults.texts()
        if self._infinite and self._problem.region.radius < np.inf:
            texts.append(
                f"{plural(self._infinite, 'value')} taken as infinite, but the leading coefficient is nonsingular"
            )
        return texts

    def close(self) -> None:
        self._search.close()


def _options_for(problem: Problem, claim: Claim, earlier: Known | None) -> Options:
    if problem.preconditioning is not None:
        tol = min(_ITERATIVE_SHARE * claim.tol, _ITERATIVE_TOLERANCE)
        return Options(tol, "iterative", keeps_vectors=True, guesses=_guesses(problem, claim))
    tol = max(claim.tol, _OWN_TOLERANCE)
    if claim.vectors is not None:
        return Options(tol, CHEAPEST, earlier=earlier)
    # The values need vectors for their backward errors, and a count has kept none.
    return Options(tol, CHEAPEST, keeps_vectors=len(claim.values) * problem.layout.size <= _MOST_ENTRIES)


def _guesses(problem: Problem, claim: Claim) -> Pairs | None:
    """The finite pairs, nearest the point of the preconditioning first."""
    if claim.vectors is None:
        return None
    assert problem.preconditioning is not None
    bad_entries = problem.team.sum(np.sum(~np.isfinite(claim.vectors), axis=0))
    usable = np.flatnonzero(np.isfinite(claim.values) & (bad_entries == 0))
    order = usable[np.argsort(np.abs(claim.values[usable] - problem.preconditioning.point), kind="stable")]
    return claim.values[order], claim.vectors[:, order]
