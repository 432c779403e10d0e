"""`configure`: the hook that sets a user's own PEP up before it solves."""

from __future__ import annotations

from contextlib import closing, nullcontext
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..hook import settings
from ..hook.operators import give_copies, usable_format
from ..hook.settings import BADLY_SCALED, METHODS, Build
from ..hook.targets import Aim
from ..hook.trials import KeptTrial, Trial, forget_factorization
from ..hook.users_choices import Choices, HeldOptions
from ..matrices.matrix import Matrix
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.polynomial import Polynomial, as_polynomial, is_pep
from ..region import Region
from .arguments import checked_integer, checked_method, checked_point, checked_region
from .guard import guarded
from .locating import region_of, remember


def configure(
    pep: Any,
    component: int = 0,
    method: str = "krylov",
    nev: int | None = None,
    region: Region | None = None,
    *,
    near: complex | None = None,
) -> Region:
    """Point a `SLEPc.PEP` at the `nev` eigenvalues `near` a point, or at a component; return the region. Collective.

    "krylov" sets a target off the eigenvalues, shift-and-invert by MUMPS with pivoting that is stable there, sizes,
    scaling and a region filter; "contour" sets CISS on an ellipse; "iterative" sets a shift at which P is diagonally
    dominant, and factors nothing. `nev` defaults to the PEP's own if it was set, else to the component's count up to
    100, else 10. Options in PETSc's database win. Pass the `region` back to configure again without locating again.

    With `near` the PEP is left set up, with P factored: to change its target or its matrices, configure it again.
    """
    if not is_pep(pep):
        raise InputError(f"configure takes a SLEPc.PEP, not {type(pep).__name__}; for matrices use pepregion.solve")
    polynomial, choices = as_polynomial(pep), Choices(pep)
    prefix, database = choices.prefix, choices.database
    label, near = checked_integer("component", component, 0, prefix) or 0, checked_point(near, prefix)
    method = checked_method(method, METHODS, prefix)
    if database.hasName("pep_type"):
        method = "contour" if choices.kind == "ciss" else method.replace("contour", "krylov")
    earlier = pep.getAttr("pepregion")
    users_nev = earlier.users_nev if earlier and pep.getDimensions()[0] == earlier.nev else pep.getDimensions()[0]
    nev = checked_integer("nev", nev, 1, prefix) or (users_nev if users_nev > 1 else None)
    if database.hasName("pep_nev"):
        nev = database.getInt("pep_nev")

    with guarded(polynomial._layout.team), polynomial._open() as matrices, runtime.phase("Configure"):
        effort = "default" if near is None else None
        region = checked_region(region, polynomial) or region_of(matrices, polynomial.basis, effort, prefix)
        if choices.slices_interval:
            # Spectrum slicing chooses its own shifts and sizes, and fails on any of ours.
            pep.setFromOptions()
            return region
        with closing(Evaluator.equilibrated(matrices, polynomial.basis)) as evaluator:
            setup = _Setup(pep, polynomial, matrices, evaluator, choices, method)
            if near is None:
                setup.at_component(region, label, nev)
            else:
                settings.require_reachable(near, label, method, setup.build)
                setup.near(region, near, nev)
    remember(pep, region)
    pep.setAttr("pepregion", _State(pep.getDimensions()[0], users_nev, setup.held, method))
    return region


@dataclass(frozen=True)
class _State:
    """Lives as long as its PEP. `nev` tells a later call whether the user has changed the PEP's own since."""

    nev: int
    users_nev: int
    held: list[HeldOptions]
    method: str


