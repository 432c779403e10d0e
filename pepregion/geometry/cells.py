"""Covers of a shape by the square cells of a quadtree. A cell is dropped only if the shape certainly misses it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from .shapes import Boxes

Meets = Callable[[np.ndarray, np.ndarray], np.ndarray]

_CORNERS = np.array([-1 - 1j, -1 + 1j, 1 - 1j, 1 + 1j])
_DIAGONAL = 1.41422
# Cell centres stay exact in floating point down to this size, relative to their modulus.
_FINEST = 2.0**-44


@dataclass(frozen=True, eq=False)
class Cells:
    """Closed squares, each with the label of the piece it belongs to."""

    centers: np.ndarray
    halves: np.ndarray
    labels: np.ndarray

    @classmethod
    def around(cls, reach: float, label: int = 0) -> Cells:
        """Four cells that hold the disk |z| ≤ reach with room to spare."""
        half = 2.0 ** np.ceil(np.log2(max(reach, 1e-290) * 1.001) - 1)
        return cls(half * _CORNERS, np.full(4, half), np.full(4, label))

    @classmethod
    def joined(cls, groups: list[Cells]) -> Cells:
        return cls(*(np.concatenate(arrays) for arrays in zip(*(vars(group).values() for group in groups))))

    def __len__(self) -> int:
        return len(self.centers)

    def __getitem__(self, which: np.ndarray) -> Cells:
        return Cells(self.centers[which], self.halves[which], self.labels[which])

    def labelled(self, labels: np.ndarray | int) -> Cells:
        return Cells(self.centers, self.halves, np.broadcast_to(labels, self.labels.shape))

    def by_label(self) -> list[Cells]:
        order = np.argsort(self.labels, kind="stable")
        return [self[which] for which in np.split(order, np.cumsum(np.bincount(self.labels))[:-1])]

    @property
    def radii(self) -> np.ndarray:
        return _DIAGONAL * self.halves

    @property
    def divisible(self) -> np.ndarray:
        return self.halves > np.maximum(_FINEST * np.abs(self.centers), 1e-280)

    def quartered(self) -> Cells:
        halves = self.halves / 2
        centers = self.centers[:, None] + halves[:, None] * _CORNERS
        return Cells(centers.ravel(), halves.repeat(4), self.labels.repeat(4))

    def boxes(self) -> Boxes:
        """The same set with the cells of each row run together."""
        order = np.lexsort((self.centers.real, self.centers.imag, self.halves))
        z = self.centers[order]
        h = self.halves[order]
        first = np.flatnonzero(np.r_[True, (np.diff(z) != 2 * h[1:]) | (np.diff(h) != 0)])
        last = np.r_[first[1:] - 1, len(z) - 1]
        z0 = z[first]
        h0 = h[first]
        return Boxes(np.column_stack([z0.real - h0, z[last].real + h0, z0.imag - h0, z0.imag + h0]))


def separate(meets: Meets, reach: float, anchors: np.ndarray, budget: int) -> tuple[Cells, np.ndarray]:
    """Split a set into disjoint pieces that each hold some of its points `anchors`; the rest is dropped.

    Returns the labelled cells and the label of each anchor. A piece is refined until it holds one anchor
    or has more than `budget` cells.
    """
    points, anchor_of = np.unique(anchors, return_inverse=True)
    point_labels = np.zeros(len(points), int)
    open_points = np.arange(len(points))
    cells = Cells.around(reach)
    finished = []
    labels_used = 0
    while len(open_points):
        cells = cells.quartered()
        cells = cells[meets(cells.centers, cells.radii)]
        cells = cells[np.argsort(cells.centers)]
        count, pieces = _connect(cells)
        side = 2 * cells.halves[0]
        z = points[open_points]
        homes = side * (np.floor(z.real / side) + 0.5 + 1j * (np.floor(z.imag / side) + 0.5))
        piece_of_point = pieces[np.searchsorted(cells.centers, homes)]
        held = np.bincount(piece_of_point, minlength=count)
        done = (held == 1) | (np.bincount(pieces) > budget + 16 * held) | (np.bincount(pieces, ~cells.divisible) > 0)
        done &= held > 0
        labels = labels_used + np.cumsum(done) - 1
        labels_used += int(done.sum())
        finished.append(cells.labelled(labels[pieces])[done[pieces]])
        point_labels[open_points] = labels[piece_of_point]
        open_points = open_points[~done[piece_of_point]]
        cells = cells[(~done & (held > 0))[pieces]]
    return Cells.joined(finished), point_labels[anchor_of.ravel()]


def meets_by_parts(meets: Meets, z: np.ndarray, r: np.ndarray, levels: int = 5) -> np.ndarray:
    """A sharper answer to `meets`, from squares that cover each disk."""
    found = meets(z, np.zeros(len(z)))
    cells = Cells(z, r * (1 + _FINEST), np.arange(len(z)))[~found]
    for _ in range(levels):
        if not len(cells):
            break
        cells = cells.quartered()
        offsets = cells.centers - z[cells.labels]
        gaps = np.hypot(*(np.maximum(np.abs(part) - cells.halves, 0) for part in (offsets.real, offsets.imag)))
        cells = cells[gaps <= r[cells.labels] * (1 + _FINEST)]
        cells = cells[meets(cells.centers, cells.radii)]
        within = cells[np.abs(cells.centers - z[cells.labels]) <= r[cells.labels]]
        found[within.labels[meets(within.centers, np.zeros(len(within)))]] = True
        cells = cells[~found[cells.labels]]
    found[cells.labels] = True
    return found


def _connect(cells: Cells) -> tuple[int, np.ndarray]:
    """Connected pieces of sorted cells of one size; a shared corner connects."""
    wanted = cells.centers[:, None] + 2 * cells.halves[0] * np.array([1j, 1 - 1j, 1, 1 + 1j])
    found = np.minimum(np.searchsorted(cells.centers, wanted), len(cells) - 1)
    source, direction = np.nonzero(cells.centers[found] == wanted)
    graph = coo_matrix((np.ones(len(source)), (source, found[source, direction])), (len(cells),) * 2)
    return connected_components(graph, directed=False)


def resolve(cells: Cells, keep: Callable[[Cells], np.ndarray], target: int) -> Cells:
    """Drop the cells that `keep` rejects, and refine until each label has `target` cells."""
    finished = []
    count = int(cells.labels.max()) + 1
    while len(cells):
        kept = keep(cells)
        # Only a bound that rests on a bad estimate can empty a piece; the piece then stays as it was.
        emptied = np.bincount(cells.labels, kept, count) == 0
        cells = cells[kept | emptied[cells.labels]]
        done = emptied | (np.bincount(cells.labels, minlength=count) >= target)
        done |= np.bincount(cells.labels, ~cells.divisible, count) > 0
        finished.append(cells[done[cells.labels]])
        cells = cells[~done[cells.labels]].quartered()
    return Cells.joined(finished)


def farthest(cells: Cells, keep: Callable[[Cells], np.ndarray], steps: int = 10, width: int = 128) -> float:
    """A bound on |z| over the covered set, by refining the outermost cells."""

    def reaches(cells: Cells) -> np.ndarray:
        return np.hypot(np.abs(cells.centers.real) + cells.halves, np.abs(cells.centers.imag) + cells.halves)

    for _ in range(steps):
        reach = reaches(cells)
        outer = (reach >= np.sort(reach)[-width:][0]) & cells.divisible
        children = cells[outer].quartered()
        refined = Cells.joined([cells[~outer], children[keep(children)]])
        cells = refined if len(refined) else cells
    return float(reaches(cells).max())
