"""What a theorem returns: a set that holds every eigenvalue, and what it knows about counts."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.shapes import Disks, Shape
from ..geometry.windows import Disk, as_answer

# Every set is widened by this much of |z|, so that it also holds eigenvalues as solvers return them.
PAD = 1e-7


def disks_of(shape: Shape) -> list[Disk]:
    if isinstance(shape, Disks):
        return [Disk(center, shape.radius) for center in shape.centers]
    return []


def to_chart(z: np.ndarray, pole: complex | None) -> np.ndarray:
    """w = 1/(z − pole), the variable of the reversed polynomial; z itself without a pole."""
    if pole is None:
        return z
    with np.errstate(all="ignore"):
        return np.where(np.isinf(z), 0, 1 / (z - pole))


@dataclass(frozen=True, eq=False)
class Part:
    """A component of one bound, and the number of eigenvalues in it."""

    shape: Shape = field(repr=False)
    count: int

    @property
    def disks(self) -> list[Disk]:
        return disks_of(self.shape)


@dataclass(frozen=True, eq=False)
class Bound:
    """One theorem's set. With a `pole`, the set and its disks are in the variable w = 1/(z − pole)."""

    name: str
    # The set is the intersection of these; the first is the one that `disks` describes.
    shapes: tuple[Shape, ...] = field(repr=False)
    proven: bool = True
    components: tuple[Part, ...] = ()
    pole: complex | None = None
    # Points and weights: a component of the last shape holds as many eigenvalues as the weights in it add up to.
    anchors: tuple[np.ndarray, np.ndarray] | None = field(default=None, repr=False)

    @property
    def disks(self) -> list[Disk]:
        """The disks whose union is the set, or covers it; empty for a bound of another form."""
        return disks_of(self.shapes[0])

    @property
    def radius(self) -> float:
        """This bound's own limit on |z| (on |w| with a pole)."""
        return min(shape.reach for shape in self.shapes)

    def contains(self, z: ArrayLike) -> Any:
        points = to_chart(np.asarray(z, dtype=complex), self.pole)
        flat = points.ravel()
        with np.errstate(all="ignore"):
            inside = self.meets(flat, PAD * np.abs(flat))
        return as_answer(inside.reshape(points.shape) & np.isfinite(points))

    def meets(self, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        return meets_all(self.shapes, z, r)


def meets_all(shapes: tuple[Shape, ...], z: np.ndarray, r: np.ndarray) -> np.ndarray:
    left = np.arange(len(z))
    for shape in shapes:
        left = left[shape.meets(z[left], r[left])]
    found = np.zeros(len(z), bool)
    found[left] = True
    return found
