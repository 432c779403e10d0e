"""One slice: the eigenvalues nearest a shift, with their bounds, and an interval that holds no others."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space

from ..parallel import runtime
from ..slepc.converged import Breakdown
from ..slepc.dominant import dominant_subspace
from ..verify.certificate import share_of_risk
from .copies import nearest_others, product_in_units
from .pencil import Inverted, Pencil
from .ritz import Ritz, orthonormalising, polished
from .sturm import holds_no_other

# Values found beyond the interval widen the gap that the check works in: a few, and one for so many inside.
_SPARE, _INSIDE_PER_SPARE = 2, 14
# The interval's end lies this part of the way from its last value to the next.
_INTO_THE_GAP = 0.05
# It keeps this many times their doubt, and the solves' error, from both.
_CLEAR = 8.0
# Below the lowest modes there is usually nothing, and the check gets this many times further at no cost.
_FURTHER_BELOW = 2.0
# A Krylov residual is relative to μ, and a backward error to all of K. So it may be looser, within these factors, the
# smaller the part of the spectrum that is sought.
_LOOSER, _SMALL_PART = (0.01, 10.0), 0.01
_FIRST_BLOCK = 8
# Rigid motions lie within this many times the distance of 0 from the shift.
_RIGID_REACH = 30.0
# Copies may take a slice this far past its size.
_MOST_COPIES = 2000
# Up to so many unknowns, the whole space costs less than a Krylov space.
_FEW_UNKNOWNS = 64
# Moves off an eigenvalue, in the slice's radius.
_MOVES = (0.0, 0.013, -0.037)


@dataclass(frozen=True)
class Task:
    """The eigenvalues within `radius` of `shift`; about `expected` of them, and at `most` so many."""

    shift: float
    radius: float
    expected: int
    most: int


@dataclass(frozen=True, eq=False)
class Piece:
    """Eigenvalues, each within its radius of a value of the `pairs`. If `is_whole`, all from `low` to `high`."""

    low: float
    high: float
    pairs: Ritz
    radii: np.ndarray
    is_whole: bool = True

    def between(self, low: float, high: float) -> Piece:
        which = slice(*np.searchsorted(self.pairs.values, [low, high]))
        return replace(self, low=low, high=high, pairs=self.pairs[which], radii=self.radii[which])


def inverted_for(pencil: Pencil, task: Task) -> Inverted | None:
    """None if rounding spoils the solves all around the shift."""
    return next(filter(None, (Inverted.at(pencil, task.shift + move * task.radius) for move in _MOVES)), None)


def solve_slice(operator: Inverted, task: Task, tol: float, number: int) -> Piece:
    """`number` tells the slices of one call apart: it seeds their random vectors and shares the risk out."""
    pencil, shift = operator.pencil, operator.shift
    task = replace(task, shift=shift, radius=task.radius + abs(shift - task.shift))
    krylov_tol = min(tol * np.clip(_SMALL_PART * pencil.masses / task.expected, *_LOOSER), np.sqrt(tol))
    rigid = _rigid_motions(operator, krylov_tol)
    # However many they are, the slice looks past them.
    task = replace(task, most=max(task.most, rigid.shape[1] + 1))
    pairs, block, attempt = polished(operator, _proposed(operator, rigid, task, krylov_tol), tol), _FIRST_BLOCK, 0
    while len(pairs) < pencil.masses or 0 < np.sum(pairs.errors > tol) < len(pairs):
        attempt += 1
        seed, risk = 1000 * (number + 1) + 2 * attempt, share_of_risk(number, attempt)
        if radius := _clear_radius(operator, pairs, task, tol):
            is_lowest = shift < 0 and not np.any(pairs.values < shift - radius)
            reach = np.array([-_FURTHER_BELOW if is_lowest else -1, 1]) * radius
            # The solves are those of a slightly different pencil.
            ends = shift + reach * (1 + _CLEAR / 2 * operator.error)
            if holds_no_other(operator, pairs.vectors, ends[0], ends[1], risk, seed):
                return _piece(pairs, shift, *(shift + reach))
        block = max(block, _with_spares(task.expected) - len(pairs))
        others = nearest_others(operator, pairs.vectors, block, radius or np.inf, krylov_tol, seed + 1)
        grown = polished(operator, np.hstack([pairs.vectors, others]), tol)
        if not len(pairs) < len(grown) <= task.most + _MOST_COPIES:
            # With no gap to go by, the bounds are of the first order.
            first_order = np.sqrt(len(pairs)) * pairs.leaks * np.abs(pairs.values - shift)
            return Piece(shift, shift, pairs, pairs.doubts + _CLEAR * first_order, is_whole=False)
        pairs, block = grown, 2 * block
    return _piece(pairs, shift, -np.inf, np.inf)


def _with_spares(count: int) -> int:
    return count + _SPARE + count // _INSIDE_PER_SPARE


def _rigid_motions(operator: Inverted, tol: float) -> np.ndarray:
    """They are taken out first, since they would drown the others in rounding."""
    pencil = operator.pencil
    rigid, width = operator.start[:, :0], _FIRST_BLOCK
    while operator.is_free and pencil.layout.size > _FEW_UNKNOWNS:
        more = nearest_others(operator, rigid, width, _RIGID_REACH * abs(operator.shift), tol, width, or_one=False)
        rigid = np.hstack([rigid, more @ orthonormalising(pencil.inner(more, pencil.mass @ more))])
        if more.shape[1] < width:
            break
        width *= 2
    return rigid


def _proposed(operator: Inverted, rigid: np.ndarray, task: Task, tol: float) -> np.ndarray:
    """The `rigid` motions, and SLEPc's vectors for the others."""
    pencil, units, taken = operator.pencil, operator.pencil.units[:, None], rigid.shape[1]
    if pencil.layout.size <= _FEW_UNKNOWNS:
        return _everything(operator)
    most = min(_with_spares(max(task.most - taken, 0)), pencil.masses - taken)
    expected = min(_with_spares(max(task.expected - taken, 0)), most)
    if not most:
        return rigid
    if not runtime.has_slepc() or pencil.layout.has_idle_rank or pencil.masses - taken <= 2 * expected:
        return np.hstack([rigid, nearest_others(operator, rigid, expected, task.radius, tol, 1)])

    apply = product_in_units(operator, rigid)

    def wanted(moduli: np.ndarray) -> int:
        return _with_spares(int(np.sum(moduli * task.radius >= 1)))

    start = apply(pencil.random(2, 1) / units) if taken else operator.start / units
    try:
        basis = dominant_subspace(pencil.layout, apply, start[:, 0], tol, expected, most, wanted)
    except Breakdown:
        return rigid
    basis *= units
    return np.hstack([rigid, basis]) if taken else basis


