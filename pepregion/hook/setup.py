"""Setting one solver up: the same steps for a PEP, an EPS and a NEP, on every route."""

from __future__ import annotations

from contextlib import closing, nullcontext
from typing import Any

from ..matrices.matrix import Matrix
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.polynomial import Polynomial
from ..problem.solvers import matrices_of
from ..region import Region
from ..search.counter import WindowCounter
from ..slepc.options import without_users_solver_options
from ..slepc.rg import scalar_option
from . import resets, rules, settings
from .operators import give_copies, usable_format
from .record import HeldOptions
from .rehearsal import rehearse
from .routes import Case, Route
from .settings import BADLY_SCALED, Build, Plan
from .targets import Aim
from .trials import THRESHOLD_OPTION, WORKSPACE_OPTION, KeptTrial, Trial
from .windows import WindowPlanner, slicing_plan


class Setup:
    """`run` plans first, so that a refusal leaves the solver as it was.

    Afterwards `held` are the options that must live as long as the solver, and `counter` is the window's, if any.
    """

    def __init__(
        self, case: Case, polynomial: Polynomial, matrices: list[Matrix], evaluator: Evaluator, region: Region
    ) -> None:
        self._case = case
        self._script = case.script
        self._solver = case.script.solver
        self._polynomial = polynomial
        self._matrices = matrices
        self._evaluator = evaluator
        self._region = region
        self._preconditioner = self._script.text(case.linear + "pc_type")
        self._package = self._script.text(case.linear + "pc_factor_mat_solver_type")
        self._format = self._kept_format()
        self._build = self._described_build()
        self.held: list[HeldOptions] = []
        self.counter: WindowCounter | None = None

    def run(self) -> None:
        route = self._case.route
        request = self._case.request
        if route is Route.NONE:
            self._leave_alone()
        elif route is Route.SLICING:
            assert request.window is not None
            self._apply(slicing_plan(request.window, self._build))
        elif request.window is not None:
            self._apply(self._window_plan())
        elif request.near is not None:
            self._near(request.near)
        else:
            self._apply(self._component_plan())

    def _kept_format(self) -> str | None:
        """None if the solver is to get AIJ copies. SLEPc scales the rows only of plain AIJ matrices."""
        case = self._case
        evaluator = self._evaluator
        mats = matrices_of(self._solver)
        preconditioner = self._preconditioner
        if case.request.method == "iterative":
            preconditioner = preconditioner or "bjacobi"
        name = usable_format(mats, evaluator.is_symmetric, preconditioner, self._package)
        balances = case.may_balance and (self._script.balances or evaluator.spread_of_units > BADLY_SCALED)
        needs_aij = case.route in (Route.CONTOUR, Route.SLICING) or evaluator.layout.has_idle_rank or balances
        if needs_aij and mats[0].getType() not in ("seqaij", "mpiaij"):
            return None
        return name

    def _described_build(self) -> Build:
        case = self._case
        script = self._script
        # A symmetric linearization, and Lanczos's method, need a real shift.
        is_symmetric_solver = case.type == "stoar" or case.type == "krylovschur" and script.hermitian_type is not None
        return Build(
            kind=script.kind,
            has_complex_scalars=runtime.is_complex(),
            has_mumps=runtime.has_package("mumps"),
            needs_real_shifts=is_symmetric_solver,
            format=self._format or "aij",
            by_halves=script.kind == "eps" and is_symmetric_solver and case.is_symmetric and not runtime.is_complex(),
            can_scale=not case.transforms,
            can_balance=case.may_balance,
            block=script.integer("{kind}_ciss_blocksize"),
            moments=script.integer("{kind}_ciss_moments"),
        )

    @property
    def _is_factored_by_mumps(self) -> bool:
        """Whether the hook's own trial shows what the solver's factorization will do."""
        case = self._case
        return case.linear == "st_" and not case.keeps_linear_solver and self._package in ("", "mumps")

    @property
    def _users_pivoting(self) -> list[str]:
        return [name for name in (THRESHOLD_OPTION, WORKSPACE_OPTION) if self._script.given(f"st_{name}")]

    def _own_trial(self, is_needed: bool) -> Any:
        """A context that gives a `Trial`, or None."""
        if not is_needed:
            return nullcontext()
        is_cholesky = self._build.is_cholesky or self._preconditioner == "cholesky"
        by_halves = self._evaluator.is_symmetric and is_cholesky
        prefix = self._script.prefix_of("st_")
        return closing(settings.own_trial(self._evaluator, self._matrices, prefix, self._users_pivoting, by_halves))

    def _leave_alone(self) -> None:
        """Only a PEP that seeks an end of the spectrum gets the `nev` of the call."""
        nev = self._case.request.nev
        script = self._script
        options = {}
        if script.kind == "pep" and nev not in (None, script.nev) and not script.slices and script.type != "ciss":
            resets.sizes(self._case)
            options[f"{script.kind}_nev"] = str(nev)
        self._set_from_options(options)

    def _component_plan(self) -> Plan:
        """The solver is not set up, so that the script's later calls on it all take effect."""
        request = self._case.request
        with self._own_trial(request.method == "krylov" and self._is_factored_by_mumps) as trial:
            return settings.component_plan(
                self._evaluator,
                self._region,
                request.component or 0,
                request.method,
                request.nev,
                self._build,
                trial,
                self._script.target,
            )

    def _window_plan(self) -> Plan:
        request = self._case.request
        assert request.window is not None
        with without_users_solver_options(), closing(WindowCounter(self._evaluator, self._region)) as self.counter:
            planner = WindowPlanner(self.counter, request.window, self._build, request.keeps_rg)
            if self._case.route is Route.CONTOUR:
                return planner.by_contour()
            with self._own_trial(self._is_factored_by_mumps) as trial:
                return planner.by_krylov(trial, self._script.target)

    def _near(self, point: complex) -> None:
        """Where it can be, the trial is the solver's own factorization, and so costs only a few solves."""
        case = self._case
        build = self._build
        if self._script.has_real_spectrum and build.needs_real_shifts:
            point = complex(point.real)
        settings.require_reachable(point, case.request.method, build)
        factors = not case.keeps_linear_solver
        is_exact = build.has_mumps or build.format == "dense" or self._package not in ("", "petsc")
        # With an idle rank the solver gets copies, whose factors are of another layout.
        is_kept = factors and is_exact and case.type in ("toar", "krylovschur")
        if is_kept and not self._evaluator.layout.has_idle_rank:
            self._near_by_kept_trial(point)
            return
        with self._own_trial(factors) as trial:
            aim = self._aim(trial, point)
        self._apply(settings.near_plan(self._evaluator, self._region, aim, case.request.nev, build))

    def _near_by_kept_trial(self, point: complex) -> None:
        solver = self._solver
        script = self._script
        evaluator = self._evaluator
        plan = settings.near_plan(evaluator, self._region, self._aim(None, point), self._case.request.nev, self._build)
        applied = self._apply(plan, is_tried_later=not script.given("st_ksp_type"))
        aim = self._aim(KeptTrial(evaluator, solver, self._users_pivoting), point)
        if solver.getST().getKSP().pc.getFactorSolverType() == "mumps":
            self._hold({f"st_{name}": value for name, value in aim.mumps_options.items()})
        # After these calls the solver is still set up; by options it would factor again.
        if "rg_type" in applied:
            reach = settings.trusted_reach(evaluator, self._region, aim)
            solver.getRG().setIntervalEndpoints(-reach, reach, -reach, reach)
        if aim.is_off_an_eigenvalue and script.tolerance is None:
            solver.setTolerances(settings.TIGHT_TOLERANCE, solver.getTolerances()[1])
        if applied.get("pep_scale", "none") != "none" and not script.given("pep_scale pep_scale_factor"):
            scale = getattr(solver.Scale, applied["pep_scale"].upper())
            solver.setScale(scale, aim.modulus, its=settings.BALANCING_STEPS, lbda=aim.modulus)

    def _aim(self, trial: Trial | None, point: complex) -> Aim:
        if self._script.target is not None:
            return settings.aim_at_users(self._evaluator, trial, self._script.target)
        return settings.aim_near(self._evaluator, trial, point, self._build)

    def _apply(self, plan: Plan, is_tried_later: bool = False) -> dict[str, str]:
        """Returns the options that it has set."""
        case = self._case
        rules.require_room(case, plan.options)
        options = rules.fitted_options(case, plan.options)
        rules.require_refinable(case, options)
        rules.require_filter_in_reach(case, plan.point)
        if not is_tried_later:
            rehearse(case, self._matrices, self._evaluator.basis, plan.point, options)
        rules.reset_calls(case)
        give_copies(case, self._polynomial, self._format is not None)
        self._hold({name: value for name, value in options.items() if "mat_mumps" in name})
        self._set_from_options(options)
        if case.route in (Route.POINT, Route.FILTER):
            resets.move_target(self._solver, complex(self._solver.getTarget()))
        return options

    def _set_from_options(self, ours: dict[str, str]) -> None:
        script = self._script
        if script.given("pep_scale*"):
            # Without a factor SLEPc stores 0, which the next setFromOptions rejects.
            ours = {"pep_scale_factor": scalar_option(self._evaluator.modulus)} | ours
        # Each setFromOptions adds the monitors once more, and SLEPc has room for five.
        repeated = script.given("{kind}_monitor*") if script.has_read_options or script.was_configured else []
        hidden = dict.fromkeys(map(script.full_name, repeated))
        with runtime.temporary_options(self._prefixed(ours)), runtime.forced_options(hidden):
            self._solver.setFromOptions()

    def _hold(self, options: dict[str, str]) -> None:
        self.held.append(HeldOptions(self._prefixed(options)))

    def _prefixed(self, options: dict[str, str]) -> dict[str, str]:
        return {self._script.full_name(name): value for name, value in options.items()}
