"""Where the method of edges serves a polynomial better than slices do."""

from __future__ import annotations

from collections.abc import Iterator

from ...geometry.windows import Disk
from ...search.method import Round
from ...search.requests.request import Request
from .method import Edges
from .pieces import Piece, PieceResult

# The search about a place goes this part of the window's radius far.
_ABOUT_A_PLACE = 0.08
# The walk along the window's edge may cost as much as so many slices.
_WALK = 64


class PolynomialEdges(Edges):
    """One try at the whole window. Slices do better with a crowded one, and a winding number with a blurred one."""

    GIVES_WAY = True

    def plan(self, request: Request) -> Iterator[Round]:
        area = request.area()
        if area is not None and not self.known.defeats and not request.check():
            yield Round(request, [Piece.whole(area)], self.pool)
            request.check()


class EdgesAtPlaces(Edges):
    """For the eigenvalues that a winding number has counted, where the resolvent is too large for any certificate.

    Krylov steps drown in rounding there. Corrections by true residuals, on both sides, still converge.
    """

    GIVES_WAY = True

    def plan(self, request: Request) -> Iterator[Round]:
        found = -1
        while len(self.known.found) > found and not request.check_by_winding_number(_WALK):
            found = len(self.known.found)
            area = request.area()
            assert area is not None
            radius = _ABOUT_A_PLACE * area.window.hull.radius
            disks: list[Disk] = []
            for place in request.places_of_the_missing():
                if not any(disk.distance(place) < -radius / 2 for disk in disks):
                    disks.append(Disk(place, radius))
            yield Round(request, [Piece(disk.outline, area, needs_certificate=False) for disk in disks], self.pool)

    def _follow_up(self, piece: Piece, result: PieceResult) -> None:
        """The next walk says what is still missing."""
