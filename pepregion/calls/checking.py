"""`check`: judging eigenvalues from any solver, by pairing them off with ones that have error bounds."""

from __future__ import annotations

from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..geometry.windows import Window
from ..hook.record import record_of, window_in_force
from ..matrices.matrix import Matrix
from ..parallel import runtime
from ..problem.polynomial import Polynomial, is_eps
from ..problem.solvers import is_solver, matrices_of
from ..problem.split_form import as_problem
from ..region import Region
from ..search.problem import Preconditioning, Problem
from ..search.table import is_tiny
from ..slepc.options import without_users_solver_options
from ..verify.report import Report
from ..wrapping import unwrap
from .arguments import checked_point, checked_region, optional_window
from .claims import Claim, checked_claim
from .cross_check import CrossCheck
from .locating import region_of
from .memory import Memory, remembered
from .open_windows import closed
from .preamble import Remarks, opened, require_agreement, team_of
from .selection import Selection


def check(
    problem: Any,
    eigenvalues: Any = None,
    vectors: Any = None,
    window: Window | None = None,
    *,
    near: complex | None = None,
    tol: float | None = None,
    region: Any = None,
    rounding: ArrayLike = 0.0,
    method: str = "auto",
) -> Report:
    """Cross-check eigenvalues from any solver: that each is true, and that none is missing.

    Collective. Without vectors it costs about a `solve` of the same eigenvalues. With them it needs only the
    certificate, and of a symmetric problem it takes the solver's factorization.

    Parameters
    ----------
    problem : list of matrices, Polynomial, SplitForm or SLEPc solver
        The coefficients in ascending degree, as PETSc, SciPy or NumPy matrices. A `SplitForm` or a NEP needs a window.
    eigenvalues : array_like, optional
        The same on every rank. By default those of a solved PEP, EPS or NEP, with their vectors.
    vectors : array_like or list of PETSc.Vec, optional
        As the columns of an array: all rows, or each rank's own.
    window : Disk, Box or SLEPc.RG, optional
        None in it may be missing. With no `window`, `near` or `region`, a solver's own window counts: the one that
        `configure` was given, or else its interval or its RG. Otherwise it is the whole spectrum.
    near : complex, optional
        None may be missing that is nearer this point than the farthest of the values. A tie is no miss. With a
        `window`, only its eigenvalues count.
    tol : float, optional
        The largest backward error of a true value: by default 1e-8, or ten times the solver's tolerance if that is
        more.
    region : Region, optional
        An earlier region of the same matrices, to save locating.
    rounding : array_like
        How far printing may have moved the values: one number, or one for each.
    method : {"auto", "direct", "iterative"}
        "iterative" factors nothing, and needs `near`. "auto" takes it after a preconditioned EPS and after the hook's
        iterative solve.

    Returns
    -------
    Report
        Its verdict is "complete", "partial" or "wrong".

    Raises
    ------
    InputError
        If the problem, the values or an argument is not valid, or the solver has not solved.
    SetupError
        If the installed PETSc or the machine's memory cannot do it.
    SolverError
        If a direct solver fails.

    Examples
    --------
    >>> coefficients = [np.diag([-1.0, -4.0]), np.zeros((2, 2)), np.eye(2)]
    >>> [check(coefficients, values).verdict for values in ([1, -1, 2, -2], [1, -1, 2], [1, -1, 2, 2])]
    ['complete', 'partial', 'wrong']
    """
    solver = problem if is_solver(problem) else None
    team = team_of(problem)
    with team.together():
        window, near = _checked_place(solver, window, near, method)
    require_agreement(team, window=window, near=near, method=method, eigenvalues=eigenvalues is None)
    is_solvers_window = solver is not None and window is None and near is None and not _is_located(unwrap(region))
    if is_solvers_window:
        matrices_of(solver)
        window = window_in_force(solver)
    polynomial = as_problem(problem, window)
    claim = checked_claim(solver, eigenvalues, vectors, rounding, tol, polynomial.layout)
    if near is not None and not np.isfinite(claim.values).any():
        raise InputError("near asks what is missing up to the farthest of the values, but there is no finite value")
    memory = None if solver is None else remembered(solver, polynomial.layout.team)
    target = _dominant_target(claim, near) if memory is not None and window is None else None
    preconditioning = _preconditioning(method, problem, polynomial, near, target)

    with opened(polynomial) as matrices, without_users_solver_options():
        if memory is not None and memory.count is not None and not memory.count.is_of(matrices, polynomial.basis):
            memory = None
        region = checked_region(region, polynomial)
        if region is None:
            region = _region_for(Selection(None, near, window), polynomial, matrices, memory, preconditioning is None)
        notes: list[str] = []
        if near is None:
            window, notes = _closed(window, region, matrices, is_solvers_window)
        remarks = Remarks.on(polynomial, matrices, notes)
        posed = Problem(matrices, polynomial.basis, region, preconditioning)
        earlier = memory.count.known if memory is not None and memory.count is not None else None
        with runtime.phase("Check"), closing(CrossCheck(posed, claim, earlier)) as cross_check:
            report = cross_check.report(window, near, gives_up_early=is_solvers_window)
    return remarks.added_to(report)


