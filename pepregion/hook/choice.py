"""Choosing the route, from the request and from what the script has said by itself."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError, warn
from ..geometry.windows import Window
from ..matrices.matrix import Matrix, align
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from . import rules
from .routes import Case, HookRequest, Route
from .script import Script
from .windows import slicing_interval


def completed(request: HookRequest, script: Script) -> HookRequest | None:
    """With the script's own RG in the place of what the call leaves open. None if the script's set-up is to stay."""
    if request.window is not None:
        return request
    if cause := _scripts_own_aim(request, script):
        if request.names_a_place:
            warn(f"{cause} says what is solved for, so configure has not aimed the solver")
        return None
    rg = script.state["filter"]
    request = replace(request, keeps_rg=bool(script.given("rg_*")))
    if rg is None or request.method == "iterative":
        return request
    if request.method == "contour" and (request.keeps_rg or not request.names_a_place):
        return replace(request, component=None, window=rg)
    if request.names_a_place:
        return request
    if request.nev is None:
        return replace(request, window=rg)
    # The RG is only a filter for so many eigenvalues.
    return replace(request, near=_scripts_point(script, rg), keeps_rg=True)


def _scripts_own_aim(request: HookRequest, script: Script) -> str | None:
    """The setting by which the script has said all that a hook could."""
    if script.slices:
        return "the interval of spectrum slicing"
    has_rg = script.state["filter"] is not None
    if has_rg and script.type == "ciss" and (script.given("rg_*") or not request.names_a_place):
        return "the contour in the options"
    if has_rg and script.kind == "nep" and request.nev is not None:
        return "the RG with its nev"
    return rules.taken_over_by(Case(script, request, _route_of(request)))


def _scripts_point(script: Script, rg: Window) -> complex:
    solver = script.solver
    target = complex(solver.getTarget())
    if solver.getWhichEigenpairs() == solver.Which.TARGET_MAGNITUDE or rg.contains(target):
        return target
    point = rg.hull.center if rg.is_finite else complex(rg.nearest(np.array(target)))
    return point if runtime.is_complex() else complex(point.real)


def _route_of(request: HookRequest) -> Route:
    if request.method == "contour":
        return Route.CONTOUR
    return Route.POINT if request.window is None else Route.FILTER


def chosen_case(script: Script, request: HookRequest, matrices: list[Matrix], evaluator: Evaluator) -> Case:
    """Slicing if it can be; else the route of the request, unless a setting forbids that too."""
    case = Case(script, request, _route_of(request), evaluator.is_symmetric, _true_promises(script, matrices))
    if case.route is Route.FILTER and _may_slice(script, request, evaluator):
        slicing = replace(case, route=Route.SLICING)
        if not rules.objection(slicing):
            return slicing
    if objection := rules.objection(case):
        raise InputError(objection)
    return case


def _may_slice(script: Script, request: HookRequest, evaluator: Evaluator) -> bool:
    """It counts by inertia, which of the solvers that pivot only the real MUMPS gives."""
    assert request.window is not None
    has_inertia = runtime.has_package("mumps") and not runtime.is_complex()
    is_definite = script.has_real_spectrum and evaluator.is_symmetric
    is_quadratic = evaluator.degree <= 2 and evaluator.basis.name == "power"
    return has_inertia and is_definite and is_quadratic and slicing_interval(request.window) is not None


def _true_promises(script: Script, matrices: list[Matrix]) -> tuple[str, ...]:
    promises = ("different", "unknown")
    if script.text("st_matstructure") in ("", *promises):
        return promises
    union = align(matrices)[0].stored
    if all(matrix.stored == union for matrix in matrices):
        return (*promises, "subset", "same")
    return (*promises, "subset") if matrices[0].stored == union else promises
