"""The PETSc options that point a SLEPc solver at one component. The hook applies them; `options` writes them."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, SetupError, SolverError
from ..factors.factor import Factor
from ..factors.petsc_direct import WORKSPACE
from ..geometry.shapes import Rings
from ..geometry.windows import Box
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..region import Component, Region
from ..text import number, plural
from .ciss import MOST_IN_CONTOUR, Ellipse, ciss_options, direct_solver_options, scalar_option
from .dominance import dominant_shift

METHODS = ("krylov", "contour", "iterative")
ITERATIVE_KSP = {"ksp_type": "bcgs", "ksp_rtol": "1e-12"}
# A component up to this count is asked for whole; of a larger one, `_SOME`.
_WHOLE, _SOME = 100, 10
_CISS_DEGREE = 9
_BADLY_SCALED = 1e3


@dataclass(frozen=True)
class Build:
    """The PETSc that will run the solver."""

    is_complex: bool
    has_mumps: bool
    ranks: int


def solver_options(
    evaluator: Evaluator, region: Region, label: int, method: str, nev: int | None, build: Build, probe: bool = True
) -> dict[str, str]:
    """Without a prefix. `probe` tries the shift out with a factorization."""
    if label >= len(region.components):
        raise InputError(f"there is no component {label}: the region has {plural(len(region.components), 'component')}")
    if method != "iterative" and not build.has_mumps and build.ranks > 1 and probe:
        raise SetupError('factoring on several ranks needs a PETSc with MUMPS; use one rank, or method="iterative"')
    part = region.components[label]
    _warn_of_scaling(evaluator, method)
    if method == "contour":
        return _contour_options(region, part, build)
    kind, copies = "eps" if region.degree == 1 else "pep", 1
    target = part.center
    if not build.is_complex:
        target, copies = _real_target(region, label)
    nev = copies * min(nev or (part.count if part.count <= _WHOLE and part.bounded else _SOME), part.count)
    linear = direct_solver_options(build.has_mumps)
    if method == "iterative":
        target = dominant_shift(evaluator, part, build.is_complex)
        linear = {**ITERATIVE_KSP, "pc_type": "bjacobi"}
    elif probe:
        target, workspace = _safe_shift(evaluator, part, target, build)
        linear = direct_solver_options(build.has_mumps, 2 * workspace)
    else:
        target += _offset(evaluator, part, build, 0)
    ncv = min(region.size * region.degree, 2 * nev + (40 if method == "iterative" else 20))
    own = {
        "target": scalar_option(target),
        "target_magnitude": "",
        "nev": str(min(nev, ncv)),
        "ncv": str(ncv),
        "mpd": str(ncv),
    }
    own["type"] = "krylovschur" if region.degree == 1 else "toar"
    if region.degree > 1:
        # By default the eigenvector is read from one block of the linearization, which may be all noise.
        own["extract"] = "residual"
    if region.degree > 1 and evaluator.basis.name == "power":
        modulus = scalar_option(max(abs(target), evaluator.smallest))
        own |= {"scale": "scalar", "scale_factor": modulus}
        if evaluator.spread_of_units > _BADLY_SCALED and method == "krylov":
            own |= {"scale": "both", "scale_lambda": modulus, "scale_its": "30"}
    return {
        **{f"{kind}_{name}": value for name, value in own.items()},
        "st_type": "sinvert",
        **{f"st_{name}": value for name, value in linear.items()},
        **_filter_options(region, part, build.is_complex, abs(target) + evaluator.modulus),
    }


def _warn_of_scaling(evaluator: Evaluator, method: str) -> None:
    """CISS ignores SLEPc's scaling, and for the Krylov solvers it mends only so much."""
    if method == "contour":
        is_too_bad = evaluator.spread_of_units > _BADLY_SCALED or not 1e-6 < evaluator.modulus < 1e6
    else:
        is_too_bad = evaluator.spread_of_units > _BADLY_SCALED**2
    if is_too_bad:
        warnings.warn(
            "this problem is too badly scaled for SLEPc, which may return false values; pepregion.solve rescales it",
            stacklevel=4,
        )


