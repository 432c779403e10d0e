"""`solve`: locate, sweep and cross-check in one call."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from ..bases import Basis
from ..bounds.artefacts import artefact_eigenvalues
from ..errors import InputError
from ..geometry.windows import Window
from ..matrices import tall
from ..matrices.matrix import Matrix
from ..output import PathLike
from ..parallel import runtime
from ..pencil.damping import Proportional
from ..pencil.iterative_job import IterativeJob
from ..pencil.job import FORMAT, PencilJob, recognised
from ..problem.evaluator import Evaluator
from ..problem.fingerprint import fingerprint
from ..problem.functions import Functions
from ..problem.polynomial import Polynomial
from ..problem.split_form import as_problem
from ..region import Region
from ..results.spectrum import Spectrum
from ..sweep.archive import Archive
from ..sweep.job import Job, Manner
from ..sweep.methods import is_tiny
from ..sweep.one_shift import not_located
from ..verify.boundary_rows import with_boundary_rows_marked
from ..verify.duals import Duals, repeated
from ..verify.enclosures import Enclosures
from ..verify.report import Report
from .arguments import checked_integer, checked_point, checked_region, checked_tolerance, checked_window
from .guard import guarded
from .locating import region_of
from .manner import checked_manner, require_room, start_for
from .open_windows import closed
from .unfactored import ITERATIVE_TOLERANCE, widener_for

DEFAULT_TOLERANCE = 1e-11


def solve(
    problem: Any,
    nev: int | None = None,
    window: Window | None = None,
    method: str = "auto",
    tol: float | None = None,
    vectors: bool | str = False,
    *,
    near: complex | None = None,
    region: Any = None,
    group_size: int | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    left: bool = False,
) -> Spectrum:
    """Find every eigenvalue, the nearest to a point, or all in a window, and check that none is missing.

    Collective.

    Parameters
    ----------
    problem : list of matrices, Polynomial, SplitForm or SLEPc solver
        The coefficients in ascending degree, as PETSc, SciPy or NumPy matrices. A `SplitForm` or a NEP needs a window.
    nev : int, optional
        With `near`, the number nearest that point, and any that tie with the last. Alone, this many from each
        component.
    window : Disk, Box or SLEPc.RG, optional
        Every eigenvalue in it. Not together with `nev` or `near`.
    method : {"auto", "krylov", "contour", "dense", "iterative"}
        "auto" is SLEPc's Krylov solver, but dense LAPACK for a tiny problem, where there is no SLEPc, and where slices
        stall. "contour" needs complex scalars. "iterative" factors nothing, and needs `near`.
    tol : float, optional
        The largest backward error: by default 1e-11, but 1e-8 for the iterative method.
    vectors : bool or "local"
        True gives the eigenvectors whole on every rank. With "local" each rank gets its own rows, and none ever holds
        a whole one.
    near : complex, optional
        A point. It needs `nev`.
    region : Region, optional
        An earlier region of the same matrices, to save locating.
    group_size : int, optional
        So many ranks share each solve, and the groups take shifts side by side. By default, one rank for each two
        million stored entries.
    checkpoint : path, optional
        Finished slices are saved to this file, and taken from it if it exists.
    progress : bool
        Show on standard error how many have been found.
    left : bool
        Also find the left eigenvectors.

    Returns
    -------
    Spectrum
        The eigenvalues with their error bounds, and a report with the verdict.

    Raises
    ------
    InputError
        If the problem or an argument is not valid.
    SetupError
        If the installed PETSc or the machine's memory cannot do it.
    SolverError
        If SLEPc or a direct solver fails, or rounding forbids a window's count.

    Examples
    --------
    >>> import numpy as np
    >>> spectrum = solve([np.diag([-1.0, -4.0]), np.zeros((2, 2)), np.eye(2)], nev=2, near=1.2)
    >>> spectrum.eigenvalues.real.round(9), spectrum.report.verdict
    (array([1., 2.]), 'complete')
    """
    window = None if window is None else checked_window(window)
    polynomial = as_problem(problem, window)
    start_for(method)
    nev, near, tol = checked_integer("nev", nev, 1), checked_point(near), tolerance_for(method, tol)
    require_one_request(nev, near, window)
    if isinstance(vectors, str) and vectors != "local":
        raise InputError(f'vectors must be True, False or "local", not {vectors!r}')
    total = polynomial.size * polynomial.degree
    manner, notes = checked_manner(method, total, tol, group_size, progress)
    manner = _fitted_to(replace(manner, lefts=bool(left)), polynomial, near)
    layout, basis = polynomial.layout, polynomial.basis
    if not window:
        require_room(layout, min(nev or total, total), vectors or left)
    checkpoint = runtime.option("checkpoint", checkpoint, str)

    is_dense = manner.is_dense(polynomial.size, polynomial.degree)
    # The default region of a tiny problem would cost many times its solve.
    is_quick = near is not None or is_dense and not nev and is_tiny(polynomial.size, polynomial.degree)
    is_quick = window.is_finite if window else is_quick
    with guarded(layout.team), polynomial.open() as matrices:
        archive = Archive(checkpoint, layout, fingerprint(matrices, basis)) if checkpoint else None
        if archive:
            archive.require_these_matrices()
        region, artefacts = checked_region(region, polynomial), artefact_eigenvalues(matrices, basis)
        outcome, lefts, terms = None, None, list(matrices) if left else []
        if not manner.motions:
            region = region or region_of(matrices, basis, None if is_quick else "default")
            if window:
                window, cut = closed(window, region, matrices)
                notes += cut
            if nev and near == 0 and not is_dense and basis.name == "power" and polynomial.degree == 2:
                outcome = _as_pencil(matrices, nev, region, manner, archive)
        if outcome is None:
            whole = Evaluator.equilibrated(matrices, basis)
            widener = widener_for(matrices, whole, manner, near or 0j, archive=archive) if manner.motions else None
            region, archive = region or not_located(whole), None if isinstance(widener, IterativeJob) else archive
            del matrices[:]
            with closing(Job(whole, region, manner, bool(vectors or left), archive, widener)) as job:
                outcome = *job.find(nev, near, window), job.pool.group_size, job.sweep.slices
                if left:
                    lefts = _with_lefts(job, outcome[0])
                manner = replace(manner, method="dense") if job.sweep.dense_slices else manner
        found, report, group_size, slices = outcome
        report = with_boundary_rows_marked(replace(report, notes=(*report.notes, *notes)), *artefacts)
        columns, left_columns, duals = found.vectors.T.astype(complex, copy=False), None, None
        if left:
            duals = _duals(terms, basis, found, *(lefts or (found[:0], None)))
            left_columns = duals.left_vectors(columns)
            left_columns = left_columns if vectors else left_columns / tall.column_norms(layout.team, left_columns)
        if vectors != "local":
            columns = layout.whole(columns) if vectors else columns
            left_columns = None if left_columns is None else layout.whole(left_columns)
    settings: dict[str, object] = {
        "nev": nev,
        "near": None if near is None else [near.real, near.imag],
        "tol": tol,
        "ranks": layout.team.size,
        "group_size": group_size,
        "slices": slices,
    }
    settings |= {"functions": basis.descriptions} if isinstance(basis, Functions) else {}
    return Spectrum(
        found.values, found.errors, columns if vectors else None, report, manner.method, settings, left_columns, duals
    )


def _fitted_to(manner: Manner, polynomial: Polynomial, near: complex | None) -> Manner:
    if manner.method == "contour" and near is not None:
        raise InputError('a contour needs a window or a component; for near use method="krylov"')
    if manner.method == "contour" and not polynomial.basis.is_polynomial:
        raise InputError('the contour method needs a polynomial; for a SplitForm use method="auto"')
    if manner.method != "iterative":
        return manner
    if near is None:
        raise InputError('method="iterative" needs near and nev: it works outwards from one point')
    return replace(manner, motions=polynomial.motions_with())


def _with_lefts(job: Job, found: Enclosures) -> tuple[Enclosures, np.ndarray | None]:
    """The copies that the list leaves out, and left vectors for all."""
    hidden = job.copies_beside(found)
    return hidden, job.lefts(*_labelled(found, hidden), tol=0)


def _labelled(found: Enclosures, hidden: Enclosures) -> tuple[np.ndarray, np.ndarray]:
    """The values of both, and labels that copies share."""
    values = np.r_[found.values, hidden.values]
    return values, repeated(values, np.r_[found.bounds, hidden.bounds])


def _duals(
    matrices: list[Matrix], basis: Basis, found: Enclosures, hidden: Enclosures, lefts: np.ndarray | None
) -> Duals:
    values, labels = _labelled(found, hidden)
    terms = basis.values(values), basis.slopes(values)
    return Duals.of(matrices, values, labels, terms, (found.vectors.T, hidden.vectors.T), lefts)


def tolerance_for(method: Any, tol: Any) -> float:
    is_iterative = runtime.option("method", method, str) == "iterative"
    return checked_tolerance(tol, ITERATIVE_TOLERANCE if is_iterative else DEFAULT_TOLERANCE)


def _as_pencil(
    matrices: list[Matrix], nev: int, region: Region, manner: Manner, archive: Archive | None
) -> tuple[Enclosures, Report, int, int] | None:
    """With the size of a group and the number of slices. None if the problem is no pencil, or the sweep must do it."""
    stiffness, damping, mass = (matrix.narrowed() for matrix in matrices)
    is_a_sweeps = archive is not None and archive.version not in (0, FORMAT)
    if is_a_sweeps or not (form := recognised(stiffness, damping, mass, Proportional(), manner.tol)):
        return None
    with closing(PencilJob(*form, manner)) as job:
        job.keep_in(archive)
        outcome = job.nearest_zero(nev, region)
    if outcome is None or outcome[1].verdict != "complete":
        return None
    return *outcome, job.pool.group_size, job.search.slices


def require_one_request(nev: int | None, near: complex | None, window: Window | None) -> None:
    if window and (nev or near is not None):
        raise InputError(f"ask for {'nev' if nev else 'near'} or for a window, not both")
    if near is not None and not nev:
        raise InputError("near needs nev, the number of eigenvalues nearest that point")
