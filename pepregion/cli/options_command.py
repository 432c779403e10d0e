"""`pepregion options`: what the hook would set, for programs that it cannot be called from."""

from __future__ import annotations

import argparse
from contextlib import ExitStack, closing

from ..calls.arguments import checked_integer, checked_method, checked_point
from ..calls.hook import require_one_place
from ..calls.locating import region_of
from ..calls.open_windows import closed
from ..calls.preamble import guarded
from ..errors import InputError
from ..hook import settings
from ..hook.settings import METHODS, Build
from ..hook.windows import WindowPlanner
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.polynomial import Polynomial
from ..problem.solvers import SLEPC_BASES
from ..region import Region
from ..search.counter import WindowCounter
from ..slepc.options import without_users_solver_options
from ..text import number, plural
from ..verify.report import describe

# For the name of each file, its options and their purpose.
Files = dict[str, tuple[dict[str, str], str]]


def first_name(arguments: argparse.Namespace) -> str:
    if arguments.window is not None:
        return "window"
    return "component-0" if arguments.near is None else "near"


def planned_options(arguments: argparse.Namespace, problem: Polynomial, region: Region | None) -> tuple[Region, Files]:
    component = checked_integer("component", arguments.component, 0)
    nev = checked_integer("nev", arguments.nev, 1)
    method = checked_method(arguments.method, METHODS)
    near = checked_point(arguments.near)
    window = arguments.window
    require_one_place(component, near, window, nev, method)
    build = _build_for(problem)
    if near is not None:
        settings.require_reachable(near, method, build)
    basis = _basis_options(problem, method)
    files = {}
    with guarded(problem.layout.team), problem.open() as matrices, ExitStack() as cleanup:
        is_quick = near is not None or window is not None and window.is_finite
        region = region or region_of(matrices, problem.basis, None if is_quick else "default")
        evaluator = cleanup.enter_context(closing(Evaluator.equilibrated(matrices, problem.basis)))
        trial = None
        if method == "krylov":
            trial = cleanup.enter_context(closing(settings.own_trial(evaluator, matrices)))
        if window is not None:
            cleanup.enter_context(without_users_solver_options())
            counter = cleanup.enter_context(closing(WindowCounter(evaluator, region)))
            planner = WindowPlanner(counter, closed(window, region, matrices)[0], build)
            plan = planner.by_contour() if method == "contour" else planner.by_krylov(trial)
            files["window"] = plan, f"the eigenvalues in {describe(window)}"
        elif near is not None:
            aim = settings.aim_near(evaluator, trial, near, build)
            plan = settings.near_plan(evaluator, region, aim, nev, build)
            files["near"] = plan, f"the eigenvalues nearest {number(near)}"
        else:
            status = "proven" if region.proven else "NOT PROVEN"
            for k in range(len(region.components)) if component is None else [component]:
                plan = settings.component_plan(evaluator, region, k, method, nev, build, trial)
                count = plural(region.components[k].count, "eigenvalue")
                files[f"component-{k}"] = plan, f"component {k} holds {count} ({status})"
    return region, {name: (plan.options | basis, purpose) for name, (plan, purpose) in files.items()}


def _build_for(problem: Polynomial) -> Build:
    """Without a PETSc to ask, one with complex scalars and MUMPS."""
    kind = "eps" if problem.degree == 1 else "pep"
    if not runtime.has_slepc():
        return Build(kind, has_complex_scalars=True, has_mumps=True)
    return Build(kind, runtime.is_complex(), runtime.has_package("mumps"), can_balance=kind == "pep")


def _basis_options(problem: Polynomial, method: str) -> dict[str, str]:
    name = problem.basis.name
    if name == "power":
        return {}
    if name not in SLEPC_BASES:
        raise InputError(f"a SLEPc program cannot use the {name} basis; see the slepc- bases, or convert to powers")
    if method == "contour":
        raise InputError("SLEPc's contour solver needs the power basis")
    return {"pep_basis": SLEPC_BASES[name]}
