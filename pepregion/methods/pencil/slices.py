"""One slice of a pencil: the eigenvalues nearest a shift, with their bounds, and an interval that holds no others."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space

from ...arrays import leading_count
from ...parallel import runtime
from ...problem.moves import shifts_clear_of
from ...problem.pencil import Pencil
from ...slepc.converged import Breakdown
from ...slepc.dominant import dominant_subspace
from ...verify.certificate import share_of_risk
from .copies import nearest_others, product_in_units
from .inverted import Inverted
from .ritz import Ritz, orthonormalising, polished
from .sturm import holds_no_other

# Values found beyond the interval widen the gap that the check works in: a few, and one for so many inside.
_SPARE = 2
_INSIDE_PER_SPARE = 14
# The interval's end lies this part of the way from its last value to the next.
_INTO_THE_GAP = 0.05
# It keeps this many times their doubt, and the solves' error, from both.
_CLEAR = 8.0
# A Krylov residual is relative to μ, and a backward error to all of K. So it may be looser, within these factors, the
# smaller the part of the spectrum that is sought.
_LOOSER = (0.01, 10.0)
_SMALL_PART = 0.01
_FIRST_BLOCK = 8
# Rigid motions lie within this many times the distance of 0 from the shift.
_RIGID_REACH = 30.0
# Copies may take a slice this far past its size.
_MOST_COPIES = 2000
# Up to so many unknowns, the whole space costs less than a Krylov space.
_FEW_UNKNOWNS = 64


@dataclass(frozen=True)
class PencilSlice:
    """The eigenvalues within `radius` of `shift`; about `expected` of them, and at `most` so many."""

    shift: float
    radius: float
    expected: int
    most: int
    # If it finds nothing below its interval, it checks so many times as far on that side.
    further_below: float = 2.0
    # Beyond this distance the values crowd, and SLEPc does not wait for spare ones.
    sight: float = np.inf


@dataclass(frozen=True, eq=False)
class Piece:
    """Eigenvalues, each within its radius of a value of the `pairs`. If `is_whole`, all from `low` to `high`."""

    low: float
    high: float
    pairs: Ritz
    radii: np.ndarray
    is_whole: bool = True

    @classmethod
    def empty(cls, pencil: Pencil, low: float, high: float) -> Piece:
        return cls(low, high, Ritz.none(len(pencil.units)), np.empty(0))

    def between(self, low: float, high: float) -> Piece:
        first, last = np.searchsorted(self.pairs.values, [low, high])
        return replace(self, low=low, high=high, pairs=self.pairs[first:last], radii=self.radii[first:last])

    def without_vectors(self) -> Piece:
        return replace(self, pairs=self.pairs.without_vectors())

    def with_vectors(self, vectors: np.ndarray) -> Piece:
        return replace(self, pairs=replace(self.pairs, vectors=vectors))


def inverted_for(pencil: Pencil, task: PencilSlice) -> Inverted | None:
    """None if rounding spoils the solves all around the shift."""
    for shift in shifts_clear_of(pencil.evaluator, task.shift, stays_real=True, expected=task.radius):
        operator = Inverted.at(pencil, shift.real)
        if operator is not None:
            return operator
    return None


def solve_slice(operator: Inverted, task: PencilSlice, tol: float, number: int) -> Piece:
    """SLEPc proposes vectors, and a Sturm check says whether they are all. If not, block Arnoldi finds more."""
    pencil = operator.pencil
    looser = np.clip(_SMALL_PART * pencil.masses / task.expected, *_LOOSER)
    if task.sight < np.inf:
        # Beside a crowd, polishing gains next to nothing.
        looser = min(_LOOSER)
    krylov_tol = min(tol * looser, np.sqrt(tol))
    rigid = _rigid_motions(operator, krylov_tol)
    task = replace(task, shift=operator.shift, radius=task.radius + abs(operator.shift - task.shift))
    # However many the rigid motions are, the slice looks past them.
    task = replace(task, most=max(task.most, rigid.shape[1] + 1))
    pairs = polished(operator, _proposed(operator, rigid, task, krylov_tol), tol)

    width = _FIRST_BLOCK
    draw = 0
    while not _are_all(pencil, pairs, tol):
        draw += 1
        seed = 1000 * (number + 1) + 2 * draw
        radius = _clear_radius(operator, pairs, task, tol)
        if radius:
            piece = _checked(operator, pairs, task, radius, share_of_risk(number, draw), seed)
            if piece is not None:
                return piece
        width = max(width, _with_spares(task.expected) - len(pairs))
        others = nearest_others(operator, pairs.vectors, width, radius or np.inf, krylov_tol, seed + 1)
        grown = polished(operator, np.hstack([pairs.vectors, others]), tol)
        if not len(pairs) < len(grown) <= task.most + _MOST_COPIES:
            return _unchecked(pairs, operator.shift)
        pairs = grown
        width *= 2
    return _piece(pairs, operator.shift, -np.inf, np.inf)


def _are_all(pencil: Pencil, pairs: Ritz, tol: float) -> bool:
    """But if only some are too rough, those are left to a nearer shift."""
    rough = np.count_nonzero(pairs.errors > tol)
    return len(pairs) >= pencil.masses and rough in (0, len(pairs))


def _checked(operator: Inverted, pairs: Ritz, task: PencilSlice, radius: float, risk: float, seed: int) -> Piece | None:
    """None if the interval of that radius may hold other eigenvalues."""
    shift = operator.shift
    is_lowest = shift < 0 and not np.any(pairs.values < shift - radius)
    below = task.further_below * radius if is_lowest else radius
    # The solves are those of a slightly different pencil.
    margin = 1 + _CLEAR / 2 * operator.error
    if not holds_no_other(operator, pairs.vectors, shift - below * margin, shift + radius * margin, risk, seed):
        return None
    return _piece(pairs, shift, shift - below, shift + radius)


def _unchecked(pairs: Ritz, shift: float) -> Piece:
    """With no gap to go by, the bounds are of the first order."""
    first_order = np.sqrt(len(pairs)) * pairs.leaks * np.abs(pairs.values - shift)
    return Piece(shift, shift, pairs, pairs.doubts + _CLEAR * first_order, is_whole=False)


def _piece(pairs: Ritz, shift: float, low: float, high: float) -> Piece:
    return Piece(low, high, pairs, pairs.radii(shift, low, high)).between(low, high)


def _with_spares(count: int) -> int:
    return count + _SPARE + count // _INSIDE_PER_SPARE


def _rigid_motions(operator: Inverted, tol: float) -> np.ndarray:
    """They are taken out first, since they would drown the others in rounding."""
    pencil = operator.pencil
    rigid = operator.start[:, :0]
    if not operator.is_free or pencil.layout.size <= _FEW_UNKNOWNS:
        return rigid
    radius = _RIGID_REACH * abs(operator.shift)
    width = _FIRST_BLOCK
    while True:
        more = nearest_others(operator, rigid, width, radius, tol, seed=width, or_one=False)
        rigid = np.hstack([rigid, more @ orthonormalising(pencil.inner(more, pencil.mass @ more))])
        if more.shape[1] < width:
            return rigid
        width *= 2


def _proposed(operator: Inverted, rigid: np.ndarray, task: PencilSlice, tol: float) -> np.ndarray:
    """The `rigid` motions, and SLEPc's vectors for the others."""
    pencil = operator.pencil
    if pencil.layout.size <= _FEW_UNKNOWNS:
        return _everything(operator)
    taken = rigid.shape[1]
    most = min(_with_spares(max(task.most - taken, 0)), pencil.masses - taken)
    expected = min(_with_spares(max(task.expected - taken, 0)), most)
    if not most:
        return rigid
    if not runtime.has_slepc() or pencil.layout.has_idle_rank or pencil.masses - taken <= 2 * expected:
        return np.hstack([rigid, nearest_others(operator, rigid, expected, task.radius, tol, seed=1)])

    def wanted(moduli: np.ndarray) -> int:
        count = _with_spares(int(np.sum(moduli * task.radius >= 1)))
        if task.sight < np.inf:
            return min(count, int(np.sum(moduli * task.sight >= 1)))
        return count

    units = pencil.units[:, None]
    apply = product_in_units(operator, rigid)
    if taken:
        start = apply(pencil.random(2, 1) / units)
    else:
        start = operator.start / units
    try:
        basis = dominant_subspace(pencil.layout, apply, start[:, 0], tol, expected, most, wanted)
    except Breakdown:
        return rigid
    basis *= units
    if taken:
        return np.hstack([rigid, basis])
    return basis


