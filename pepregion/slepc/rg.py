"""SLEPc's RG objects as windows, and windows as the options of an RG."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from ..errors import InputError
from ..geometry.outlines import Ellipse, Outside, Polygon, Ring
from ..geometry.windows import Box, Disk, Window

PLANE = Box(-math.inf, math.inf, -math.inf, math.inf)
# SLEPc stands the largest floating-point number, or a part of it, in for infinity.
_INFINITE = 1e300


def window_of(rg: Any) -> Window:
    """With its scale and its complement flag."""
    if not rg.handle or rg.getType() is None:
        raise InputError("the RG has no shape; call its setType() and set its parameters first")
    shape = _shape_of(rg, rg.getScale())
    return Outside(shape) if rg.getComplement() else shape


def _shape_of(rg: Any, scale: float) -> Window:
    kind = rg.getType()
    if kind == "interval":
        return Box(*(scale * with_infinity(side) for side in rg.getIntervalEndpoints()))
    if kind == "ellipse":
        center, radius, aspect = rg.getEllipseParameters()
        if with_infinity(radius) == math.inf:
            return PLANE
        if aspect == 1:
            return Disk(scale * center, scale * radius)
        return Ellipse(complex(scale * center), scale * radius, aspect)
    if kind == "ring":
        center, radius, aspect, start, end, width = rg.getRingParameters()
        return Ring(complex(scale * center), scale * radius, aspect, start, end, scale * width)
    if kind == "polygon":
        vertices = tuple(scale * complex(vertex) for vertex in rg.getPolygonVertices())
        if not vertices:
            raise InputError("the RG is a polygon without vertices; call its setPolygonVertices() first")
        return Polygon(vertices)
    raise InputError(f"the RG has the type '{kind}'; a window is an ellipse, an interval, a polygon or a ring")


def with_infinity(number: float) -> float:
    return math.copysign(math.inf, number) if abs(number) >= _INFINITE else number


def scalar_option(z: complex) -> str:
    return f"{z.real:.17g}" + (f"{z.imag:+.17g}i" if z.imag else "")


def list_option(numbers: Iterable[complex]) -> str:
    return ",".join(map(scalar_option, numbers))


def rg_options(window: Window, is_complex: bool = True) -> dict[str, str]:
    """Without a prefix. A real PETSc takes only a window that is symmetric about the real axis."""
    if isinstance(window, Outside):
        return rg_options(window.hole, is_complex) | {"rg_complement": "1"}
    if isinstance(window, Disk):
        window = Ellipse(window.center, window.radius)
    if isinstance(window, Ellipse):
        return _of_type("ellipse", center=window.center, radius=window.radius, vscale=window.aspect)
    if isinstance(window, Ring):
        ellipse = {"center": window.center, "radius": window.radius, "vscale": window.aspect}
        return _of_type("ring", **ellipse, startangle=window.start, endangle=window.end, width=window.width)
    if isinstance(window, Polygon):
        if is_complex:
            return {"rg_type": "polygon", "rg_polygon_vertices": list_option(window.vertices)}
        return {
            "rg_type": "polygon",
            "rg_polygon_vertices": list_option(vertex.real for vertex in window.vertices),
            "rg_polygon_verticesi": list_option(vertex.imag for vertex in window.vertices),
        }
    return {"rg_type": "interval", "rg_interval_endpoints": list_option(vars(window.box).values())}


def _of_type(kind: str, **parameters: complex) -> dict[str, str]:
    return {"rg_type": kind} | {f"rg_{kind}_{name}": scalar_option(value) for name, value in parameters.items()}