def _checked_place(solver: Any, window: Any, near: Any, method: Any) -> tuple[Window | None, complex | None]:
    if method not in ("auto", "direct", "iterative"):
        raise InputError(f"method must be one of auto, direct, iterative, not {method!r}")
    window = optional_window(window)
    prefix = "" if solver is None else solver.getOptionsPrefix() or ""
    near = checked_point(near, prefix)
    return window, near


def _is_located(region: Any) -> bool:
    """The region that `configure` returns for a NEP says nothing."""
    if isinstance(region, Region):
        return region.is_located
    return region is not None


def _region_for(
    selection: Selection, polynomial: Polynomial, matrices: list[Matrix], memory: Memory | None, may_factor: bool
) -> Region | None:
    """The hook's or the cheapest, unless the verdict rests on the region. Locating may take a factorization."""
    is_trivial = selection.window is None and is_tiny(polynomial.size, polynomial.degree)
    is_any_enough = selection.is_local or is_trivial or not may_factor
    if memory is not None and is_any_enough:
        return memory.region
    if not may_factor:
        return None
    return region_of(matrices, polynomial.basis, None if is_any_enough else "default")


def _closed(
    window: Window | None, region: Region | None, matrices: list[Matrix], is_solvers: bool
) -> tuple[Window | None, list[str]]:
    """A solver's own RG may be only a filter without an end. Its values are still worth a check."""
    if window is None or region is None:
        return window, []
    try:
        return closed(window, region, matrices)
    except InputError as error:
        if not is_solvers:
            raise
        return None, [f"the verdict is on the whole spectrum, and not on the solver's own window, since {error}"]


def _dominant_target(claim: Claim, near: complex | None) -> complex | None:
    """That of the hook's iterative solve, if the values and `near` lie about it."""
    if claim.solver is None or not len(claim.values):
        return None
    record = record_of(claim.solver)
    if record is None or record.method != "iterative":
        return None
    target = complex(claim.solver.getTarget())
    if near is not None and not abs(near - target) <= np.abs(claim.values - target).max():
        return None
    return target


def _preconditioning(
    method: Any, problem: Any, polynomial: Polynomial, near: complex | None, target: complex | None
) -> Preconditioning | None:
    """None if P may be factored."""
    if method == "direct":
        return None
    if target is not None:
        return Preconditioning(polynomial.motions_with(), target, is_known_dominant=True)
    if method == "iterative":
        if near is None:
            raise InputError('method="iterative" needs near: it works outwards from one point')
        runtime.start()
        return Preconditioning(polynomial.motions_with(), near)
    if near is not None and is_eps(problem) and problem.getST().getType() == "precond":
        return Preconditioning(polynomial.motions_with(), near)
    return None
