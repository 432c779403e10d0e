"""The data lines of *SYSTEM and *INSTANCE, as the frames that they place nodes in."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from ..errors import InputError
from .frames import Frame, axes_from_x
from .includes import Line
from .keyword_lines import reals_of

_Z_AXIS = np.array([0.0, 0.0, 1.0])


def system_frame(lines: Sequence[Line]) -> Frame:
    """The origin and perhaps a point on x; then perhaps a point in the plane of x and y. No line means global."""
    if not lines:
        return Frame()
    _require_at_most_two(lines, "*SYSTEM")
    origin, on_x = _padded(lines[0], 6, "the origin of *SYSTEM and a point on its x-axis").reshape(2, 3)
    if len(lines) == 1 and len(reals_of(lines[0], "")) <= 3:
        return Frame(origin)
    x = on_x - origin
    if len(lines) == 1:
        # The z-axis stays, and x is projected to fit.
        x[2] = 0
        in_plane = np.cross(_Z_AXIS, x)
    else:
        in_plane = _padded(lines[1], 3, "a point in the plane of *SYSTEM") - origin
    try:
        return Frame(origin, axes_from_x(x, in_plane))
    except InputError as error:
        raise lines[0].fault(f"*SYSTEM: {error}") from None


def instance_frame(lines: Sequence[Line]) -> Frame:
    """A translation; then a rotation about the axis through two points, in degrees."""
    if not lines:
        return Frame()
    _require_at_most_two(lines, "*INSTANCE")
    shift = _padded(lines[0], 3, "the translation of *INSTANCE")
    if len(lines) == 1:
        return Frame(shift)
    numbers = _padded(lines[1], 7, "two points on the axis of *INSTANCE and an angle")
    start = numbers[:3]
    axis = numbers[3:6] - start
    angle = np.radians(numbers[6])
    if not angle:
        return Frame(shift)
    if not 0 < np.linalg.norm(axis) < np.inf:
        raise lines[1].fault("the two points define no axis for *INSTANCE")
    turn = Rotation.from_rotvec(angle * axis / np.linalg.norm(axis)).as_matrix()
    return Frame(start + turn @ (shift - start), turn)


def _require_at_most_two(lines: Sequence[Line], keyword: str) -> None:
    if len(lines) > 2:
        raise lines[2].fault(f"{keyword} has at most two data lines")


def _padded(line: Line, count: int, expected: str) -> np.ndarray:
    reals = reals_of(line, expected)
    if len(reals) > count:
        raise line.fault(f"expected {expected}, which are {count} numbers")
    return np.pad(reals, (0, count - len(reals)))
