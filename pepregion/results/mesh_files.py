"""Mode shapes on a mesh, as a VTU file for ParaView."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import SetupError
from ..matrices.labels import RowLabels
from ..output import PathLike, atomically

FORMAT = 1
# Of a shape's largest entry, an imaginary part this small is rounding.
_REAL = 1e-9


def meshio() -> Any:
    try:
        import meshio
    except ImportError as error:
        raise SetupError(f"a mesh needs meshio ({error}); install pepregion with the extra [mesh]") from None
    return meshio


def write_vtu(path: PathLike, shapes: np.ndarray, labels: RowLabels, mesh: Any) -> None:
    """Nodes and directions that have no row do not move."""
    places = mesh.places(labels.nodes)
    axes = labels.axes
    count = len(mesh.points)
    # Each field's rows, their components, and how many components it has.
    fields = {"": ((axes >= 0) & (axes < 3), axes, 3), "_rotation": (axes >= 3, axes - 3, 3)}
    fields |= {f"_{name}": (labels.directions == name, 0 * axes, 1) for name in np.unique(labels.directions[axes < 0])}
    data = {"node": mesh.numbers, "pepregion_format": np.full(count, FORMAT, np.uint8)}
    for suffix, (is_own, components, width) in fields.items():
        rows = np.flatnonzero(is_own & (places >= 0))
        for k, shape in enumerate(shapes.T if len(rows) else ()):
            field = np.zeros((count, width), complex)
            field[places[rows], components[rows]] = shape[rows]
            data[f"mode_{k + 1}{suffix}"] = field.real.copy()
            if np.abs(shape.imag).max() > _REAL * np.abs(shape).max():
                data[f"mode_{k + 1}{suffix}_imag"] = field.imag.copy()
    cells = mesh.cells or [("vertex", np.arange(count)[:, None])]
    # meshio opens files by name.
    with tempfile.TemporaryDirectory() as folder, atomically(path) as stream:
        meshio().write(draft := Path(folder, "shapes.vtu"), meshio().Mesh(mesh.points, cells, data))
        with open(draft, "rb") as written:
            shutil.copyfileobj(written, stream)
