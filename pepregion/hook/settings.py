"""The PETSc options that aim a SLEPc solver at a component or a point, for the hook and the `options` command."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, SetupError, warn
from ..factors.petsc_direct import WORKSPACE
from ..geometry.outlines import Ellipse, Ring
from ..geometry.shapes import Rings
from ..geometry.windows import Box, Window
from ..matrices.matrix import Matrix
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..region import Component, Region
from ..slepc.ciss import MOST_IN_CONTOUR, ciss_options, direct_solver_options, ellipse_around, expected_count
from ..slepc.rg import PLANE, rg_options, scalar_option
from ..text import number, plural
from . import targets
from .dominance import dominant_shift
from .routes import KRYLOV_TYPES
from .targets import Aim
from .trials import WORKSPACE_OPTION, MumpsTrial, Trial

METHODS = ("krylov", "contour", "iterative")
# For values whose errors are far above SLEPc's estimate: defective ones, as rigid-body modes are, and far ones.
TIGHT_TOLERANCE = 1e-11
ITERATIVE_KSP = {"ksp_type": "bcgs", "ksp_rtol": "1e-12"}
# A component up to this count is asked for whole; of a larger one, and near a point, `_SOME`.
_WHOLE = 100
_SOME = 10
_CISS_DEGREE = 9
BADLY_SCALED = 1e3
# CISS linearizes its projected problem without scaling, which costs the square of this in accuracy.
_ODD_MODULUS = 1e4
BALANCING_STEPS = 30
# Solves with a larger backward error leave SLEPc's default tolerance no room.
_UNSTABLE = 1e-9
# Rounding brings infinite eigenvalues in, but not to within this many times the problem's scale.
_FILTER_REACH = 100
# From a target, the error of a value grows as the square of its modulus over the expected one: to 10⁻⁶ here.
_SIGHT = 1e5
# For shifts that have had no trial.
UNTRIED_PIVOTING = {WORKSPACE_OPTION: str(3 * WORKSPACE)}


@dataclass(frozen=True)
class Build:
    """The solver that the options are for, of the `kind` "pep", "eps" or "nep"; its PETSc, and what it can take."""

    kind: str
    has_complex_scalars: bool
    has_mumps: bool
    needs_real_shifts: bool = False
    # That of the matrices, and whether one triangle of P is to be factored even so.
    format: str = "aij"
    by_halves: bool = False
    # Whether SLEPc can scale the eigenvalues, and also the rows.
    can_scale: bool = True
    can_balance: bool = True
    # The sizes of a contour that the user has fixed.
    block: int | None = None
    moments: int | None = None

    @property
    def takes_complex_shifts(self) -> bool:
        return self.has_complex_scalars and not self.needs_real_shifts

    @property
    def is_cholesky(self) -> bool:
        return self.format == "sbaij" or self.by_halves and self.has_mumps and self.format == "aij"


@dataclass(frozen=True)
class Plan:
    """Options without a prefix, and a `point` at which they make the solver factor P."""

    options: dict[str, str]
    point: complex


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


def component_plan(
    evaluator: Evaluator,
    region: Region,
    label: int,
    method: str,
    nev: int | None,
    build: Build,
    trial: Trial | None,
    users_target: complex | None = None,
) -> Plan:
    """With no `trial`, nothing is factored."""
    if label >= len(region.components):
        raise InputError(f"there is no component {label}: the region has {plural(len(region.components), 'component')}")
    part = region.components[label]
    warn_of_scaling(evaluator, method, build)
    if method == "contour":
        return _component_contour(evaluator, region, part, build)
    center = part.center
    copies = 1
    if not build.takes_complex_shifts and users_target is None:
        center, copies = _real_target(region, label)
    nev = copies * min(nev or (part.count if part.count <= _WHOLE and part.bounded else _SOME), part.count)
    if users_target is not None:
        aim = aim_at_users(evaluator, trial, users_target)
    elif method == "iterative":
        aim = targets.untried(evaluator, dominant_shift(evaluator, part, build.takes_complex_shifts))
    elif not part.bounded and len(region.components) == 1:
        # Its centre is a point chosen to be far from all eigenvalues, and from there SLEPc cannot tell them apart.
        aim = aim_near(evaluator, trial, 0, build)
    elif trial is None:
        aim = targets.untried(evaluator, targets.off_center(evaluator, part, center, build.takes_complex_shifts))
    else:
        aim = targets.within(trial, part, center, build.takes_complex_shifts)
        _warn_of_growth(trial)
    scale = abs(aim.target) + evaluator.modulus
    options = krylov_options(evaluator, aim, method, nev, build)
    options |= rg_options(_filter(region, part, build.takes_complex_shifts, scale))
    return Plan(options, aim.target)


def require_reachable(near: complex, method: str, build: Build) -> None:
    if method != "krylov":
        raise InputError(
            f'near needs method="krylov", not "{method}"; for iterative linear solves add your own -st_pc_type'
        )
    if near.imag and not build.takes_complex_shifts:
        raise SetupError(
            f"near={number(near)} needs a complex shift; a real PETSc, STOAR and a Hermitian EPS take none, "
            "but pepregion.solve reaches complex shifts in a real build"
        )


def aim_near(evaluator: Evaluator, trial: Trial | None, point: complex, build: Build) -> Aim:
    if trial is None:
        return targets.untried(evaluator, point)
    aim = targets.next_to(trial, complex(point), build.takes_complex_shifts)
    _warn_of_growth(trial)
    return aim


def aim_at_users(evaluator: Evaluator, trial: Trial | None, target: complex) -> Aim:
    """The target stays, whatever the trial shows."""
    if trial is None:
        return targets.untried(evaluator, target)
    if aim := targets.exactly_at(trial, target):
        _warn_of_growth(trial)
        return aim
    warn(
        f"the target {number(target)} in the options is an eigenvalue, so SLEPc may fail or return false values; "
        "near moves off it"
    )
    return targets.untried(evaluator, target)


def near_plan(evaluator: Evaluator, region: Region, aim: Aim, nev: int | None, build: Build) -> Plan:
    warn_of_scaling(evaluator, "krylov", build)
    reach = trusted_reach(evaluator, region, aim)
    options = krylov_options(evaluator, aim, "krylov", nev or _SOME, build)
    options |= rg_options(Box(-reach, reach, -reach, reach))
    options |= fitted_extraction(options)
    if aim.is_off_an_eigenvalue:
        options[f"{build.kind}_tol"] = scalar_option(TIGHT_TOLERANCE)
    return Plan(options, aim.target)


def fitted_extraction(options: dict[str, str]) -> dict[str, str]:
    """With the scale factor fitted to the eigenvalues the first block is sound. Any other is all noise for λ = 0."""
    return {"pep_extract": "none"} if options.get("pep_scale") == "scalar" else {}


def trusted_reach(evaluator: Evaluator, region: Region, aim: Aim) -> float:
    """Beyond this modulus, a value that SLEPc finds from the target may be rounding, or an infinite eigenvalue."""
    finite = [abs(part.box.hull.center) + part.box.hull.radius for part in region.components if part.box]
    return min(_SIGHT * aim.modulus, max(_FILTER_REACH * (abs(aim.target) + evaluator.modulus), 0, *finite))


def krylov_options(
    evaluator: Evaluator, aim: Aim, method: str, nev: int, build: Build, passed: int = 0
) -> dict[str, str]:
    """A filter may keep out some of the `passed` eigenvalues nearest the target, but they take room in the basis."""
    ncv = min(evaluator.dimension, 2 * max(nev, passed) + (40 if method == "iterative" else 20))
    own = {
        "target": scalar_option(aim.target),
        "target_magnitude": "",
        "nev": str(min(nev, ncv)),
        "ncv": str(ncv),
        "mpd": str(ncv),
        "type": KRYLOV_TYPES[build.kind],
    }
    if build.kind == "pep":
        # By default the eigenvector is read from one block of the linearization, which may be all noise.
        own["extract"] = "residual"
    if build.kind == "pep" and evaluator.basis.name == "power" and build.can_scale:
        own |= {"scale": "scalar", "scale_factor": scalar_option(aim.modulus)}
        if evaluator.spread_of_units > BADLY_SCALED and method == "krylov" and build.can_balance:
            own |= {"scale": "both", "scale_lambda": own["scale_factor"], "scale_its": str(BALANCING_STEPS)}
    options = {f"{build.kind}_{name}": value for name, value in own.items()}
    if build.kind == "nep":
        return options | linear_options(UNTRIED_PIVOTING, method, build)
    return options | {"st_type": "sinvert"} | linear_options(aim.mumps_options, method, build)


def linear_options(pivoting: dict[str, str], method: str, build: Build) -> dict[str, str]:
    if method == "iterative":
        options = {**ITERATIVE_KSP, "pc_type": "bjacobi"}
    elif build.format == "dense":
        # For a dense matrix PETSc's own LU is LAPACK's, which pivots.
        options = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "petsc"}
    else:
        options = direct_solver_options(build.has_mumps) | (pivoting if build.has_mumps else {})
        options["pc_type"] = "cholesky" if build.is_cholesky else "lu"
    prefix = "nep_nleigs_" if build.kind == "nep" else "st_"
    return {prefix + name: value for name, value in options.items()}


def warn_of_scaling(evaluator: Evaluator, method: str, build: Build) -> None:
    """CISS ignores SLEPc's scaling, and for the Krylov solvers it mends only so much."""
    spread = evaluator.spread_of_units
    if build.kind != "pep":
        # Without a linearization, the units only weight the residuals.
        is_too_bad = spread > BADLY_SCALED**2
    elif method == "contour":
        is_too_bad = spread > BADLY_SCALED or not 1 / _ODD_MODULUS < evaluator.modulus < _ODD_MODULUS
    else:
        is_too_bad = spread > (BADLY_SCALED**2 if build.can_balance else BADLY_SCALED)
    if is_too_bad:
        warn("this problem is too badly scaled for SLEPc, which may return false values; pepregion.solve rescales it")


