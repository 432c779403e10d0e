"""Contours, sizes and linear solvers for SLEPc's contour solver, CISS, as PETSc options."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..factors.petsc_direct import WORKSPACE
from ..region import Component, Region

# The cost of one contour is cubic in its count: seconds here, minutes at three times as many.
MOST_IN_CONTOUR = 200
_MOMENTS = 4


@dataclass(frozen=True)
class Ellipse:
    """Half axes `radius` along the real axis and `radius` · `aspect` along the imaginary one."""

    center: complex
    radius: float
    aspect: float = 1.0

    @classmethod
    def around(cls, component: Component) -> Ellipse:
        """The least in area about the middle of a bounded component, with room for the quadrature."""
        assert component.box is not None
        center, corners = component.box._hull.center, component._corners() - component.box._hull.center
        aspects = 2.0 ** np.linspace(-3, 3, 49)
        radii = np.hypot(corners.real, corners.imag / aspects[:, None]).max(axis=1)
        best = np.argmin(radii**2 * aspects)
        return cls(center, max(1.08 * float(radii[best]), 1e-5 * abs(center)), float(aspects[best]))

    def expected_count(self, region: Region) -> int:
        """Generously, with the neighbours' eigenvalues that it catches or nearly catches."""
        total = 0.0
        for part in region.components:
            z = part._samples(200)[0] - self.center
            total += part.count * min(1, 2 * float(np.mean(np.hypot(z.real, z.imag / self.aspect) < 1.2 * self.radius)))
        return math.ceil(total)

    def options(self) -> dict[str, str]:
        return {
            "rg_type": "ellipse",
            "rg_ellipse_center": scalar_option(self.center),
            "rg_ellipse_radius": scalar_option(self.radius),
            "rg_ellipse_vscale": scalar_option(self.aspect),
        }


def scalar_option(z: complex) -> str:
    return f"{z.real:.17g}" + (f"{z.imag:+.17g}i" if z.imag else "")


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


def ciss_options(count: int, size: int, degree: int, has_mumps: bool) -> dict[str, str]:
    """For `count` eigenvalues in the contour. Degree 1 gets those of an EPS."""
    # CISS enlarges a block below about 1.8 times its own estimate of the count, and then outgrows ncv.
    block = min(math.ceil(2.5 * count / _MOMENTS) + 4, size)
    # The projected problem has `degree` eigenvalues for each basis vector, and all of them need room.
    ncv = _MOMENTS * max(block, math.ceil(degree * min(block, size / _MOMENTS)))
    moments = _MOMENTS
    if count + _MOMENTS > size * degree:
        # SLEPc cuts ncv down to the number of eigenvalues, and the block must still fill it exactly.
        block, moments, ncv = size, degree, size * degree
    options = {
        "type": "ciss",
        "all": "",
        "ncv": ncv,
        "mpd": ncv,
        "ciss_integration_points": 32,
        "ciss_blocksize": block,
        "ciss_maxblocksize": block,
        "ciss_moments": moments,
        **({"ciss_usest": 0} if degree == 1 else {}),
        **{f"ciss_{name}": value for name, value in direct_solver_options(has_mumps, 3 * WORKSPACE).items()},
    }
    return {f"{'eps' if degree == 1 else 'pep'}_{name}": str(value) for name, value in options.items()}
