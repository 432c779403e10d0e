"""Mode shapes on a mesh, as a VTU file for ParaView."""

from __future__ import annotations

import contextlib
import io
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, SetupError
from ..matrices.labels import RowLabels
from ..output import PathLike, atomically

FORMAT = 1
# Of a shape's largest entry, an imaginary part this small is rounding.
_REAL = 1e-9

# meshio's name of a kind of cell, and for each cell the places of its points.
Cells = tuple[str, Any]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Point k has the number `numbers[k]`, and if its rows are not along x, y and z, the columns of `local_axes[k]`.

    `shape_notes` are for whoever draws shapes on it, and `doubts` concern the points themselves. `links` are drawn
    like `cells`, but the stiffness need not couple their nodes. The `internal_nodes` are not among the points: their
    rows are amplitudes within an element, which a rigid motion leaves at 0.
    """

    points: np.ndarray
    numbers: np.ndarray
    cells: list[Cells]
    local_axes: dict[int, np.ndarray] = field(default_factory=dict)
    shape_notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    links: list[Cells] = field(default_factory=list)
    internal_nodes: range = range(0)

    def places(self, nodes: np.ndarray) -> np.ndarray:
        return places_among(self.numbers, nodes)

    def is_internal(self, nodes: np.ndarray) -> np.ndarray:
        return (self.internal_nodes.start <= nodes) & (nodes < self.internal_nodes.stop)


def places_among(numbers: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Of the `nodes`; −1 for one that is not there."""
    order = np.argsort(numbers)
    places = order[np.searchsorted(numbers, nodes, sorter=order).clip(max=len(order) - 1)]
    return np.where(numbers[places] == nodes, places, -1)


def meshio() -> Any:
    try:
        import meshio
    except ImportError as error:
        raise SetupError(f"a mesh needs meshio ({error}); install pepregion with the extra [mesh]") from None
    return meshio


def write_vtu(path: PathLike, shapes: np.ndarray, labels: RowLabels, mesh: Mesh) -> None:
    """Nodes and directions that have no row do not move."""
    places = mesh.places(labels.nodes)
    axes = labels.axes
    count = len(mesh.points)
    # Each field's rows, their components, and how many components it has.
    fields = {"": ((axes >= 0) & (axes < 3), axes, 3), "_rotation": (axes >= 3, axes - 3, 3)}
    fields |= {f"_{name}": (labels.directions == name, 0 * axes, 1) for name in np.unique(labels.directions[axes < 0])}
    data = {"node": mesh.numbers, "pepregion_format": np.full(count, FORMAT, np.uint8)}
    turned = np.array(list(mesh.local_axes), int)
    turns = np.reshape(list(mesh.local_axes.values()), (-1, 3, 3))
    for suffix, (is_own, components, width) in fields.items():
        rows = np.flatnonzero(is_own & (places >= 0))
        for k, shape in enumerate(shapes.T if len(rows) else ()):
            values = np.zeros((count, width), complex)
            values[places[rows], components[rows]] = shape[rows]
            if width == 3:
                values[turned] = np.einsum("kij,kj->ki", turns, values[turned])
            data[f"mode_{k + 1}{suffix}"] = values.real.copy()
            if np.abs(shape.imag).max() > _REAL * np.abs(shape).max():
                data[f"mode_{k + 1}{suffix}_imag"] = values.imag.copy()
    cells = mesh.cells + mesh.links
    with _draft(mesh.points, cells, data) as draft, atomically(path) as stream, open(draft, "rb") as written:
        shutil.copyfileobj(written, stream)


def rehearse_vtu(mesh: Mesh) -> None:
    """Fail now as `write_vtu` would after the solve."""
    with _draft(mesh.points, mesh.cells + mesh.links, {}):
        pass


def can_draw(cells: Cells, points: int) -> bool:
    """Whether meshio writes these cells, on so many points. It reads more kinds than it writes."""
    kind, nodes = cells
    if not isinstance(nodes, np.ndarray):
        return kind.startswith("polyhedron")
    if nodes.ndim != 2 or not nodes.size or nodes.min() < 0 or nodes.max() >= points:
        return False
    width = nodes.shape[1]
    try:
        with _draft(np.zeros((width, 3)), [(kind, np.arange(width)[None])], {}):
            return True
    except InputError:
        return False


@contextlib.contextmanager
def _draft(points: np.ndarray, cells: list[Cells], data: dict[str, np.ndarray]) -> Iterator[Path]:
    """meshio opens files by name, prints its complaints, and does not document what it raises."""
    library = meshio()
    cells = cells or [("vertex", np.arange(len(points))[:, None])]
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "shapes.vtu")
        try:
            with contextlib.redirect_stderr(io.StringIO()):
                library.write(draft, library.Mesh(points, cells, data))
        except Exception as error:
            raise InputError(f"meshio cannot write the mesh as .vtu ({type(error).__name__}: {error})") from error
        yield draft
