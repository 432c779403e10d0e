"""`configure`: the hook that sets a user's own PEP, EPS or NEP up before it solves."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..hook.choice import chosen_case, completed
from ..hook.record import Record, keep, state_of
from ..hook.routes import Case, HookRequest, Route
from ..hook.script import Script
from ..hook.settings import METHODS
from ..hook.setup import Setup
from ..parallel import runtime
from ..problem import solvers
from ..problem.evaluator import Evaluator
from ..problem.split_form import as_problem
from ..public.region import Region, public_region
from .arguments import checked_integer, checked_method, checked_point, checked_region, optional_window
from .locating import region_of
from .memory import Memory, WindowCount, remember
from .open_windows import closed
from .preamble import opened, require_agreement, team_of


def configure(
    pep: Any,
    component: int | None = None,
    method: str = "krylov",
    nev: int | None = None,
    region: Any = None,
    *,
    near: complex | None = None,
    window: Any = None,
) -> Region:
    """Set a SLEPc solver up for a component of the region, for a window, or for the eigenvalues near a point.

    Collective. Call it after the solver has its matrices, and before its ``solve()``. With none of `component`, `near`
    and `window`, it takes the solver's own interval or RG, or else component 0. Options in PETSc's database win over
    the hook's, or are refused by name.

    Parameters
    ----------
    pep : SLEPc.PEP, SLEPc.EPS or SLEPc.NEP
        The solver, with assembled matrices. A NEP must be in split form, and needs a window.
    component : int, optional
        The number of a component of the region.
    method : {"krylov", "contour", "iterative"}
        "krylov" sets shift-and-invert at a target off the eigenvalues, or spectrum slicing for an interval of a problem
        that is declared Hermitian. "contour" sets CISS on an ellipse, and needs complex scalars. "iterative" sets a
        shift next to a component at which P is diagonally dominant, and factors nothing.
    nev : int, optional
        How many eigenvalues, near the point or of the component. By default the solver's own if it was set, else the
        component's count up to 100, else 10.
    region : Region, optional
        An earlier region of the same matrices, to save locating.
    near : complex, optional
        A point. The solver is left set up and factored there: after a change of its matrices, configure it again.
    window : Disk, Box or SLEPc.RG, optional
        Every eigenvalue in it. They are counted first, and the count sizes the solver.

    Returns
    -------
    Region
        It holds every eigenvalue. A NEP's is the whole plane.

    Raises
    ------
    InputError
        If the request is not valid, is too large for one shift or contour, or contradicts a setting of the solver.
    SetupError
        If the request needs complex scalars or MUMPS, and PETSc lacks them.
    SolverError
        If the window cannot be counted, or P cannot be factored near the target.

    Examples
    --------
    >>> from pepregion import Box, check, gallery
    >>> problem = gallery.spring(tau=10, kappa=5)
    >>> from slepc4py import SLEPc
    >>> pep = SLEPc.PEP().create()
    >>> pep.setOperators(problem.to_petsc())
    >>> region = configure(pep, window=Box(-30, -20, -1, 1))
    >>> pep.solve()
    >>> pep.getConverged(), check(pep).verdict
    (8, 'complete')
    """
    if not solvers.is_solver(pep):
        raise InputError(
            f"configure takes a SLEPc.PEP, EPS or NEP, not {type(pep).__name__}; for matrices use pepregion.solve"
        )
    solvers.matrices_of(pep)
    with runtime.blaming("reading the solver's options"):
        script = Script(pep)
        team = team_of(pep)
        with team.together():
            asked = _checked_request(script, component, near, window, nev, method)
        require_agreement(team, **vars(asked))
        solvers.take_problem_from_options(pep)
        request = completed(asked, script)
    window = script.state["filter"]
    if request is not None and request.window is not None:
        window = request.window
    polynomial = as_problem(pep, window)

    with opened(polynomial) as matrices, runtime.phase("Configure"):
        region = checked_region(region, polynomial)
        if region is None:
            region = region_of(matrices, polynomial.basis, _effort_for(request), script.prefix)
        if request is not None and request.window is not None:
            window, _ = closed(request.window, region, matrices)
            request = replace(request, window=window)
        with closing(Evaluator.equilibrated(matrices, polynomial.basis)) as evaluator:
            if request is None:
                case = Case(script, asked, Route.NONE)
            else:
                case = chosen_case(script, request, matrices, evaluator)
            setup = Setup(case, polynomial, matrices, evaluator, region)
            setup.run()
        count = WindowCount.of(setup.counter, matrices, polynomial.basis) if setup.counter else None
    if case.route is not Route.NONE:
        remember(pep, Memory(region, count))
    keep(pep, _record(case, asked, setup))
    return public_region(region)


def _checked_request(script: Script, component: Any, near: Any, window: Any, nev: Any, method: Any) -> HookRequest:
    """PETSc's options override the arguments."""
    prefix = script.prefix
    component = checked_integer("component", component, 0, prefix)
    near = checked_point(near, prefix)
    nev = checked_integer("nev", nev, 1, prefix)
    method = checked_method(method, METHODS, prefix)
    window = optional_window(window)
    require_one_place(component, near, window, nev, method)
    if script.kind == "nep" and (near is not None or component is not None or method == "iterative"):
        raise InputError("a NEP needs a window: components and the eigenvalues near a point are known of a polynomial")
    if script.text("{kind}_type") == "ciss":
        if near is not None:
            raise InputError(f"configure cannot work with -{prefix}{script.kind}_type ciss: near needs a Krylov solver")
        method = "contour"
    elif script.given("{kind}_type") and method == "contour" and window is None:
        method = "krylov"
    return HookRequest(component, near, window, script.integer("{kind}_nev") or nev or script.nev, method)


def require_one_place(component: int | None, near: complex | None, window: Any, nev: int | None, method: str) -> None:
    if component and near is not None:
        raise InputError("ask for near or for a component, not both")
    if window is None:
        return
    for name, value in (("near", near), ("a component", component), ("nev", nev)):
        if value is not None:
            raise InputError(f"ask for {name} or for a window, not both")
    if method == "iterative":
        raise InputError('a window is counted by factorizations; use method="krylov" or "contour"')


def _effort_for(request: HookRequest | None) -> str | None:
    """The cheapest bounds do for a point and for a finite window."""
    if request is None:
        return "default"
    if request.near is not None or (request.window is not None and request.window.is_finite):
        return None
    return "default"


def _record(case: Case, asked: HookRequest, setup: Setup) -> Record:
    ours = state_of(case.script.solver)
    window = case.request.window
    is_scripts = case.route is Route.NONE or case.request.keeps_rg
    if window is None and is_scripts and (asked.component is None or ours["interval"]):
        window = ours["interval"] or ours["filter"]
    scripts = case.script.state
    if case.route is Route.NONE:
        scripts = ours | {"nev": scripts["nev"]}
    return Record(scripts, ours, window, case.request.method, setup.held)
