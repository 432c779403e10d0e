"""The part of a window that lies within a distance of a point."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .windows import Box, Disk, Window


@dataclass(frozen=True)
class Clipped(Window):
    """What the `window` and the `disk` have in common.

    >>> Clipped(Box(0, np.inf, -1, 1), Disk(0, 2)).contains([1, -1, 3])
    array([ True, False, False])
    """

    window: Window
    disk: Disk

    def distance(self, z: np.ndarray) -> np.ndarray:
        return np.maximum(self.window.distance(z), self.disk.distance(z))

    def nearest(self, z: np.ndarray) -> np.ndarray:
        """A point of the window beyond the disk is drawn in, towards the window's point nearest the centre."""
        center = self.disk.center
        anchor = self.window.nearest(np.array(center))
        steps = self.window.nearest(z) - anchor
        lengths = np.maximum(np.abs(steps), 1e-300)
        along = (steps / lengths * np.conj(anchor - center)).real
        room = max(self.disk.radius**2 - abs(anchor - center) ** 2, 0)
        longest = np.sqrt(along**2 + room) - along
        return self.window.nearest(anchor + steps * np.minimum(1, longest / lengths))

    def edge(self, t: np.ndarray) -> np.ndarray:
        """For pictures: it is true only of a convex window."""
        return self.nearest(self.box.edge(t))

    @property
    def box(self) -> Box:
        return self.window.box.clipped_to(self.disk.box)

    def farthest(self, z: np.ndarray) -> np.ndarray:
        return np.minimum(self.box.farthest(z), self.disk.farthest(z))


def clipped(window: Window | None, disk: Disk) -> Window:
    """As a plainer window, where it is one. None is the whole plane."""
    center = np.array(disk.center)
    if window is None or window.distance(center) <= -disk.radius:
        return disk
    if window.is_finite and window.farthest(center) <= disk.radius:
        return window
    if type(window) is Box and window.distance(center) <= disk.radius and _is_line_through(window, disk.center):
        return window.clipped_to(disk.box)
    return Clipped(window, disk)


def _is_line_through(box: Box, point: complex) -> bool:
    """Whether the box is a piece of a line that passes through the point."""
    return box.im_min == box.im_max == point.imag or box.re_min == box.re_max == point.real
