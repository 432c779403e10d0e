"""The PETSc options that aim a SLEPc solver at a component or a point, for the hook and the `options` command."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, SetupError
from ..geometry.shapes import Rings
from ..geometry.windows import Box
from ..matrices.matrix import Matrix
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..region import Component, Region
from ..slepc.ciss import MOST_IN_CONTOUR, Ellipse, ciss_options, direct_solver_options, scalar_option
from ..text import number, plural
from . import targets
from .dominance import dominant_shift
from .targets import Aim
from .trials import MumpsTrial, Trial

METHODS = ("krylov", "contour", "iterative")
# Rigid-body modes are defective, so their errors are the square root of SLEPc's tolerance.
RIGID_BODY_TOLERANCE = 1e-11
ITERATIVE_KSP = {"ksp_type": "bcgs", "ksp_rtol": "1e-12"}
# A component up to this count is asked for whole; of a larger one, and near a point, `_SOME`.
_WHOLE, _SOME = 100, 10
_CISS_DEGREE = 9
BADLY_SCALED = 1e3
BALANCING_STEPS = 30
# Solves with a larger backward error leave SLEPc's default tolerance no room.
_UNSTABLE = 1e-9
# Rounding brings infinite eigenvalues in, but not to within this many times the problem's scale.
_FILTER_REACH = 100
# From a target, the error of a value grows as the square of its modulus over the expected one: to 10⁻⁶ here.
_SIGHT = 1e5
_NO_FILTER = {"rg_type": "interval", "rg_interval_endpoints": "-inf,inf,-inf,inf"}


@dataclass(frozen=True)
class Build:
    """The PETSc that will run the solver, the format of its matrices, and whether SLEPc can scale their rows."""

    is_complex: bool
    has_mumps: bool
    format: str = "aij"
    can_balance: bool = True


def own_trial(
    evaluator: Evaluator,
    matrices: Sequence[Matrix],
    prefix: str = "st_",
    fixed: Sequence[str] = (),
    by_halves: bool = False,
) -> Trial:
    """One that touches no PEP."""
    if runtime.has_package("mumps"):
        return MumpsTrial(evaluator, matrices, prefix, fixed, by_halves)
    if evaluator.team.size > 1:
        raise SetupError('factoring on several ranks needs a PETSc with MUMPS; use one rank, or method="iterative"')
    return Trial(evaluator)


def component_options(
    evaluator: Evaluator,
    region: Region,
    label: int,
    method: str,
    nev: int | None,
    build: Build,
    trial: Trial | None,
    users_target: complex | None = None,
) -> dict[str, str]:
    """Without a prefix. With no `trial`, nothing is factored."""
    if label >= len(region.components):
        raise InputError(f"there is no component {label}: the region has {plural(len(region.components), 'component')}")
    part = region.components[label]
    _warn_of_scaling(evaluator, method, build)
    if method == "contour":
        return _contour_options(region, part, build)
    center, copies = part.center, 1
    if not build.is_complex and users_target is None:
        center, copies = _real_target(region, label)
    nev = copies * min(nev or (part.count if part.count <= _WHOLE and part.bounded else _SOME), part.count)
    if users_target is not None:
        aim = aim_at_users(evaluator, trial, users_target)
    elif method == "iterative":
        aim = targets.untried(evaluator, dominant_shift(evaluator, part, build.is_complex))
    elif not part.bounded and len(region.components) == 1:
        # Its centre is a point chosen to be far from all eigenvalues, and from there SLEPc cannot tell them apart.
        aim = aim_near(evaluator, trial, 0, build)
    elif trial is None:
        aim = targets.untried(evaluator, center + targets.offset(evaluator, part, build.is_complex))
    else:
        aim = targets.within(trial, part, center, build.is_complex)
        _warn_of_growth(trial)
    scale = abs(aim.target) + evaluator.modulus
    return _krylov_options(evaluator, aim, method, nev, build) | _filter_options(region, part, build.is_complex, scale)


def require_reachable(near: complex, label: int | None, method: str, build: Build) -> None:
    if label:
        raise InputError("ask for near or for a component, not both")
    if method != "krylov":
        raise InputError(
            f'near needs method="krylov", not "{method}"; for iterative linear solves add your own -st_pc_type'
        )
    if near.imag and not build.is_complex:
        raise SetupError(
            f"near={number(near)} needs a complex shift; a real PETSc and STOAR take none, "
            "but pepregion.solve reaches complex shifts in a real build"
        )


def aim_near(evaluator: Evaluator, trial: Trial | None, point: complex, build: Build) -> Aim:
    if trial is None:
        return targets.untried(evaluator, point)
    aim = targets.next_to(trial, complex(point), build.is_complex)
    _warn_of_growth(trial)
    return aim


def aim_at_users(evaluator: Evaluator, trial: Trial | None, target: complex) -> Aim:
    """The target stays, whatever the trial shows."""
    if trial is None:
        return targets.untried(evaluator, target)
    if aim := targets.exactly_at(trial, target):
        _warn_of_growth(trial)
        return aim
    warnings.warn(
        f"-pep_target {number(target)} is an eigenvalue, so SLEPc may fail or return false values; near moves off it",
        stacklevel=5,
    )
    return targets.untried(evaluator, target)


def near_options(evaluator: Evaluator, region: Region, aim: Aim, nev: int | None, build: Build) -> dict[str, str]:
    """Without a prefix."""
    _warn_of_scaling(evaluator, "krylov", build)
    reach = trusted_reach(evaluator, region, aim)
    options = _krylov_options(evaluator, aim, "krylov", nev or _SOME, build) | _interval_options((-reach, reach) * 2)
    # With the scale factor fitted to the eigenvalues the largest block is sound, and residuals cost a third of a solve.
    if options.get("pep_scale") == "scalar":
        options["pep_extract"] = "norm"
    if aim.is_off_an_eigenvalue:
        options["pep_tol" if evaluator.degree > 1 else "eps_tol"] = scalar_option(RIGID_BODY_TOLERANCE)
    return options


def trusted_reach(evaluator: Evaluator, region: Region, aim: Aim) -> float:
    """Beyond this modulus, a value that SLEPc finds from the target may be rounding, or an infinite eigenvalue."""
    finite = [abs(part.box._hull.center) + part.box._hull.radius for part in region.components if part.box]
    return min(_SIGHT * aim.modulus, max(_FILTER_REACH * (abs(aim.target) + evaluator.modulus), 0, *finite))


def _krylov_options(evaluator: Evaluator, aim: Aim, method: str, nev: int, build: Build) -> dict[str, str]:
    ncv = min(evaluator.dimension, 2 * nev + (40 if method == "iterative" else 20))
    own = {
        "target": scalar_option(aim.target),
        "target_magnitude": "",
        "nev": str(min(nev, ncv)),
        "ncv": str(ncv),
        "mpd": str(ncv),
        "type": "krylovschur" if evaluator.degree == 1 else "toar",
    }
    if evaluator.degree > 1:
        # By default the eigenvector is read from one block of the linearization, which may be all noise.
        own["extract"] = "residual"
    if evaluator.degree > 1 and evaluator.basis.name == "power":
        own |= {"scale": "scalar", "scale_factor": scalar_option(aim.modulus)}
        if evaluator.spread_of_units > BADLY_SCALED and method == "krylov" and build.can_balance:
            own |= {"scale": "both", "scale_lambda": own["scale_factor"], "scale_its": str(BALANCING_STEPS)}
    kind = "eps" if evaluator.degree == 1 else "pep"
    return {
        **{f"{kind}_{name}": value for name, value in own.items()},
        "st_type": "sinvert",
        **{f"st_{name}": value for name, value in _linear_options(aim, method, build).items()},
    }


def _linear_options(aim: Aim, method: str, build: Build) -> dict[str, str]:
    if method == "iterative":
        return {**ITERATIVE_KSP, "pc_type": "bjacobi"}
    if build.format == "dense":
        # For a dense matrix PETSc's own LU is LAPACK's, which pivots.
        return {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "petsc"}
    options = direct_solver_options(build.has_mumps) | (aim.mumps_options if build.has_mumps else {})
    return options | {"pc_type": "cholesky" if build.format == "sbaij" else "lu"}


def _warn_of_scaling(evaluator: Evaluator, method: str, build: Build) -> None:
    """CISS ignores SLEPc's scaling, and for the Krylov solvers it mends only so much."""
    if method == "contour":
        is_too_bad = evaluator.spread_of_units > BADLY_SCALED or not 1e-6 < evaluator.modulus < 1e6
    else:
        is_too_bad = evaluator.spread_of_units > (BADLY_SCALED**2 if build.can_balance else BADLY_SCALED)
    if is_too_bad:
        warnings.warn(
            "this problem is too badly scaled for SLEPc, which may return false values; pepregion.solve rescales it",
            stacklevel=5,
        )


