"""A mesh with the numbers of its nodes: from a deck, or through meshio, which is an extra."""

import contextlib
import io
import os
import re
from typing import Any

import numpy as np

from ..errors import InputError
from ..results.mesh_files import Cells, Mesh, can_draw, meshio
from .abaqus_mesh import read_abaqus_mesh
from .nastran_mesh import read_nastran_mesh
from .streams import CHUNK, decoded, library_reading, opened, peek

# Point data that holds the numbers, in small letters and without underscores.
_NUMBERS = ("node", "nodeid", "nodeids", "nodenumber", "globalnodeid", "globalids", "id", "ids")
_ABAQUS_SUFFIXES = (".inp", ".nam")
_NASTRAN_SUFFIXES = (".bdf", ".nas", ".fem", ".blk", ".pch")
_ABAQUS_LINE = re.compile(r"^[ \t]*\*(NODE|HEADING|INCLUDE|PART|ELEMENT)[ \t]*(,|$)", re.IGNORECASE | re.MULTILINE)
_NASTRAN_LINE = re.compile(
    r"^(GRID[*, \t]+\d|[ \t]*(BEGIN +BULK|CEND[ \t]*$|INCLUDE +'))", re.IGNORECASE | re.MULTILINE
)
_LS_DYNA_LINE = re.compile(r"^\*KEYWORD\b", re.IGNORECASE | re.MULTILINE)


def read_mesh(path: str, is_for_calculix: bool = False) -> Mesh:
    """Where a format has no numbers, the points count from 1."""
    suffix = os.path.splitext(path.lower().removesuffix(".gz"))[1]
    with opened(path) as stream:
        start = decoded(peek(stream, CHUNK))
        if _LS_DYNA_LINE.search(start):
            raise InputError("is an LS-DYNA deck (*KEYWORD), which is not read; export an Abaqus or Nastran deck")
        if _ABAQUS_LINE.search(start):
            mesh = read_abaqus_mesh(path, is_for_calculix)
        elif _NASTRAN_LINE.search(start) or suffix in _NASTRAN_SUFFIXES:
            mesh = read_nastran_mesh(path)
        elif suffix in _ABAQUS_SUFFIXES:
            mesh = read_abaqus_mesh(path, is_for_calculix)
        else:
            mesh = _through_meshio(path)
        if not len(mesh.points) or not np.isfinite(mesh.points).all():
            raise InputError("has no nodes, or some without finite coordinates")
        if not len(np.unique(mesh.numbers)) == len(mesh.numbers) == len(mesh.points):
            raise InputError("gives two nodes one number; export the assembly as one part")
    return mesh


def _through_meshio(path: str) -> Mesh:
    library = meshio()
    if not path.lower().endswith(tuple(library.extension_to_filetypes)):
        raise InputError(
            "is no Abaqus, CalculiX or Nastran deck, and its suffix names no format that meshio reads, such as .vtu"
        )
    # meshio prints its complaints, and exits.
    said = io.StringIO()
    try:
        with library_reading("mesh"), contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            mesh = library.read(path)
            points = np.pad(np.asarray(mesh.points, float), ((0, 0), (0, 3 - mesh.points.shape[1])))
            numbers = _node_numbers(mesh)
    except SystemExit:
        raise InputError(f"meshio cannot read it: {' '.join(said.getvalue().split())[:200]}") from None
    cells: list[Cells] = []
    left_out = []
    for block in mesh.cells:
        if can_draw((block.type, block.data), len(points)):
            cells.append((block.type, block.data))
        elif len(block.data):
            left_out.append(f"{len(block.data)} {block.type}")
    notes = [f"Elements that are not drawn: {', '.join(left_out)}."] if left_out else []
    return Mesh(points, numbers, cells, shape_notes=notes)


def _node_numbers(mesh: Any) -> np.ndarray:
    for name, data in mesh.point_data.items():
        if name.lower().replace("_", "") in _NUMBERS:
            return np.ravel(data).astype(np.int64)
    return 1 + np.arange(len(mesh.points))
