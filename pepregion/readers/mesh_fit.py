"""Whether a mesh is that of the matrices, and how their rows move with it."""

import numpy as np
from scipy.sparse import csr_matrix

from ..errors import InputError
from ..matrices.labels import RowLabels
from ..matrices.motions import rigid_motions
from ..parallel.team import Layout
from ..results.mesh_files import Mesh
from .streams import blaming

# Of the pairs of nodes in one element, the stiffness couples at least this share. Some entries happen to be 0.
_COUPLED = 0.75
_SOLID_CELLS = ("tetra", "pyramid", "wedge", "hexahedron")


def fitted_points(mesh: Mesh, path: str, labels: RowLabels, layout: Layout, stiffness: csr_matrix) -> np.ndarray:
    """The coordinates of the own rows' nodes, if the mesh is that of the own rows of the `stiffness`. Collective."""
    places = mesh.places(labels.nodes)
    own = slice(layout.rows.start, layout.rows.stop)
    count = len(mesh.points)
    entries = stiffness.tocoo()
    coupled = np.unique(places[own][entries.row] * count + places[entries.col])
    blocks = [nodes for _, nodes in mesh.cells if isinstance(nodes, np.ndarray)]
    first, other = np.hstack(
        [np.empty((2, 0), int), *([b[:, :1].repeat(b.shape[1], 1).ravel(), b.ravel()] for b in blocks)]
    )
    is_judged = np.isin(first, places[own]) & np.isin(other, places) & (first != other)
    pairs = first[is_judged].astype(np.int64) * count + other[is_judged]
    found, judged = layout.team.sum(np.array([np.isin(pairs, coupled).sum(), len(pairs)]))
    needs_point = (labels.axes >= 0) & ~mesh.is_internal(labels.nodes)
    with blaming(path):
        if len(absent := np.unique(labels.nodes[(places < 0) & needs_point])):
            raise InputError(
                f"does not fit the matrices: it lacks {len(absent)} of their nodes, first {absent[0]}"
                + _expansion_hint(mesh, absent)
            )
        if found < _COUPLED * judged:
            raise InputError(
                f"does not fit the matrices: they couple only {found / judged:.0%} of the nodes that share an element; "
                "its nodes are numbered otherwise, or it is another mesh"
            )
    return mesh.points[places[own]]


def _expansion_hint(mesh: Mesh, absent: np.ndarray) -> str:
    if absent[0] < 0:
        return "; those with negative numbers are internal nodes of Abaqus's elements"
    if absent[0] > mesh.numbers.max() and not all(cell.startswith(_SOLID_CELLS) for cell, _ in mesh.cells):
        return "; CalculiX, for one, gives shells, beams and plane elements new nodes"
    return ""


def rigid_motions_on(mesh: Mesh, nodes: np.ndarray, axes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """As `rigid_motions`, for rows that may be along their node's own axes."""
    motions = rigid_motions(axes, points)
    places = mesh.places(nodes)
    for row in np.flatnonzero(np.isin(places, list(mesh.local_axes)) & (axes >= 0)):
        is_rotation, axis = divmod(axes[row], 3)
        along_global_axes = rigid_motions(3 * is_rotation + np.arange(3), np.tile(points[row], (3, 1)))
        motions[row] = mesh.local_axes[places[row]][:, axis] @ along_global_axes
    motions[mesh.is_internal(nodes)] = 0
    return motions
