"""The sweep: slices go where the last ones saw the spectrum go on, and then into whatever is left uncovered."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...parallel import runtime
from ...search.cover import Area, holes
from ...search.method import Round
from ...search.requests.request import Request
from ...search.tasks import HINT, SEED, STRAGGLER, STRIDE, Slice
from ...verify.counts import WINDING
from ...verify.nearest import distance_to_nearest
from .covering import slices_over
from .known import is_defeated
from .leads import Lead, hinted, strides
from .method import SliceMethod
from .results import SliceResult

# A sweep gives up after so many slices in a row without a new eigenvalue.
PATIENCE = 64
# After so many, dense LAPACK or a winding number may be the cheaper way.
FIRST_PATIENCE = 16
# A slice that rounding defeats counts as so many.
_DEFEAT = 8
# While much is left, a group takes up to so many slices in a round, so that the groups' loads can even out.
_MOST_PER_GROUP = 4
# A hint is new if no known eigenvalue lies within this part of its distance from the shift.
_NEW_HINT = 1e-3
# After a slice that found nothing, it must be this far off, and only so many are followed.
_NEW_HINT_IN_VAIN = 0.1
_HINTS_IN_VAIN = 2


class Sweep(SliceMethod):
    """A subclass makes its `plan` of `_sweep` and `_sweep_and_count`."""

    # Since the last new eigenvalue.
    _slices_in_vain = 0

    def _sweep(self, request: Request, patience: int) -> Iterator[Round]:
        request.begin(self.known)
        self._slices_in_vain = 0
        self.known.leads.drop(SEED)
        self.known.leads.add(Lead.at(seed) for seed in reversed(request.seeds()))
        while True:
            tasks = self._tasks_at_leads(request)
            if not tasks:
                with runtime.phase("Check"):
                    if request.check():
                        return
                tasks = self._tasks_for_the_rest(request)
            if not tasks or self._slices_in_vain >= patience:
                request.check()
                return
            yield Round(request, tasks, self.pool)

    def _sweep_and_count(self, request: Request) -> Iterator[Round]:
        """Each time the sweep gives up, a winding number may spend as much again, and the sweep's patience doubles."""
        patience = FIRST_PATIENCE
        if request.only_counts:
            patience //= 2
        while True:
            before = request.counted
            yield from self._sweep(request, patience)
            if request.is_met:
                return
            request.check_by_winding_number(self.known.slices + patience)
            if self.known.defeats and not request.is_met and len(request.places_of_the_missing()):
                # Where rounding has defeated slices, more of them would not get there.
                return
            patience *= 2
            # A count takes no slice for progress, so it goes on for as long as its number grows.
            is_growing = request.only_counts and request.counted > before
            if request.is_met or (patience > PATIENCE and not is_growing):
                return

    def _tasks_at_leads(self, request: Request) -> list[Slice]:
        """Equally many for each group."""
        if self.known.whole_count is not None or request.count.evidence == WINDING:
            return []
        groups = self.problem.pool.groups
        count = 1
        if groups > 1:
            slices_left = (request.missing or 0) // self.known.size
            count = groups * int(np.clip(slices_left // groups // _MOST_PER_GROUP, 1, _MOST_PER_GROUP))
        leads = self._take_leads(request, count, STRAGGLER)
        idle_groups = -len(leads) % groups
        if idle_groups:
            self.known.leads.add(lead.following() for lead in leads if lead.priority == STRIDE)
            leads += self._take_leads(request, idle_groups, STRIDE)
        return _tasks_of(leads, request)

    def _take_leads(self, request: Request, count: int, last_priority: int) -> list[Lead]:
        def is_wanted(lead: Lead) -> bool:
            if lead.priority == SEED:
                return request.needs_seed(lead.task)
            return bool(request.is_wanted(np.array([lead.value]), np.array([lead.point]))[0])

        taken = self.known.visited().joined(self.known.hopeless())
        return self.known.leads.take(count, last_priority, taken, is_wanted)

    def _tasks_for_the_rest(self, request: Request) -> list[Slice]:
        """The request's own; or else at hints; or else in the largest holes."""
        tasks = request.further_tasks()
        if tasks:
            return tasks
        area = request.area()
        if area is None:
            return []
        hints = self._take_leads(request, self.problem.pool.groups, HINT + PATIENCE)
        if hints:
            return _tasks_of(hints, request)
        return [*self._slices_over(area)]

    def _slices_over(self, area: Area) -> list[Slice]:
        known = self.known
        uncovered = holes(area, known.cleared())
        if uncovered is None:
            return []
        landmarks = np.concatenate([known.found.values, [lead.point for lead in known.leads.all()]])
        return slices_over(uncovered, landmarks, known.hopeless(), self.problem.pool.groups, known.size)

    def _record(self, request: Request, task: Slice, result: SliceResult) -> None:
        is_fruitful = self.known.record(task, result) > 0
        self._add_leads(task, result, is_fruitful)
        is_rough_at_a_hint = task.priority >= HINT and len(result.rough) > 0
        if is_fruitful and not request.only_counts:
            self._slices_in_vain = 0
        elif is_defeated(task, result) or is_rough_at_a_hint:
            self._slices_in_vain += _DEFEAT
        else:
            self._slices_in_vain += 1

    def _add_leads(self, task: Slice, result: SliceResult, is_fruitful: bool) -> None:
        """At the places that a slice has seen beyond its edge."""
        if is_fruitful:
            self.known.leads.add(self._leads_after_success(result))
        else:
            hints = self._new_hints(result, _NEW_HINT_IN_VAIN)[:_HINTS_IN_VAIN]
            self.known.leads.add(hinted(result, hints, max(task.priority + 1, HINT)))

    def _leads_after_success(self, result: SliceResult) -> list[Lead]:
        leads = strides(result) if result.radius else []
        return leads + hinted(result, self._new_hints(result)[: result.size], HINT)

    def _new_hints(self, result: SliceResult, part: float = _NEW_HINT) -> np.ndarray:
        """Nearest first. Known eigenvalues show up as hints too, and are left out."""
        distances = np.abs(result.hints - result.shift)
        is_new = distance_to_nearest(self.known.found.values, result.hints) > part * distances
        return result.hints[is_new][np.argsort(distances[is_new], kind="stable")]


def _tasks_of(leads: list[Lead], request: Request) -> list[Slice]:
    tasks: list[Slice] = []
    for lead in leads:
        if lead.priority == SEED:
            tasks.append(lead.task)
        else:
            tasks.append(replace(lead.task, needs_certificate=request.needs_certificates))
    return tasks
