"""The contour method of `solve`: components and windows are split until CISS can take each piece."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import SolverError
from ..geometry.outlines import Ellipse
from ..geometry.windows import Box, Window
from ..matrices.matrix import combine
from ..matrices.petsc_matrices import to_petsc
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.probing import determinant
from ..problem.solvers import kind_of
from ..region import Region
from ..slepc.ciss import ciss_options, ellipse_around, expected_count
from ..slepc.converged import solved_pairs
from ..slepc.options import hidden_options
from ..slepc.rg import rg_options
from .sweep import Sweep
from .tasks import Harvest, Pairs, Slice

_COMFORTABLE = 40
# A tile this small, relatively, holds one multiple eigenvalue, which no halving splits.
_FINEST = 1e-7
_CIRCLE = np.exp(2j * np.pi * (np.arange(12) + 0.3) / 12)


@dataclass(frozen=True)
class _Tile:
    """A `contour` around `box`; `count` is None until it has been estimated."""

    box: Box
    contour: Ellipse
    count: int | None = None

    @classmethod
    def of(cls, box: Box) -> _Tile:
        return cls(box, Ellipse(box.hull.center, 1.1 * box.hull.radius))

    def halves(self) -> list[_Tile]:
        """Off the middle, where symmetry puts eigenvalues."""
        box, (width, height) = self.box, self.box.sides
        x, y = box.re_min + 0.49 * width, box.im_min + 0.49 * height
        pair = (
            (replace(box, re_max=x), replace(box, re_min=x))
            if width >= height
            else (replace(box, im_max=y), replace(box, im_min=y))
        )
        return [_Tile.of(half) for half in pair]


def contour_sweep(sweep: Sweep, region: Region, window: Window | None) -> None:
    tiles, pool = _first_tiles(region, window, sweep.pool.whole.modulus), sweep.pool

    def is_needed(tile: _Tile) -> bool:
        area, hull = sweep.goal.area(), tile.box.hull
        return area is not None and bool(area.meets(np.array([hull.center]), np.array([hull.radius]))[0])

    while tiles:
        batch: list[_Tile] = []
        while tiles and len(batch) < pool.groups:
            batch += filter(is_needed, [tiles.pop()])
        with runtime.phase("Contours"):
            counts = pool.map(lambda evaluator, tile: tile.count or _rough_count(evaluator, tile.contour), batch)
            ready = []
            for tile, count in zip(batch, counts):
                if count > _COMFORTABLE and not tile.count:
                    is_divisible = tile.contour.radius > _FINEST * (abs(tile.contour.center) + pool.whole.smallest)
                    tiles += tile.halves() if is_divisible else []
                elif count:
                    ready.append(replace(tile, count=count))
            _solve_tiles(sweep, ready)


def _solve_tiles(sweep: Sweep, tiles: list[_Tile]) -> None:
    """A slice at each contour's centre bounds the errors of what CISS has found."""
    tasks = {}
    for tile in tiles:
        reach = tile.contour.radius * max(1, tile.contour.aspect)
        tasks[Slice(tile.contour.center, tile.count or 0, reach, sweep.goal.certifies, reach)] = tile.contour

    def work(evaluator: Evaluator, task: Slice, number: int) -> Harvest:
        slicer = sweep.slicer(evaluator, task, number)
        try:
            pairs = _by_ciss(evaluator, tasks[task], task.nev)
        except SolverError as error:
            return replace(slicer.run(), failure=str(error))
        return slicer.run(pairs)

    sweep.solve(list(tasks), work)


def _first_tiles(region: Region, window: Window | None, modulus: float) -> list[_Tile]:
    if window:
        return [replace(_Tile.of(window.box), contour=Ellipse(window.hull.center, 1.1 * window.hull.radius))]
    tiles = []
    for part in region.components[::-1]:
        tile = _Tile.of(part.box or Box(-9 * modulus, 10 * modulus, -9 * modulus, 10 * modulus))
        if part.box:
            ellipse = ellipse_around(part.corners())
            count = expected_count(ellipse, region)
            if count <= 3 * _COMFORTABLE:
                tile = _Tile(tile.box, ellipse, count)
        tiles.append(tile)
    return tiles


def _rough_count(evaluator: Evaluator, circle: Ellipse) -> int:
    """From the growth of the mean of log |det P| just outside the circle."""
    logs = [
        [determinant(evaluator, circle.center + circle.radius * grow * z)[0].real for z in _CIRCLE] for grow in (1, 1.3)
    ]
    slope = np.diff(np.mean(logs, axis=1))[0] / np.log(1.3)
    return int(np.ceil(slope - 0.3).clip(0)) if np.isfinite(slope) else _COMFORTABLE


def _by_ciss(evaluator: Evaluator, contour: Ellipse, count: int) -> Pairs:
    """CISS ignores SLEPc's scaling, so it gets the polynomial in a variable that makes the contour's radius 1."""
    PETSc, SLEPc = runtime.start()
    mix = evaluator.basis.taylor(contour.center) * contour.radius ** np.arange(evaluator.degree + 1)[:, None]
    aligned, comm = evaluator.aligned, runtime.petsc_comm(evaluator.team)
    mats = to_petsc([combine(weights, aligned) for weights in mix / np.max(np.abs(mix) @ evaluator.norms)])
    if evaluator.degree == 1:
        solver = SLEPc.EPS().create(comm)
        mats[1].scale(-1)
        solver.setOperators(*mats)
    else:
        solver = SLEPc.PEP().create(comm)
        solver.setOperators(mats)
    solver.getST().setMatStructure(PETSc.Mat.Structure.SAME)
    options = ciss_options(
        kind_of(solver), count, evaluator.layout.size, evaluator.degree, runtime.has_package("mumps")
    )
    options |= rg_options(Ellipse(0j, 1.0, contour.aspect))
    try:
        with runtime.forced_options({**hidden_options(), **options}):
            values, vectors = solved_pairs(solver)
    finally:
        for item in (solver, *mats):
            item.destroy()
    order = np.argsort(np.abs(values))
    return contour.center + contour.radius * values[order], vectors[:, order]
