"""Where a split form's functions are not analytic in a window, before anything is factored.

Cells are quartered while their disks show negative powers. A few cells stay at a pole, a line of them along a cut, and
all of them where a function is nowhere analytic.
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
# The cells of a line double at each level, and those of an area grow fourfold.
_AREA_GROWTH = 2.8
# Over two levels the defect of a kink falls to a quarter, and that of a cut stays.
_FADING = 0.5
# Failing cells within so many radii are one singularity; one that spans more than the second is a cut.
_TOGETHER = 4.0
_POINT = 40.0
# The search keeps these parts of the window's radius away from a pole, and from a cut.
_CLEAR_OF_POLE = 0.01
_CLEAR_OF_CUT = 0.04
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Singularities:
    """In words, and the `zones` about them that are not searched."""

    names: list[str]
    zones: Disks


def singularities(functions: Functions, window: Window, team: Team) -> Singularities:
    """Collective."""
    names: list[str] = []
    centers: list[complex] = []
    radii: list[float] = []
    size = window.hull.radius
    for k in range(len(functions.functions)):
        if not len(cells := _failing_cells(functions, k, window, team)):
            continue
        tree = cKDTree(np.column_stack([cells.centers.real, cells.centers.imag]))
        step = cells.radii.max()
        count, groups = connected_components(tree.sparse_distance_matrix(tree, _TOGETHER * step), directed=False)
        for group in (cells.centers[groups == label] for label in range(count)):
            first = group[np.argmax(np.abs(group - group[0]))]
            last = group[np.argmax(np.abs(group - first))]
            middle = group.mean()
            if abs(last - first) <= _POINT * step:
                names.append(f"{functions.called(k)} has a pole or a branch point at {_place(middle, step)}")
                places = np.array([middle])
                reach = _CLEAR_OF_POLE * size + _POINT * step
            else:
                names.append(f"{functions.called(k)} has a cut from {_place(first, step)} to {_place(last, step)}")
                reach = _CLEAR_OF_CUT * size
                places = group[np.unique(np.round(4 * group / reach), return_index=True)[1]]
            centers = centers + places.tolist()
            radii = radii + [reach] * len(places)
    for k in range(len(functions.functions)):
        for pole in functions.known_poles(k):
            if window.contains(pole) and not Disks(np.array(centers), np.array(radii)).covers(pole):
                names.append(f"{functions.called(k)} has a pole at {number(pole)}")
                centers = [*centers, pole]
                radii = [*radii, _CLEAR_OF_POLE * size]
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], f"there are {len(names) - _MOST_NAMED} more"]
    return Singularities(names, Disks(np.array(centers, complex), np.array(radii)))


def _place(z: complex, step: float) -> str:
    digits = -int(np.ceil(np.log10(_POINT * step / 4)))
    return number(complex(round(z.real, digits), round(z.imag, digits)))


def _failing_cells(functions: Functions, k: int, window: Window, team: Team) -> Cells:
    cells = Cells.around(float(window.farthest(np.array(0j))))
    counts: list[int] = []
    medians: list[float] = []
    while True:
        cells = cells[window.distance(cells.centers) <= cells.radii]
        if len(cells) and cells.radii.max() <= window.hull.radius / 2:
            points = circles(cells.centers, 1.1 * cells.radii, FEW_SAMPLES)
            samples = functions.agreed(points, team, k)[0]
            sizes = defects(points, samples)
            cells = cells[sizes > 0]
            counts = [*counts, np.count_nonzero(sizes)]
            medians.append(float(np.median(sizes[sizes > 0])) if len(cells) else 0)
        if not len(cells) or cells.radii.max() <= _FINEST * functions.scale and counts:
            return cells
        if len(cells) > _MOST_CELLS and len(counts) > 2:
            break
        cells = cells.quartered()
    if len(void := points[~np.isfinite(samples).any(axis=1), 0]):
        raise InputError(f"{functions.called(k)} returns NaN or Inf in the window, at z = {number(void[0])}")
    is_fading = medians[-1] < _FADING * medians[-3]
    if is_fading or counts[-1] > _AREA_GROWTH**2 * counts[-3]:
        fast = "" if is_fading else ", or it oscillates too fast for so large a window"
        raise InputError(
            f"{functions.called(k)} is not analytic near z = {number(cells.centers[len(cells) // 2], 3)}{fast}. "
            "abs, conj, real, imag and interpolated tables are not; fit a law such as a Prony series to a table"
        )
    return cells
