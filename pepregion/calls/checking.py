"""`check`: judging eigenvalues from any solver, by pairing them off with ones that have error bounds."""

from __future__ import annotations

import zlib
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..bounds.artefacts import artefact_eigenvalues
from ..errors import InputError
from ..geometry.windows import Window
from ..hook.record import record_of, window_in_force
from ..matrices.matrix import Matrix
from ..parallel import runtime
from ..parallel.team import Layout, Team
from ..problem.evaluator import Evaluator
from ..problem.polynomial import is_eps
from ..problem.solvers import is_solver, kind_of, matrices_of
from ..problem.split_form import as_problem
from ..region import Region
from ..slepc.converged import converged_pairs, is_solved
from ..slepc.options import without_users_solver_options
from ..sweep.audit import Audit, own_tolerance
from ..sweep.job import Manner, pool_for
from ..sweep.methods import is_tiny
from ..sweep.one_shift import not_located
from ..sweep.tasks import Pairs
from ..verify.boundary_rows import with_boundary_rows_marked
from ..verify.report import Report
from ..wrapping import unwrap
from .arguments import checked_point, checked_region, checked_tolerance, checked_window
from .guard import guarded
from .locating import region_of
from .memory import remembered
from .open_windows import closed
from .unfactored import widener_for

_DEFAULT_TOLERANCE = 1e-8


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
        None may be missing that is nearer this point than the farthest of the values. A tie is no miss.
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
    window = None if window is None else checked_window(window)
    near = checked_point(near, (solver.getOptionsPrefix() or "") if solver is not None else "")
    if window and near is not None:
        raise InputError("ask for near or for a window, not both")
    is_solvers_window = solver is not None and window is None and near is None and not _is_located(unwrap(region))
    if is_solvers_window:
        matrices_of(solver)
        window = window_in_force(solver)
    polynomial = as_problem(problem, window)
    layout = polynomial.layout
    source = None
    if eigenvalues is None:
        if solver is None:
            raise InputError("check needs the eigenvalues, unless the problem is a solved SLEPc.PEP, EPS or NEP")
        if not is_solved(solver):
            raise InputError(
                f"the {kind_of(solver).upper()} has not been solved; call its solve() first, or pass the eigenvalues"
            )
        source = solver
        eigenvalues, vectors = converged_pairs(solver)
        tol = tol or max(_DEFAULT_TOLERANCE, 10 * solver.getTolerances()[0])
    tol = checked_tolerance(tol, _DEFAULT_TOLERANCE)
    values, columns = _checked_values(eigenvalues, vectors, layout)
    roundings = _checked_rounding(rounding, len(values))
    if near is not None and not np.isfinite(values).any():
        raise InputError("near asks what is missing up to the farthest of the values, but there is no finite value")
    notes: list[str] = []
    memory = remembered(solver, layout.team) if solver is not None else None
    target = _dominant_target(source, values, near) if memory and not window else None
    is_iterative = _is_iterative(method, problem, near, target)
    with guarded(layout.team), without_users_solver_options(), polynomial.open() as matrices, ExitStack() as cleanup:
        is_quick = window.is_finite if window else near is not None or is_tiny(polynomial.size, polynomial.degree)
        region = checked_region(region, polynomial)
        if memory and memory.count and not memory.count.is_of(matrices, polynomial.basis):
            memory = None
        if region is None and memory and (is_quick or is_iterative):
            region = memory.region
        if not is_iterative:
            region = region or region_of(matrices, polynomial.basis, None if is_quick else "default")
        if window and region:
            window, notes = _closed(window, region, matrices, is_solvers_window)
        artefacts = artefact_eigenvalues(matrices, polynomial.basis)
        whole, widener = Evaluator.equilibrated(matrices, polynomial.basis), None
        if is_iterative:
            manner = Manner(own_tolerance(tol), "iterative", motions=polynomial.motions_with())
            point = (near or 0j) if target is None else target
            given = None if columns is None else _usable_pairs(layout.team, values, columns, point)
            widener = widener_for(matrices, whole, manner, point, given, is_dominant=target is not None)
            cleanup.callback(widener.close)
        del matrices[:]
        with runtime.phase("Check"), closing(pool_for(whole, widener)) as pool:
            audit = Audit(pool, region or not_located(whole), values, columns, roundings, tol, widener)
            if memory and memory.count:
                audit.start_from(memory.count.ledger, memory.count.slices)
            report = audit.report(window, near, source, gives_up_early=is_solvers_window)
    return with_boundary_rows_marked(replace(report, notes=(*report.notes, *notes)), *artefacts)


