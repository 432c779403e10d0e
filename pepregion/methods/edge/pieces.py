"""The pieces of a window that are solved one at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...geometry.convex import clipped
from ...geometry.domain import Domain
from ...geometry.windows import Box, Disk
from ...search.cover import Area
from ..slices.results import SliceResult

# Beyond so many eigenvalues the small problem costs more than a further factorization.
MOST_IN_A_PIECE = 48
# A crowded piece is cut into parts with about so many.
_IN_A_PART = 28
# No round number, which might be an eigenvalue's.
_NEAR_THE_MIDDLE = 0.4871
# Places that span less than this part of a piece are copies, which no cut would part.
_COPIES = 1e-3
# Within this part of it, they are too close together to be told apart from its edge.
_CLOSE = 0.047


@dataclass(frozen=True, eq=False)
class Piece:
    """Find all eigenvalues of the `area` within a convex `outline`, unless they are more than `most`."""

    outline: np.ndarray
    area: Area
    most: int = MOST_IN_A_PIECE
    # So many of the pieces that it is a part of have stalled.
    stalls: int = 0
    # Not while a count is known from elsewhere.
    needs_certificate: bool = True

    @classmethod
    def whole(cls, area: Area) -> Piece:
        return cls(area.window.outline, area)

    @property
    def most_vectors(self) -> int:
        """That a stage of its search may add to the basis."""
        return 150 + 4 * self.most

    def parts(self, places: np.ndarray, expected: int) -> list[Piece]:
        """Cut in the gaps between the rough places of eigenvalues; or else around them, or in half."""
        box = Box.around(self.outline)
        places = places[box.contains(places)]
        if len(places) > self.most // 2 and Box.around(places).hull.radius < _COPIES * box.hull.radius:
            return [replace(self, most=2 * max(self.most, expected))]
        if len(places) < max(expected / 2, 4):
            direction = _longer_direction(box)
            cuts = _around((places / direction).real, (self.outline / direction).real)
        else:
            direction = _longer_direction(Box.around(places))
            cuts = _gaps(np.sort((places / direction).real), max(round(expected / _IN_A_PART), 2))

        outlines = []
        rest = self.outline
        for cut in cuts:
            outlines.append(clipped(rest, cut * direction, direction))
            rest = clipped(rest, cut * direction, -direction)
        return [
            replace(self, outline=outline)
            for outline in (*outlines, rest)
            if len(outline) > min(2, len(self.outline) - 1)
        ]


@dataclass(frozen=True, eq=False)
class PieceResult(SliceResult):
    """If it has a `count`, that is the domain's. Its `hints` are rough places of the `expected` eigenvalues."""

    domain: Domain | None = None
    # Disks over the domain's holes, each with its count.
    holes: Sequence[tuple[Disk, int]] = ()
    # Values that have got no true bound.
    unbounded: np.ndarray = field(default_factory=lambda: np.empty(0, complex))
    expected: int = 0
    is_crowded: bool = False


def _longer_direction(box: Box) -> complex:
    width, height = box.sides
    return 1 if width >= height else 1j


def _around(positions: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """On both sides of positions that lie close together; or else the middle."""
    length = np.ptp(corners)
    if not len(positions) or np.ptp(positions) > _CLOSE * length:
        return np.array([corners.min() + _NEAR_THE_MIDDLE * length])
    return np.array([positions.min() - _CLOSE * length, positions.max() + _CLOSE * length])


def _gaps(positions: np.ndarray, parts: int) -> np.ndarray:
    """The middle of the widest gap near each of the places where equal parts would end."""
    leeway = max(len(positions) // (4 * parts), 1)
    widths = np.diff(positions)
    cuts = []
    for end in len(positions) * np.arange(1, parts) // parts:
        first = max(end - 1 - leeway, 0)
        k = first + int(np.argmax(widths[first : end + leeway]))
        cuts.append(positions[k] + _NEAR_THE_MIDDLE * widths[k])
    return np.unique(cuts)
