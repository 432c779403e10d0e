"""SLEPc's contour integrals: components and windows are split into tiles until CISS can take each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..errors import SolverError
from ..geometry.outlines import Ellipse
from ..geometry.windows import Box
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.probing import determinant
from ..region import Component
from ..search.method import Round
from ..search.requests.in_window import InWindow
from ..search.requests.request import Request
from ..search.tasks import Slice
from ..slepc.ciss import ellipse_around, expected_count
from ..slepc.contour import pairs_inside
from ..text import plural
from .krylov import Krylov
from .slices.results import SliceResult

# So many eigenvalues suit one contour.
_COMFORTABLE = 40
# A tile this small, relatively, holds one multiple eigenvalue, which no halving splits.
_FINEST = 1e-7
# A tile is cut off its middle, where symmetry puts eigenvalues.
_CUT = 0.49
# A contour's radius, in that of the disk which it must hold.
_ROOM = 1.1
# A rough count compares the determinant on two circles, the second this many times wider.
_WIDER = 1.3
_CIRCLE = np.exp(2j * np.pi * (np.arange(12) + 0.3) / 12)


@dataclass(frozen=True)
class _Tile:
    """A `contour` around `box`; `count` is None until it has been estimated."""

    box: Box
    contour: Ellipse
    count: int | None = None

    @classmethod
    def of(cls, box: Box) -> _Tile:
        return cls(box, Ellipse(box.hull.center, _ROOM * box.hull.radius))

    def halves(self) -> list[_Tile]:
        box = self.box
        width, height = box.sides
        if width >= height:
            cut = box.re_min + _CUT * width
            return [_Tile.of(replace(box, re_max=cut)), _Tile.of(replace(box, re_min=cut))]
        cut = box.im_min + _CUT * height
        return [_Tile.of(replace(box, im_max=cut)), _Tile.of(replace(box, im_min=cut))]


@dataclass(frozen=True, eq=False)
class _ContourSlice(Slice):
    """A slice at a contour's centre, which bounds the errors of what CISS finds inside."""

    contour: Ellipse = Ellipse(0j, 1.0)


class Contours(Krylov):
    """Krylov slices find what the contours have left."""

    TITLE = "contours"
    _note: str | None = None

    def _pursue(self, request: Request) -> Iterator[Round]:
        yield from self._contours(request)
        contours = self.known.slices
        by_contours = request.counted
        yield from self._sweep_and_count(request)
        if request.counted > by_contours:
            left = request.counted - by_contours
            self._note = f"Krylov slices found {left} that {plural(contours, 'contour')} had left"

    def notes(self) -> list[str]:
        return [self._note] if self._note else []

    def _contours(self, request: Request) -> Iterator[Round]:
        tiles = self._first_tiles(request)
        while tiles:
            batch: list[_Tile] = []
            while tiles and len(batch) < self.pool.groups:
                tile = tiles.pop()
                if _is_needed(tile, request):
                    batch.append(tile)
            with runtime.phase("Contours"):
                counts = self.pool.map(_count_in, batch)
            tasks = []
            for tile, count in zip(batch, counts):
                if count > _COMFORTABLE and not tile.count:
                    tiles += self._halves(tile)
                elif count:
                    tasks.append(_slice_for(tile.contour, count, request))
            yield Round(request, tasks, self.pool)

    def _first_tiles(self, request: Request) -> list[_Tile]:
        if isinstance(request, InWindow):
            hull = request.window.hull
            return [_Tile(request.window.box, Ellipse(hull.center, _ROOM * hull.radius))]
        return [self._tile_for(part) for part in reversed(self.known.region.components)]

    def _tile_for(self, part: Component) -> _Tile:
        if part.box is None:
            modulus = self.problem.evaluator.modulus
            return _Tile.of(Box(-9 * modulus, 10 * modulus, -9 * modulus, 10 * modulus))
        ellipse = ellipse_around(part.corners())
        count = expected_count(ellipse, self.known.region)
        if count <= 3 * _COMFORTABLE:
            return _Tile(part.box, ellipse, count)
        return _Tile.of(part.box)

    def _halves(self, tile: _Tile) -> list[_Tile]:
        if tile.contour.radius > _FINEST * (abs(tile.contour.center) + self.problem.evaluator.smallest):
            return tile.halves()
        return []

    def _result(self, evaluator: Evaluator, request: Request, task: Slice, number: int) -> SliceResult:
        if not isinstance(task, _ContourSlice):
            return super()._result(evaluator, request, task, number)
        try:
            pairs = pairs_inside(evaluator, task.contour, task.nev)
        except SolverError as error:
            return replace(super()._result(evaluator, request, task, number), failure=str(error))
        return super()._result(evaluator, request, replace(task, given=pairs), number)


def _is_needed(tile: _Tile, request: Request) -> bool:
    area = request.area()
    return area is not None and area.meets_disk(tile.box.hull.center, tile.box.hull.radius)


def _slice_for(contour: Ellipse, count: int, request: Request) -> _ContourSlice:
    reach = contour.radius * max(1, contour.aspect)
    return _ContourSlice(contour.center, count, reach, request.needs_certificates, aim=reach, contour=contour)


def _count_in(evaluator: Evaluator, tile: _Tile) -> int:
    """Roughly, from the growth of the mean of log |det P| just outside the contour."""
    if tile.count:
        return tile.count
    circle = tile.contour
    means = []
    for radius in (circle.radius, circle.radius * _WIDER):
        logs = [determinant(evaluator, circle.center + radius * z)[0].real for z in _CIRCLE]
        means.append(np.mean(logs))
    slope = (means[1] - means[0]) / np.log(_WIDER)
    if not np.isfinite(slope):
        return _COMFORTABLE
    return max(int(np.ceil(slope - 0.3)), 0)
