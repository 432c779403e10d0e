"""From a search to what a call returns: the eigenpairs that were asked for, and the report on them."""

from __future__ import annotations

from dataclasses import dataclass

from ..verify.judging import accuracy_notes, judge
from ..verify.report import Report
from .known import Eigenpairs
from .loop import Search
from .requests.in_window import InWindow
from .requests.request import Request


@dataclass(frozen=True, eq=False)
class Answer:
    pairs: Eigenpairs
    report: Report


def answer(search: Search, request: Request) -> Answer:
    """Run the search for the request, and judge what it has found."""
    search.run(request)
    window = None
    if isinstance(request, InWindow):
        window = request.window
        if request.has_fixed_window:
            search.require_a_count(request)

    pairs = search.known.eigenpairs(request.select())
    pairs = pairs[request.order(pairs.found.values)]

    notes = [*search.notes, *request.notes]
    if not request.is_met:
        notes.append(search.method.obstacle(request))
    notes += search.method.notes()
    notes += search.known.failures
    notes += accuracy_notes(pairs.found.values, pairs.found.bounds)
    notes += request.closing_notes()
    return Answer(pairs, judge(search.known.region, window, pairs.found, request.count, notes=notes))
