"""`check`: judging eigenvalues from any solver, by pairing them off with ones that have error bounds."""

from __future__ import annotations

import zlib
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..bounds.artefacts import artefact_eigenvalues
from ..errors import InputError
from ..geometry.windows import Window, checked_window
from ..parallel import runtime
from ..parallel.team import Layout
from ..problem.evaluator import Evaluator
from ..problem.polynomial import as_polynomial, is_pep
from ..problem.pool import Pool, choose_group_size
from ..region import Region
from ..slepc.converged import converged_pairs
from ..slepc.options import without_users_solver_options
from ..sweep.audit import Audit
from ..sweep.methods import is_tiny
from ..verify.boundary_rows import with_boundary_rows_marked
from ..verify.report import Report
from .arguments import checked_point, checked_region, checked_tolerance
from .guard import guarded
from .locating import region_of, remembered

_DEFAULT_TOLERANCE = 1e-8


def check(
    problem: Any,
    eigenvalues: Any = None,
    vectors: Any = None,
    window: Window | None = None,
    *,
    near: complex | None = None,
    tol: float | None = None,
    region: Region | None = None,
    rounding: ArrayLike = 0.0,
) -> Report:
    """Cross-check eigenvalues from any solver; by default those that a solved `SLEPc.PEP` holds. Collective.

    They are complete if none is missing: of all, of those in a `window`, or of those nearer the point `near` than the
    farthest of them. `vectors` are the columns of an array (all rows, or each rank's own) or a list of PETSc vectors.
    `tol` is the largest backward error of a true value (default 1e-8). `rounding` is how far printing may have moved
    the values: one number, or one for each.

    >>> coefficients = [np.diag([-1.0, -4.0]), np.zeros((2, 2)), np.eye(2)]
    >>> [check(coefficients, values).verdict for values in ([1, -1, 2, -2], [1, -1, 2], [1, -1, 2, 2])]
    ['complete', 'partial', 'wrong']
    """
    polynomial, pep = as_polynomial(problem), None
    window, layout = None if window is None else checked_window(window), polynomial._layout
    near = checked_point(near, (problem.getOptionsPrefix() or "") if is_pep(problem) else "")
    if window and near is not None:
        raise InputError("ask for near or for a window, not both")
    if eigenvalues is None:
        if not is_pep(problem):
            raise InputError("check needs the eigenvalues, unless the problem is a solved SLEPc.PEP")
        if not problem.getConvergedReason():
            raise InputError("the PEP has not been solved; call its solve() first, or pass the eigenvalues")
        pep, (eigenvalues, vectors) = problem, converged_pairs(problem)
        tol = tol or max(_DEFAULT_TOLERANCE, 10 * problem.getTolerances()[0])
    tol = checked_tolerance(tol, _DEFAULT_TOLERANCE)
    values, columns = _checked_values(eigenvalues, vectors, layout)
    roundings = _checked_rounding(rounding, len(values))
    if near is not None and not np.isfinite(values).any():
        raise InputError("near asks what is missing up to the farthest of the values, but there is no finite value")
    with guarded(layout.team), without_users_solver_options(), polynomial._open() as matrices:
        is_quick = window is not None or near is not None or is_tiny(polynomial.size, polynomial.degree)
        region = checked_region(region, polynomial)
        if region is None and is_quick and is_pep(problem):
            region = remembered(problem, layout.team)
        region = region or region_of(matrices, polynomial.basis, None if is_quick else "default")
        artefacts = artefact_eigenvalues(matrices, polynomial.basis)
        whole = Evaluator.equilibrated(matrices, polynomial.basis)
        del matrices[:]
        with runtime.phase("Check"), closing(Pool(whole, choose_group_size(whole))) as pool:
            report = Audit(pool, region, values, columns, roundings, tol).report(window, near, pep)
    return with_boundary_rows_marked(report, *artefacts)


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
