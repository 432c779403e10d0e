"""How a call wants its eigenvalues found."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..output import PathLike

if TYPE_CHECKING:
    from .known import Known

# The `method` of calls that promise none, and must also work without SLEPc.
CHEAPEST = "cheapest"

# Values, and their vectors as columns.
Pairs = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Options:
    # The largest backward error of an eigenvalue.
    tol: float
    # One of the names that `solve` takes, or `CHEAPEST`. The table turns it into methods.
    method: str = "auto"
    keeps_vectors: bool = False
    keeps_left_vectors: bool = False
    # Values are not polished beyond what rounding the entries does to them.
    spares_polishing: bool = False
    progress: bool = False
    checkpoint: PathLike | None = None
    # It raises if so many eigenvalues are too many for one request.
    require_room: Callable[[int], None] | None = None
    # Anybody's eigenpairs, with vectors in the user's units. An iterative method starts from them.
    guesses: Pairs | None = None
    # What an earlier search of the same problem has established.
    earlier: Known | None = None