def _everything(operator: Inverted) -> np.ndarray:
    """The motions with mass, each with what it forces on the unknowns without."""
    pencil, layout = operator.pencil, operator.pencil.layout
    unknowns = np.eye(layout.size)[layout.rows.start : layout.rows.stop] * pencil.units[:, None]
    basis = unknowns @ orthonormalising(pencil.inner(unknowns, pencil.mass @ unknowns))
    if basis.shape[1] == layout.size:
        return basis
    massless = unknowns @ null_space(pencil.inner(pencil.mass @ basis, unknowns), 0)
    forces = pencil.stiffness @ massless
    return basis - massless @ np.linalg.lstsq(pencil.inner(forces, massless), pencil.inner(forces, basis), None)[0]


def _clear_radius(operator: Inverted, pairs: Ritz, task: Task, tol: float) -> float:
    """The least radius that does the task, and passes clear of the values. 0 if the values do not get that far."""
    distances = np.abs(pairs.values - task.shift)
    order = np.argsort(distances)
    distances = distances[order]
    blurs = _CLEAR * (pairs.doubts[order] + (operator.error + pairs.leaks[order]) * distances)
    inner, outer = np.maximum.accumulate(distances + blurs), np.minimum.accumulate((distances - blurs)[::-1])[::-1]
    inner, outer = np.r_[0, inner], np.r_[outer, np.inf]
    # Far values that rounding keeps from the tolerance are left to a nearer shift.
    good = int(np.argmin(np.r_[pairs.errors[order] <= tol, False]))
    most = min(task.most, good) if 0 < good < len(pairs) else task.most
    least = np.where(np.arange(len(inner)) >= most, inner, np.maximum(inner, task.radius))
    gaps = np.flatnonzero(least < outer)
    if not len(gaps):
        return 0.0
    low, high = least[gaps[0]], min(outer[gaps[0]], 2 * least[gaps[0]])
    return float(low + _INTO_THE_GAP * (high - low))


def _piece(pairs: Ritz, shift: float, low: float, high: float) -> Piece:
    return Piece(low, high, pairs, pairs.radii(shift, low, high)).between(low, high)
