"""What a call has done, as PETSc's log counts it on this rank."""

from contextlib import contextmanager

from pepregion.parallel import runtime

EVENTS = {
    "factorizations": ("PepregionFactor",),
    "rounds of slices": ("PepregionSlices",),
    "rounds of contours": ("PepregionContours",),
    "SLEPc's solves": ("PEPSolve", "EPSSolve"),
}


def _totals(kinds):
    log = runtime.start()[0].Log
    if not log.isActive():
        log.begin()
    return {name: sum(log.Event(event).getPerfInfo()["count"] for event in events) for name, events in kinds.items()}


@contextmanager
def counted(counts, kinds=EVENTS):
    """Fills the dictionary in, also if the block raises."""
    before = _totals(kinds)
    try:
        yield
    finally:
        counts.update({name: total - before[name] for name, total in _totals(kinds).items()})
