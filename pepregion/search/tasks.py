"""The task that requests may suggest to the methods which work by slices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..problem.factored import Factored
from .options import Pairs

# Small slices are cheapest per eigenvalue where factors are sparse: orthogonalization grows as their square.
LEAST_SIZE = 32

# Priorities, the first first. Spectra mostly lie along curves, so strides along them cost far less than covering the
# region. Gaps and stragglers are short, and often not needed at all. Hints that follow from hints come ever later.
STRIDE = 0
SEED = 1
GAP = 2
STRAGGLER = 3
HINT = 4


@dataclass(frozen=True, eq=False)
class Slice:
    """Find the eigenvalues nearest `shift`, and a disk about it that holds no others."""

    shift: complex
    # About so many are sought.
    nev: int
    # They are expected within about this distance; 0 if that is unknown.
    reach: float
    # While a count is known from elsewhere, the disk only steers the search.
    needs_certificate: bool = True
    # A disk of this radius would be far enough.
    aim: float = np.inf
    priority: int = SEED
    # Eigenpairs that stand in for the solver's, with vectors in the evaluator's units.
    given: Pairs | None = None
    # P at the shift, if somebody has it already.
    factored: Factored | None = None

    @classmethod
    def empty(cls, shift: complex, reach: float, aim: float) -> Slice:
        """Only certify a disk, which is expected to hold no eigenvalue."""
        return cls(shift, 0, reach, aim=aim)
