"""Which of a structure's lowest motions are rigid: one rule, whatever has found them.

A rigid motion's strain energy is rounding, but rounding at its worst also covers the first elastic modes of a fine
mesh. So the lowest motions are rigid only if they lie below a jump of the frequency, and the weaker the reason to
think that they are rounding, the wider the jump must be.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..text import plural
from .energies import Energies
from .rounding import Rounding

# If the known rounding explains them. A cantilever's widest jump is 6.3, and about 30 with a heavy mass on its tip.
_JUMP = 50.0
# If only the apparent rounding does: for one motion and for two, which a load near buckling gives too, and for more.
_JUMPS_IF_GUESSED = np.array([1e3, 1e2, _JUMP])
# If nothing does, as in a condensed model, whose rigid block is all cancellation. They must then be a free body's six.
_JUMP_IF_UNEXPLAINED = 1e5
_OF_A_BODY = 6
# A mixture of rigid motions may have a level this many times higher than they have.
ENERGY_MARGIN = 20


@dataclass(frozen=True)
class Rigidity:
    """Levels up to `level` are those of rigid motions, and levels above `ceiling` are not, whatever their errors."""

    level: float = -np.inf
    ceiling: float = -np.inf
    # Whether higher motions could change that.
    is_open: bool = False
    # On a guess that was made, and on motions that stay in doubt.
    guess: str | None = None
    doubt: str | None = None

    @property
    def notes(self) -> list[str]:
        if self.doubt is not None:
            return [self.doubt]
        if self.guess is not None:
            return [self.guess]
        return []

    def are_zeros(self, energies: Energies) -> np.ndarray:
        """Which eigenvalues are 0 but for rounding."""
        limits = np.where(energies.may_be_zero, self.ceiling, min(self.level, self.ceiling))
        return (energies.levels <= limits) & ~energies.is_second_root

    def are_strainless(self, energies: Energies) -> np.ndarray:
        """Those, and the second roots that damping or spin gives to rigid motions."""
        # A second root's strain energy is as uncertain as the root.
        doubts = energies.bounds * np.abs(energies.c + 2 * energies.values * energies.m)
        return np.abs(energies.k) - doubts <= self.level * energies.inertias


def rigidity_of(energies: Energies, rounding: Rounding, highest: float, seen: float) -> Rigidity:
    """From all eigenvalues with |z| < `seen`, and maybe others; infinity says that the model has no more.

    `highest` is about the top frequency.
    """
    order = np.flatnonzero(~energies.is_second_root)
    order = order[np.argsort(energies.levels[order], kind="stable")]
    if not len(order):
        return Rigidity()
    levels = energies.levels[order]
    sizes = energies.sizes[order]
    # The motions up to each. One has two eigenvalues here, unless its second is far away.
    motions = np.ceil(np.cumsum(np.where(energies.has_distant_partner[order], 1, 0.5))).astype(int)

    # Whether rounding explains the strain energy of each, and of all below it.
    may_be_zero = energies.may_be_zero[order]
    is_known = np.logical_and.accumulate(may_be_zero | (levels <= rounding.known * sizes))
    is_apparent = np.logical_and.accumulate(may_be_zero | (levels <= rounding.apparent * sizes))
    jumps = np.where(motions == _OF_A_BODY, _JUMP_IF_UNEXPLAINED, np.inf)
    jumps[is_apparent] = _JUMPS_IF_GUESSED.take(motions[is_apparent] - 1, mode="clip")
    jumps[is_known] = _JUMP

    # The least that the next level can be. That of a motion which has not been seen is above seen².
    next_seen = np.append(levels[1:], np.inf)
    following = np.minimum(next_seen, seen**2)
    if seen == np.inf and not is_known[-1]:
        # A model without an elastic mode has no jump to show.
        following[-1] = 0
    count = _up_to_last(following > jumps**2 * levels)

    may_be_rigid = is_apparent | ((levels * _JUMP_IF_UNEXPLAINED**2 <= highest**2) & (motions <= _OF_A_BODY))
    is_open = seen < np.inf and bool(np.any((may_be_rigid & (next_seen > seen**2))[count:]))

    is_below_jump = following > np.where(is_apparent, _JUMP, _JUMP_IF_UNEXPLAINED) ** 2 * levels
    doubtful = max(np.count_nonzero(is_known), _up_to_last(is_below_jump))
    doubt = None
    if doubtful > count:
        rigid = motions[count - 1] if count else 0
        doubt = _doubt(motions[doubtful - 1] - rigid, levels[doubtful - 1])
    if not count:
        return Rigidity(is_open=is_open, doubt=doubt)

    last = count - 1
    guess = None if is_known[last] else _guess(rounding, is_apparent[last])
    level = ENERGY_MARGIN * float(np.max(levels[:count] + rounding.known * sizes[:count]))
    return Rigidity(level, following[last] / _JUMP, is_open, guess, doubt)


def _up_to_last(flags: np.ndarray) -> int:
    """How many there are up to the last that is true."""
    return int(np.max(np.flatnonzero(flags) + 1, initial=0))


def _doubt(motions: int, level: float) -> str:
    return (
        f"{plural(int(motions), 'mode')} up to {np.sqrt(level) / (2 * np.pi):.3g} Hz may be rigid-body motions that "
        "rounding in K has moved, or be changed by it; they are listed as the stored matrices have them"
    )


def _guess(rounding: Rounding, is_apparent: bool) -> str:
    cause = f"K seems to have {rounding.digits} digits" if is_apparent else "the model seems condensed"
    return f"the rigid-body modes are told by the jump to the next frequency, since {cause}"