def _warn_of_growth(trial: Trial) -> None:
    if trial.error > _UNSTABLE:
        warn(
            f"linear solves at the target have backward error {trial.error:.0e}, so SLEPc may return false values; "
            "pepregion.solve refines its solves"
        )


def require_contours(evaluator: Evaluator, build: Build) -> None:
    if not build.has_complex_scalars:
        raise SetupError(
            'the contour method needs a PETSc with complex scalars; use method="krylov" or pepregion.solve'
        )
    if build.kind == "pep" and evaluator.degree > _CISS_DEGREE:
        raise InputError(f'SLEPc\'s contour solver takes degrees up to {_CISS_DEGREE}; use method="krylov"')


def contour_plan(evaluator: Evaluator, contour: Ellipse, count: int, build: Build) -> Plan:
    degree = evaluator.degree if build.kind == "pep" else 1
    size = evaluator.layout.size
    options = ciss_options(build.kind, count, size, degree, build.has_mumps, build.block, build.moments)
    # CISS measures true residuals, which only the matrices' norms give a scale.
    options[f"{build.kind}_conv_norm"] = ""
    if build.kind == "eps":
        # An EPS sets its ST up even so.
        options |= {"st_type": "shift", "st_ksp_type": "preonly", "st_pc_type": "none"}
    return Plan(options | rg_options(contour), complex(contour.edge(np.array(1 / 64))))


