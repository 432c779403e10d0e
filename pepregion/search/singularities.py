"""Where a split form's functions are not analytic in a window, before anything is factored.

Cells are quartered while their disks show negative powers. A few cells stay at a pole, a line of them along a cut, and
all of them where a function is nowhere analytic. They are also quartered where a function is uneven.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..errors import InputError
from ..geometry.cells import Cells
from ..geometry.windows import Window
from ..parallel.team import Team
from ..problem.functions import Functions
from ..problem.samples import FEW_SAMPLES, circles, defects
from ..problem.uneven import FINEST, looked_at
from ..text import number
from .cover import Disks

_MOST_CELLS = 1500
# The cells of a line double at each level, and those of an area grow fourfold.
_AREA_GROWTH = 2.8
# Over two levels the defect of a kink falls to a quarter, and that of a cut stays.
_FADING = 0.5
# Failing cells within so many radii are one singularity; one that spans more than the second is a cut.
_TOGETHER = 4.0
_POINT = 40.0
# The search keeps these parts of the window's radius away from a point: the first for a start, and then the others.
_CLEAR_OF_A_POINT = (1e-2, 1e-4, 1e-6)
# It keeps this part away from a cut; near an end, only the second part of the distance from that.
_CLEAR_OF_A_CUT = 0.04
_TAPER = 0.25


@dataclass(frozen=True, eq=False)
class Singularity:
    """The search keeps out of a disk about each of its `points`, and out of those along a `cut`.

    The radius of the first can be each of the `clearances` in turn.
    """

    name: str
    points: np.ndarray
    clearances: np.ndarray
    cut: Disks

    def zones(self, level: int) -> Disks:
        return self.cut.joined(Disks(self.points, np.full(len(self.points), self.clearances[level])))

    def left_out(self, level: int) -> str:
        clearance = f"{self.clearances[level]:.1e}"
        if len(self.cut.centers):
            return f"what lies within {self.cut.radii.max():.1e} of it, less towards its ends, or {clearance} of those"
        return f"what lies within {clearance} of it"


def singularities(functions: Functions, window: Window, team: Team) -> list[Singularity]:
    """Collective."""
    found = []
    for k in range(len(functions.functions)):
        own = [
            _singularity(functions, k, window, team, group, step)
            for group, step in _connected(_failing_cells(functions, k, window, team))
        ]
        for pole in functions.known_poles(k):
            if window.contains(pole) and not any(each.zones(-1).covers(pole) for each in own):
                own.append(_at_point(f"{functions.called(k)} has a pole at {number(pole)}", pole, 0.0, window))
        found += own
    return found


def _connected(cells: Cells) -> list[tuple[np.ndarray, float]]:
    """The centres of each group of cells, and their radius."""
    if not len(cells):
        return []
    tree = cKDTree(np.column_stack([cells.centers.real, cells.centers.imag]))
    step = float(cells.radii.max())
    count, labels = connected_components(tree.sparse_distance_matrix(tree, _TOGETHER * step), directed=False)
    return [(cells.centers[labels == label], step) for label in range(count)]


def _at_point(name: str, point: complex, doubt: float, window: Window) -> Singularity:
    clearances = np.multiply(_CLEAR_OF_A_POINT, window.hull.radius) + doubt
    return Singularity(name, np.array([point]), clearances, Disks.none())


def _singularity(
    functions: Functions, k: int, window: Window, team: Team, centers: np.ndarray, step: float
) -> Singularity:
    first = centers[np.argmax(np.abs(centers - centers[0]))]
    last = centers[np.argmax(np.abs(centers - first))]
    if abs(last - first) <= _POINT * step:
        middle = complex(centers.mean())
        name = f"{functions.called(k)} has a pole or a branch point at {_place(middle, step)}"
        return _at_point(name, middle, abs(last - first) + 2 * step, window)

    name = f"{functions.called(k)} has a cut from {_place(first, step)} to {_place(last, step)}"
    ends, doubts = zip(*(_end_of_cut(functions, k, team, end, step, centers) for end in (first, last)))
    clearances = np.multiply(_CLEAR_OF_A_POINT, window.hull.radius) + 2 * _POINT * max(doubts)
    zones = _along_cut(centers, np.array(ends), _CLEAR_OF_A_CUT * window.hull.radius, clearances[-1] / 2)
    return Singularity(name, np.array(ends), clearances, zones)


def _along_cut(centers: np.ndarray, ends: np.ndarray, widest: float, nearest: float) -> Disks:
    """Disks that cover it, and shrink towards its ends until they are `nearest` to those."""
    distances = np.abs(centers[:, None] - ends).min(axis=1)
    is_needed = _TAPER * distances < widest
    is_needed[np.unique(np.round(4 * centers / widest), return_index=True)[1]] = True
    zones = Disks(centers[is_needed], np.minimum(_TAPER * distances[is_needed], widest))
    # The cells are too coarse to follow the cut into its ends, so it is taken to be straight there.
    ratio = 1 - _TAPER / 2
    for end in ends:
        inward = _last_stretch(centers, end) - end
        shares = ratio ** np.arange(np.log(nearest / abs(inward)) / np.log(ratio))
        zones = zones.joined(Disks(end + shares * inward, _TAPER * shares * abs(inward)))
    return zones


def _last_stretch(centers: np.ndarray, end: complex) -> complex:
    """The middle of a cut's cells next to an end."""
    return complex(centers[np.argsort(np.abs(centers - end))[: int(4 * _POINT)]].mean())


