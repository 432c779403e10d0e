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
from ..geometry.shapes import Disks, Reversed, Rings, Shape
from .bound import PAD, Bound, Part, meets_all

# Counts of two bounds are combined only up to this many components; the work is quadratic in them.
_MOST_COMBINED = 48
# From this budget of cells on, the outermost are refined for a sharper radius.
_FINE = 100
# Components are at least this many widenings apart: one for each, and one to spare.
_APART = 3
# The name of the bound that splits the region where `below` asks.
ASKED = "gap"
# Its pieces are thin, and get this many cells at any effort.
_STRIP_CELLS = 1500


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
            [Disks(np.array([d.center for d in disks]), disks[0].radius), *bound.shapes[1:]] if disks else bound.shapes
        )
    return tuple(sorted(shapes, key=lambda shape: not isinstance(shape, Disks)))


def kept_apart(parts: tuple[Part, ...], floor: float) -> list[Part]:
    """The populated components of a bound, with those merged that touch once they are widened."""
    populated = [part for part in parts if part.count]
    touching = [[_touch(first.shape, second.shape, floor) for first in populated] for second in populated]
    count, labels = connected_components(np.array(touching), directed=False)
    return [_merged([populated[k] for k in np.flatnonzero(labels == label)]) for label in range(count)]


def _touch(first: Shape, second: Shape, floor: float) -> bool:
    if isinstance(first, Disks):
        reaches = np.abs(first.centers) + first.radius
        return bool(second.meets(first.centers, first.radius + _APART * (PAD * reaches + floor)).any())
    if isinstance(first, Reversed) and isinstance(second, Reversed):
        distance = min(first.original.reach, second.original.reach) + abs(first.pole)
        return first is second or _touch(first.original, second.original, (PAD + floor * distance) * distance)
    assert isinstance(first, Rings) and isinstance(second, Rings)
    edge = min(first.reach, second.reach)
    return max(first.radii.min(), second.radii.min()) <= edge + _APART * (PAD * edge + floor)


def _merged(parts: list[Part]) -> Part:
    if len(parts) == 1:
        return parts[0]
    shapes: list[Any] = [part.shape for part in parts]
    count = sum(part.count for part in parts)
    if isinstance(shapes[0], Disks):
        return Part(Disks(np.concatenate([shape.centers for shape in shapes]), shapes[0].radius), count)
    if isinstance(shapes[0], Reversed):
        return Part(Reversed(Rings(np.concatenate([s.original.radii for s in shapes])), shapes[0].pole), count)
    return Part(Rings(np.concatenate([shape.radii for shape in shapes])), count)


class Intersection:
    """`pieces`, and `reach`, a bound on |z| over them. Sets are widened by PAD · |z| + `floor`."""

    def __init__(self, bounds: list[Bound], floor: float, budget: int) -> None:
        self._floor = floor
        self._shapes = populated_shapes(bounds)
        self.reach = (min(bound.radius for bound in bounds) + floor) * (1 + 2 * PAD)
        partitions = [pieces for bound in bounds for pieces in self._partitions(bound, budget)]
        partitions.sort(key=len, reverse=True)
        self.pieces = self._refined(partitions, budget)
        # The split that the user asked for goes before a finer one that straddles it.
        for asked in (pieces for pieces in partitions[1:] if pieces[0].source == ASKED and len(pieces) > 1):
            if any(self._straddles(piece, asked) for piece in self.pieces):
                self.pieces = self._refined([asked, *(other for other in partitions if other is not asked)], budget)
        if budget >= _FINE:
            cells = Cells.joined([piece.cells for piece in self.pieces])
            self.reach = min(
                self.reach, farthest(cells, lambda cells: self._meets(self._shapes, cells.centers, cells.radii))
            )

    def _refined(self, partitions: list[list[Piece]], budget: int) -> list[Piece]:
        """The first partition, split by the others where their counts allow it."""
        pieces = self._resolved(partitions[0], budget)
        for other in partitions[1:]:
            if len(other) > 1 and len(pieces) <= _MOST_COMBINED:
                refined = self._combined(pieces, other)
                pieces = self._resolved(refined, budget) if len(refined) > len(pieces) else pieces
        return pieces

    def _straddles(self, piece: Piece, sides: list[Piece]) -> bool:
        if any(shape is side.shapes[0] for shape in piece.shapes for side in sides):
            return False
        return all(self._meets(side.shapes, piece.cells.centers, piece.cells.radii).any() for side in sides)

    def _meets(self, shapes: tuple[Shape, ...], z: np.ndarray, r: np.ndarray) -> np.ndarray:
        return meets_all(shapes, z, r + PAD * (np.abs(z) + r) + self._floor)

    def _partitions(self, bound: Bound, budget: int) -> list[list[Piece]]:
        found = []
        if bound.components:
            found.append(
                [
                    Piece(
                        Cells.around(min(self.reach, (part.shape.reach + self._floor) * (1 + 2 * PAD))),
                        (part.shape,),
                        part.count,
                        bound.name,
                    )
                    for part in kept_apart(bound.components, self._floor)
                ]
            )
        if bound.anchors is not None and len(np.unique(bound.anchors[0])) > 1:
            points, weights = bound.anchors
            own = bound.shapes[-1:]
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
        if any(piece.source == ASKED for piece in pieces):
            target = max(target, _STRIP_CELLS // len(pieces))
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