class _Setup:
    def __init__(
        self,
        pep: Any,
        polynomial: Polynomial,
        matrices: list[Matrix],
        evaluator: Evaluator,
        choices: Choices,
        method: str,
    ) -> None:
        self._pep, self._polynomial, self._matrices, self._evaluator = pep, polynomial, matrices, evaluator
        self._choices, self._method = choices, method
        self.held: list[HeldOptions] = []
        self._format = self._kept_format()
        # STOAR needs a symmetric linearization, so a real shift.
        is_complex = runtime.is_complex() and (choices.kind != "stoar" or method == "contour")
        self.build = Build(is_complex, runtime.has_package("mumps"), self._format or "aij", choices.allows_balancing)

    def _kept_format(self) -> str | None:
        """None if the PEP is to get AIJ copies. SLEPc scales the rows only of plain AIJ matrices."""
        choices, evaluator, mats = self._choices, self._evaluator, self._polynomial.coefficients
        preconditioner = choices.preconditioner or ("bjacobi" if self._method == "iterative" else "")
        name = usable_format(mats, evaluator.is_symmetric, preconditioner, choices.package)
        needs_aij = (
            self._method == "contour"
            or evaluator.layout.has_idle_rank
            or (choices.allows_balancing and evaluator.spread_of_units > BADLY_SCALED)
        )
        return None if needs_aij and mats[0].getType() not in ("seqaij", "mpiaij") else name

    def at_component(self, region: Region, label: int, nev: int | None) -> None:
        """The PEP is not set up, so that the user's later calls on it all take effect."""
        choices = self._choices
        is_tried = self._method == "krylov" and choices.factors_at_target and choices.package in ("", "mumps")
        with closing(self._own_trial()) if is_tried else nullcontext() as trial:
            options = settings.component_options(
                self._evaluator, region, label, self._method, nev, self.build, trial, choices.target
            )
        self._apply(options)

    def near(self, region: Region, point: complex, nev: int | None) -> None:
        """Where it can be, the trial is the PEP's own factorization, and so costs only a few solves."""
        pep, choices, evaluator, build = self._pep, self._choices, self._evaluator, self.build
        is_exact = build.has_mumps or build.format == "dense" or choices.package not in ("", "petsc")
        # With an idle rank the PEP gets copies, whose factors are of another layout.
        may_keep = is_exact and choices.kind in ("", "toar", "ciss") and not evaluator.layout.has_idle_rank
        if not (choices.factors_at_target and may_keep):
            with closing(self._own_trial()) if choices.factors_at_target else nullcontext() as trial:
                aim = self._aim(trial, point)
            self._apply(settings.near_options(evaluator, region, aim, nev, build))
            return
        options = settings.near_options(evaluator, region, self._aim(None, point), nev, build)
        self._apply(options)
        aim = self._aim(KeptTrial(evaluator, pep, choices.mumps_options), point)
        if pep.getST().getKSP().pc.getFactorSolverType() == "mumps":
            self._hold({f"{choices.prefix}st_{name}": value for name, value in aim.mumps_options.items()})
        # After these calls the PEP is still set up; by options it would factor again.
        applied = choices.without_conflicts(options)
        if f"{choices.prefix}rg_type" in applied:
            reach = settings.trusted_reach(evaluator, region, aim)
            pep.getRG().setIntervalEndpoints(-reach, reach, -reach, reach)
        if aim.is_off_an_eigenvalue and not choices.has_tolerance:
            pep.setTolerances(settings.RIGID_BODY_TOLERANCE, pep.getTolerances()[1])
        if f"{choices.prefix}pep_scale" in applied and not choices.database.hasName("pep_scale_factor"):
            scale = getattr(pep.Scale, options["pep_scale"].upper())
            pep.setScale(scale, aim.modulus, its=settings.BALANCING_STEPS, lbda=aim.modulus)

    def _aim(self, trial: Trial | None, point: complex) -> Aim:
        if self._choices.target is not None:
            return settings.aim_at_users(self._evaluator, trial, self._choices.target)
        return settings.aim_near(self._evaluator, trial, point, self.build)

    def _own_trial(self) -> Trial:
        choices, evaluator = self._choices, self._evaluator
        by_halves = evaluator.is_symmetric and (self._format == "sbaij" or choices.preconditioner == "cholesky")
        return settings.own_trial(evaluator, self._matrices, f"{choices.prefix}st_", choices.mumps_options, by_halves)

    def _apply(self, ours: dict[str, str]) -> None:
        pep, options = self._pep, self._choices.without_conflicts(ours)
        give_copies(pep, self._polynomial, self._method, self._format is not None)
        if self._choices.factors_at_target and (pep.getAttr("pepregion") or pep.getConvergedReason()):
            forget_factorization(pep)
        self._hold({name: value for name, value in options.items() if "mat_mumps" in name})
        with runtime.temporary_options(options):
            pep.setFromOptions()

    def _hold(self, options: dict[str, str]) -> None:
        self.held.append(HeldOptions(options))
