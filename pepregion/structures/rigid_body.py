"""Which of a structure's lowest motions are rigid: one rule, whatever has found them.

A rigid motion's strain energy is rounding, but rounding at its worst also covers the first elastic modes of a fine
mesh. So the lowest motions are rigid only if they lie below a jump of the frequency, and the weaker the reason to
think that they are rounding, the wider the jump must be. What this does not decide is "near zero".
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..text import plural
from .energies import Energies
from .rounding import Rounding

# If the known rounding explains them. A cantilever's widest jump is 6.3, and about 30 with a heavy mass on its tip.
_JUMP = 50.0
# From this one on they are in doubt.
_LEAST_JUMP = 10.0
# If only the apparent rounding does: for one motion and for two, which a load near buckling gives too, and for more.
_JUMPS_IF_GUESSED = np.array([1e3, 1e2, _JUMP])
# If nothing does, as in a condensed model, whose rigid block is all cancellation. They must then be a free body's six.
_JUMP_IF_UNEXPLAINED = 1e5
_OF_A_BODY = 6
# Rounding has either sign. So motions that include buckled ones are in doubt below a smaller jump.
_JUMP_IF_BUCKLED = 1e3
# A mixture of rigid motions may have a level this many times higher than they have.
ENERGY_MARGIN = 20


@dataclass(frozen=True)
class Rigidity:
    """Levels up to `level` are those of rigid motions, and levels above `ceiling` are not, whatever their errors."""

    level: float = -np.inf
    ceiling: float = -np.inf
    # Others up to this level may be rigid. So may a buckled one whose strain energy is this share of its terms.
    doubtful_level: float = -np.inf
    rounding: float = 0.0
    # Whether higher motions could change that.
    is_open: bool = False
    # On a guess that was made, and on what rounding may have changed.
    notes: tuple[str, ...] = ()

    def are_zeros(self, energies: Energies) -> np.ndarray:
        """Which eigenvalues are 0 but for rounding."""
        limits = np.where(energies.may_be_zero, self.ceiling, min(self.level, self.ceiling))
        return (energies.levels <= limits) & ~energies.is_second_root

    def are_strainless(self, energies: Energies) -> np.ndarray:
        """Those, and the second roots that damping or spin gives to rigid motions."""
        # A second root's strain energy is as uncertain as the root.
        doubts = energies.bounds * np.abs(energies.c + 2 * energies.values * energies.m)
        return np.abs(energies.k) - doubts <= self.level * energies.inertias

    def are_near_zero(self, energies: Energies) -> np.ndarray:
        """Which of the others may be 0 but for rounding."""
        is_low = (energies.levels <= self.doubtful_level) & ~energies.is_negatively_damped
        is_buckled_by_rounding = energies.is_buckled & (energies.levels <= self.rounding * energies.sizes)
        is_doubtful = (is_low | is_buckled_by_rounding | energies.may_be_zero) & ~energies.is_second_root
        return is_doubtful & ~self.are_zeros(energies)


def rigidity_of(
    energies: Energies, errors: np.ndarray, rounding: Rounding, highest: float, seen: float, is_cut_short: bool
) -> Rigidity:
    """From all eigenvalues with |z| < `seen`, and maybe others; infinity says that the model has no more.

    `errors` are their backward errors, and `highest` is about the top frequency. A search that `is_cut_short` will
    see no more, so any jump may follow.
    """
    lowest = _Lowest(energies, errors, rounding, seen)
    if not len(lowest.levels):
        return Rigidity()
    count = _up_to_last(lowest.are_rigid())
    doubtful = _up_to_last(lowest.are_doubtful())
    if is_cut_short:
        doubtful = _up_to_last(_Lowest(energies, errors, rounding, max(seen, highest)).are_doubtful())
    rigidity = Rigidity(rounding=rounding.apparent, is_open=bool(lowest.are_open(highest)[count:].any()))
    if doubtful > count:
        top = lowest.levels[doubtful - 1]
        halfway = np.sqrt(top) * np.sqrt(lowest.next_seen[doubtful - 1])
        rigidity = replace(rigidity, doubtful_level=np.fmin(ENERGY_MARGIN * top, max(halfway, top)))
    changed = np.count_nonzero(lowest.is_known)
    if changed > max(count, doubtful):
        hertz = np.sqrt(lowest.levels[changed - 1]) / (2 * np.pi)
        note = f"rounding in K may have changed the modes up to {hertz:.3g} Hz; they are those of the stored matrices"
        rigidity = replace(rigidity, notes=(note,))
    if not count:
        return rigidity

    last = count - 1
    level = ENERGY_MARGIN * float(np.max(lowest.levels[:count] + rounding.known * lowest.sizes[:count]))
    rigidity = replace(rigidity, level=level, ceiling=lowest.following[last] / _JUMP)
    if lowest.is_known[last]:
        return rigidity
    cause = f"K seems to have {rounding.digits} digits" if lowest.is_apparent[last] else "the model seems condensed"
    note = f"the rigid-body modes are told by the jump to the next frequency, since {cause}"
    return replace(rigidity, notes=(*rigidity.notes, note))


class _Lowest:
    """The eigenvalues by level, without second roots. A flag speaks of one of them together with all below it."""

    def __init__(self, energies: Energies, errors: np.ndarray, rounding: Rounding, seen: float) -> None:
        self._rounding = rounding
        self._seen = seen
        order = np.flatnonzero(~energies.is_second_root)
        order = order[np.argsort(energies.levels[order], kind="stable")]
        self.levels = energies.levels[order]
        self.sizes = energies.sizes[order]
        # A motion has two eigenvalues here, unless its second is far away.
        self._motions = np.ceil(np.cumsum(np.where(energies.has_distant_partner[order], 1, 0.5))).astype(int)
        self._jumps_if_guessed = _JUMPS_IF_GUESSED.take(self._motions - 1, mode="clip")
        self._is_one_body = self._motions <= _OF_A_BODY
        self._has_buckled = _OF_A_BODY * np.cumsum(energies.is_buckled[order]) >= self._motions

        # Whether the solve's errors or rounding explain the strain energies.
        is_error = _are_strained_by_errors(energies, errors, seen)[order]
        self.is_known = np.logical_and.accumulate(is_error | (self.levels <= rounding.known * self.sizes))
        self.is_apparent = np.logical_and.accumulate(is_error | (self.levels <= rounding.apparent * self.sizes))

        # The least that the next level can be. That of a motion which has not been seen is above seen².
        self.next_seen = np.append(self.levels, np.inf)[1:]
        self.following = np.minimum(self.next_seen, seen**2)
        if seen == np.inf and not self.is_known.all():
            # A model without an elastic mode has no jump to show.
            self.following[-1] = 0

    def _are_below(self, jump: np.ndarray | float) -> np.ndarray:
        return self.following > jump**2 * self.levels

    def are_rigid(self) -> np.ndarray:
        is_rigid = self.is_known & self._are_below(_JUMP)
        is_rigid |= self.is_apparent & self._are_below(self._jumps_if_guessed)
        if not self._rounding.is_stated:
            is_rigid |= (self._motions == _OF_A_BODY) & self._are_below(_JUMP_IF_UNEXPLAINED)
        return is_rigid

    def are_doubtful(self) -> np.ndarray:
        # Stable motions without a jump are the first of many, as on a fine mesh.
        is_doubtful = self.is_known & (self.next_seen > _LEAST_JUMP**2 * self.levels)
        is_doubtful |= self.is_apparent & self._are_below(np.maximum(self._jumps_if_guessed / _LEAST_JUMP, _JUMP))
        if self._rounding.is_exact:
            return is_doubtful
        seems_condensed = self._has_buckled & self._are_below(_JUMP_IF_BUCKLED)
        if self._rounding.is_stated:
            # Stated digits say nothing of entries that are themselves what cancellation has left.
            are_all_tiny = _JUMP_IF_BUCKLED**2 * np.maximum.accumulate(self.sizes) < self.following
            return is_doubtful | (seems_condensed & are_all_tiny)
        return is_doubtful | seems_condensed | (self._is_one_body & self._are_below(_JUMP_IF_UNEXPLAINED))

    def are_open(self, highest: float) -> np.ndarray:
        """Where a jump that has not been seen would count."""
        if self._seen == np.inf:
            return np.zeros(len(self.levels), bool)
        may_count = self.is_apparent.copy()
        if not self._rounding.is_exact:
            jumps = np.where(self._has_buckled, _JUMP_IF_BUCKLED, _JUMP_IF_UNEXPLAINED)
            may_count |= self._is_one_body & (jumps**2 * self.levels <= highest**2)
        return may_count & (self.next_seen > self._seen**2)


def _are_strained_by_errors(energies: Energies, errors: np.ndarray, seen: float) -> np.ndarray:
    """Whether each may be a rigid motion that is merely not well computed.

    A bound that reaches z = 0 does not show that, since a damper makes a stiff motion slow. But the level of an inexact
    rigid motion is at most its residual's square over the next level (Kato and Temple).
    """
    next_level = energies.levels[~energies.may_be_zero & ~energies.is_second_root].min(initial=seen**2)
    is_within_residual = energies.levels * next_level <= (errors * energies.sizes) ** 2
    is_within_bound = energies.levels <= energies.bounds**2
    return energies.may_be_zero & (is_within_residual | is_within_bound)


def _up_to_last(flags: np.ndarray) -> int:
    """How many there are up to the last that is true."""
    return int(np.max(np.flatnonzero(flags) + 1, initial=0))


def near_zero_note(values: np.ndarray) -> str:
    return (
        f"{plural(len(values), 'mode')} up to {np.abs(values).max() / (2 * np.pi):.3g} Hz may be rigid-body motions "
        "that rounding in K has moved, or be changed by it; they are listed as the stored matrices have them"
    )