def _everything(operator: Inverted) -> np.ndarray:
    """The motions with mass, each with what it forces on the unknowns without."""
    pencil = operator.pencil
    rows = pencil.layout.rows
    unknowns = np.eye(pencil.layout.size, dtype=pencil.dtype)[rows.start : rows.stop] * pencil.units[:, None]
    basis = unknowns @ orthonormalising(pencil.inner(unknowns, pencil.mass @ unknowns))
    if basis.shape[1] == pencil.layout.size:
        return basis
    massless = unknowns @ null_space(pencil.inner(pencil.mass @ basis, unknowns), 0)
    forces = pencil.stiffness @ massless
    forced = np.linalg.lstsq(pencil.inner(forces, massless), pencil.inner(forces, basis), None)[0]
    return basis - massless @ forced


def _clear_radius(operator: Inverted, pairs: Ritz, task: PencilSlice, tol: float) -> float:
    """The least radius that does the task, and passes clear of the values. 0 if the values do not get that far."""
    pairs = pairs.without_vectors()[np.argsort(np.abs(pairs.values - task.shift))]
    distances = np.abs(pairs.values - task.shift)
    blurs = _CLEAR * (pairs.doubts + (operator.error + pairs.leaks) * distances)
    # Gap k has k values inside it.
    gap_starts = np.append(0, np.maximum.accumulate(distances + blurs))
    gap_stops = np.append(np.minimum.accumulate((distances - blurs)[::-1])[::-1], np.inf)

    # Far values that rounding keeps from the tolerance are left to a nearer shift.
    enough = task.most
    good = leading_count(pairs.errors <= tol)
    if 0 < good < len(pairs):
        # Their copies go with them.
        clear = np.flatnonzero(gap_starts[: good + 1] < gap_stops[: good + 1])
        enough = min(enough, int(clear.max(initial=0)) or good)
    # With fewer inside, the radius must be the task's at least.
    gap_starts[:enough] = np.maximum(gap_starts[:enough], task.radius)

    usable = np.flatnonzero(gap_starts < gap_stops)
    if not len(usable):
        return 0.0
    start = gap_starts[usable[0]]
    stop = min(gap_stops[usable[0]], 2 * start)
    return float(start + _INTO_THE_GAP * (stop - start))