def _contour_options(region: Region, part: Component, build: Build) -> dict[str, str]:
    if not build.is_complex:
        raise SetupError(
            'the contour method needs a PETSc with complex scalars; use method="krylov" or pepregion.solve'
        )
    instead = 'pepregion.solve(problem, method="contour") splits it, and method="krylov" gets some of it'
    if part.box is None:
        raise InputError(f"the component is unbounded, so no contour holds it; {instead}")
    if region.degree > _CISS_DEGREE:
        raise InputError(f'SLEPc\'s contour solver takes degrees up to {_CISS_DEGREE}; use method="krylov"')
    ellipse = Ellipse.around(part)
    count = ellipse.expected_count(region)
    if part.count > MOST_IN_CONTOUR or count > 2 * MOST_IN_CONTOUR:
        raise InputError(
            f"{count} eigenvalues are too many for one contour (the limit is {MOST_IN_CONTOUR}); {instead}"
        )
    return {**ciss_options(count, region.size, region.degree, build.has_mumps), **ellipse.options()}


def _real_target(region: Region, label: int) -> tuple[complex, int]:
    """A real shift, and 2 if it reaches the component only together with its mirror image."""
    part = region.components[label]
    target = complex(part.center.real)
    if part.box is None or part.box.im_min <= 0 <= part.box.im_max:
        return target, 1
    if any(abs(other.center - target) < 0.9 * abs(part.center - target) for other in region.components):
        raise SetupError(
            f"component {label} lies around {number(part.center, 4)}, which needs a complex shift; a real PETSc and "
            "STOAR take none, but pepregion.solve reaches complex shifts in a real build"
        )
    warnings.warn(
        f"a real PETSc and STOAR take only real shifts, so component {label} is solved with its mirror image",
        stacklevel=4,
    )
    return target, 2


def _offset(evaluator: Evaluator, part: Component, build: Build, attempt: int) -> complex:
    """From the centre, which symmetry often makes an eigenvalue: at first a part of the eigenvalues' spacing."""
    spacing = max((part.box._hull.radius if part.box else evaluator.modulus) / part.count, 1e-5 * abs(part.center))
    direction = np.exp(1j * (0.9 + 2.4 * attempt)) if build.is_complex else (-1) ** attempt
    return complex(0.23 * 2.7**attempt * spacing * direction)


def _safe_shift(evaluator: Evaluator, part: Component, center: complex, build: Build) -> tuple[complex, int]:
    """Near `center` but off the eigenvalues, since SLEPc returns false values from a shift on one; and ICNTL(14)."""
    if build.is_complex and evaluator.layout.size > 200 and runtime.has_package("mumps"):
        evaluator.close()
        evaluator.lu = Factor(evaluator.matrices, "mumps")
    for attempt in range(12):
        offset = _offset(evaluator, part, build, attempt)
        found = evaluator.probe(center + offset)
        if found.clearance > 1e-13 and found.distance > 0.02 * abs(offset) / 2**attempt:
            return center + offset, getattr(evaluator.lu.solver, "workspace", 2 * WORKSPACE)
    raise SolverError(f"P(z) is singular to working precision at every shift tried near {number(center)}")


def _filter_options(region: Region, part: Component, is_complex: bool, scale: float) -> dict[str, str]:
    """A region filter that keeps out the neighbours, and the infinite eigenvalues that rounding makes finite."""
    box = part.box or Box(-100 * scale, 100 * scale, -100 * scale, 100 * scale)
    if part.box and len(region.components) == 1:
        return {"rg_type": "interval", "rg_interval_endpoints": "-inf,inf,-inf,inf"}
    inner = max((shape.radii.min() for shape in part._shapes if isinstance(shape, Rings)), default=0)
    if inner > 0 and box.contains(0) and region.radius < np.inf:
        low, high = 0.999 * inner, 1.01 * part._cover.reach
        ring = {"center": 0.0, "radius": (high + low) / 2, "width": high - low, "vscale": 1.0}
        return {"rg_type": "ring", **{f"rg_ring_{name}": scalar_option(value) for name, value in ring.items()}}
    box = box._grown(1e-3 * box._hull.radius + 1e-7 * abs(box._hull.center))
    height = max(-box.im_min, box.im_max)
    sides = (box.re_min, box.re_max, *((box.im_min, box.im_max) if is_complex else (-height, height)))
    return {"rg_type": "interval", "rg_interval_endpoints": ",".join(map(scalar_option, sides))}
