"""`check` and `count`: judging eigenvalues from any solver, and counting without one."""

from __future__ import annotations

import warnings
import zlib
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, SolverError
from ..geometry.windows import Window, checked_window
from ..parallel import runtime
from ..parallel.team import Layout
from ..problem.evaluator import Evaluator
from ..problem.polynomial import as_polynomial, is_pep
from ..problem.pool import Pool, choose_group_size
from ..region import Region
from ..slepc.converged import converged_pairs
from ..text import plural
from ..verify.census import HORIZON, whole_census, window_census
from ..verify.judging import doubts_of, judge
from ..verify.multiplicity import count_around, suspects
from ..verify.report import Report
from ..verify.truth import weigh
from ..verify.winding import edge_margins, wind
from .arguments import checked_region, checked_tolerance
from .locating import region_of

_DEFAULT_TOLERANCE = 1e-8
# Solvers return an infinite eigenvalue as a huge one: a false value from here on, in units of the typical modulus.
_AS_INFINITE = 1e10


def check(
    problem: Any,
    eigenvalues: Any = None,
    vectors: Any = None,
    window: Window | None = None,
    *,
    tol: float | None = None,
    region: Region | None = None,
    rounding: float = 0.0,
) -> Report:
    """Cross-check eigenvalues from any solver; by default those that a solved `SLEPc.PEP` holds. Collective.

    `vectors` are the columns of an array (all rows, or each rank's own) or a list of PETSc vectors; without them,
    each value costs a factorization. `tol` is the largest backward error of a true value (default 1e-8).
    `rounding` is how far printing may have moved each value.

    >>> coefficients = [np.diag([-1.0, -4.0]), np.zeros((2, 2)), np.eye(2)]
    >>> [check(coefficients, values).verdict for values in ([1, -1, 2, -2], [1, -1, 2], [1, -1, 2, 2])]
    ['complete', 'partial', 'wrong']
    """
    polynomial = as_polynomial(problem)
    window, layout = None if window is None else checked_window(window), polynomial._layout
    if eigenvalues is None:
        if not is_pep(problem):
            raise InputError("check needs the eigenvalues, unless the problem is a solved SLEPc.PEP")
        if not problem.getConvergedReason():
            raise InputError("the PEP has not been solved; call its solve() first, or pass the eigenvalues")
        eigenvalues, vectors = converged_pairs(problem)
        tol = tol or max(_DEFAULT_TOLERANCE, 10 * problem.getTolerances()[0])
    tol = checked_tolerance(tol, _DEFAULT_TOLERANCE)
    given, columns = _checked_values(eigenvalues, vectors, layout)
    with polynomial._open() as matrices:
        region = checked_region(region, polynomial) or region_of(
            matrices, polynomial.basis, None if window else "default"
        )
        whole = Evaluator.equilibrated(matrices, polynomial.basis)
    has_infinite = region.radius == np.inf
    finite = np.abs(given) < (HORIZON * whole.modulus if has_infinite else np.inf)
    with runtime.phase("Check"), closing(Pool(whole, choose_group_size(whole))) as pool:
        columns = None if columns is None else columns[:, finite]
        weighed, false = weigh(pool, given[finite], columns, tol, rounding, has_infinite)
        huge = [k for k in false if has_infinite and abs(weighed.values[k]) >= _AS_INFINITE * whole.modulus]
        infinite = int(np.sum(~finite)) + len(huge)
        pairs = weighed[np.setdiff1d(np.arange(len(weighed)), list(false))]
        clusters = count_around(pool, pairs, suspects(pairs, whole))
        doubts = doubts_of(pairs.values, clusters) + rounding
        if window:
            census = window_census(pool, window, pairs.values, doubts, try_jensen=False)
        else:
            census = whole_census(pool, region, pairs, doubts, is_sample=True)
        faults = [false[k] for k in sorted(set(false) - set(huge))]
        notes = [f"{plural(infinite, 'value')} taken as infinite"] * (infinite > 0)
        if notes and not has_infinite:
            faults.append(f"{notes.pop()}, but the leading coefficient is nonsingular")
        report = judge(pool, region, window, pairs, clusters, census, faults, notes)
    return replace(report, eigenvalues=np.delete(weighed.values, huge), backward_errors=np.delete(weighed.errors, huge))


def count(problem: Any, window: Window) -> int:
    """The number of eigenvalues in a `Disk` or `Box`, with multiplicity, by a winding number. Collective.

    One on the edge counts as inside, with a warning.

    >>> from pepregion import Disk
    >>> count([np.diag([-1.0, -4.0]), np.zeros((2, 2)), np.eye(2)], Disk(1.5, 1))
    2
    """
    polynomial, window = as_polynomial(problem), checked_window(window)
    with polynomial._open() as matrices:
        whole = Evaluator.equilibrated(matrices, polynomial.basis)
        try:
            with runtime.phase("Count"), closing(Pool(whole, choose_group_size(whole, needs_phase=True))) as pool:
                winding = wind(pool, window, np.empty(0, complex), edge_margins(window))
        except SolverError:
            region_of(matrices, polynomial.basis, None)  # names a determinant that vanishes identically
            raise
    if winding.grazes:
        warnings.warn(
            f"an eigenvalue lies on or next to the window's edge; any within {winding.margin:.1e} of it is counted",
            stacklevel=2,
        )
    return winding.missed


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
