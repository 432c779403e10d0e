"""A count from two inertia tests: the damped form of the Sturm check.

If K − aM and K − bM have the same inertia, no mode lies between a and b. On a circle that misses the ovals of all
other modes, P stays nonsingular while the coupling is turned off. So as many eigenvalues lie inside it as zeros of
the modes' own polynomials.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...bases import Basis, roots
from ...geometry.shapes import Hulls
from ..artefacts import zeros_of
from .damping import Model
from .energy import Energy
from .form import Unprovable
from .ovals import coupling, ovals

# Each probe is one factorization, and shows about a dozen modes above its shift.
_PROBES = 4
_PROBE_STEPS = 50
# A Ritz value with this relative residual places its mode well enough, and a test stays this share of a gap from it.
_CONVERGED = 1e-3
_CLEARANCE = 0.005
# A probe looks no further than this multiple of its shift.
_REACH = 16
# The least width of a ring, relative to its radius: far more than the widening of the sets on either side.
_THINNEST = 1e-4
# Where in a gap a ring may start, and what share of the rest it may take.
_STARTS = (0, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9)
_WIDTHS = (0.9, 0.5, 0.1)
_MOST_CELLS = 8192


@dataclass(frozen=True, eq=False)
class Gap:
    """No eigenvalue has inner ≤ |z| ≤ outer, `count` lie inside, and all lie in `ovals`."""

    inner: float
    outer: float
    count: int
    ovals: Hulls


def first_gap(energy: Energy, model: Model, radius: float) -> Gap:
    """The first that can be proven from `radius` outward."""
    # Start just below the modes whose ovals reach the circle; if the gap is there, the probe is its first test.
    t = energy.pair[1] * (radius / _modulus(model, energy.pair[1])) ** 2
    shift = max(t - 1.5 * coupling(model, np.array([t, 1])) @ radius ** np.arange(3.0) - _THINNEST * t, t / 4)
    for _ in range(_PROBES):
        with energy.shifted(shift, 1) as probe:
            if probe is None:
                shift *= 1 + _CLEARANCE
                continue
            known = (shift, probe.negative)
            estimates = energy.modes_near(probe, _PROBE_STEPS)
        for low, high in _openings(energy, shift, *estimates):
            if gap := _proven(energy, model, radius, low, high, known):
                return gap
            shift = max(shift, (low + high) / 2)
    raise Unprovable(
        f"no gap can be proven between {radius:.6g} and {max(radius, _modulus(model, shift)):.6g}: the modes there "
        "are closer together than the bandwidth of the damping, or than rounding can resolve"
    )


def _modulus(model: Model, t: float) -> float:
    """The geometric mean of |z| over the two zeros of a mode."""
    constant, _, leading = model.center @ [t, 1]
    return float(np.sqrt(np.abs(constant / leading)))


def _openings(energy: Energy, shift: float, values: np.ndarray, residuals: np.ndarray) -> Iterator[tuple[float, float]]:
    """Intervals that seem to hold no mode, from the shift outward."""

    def clear_of(low: float, high: float) -> tuple[float, float]:
        room = _CLEARANCE * (high - low)
        return low + room + energy.blur(low), high - room - energy.blur(high)

    low = max(shift + 1 / (values[0] - residuals[0]), 0) if values[0] < 0 else 0
    ceiling = _REACH * shift
    for value, residual in zip([*values[::-1], 0], [*residuals[::-1], 0]):
        high = min(shift + 1 / (value + residual), ceiling) if value > 0 else ceiling
        start, end = clear_of(low, high)
        if start < shift < end:
            yield shift, end
        if start < end:
            yield start, end
        if high == ceiling or residual > _CONVERGED * value:
            return
        low = shift + 1 / (value - residual)


def _proven(
    energy: Energy, model: Model, radius: float, low: float, high: float, known: tuple[float, int]
) -> Gap | None:
    """Factorizations are spent only on a gap that would give a ring. `known` is a shift and its number of modes."""
    size = energy.size
    intervals = [(min(model.lowest, low), low), (high, np.inf)]
    if low == known[0] and known[1] in (0, size):
        del intervals[0 if known[1] == 0 else 1]
    shape = ovals(model, intervals)
    ring = _ring(shape, max(radius, _modulus(model, low)), _modulus(model, high))
    if ring is None:
        return None
    modes = known[1] if low == known[0] else _modes_below(energy, low, 1)
    if modes is None or modes < size and modes != _modes_below(energy, high, -1):
        return None
    inside = [np.count_nonzero(np.abs(roots(model.center @ [t, 1])) < sum(ring) / 2) for t in (low, high)]
    zeros, kinds = zeros_of(model.artefacts[0], Basis.named("power", 2))
    artefacts = model.artefacts[1][kinds[np.abs(zeros) < sum(ring) / 2]].sum()
    return Gap(*ring, int(modes * inside[0] + (size - modes) * inside[1] + artefacts), shape)


def _modes_below(energy: Energy, t: float, side: int) -> int | None:
    with energy.shifted(t, side) as found:
        return None if found is None else found.negative


def _ring(shape: Hulls, low: float, high: float) -> tuple[float, float] | None:
    """A ring between these radii that misses the shape, as near to `low` as can be."""
    if not low < high < np.inf:
        return None
    for start in _STARTS:
        inner = low + start * (high - low)
        thinnest = inner * (1 + _THINNEST)
        if _misses(shape, inner, thinnest):
            wider = (inner + share * (high - inner) for share in _WIDTHS)
            return inner, next((r for r in wider if r > thinnest and _misses(shape, inner, r)), thinnest)
    return None


def _misses(shape: Hulls, inner: float, outer: float, sectors: int = 64) -> bool:
    """Whether the ring certainly does, by halving the cells of a polar grid."""
    depth = (outer - inner) / 2
    angle = np.pi / sectors
    moduli = np.full(sectors, inner + depth)
    angles = 2 * angle * np.arange(sectors)
    while len(moduli) <= _MOST_CELLS and angle > _THINNEST**3:
        z = moduli * np.exp(1j * angles)
        # A cell's corners are nearer than this by more than any rounding.
        open_cells = shape.meets(z, np.full(len(z), depth + outer * angle))
        if not open_cells.any():
            return True
        if shape.meets(z[open_cells], np.zeros(open_cells.sum())).any():
            return False
        moduli = moduli[open_cells]
        angles = angles[open_cells]
        if depth > outer * angle:
            depth /= 2
            moduli = np.r_[moduli - depth, moduli + depth]
            angles = np.r_[angles, angles]
        else:
            angle /= 2
            moduli = np.r_[moduli, moduli]
            angles = np.r_[angles - angle, angles + angle]
    return False