def _component_contour(evaluator: Evaluator, region: Region, part: Component, build: Build) -> Plan:
    require_contours(evaluator, build)
    instead = (
        'window= takes a part of it, pepregion.solve(problem, method="contour") splits it, '
        'and method="krylov" gets some of it'
    )
    if part.box is None:
        raise InputError(f"the component is unbounded, so no contour holds it; {instead}")
    ellipse = ellipse_around(part.corners())
    count = expected_count(ellipse, region)
    if part.count > MOST_IN_CONTOUR or count > 2 * MOST_IN_CONTOUR:
        raise InputError(
            f"{count} eigenvalues are too many for one contour (the limit is {MOST_IN_CONTOUR}); {instead}"
        )
    return contour_plan(evaluator, ellipse, count, build)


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
    warn(f"a real PETSc and STOAR take only real shifts, so component {label} is solved with its mirror image")
    return target, 2


def _filter(region: Region, part: Component, is_complex: bool, scale: float) -> Window:
    """A region filter that keeps out the neighbours, and the infinite eigenvalues that rounding makes finite."""
    reach = _FILTER_REACH * scale
    box = part.box or Box(-reach, reach, -reach, reach)
    if part.box and len(region.components) == 1:
        return PLANE
    inner = max((shape.radii.min() for shape in part.shapes if isinstance(shape, Rings)), default=0)
    if inner > 0 and box.contains(0) and region.radius < np.inf:
        low = 0.999 * inner
        high = 1.01 * part.cover.reach
        return Ring(0j, (high + low) / 2, 1.0, 0.0, 1.0, high - low)
    box = box.grown(1e-3 * box.hull.radius + 1e-7 * abs(box.hull.center))
    return box if is_complex else box.mirrored()
