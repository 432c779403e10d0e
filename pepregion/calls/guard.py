"""What every collective call runs inside."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np

from ..errors import WITHOUT_FACTORS, SetupError
from ..parallel import interrupts, runtime
from ..parallel.team import Team


@contextmanager
def guarded(team: Team) -> Iterator[None]:
    """Overflow shows in the results, which are checked, and not as warnings; Ctrl-C ends all ranks together."""
    with np.errstate(all="ignore"), interrupts.deferred() if team.size > 1 else nullcontext():
        try:
            with runtime.blaming("a call into PETSc"):
                yield
        except MemoryError:
            raise SetupError(
                f"out of memory: use more ranks, ask for fewer eigenvalues, or try {WITHOUT_FACTORS}"
            ) from None
        team.heed_interrupt()
