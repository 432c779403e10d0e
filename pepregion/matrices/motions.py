"""What multigrid needs to know beyond the entries: which unknowns share a node, and the motions of least energy."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..parallel.team import Layout
from .labels import RowLabels
from .petsc_matrices import is_mat

# The least square of a combination of unit motions.
_INDEPENDENT = 1e-10
# No node has more unknowns, and GAMG overruns its stack on blocks of a few hundred.
_WIDEST = 32


@dataclass(frozen=True, eq=False)
class Motions:
    """Own row k is the unknown `slots[k]`, of `width`, at `nodes[k]`. The columns of `vectors` strain little.

    They are `complete` unless coordinates would add rotations to them.
    """

    nodes: np.ndarray
    slots: np.ndarray
    width: int
    vectors: np.ndarray
    complete: bool = False

    @classmethod
    def in_blocks(cls, layout: Layout, width: int) -> Motions:
        if width > _WIDEST:
            raise InputError(f"the block size is the number of unknowns at one node, at most {_WIDEST}; not {width}")
        if layout.size % width:
            raise InputError(f"{layout.size} unknowns do not make blocks of {width}")
        nodes, slots = np.divmod(np.arange(layout.rows.start, layout.rows.stop), width)
        return cls(nodes, slots, width, np.eye(width)[slots])

    @classmethod
    def of_labels(cls, layout: Layout, labels: RowLabels, points: np.ndarray | None = None) -> Motions:
        """`points` are the coordinates of the own rows' nodes."""
        own = slice(layout.rows.start, layout.rows.stop)
        names, slots = np.unique(labels.directions, return_inverse=True)
        motions = cls(labels.nodes[own], slots[own], len(names), np.eye(len(names))[slots[own]])
        return motions if points is None else motions.with_rotations(layout, labels.axes[own], points)

    def with_rotations(self, layout: Layout, axes: np.ndarray, points: np.ndarray) -> Motions:
        """`axes` are as in `RowLabels`."""
        team = layout.team
        rigid = rigid_motions(axes, points - team.sum(points.sum(axis=0)) / layout.size)
        vectors = np.hstack([rigid, self.vectors * (axes < 0)[:, None]])
        return replace(self, vectors=_independent(layout, vectors), complete=True)

    def __getitem__(self, rows: np.ndarray) -> Motions:
        return replace(self, nodes=self.nodes[rows], slots=self.slots[rows], vectors=self.vectors[rows])

    def doubled(self) -> Motions:
        """For the real form of a complex matrix."""
        slots = (2 * self.slots[:, None] + np.arange(2)).ravel()
        return Motions(self.nodes.repeat(2), slots, 2 * self.width, np.kron(self.vectors, np.eye(2)), self.complete)

    def places(self) -> tuple[np.ndarray, int]:
        """Of the own rows among whole blocks, one for each node in the order of its first row; and their length."""
        _, firsts, nodes = np.unique(self.nodes, return_index=True, return_inverse=True)
        return np.argsort(np.argsort(firsts))[nodes] * self.width + self.slots, len(firsts) * self.width


def rigid_motions(axes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Unit translations along x, y and z, and unit rotations about these axes, as six columns."""
    vectors = (axes[:, None] == np.arange(6)).astype(float)
    vectors[:, 3:] += np.cross(points, vectors[:, :3])
    return vectors


def _independent(layout: Layout, vectors: np.ndarray) -> np.ndarray:
    """A plane model has only three of the rigid motions."""
    gram = layout.team.sum(vectors.T @ vectors)
    kept: list[int] = []
    norms = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    for k in range(len(gram)):
        if np.linalg.eigvalsh((gram / np.outer(norms, norms))[np.ix_([*kept, k], [*kept, k])])[0] > _INDEPENDENT:
            kept.append(k)
    return vectors[:, kept]


def motions_of(stiffness: Any, layout: Layout, width: int | None = None, coordinates: Any = None) -> Motions:
    """From the arguments, or else from what a PETSc matrix carries: a near-null space, coordinates, a block size."""
    carried = stiffness.getBlockSize() if is_mat(stiffness) else getattr(stiffness, "blocksize", (1,))[0]
    width = width or (carried if 1 < carried <= _WIDEST else None)
    if coordinates is None and is_mat(stiffness):
        if vectors := _near_null_space(stiffness, layout):
            return replace(Motions.in_blocks(layout, width or 1), vectors=np.array(vectors).T, complete=True)
        coordinates = _coordinates_on(stiffness, width or 1)
    if coordinates is None:
        return Motions.in_blocks(layout, width or 1)
    points, dimension, width = _points_of_rows(coordinates, layout, width)
    motions = Motions.in_blocks(layout, width)
    # Translations first; then the rotations of a shell in space, or of a beam in the plane.
    axes = {(2, 2): [0, 1], (2, 3): [0, 1, 5], (3, 3): [0, 1, 2], (3, 6): [0, 1, 2, 3, 4, 5]}.get((dimension, width))
    return motions.with_rotations(layout, np.array(axes or [-1] * width)[motions.slots], points)


def _near_null_space(mat: Any, layout: Layout) -> list[np.ndarray]:
    space = mat.getNearNullSpace()
    if not space.handle:
        return []
    return [np.ones(len(layout.rows))] * space.hasConstant() + [vector.array_r.real for vector in space.getVecs()]


def _coordinates_on(mat: Any, width: int) -> Any:
    for held in (mat.getAttr("coordinates"), mat.query("coordinates")):
        if held is not None:
            return held
    mesh = mat.getDM()
    if not (mesh.handle and (points := mesh.getCoordinates()).handle):
        return None
    # Elements of higher order have unknowns off the mesh's points.
    return points if width > 1 and points.getSize() * width == points.getBlockSize() * mat.getSize()[0] else None


def _points_of_rows(coordinates: Any, layout: Layout, width: int | None) -> tuple[np.ndarray, int, int]:
    """Three for each own row; how many were given; and the unknowns at a node."""
    team = layout.team
    with team.together():
        if hasattr(coordinates, "array_r"):
            columns = coordinates.getBlockSize()
            coordinates = coordinates.array_r.real.reshape(-1, columns if columns > 1 else width or 3)
        try:
            points = np.asarray(coordinates, float)
        except (TypeError, ValueError):
            points = np.empty(0)
        if points.ndim != 2 or not 1 <= points.shape[1] <= 3 or not np.isfinite(points).all():
            raise InputError("coordinates must be finite numbers, with a row for each node and up to three columns")
    counts = np.array(team.gather(len(points)))
    is_scalar = counts[0] == layout.size or np.array_equal(counts, np.diff(layout.starts))
    width = width or (1 if is_scalar else points.shape[1])
    rows = np.arange(layout.rows.start, layout.rows.stop)
    if np.array_equal(width * counts, np.diff(layout.starts)):
        rows -= layout.rows.start
    elif np.any(width * counts != layout.size):
        raise InputError(
            f"the coordinates are of {counts[0]} nodes, which with {width} unknowns each are neither all "
            f"{layout.size} rows nor each rank's own"
        )
    return np.pad(points[rows // width], ((0, 0), (0, 3 - points.shape[1]))), points.shape[1], width
