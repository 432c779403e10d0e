"""Which of a structure's lowest motions are rigid: one rule, for every way of solving.

A rigid motion's strain energy is rounding, but rounding at its worst also covers the first elastic modes of a fine
mesh. So the lowest motions are rigid only if they lie below a jump of the frequency, and the weaker the reason to
think that they are rounding, the wider the jump must be.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..text import plural
from .rounding import Rounding

# If the known rounding explains them. A cantilever's widest jump is 6.3, and about 30 with a heavy mass on its tip.
_JUMP = 50.0
# If only the apparent rounding does: for one motion and for two, which a load near buckling gives too, and for more.
_JUMPS_IF_GUESSED = np.array([1e3, 1e2, _JUMP])
# If nothing does, as in a condensed model, whose rigid block is all cancellation. They must then be a free body's six.
_JUMP_IF_UNEXPLAINED, _OF_A_BODY = 1e5, 6


@dataclass(frozen=True)
class Verdict:
    """The `count` lowest are rigid. `is_open` means that higher motions could change that."""

    count: int
    is_open: bool
    note: str | None = None


def rigid_motions(
    levels: np.ndarray,
    errors: np.ndarray,
    sizes: np.ndarray,
    totals: np.ndarray,
    rounding: Rounding,
    highest: float,
    is_all: bool,
    beyond: float = 0.0,
) -> Verdict:
    """Of the lowest eigenvalues, with ascending `levels` |x*Kx|/x*Mx, their `errors`, and `sizes` |x|*|K||x|/x*Mx.

    `totals` count the motions up to each. `highest` is about the top frequency, and `is_all` says that no more follow.
    The next level is known to be at least `beyond`.
    """
    is_known = np.logical_and.accumulate(levels <= errors + rounding.known * sizes)
    is_apparent = np.logical_and.accumulate(levels <= errors + rounding.apparent * sizes)
    needed = np.where(totals == _OF_A_BODY, _JUMP_IF_UNEXPLAINED, np.inf)
    needed[is_apparent] = _JUMPS_IF_GUESSED.take(totals[is_apparent].astype(int) - 1, mode="clip")
    needed[is_known] = _JUMP
    # A model without an elastic mode has no jump to show.
    following = np.r_[levels[1:], np.inf if is_all and is_known[-1:].all() else 0 if is_all else beyond][: len(levels)]
    count = int(np.max(np.flatnonzero(following > needed**2 * levels) + 1, initial=0))

    is_far_below = levels * _JUMP_IF_UNEXPLAINED**2 <= highest**2
    may_be_more = is_apparent | is_far_below & (totals <= _OF_A_BODY)
    is_open = not is_all and count < len(levels) and bool(may_be_more[-1])
    wide = np.flatnonzero(
        (following > _JUMP**2 * levels) & (is_apparent | (following > _JUMP_IF_UNEXPLAINED**2 * levels))
    )
    doubtful = max(np.count_nonzero(is_known), int(np.max(wide + 1, initial=0)))
    note = None
    if doubtful > count:
        note = (
            f"{plural(int(totals[doubtful - 1] - (totals[count - 1] if count else 0)), 'mode')} up to "
            f"{np.sqrt(levels[doubtful - 1]) / (2 * np.pi):.3g} Hz may be rigid-body motions that rounding in K has "
            "moved, or be changed by it; they are listed as the stored matrices have them"
        )
    elif count and not is_known[count - 1]:
        cause = f"K seems to have {rounding.digits} digits" if is_apparent[count - 1] else "the model seems condensed"
        note = f"the rigid-body modes are told by the jump to the next frequency, since {cause}"
    return Verdict(count, is_open, note)
