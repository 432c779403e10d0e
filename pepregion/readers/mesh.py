"""A mesh with the numbers of its nodes, through meshio, which is an extra."""

import contextlib
import io
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from ..errors import InputError
from ..matrices.labels import RowLabels
from ..parallel.team import Layout
from ..results.mesh_files import meshio
from .streams import as_text, bad_line, blaming, library_reading, opened

# Point data that holds the numbers, in small letters and without underscores.
_NUMBERS = ("node", "nodeid", "nodeids", "nodenumber", "globalnodeid", "globalids", "id", "ids")
_DEEPEST_INCLUDE = 16
# Of the pairs of nodes in one element, the stiffness couples at least this share. Some elements are only drawn.
_COUPLED = 0.75
# Elements of a deck that have no shape to draw; and keywords that take a moving node's rows out of the matrices.
_SHAPELESS = ("SPRING", "DASHPOT", "MASS", "ROTARYI", "GAP", "DCOUP", "CONN", "JOINT")
_TIES = ("*EQUATION", "*MPC", "*TIE", "*RIGID BODY", "*COUPLING", "*KINEMATIC COUPLING", "*DISTRIBUTING COUPLING")


@dataclass(frozen=True, eq=False)
class Mesh:
    """Point k has the number `numbers[k]`. `cells` are meshio's. It `has_ties` if its deck says so."""

    points: np.ndarray
    numbers: np.ndarray
    cells: list[Any]
    has_ties: bool

    def places(self, nodes: np.ndarray) -> np.ndarray:
        """Of these node numbers among the points; −1 for one that is not there."""
        order = np.argsort(self.numbers)
        places = order[np.searchsorted(self.numbers, nodes, sorter=order).clip(max=len(order) - 1)]
        return np.where(self.numbers[places] == nodes, places, -1)


def read_mesh(path: str) -> Mesh:
    """Where a format has no numbers, the points count from 1."""
    library = meshio()
    with opened(path), tempfile.TemporaryDirectory() as folder:
        source = path
        numbers = None
        has_ties = False
        if path.lower().endswith((".inp", ".nam")):
            source = os.path.join(folder, "plain.inp")
            numbers, has_ties = _write_plain_deck(path, source)
        # meshio prints its complaints, and exits.
        said = io.StringIO()
        try:
            with library_reading("mesh"), contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
                mesh = library.read(source)
        except SystemExit:
            raise InputError(f"meshio cannot read it: {' '.join(said.getvalue().split())[:200]}") from None
        if np.any(mesh.point_data.get("nastran:ref", 0)):
            raise InputError("has grid points in local coordinate systems; export them in the basic one")
        named = [data for name, data in mesh.point_data.items() if name.lower().replace("_", "") in _NUMBERS]
        choices = (numbers, getattr(mesh, "points_id", None), *named, 1 + np.arange(len(mesh.points)))
        numbers = np.ravel(next(choice for choice in choices if choice is not None)).astype(np.int64)
        if not len(mesh.points) or not np.isfinite(mesh.points).all():
            raise InputError("has no nodes, or some without finite coordinates")
        if not len(np.unique(numbers)) == len(numbers) == len(mesh.points):
            raise InputError("gives two nodes one number; export the assembly as one part")
    points = np.pad(np.asarray(mesh.points, float), ((0, 0), (0, 3 - mesh.points.shape[1])))
    return Mesh(points, numbers, mesh.cells, has_ties)


def _write_plain_deck(path: str, target: str) -> tuple[np.ndarray, bool]:
    """Of an Abaqus or CalculiX deck. meshio forgets the nodes' numbers, and all blocks of nodes but the last.

    Returns the numbers, and whether some nodes are tied to others.
    """
    numbers: list[int] = []
    nodes: list[str] = []
    elements: list[str] = []
    keyword = ""
    has_ties = False
    for number, line in _deck_lines(path, 0):
        fields = [field.strip() for field in line.upper().split(",")]
        if line.startswith("*"):
            kind = next((field.partition("=")[2].strip() for field in fields if field.startswith("TYPE")), "")
            keyword = "" if kind.startswith(_SHAPELESS) else fields[0]
            has_ties |= fields[0] in _TIES
            elements += [f"*ELEMENT,TYPE={kind}"] * (keyword == "*ELEMENT")
        elif keyword == "*ELEMENT":
            elements.append(line)
        elif keyword == "*NODE":
            try:
                numbers.append(int(fields[0]))
                point = [float(field.replace("D", "E") or 0) for field in [*fields[1:], "", "", ""][:3]]
            except ValueError:
                raise bad_line(number, line, "expected a node's number and coordinates") from None
            nodes.append(",".join(map(repr, [numbers[-1], *point])))
    with open(target, "w") as plain:
        plain.write("\n".join(["*NODE", *nodes, *elements, ""]))
    return np.array(numbers, np.int64), has_ties


def _deck_lines(path: str, depth: int) -> Iterator[tuple[int, str]]:
    if depth > _DEEPEST_INCLUDE:
        raise InputError("includes itself")
    with opened(path) if depth else open(path, "rb") as stream, as_text(stream) as text:
        for number, line in enumerate(map(str.strip, text), 1):
            if line.upper().startswith("*INCLUDE"):
                name = line.partition("=")[2].strip(' "')
                yield from _deck_lines(os.path.join(os.path.dirname(path), name), depth + 1)
            elif line and not line.startswith("**"):
                yield number, line


def fitted_points(mesh: Mesh, path: str, labels: RowLabels, layout: Layout, stiffness: csr_matrix) -> np.ndarray:
    """The coordinates of the own rows' nodes, if the mesh is that of the own rows of the `stiffness`. Collective."""
    places = mesh.places(labels.nodes)
    own = slice(layout.rows.start, layout.rows.stop)
    count = len(mesh.points)
    entries = stiffness.tocoo()
    coupled = np.unique(places[own][entries.row] * count + places[entries.col])
    blocks = [block.data for block in mesh.cells if isinstance(block.data, np.ndarray)]
    first, other = np.hstack(
        [np.empty((2, 0), int), *([b[:, :1].repeat(b.shape[1], 1).ravel(), b.ravel()] for b in blocks)]
    )
    is_judged = np.isin(first, places[own]) & np.isin(other, places) & (first != other)
    pairs = first[is_judged].astype(np.int64) * count + other[is_judged]
    found, judged = layout.team.sum(np.array([np.isin(pairs, coupled).sum(), len(pairs)]))
    with blaming(path):
        if len(absent := np.unique(labels.nodes[(places < 0) & (labels.axes >= 0)])):
            raise InputError(f"does not fit the matrices: it lacks {len(absent)} of their nodes, first {absent[0]}")
        if found < _COUPLED * judged:
            raise InputError(
                f"does not fit the matrices: they couple only {found / judged:.0%} of the nodes that share an element; "
                "its nodes are numbered otherwise, or it is another mesh"
            )
    return mesh.points[places[own]]
