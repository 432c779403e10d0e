"""What a call has done, as PETSc's log counts it on this rank."""

from contextlib import contextmanager

from pepregion.parallel import runtime

EVENTS = {
    "factorizations": ("PepregionFactor",),
    "rounds of slices": ("PepregionSlices",),
    "rounds of contours": ("PepregionContours",),
    "SLEPc's solves": ("PEPSolve", "EPSSolve"),
}


def _totals():
    log = runtime.start()[0].Log
    if not log.isActive():
        log.begin()
    return {name: sum(log.Event(event).getPerfInfo()["count"] for event in events) for name, events in EVENTS.items()}


@contextmanager
def counted(counts):
    """Fills the dictionary in, also if the block raises."""
    before = _totals()
    try:
        yield
    finally:
        counts.update({name: total - before[name] for name, total in _totals().items()})