def _warn_of_growth(trial: Trial) -> None:
    if trial.error > _UNSTABLE:
        warnings.warn(
            f"linear solves at the target have backward error {trial.error:.0e}, so SLEPc may return false values; "
            "pepregion.solve refines its solves",
            stacklevel=6,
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
        stacklevel=5,
    )
    return target, 2


def _filter_options(region: Region, part: Component, is_complex: bool, scale: float) -> dict[str, str]:
    """A region filter that keeps out the neighbours, and the infinite eigenvalues that rounding makes finite."""
    reach = _FILTER_REACH * scale
    box = part.box or Box(-reach, reach, -reach, reach)
    if part.box and len(region.components) == 1:
        return _NO_FILTER
    inner = max((shape.radii.min() for shape in part._shapes if isinstance(shape, Rings)), default=0)
    if inner > 0 and box.contains(0) and region.radius < np.inf:
        low, high = 0.999 * inner, 1.01 * part._cover.reach
        ring = {"center": 0.0, "radius": (high + low) / 2, "width": high - low, "vscale": 1.0}
        return {"rg_type": "ring", **{f"rg_ring_{name}": scalar_option(value) for name, value in ring.items()}}
    box = box._grown(1e-3 * box._hull.radius + 1e-7 * abs(box._hull.center))
    height = max(-box.im_min, box.im_max)
    sides = (box.re_min, box.re_max, *((box.im_min, box.im_max) if is_complex else (-height, height)))
    return _interval_options(sides)


def _interval_options(sides: Sequence[float]) -> dict[str, str]:
    return {"rg_type": "interval", "rg_interval_endpoints": ",".join(map(scalar_option, sides))}
