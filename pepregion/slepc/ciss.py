"""Contours, sizes and linear solvers for SLEPc's contour solver, CISS, as PETSc options."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..factors.petsc_direct import WORKSPACE
from ..geometry.outlines import Ellipse
from ..geometry.windows import Box
from ..region import Region

# The cost of one contour is cubic in its count: seconds here, minutes at three times as many.
MOST_IN_CONTOUR = 200
_MOMENTS = 4
_ASPECTS = 2.0 ** np.linspace(-3, 3, 49)
# In radii: from the farthest point to the contour, and from that to the farthest eigenvalue that it feels.
_ROOM = 1.08
_FELT = 1.2
# Relative to the centre.
_LEAST_RADIUS = 1e-5


def ellipse_around(points: np.ndarray, least: float = 0.0) -> Ellipse:
    """The least in area about the middle of the points, with room for the quadrature. `least` bounds its radius."""
    center = Box.around(points).hull.center
    offsets = points - center
    radii = np.hypot(offsets.real, offsets.imag / _ASPECTS[:, None]).max(axis=1)
    radii = np.maximum(_ROOM * radii, least / np.minimum(_ASPECTS, 1))
    best = np.argmin(radii**2 * _ASPECTS)
    return Ellipse(center, max(float(radii[best]), _LEAST_RADIUS * abs(center)), float(_ASPECTS[best]))


def expected_count(ellipse: Ellipse, region: Region) -> int:
    """Generously, with the neighbours' eigenvalues that it catches or nearly catches."""
    felt = felt_by(ellipse)
    total = 0.0
    for part in region.components:
        share = float(np.mean(felt.contains(part.samples(200)[0])))
        total += part.count * min(1, 2 * share)
    return math.ceil(total)


def felt_by(ellipse: Ellipse) -> Ellipse:
    """Where the quadrature leaves enough of an eigenvalue for it to take room in the basis."""
    return replace(ellipse, radius=_FELT * ellipse.radius)


def direct_solver_options(has_mumps: bool, workspace: int = WORKSPACE) -> dict[str, str]:
    """PETSc's own LU does not pivot, so without MUMPS a zero pivot is replaced and iterations make up for it."""
    if has_mumps:
        return {
            "ksp_type": "preonly",
            "pc_type": "lu",
            "pc_factor_mat_solver_type": "mumps",
            "mat_mumps_icntl_14": str(workspace),
        }
    return {"ksp_type": "gmres", "ksp_rtol": "1e-13", "pc_type": "lu", "pc_factor_shift_type": "nonzero"}


def ciss_options(
    kind: str, count: int, size: int, degree: int, has_mumps: bool, block: int | None = None, moments: int | None = None
) -> dict[str, str]:
    """Of a "pep", "eps" or "nep", for `count` eigenvalues in the contour. The user may fix `block` and `moments`."""
    if block and block * (moments or _MOMENTS) < min(count, size):
        raise InputError(
            f"configure cannot work with -{kind}_ciss_blocksize {block}: "
            f"with {moments or _MOMENTS} moments that is too small for {count} eigenvalues"
        )
    is_free = block is None and moments is None
    moments = moments or _MOMENTS
    # CISS enlarges a block below about 1.8 times its own estimate of the count, and then outgrows ncv.
    block = block or min(math.ceil(2.5 * count / moments) + 4, size)
    # The projected problem has `degree` eigenvalues for each basis vector, and all of them need room.
    ncv = moments * max(block, math.ceil(degree * min(block, size / moments)))
    if kind != "nep" and is_free and count + moments > size * degree:
        # SLEPc cuts ncv down to the number of eigenvalues, and the block must still fill it exactly.
        block = size
        moments = degree
        ncv = size * degree
    options = {
        "type": "ciss",
        "all": "",
        "ncv": ncv,
        "mpd": ncv,
        "ciss_integration_points": 32,
        "ciss_blocksize": block,
        "ciss_maxblocksize": block,
        "ciss_moments": moments,
        **({"ciss_usest": 0} if kind == "eps" else {}),
        **{f"ciss_{name}": value for name, value in direct_solver_options(has_mumps, 3 * WORKSPACE).items()},
    }
    return {f"{kind}_{name}": str(value) for name, value in options.items()}
