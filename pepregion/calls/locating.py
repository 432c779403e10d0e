"""From a problem to its region."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..bases import Basis
from ..bounds.artefacts import decoupled_rows
from ..bounds.intersection import Intersection, Piece
from ..bounds.survey import EFFORTS, QUICK, survey
from ..errors import InputError
from ..matrices.matrix import Matrix
from ..parallel import runtime
from ..problem.polynomial import as_polynomial
from ..region import Component, Frame, Region


def locate(problem: Any, effort: str = "default") -> Region:
    """A region that holds every eigenvalue, with a count for each component. Collective.

    `problem` is a list of matrices in ascending degree, a `SLEPc.PEP` or a `Polynomial`. `effort` is "paper"
    (Melman's recipes alone), "default" or "tight".

    >>> from pepregion import gallery
    >>> [component.count for component in locate(gallery.spring(tau=1, kappa=8)).components]
    [50, 50]
    """
    polynomial = as_polynomial(problem)
    with polynomial._open() as matrices:
        return region_of(matrices, polynomial.basis, effort)


def region_of(matrices: list[Matrix], basis: Basis, effort: str | None = "default", prefix: str = "") -> Region:
    """With no `effort`, and none in the options, only the cheapest bounds."""
    effort = runtime.option("effort", effort, str, prefix)
    if effort is not None and not (isinstance(effort, str) and effort in EFFORTS):
        raise InputError(f"effort must be one of {', '.join(EFFORTS)}, not {effort!r}")
    work = EFFORTS[effort] if effort else QUICK
    with runtime.phase("Locate"), np.errstate(all="ignore"):
        found = survey(matrices, basis, work)
        # Where 0 may be an eigenvalue it may be a defective one, as in a free structure, which solvers miss by √ε.
        may_hold_zero = work.beyond_paper and all(bound.name != "reversal" for bound in found.bounds)
        frame = Frame(tuple(found.bounds), found.pole, (1e-6 if may_hold_zero else 1e-12) * found.scale)
        cut = Intersection([bound for bound in found.bounds if bound.pole == found.pole], frame.floor, work.cells)
        components = [
            Component(p.count, _center(p, frame), p.source, p.cells.boxes(), p.shapes, frame) for p in cut.pieces
        ]
        components.sort(key=lambda part: (not part.bounded, *_rounded_position(part.center)))
        radius = (
            min(cut.reach, next(b.radius for b in found.bounds if b.name == "cauchy"))
            if found.pole is None
            else float("inf")
        )
        notes = tuple(decoupled_rows(matrices, basis))
    return Region(
        matrices[0].layout.size, len(matrices) - 1, tuple(components), radius, effort or "quick", notes, frame
    )


def _rounded_position(z: complex) -> tuple[float, ...]:
    """By modulus, then from the top down; rounded, so that the number of ranks cannot decide a tie."""
    return float(f"{abs(z):.5e}"), -round(z.imag / (abs(z) or 1), 5), z.real


def _center(piece: Piece, frame: Frame) -> complex:
    """A central zero of the diagonal entries, since eigenvalues gather near those; failing that, a central cell."""
    part = Component(piece.count, 0, piece.source, piece.cells.boxes(), piece.shapes, frame)
    if frame.pole is not None and not part.bounded:
        return frame.pole
    points, weights = piece.cells.centers, (piece.cells.halves / piece.cells.halves.max()) ** 2
    for bound in frame.bounds:
        if bound._anchors is not None:
            inside = part._cover.meets(bound._anchors[0], np.zeros(len(bound._anchors[0])))
            if inside.any():
                points, weights = bound._anchors[0][inside], bound._anchors[1][inside]
                break
    middle = np.average(points, weights=weights)
    # The nudge settles a tie between conjugates.
    w = points[np.argmin(np.abs(points - middle - (1e-7 + 1e-6j) * np.abs(points - middle).max()))]
    return complex(w if frame.pole is None else frame.pole + 1 / w)
