"""The intersection of the bounds, in pieces whose counts are known.

A count belongs to a component of one bound. The other bounds only cut that component down: whatever is left of it,
in however many bits, keeps the count.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..geometry.cells import Cells, farthest, resolve, separate
from ..geometry.shapes import Disks, Rings, Shape
from .bound import PAD, Bound, Part, meets_all

# Counts of two bounds are combined only up to this many components; the work is quadratic in them.
_MOST_COMBINED = 48
# Components are at least this many widenings apart: one for each, and one to spare.
_APART = 3


@dataclass(frozen=True, eq=False)
class Piece:
    """What lies in `cells` and in all of `shapes` holds `count` eigenvalues, by the bound named `source`."""

    cells: Cells
    shapes: tuple[Shape, ...]
    count: int
    source: str

    @property
    def outline(self) -> tuple[Shape, ...]:
        return (self.cells.boxes(), *self.shapes)


def populated_shapes(bounds: list[Bound]) -> tuple[Shape, ...]:
    """The shapes of all bounds without their empty components, the cheap ones first."""
    shapes: list[Shape] = []
    for bound in bounds:
        disks = [disk for part in bound.components if part.count for disk in part.disks]
        shapes += (
            [Disks(np.array([d.center for d in disks]), disks[0].radius), *bound._shapes[1:]]
            if disks
            else bound._shapes
        )
    return tuple(sorted(shapes, key=lambda shape: not isinstance(shape, Disks)))


def kept_apart(parts: tuple[Part, ...], floor: float) -> list[Part]:
    """The populated components of a bound, with those merged that touch once they are widened."""
    populated = [part for part in parts if part.count]
    touching = [[_touch(first._shape, second._shape, floor) for first in populated] for second in populated]
    count, labels = connected_components(np.array(touching), directed=False)
    return [_merged([populated[k] for k in np.flatnonzero(labels == label)]) for label in range(count)]


def _touch(first: Shape, second: Shape, floor: float) -> bool:
    if isinstance(first, Disks):
        reaches = np.abs(first.centers) + first.radius
        return bool(second.meets(first.centers, first.radius + _APART * (PAD * reaches + floor)).any())
    assert isinstance(first, Rings) and isinstance(second, Rings)
    edge = min(first.reach, second.reach)
    return max(first.radii.min(), second.radii.min()) <= edge + _APART * (PAD * edge + floor)


def _merged(parts: list[Part]) -> Part:
    if len(parts) == 1:
        return parts[0]
    shapes: list[Any] = [part._shape for part in parts]
    count = sum(part.count for part in parts)
    if isinstance(shapes[0], Disks):
        return Part(Disks(np.concatenate([shape.centers for shape in shapes]), shapes[0].radius), count)
    return Part(Rings(np.concatenate([shape.radii for shape in shapes])), count)


class Intersection:
    """`pieces`, and `reach`, a bound on |z| over them. Sets are widened by PAD · |z| + `floor`."""

    def __init__(self, bounds: list[Bound], floor: float, budget: int) -> None:
        self._floor, self._shapes = floor, populated_shapes(bounds)
        self.reach = (min(bound.radius for bound in bounds) + floor) * (1 + 2 * PAD)
        partitions = [pieces for bound in bounds for pieces in self._partitions(bound, budget)]
        partitions.sort(key=len, reverse=True)
        self.pieces = self._resolved(partitions[0], budget)
        for other in partitions[1:]:
            if len(other) > 1 and len(self.pieces) <= _MOST_COMBINED:
                refined = self._combined(self.pieces, other)
                self.pieces = self._resolved(refined, budget) if len(refined) > len(self.pieces) else self.pieces
        if budget:
            cells = Cells.joined([piece.cells for piece in self.pieces])
            self.reach = min(
                self.reach, farthest(cells, lambda cells: self._meets(self._shapes, cells.centers, cells.radii))
            )

    def _meets(self, shapes: tuple[Shape, ...], z: np.ndarray, r: np.ndarray) -> np.ndarray:
        return meets_all(shapes, z, r + PAD * (np.abs(z) + r) + self._floor)

    def _partitions(self, bound: Bound, budget: int) -> list[list[Piece]]:
        found = []
        if bound.components:
            found.append(
                [
                    Piece(
                        Cells.around(min(self.reach, (part._shape.reach + self._floor) * (1 + 2 * PAD))),
                        (part._shape,),
                        part.count,
                        bound.name,
                    )
                    for part in kept_apart(bound.components, self._floor)
                ]
            )
        if bound._anchors is not None and len(np.unique(bound._anchors[0])) > 1:
            points, weights = bound._anchors
            own = bound._shapes[-1:]
            cells, labels = separate(
                lambda z, r: self._meets(own, z, r),
                max(bound.radius, np.abs(points).max()) + self._floor,
                points,
                budget,
            )
            counts = np.bincount(labels, weights)
            found.append([Piece(part, (), round(count), bound.name) for part, count in zip(cells.by_label(), counts)])
        return found

    def _resolved(self, pieces: list[Piece], budget: int) -> list[Piece]:
        def keep(cells: Cells) -> np.ndarray:
            kept = self._meets(self._shapes, cells.centers, cells.radii)
            for label, piece in enumerate(pieces):
                if piece.shapes:
                    own = np.flatnonzero(kept & (cells.labels == label))
                    kept[own] = self._meets(piece.shapes, cells.centers[own], cells.radii[own])
            return kept

        cells = Cells.joined([piece.cells.labelled(label) for label, piece in enumerate(pieces)])
        target = int(np.clip(2 * budget // len(pieces), 16, max(budget // 2, 16))) if budget else 200
        return [
            Piece(part, p.shapes, p.count, p.source) for part, p in zip(resolve(cells, keep, target).by_label(), pieces)
        ]

    def _combined(self, pieces: list[Piece], others: list[Piece]) -> list[Piece]:
        """Split a piece where components of another bound lie in no piece but this one."""
        outlines = [other.shapes or other.outline for other in others]
        masks = [
            [self._meets(outline, piece.cells.centers, piece.cells.radii) for outline in outlines] for piece in pieces
        ]
        touches = np.array([[mask.any() for mask in row] for row in masks])
        result = []
        for piece, row, touched in zip(pieces, masks, touches):
            shared = touched & (touches.sum(axis=0) > 1)
            counts = np.array([other.count for other in others]) * (touched & ~shared)
            counts[shared] = piece.count - counts.sum()
            if touched.sum() < 2 or shared.sum() > 1 or counts.min() < 0 or counts.sum() != piece.count:
                result.append(piece)
                continue
            result += [
                Piece(piece.cells[row[k]], piece.shapes + outlines[k], int(counts[k]), others[k].source)
                for k in np.flatnonzero(counts)
            ]
        return result