def _is_located(region: Any) -> bool:
    """The region that `configure` returns for a NEP says nothing."""
    return region is not None and not (isinstance(region, Region) and not region.is_located)


def _closed(
    window: Window, region: Region, matrices: list[Matrix], is_solvers: bool
) -> tuple[Window | None, list[str]]:
    """A solver's own RG may be only a filter without an end. Its values are still worth a check."""
    try:
        return closed(window, region, matrices)
    except InputError as error:
        if not is_solvers:
            raise
        return None, [f"the verdict is on the whole spectrum, and not on the solver's own window, since {error}"]


def _dominant_target(solver: Any, values: np.ndarray, near: complex | None) -> complex | None:
    """That of the hook's iterative solve, if the values and `near` lie about it."""
    record = record_of(solver) if solver is not None and len(values) else None
    if record is None or record.method != "iterative":
        return None
    target = complex(solver.getTarget())
    return target if near is None or abs(near - target) <= np.abs(values - target).max() else None


def _is_iterative(method: Any, problem: Any, near: complex | None, target: complex | None) -> bool:
    if method not in ("auto", "direct", "iterative"):
        raise InputError(f"method must be one of auto, direct, iterative, not {method!r}")
    if method == "auto":
        return target is not None or near is not None and is_eps(problem) and problem.getST().getType() == "precond"
    if method == "iterative" and near is None and target is None:
        raise InputError('method="iterative" needs near: it works outwards from one point')
    return method == "iterative" and bool(runtime.start())


def _usable_pairs(team: Team, values: np.ndarray, columns: np.ndarray, point: complex) -> Pairs:
    """Nearest first."""
    usable = np.flatnonzero(np.isfinite(values) & (team.sum(np.sum(~np.isfinite(columns), axis=0)) == 0))
    order = usable[np.argsort(np.abs(values[usable] - point), kind="stable")]
    return values[order], columns[:, order]


def _checked_rounding(rounding: ArrayLike, count: int) -> np.ndarray:
    try:
        roundings = np.broadcast_to(np.asarray(rounding, float), count)
    except (TypeError, ValueError):
        raise InputError(f"rounding must be one number, or one for each of the {count} values") from None
    if not np.all(np.isfinite(roundings) & (roundings >= 0)):
        raise InputError("rounding must be finite and not negative")
    return roundings


def _checked_values(eigenvalues: Any, vectors: Any, layout: Layout) -> tuple[np.ndarray, np.ndarray | None]:
    """The values, and the own rows of the vectors."""
    team = layout.team
    with team.together():
        try:
            values = np.atleast_1d(np.array(eigenvalues, dtype=complex))
            if isinstance(vectors, list | tuple) and vectors:
                vectors = np.array([getattr(vector, "array_r", vector) for vector in vectors]).T
            columns = None if vectors is None or not len(values) else np.asarray(vectors, dtype=complex)
        except (TypeError, ValueError) as error:
            raise InputError(f"eigenvalues and vectors must be arrays of numbers: {error}") from None
        if values.ndim != 1:
            raise InputError(f"the eigenvalues must be a flat list of complex numbers, but have shape {values.shape}")
        if np.any(np.isnan(values) & ~np.isinf(values)):
            raise InputError("an eigenvalue is NaN")
        if columns is not None:
            columns = columns[:, None] if columns.ndim == 1 else columns
            if columns.shape == (layout.size, len(values)):
                columns = columns[layout.rows.start : layout.rows.stop]
            if columns.shape != (len(layout.rows), len(values)):
                raise InputError(
                    f"the vectors must be the columns of a {layout.size} x {len(values)} array, not {columns.shape}"
                )
    if len(set(team.gather((zlib.crc32(values.tobytes()), columns is None)))) > 1:
        raise InputError("the ranks passed different eigenvalues; each must pass the whole list")
    return values, columns
