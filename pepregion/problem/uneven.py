"""Judging a function by its own size at each place.

Where it is far smaller than on a circle around, as next to a zero, that circle's samples would not show a pole. Such
cells are uneven, and are looked at more closely.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..geometry.cells import Cells
from ..geometry.windows import Box
from .samples import FEW_SAMPLES, circles, defects

Sample = Callable[[np.ndarray], np.ndarray]

# A cell is sampled on a circle of so many times its radius.
_AROUND = 1.1
# A function is uneven on a cell if it has a zero there, or its moduli differ by this factor.
_UNEVEN = 100.0
# One that is uneven on more cells than this is so nearly everywhere, as an exponential is.
_MOST_UNEVEN = 400
# Its own rounding is measured by differences over this part of a circle's radius. With more of that than this part
# of its size, a closer look would show nothing.
_NOISE_STEP = 1e-5
_DROWNED = 1e-6
# No cell is smaller than this part of the window's scale.
FINEST = 1e-10


@dataclass(frozen=True, eq=False)
class Look:
    """At some cells. Those with the label 1 are parts of an uneven one."""

    cells: Cells
    defects: np.ndarray
    is_uneven: np.ndarray
    # A point of each circle on which the function has no value at all.
    void: np.ndarray

    def quartered(self, is_also_wanted: np.ndarray | bool) -> Cells:
        """The parts of the uneven ones, and of some more."""
        cells = self.cells.labelled(self.cells.labels | self.is_uneven)
        return cells[self.is_uneven | is_also_wanted].quartered()


def looked_at(cells: Cells, sample: Sample) -> Look:
    points = circles(cells.centers, _AROUND * cells.radii, FEW_SAMPLES)
    samples = sample(points)
    sizes = defects(points, samples)
    is_uneven = _are_uneven(samples)

    # Next to a zero, a function may be what is left of far larger terms.
    small = np.flatnonzero(cells.labels)
    noises = _noises(sample, points[small], samples[small])
    sizes[small[sizes[small] <= noises]] = 0
    is_uneven[small[noises >= _DROWNED]] = False
    if np.count_nonzero(is_uneven) > _MOST_UNEVEN:
        is_uneven[:] = False
    return Look(cells, sizes, is_uneven, points[~np.isfinite(samples).any(axis=1), 0])


def _are_uneven(samples: np.ndarray) -> np.ndarray:
    moduli = np.abs(samples)
    with np.errstate(all="ignore"):
        turns = np.angle(np.roll(samples, -1, axis=1) / samples).sum(axis=1)
    return np.asarray((np.abs(turns) > np.pi) | (moduli.max(axis=1) > _UNEVEN * moduli.min(axis=1)))


def _noises(sample: Sample, points: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """The function's rounding on each circle, as a part of its size: what is left in most third differences."""
    if not len(points):
        return np.empty(0)
    steps = _NOISE_STEP * (points[:, ::4] - points.mean(axis=1, keepdims=True))
    near = sample(points[:, ::4, None] + steps[..., None] * np.arange(4))
    differences = np.sort(np.abs(np.diff(near, 3)[..., 0]), axis=1)
    with np.errstate(all="ignore"):
        return np.nan_to_num(differences[:, 2 * differences.shape[1] // 3] / np.abs(samples).max(axis=1))


def failing_uneven_cells(sample: Sample, box: Box, finest: float) -> Cells:
    """Of all sizes: those that show a singularity on the way to where the function is small."""
    cells = Cells.around(float(box.farthest(np.array(0j))))
    failing = [cells[np.empty(0, int)]]
    while True:
        cells = cells[box.distance(cells.centers) <= cells.radii]
        if not len(cells) or cells.radii.max() < finest:
            return Cells.joined(failing)
        if cells.radii.max() > box.hull.radius:
            cells = cells.quartered()
            continue
        with np.errstate(all="ignore"):
            look = looked_at(cells, sample)
        failing.append(cells[look.defects > 0])
        cells = look.quartered(False)
