"""Local coordinate systems, in which decks place their nodes and name the directions of their rows."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError

RECTANGULAR = "R"
CYLINDRICAL = "C"
SPHERICAL = "S"
# Two directions at an angle below this span no plane.
_PARALLEL = 1e-10


@dataclass(frozen=True, eq=False)
class Frame:
    """The columns of `axes` are its x, y and z.

    Angles are in degrees. Cylindrical coordinates are r, the angle about z, and z. Spherical ones are r, the angle
    from z, and the angle about z.
    """

    origin: np.ndarray = field(default_factory=lambda: np.zeros(3))
    axes: np.ndarray = field(default_factory=lambda: np.eye(3))
    kind: str = RECTANGULAR

    def placed(self, coordinates: np.ndarray) -> np.ndarray:
        """The global coordinates of one point, or of a row of them each."""
        first, second, third = coordinates.T
        if self.kind == CYLINDRICAL:
            about = np.radians(second)
            coordinates = np.array([first * np.cos(about), first * np.sin(about), third]).T
        elif self.kind == SPHERICAL:
            radius = first * np.sin(np.radians(second))
            height = first * np.cos(np.radians(second))
            about = np.radians(third)
            coordinates = np.array([radius * np.cos(about), radius * np.sin(about), height]).T
        return self.origin + coordinates @ self.axes.T

    def directions_at(self, point: np.ndarray) -> np.ndarray:
        """As columns, those in which the three coordinates grow. On the axis, the angle about it counts as 0."""
        if self.kind == RECTANGULAR:
            return self.axes
        x, y, z = (point - self.origin) @ self.axes
        radius = np.hypot(x, y)
        about = 0.0
        if radius > _PARALLEL * (np.linalg.norm(point) + np.linalg.norm(self.origin)):
            about = np.arctan2(y, x)
        outward = self.axes @ [np.cos(about), np.sin(about), 0]
        around = self.axes @ [-np.sin(about), np.cos(about), 0]
        if self.kind == CYLINDRICAL:
            return np.column_stack([outward, around, self.axes[:, 2]])
        from_pole = np.arctan2(radius, z)
        radial = np.sin(from_pole) * outward + np.cos(from_pole) * self.axes[:, 2]
        return np.column_stack([radial, np.cross(around, radial), around])


def axes_from_x(x: np.ndarray, in_xy_plane: np.ndarray) -> np.ndarray:
    z = np.cross(x, in_xy_plane)
    if not np.linalg.norm(z) > _PARALLEL * np.linalg.norm(x) * np.linalg.norm(in_xy_plane):
        raise InputError("its points lie on one line, so they define no coordinate system")
    axes = np.column_stack([x, np.cross(z, x), z])
    return axes / np.linalg.norm(axes, axis=0)


def axes_from_z(z: np.ndarray, in_xz_plane: np.ndarray) -> np.ndarray:
    return axes_from_x(z, in_xz_plane)[:, [1, 2, 0]]


def axes_about(z: np.ndarray) -> np.ndarray:
    """With any x."""
    return axes_from_z(z, np.eye(3)[np.abs(z).argmin()])
