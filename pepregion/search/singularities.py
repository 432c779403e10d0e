"""Where a split form's functions are not analytic in a window, before anything is factored.

Cells are quartered while their disks show negative powers. A few cells stay at a pole, a line of them along a cut, and
all of them where a function is nowhere analytic. They are also quartered where a function is far smaller than on
their circles, which would hide a pole.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..errors import InputError
from ..geometry.cells import Cells
from ..geometry.windows import Window
from ..parallel.team import Team
from ..problem.functions import FEW_SAMPLES, Functions, circles, defects
from ..text import number
from .cover import Disks

_MOST_CELLS = 1500
# A singularity is placed to this part of the window's scale.
_FINEST = 1e-10
# A cell is sampled on a circle of so many times its radius.
_AROUND = 1.1
# The cells of a line double at each level, and those of an area grow fourfold.
_AREA_GROWTH = 2.8
# Over two levels the defect of a kink falls to a quarter, and that of a cut stays.
_FADING = 0.5
# A function is uneven on a cell if it has a zero there, or its moduli differ by this factor.
_UNEVEN = 100.0
# One that is uneven on more cells than this is so nearly everywhere, as an exponential is.
_MOST_UNEVEN = 400
# Its own rounding is measured by differences over this part of a circle's radius. With more of that than this part
# of its size, a closer look would show nothing.
_NOISE_STEP = 1e-5
_DROWNED = 1e-6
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
    widest = _CLEAR_OF_A_CUT * window.hull.radius
    ends, doubts = zip(*(_end_of_cut(functions, k, team, end, step, centers) for end in (first, last)))
    # The cells are too coarse to follow the cut into its ends, so it is taken to be straight there.
    distances = np.abs(centers[:, None] - np.array(ends)).min(axis=1)
    places = [
        centers[np.unique(np.round(4 * centers / widest), return_index=True)[1]],
        centers[distances < widest / _TAPER],
    ]
    radii = [np.clip(_TAPER * np.abs(some[:, None] - np.array(ends)).min(axis=1), 0, widest) for some in places]
    clearances = np.multiply(_CLEAR_OF_A_POINT, window.hull.radius) + 2 * _POINT * max(doubts)
    for end in ends:
        inward = centers[np.argsort(np.abs(centers - end))[: int(4 * _POINT)]].mean() - end
        shares = (1 - _TAPER / 2) ** np.arange(np.log(clearances[-1] / 2 / abs(inward)) / np.log(1 - _TAPER / 2))
        places.append(end + shares * inward)
        radii.append(_TAPER * shares * abs(inward))
    return Singularity(name, np.array(ends), clearances, Disks(np.concatenate(places), np.concatenate(radii)))


def _end_of_cut(
    functions: Functions, k: int, team: Team, end: complex, step: float, centers: np.ndarray
) -> tuple[complex, float]:
    """A branch point near the last cell of a cut, and how well it is placed; or that cell, if the cut goes on."""
    inside = centers[np.argsort(np.abs(centers - end))[: int(4 * _POINT)]].mean()
    outward = (end - inside) / abs(end - inside)
    grid = np.arange(-8, 9)
    offsets = (grid[:, None] + 1j * grid).ravel()
    tip = end
    radius = step
    while radius > _FINEST * functions.scale:
        radius /= 2
        candidates = tip + radius * offsets
        points = circles(candidates, np.full(len(candidates), radius), FEW_SAMPLES)
        failing = candidates[defects(points, functions.agreed(points, team, k)[0]) > 0]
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

        points = circles(cells.centers, _AROUND * cells.radii, FEW_SAMPLES)
        samples = functions.agreed(points, team, k)[0]
        sizes = defects(points, samples)
        is_uneven = _are_uneven(samples)
        # Next to a zero, a function may be what is left of far larger terms.
        is_small = cells.labels > 0
        noises = _noises(functions, k, team, points[is_small], samples[is_small])
        sizes[is_small] *= (sizes[is_small] > noises) | np.isinf(sizes[is_small])
        is_uneven[is_small] &= noises < _DROWNED
        is_failing = sizes > 0
        if np.count_nonzero(is_uneven & ~is_failing) > _MOST_UNEVEN:
            is_uneven[:] = False

        counts.append(int(np.count_nonzero(is_failing)))
        medians.append(float(np.median(sizes[is_failing])) if counts[-1] else 0)
        if cells.radii.max() <= _FINEST * functions.scale:
            return cells[is_failing]
        if counts[-1] > _MOST_CELLS and len(counts) > 2:
            break
        cells = cells.labelled(is_small | is_uneven)[is_failing | is_uneven].quartered()

    cells = cells[is_failing]
    void = points[~np.isfinite(samples).any(axis=1), 0]
    if len(void):
        raise InputError(f"{functions.called(k)} returns NaN or Inf in the window, at z = {number(void[0])}")
    is_fading = medians[-1] < _FADING * medians[-3]
    if is_fading or counts[-1] > _AREA_GROWTH**2 * counts[-3]:
        fast = "" if is_fading else ", or it oscillates too fast for so large a window"
        raise InputError(
            f"{functions.called(k)} is not analytic near z = {number(cells.centers[len(cells) // 2], 3)}{fast}. "
            "abs, conj, real, imag and interpolated tables are not; fit a law such as a Prony series to a table"
        )
    return cells


def _are_uneven(samples: np.ndarray) -> np.ndarray:
    moduli = np.abs(samples)
    with np.errstate(all="ignore"):
        turns = np.angle(np.roll(samples, -1, axis=1) / samples).sum(axis=1)
    return np.asarray((np.abs(turns) > np.pi) | (moduli.max(axis=1) > _UNEVEN * moduli.min(axis=1)))


def _noises(functions: Functions, k: int, team: Team, points: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """The function's rounding on each circle, as a part of its size: what is left in most third differences."""
    if not len(points):
        return np.empty(0)
    steps = _NOISE_STEP * (points[:, :1] - points.mean(axis=1, keepdims=True))
    near = functions.agreed(points[:, ::4, None] + steps[..., None] * np.arange(4), team, k)[0]
    differences = np.abs(np.diff(near, 3)[..., 0])
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.quantile(differences, 0.7, axis=1) / np.abs(samples).max(axis=1))