def _end_of_cut(
    functions: Functions, k: int, team: Team, end: complex, step: float, centers: np.ndarray
) -> tuple[complex, float]:
    """A branch point near the last cell of a cut, and how well it is placed; or that cell, if the cut goes on."""
    inside = _last_stretch(centers, end)
    outward = (end - inside) / abs(end - inside)
    grid = np.arange(-8, 9)
    offsets = (grid[:, None] + 1j * grid).ravel()
    tip = end
    radius = step
    while radius > FINEST * functions.scale:
        radius /= 2
        candidates = tip + radius * offsets
        points = circles(candidates, np.full(len(candidates), radius), FEW_SAMPLES)
        failing = candidates[defects(points, _agreed(functions, k, team, points)) > 0]
        if not len(failing):
            return tip, 2 * radius
        heights = (failing / outward).real
        tip = complex(failing[heights >= heights.max() - radius].mean())
        if abs(tip - end) > 2 * _TOGETHER * step:
            return end, 0.0
    return tip, radius


def _place(z: complex, step: float) -> str:
    digits = -int(np.ceil(np.log10(_POINT * step / 4)))
    return number(complex(round(z.real, digits), round(z.imag, digits)))


def _failing_cells(functions: Functions, k: int, window: Window, team: Team) -> Cells:
    cells = Cells.around(float(window.farthest(np.array(0j))))
    counts: list[int] = []
    medians: list[float] = []
    while True:
        cells = cells[window.distance(cells.centers) <= cells.radii]
        if not len(cells):
            return cells
        if cells.radii.max() > window.hull.radius / 2:
            cells = cells.quartered()
            continue

        look = looked_at(cells, partial(_agreed, functions, k, team))
        is_failing = look.defects > 0
        counts.append(int(np.count_nonzero(is_failing)))
        medians.append(float(np.median(look.defects[is_failing])) if counts[-1] else 0)
        if cells.radii.max() <= FINEST * functions.scale:
            return cells[is_failing]
        if counts[-1] > _MOST_CELLS and len(counts) > 2:
            break
        cells = look.quartered(is_failing)

    cells = cells[is_failing]
    if len(look.void):
        raise InputError(f"{functions.called(k)} returns NaN or Inf in the window, at z = {number(look.void[0])}")
    is_fading = medians[-1] < _FADING * medians[-3]
    if is_fading or counts[-1] > _AREA_GROWTH**2 * counts[-3]:
        fast = "" if is_fading else ", or it oscillates too fast for so large a window"
        raise InputError(
            f"{functions.called(k)} is not analytic near z = {number(cells.centers[len(cells) // 2], 3)}{fast}. "
            "abs, conj, real, imag and interpolated tables are not; fit a law such as a Prony series to a table"
        )
    return cells


def _agreed(functions: Functions, k: int, team: Team, points: np.ndarray) -> np.ndarray:
    return np.asarray(functions.agreed(points, team, k)[0])
