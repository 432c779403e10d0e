"""From a problem to its region."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from ..bases import Basis
from ..bounds.artefacts import decoupled_rows
from ..bounds.intersection import Intersection, Piece
from ..bounds.structures.low_modes import low_modes
from ..bounds.survey import EFFORTS, QUICK, Effort, Survey, survey
from ..errors import InputError
from ..matrices.matrix import Matrix
from ..parallel import runtime
from ..problem.polynomial import as_polynomial
from ..public import region as public
from ..region import Component, Frame, Region
from .preamble import opened, require_agreement

# Shares of the problem's smallest scale by which solvers miss an eigenvalue at 0: √ε if it is defective, as in a free
# structure.
_DEFECTIVE_ZERO = 1e-6
_SIMPLE_ZERO = 1e-12


def locate(problem: Any, effort: str = "default", *, below: float | None = None) -> public.Region:
    """Compute a region that holds every eigenvalue, with a count for each component.

    Collective. It never solves the eigenproblem.

    Parameters
    ----------
    problem : list of matrices, Polynomial, SLEPc.PEP or SLEPc.EPS
        The coefficients in ascending degree, as PETSc, SciPy or NumPy matrices.
    effort : {"default", "paper", "tight"}
        "paper" is Melman's recipes alone, and "tight" does more work for less area.
    below : float, optional
        For a structure K + zC + z²M, spend about ten factorizations on the eigenvalues with |z| ≤ below: a thin strip,
        stability, and their count up to the next gap.

    Returns
    -------
    Region

    Raises
    ------
    InputError
        If the problem or an argument is not valid, or det P vanishes identically.
    SetupError
        If the last matrix must be factored on several ranks, and PETSc has no parallel solver.

    Examples
    --------
    >>> from pepregion import gallery
    >>> [component.count for component in locate(gallery.spring(tau=1, kappa=8)).components]
    [50, 50]
    """
    polynomial = as_polynomial(problem)
    with opened(polynomial) as matrices:
        return public.public_region(region_of(matrices, polynomial.basis, effort, below=below))


def region_of(
    matrices: list[Matrix],
    basis: Basis,
    effort: str | None = "default",
    prefix: str = "",
    *,
    below: float | None = None,
) -> Region:
    """With no `effort`, and none in the options, only the cheapest bounds."""
    if not basis.is_polynomial:
        return Region.everywhere(matrices[0].layout.size, basis.degree, 1.0)
    team = matrices[0].team
    with team.together():
        effort = _checked_effort(effort, prefix)
        below = _checked_below(below, prefix)
    require_agreement(team, effort=effort, below=below)
    work = EFFORTS[effort] if effort else QUICK
    with runtime.phase("Locate"), np.errstate(all="ignore"):
        found = survey(matrices, basis, work)
        notes = decoupled_rows(matrices, basis)
        floor = _floor(found, work)
        if below is not None:
            bounds, reasons = low_modes(matrices, basis, below, found)
            found = replace(found, bounds=found.bounds + bounds)
            notes += reasons
            if bounds:
                # These bounds carry their own rounding, and the stiffest element's scale would drown the low modes.
                stretch = 1 if found.pole is None else abs(found.pole) + below
                floor = min(floor, _DEFECTIVE_ZERO * below / stretch / stretch)

        frame = Frame(tuple(found.bounds), found.pole, floor)
        cut = Intersection([bound for bound in found.bounds if bound.pole == found.pole], frame.floor, work.cells)
        components = [_component(piece, frame) for piece in cut.pieces]
        components.sort(key=lambda part: (not part.bounded, *_rounded_position(part.center)))
        radius = float("inf")
        if found.pole is None:
            cauchy = next(bound for bound in found.bounds if bound.name == "cauchy")
            radius = min(cut.reach, cauchy.radius)
    size = matrices[0].layout.size
    return Region(size, len(matrices) - 1, tuple(components), radius, effort or "quick", tuple(notes), frame)


def _checked_effort(effort: Any, prefix: str) -> str | None:
    effort = runtime.option("effort", effort, str, prefix)
    if effort is not None and not (isinstance(effort, str) and effort in EFFORTS):
        raise InputError(f"effort must be one of {', '.join(EFFORTS)}, not {effort!r}")
    return effort


def _checked_below(below: Any, prefix: str) -> float | None:
    below = runtime.option("below", below, float, prefix)
    if below is None:
        return None
    if isinstance(below, bool) or not (isinstance(below, Real) and 0 < float(below) < 1e150):
        raise InputError(f"below must be a positive number less than 1e150, not {below!r}")
    return float(below)


def quick_region(matrices: list[Matrix], basis: Basis) -> Region:
    return region_of(matrices, basis, None)


def _floor(found: Survey, work: Effort) -> float:
    """The absolute widening of every set."""
    may_hold_zero = work.beyond_paper and all(bound.name != "reversal" for bound in found.bounds)
    return (_DEFECTIVE_ZERO if may_hold_zero else _SIMPLE_ZERO) * found.scale


def _rounded_position(z: complex) -> tuple[float, ...]:
    """By modulus, then from the top down; rounded, so that the number of ranks cannot decide a tie."""
    return float(f"{abs(z):.5e}"), -round(z.imag / (abs(z) or 1), 5), z.real


def _component(piece: Piece, frame: Frame) -> Component:
    part = Component(piece.count, 0, piece.source, piece.cells.boxes(), piece.shapes, frame)
    return replace(part, center=_center(part, piece, frame))


def _center(part: Component, piece: Piece, frame: Frame) -> complex:
    """A central zero of the diagonal entries, since eigenvalues gather near those; failing that, a central cell."""
    if frame.pole is not None and not part.bounded:
        return frame.pole
    points = piece.cells.centers
    weights = (piece.cells.halves / piece.cells.halves.max()) ** 2
    for bound in frame.bounds:
        if bound.anchors is None:
            continue
        anchors, anchor_weights = bound.anchors
        is_inside = part.cover.meets(anchors, np.zeros(len(anchors)))
        if is_inside.any():
            points = anchors[is_inside]
            weights = anchor_weights[is_inside]
            break
    middle = np.average(points, weights=weights)
    # The nudge settles a tie between conjugates.
    nudge = (1e-7 + 1e-6j) * np.abs(points - middle).max()
    central = points[np.argmin(np.abs(points - middle - nudge))]
    if frame.pole is None:
        return complex(central)
    return complex(frame.pole + 1 / central)
