"""`track`: eigenvalues over a parameter, checked at every point and joined into branches."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError, SolverError
from ..geometry.windows import Window
from ..matrices.matrix import EPS
from ..parallel import runtime
from ..parallel.team import Team
from ..problem.functions import Functions
from ..public.windows import public_window
from ..results.branches import Branches, gathered
from ..search.progress import Progress
from ..tracking.chain import Chain
from ..tracking.crossings import narrow, searches
from ..tracking.point_pool import PointPool
from ..tracking.points import FAILED, Point
from .arguments import checked_integer, checked_method, checked_tolerance, wants_progress
from .options import DEFAULT_TOLERANCE, start_for
from .preamble import guarded, require_agreement
from .selection import checked_selection
from .track_points import PointRequest, PointSolver

# In parts of the parameters' range.
_PARAMETER_TOLERANCE = 1e-8
# Unless told otherwise, doubts may take this many solves, and some more for each given point.
_REFINE = 100
_REFINE_PER_POINT = 2


def track(
    family: Callable[[Any], Any],
    parameters: Iterable[float],
    nev: int | None = None,
    window: Window | None = None,
    method: str = "auto",
    tol: float | None = None,
    *,
    near: complex | None = None,
    refine: int | None = None,
    onsets: bool = True,
    parameter_tol: float | None = None,
    synchronous: float | None = None,
    comm: Any = None,
    group_size: int | None = None,
    progress: bool = False,
) -> Branches:
    """Solve a family of problems over a parameter, check each point, and join the eigenvalues into branches.

    Collective.

    Parameters
    ----------
    family : callable
        From a number to anything that `solve` takes, always of one size. It is also called between the parameters,
        unless `refine` is 0 and no crossing is sought.
    parameters : iterable of float
        They rise throughout or fall throughout.
    nev : int, optional
        The request at each point is that of `solve`. With none, it is the whole spectrum.
    window : Disk, Box or SLEPc.RG, optional
        As for `solve`.
    method : {"auto", "krylov", "contour", "dense"}
        As for `solve`.
    tol : float, optional
        As for `solve`.
    near : complex, optional
        As for `solve`.
    refine : int, optional
        The most solves in between that doubtful matches may take: by default 100, and 2 for each parameter.
    onsets : bool
        False spares the search for onsets of instability, where Re z is no growth rate.
    parameter_tol : float, optional
        The width to which crossings are bracketed: by default 1e-8 of the range.
    synchronous : float, optional
        The slope r of the line Im z = r|p|, whose crossings are the critical speeds: 1 for speeds in rad/s, π/30 for
        rpm, and twice that for the second order.
    comm : MPI communicator, optional
        The ranks that share the points, if the family's matrices belong to single ranks.
    group_size : int, optional
        So many ranks share each point, and the groups take points side by side.
    progress : bool
        Show on standard error how many points are done.

    Returns
    -------
    Branches

    Raises
    ------
    InputError
        If an argument is not valid, or the family fails at every parameter.
    SolverError
        If the solve fails at every point. A single point that fails only gets the verdict "failed".

    Examples
    --------
    >>> branches = track(lambda p: [np.diag([-p, p - 3]), np.eye(2)], [1.0, 1.4, 2.0])
    >>> branches.eigenvalues.real.round(9)
    array([[1. , 2. ],
           [1.4, 1.6],
           [2. , 1. ]])
    """
    start_for(method)
    team = Team(comm)
    with team.together():
        if not callable(family):
            raise InputError(f"family must be a function from a parameter to a problem, not {type(family).__name__}")
        given = _checked_parameters(parameters)
        request = checked_tracking(nev, near, window, method, tol)
    return follow(family, given, request, refine, onsets, parameter_tol, synchronous, comm, group_size, progress)


def follow(
    family: Callable[[Any], Any],
    given: dict[float, Any],
    request: PointRequest,
    refine: int | None = None,
    onsets: bool = True,
    parameter_tol: float | None = None,
    synchronous: float | None = None,
    comm: Any = None,
    group_size: int | None = None,
    progress: bool = False,
) -> Branches:
    """`track`, for the `given` parameters: each as a float, with the item that the family takes."""
    parameters = list(given)
    with Team(comm).together():
        refine = checked_integer("refine", refine, 0)
        parameter_tol = _checked_parameter_tol(parameter_tol, parameters[0], parameters[-1])
        synchronous = _positive("synchronous", synchronous)
    if refine is None:
        refine = _REFINE + _REFINE_PER_POINT * len(parameters)
    request = replace(request, wants_whirls=synchronous is not None)
    window = request.selection.window
    progress = wants_progress(progress)

    with np.errstate(all="ignore"):
        pool = PointPool(lambda p: family(given.get(p, p)), parameters, comm, group_size, window)
    with closing(pool), guarded(pool.team), closing(Progress(progress and pool.team.rank == 0)) as meter:
        require_agreement(
            pool.team,
            parameters=parameters,
            **vars(request.selection),
            method=request.method,
            tol=request.tol,
            refine=refine,
            onsets=bool(onsets),
            parameter_tol=parameter_tol,
            synchronous=synchronous,
        )

        def solve_at(what: str, wanted: Sequence[float], spares_polishing: bool = True) -> list[Point]:
            solver = PointSolver(request, pool.units, spares_polishing)
            return pool.map(solver, wanted, lambda done: meter.say(f"solved {done} of {len(wanted)} {what}"))

        points = solve_at("points", parameters)
        if all(point.verdict == FAILED for point in points):
            raise SolverError(f"every point failed; at {parameters[0]:g}: {points[0].notes[0]}")
        extent = window.hull.radius if window is not None and window.is_finite else np.inf
        chain = Chain(points, extent)
        chain.settle(partial(solve_at, "points in between"), refine)
        labels = chain.branches()

        of_stability = []
        if onsets:
            of_stability = list(searches(chain, labels, lambda z, p: z.real, parameter_tol))
        critical = []
        if synchronous is not None:
            found = searches(chain, labels, lambda z, p: z.imag - synchronous * abs(p), parameter_tol)
            # At rest, every real eigenvalue is on the synchronous line.
            critical = [search for search in found if not search.is_from_origin]
        probes = narrow(critical, partial(solve_at, "points about critical speeds"), chain.scale)
        # A real part is often tiny beside the modulus, so its sign takes every digit.
        probes += narrow(of_stability, partial(solve_at, "points about onsets", spares_polishing=False), chain.scale)

    settings = request.selection.settings()
    settings["tol"] = request.tol
    settings["parameter_tol"] = parameter_tol
    settings["onsets"] = bool(onsets)
    settings["synchronous"] = synchronous
    settings["ranks"] = pool.team.size
    settings["group_size"] = pool.group_size
    settings["solves"] = len(points) + len(chain.between) + probes
    if isinstance(pool.basis, Functions):
        settings["functions"] = pool.basis.descriptions
    return gathered(chain, labels, of_stability, critical, public_window(window), settings)


def _checked_parameter_tol(tol: Any, first: float, last: float) -> float:
    tol = _positive("parameter_tol", tol)
    if tol is None:
        tol = _PARAMETER_TOLERANCE * abs(last - first)
    return max(tol, 8 * EPS * max(abs(first), abs(last)))


def _checked_parameters(parameters: Any) -> dict[float, Any]:
    """Each as a float, with the item it was given as."""
    try:
        items = list(parameters)
    except TypeError:
        raise InputError(f"parameters must be a list of numbers, not {type(parameters).__name__}") from None
    if not items:
        raise InputError("parameters is empty")
    for item in items:
        if not (isinstance(item, Real) and math.isfinite(item)):
            raise InputError(f"each parameter must be a finite real number, not {item!r}")
    steps = np.sign(np.diff(np.array(items, float)))
    turns = np.flatnonzero((steps == 0) | (steps != steps[:1]))
    if len(turns):
        k = turns[0]
        raise InputError(
            f"the parameters must rise throughout or fall throughout, but {items[k + 1]} follows {items[k]}"
        )
    return {float(item): item for item in items}


def checked_tracking(nev: Any, near: Any, window: Any, method: Any, tol: Any) -> PointRequest:
    start_for(method)
    if window is not None and (nev is not None or near is not None):
        raise InputError("track follows the nev nearest a point or those in a window, not both")
    selection = checked_selection(nev, near, window)
    method = checked_method(method, ("auto", "krylov", "contour", "dense"))
    if method == "krylov":
        runtime.start()
    return PointRequest(selection, method, checked_tolerance(tol, DEFAULT_TOLERANCE))


def _positive(name: str, value: Any) -> float | None:
    if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return None if value is None else float(value)
