"""The contour method of `solve`: components and windows are split until CISS can take each piece."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..geometry.windows import Box, Window
from ..matrices.matrix import align, combine
from ..matrices.petsc_matrices import to_petsc
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..region import Region
from ..slepc.ciss import Ellipse, ciss_options
from ..slepc.converged import solved_pairs
from .slices import Harvest, Slice, Standards, harvested
from .sweep import Sweep

_COMFORTABLE = 40
_CIRCLE = np.exp(2j * np.pi * (np.arange(12) + 0.3) / 12)


@dataclass(frozen=True)
class _Tile:
    """A `contour` around `box`; `count` is None until it has been estimated."""

    box: Box
    contour: Ellipse
    count: int | None = None

    @classmethod
    def of(cls, box: Box) -> _Tile:
        return cls(box, Ellipse(box._hull.center, 1.1 * box._hull.radius))

    def halves(self) -> list[_Tile]:
        """Off the middle, where symmetry puts eigenvalues."""
        box, (width, height) = self.box, self.box._sides
        x, y = box.re_min + 0.49 * width, box.im_min + 0.49 * height
        pair = (
            (replace(box, re_max=x), replace(box, re_min=x))
            if width >= height
            else (replace(box, im_max=y), replace(box, im_min=y))
        )
        return [_Tile.of(half) for half in pair]


def contour_sweep(sweep: Sweep, region: Region, window: Window | None) -> None:
    tiles, pool = _first_tiles(region, window, sweep.pool.whole.modulus), sweep.pool

    def work(evaluator: Evaluator, tile: _Tile) -> Harvest | list[_Tile]:
        count = tile.count or _rough_count(evaluator, tile.contour)
        if count > _COMFORTABLE and not tile.count:
            return tile.halves() if tile.contour.radius > 1e-7 * evaluator.scale_at(tile.contour.center) else []
        return _solve(evaluator, tile.contour, count, sweep.standards) if count else []

    def is_needed(tile: _Tile) -> bool:
        center, radius = np.array([tile.box._hull.center]), tile.box._hull.radius
        if window:
            return bool(window._distance(center)[0] <= radius)
        return any(_touches(region, k, center, radius) for k in sweep.goal.lacking_components())

    while tiles:
        batch: list[_Tile] = []
        while tiles and len(batch) < pool.groups:
            batch += filter(is_needed, [tiles.pop()])
        with runtime.phase("Contours"):
            for tile, result in zip(batch, pool.map(work, batch)):
                if isinstance(result, Harvest):
                    sweep.take(Slice(result.shift, sweep.goal.nev, tile.contour.radius), result, follow=False)
                else:
                    tiles += result
        sweep.update()


def _touches(region: Region, label: int, center: np.ndarray, radius: float) -> bool:
    return region.radius == np.inf or bool(region.components[label]._claims(center, radius)[0])


def _first_tiles(region: Region, window: Window | None, modulus: float) -> list[_Tile]:
    if window:
        return [replace(_Tile.of(window._box), contour=Ellipse(window._hull.center, 1.1 * window._hull.radius))]
    tiles = []
    for part in region.components[::-1]:
        tile = _Tile.of(part.box or Box(-9 * modulus, 10 * modulus, -9 * modulus, 10 * modulus))
        if part.box and (count := (ellipse := Ellipse.around(part)).expected_count(region)) <= 3 * _COMFORTABLE:
            tile = _Tile(tile.box, ellipse, count)
        tiles.append(tile)
    return tiles


def _rough_count(evaluator: Evaluator, circle: Ellipse) -> int:
    """From the growth of the mean of log |det P| just outside the circle."""
    logs = [
        [evaluator.determinant(circle.center + circle.radius * grow * z)[0].real for z in _CIRCLE] for grow in (1, 1.3)
    ]
    slope = np.diff(np.mean(logs, axis=1))[0] / np.log(1.3)
    return int(np.ceil(slope - 0.3).clip(0)) if np.isfinite(slope) else _COMFORTABLE


def _solve(evaluator: Evaluator, contour: Ellipse, count: int, standards: Standards) -> Harvest:
    """CISS ignores SLEPc's scaling, so it gets the polynomial in a variable that makes the contour's radius 1."""
    PETSc, SLEPc = runtime.start()
    mix = evaluator.basis._taylor(contour.center) * contour.radius ** np.arange(evaluator.degree + 1)[:, None]
    aligned, comm = align(evaluator.matrices), runtime.petsc_comm(evaluator.team)
    mats = to_petsc([combine(weights, aligned) for weights in mix / np.max(np.abs(mix) @ evaluator.norms)])
    if evaluator.degree == 1:
        solver = SLEPc.EPS().create(comm)
        mats[1].scale(-1)
        solver.setOperators(*mats)
    else:
        solver = SLEPc.PEP().create(comm)
        solver.setOperators(mats)
    solver.getST().setMatStructure(PETSc.Mat.Structure.SAME)
    options = ciss_options(count, evaluator.layout.size, evaluator.degree, runtime.has_package("mumps"))
    with runtime.temporary_options({**options, **Ellipse(0j, 1.0, contour.aspect).options()}):
        solver.setFromOptions()
        values, vectors = solved_pairs(solver, len(evaluator.right))
    for item in (solver, *mats):
        item.destroy()
    order = np.argsort(np.abs(values))
    return harvested(
        evaluator, contour.center, contour.center + contour.radius * values[order], vectors[:, order], standards
    )
